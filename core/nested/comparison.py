"""The nested SCR beside the proxy's and the challengers', and a Pareto fit to its tail."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.tail import ParetoTail
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.nested import challengers
from ownfunds.core.nested.replicating_portfolio import replicable, replicate
from ownfunds.core.nested.revaluer import Revaluer
from ownfunds.core.nested.simulation import TAIL, Nested

_TAIL_SHARES = (0.75, 1, 2, 4)  # of the one that is used, for the threshold's diagnostics


class Approximation(NamedTuple):
    """What one method makes of the real-world draws."""

    losses: Floats  # [draw], without those from risks not modelled
    paths: int  # that it took to build


def challenger_losses(
    requirement: Requirement, revaluer: Revaluer, curve: Curve | None, rng: np.random.Generator
) -> dict[str, Approximation]:
    """Build the simpler proxies, by name. Without today's `curve`, no portfolio replicates."""
    domain = replace(requirement.loss.proxy.domain, linear_outside=False)
    built: dict[str, Approximation] = {}

    def accurate(points: Floats) -> Floats:
        return np.asarray(revaluer.on_each_set(points).mean(axis=0))

    def add(
        name: str, build: Callable[[], challengers.Losses], more: int = 0
    ) -> challengers.Losses:
        paths_before = revaluer.paths_used
        proxy = build()
        losses = proxy(requirement.draws) - proxy(domain.base[None])
        built[name] = Approximation(losses, revaluer.paths_used - paths_before + more)
        return proxy

    quadratic = add("Delta-gamma", lambda: challengers.delta_gamma(domain, accurate))
    add("Curve fitting", lambda: challengers.curve_fit(domain, accurate, rng))
    if curve is not None:
        # It takes from the quadratic whatever no instrument can replicate.
        borrowed = 0 if replicable(revaluer.valuer.drivers).all() else built["Delta-gamma"].paths
        add("Replicating portfolio", lambda: replicate(revaluer, curve, quadratic, rng), borrowed)
    return built


@dataclass(frozen=True)
class Comparison:
    """The proxy's requirement and the nested one, on the same draws."""

    proxy: Requirement
    nested: Nested

    @property
    def gap(self) -> float:
        """The proxy's SCR less the nested one, as a share of the latter."""
        return (self.proxy.scr - self.nested.scr) / self._size

    @property
    def noise(self) -> float:
        """How much of a gap the nested run's own error explains, as a share of its SCR."""
        return self._noise / self._size

    @property
    def gap_beyond_noise(self) -> float:
        """The gap's magnitude less the noise, and at least 0."""
        return max(abs(self.proxy.scr - self.nested.scr) - self._noise, 0) / self._size

    def methods(
        self, approximations: Mapping[str, Approximation], tail_is_valued: bool
    ) -> list[dict[str, Any]]:
        """A row for each method: its SCR, its relative gap, and its mean error in the tail."""
        measure, level = self.proxy.measure, self.proxy.level
        actual = self.nested.losses
        tail = actual >= measures.value_at_risk(actual, level)
        rows = []
        for name, approximation in approximations.items():
            losses = approximation.losses + self.proxy.joined_losses
            scr = measures.risk_measure(losses, measure, level)
            rows.append({
                "name": name,
                "scr": scr,
                "gap": scr / (self.nested.scr or 1.0) - 1,
                "tail_error": np.abs(losses - actual)[tail].mean() if tail_is_valued else None,
                "paths": approximation.paths,
            })  # fmt: skip
        return rows

    def pareto_tail(self) -> dict[str, Any] | None:
        """The fit to the nested losses, and the same over other thresholds; None without a tail."""
        level, losses = self.proxy.level, self.nested.losses
        share = TAIL * (1 - level)
        fits = {}
        for multiple in _TAIL_SHARES:
            with suppress(OwnfundsError):
                tail = ParetoTail.fit(losses, min(multiple * share, 0.9))
                fewest_paths = self.nested.paths[losses > tail.threshold].min()
                fits[multiple] = _figures(tail, level) | {"fewest_paths": fewest_paths}
        used = next((fit for multiple, fit in fits.items() if multiple >= 1), None)
        return used and used | {"thresholds": list(fits.values())}

    @property
    def _noise(self) -> float:
        return 2 * self.nested.shared_error + self.nested.inner_bias

    @property
    def _size(self) -> float:
        return abs(self.nested.scr) or 1.0


def _figures(tail: ParetoTail, level: float) -> dict[str, Any]:
    finite: list[measures.Measure] = ["var", "es"] if tail.shape < 1 else ["var"]
    return asdict(tail) | {
        measure: [tail.measure(measure, level), *tail.interval(measure, level)]
        for measure in finite
    }
