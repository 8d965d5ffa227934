"""Martingale and repricing tests of a simulated set against its model's own prices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.economy import Economy, Simulation
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.swaptions import Swaptions

_EXPIRIES = (1, 2, 5, 10, 20, 30)
_TENORS = np.array([1, 5, 10, 20])
_ROUNDING = 1e-10  # all that a set without volatility may miss by


def market_consistency(
    economy: Economy, simulation: Simulation, significance: float
) -> pd.DataFrame:
    """A row a test, with `ratio` the simulated price over the model's.

    `limit` is the half width of the classical interval, widened (Bonferroni) so that a correct
    set fails any of the tests with a chance of about `significance`. A test passes when
    `score`, the error as a share of the limit, is at most 1.
    """
    parts = [
        *_martingales(economy, simulation.scenarios),
        *_swaptions(economy, simulation),
        *_puts(economy, simulation.scenarios),
    ]
    tests = pd.concat(parts, ignore_index=True)
    tests["limit"] = ndtri(1 - significance / (2 * len(tests))) * tests["std_error"] + _ROUNDING
    tests["score"] = (tests["ratio"] - 1).abs() / tests["limit"]
    return tests


def rmsre(tests: pd.DataFrame) -> float:
    """Root mean square of all relative test errors."""
    return float(np.sqrt(np.mean((tests["ratio"].to_numpy() - 1) ** 2)))


def _rows(kind: str, asset: str, times: Floats, ratios: Floats, errors: Floats) -> pd.DataFrame:
    columns = {"time": times, "ratio": ratios, "std_error": errors}
    return pd.DataFrame({"kind": kind, "asset": asset, **columns})


def _martingales(economy: Economy, scenarios: ScenarioSet) -> Iterator[pd.DataFrame]:
    rates, sample = economy.rates, scenarios.sample
    yearly = slice(scenarios.grid.steps_per_year, None, scenarios.grid.steps_per_year)
    times, deflator = scenarios.grid.times[yearly], scenarios.deflator[yearly]

    def test(asset: str, deflated: Floats, price: Floats | float, variance: Floats) -> pd.DataFrame:
        # Deflated prices are lognormal. Their sample variance is too erratic to test with.
        spread = 2 * np.sinh(variance / 2) ** 2 if sample.antithetic else np.expm1(variance)
        errors = np.sqrt(spread) * sample.error_scale
        return _rows("martingale", asset, times, sample.mean(deflated) / price, errors)

    yield test("deflator", deflator, rates.curve.discount(times), rates.integral_variance(times))
    for term, prices in scenarios.bonds.items():
        variance = rates.integral_variance(times + term) - rates.integral_variance(term)
        price = rates.curve.discount(times + term)
        yield test(f"{term:.4g}-year bond", deflator * prices[yearly], price, variance)
    for name, sigma in economy.index_volatilities.items():
        deflated = deflator * scenarios.indices[name][yearly]
        yield test(f"{name} index", deflated, 1.0, sigma**2 * times)


def _expiries(scenarios: ScenarioSet) -> tuple[Floats, list[int]]:
    years = [year for year in _EXPIRIES if year <= scenarios.grid.years]
    return np.array(years, dtype=float), [year * scenarios.grid.steps_per_year for year in years]


def _repriced(asset: str, scenarios: ScenarioSet, payoffs: Floats, prices: Floats) -> pd.DataFrame:
    times, steps = _expiries(scenarios)
    ratios = scenarios.deflator[steps] * payoffs / prices[:, None]
    sample = scenarios.sample
    return _rows("repricing", asset, times, sample.mean(ratios), sample.std_error(ratios))


def _swaptions(economy: Economy, simulation: Simulation) -> Iterator[pd.DataFrame]:
    rates, (times, steps) = economy.rates, _expiries(simulation.scenarios)
    if rates.volatility == 0:
        return
    factor = simulation.factor[steps]
    for tenor in _TENORS:
        swaptions = Swaptions.at_the_money(rates.curve, times, np.full(len(times), tenor))
        payoffs = np.ones_like(factor)
        for year, payments in zip(swaptions.years, swaptions.payments.T, strict=True):
            payoffs -= payments[:, None] * rates.bond(times, year, factor)
        asset, prices = f"option on a {tenor}-year swap", swaptions.prices(rates)
        yield _repriced(asset, simulation.scenarios, np.maximum(payoffs, 0), prices)


def _puts(economy: Economy, scenarios: ScenarioSet) -> Iterator[pd.DataFrame]:
    """Puts struck at the forward, whose variance includes that of the rates."""
    rates, (times, steps) = economy.rates, _expiries(scenarios)
    for factor, (name, sigma) in enumerate(economy.index_volatilities.items(), start=1):
        cross = 2 * economy.correlations[0, factor] * sigma * rates.integral_covariance(times)
        variance = sigma**2 * times + cross + rates.integral_variance(times)
        if np.all(variance > 0):
            strikes = 1 / rates.curve.discount(times)
            payoffs = np.maximum(strikes[:, None] - scenarios.indices[name][steps], 0)
            yield _repriced(f"{name} put", scenarios, payoffs, 2 * ndtr(np.sqrt(variance) / 2) - 1)
