"""The proxy for one planning year: own funds by the path's state and an instant stress."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.business_plan import BusinessPlan, Future, Past
from ownfunds.core.orsa.later_assets import LaterAssets
from ownfunds.core.proxy.fitting import Method, fit_proxy
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.rebase.design import inner_shares, outer_points, samples_by_point
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.valuation.controls import base_controls
from ownfunds.core.valuation.model import RETAINED, TAX
from ownfunds.core.valuation.valuer import Valuer

_REDUNDANT = 0.9995  # of a variable's variance, explained by those before it


@dataclass(frozen=True)
class Year:
    """The business plan at the end of a planning year: its state, its value and its proxy.

    `moves` are always the drivers' yearly moves [year, path, driver]. Their number of years says
    which year is meant.
    """

    valuer: Valuer  # with the stress `AfterYears`
    plan: BusinessPlan
    deterministic: ScenarioSet
    assets: LaterAssets | None = None  # the holdings outside the model

    def states(self, moves: Floats) -> pd.DataFrame:
        """Roll the plan forward along `moves`, and return its state variables, a row a path.

        The column RETAINED is there too, though it is not a state variable.
        """
        points = self.points(moves)
        past = replace(self.valuer, model=Past(self.plan)).on_samples(
            self.deterministic, points, np.zeros((len(points), 1), np.int64)
        )
        if self.assets:
            past[RETAINED] += self.assets.received(moves)[:, None]
        curves = {
            f"{d.name} so far": moves[..., n].sum(axis=0)
            for n, d in enumerate(self.valuer.drivers)
            if has_effect(d, effects.CurveMove, *effects.CREDIT)
        }
        return pd.DataFrame(
            curves | {name: rows[:, 0] for name, rows in past.items() if name not in ("bel", TAX)}
        )

    def points(self, moves: Floats, stresses: Floats | None = None) -> Floats:
        """Lay out each path's stress and yearly moves in one row, as `AfterYears` takes them.

        `stresses` is [path, driver]. Without it, the paths are unstressed.
        """
        plain = np.tile(base_point(self.valuer.drivers), (moves.shape[1], 1))
        return np.hstack([plain if stresses is None else stresses, *moves])

    def own_funds(
        self, scenarios: ScenarioSet, moves: Floats, stresses: Floats | None = None
    ) -> Floats:
        """Return own funds [path] by full valuation, without what has been RETAINED."""
        points = self.points(moves, stresses)
        values = self.future.on_all(scenarios, points)["own_funds"]
        return (
            values + self.assets.value(moves, points[:, : moves.shape[2]])
            if self.assets
            else values
        )

    @cached_property
    def future(self) -> Valuer:
        """The valuer of the cash flows after the year's end, in that date's money."""
        return replace(self.valuer, model=Future(self.plan))

    def fit(
        self,
        scenarios: ScenarioSet,
        moves: Floats,
        inner: int,
        method: Method,
        wanted: Collection[str] | None,
        rng: np.random.Generator,
    ) -> "YearProxy":
        """Fit the year's proxy of own funds by least-squares Monte Carlo.

        Each path gets one random stress, and is valued on `inner` of the `scenarios`. `wanted`
        limits the state variables, and redundant ones are left out.
        """
        drivers = self.valuer.drivers
        count = moves.shape[1]
        states = self.states(moves).drop(columns=RETAINED)
        report = _redundancy(
            states if wanted is None else states[[n for n in states if n in wanted]]
        )
        used = states[list(report.index[report["used"]])]
        stresses = rng.permutation(outer_points(drivers, count, rng))
        samples, ratios = samples_by_point(
            scenarios, drivers, stresses, inner_shares(scenarios.count, count, inner, rng)
        )
        values = self.future.means(scenarios, self.points(moves, stresses), samples)["own_funds"]
        central = self.future.at(scenarios, self.points(np.median(moves, axis=1, keepdims=True))[0])
        controls = np.array(
            [*base_controls(central, scenarios.sample, samples, ratios).values()]
        ).reshape(-1, count)
        domain = _with_states(Domain.of(drivers), used)
        points = np.hstack([stresses, used])
        whole = polynomial = fit_proxy(domain, points, values, controls, method).polynomial
        if self.assets:
            values = values + self.assets.value(moves, stresses)
            whole = fit_proxy(domain, points, values, controls, method).polynomial
        counts = np.count_nonzero(whole.degrees[:, len(drivers) :], axis=0)
        terms = dict(zip(used, counts, strict=True))
        return YearProxy(
            polynomial,
            whole,
            list(used),
            report.assign(terms=[terms.get(n, 0) for n in report.index]),
        )


@dataclass(frozen=True)
class YearProxy:
    """Own funds at a year's end, as a polynomial in an instant stress and the path's state.

    They exclude what has been RETAINED until then, which the caller adds.
    """

    polynomial: Polynomial  # of the model alone: in the drivers, and then the state variables
    whole: Polynomial  # the same with the holdings outside the model, for use elsewhere
    names: list[str]  # of those variables
    report: pd.DataFrame  # by variable: the share that earlier ones explain, and whether it is used
    # Any holdings outside the model, and the moves of the paths that a state's label numbers.
    beside: tuple[LaterAssets, Floats] | None = None

    def __call__(self, states: pd.DataFrame, stresses: Floats) -> Floats:
        """Return own funds [path] in each state. `stresses` is [driver] or [path, driver]."""
        shape = len(states), stresses.shape[-1]
        stresses = np.broadcast_to(stresses, shape)
        values = self.polynomial(np.hstack([stresses, states[self.names]]))
        if self.beside:
            assets, moves = self.beside
            values += assets.value(moves[:, states.index], stresses)
        return values

    def on_grid(self, states: pd.DataFrame, stresses: Floats) -> Floats:
        """Return own funds [path, stress], for every state under all `stresses` [stress, driver].

        Each term is a part in the stress times a part in the state, so this is one matrix product.
        """
        polynomial = self.polynomial
        size = stresses.shape[1]
        base = polynomial.domain.base
        is_driver = np.arange(len(base)) < size
        points = (
            np.hstack([stresses, np.tile(base[size:], (len(stresses), 1))]),
            np.hstack([np.tile(base[:size], (len(states), 1)), states[self.names]]),
        )
        parts = [
            replace(polynomial, degrees=polynomial.degrees * mask).terms(rows)
            for mask, rows in zip((is_driver, ~is_driver), points, strict=True)
        ]
        values = (parts[1] * polynomial.coefficients) @ parts[0].T
        if self.beside:
            assets, moves = self.beside
            values += assets.on_grid(moves[:, states.index], stresses)
        return np.asarray(values)

    def outside(self, states: pd.DataFrame) -> np.ndarray:
        """Return whether each path's state lies outside the fitting range, as booleans [path]."""
        domain = self.polynomial.domain
        values = states[self.names].to_numpy()
        first = len(domain.names) - len(self.names)
        return np.asarray(
            ((values < domain.low[first:]) | (values > domain.high[first:])).any(axis=1)
        )


