"""Step `calibrate`: curves, rate models, volatility term structures and principal components."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.economy import NO_VOLATILITY, Economy, Rates
from ownfunds.configs.market_data import Compounding
from ownfunds.configs.schema import Config
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.calibration import Search, normal_quotes
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.options import fitted_volatility, put_volatilities
from ownfunds.core.esg.parameters import ModelName
from ownfunds.core.esg.series import Series
from ownfunds.core.rebase.rescale import moved_alike
from ownfunds.expectations import market as expect
from ownfunds.tasks.artefacts.curve_history import history_components
from ownfunds.tasks.artefacts.curves import Built, CurveRule
from ownfunds.tasks.artefacts.market import (
    Curves,
    StoredEconomy,
    StoredLognormal,
    StoredRates,
    market_of,
)
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.intake.market import MARKET_TABLES, prefix_of

_BY_CURVES = ("rates.json", "volatilities.json", "extrapolations.json")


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
    economies = config.markets.domestic_first.items()
    options = _Options(
        quoted={
            c: {n: e.key_of(n) for n, v in e.lognormals.items() if v.options} for c, e in economies
        },
        lognormals={c: StoredLognormal.of_economy(e) for c, e in economies},
        correlations=config.scenarios.correlations,
        steps_per_year=config.scenarios.steps_per_year,
    )
    return Settings(
        economies={code: _slice(e, config.valuation_date) for code, e in economies},
        options=options if any(options.quoted.values()) else None,
    )


def _slice(economy: Economy, day: date) -> _Economy:
    real = None
    if rates := economy.real_rates:
        parameters = rates.stated(rates.model) or NO_VOLATILITY
        real = _Real(curve=CurveRule.of(rates.curve, day), model=rates.model, parameters=parameters)
    return _Economy(
        curve=CurveRule.of(economy.curve, day),
        rates=economy.rate_model,
        real=real,
        history_compounding=economy.curve_history.compounding if economy.curve_history else None,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    outcome = _calibrated(settings, context, None)
    currency, home = next(iter(settings.economies.items()))
    others: list[Curves] = [] if home.curve.notional_adjustment is None else ["notional"]
    economies = settings.economies.items()
    if others or any(_is_adjusted(e, context, prefix_of(code, currency)) for code, e in economies):
        others.append("basic")
    for curves in others:
        outputs = _calibrated(settings, context, curves).outputs
        outcome |= Outcome({f"{curves}.{n}": outputs[n] for n in _BY_CURVES if n in outputs})
    parts = {code: _liquid_part(e, context, prefix_of(code, currency)) for code, e in economies}
    liquid = {"economies": {code: part for code, part in parts.items() if part}}
    curves_read = [n for n in context.inputs if n.endswith(("curve.parquet", "published.json"))]
    return outcome | Outcome({"liquid.json": liquid}, origins={"liquid.json": curves_read})


def _liquid_part(economy: _Economy, context: Context, prefix: str) -> dict[str, Any] | None:
    return economy.curve.liquid_part(*_quotes(context, _basic(context, prefix)))


def _has_published_va(context: Context, prefix: str) -> bool:
    """Whether the quotes are EIOPA's with its adjustment, and so come with the basic ones."""
    return context.has(f"inputs/{prefix}basic.curve.parquet")


def _basic(context: Context, prefix: str) -> str:
    """The prefix of the quotes without a volatility adjustment."""
    return f"{prefix}basic." if _has_published_va(context, prefix) else prefix


def _quotes(context: Context, prefix: str) -> tuple[pd.DataFrame, Any]:
    """With EIOPA's parameters, if they come from its workbook."""
    name = f"inputs/{prefix}published.json"
    published = context.document(name) if context.has(name) else None
    return context.table(f"inputs/{prefix}curve.parquet"), published


def _calibrated(settings: Settings, context: Context, curves: Curves | None) -> Outcome:
    """On the run's own curves, unless others are named."""
    currency = next(iter(settings.economies))
    outcome = Outcome({})
    stored = {}
    continuations = {}
    for code, economy in settings.economies.items():
        prefix = prefix_of(code, currency)
        nominal, real = _curves(economy, context, prefix, curves)
        stored[code], part = _economy(economy, nominal, real, context, prefix)
        outcome |= replace(part, figures={code: part.figures})
        if nominal.continuation:
            continuations[code] = asdict(nominal.continuation)
    documents = {
        code: economy.model_dump(exclude={"lognormals"}) for code, economy in stored.items()
    }
    origins = [
        name for name in context.inputs if name.endswith(("curve.parquet", "swaptions.parquet"))
    ]
    outcome |= Outcome(
        {"rates.json": {"version": 2, "economies": documents}}, origins={"rates.json": origins}
    )
    if continuations:
        outcome |= Outcome({"extrapolations.json": {"economies": continuations}})
    return outcome | _options(settings.options, stored, context) if settings.options else outcome


