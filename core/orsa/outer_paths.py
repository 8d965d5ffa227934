"""Outer paths up to a horizon, and scenarios that run on from their ends.

A model needs no code to roll its book forward: it projects the joined path from time 0, as it
would any other.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.economy import Lognormal
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.indices import excess_returns, moved_index
from ownfunds.core.esg.rates import RatePaths
from ownfunds.core.esg.scenario_set import NOT_RANDOM, Origin, ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.rebase.rescale import rescale, to_curves
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect, kind_of
from ownfunds.core.risk.shocks import HorizonPrices, Move, Shocks, shocks_at
from ownfunds.core.rng.grid import Grid

_LEAST_GROWTH = 0.01


@dataclass(frozen=True)
class OuterPaths:
    """Market histories up to a horizon, with the whole yield curve at the end of each."""

    paths: ScenarioSet  # up to the horizon, with the cash account as numeraire
    # Log discount factors [term, path] at the horizon, for an economy and terms in years.
    log_curve: Callable[[str, Floats], Floats]
    is_simulated: bool = False  # otherwise the paths follow given moves, evenly within each step
    credit: Sequence[Move] = ()  # what the credit drivers' moves come to by the horizon

    def continued(
        self, base: ScenarioSet, world: "RealWorldPaths", shocks: Shocks
    ) -> tuple[ScenarioSet, HorizonPrices]:
        """Continue each path as one `base` scenario, moved to the path's curve and index levels.

        `shocks` strike at the join. Return the joined paths, and the exact prices of bonds just
        after the shocks.
        """
        past = self.paths
        home = base.currency

        def log_curve(economy: str, terms: Floats) -> Floats:
            return self.log_curve(economy, terms) + shocks.log_discount_change(
                terms, _foreign(economy, home)
            )

        def change(economy: str, terms: Floats) -> Floats:
            return log_curve(economy, terms) - world.curves[economy].log_discount(terms)[:, None]

        def level(key: Series) -> Floats:
            economy = _foreign(key.economy, home)
            jumps = {
                "index": partial(shocks.index_factor, key.name, economy),
                "fx": partial(shocks.exchange_factor, economy),
            }
            return np.asarray(
                past.series[key][-1]
                * (np.maximum(jumps[key.kind](), _LEAST_GROWTH) if key.kind in jumps else 1)
            )

        scaled = rescale(base, replace(shocks, moves=shocks.of(effects.ScenarioChange)))
        for key in world.volatilities.keys() & base.series.keys():
            scaled = _on_forward_volatilities(
                scaled, key, world.volatilities[key], past.times[-1], shocks
            )
        future = to_curves(
            scaled, {(code, False): partial(change, code) for code in base.economies}
        )
        onward = {
            key: values if key.term else values * (level(key) / values[0])
            for key, values in future.series.items()
        }
        series = {key: np.vstack([past.series[key], values[1:]]) for key, values in onward.items()}
        at_join = {key: np.vstack([past.series[key][-1], v[0]]) for key, v in onward.items()}
        times = np.append(past.times, past.times[-1] + base.times[1:])
        end = past.deflator[-1]
        prices = HorizonPrices(
            past.times[-1],
            lambda dates: end * np.exp(log_curve(home, dates - past.times[-1])),
            ScenarioSet(np.zeros(2), base.sample, home, at_join),
            [*self.credit, *shocks.of(*effects.CREDIT)],
        )
        return replace(base, times=times, series=series, taken_from=self._origin(base)), prices

    def _origin(self, base: ScenarioSet) -> Origin:
        """A joined path has the volatilities of its dates. After the base's end, the last hold."""
        origin, past = base.origin, len(self.paths.times) - 1
        steps = np.pad(origin.steps, (0, past), "edge")
        if not self.is_simulated:
            steps[:past] = NOT_RANDOM
        return origin._replace(steps=steps)