def _with_states(domain: Domain, states: pd.DataFrame) -> Domain:
    """Add each state variable to the drivers' domain, over its range and based at its median."""
    ends = np.zeros((3, 0))
    if states.size:
        ends = states.agg(["min", "max", "median"]).to_numpy().reshape(3, -1)
    low, high, base = np.hstack([[domain.low, domain.high, domain.base], ends])
    names = [f"{name} (state)" if name in domain.names else name for name in states]
    return Domain((*domain.names, *names), low, high, base)


def _redundancy(states: pd.DataFrame) -> pd.DataFrame:
    """Tabulate how much of each variable the earlier ones explain, and whether it is used."""
    kept = [np.ones(len(states))]
    rows = {}
    for name, column in states.items():
        spread = column.std() if np.ptp(column) > 1e-9 * column.abs().max() else 0.0
        scores = (column - column.mean()).to_numpy() / (spread or 1)
        basis = np.array(kept).T
        explained = (
            1 - np.var(scores - basis @ np.linalg.lstsq(basis, scores)[0]) if spread else 1.0
        )
        used = explained < _REDUNDANT
        rows[name] = explained, used
        if used:
            kept.append(scores)
    return pd.DataFrame.from_dict(rows, "index", columns=["explained", "used"]).astype(
        {"used": bool}
    )
