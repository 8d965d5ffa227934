"""The exact value of a portfolio at a later date, along real-world paths.

Nothing is traded. Debt earns its spread, and what the holdings pay is kept as domestic cash.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.assets.credit import credit_factors
from ownfunds.core.assets.flows import paid_at
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.orsa.outer_paths import RealWorldPaths, moves_so_far
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.shocks import Shocks, shocks_at
from ownfunds.core.rng.grid import Grid

_BLOCK = 1024  # paths


@dataclass(frozen=True)
class LaterAssets:
    """`moves` are always [period, path, driver], and the date is the end of the last period."""

    portfolio: Portfolio
    drivers: Sequence[Driver]
    risk_premia: Mapping[str, float]
    steps_per_year: int
    period: float = 1.0  # years

    def received(self, moves: Floats) -> Floats:
        """[path]: what the holdings have paid by that date, with interest."""
        return np.concatenate([path.received() for _, path in self._paths(moves)])

    def value(self, moves: Floats, stresses: Floats) -> Floats:
        """[path]: what is still held, just after each path's instant stress [path, driver]."""
        return np.concatenate([path.held(stresses[rows]) for rows, path in self._paths(moves)])

    def on_grid(self, moves: Floats, stresses: Floats) -> Floats:
        """[path, stress]: the same under every one of the `stresses` [stress, driver]."""
        return np.vstack([path.on_grid(stresses) for _, path in self._paths(moves)])

    def over_horizon(self, points: Floats) -> Floats:
        """[point]: all that is held or received after one period of these moves, discounted."""
        is_moved = [has_effect(d, *effects.IN_OUTER_PATHS) for d in self.drivers]
        stresses = np.where(is_moved, base_point(self.drivers), points)
        return np.concatenate([
            (path.held(stresses[rows]) + path.received()) / path.cash[-1]
            for rows, path in self._paths(points[None])
        ])  # fmt: skip

    def _paths(self, moves: Floats) -> Iterator[tuple[slice, "_Paths"]]:
        for start in range(0, moves.shape[1], _BLOCK):
            rows = slice(start, start + _BLOCK)
            yield rows, _Paths(self, moves[:, rows])

    def history(self, moves: Floats) -> ScenarioSet:
        """The levels of the cash accounts, currencies and indices on the basic curves, from 1."""
        market, holdings = self.portfolio.market, self.portfolio.holdings
        followed = holdings.loc[holdings["index"] != "", ["currency", "index"]].drop_duplicates()
        keys = [
            Series(market.currency, "deflator"),
            *(Series(code, "cash") for code in market.spots),
            *(Series(code, "fx") for code in market.spots if code != market.currency),
            *(Series(code, "index", name=name) for code, name in followed.to_numpy()),
        ]
        times = Grid(1, self.steps_per_year).times
        like = ScenarioSet(
            times, Sample.equal(1), market.currency, dict.fromkeys(keys, np.ones((len(times), 1)))
        )
        curves = {code: market.curves[code, False] for code in market.spots}
        basic = [replace(driver, va_response=0.0) for driver in self.drivers]
        return (
            RealWorldPaths(basic, curves, self.risk_premia, {})
            .history(like, moves, self.period)
            .paths
        )


class _Paths:
    """The portfolio along one block of paths."""

    def __init__(self, assets: LaterAssets, moves: Floats) -> None:
        self._portfolio, self._drivers = assets.portfolio, assets.drivers
        self._market = assets.portfolio.market
        self._past = assets.history(moves)
        self._times = self._past.times
        self._totals = moves_so_far(assets.drivers, moves, assets.period, self._times)
        self.cash = self._past.series[Series(self._market.currency, "cash")]

    def held(self, stresses: Floats) -> Floats:
        shocks = shocks_at(self._drivers, stresses)
        linear = sum(np.sum(values * f, axis=0) for values, f in self._linear(shocks))
        return np.asarray(linear + self._options(np.arange(shocks.paths), shocks))

    def on_grid(self, stresses: Floats) -> Floats:
        shocks = shocks_at(self._drivers, stresses)
        total = np.zeros((self._past.count, len(stresses)))
        for values, factors in self._linear(shocks):
            total += values.T @ factors
        if self._portfolio.options:
            for path, row in enumerate(total):
                row += self._options(np.full(len(stresses), path), shocks)
        return total

    def received(self) -> Floats:
        portfolio, now = self._portfolio, self._times[-1]
        total = np.zeros(self._past.count)
        for option in portfolio.options:
            if option.term <= now + 1e-9:  # it is settled in cash at its step's end
                step = int(np.searchsorted(self._times, option.term - 1e-9))
                shocks = self._carried(step).without(*effects.LEVELS)
                levels = partial(self._level, step, slice(None))
                total += (
                    portfolio.option_values([option], shocks, self._times[step], levels)
                    / self.cash[step]
                )
        return np.asarray((total + self._flows_paid()) * self.cash[-1])

    def _flows_paid(self) -> Floats | float:
        """Their value today, along each path. A flow within a step is shared between its ends."""
        portfolio, times = self._portfolio, self._times
        defaults = [self._carried(step).of(effects.CreditMigration) for step in range(len(times))]
        groups, acting = portfolio.flow_groups([driver for driver, _ in defaults[0]])
        paid = paid_at(portfolio.flows)
        flows = portfolio.flows.assign(
            group=groups, value=portfolio.flows["value"] * np.exp(portfolio.flows["spread"] * paid)
        )
        total: Floats | float = 0.0
        for (currency, is_real, group), rows in flows[paid <= times[-1] + 1e-9].groupby(
            ["currency", "is_real", "group"]
        ):
            for step, corner in enumerate(np.eye(len(times))):
                value = rows["value"] @ np.interp(rows["date"], times, corner)
                levels = partial(self._level, step, slice(None))
                rate = self._market.exchange_rate(levels, currency) / self._market.spots[currency]
                growth = (
                    levels(Series(currency, "cash"))
                    if is_real
                    else 1 / self._market.curves[currency, False].discount(times[step])
                )
                surviving = credit_factors(defaults[step], acting[group], np.zeros(1))
                total = total + value * rate * growth * surviving / self.cash[step]
        return total

    def _linear(self, stress: Shocks) -> Iterator[tuple[Floats, Floats]]:
        """Each part's values [rung, path] at that date, and the stress's factors [rung, stress]."""
        portfolio = self._portfolio
        parts = portfolio.parts(self._times[-1], stress)
        levels = partial(self._level, -1, slice(None))
        carried = portfolio.factors(parts, self._carried(-1).without(*effects.LEVELS))
        for part, moved, stressed in zip(
            parts, carried, portfolio.factors(parts, stress), strict=True
        ):
            growth = self._market.exchange_rate(levels, part.currency) * (
                levels(part.follows) if part.follows else 1.0
            )
            yield part.values[:, None] * moved * growth, stressed

    def _options(self, paths: Ints, stress: Shocks) -> Floats:
        now = self._times[-1]
        running = [option for option in self._portfolio.options if option.term > now + 1e-9]
        carried = self._carried(-1).without(*effects.LEVELS).of_paths(paths)
        shocks = replace(stress, moves=[*carried.moves, *stress.moves])
        return self._portfolio.option_values(running, shocks, now, partial(self._level, -1, paths))

    def _carried(self, step: int) -> Shocks:
        moved = shocks_at(self._drivers, self._totals[step])
        return replace(moved, moves=moved.of(*effects.IN_OUTER_PATHS))

    def _level(self, step: int, paths: Ints | slice, series: Series) -> Floats:
        return np.asarray(self._past.series[series][step, paths])
