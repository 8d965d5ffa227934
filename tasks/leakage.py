"""Step `leakage`: test that the model conserves money, then use leakage as a control variate."""

from dataclasses import asdict

import pandas as pd
from scipy.special import ndtri

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Ints
from ownfunds.core.estimates import Sample
from ownfunds.core.models.interface import CONTROL, PART
from ownfunds.core.models.leakage import ROUNDING, ControlVariate, control_variate, spread
from ownfunds.expectations import valuation as expect
from ownfunds.tasks.handoff.drivers import SAMPLES, load_samples
from ownfunds.tasks.step import Context, Outcome, Step

_OUTER, _ERROR_SETS = "project/outer.parquet", "project/error_sets.parquet"


class Settings(Section):
    antithetic: bool
    significance: float


def settings(config: Config) -> Settings:
    scenarios = config.scenarios
    return Settings(
        antithetic=scenarios.generator == "mt-antithetic", significance=scenarios.significance
    )


def compute(settings: Settings, context: Context) -> Outcome:
    base = context.table("project/base.parquet")
    sample, assets = Sample(base["weight"].to_numpy(), settings.antithetic), base["assets"].iloc[0]
    control = control_variate(base["bel"].to_numpy(), base["leakage"].to_numpy(), sample, assets)
    shares = _deterministic_shares(context.table("project/deterministic.parquet"))
    limit = ndtri(1 - settings.significance / 2) * control.leakage_error + ROUNDING * assets
    # The adjustment would hide a real leak, so even a waived gate leaves it out.
    applied = bool(shares.max() <= ROUNDING and abs(control.leakage_mean) <= limit)

    plain_error, adjusted_error = _errors(context, control)
    bel = control.mean if applied else control.plain_mean
    outputs = {}
    if context.has(_OUTER):
        outer, samples = context.table(_OUTER), load_samples(context)
        outputs["fitting.parquet"] = _fitting(outer, base, samples, control if applied else None)
    return Outcome(
        outputs,
        [
            expect.deterministic_leakage(shares, ROUNDING),
            expect.mean_leakage(control.leakage_mean, limit),
        ],
        {
            "bel": bel,
            "bel_std_error": adjusted_error if applied else plain_error,
            "pvfp": -bel,
            "leakage": control.leakage_mean,
        },
        {
            "applied": applied,
            "classical": asdict(control),
            "plain_error": plain_error,
            "adjusted_error": adjusted_error,
            "gain": plain_error / adjusted_error if adjusted_error else 1.0,
        },
    )


def _deterministic_shares(values: pd.DataFrame) -> pd.Series:
    names = ["the base", *(f"outer point {number}" for number in range(1, len(values)))]
    # A book whose funds are spent still has claims, and their rounding.
    scale = (values["assets"] + values["bel"].abs()).clip(lower=1e-300)
    return (values["leakage"].abs() / scale).set_axis(names)


def _errors(context: Context, control: ControlVariate) -> tuple[float, float]:
    """Of the BEL, without and with the control. The classical ones overstate Sobol's."""
    if not context.has(_ERROR_SETS):
        return control.plain_error, control.std_error
    sets = context.table(_ERROR_SETS)
    plain = sets["bel"].to_numpy()
    return spread(plain), spread(plain - control.coefficient * sets["leakage"].to_numpy())


def _fitting(
    outer: pd.DataFrame, base: pd.DataFrame, samples: Ints, control: ControlVariate | None
) -> pd.DataFrame:
    """The adjusted value at each outer point, and zero-mean controls for the regression."""
    table = outer[["bel"]].copy()
    if control:
        table["bel"] -= control.coefficient * outer["leakage"]
        table = table.join(outer[[name for name in outer.columns if name.startswith(CONTROL)]])
    # A scenario that is dear unstressed is dear under stress too, and its base value is known.
    for name in (name for name in base.columns if name.startswith(PART)):
        values = base[name].to_numpy()
        table[f"{CONTROL}base.{name}"] = values[samples].mean(axis=1) - values @ base["weight"]
    return table


STEP = Step("leakage", settings, ("project/*", SAMPLES), compute)
