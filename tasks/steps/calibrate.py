"""Step `calibrate`: curves, rate models, volatility term structures and principal components."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.economy import NO_VOLATILITY, Economy, Rates
from ownfunds.configs.market import Compounding
from ownfunds.configs.schema import Config
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.calibration import Search, normal_quotes
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.options import fitted_volatility, implied_volatility
from ownfunds.core.esg.parameters import ModelName
from ownfunds.core.esg.series import Series
from ownfunds.expectations import market as expect
from ownfunds.tasks.artefacts.curve_history import history_components
from ownfunds.tasks.artefacts.curves import CurveRule
from ownfunds.tasks.artefacts.market import StoredEconomy, StoredLognormal, StoredRates, market_of
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.formats.intake.market import MARKET_TABLES, prefix_of


class _Real(Section):
    curve: CurveRule
    model: ModelName
    parameters: dict[str, float]


class _Economy(Section):
    curve: CurveRule
    rates: Rates
    real: _Real | None
    history_compounding: Compounding | None


class _Options(Section):
    """An option's variance depends on the rates and on the correlations with them."""

    quoted: dict[str, dict[str, str]]  # keys of their quotes, by economy and name
    lognormals: dict[str, dict[str, StoredLognormal]]
    correlations: Correlations
    steps_per_year: int


class Settings(Section):
    economies: dict[str, _Economy]
    options: _Options | None


def settings(config: Config) -> Settings:
    def economy(given: Economy) -> _Economy:
        real, history, day = given.real_rates, given.curve_history, config.valuation_date
        return _Economy(
            curve=CurveRule.of(given.curve, day),
            rates=given.rate_model,
            real=_Real(
                curve=CurveRule.of(real.curve, day),
                model=real.model,
                parameters=real.stated(real.model) or NO_VOLATILITY,
            )
            if real
            else None,
            history_compounding=history.compounding if history else None,
        )

    economies = config.all_economies.items()
    options = _Options(
        quoted={
            c: {n: e.key_of(n) for n, v in e.lognormals.items() if v.options} for c, e in economies
        },
        lognormals={c: StoredLognormal.of_economy(e) for c, e in economies},
        correlations=config.scenarios.correlations,
        steps_per_year=config.scenarios.steps_per_year,
    )
    return Settings(
        economies={code: economy(given) for code, given in economies},
        options=options if any(options.quoted.values()) else None,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    outcome, stored, currency = Outcome({}), {}, next(iter(settings.economies))
    for code, economy in settings.economies.items():
        stored[code], found = _economy(economy, context, prefix_of(code, currency))
        outcome |= Outcome(found.outputs, found.suites, {}, {code: found.figures}, found.origins)
    documents = {
        code: economy.model_dump(exclude={"lognormals"}) for code, economy in stored.items()
    }
    origins = [
        name for name in context.inputs if name.endswith(("curve.parquet", "swaptions.parquet"))
    ]
    outcome |= Outcome(
        {"rates.json": {"version": 2, "economies": documents}}, origins={"rates.json": origins}
    )
    return outcome | _options(settings.options, stored, context) if settings.options else outcome


def _economy(given: _Economy, context: Context, prefix: str) -> tuple[StoredEconomy, Outcome]:
    curve, built = given.curve.build(context.table(f"inputs/{prefix}curve.parquet"))
    parameters, outcome, real = given.rates.fixed_parameters, Outcome({}), None
    if given.rates.swaptions:
        quotes = context.table(f"inputs/{prefix}swaptions.parquet")
        parameters, outcome = _fitted(given.rates, curve, quotes, prefix)
    if given.real:
        real_curve = given.real.curve.build(context.table(f"inputs/{prefix}real.curve.parquet"))[0]
        real = StoredRates.of(given.real.model, given.real.parameters, real_curve)
    if given.history_compounding:
        outcome |= _components(context, given.history_compounding, prefix)
    figures = {"model": given.rates.model, "parameters": parameters, "curve": built}
    rates = StoredRates.of(given.rates.model, parameters, curve)
    return StoredEconomy(rates=rates, real=real), outcome | Outcome({}, figures=figures)


def _fitted(
    rates: Rates, curve: Curve, quotes: pd.DataFrame, prefix: str
) -> tuple[dict[str, float], Outcome]:
    weights = quotes["weight"].to_numpy()
    if not weights.any():
        raise InputError(
            f"{rates.swaptions and rates.swaptions.file}, weight: All are 0. Raise some."
        )
    swaptions, market = normal_quotes(curve, quotes)
    search = Search(rates.model, rates.fixed_parameters, rates.start or {}, rates.bounds or {})
    fit = search.fit(curve, swaptions, market, weights / weights.mean())
    errors = fit.volatilities - market
    rms = float(np.sqrt(np.average(errors**2, weights=weights)))
    share = rms / np.average(market, weights=weights)
    table = quotes.assign(normal_volatility=market, model_volatility=fit.volatilities, error=errors)
    figures = {
        "quotes": len(market),
        "rms_error": rms,
        "max_error": np.abs(errors[weights > 0]).max(),
    }
    return fit.parameters, Outcome(
        {f"{prefix}quotes.parquet": table},
        [expect.calibration(fit.converged, share, rates.tolerance, fit.on_bounds).under(prefix)],
        figures=figures | {"on_bounds": fit.on_bounds},
    )


def _components(context: Context, compounding: Compounding, prefix: str) -> Outcome:
    history, name = f"inputs/{prefix}history.parquet", f"{prefix}components.json"
    components = history_components(context.table(history), compounding)
    return Outcome(
        {name: asdict(components)},
        [expect.components(components.moves[0].min()).under(prefix)],
        figures={"variance_shares": components.variance_shares[:3], "changes": components.changes},
        origins={name: [history]},
    )


def _options(options: _Options, rates: dict[str, StoredEconomy], context: Context) -> Outcome:
    economies = {
        c: e.model_copy(update={"lognormals": options.lognormals[c]}) for c, e in rates.items()
    }
    market, fitted = market_of(economies, options.correlations), dict[str, dict[str, Any]]()
    for code, quoted in options.quoted.items():
        for name, key in quoted.items():
            quotes = context.table(
                f"inputs/{prefix_of(code, market.currency)}{key}.options.parquet"
            )
            series = Series(code, "fx") if key == "fx" else Series(code, "index", name=name)
            expiries, implied = quotes["expiry"].to_numpy(), _implied(market, series, quotes)
            model = fitted_volatility(market, series, options.steps_per_year, expiries, implied)
            fitted.setdefault(code, {})[name] = asdict(model)
    return Outcome({"volatilities.json": {"economies": fitted}}, figures={"volatilities": fitted})


def _implied(market: Market, series: Series, quotes: pd.DataFrame) -> Any:
    if "implied_volatility" in quotes:
        return quotes["implied_volatility"].to_numpy()
    # Options are written on the price, which dividends leave.
    underlying = series._replace(kind="price_index") if series.name else series
    expiries = quotes["expiry"].to_numpy()
    paying, earning = market.forward_factors(underlying, expiries)
    terms = quotes["put_price"] / paying, earning / paying, quotes["strike"], expiries
    implied = np.array(list(map(implied_volatility, *terms)))
    for expiry in expiries[np.isnan(implied)]:
        raise InputError(
            f"The {expiry:g}-year put on {series} has a price that no volatility gives. "
            "Check it, its strike and the dividend yield."
        )
    return implied


STEP = Step("calibrate", settings, MARKET_TABLES, compute)
