"""The capital requirement: real-world draws through a proxy, and what it is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.capital import measures
from ownfunds.core.capital.real_world import RealWorld
from ownfunds.core.proxy.polynomial import Polynomial

_ORDERS = 16  # in which the risks are switched on, each also reversed


@dataclass(frozen=True)
class Loss:
    """The loss as a function of the drivers: the proxy's adverse change from its base value.

    Both values are the proxy's, so an error in its level cancels.
    """

    proxy: Polynomial
    sign: float = 1.0  # 1 for a liability, -1 for own funds

    def __call__(self, points: Floats) -> Floats:
        """The losses [point] at driver values `points` [point, driver]."""
        return self.sign * (self.proxy(points) - self.proxy.at_base)

    def nearest(self, draws: Floats, level: float, count: int) -> Floats:
        """The `count` draws [draw, driver] whose losses rank nearest to the `level` quantile."""
        return draws[measures.around_quantile(self(draws), level, count)]


@dataclass(frozen=True)
class Requirement:
    """The SCR as a risk measure of the losses in real-world draws, and its breakdown by risk."""

    loss: Loss
    world: RealWorld
    draws: Floats  # [draw, driver]
    measure: measures.Measure
    level: float
    # The losses [draw] from risks not modelled, by name.
    joined: Mapping[str, Floats] = field(default_factory=dict)

    @cached_property
    def joined_losses(self) -> Floats:
        """The sum [draw] of the losses from risks not modelled."""
        return sum(self.joined.values(), np.zeros(len(self.draws)))

    @cached_property
    def losses(self) -> Floats:
        """The total loss [draw]: the proxy's, plus those from risks not modelled."""
        return self.loss(self.draws) + self.joined_losses

    @cached_property
    def scr(self) -> float:
        """The value at risk or expected shortfall of the total losses, at `level`."""
        return self._measured(self.losses)

    def thinned(self, count: int) -> "Requirement":
        """The requirement on at most `count` draws, spread evenly over the ranks of the losses."""
        if count >= len(self.draws):
            return self
        kept = measures.spread_over_ranks(self.losses, self.level, count)
        joined = {name: losses[kept] for name, losses in self.joined.items()}
        return replace(self, draws=self.draws[kept], joined=joined)

    def across_ranks(self, count: int) -> Floats:
        """So many draws [draw, driver], evenly from the worst loss to the best."""
        ranks = np.linspace(0, len(self.draws) - 1, count).astype(int)
        return np.asarray(self.draws[np.argsort(self.losses)[::-1][ranks]])

    def shares_outside(self) -> tuple[float, float]:
        """The shares of all draws, and of the tail's draws, that are outside the fitting range."""
        outside = np.asarray(self.loss.proxy.domain.outside(self.draws).any(axis=1))
        tail = self.losses >= measures.value_at_risk(self.losses, self.level)
        return float(outside.mean()), float(outside[tail].mean())

    def standalone(self) -> dict[str, float]:
        """Each risk's capital if it alone moved, by name. Risks not modelled are included."""
        alone = {name: self.loss(self.world.only(self.draws, [name])) for name in self.world.risks}
        return {
            name: self._measured(losses) for name, losses in (alone | dict(self.joined)).items()
        }

    def contributions(self, rng: np.random.Generator) -> dict[str, float]:
        """Each risk's mean loss in the draws that set the SCR, scaled to add up to it exactly.

        Within a draw, risks share what they cause together by their Shapley values.
        """
        draws = self.draws[self.deciding]
        risks = self.world.risks
        parts = dict.fromkeys(risks, 0.0)
        mean_loss = cache(lambda moving: self.loss(self.world.only(draws, moving)).mean())
        for order in (rng.permutation(risks).tolist() for _ in range(_ORDERS)):
            for names in (order, order[::-1]):
                stages = [mean_loss(frozenset(names[: n + 1])) for n in range(len(names))]
                for name, step in zip(names, np.diff(stages, prepend=0.0), strict=True):
                    parts[name] += step / (2 * _ORDERS)
        parts |= {name: losses[self.deciding].mean() for name, losses in self.joined.items()}
        total = sum(parts.values())
        return {
            name: float(part * self.scr / total) if total else 0.0 for name, part in parts.items()
        }

    def critical_scenario(self) -> Floats:
        """Driver values [driver] that typify the draws that set the SCR.

        They are the mean of those draws, stretched from the base until the loss is the SCR. Where
        no modest stretch does that, they are the draw whose loss is nearest to the SCR.
        """
        from scipy.optimize import brentq  # slow to import

        draws = self.draws[self.deciding]
        base = self.loss.proxy.domain.base
        joined = sum(losses[self.deciding].mean() for losses in self.joined.values())

        def stretched(factor: float) -> Floats:
            point = base + factor * (draws.mean(axis=0) - base)
            return self.world.only(point[None], self.world.risks)

        def gap(factor: float) -> float:
            return float(self.loss(stretched(factor))[0] + joined - self.scr)

        if gap(0.5) * gap(1.5) < 0:
            return np.asarray(stretched(brentq(gap, 0.5, 1.5))[0])
        # Losses lie in several directions, whose mean is no stress at all: give a real draw.
        return np.asarray(self.draws[np.argmin(np.abs(self.losses - self.scr))])

    def interval(self, confidence: float) -> tuple[float, float] | None:
        """The SCR's two-sided interval from the proxy's fit, or None if its error is unknown."""
        reach = ndtri((1 + confidence) / 2) * self.proxy_error()
        return (self.scr - reach, self.scr + reach) if np.isfinite(reach) else None

    def proxy_error(self) -> float:
        """The SCR's standard error from the proxy's fit, to first order in the coefficients."""
        proxy = self.loss.proxy
        deciding = self.draws[self.deciding]
        slope = proxy.terms(deciding).mean(axis=0) - proxy.terms(proxy.domain.base[None])[0]
        return float(proxy.error_of(slope))

    @cached_property
    def deciding(self) -> Ints:
        """The tail for expected shortfall; for value at risk, the draws around the quantile."""
        count = len(self.losses)
        if self.measure == "es":
            tail = np.argsort(self.losses, kind="stable")[
                measures.quantile_rank(count, self.level) + 1 :
            ]
            return tail[:: -max(len(tail) // 4096, 1)]
        return measures.around_quantile(
            self.losses, self.level, 2 * round(0.2 * (1 - self.level) * count) + 1
        )

    def _measured(self, losses: Floats) -> float:
        return measures.risk_measure(losses, self.measure, self.level)