@dataclass(frozen=True)
class RealWorldPaths:
    """The rule that turns moves of the risk drivers into market histories.

    Without moves, curves follow their forward rates, and indices earn cash plus their risk premia.
    """

    drivers: Sequence[Driver]
    curves: Mapping[str, Curve]
    risk_premia: Mapping[str, float]  # of domestic indices, continuous
    volatilities: Mapping[Series, Lognormal]  # of the indices whose volatility changes with time

    @classmethod
    def of(
        cls, generator: Generator, drivers: Sequence[Driver], risk_premia: Mapping[str, float]
    ) -> "RealWorldPaths":
        """Take today's curves and index volatilities from a scenario generator."""
        economies = generator.market.economies
        changing = {
            Series(code, "index", name=name): index
            for code, economy in economies.items()
            for name, index in economy.indices.items()
            if len(set(index.volatilities)) > 1
        }
        curves = {code: economy.rates.curve for code, economy in economies.items()}
        return cls(drivers, curves, risk_premia, changing)

    def history(self, like: ScenarioSet, moves: Floats, period: float) -> OuterPaths:
        """Build the outer paths for `moves` [period, path, driver], on the series of `like`.

        Each move is spread evenly over its `period`, which is in years.
        """
        dt, home = like.grid.dt, like.currency
        count = moves.shape[1]
        times = np.arange(round(len(moves) * period / dt) + 1, dtype=np.float64) * dt
        totals = _log_totals(self.drivers, moves, period, times)

        def moved(
            family: type[effects.Effect], economy: str, index: str = ""
        ) -> list[tuple[Driver, Floats]]:
            wanted = (_foreign(economy, home), index)
            return [
                (d, totals[..., n])
                for n, d in enumerate(self.drivers)
                if has_effect(d, family) and (d.economy, d.index) == wanted
            ]

        def log_bond(economy: str, term: float) -> Floats:
            curve = self.curves[economy]
            forward = curve.log_discount(times + term) - curve.log_discount(times)
            moves = [(d, totals[..., n].ravel()) for n, d in enumerate(self.drivers)]
            change = Shocks(len(times) * count, moves).log_discount_change(
                np.array([term]), _foreign(economy, home)
            )
            return np.asarray(forward[:, None] + change.reshape(len(times), count))

        @cache
        def log_cash(economy: str) -> Floats:
            return np.vstack([np.zeros(count), -np.cumsum(log_bond(economy, dt)[:-1], axis=0)])

        def log_series(key: Series) -> Floats:
            if key.kind == "zcb":
                return log_bond(key.economy, key.term)
            if key.kind in ("cash", "deflator"):
                return log_cash(key.economy) * (1 if key.kind == "cash" else -1)
            family = effects.ExchangeRateLevel if key.kind == "fx" else effects.IndexLevel
            growth = sum(values for _, values in moved(family, key.economy, key.name))
            if key.kind == "fx":
                return np.asarray(
                    np.log(like.series[key][0, 0]) + growth + log_cash(home) - log_cash(key.economy)
                )
            risk_premium = self.risk_premia.get(key.name, 0.0) if key.economy == home else 0.0
            return np.asarray(growth + log_cash(key.economy) + risk_premium * times[:, None])

        def log_curve(economy: str, terms: Floats) -> Floats:
            curve = self.curves[economy]
            now = Shocks(count, [(d, totals[-1, :, n]) for n, d in enumerate(self.drivers)])
            forward = curve.log_discount(times[-1] + terms) - curve.log_discount(times[-1])
            return forward[:, None] + now.log_discount_change(terms, _foreign(economy, home))

        series = {key: np.exp(log_series(key)) for key in like.series}
        so_far = shocks_at(self.drivers, _compounded(self.drivers, totals[-1]))
        paths = ScenarioSet(times, Sample.equal(count), home, series)
        return OuterPaths(paths, log_curve, credit=so_far.of(*effects.CREDIT))


def moves_so_far(drivers: Sequence[Driver], moves: Floats, period: float, times: Floats) -> Floats:
    """[time, path, driver]: what the `moves` [period, path, driver] come to by each time."""
    return _compounded(drivers, _log_totals(drivers, moves, period, times))


def _compounded(drivers: Sequence[Driver], log_totals: Floats) -> Floats:
    """[..., driver]: with the logs of returns turned back into returns."""
    totals = log_totals.copy()
    for n, driver in enumerate(drivers):
        if kind_of(driver).compounds:
            totals[..., n] = np.expm1(totals[..., n])
    return totals


def _log_totals(drivers: Sequence[Driver], moves: Floats, period: float, times: Floats) -> Floats:
    """`moves_so_far`, with returns as their logs. Each move is spread evenly over its period."""
    passed = np.clip(times[:, None] / period - np.arange(len(moves)), 0, 1)
    additive = [not kind_of(d).compounds for d in drivers]
    logs = np.where(additive, moves, np.log(np.maximum(1 + moves, _LEAST_GROWTH)))
    totals = sum(passed[:, n, None, None] * logs[n] for n in range(len(moves)))
    return np.asarray(totals + np.zeros((len(times), 1, 1)))


def risk_neutral_histories(
    generator: Generator, steps: int, count: int, name: str
) -> list[OuterPaths]:
    """Simulate `count` risk-neutral outer paths of so many `steps`, in blocks.

    `name` names their random stream.
    """
    grid, keys = generator.grid, generator.series
    longest = Series(generator.market.currency, "zcb", grid.years + max(key.term for key in keys))
    early = Grid(-(-steps // grid.steps_per_year), grid.steps_per_year)
    outer = replace(
        generator,
        market=replace(generator.market, numeraire=None),
        grid=early,
        series=(*keys, longest),
    )

    def log_curve(rates: Mapping[str, RatePaths], economy: str, terms: Floats) -> Floats:
        bond = partial(rates[economy].log_bond, steps=np.array([steps]))
        return np.vstack([bond(float(term)) for term in (1, *terms)])[1:]  # `terms` may be empty

    return [
        OuterPaths(
            block.scenarios.at_steps(slice(steps + 1)),
            partial(log_curve, block.rates),
            is_simulated=True,
        )
        for block in outer.blocks(count, name)
    ]


def _on_forward_volatilities(
    scenarios: ScenarioSet, key: Series, index: Lognormal, start: float, shocks: Shocks
) -> ScenarioSet:
    """Base scenarios begin with today's first volatility, but from `start` a later one holds."""
    scale = shocks.volatility_scale(key.name, _foreign(key.economy, scenarios.currency))
    dt = scenarios.grid.dt
    middles = scenarios.times[1:, None] - dt / 2
    old, new = index.volatility(middles), index.volatility(start + middles)
    ratios = np.divide(new, old, out=np.ones_like(old), where=old > 0)
    moves = np.diff(excess_returns(scenarios, key), axis=0) - ratios * (scale * old) ** 2 * dt / 2
    return moved_index(
        scenarios, key, np.pad(np.cumsum((ratios - 1) * moves, axis=0), ((1, 0), (0, 0)))
    )


def _foreign(economy: str, home: str) -> str:
    """The economy as drivers name it, which is "" for the domestic one."""
    return "" if economy == home else economy
