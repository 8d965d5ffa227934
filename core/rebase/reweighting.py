"""Weights for each outer point that moves the volatility of interest rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError
from ownfunds.core.esg.payoffs import deflated
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.rebase import targets
from ownfunds.core.rebase.entropy import Tilt, reweight
from ownfunds.core.rebase.implied_market import ImpliedMarket
from ownfunds.core.rebase.rescale import rescale
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.shocks import shocks_at

_EXPIRIES = (1, 2, 3, 5, 7, 10, 15, 20, 30)
_IMPORTANCE = 1e4  # of the targets for volatilities and indices
_SOFT = 300.0  # the lower importance of those for bonds, whose convexity is fixed
_ACCURACY = 1e-5
QUALITY = ("effective_scenarios", "volatility_error", "martingale_error")
_NODES = 8  # on each side of the base: solved once, for the points between to start from


class Reweighting:
    """Scenario weights that move the volatility of interest rates to that of an outer point.

    The normal volatilities of options on 10-year swaps (or on a shorter one, if the set's bonds end
    sooner) move by the driver's value, and other prices stay. So a value of 0 leaves the weights
    alone. A curve shock leaves martingale ratios alone too, and comes after. Index volatilities
    come before, since they change the prices that must be kept.
    """

    def __init__(self, scenarios: ScenarioSet, drivers: Sequence[Driver]) -> None:
        self._prior = scenarios.sample.weights
        self._drivers = drivers
        self._moving = [n for n, d in enumerate(drivers) if has_effect(d, effects.RateVolatility)]
        self._scaling = [n for n, d in enumerate(drivers) if has_effect(d, effects.IndexVolatility)]
        steps = targets.martingale_steps(scenarios, min(scenarios.count // 8, 48))
        plain = [deflated(scenarios, k, rows) for k, rows in steps.items() if k.kind != "index"]
        options = [self._swaptions(scenarios, drivers[n]) for n in self._moving]
        straddles, parities = np.hstack(options)
        volatilities = straddles @ self._prior
        self._fixed = self._gaps(np.vstack([straddles, parities + volatilities[:, None], *plain]))
        self._swaption_count = len(straddles)  # the first targets
        owners = np.arange(len(options)).repeat([values.shape[1] for values in options])
        # Each one's relative move for a unit of each driver.
        self._slopes = np.eye(len(options))[owners] / volatilities[:, None]
        self._keep_indices(scenarios, steps)
        self._starts = self._solved_nodes()

    def __call__(self, point: Floats) -> Floats:
        """The weights [scenario] at the driver values `point` [driver]."""
        return self.tilt(point).weights if point[self._moving].any() else self._prior

    def tilt(self, point: Floats) -> Tilt:
        """The solution at `point` [driver]. It never depends on which points were solved before."""
        nodes, tilts = self._starts
        place = float(np.interp(point[self._moving[0]], nodes, range(len(nodes))))
        low = min(int(place), len(nodes) - 2)
        theta = tilts[low].theta + (place - low) * (tilts[low + 1].theta - tilts[low].theta)
        return self._solve(point, replace(tilts[round(place)], theta=theta))

    def quality(self, tilt: Tilt) -> tuple[float, ...]:
        """The figures that `QUALITY` names.

        They are the effective number of scenarios, and the largest relative errors in the swaption
        volatilities and in all other targets.
        """
        errors = np.split(np.abs(tilt.errors), [self._swaption_count])
        return Sample(tilt.weights).effective_count, *map(np.max, errors)

    def _solve(self, point: Floats, start: Tilt | None) -> Tilt:
        gaps = np.vstack([self._fixed, *self._index_gaps(point)])
        aims = np.zeros(len(gaps))
        importance = np.full(len(gaps), _IMPORTANCE)
        aims[: self._swaption_count] = self._slopes @ point[self._moving]
        importance[self._swaption_count : len(self._fixed)] = _SOFT
        return reweight(gaps, importance, self._prior, aims, start, _ACCURACY)

    def _solved_nodes(self) -> tuple[Floats, list[Tilt]]:
        driver = self._drivers[self._moving[0]]
        point = np.array([d.base for d in self._drivers])
        nodes = np.linspace(driver.low, driver.high, 2 * _NODES + 1)
        tilts = list[Tilt]()
        for point[self._moving[0]] in nodes:
            tilts.append(self._solve(point, tilts[-1] if tilts else None))
        return nodes, tilts

    def _swaptions(self, scenarios: ScenarioSet, driver: Driver) -> Floats:
        economy = driver.economy or scenarios.currency
        expiries, tenors = targets.usual_swaptions(scenarios.of(economy), _EXPIRIES)
        if not (len(expiries) and len(tenors)):
            raise InputError(
                f"risk_drivers.{driver.name}: The scenarios hold no {economy} bond of a year or "
                "more, so no swaption can be valued. Add bonds, or remove the driver."
            )
        curve = ImpliedMarket([scenarios]).curves()[economy, False]
        pairs = targets.all_pairs(expiries, tenors[-1:])
        values = targets.swaption_volatilities(scenarios, economy, curve, *pairs)
        if (lowest := (values[0] @ self._prior).min()) + driver.low < 1e-5:
            raise InputError(
                f"risk_drivers.{driver.name}.range: The set's lowest normal volatility is "
                f"{1e4 * lowest:.1f} bp, which {1e4 * driver.low:.1f} bp would use up. Narrow "
                "the range."
            )
        return values

    def _keep_indices(self, scenarios: ScenarioSet, steps: dict[Series, Ints]) -> None:
        """Just the times and series that the index targets need, so that rescaling is cheap."""
        self._indices = [key for key in steps if key.kind == "index"]
        rows = np.unique(np.concatenate([[0], *(steps[key] for key in self._indices)])).astype(int)
        self._small = scenarios.only(self._indices).at_steps(rows)
        self._rows = {key: np.searchsorted(rows, steps[key]) for key in self._indices}
        self._shrunk = [self._drivers[n].at_steps(rows) for n in self._scaling]

    def _index_gaps(self, point: Floats) -> list[Floats]:
        scaled = rescale(self._small, shocks_at(self._shrunk, point[None, self._scaling]))
        return [
            self._gaps(values)
            for key, rows in self._rows.items()
            for values in (
                deflated(scaled, key, rows),
                targets.excess_puts(scaled, key, rows[1::2]),
            )
        ]

    def _gaps(self, values: Floats) -> Floats:
        return np.asarray(values / (values @ self._prior)[:, None] - 1)


def reweighting_for(scenarios: ScenarioSet, drivers: Sequence[Driver]) -> Reweighting | None:
    """The reweighting for these drivers, or None if none moves the volatility of interest rates."""
    return (
        Reweighting(scenarios, drivers)
        if any(has_effect(d, effects.RateVolatility) for d in drivers)
        else None
    )
