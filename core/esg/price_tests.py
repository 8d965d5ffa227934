"""Martingale and repricing tests: against a model's own prices, or among a set's own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import erf

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg import payoffs
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.exposures import Exposures
from ownfunds.core.esg.payoffs import (
    AT_PAR,
    REAL,
    Bonds,
    Curves,
    asset_name,
    deflated,
    price_today,
    traded,
)
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.core.tallies import Means

EXPIRIES = (1, 2, 5, 10, 20, 30)
TENORS = (1, 5, 10, 20)
Errors = Callable[[ScenarioSet, Mapping[str, Bonds]], Floats]


@dataclass(frozen=True)
class PriceTest:
    """Tests of one kind on one asset, such as an index's martingale test at every year.

    `errors` gives a block's relative errors [test, scenario], whose true mean is zero, and `tally`
    gathers them. `columns` label the rows of the result.
    """

    columns: dict[str, Any]
    errors: Errors
    # Of one draw, if lognormal. Its sample variance is mostly too small, so the larger one counts.
    variances: Floats | float = 0.0
    tally: Means = field(default_factory=Means)

    def rows(self) -> pd.DataFrame:
        """A row a test, with its labels, its mean relative `error` and its `std_error`."""
        errors = np.maximum(np.sqrt(self.variances) * self.tally.error_scale, self.tally.std_error)
        return pd.DataFrame(self.columns | {"error": self.tally.mean, "std_error": errors})


def whole_years(scenarios: ScenarioSet) -> tuple[Floats, Ints]:
    """The whole years [year] from 1 on that the set has, and their steps.

    If it has none, all its times after 0 stand in.
    """
    years = np.arange(1.0, round(scenarios.times[-1]) + 1)
    steps = scenarios.steps_at(years)
    if not (steps >= 0).any():
        return scenarios.times[1:], np.arange(1, len(scenarios.times))
    return years[steps >= 0], steps[steps >= 0]


def martingales(exposures: Exposures, first: ScenarioSet) -> Iterator[PriceTest]:
    """Yield tests that each traded asset's mean deflated value is its price in the model today.

    `first` is the set's first block, which shows what series and times it has.
    """
    market = exposures.market
    times = exposures.times
    steps = first.steps_at(exposures.times)
    for key in filter(market.holds, traded(first)):
        scale = price_today(key, times, market.curves)[:, None]
        logs = exposures.variance(exposures.deflated(key))
        yield PriceTest(
            _columns("martingale", key, asset_name(key), times),
            partial(lambda k, s, scenarios, _: deflated(scenarios, k, steps) / s - 1, key, scale),
            2 * np.sinh(logs / 2) ** 2 if first.sample.antithetic else np.expm1(logs),
        )


def swaptions(
    market: Market, economy: str, first: ScenarioSet, longest: float
) -> Iterator[PriceTest]:
    """Yield tests that at-the-money swaptions are repriced, on swaps of up to `longest` years.

    They are payer swaptions, whose deflated value is bounded by the deflator.
    """
    years = whole_years(first)[0]
    rates = market.economies[economy].rates
    pairs = [(e, tenor) for tenor in TENORS if tenor <= longest for e in EXPIRIES if e in years]
    if not pairs:
        return
    expiries, tenors = np.array(pairs).T
    options = Swaptions.at_the_money(rates.curve, expiries.astype(float), tenors)
    prices = rates.swaption_prices(options)[:, None]

    def errors(scenarios: ScenarioSet, bonds: Mapping[str, Bonds]) -> Floats:
        swaps = payoffs.receivers(scenarios, economy, bonds[economy], options)
        return np.maximum(-swaps, 0) / prices - 1

    if prices.all():
        names = [f"{economy} option on a {tenor}-year swap" for tenor in tenors]
        columns = _columns("repricing", Series(economy, "swaption"), names, options.expiries)
        yield PriceTest(columns | {"tenor": tenors, "allowance": rates.formula_error}, errors)


def puts(exposures: Exposures, first: ScenarioSet) -> Iterator[PriceTest]:
    """Yield tests that puts on each index and exchange rate are repriced.

    They are struck at the forward, whose variance includes that from interest rates.
    """
    market = exposures.market
    chosen = np.isin(exposures.times, EXPIRIES)
    times = exposures.times[chosen]
    steps = first.steps_at(exposures.times[chosen])
    for key in filter(market.holds, first.series):
        if key.kind not in ("index", "fx"):
            continue
        deviations = np.sqrt(exposures.variance(exposures.level(key))[chosen])
        paying, earning = market.forward_factors(key, times)
        prices = (earning * erf(deviations / np.sqrt(8)))[:, None]
        if len(times) and prices.all():
            value = partial(payoffs.puts, key=key, steps=steps, strikes=earning / paying)
            yield PriceTest(
                _columns("repricing", key, f"put on the {asset_name(key)}", times)
                | {"allowance": market.formula_error},
                partial(lambda f, p, scenarios, _: f(scenarios) / p - 1, value, prices),
            )


def model_free(first: ScenarioSet, curves: Curves | None) -> Iterator[PriceTest]:
    """Yield martingale tests that need no model: every way to buy a payment must cost the same.

    Each way is compared with the earliest one. With `curves`, the deflators and consumer price
    indices are also compared with those.
    """
    for key in traded(first) if curves else ():
        if key.kind in ("deflator", "cpi"):
            yield _against_curve(first, key, curves or {})
    years, steps = (np.append(0, part) for part in whole_years(first))
    earliest: dict[tuple[Any, ...], tuple[Series, int]] = {}
    pairs: dict[Series, list[tuple[int, Series, int]]] = {key: [] for key in traded(first)}
    for year, step in zip(years, steps.tolist(), strict=True):
        for key in pairs:
            due = (key.economy, key.kind in REAL, round(year + key.term, 6))
            other = earliest.setdefault(key if key.kind in AT_PAR else due, (key, step))
            if other != (key, step):
                pairs[key].append((step, *other))
    yield from (_comparison(first, key, matches) for key, matches in pairs.items() if matches)


def _against_curve(first: ScenarioSet, key: Series, curves: Curves) -> PriceTest:
    times, steps = whole_years(first)
    prices = price_today(key, times, curves)[:, None]
    return PriceTest(
        _columns(
            "martingale",
            Series(key.economy, f"{key.kind} curve"),
            f"{asset_name(key)} against the curve",
            times,
        ),
        lambda scenarios, _: deflated(scenarios, key, steps) / prices - 1,
        np.expm1(np.log(deflated(first, key, steps)).var(axis=1)),
    )


def _comparison(first: ScenarioSet, key: Series, pairs: list[tuple[int, Series, int]]) -> PriceTest:
    steps, earlier = (np.array([pair[n] for pair in pairs]) for n in (0, 2))
    places = {k: np.array([pair[1] == k for pair in pairs]) for _, k, _ in pairs}

    def both(scenarios: ScenarioSet) -> tuple[Floats, Floats]:
        reference = np.empty((len(pairs), scenarios.count))
        for other, rows in places.items():
            reference[rows] = deflated(scenarios, other, earlier[rows])
        return deflated(scenarios, key, steps), reference

    later_values, earlier_values = both(first)
    prices = earlier_values.mean(axis=1, keepdims=True)
    a, b, gap = (
        np.log(values).var(axis=1)
        for values in (later_values, earlier_values, later_values / earlier_values)
    )
    return PriceTest(
        _columns("martingale", key, asset_name(key), first.times[steps]),
        lambda scenarios, _: np.subtract(*both(scenarios)) / prices,
        np.maximum(np.expm1(a) + np.expm1(b) - 2 * np.expm1((a + b - gap) / 2), 0),
    )


def _columns(kind: str, key: Series, asset: str | list[str], times: Floats) -> dict[str, Any]:
    return {"kind": kind, "series": str(key), "asset": asset, "time": times}
