"""Step `calibrate`: the curve, the rate model, and the curve's principal components."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.market import Compounding
from ownfunds.configs.schema import Config
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.calibration import calibrate
from ownfunds.core.esg.hull_white import HullWhite
from ownfunds.expectations import market as expect
from ownfunds.tasks.handoff.components import history_components
from ownfunds.tasks.handoff.curve import CurveRule
from ownfunds.tasks.handoff.market import rates_document
from ownfunds.tasks.step import Context, Outcome, Step

_CURVE, _SWAPTIONS, _HISTORY = (f"inputs/{n}.parquet" for n in ("curve", "swaptions", "history"))


class Settings(Section):
    curve: CurveRule
    mean_reversion: float | None
    volatility: float | None
    tolerance: float
    history_compounding: Compounding | None


def settings(config: Config) -> Settings:
    rates, history = config.economy.rates, config.economy.curve_history
    return Settings(
        curve=CurveRule.of(config.economy.curve, config.valuation_date),
        mean_reversion=rates.mean_reversion,
        volatility=rates.volatility,
        tolerance=rates.tolerance,
        history_compounding=history.compounding if history else None,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    curve, built = settings.curve.build(context.table(_CURVE))
    if settings.volatility is None or settings.mean_reversion is None:
        outcome = _fitted(settings, curve, context.table(_SWAPTIONS))
    else:
        outcome = _given(HullWhite(curve, settings.mean_reversion, settings.volatility))
    if settings.history_compounding:
        outcome |= _components(context.table(_HISTORY), settings.history_compounding)
    return outcome | Outcome({}, figures={"curve": built})


def _given(model: HullWhite) -> Outcome:
    figures = {"mean_reversion": model.mean_reversion, "volatility": model.volatility}
    origins = {"rates.json": [_CURVE, _SWAPTIONS]}
    return Outcome({"rates.json": rates_document(model)}, figures=figures, origins=origins)


def _fitted(settings: Settings, curve: Curve, quotes: pd.DataFrame) -> Outcome:
    market = quotes["normal_volatility"].to_numpy()
    expiries, tenors = quotes["expiry"].to_numpy(), quotes["tenor"].to_numpy("int64")
    fit = calibrate(curve, expiries, tenors, market, settings.mean_reversion)
    errors = fit.volatilities - market
    rms = float(np.sqrt(np.mean(errors**2)))
    return _given(fit.model) | Outcome(
        {"quotes.parquet": quotes.assign(model_volatility=fit.volatilities, error=errors)},
        [expect.calibration(fit.converged, rms / market.mean(), settings.tolerance)],
        figures={"quotes": len(market), "rms_error": rms, "max_error": np.abs(errors).max()},
    )


def _components(history: pd.DataFrame, compounding: Compounding) -> Outcome:
    components = history_components(history, compounding)
    return Outcome(
        {"components.json": asdict(components)},
        [expect.components(components.moves[0].min())],
        figures={"variance_shares": components.variance_shares[:3], "changes": components.changes},
        origins={"components.json": [_HISTORY]},
    )


STEP = Step("calibrate", settings, (_CURVE, _SWAPTIONS, _HISTORY), compute)