def _is_adjusted(economy: _Economy, context: Context, prefix: str) -> bool:
    return bool(economy.curve.adjustment) or _has_published_va(context, prefix)


def _adjustment(economy: _Economy, context: Context, prefix: str) -> float:
    if _has_published_va(context, prefix):
        return float(context.document(f"inputs/{prefix}published.json")["va_bp"] or 0) / 1e4
    return economy.curve.adjustment


def _curves(
    economy: _Economy, context: Context, prefix: str, curves: Curves | None
) -> tuple[Built, Curve | None]:
    """The nominal curve and any real one."""

    def built(rule: CurveRule, prefix: str) -> Built:
        return rule.build(*_quotes(context, prefix))

    rule = economy.curve
    plain = _basic(context, prefix)
    if curves is None:
        nominal = built(rule, prefix)
    else:
        notional = rule.notional_adjustment if curves == "notional" else None
        nominal = built(rule.with_adjustment(notional or 0.0), plain)
    if economy.real is None:
        return nominal, None
    if economy.real.curve.adjustment and curves is None:
        return nominal, built(economy.real.curve, f"{prefix}real.").curve
    real = built(economy.real.curve.with_adjustment(0.0), f"{prefix}real.").curve
    if curves == "basic" or not (curves or _is_adjusted(economy, context, prefix)):
        return nominal, real
    # The adjustment changes how payments are discounted, and not what prices are expected to do.
    return nominal, moved_alike(real, built(rule.with_adjustment(0.0), plain).curve, nominal.curve)


def _economy(
    economy: _Economy, nominal: Built, real_curve: Curve | None, context: Context, prefix: str
) -> tuple[StoredEconomy, Outcome]:
    parameters = economy.rates.fixed_parameters
    outcome = Outcome({})
    real = None
    if economy.rates.swaptions:
        quotes = context.table(f"inputs/{prefix}swaptions.parquet")
        parameters, outcome = _fitted(economy.rates, nominal.curve, quotes, prefix)
    if economy.real and real_curve:
        real = StoredRates.of(economy.real.model, economy.real.parameters, real_curve)
    if economy.history_compounding:
        outcome |= _components(context, economy.history_compounding, prefix)
    figures: dict[str, Any] = {
        "model": economy.rates.model,
        "parameters": parameters,
        "curve": nominal.figures,
    }
    if adjustment := _adjustment(economy, context, prefix):
        figures["volatility_adjustment"] = adjustment
    rates = StoredRates.of(economy.rates.model, parameters, nominal.curve)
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
    held_back = [name for name in fit.on_bounds if name not in search.bounds]
    suites = expect.calibration(fit.converged, share, rates.tolerance, held_back)
    return fit.parameters, Outcome(
        {f"{prefix}quotes.parquet": table},
        [suite.under(prefix) for suite in suites],
        figures=figures | {"on_bounds": fit.on_bounds},
    )


def _components(context: Context, compounding: Compounding, prefix: str) -> Outcome:
    history = f"inputs/{prefix}history.parquet"
    name = f"{prefix}components.json"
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
    market = market_of(economies, options.correlations)
    fitted: dict[str, dict[str, Any]] = {}
    for code, quoted in options.quoted.items():
        for name, key in quoted.items():
            quotes = context.table(
                f"inputs/{prefix_of(code, market.currency)}{key}.options.parquet"
            )
            series = Series(code, "fx") if key == "fx" else Series(code, "index", name=name)
            expiries = quotes["expiry"].to_numpy()
            implied = _implied(market, series, quotes)
            model = fitted_volatility(market, series, options.steps_per_year, expiries, implied)
            fitted.setdefault(code, {})[name] = asdict(model)
    return Outcome({"volatilities.json": {"economies": fitted}}, figures={"volatilities": fitted})


def _implied(market: Market, series: Series, quotes: pd.DataFrame) -> Any:
    if "implied_volatility" in quotes:
        return quotes["implied_volatility"].to_numpy()
    prices, strikes, expiries = (quotes[c].to_numpy() for c in ("put_price", "strike", "expiry"))
    implied = put_volatilities(market, series, prices, strikes, expiries)
    for expiry in expiries[np.isnan(implied)]:
        raise InputError(
            f"The {expiry:g}-year put on {series} has a price that no volatility gives. "
            "Check it, its strike and the dividend yield."
        )
    return implied


STEP = Step(
    "calibrate",
    settings,
    MARKET_TABLES,
    compute,
    report=ReportPart("ownfunds.tasks.report.sections.calibrate", ("calibrate/*",)),
)
