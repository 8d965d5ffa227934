"""The capital requirement by nested simulation, with more inner paths where they matter.

Draws take turns among several independent inner sets, so that no set's error is shared by all.
"""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.capital import measures
from ownfunds.core.nested.revaluer import Revaluer

_REACH = 2.25  # classical standard errors, on each side of a comparison
_PILOT = 48  # draws nearest to the quantile, which show how noisy one set is
_GROUPS = 8  # of the jackknife
_PAIRS = 1 << 21  # of a loss and an error, at most
TAIL = 2  # times the share beyond the level: losses that far down are kept accurate


@dataclass(frozen=True)
class Nested:
    """The result of a nested simulation. Losses and errors are in the domestic currency."""

    losses: Floats  # [draw]
    paths: Ints  # [draw]: the number of inner paths behind each loss
    deciding: Ints  # some of the draws that set the measure
    scr: float
    unrefined: float  # the SCR from only one inner set a draw
    shared_error: float  # of the inner scenarios, which the draws near the quantile have in common
    inner_bias: float  # what the noise that is left adds to the measure


@dataclass(frozen=True)
class Simulation:
    """A risk measure of the loss over real-world `draws`, each valued on inner scenarios."""

    revaluer: Revaluer
    draws: Floats  # [draw, driver]
    others: Floats  # [draw]: losses that come from outside the model
    measure: measures.Measure
    level: float

    def full(self, adaptive: bool) -> Nested:
        """Value every draw, and then value those that decide the measure on every inner set.

        With `adaptive`, a draw starts on a few paths, and gets more only while it may reach the
        tail.
        """
        count = self.revaluer.count
        sets = np.arange(len(self.draws)) % len(self.revaluer.inner)
        ladder = [
            count // part // 2 * 2 for part in (16, 8, 4, 2) if adaptive and count >= 16 * part
        ]
        sums = np.zeros((2, len(sets)))
        paths = np.zeros(len(sets), np.int64)
        live = np.arange(len(sets))
        for first, last in zip([0, *ladder], [*ladder, count], strict=True):
            sums[:, live] += self.revaluer.sums(self.draws[live], sets[live], first, last)
            paths[live] = last
            losses = sums[0] / paths + self.others
            live = np.intersect1d(live, self._reaching(losses, sums, paths))
        return self._refined(losses, paths)

    def near_quantile(self, proxy_losses: Floats, count: int) -> Nested:
        """Correct `proxy_losses` [draw] by valuing only `count` draws that decide the measure.

        The scatter of the proxy's errors there raises a tail measure as surely as their mean does,
        so both are added.
        """
        losses = proxy_losses + self.others
        chosen = self._deciding(losses, count)
        errors = self.revaluer.on_each_set(self.draws[chosen]) - proxy_losses[chosen]
        paths = np.bincount(chosen, minlength=len(losses)) * len(errors) * self.revaluer.count
        mean_errors = errors.mean(axis=0)
        scr = self._blurred(losses, chosen, mean_errors)
        groups = min(len(chosen), _GROUPS)
        group = np.arange(len(chosen)) % groups
        # The choice of draws adds an error too, which a jackknife measures.
        others = (group != n for n in range(groups))
        left_out = [self._blurred(losses, chosen[kept], mean_errors[kept]) for kept in others]
        choice = np.std(left_out) * np.sqrt(groups - 1)
        error = float(np.hypot(_error_of_mean(errors.mean(axis=1)), choice))
        return Nested(losses + (scr - self._measured(losses)), paths, chosen, scr, scr, error, 0.0)

    def _blurred(self, losses: Floats, chosen: Ints, errors: Floats) -> float:
        """The measure of a loss plus an error, over all pairs of the two."""
        if self.measure == "es":
            # A trend along the tail counts through the mean. Only scatter near its edge brings
            # other draws in.
            edge = slice(-(-len(chosen) // 2))
            errors = errors.mean() + _residuals(losses[chosen[edge]], errors[edge])
        top = losses[losses >= measures.value_at_risk(losses, self.level) - np.ptp(errors)]
        if len(errors) > (most := max(_PAIRS // len(top), 2)):
            errors = np.array([part.mean() for part in np.array_split(np.sort(errors), most)])
        level = 1 - (1 - self.level) * len(losses) / len(top)
        return measures.risk_measure(np.add.outer(top, errors).ravel(), self.measure, level)

    def _reaching(self, losses: Floats, sums: Floats, paths: Ints) -> Ints:
        variances = np.maximum(sums[1] / paths - (sums[0] / paths) ** 2, 0)
        # A few paths can miss what makes a draw costly, so the tail's variance is a floor.
        worst = losses >= measures.value_at_risk(losses, self.level)
        reach = _REACH * np.sqrt(np.maximum(variances, np.median(variances[worst])) / paths)
        floor = measures.value_at_risk(losses - reach, max(1 - TAIL * (1 - self.level), 0))
        return np.flatnonzero(losses + reach >= floor)

    def _refined(self, rough: Floats, paths: Ints) -> Nested:
        """Draws whose rank is in doubt, or that count in the shortfall, go on every set."""
        losses = rough.copy()
        sets = len(self.revaluer.inner)
        pilot = self._deciding(rough, _PILOT)
        values = self.revaluer.on_each_set(self.draws[pilot])
        noise = float(np.sqrt(values.var(axis=0, ddof=1).mean()))
        gaps = rough - measures.value_at_risk(rough, self.level)
        distances = np.abs(gaps) if self.measure == "var" else np.maximum(-gaps, 0)
        near = np.argsort(distances, kind="stable")[: int(2 * TAIL * (1 - self.level) * len(rough))]
        rest = np.setdiff1d(near[distances[near] <= 3.5 * noise], pilot)
        rest_values = self.revaluer.on_each_set(self.draws[rest])
        for chosen, by_set in ((pilot, values), (rest, rest_values)):
            losses[chosen] = by_set.mean(axis=0) + self.others[chosen]
            paths[chosen] = sets * self.revaluer.count
        # Noise moves a quantile by half its variance over the tail's length.
        shortfall = measures.expected_shortfall(losses, self.level)
        length = shortfall - measures.value_at_risk(losses, self.level)
        bias = noise**2 / sets / (2 * length) if length > 0 else 0.0
        return Nested(
            losses=losses,
            paths=paths,
            deciding=pilot,
            scr=self._measured(losses),
            unrefined=self._measured(rough),
            shared_error=_error_of_mean(values.mean(axis=1)),
            inner_bias=bias,
        )

    def _deciding(self, losses: Floats, count: int) -> Ints:
        if self.measure == "var":
            return measures.around_quantile(losses, self.level, count)
        tail = np.argsort(losses, kind="stable")[measures.quantile_rank(len(losses), self.level) :]
        return tail[np.unique(((np.arange(count) + 0.5) * len(tail) / count).astype(int))]

    def _measured(self, losses: Floats) -> float:
        return measures.risk_measure(losses, self.measure, self.level)


def _error_of_mean(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def _residuals(x: Floats, y: Floats) -> Floats:
    """Residuals of y from a straight line in x, scaled up for the two fitted parameters."""
    line = np.c_[np.ones(len(x)), x - x.mean()]
    return np.asarray(y - line @ np.linalg.lstsq(line, y)[0]) * (len(x) / max(len(x) - 2, 1)) ** 0.5
