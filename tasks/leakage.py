"""Step `leakage`: test that the model conserves money, then use leakage as a control variate."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample
from ownfunds.core.models.controls import base_controls
from ownfunds.core.models.interface import CONTROL, Values, target_values
from ownfunds.core.models.leakage import ROUNDING, control_variate, spread
from ownfunds.expectations import model as expect
from ownfunds.tasks.handoff.drivers import SAMPLES, load_samples
from ownfunds.tasks.step import Context, Outcome, Output, Step

_OUTER, _ERROR_SETS = "project/outer.parquet", "project/error_sets.parquet"


class Settings(Section):
    antithetic: bool
    significance: float
    targets: tuple[str, ...]


def settings(config: Config) -> Settings | None:
    scenarios = config.scenarios
    if config.book is None:
        return None
    return Settings(
        antithetic=scenarios.antithetic,
        significance=scenarios.significance,
        targets=config.targets,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    base = _columns(context.table("project/base.parquet"))
    sample = Sample(base["weight"], settings.antithetic)
    size = float(sample.mean(_size(base)))
    sets = _columns(context.table(_ERROR_SETS)) if context.has(_ERROR_SETS) else None
    control = control_variate(base["bel"], base["leakage"], sample, size)
    shares = _deterministic_shares(_columns(context.table("project/deterministic.parquet")))
    limit = ndtri(1 - settings.significance / 2) * control.leakage_error + ROUNDING * size
    # The adjustment would hide a real leak, so even a waived gate leaves it out.
    applied = bool(shares.max() <= ROUNDING and abs(control.leakage_mean) <= limit)

    estimator = _Estimator(base, sample, sets, size)
    plain, adjusted = (estimator.estimate("bel", adjust) for adjust in (False, True))
    bel = adjusted if applied else plain
    outputs = _fitting(settings, context, estimator, applied) if context.has(_OUTER) else {}
    return Outcome(
        outputs,
        [
            expect.deterministic_leakage(shares, ROUNDING),
            expect.mean_leakage(control.leakage_mean, limit),
        ],
        {
            "bel": bel["value"],
            "bel_std_error": bel["std_error"],
            "pvfp": -bel["value"],
            "leakage": control.leakage_mean,
        },
        {
            "applied": applied,
            "error_sets": len(sets["bel"]) if sets else 0,
            "classical": asdict(control),
            "plain_error": plain["std_error"],
            "adjusted_error": adjusted["std_error"],
            "gain": plain["std_error"] / adjusted["std_error"] if adjusted["std_error"] else 1.0,
        },
    )


def _columns(table: pd.DataFrame) -> Values:
    return {name: table[name].to_numpy() for name in table.columns}


def _size(values: Values) -> Floats:
    """What rounding is measured against. A book whose funds are spent still has claims."""
    return np.maximum(values["assets"] + np.abs(values["bel"]), 1e-300)


def _deterministic_shares(values: Values) -> pd.Series:
    names = ["the base", *(f"outer point {number}" for number in range(1, len(values["bel"])))]
    return pd.Series(np.abs(values["leakage"]) / _size(values), index=names)


@dataclass(frozen=True)
class _Estimator:
    base: Values
    sample: Sample
    sets: Values | None  # means of independent randomisations
    size: float

    def adjusted(self, values: Values, target: str, adjust: bool) -> Floats:
        """By the coefficient that the base set gives for this target."""
        base = self.base
        found = control_variate(
            target_values(base, target), base["leakage"], self.sample, self.size
        )
        return target_values(values, target) - adjust * found.coefficient * values["leakage"]

    def estimate(self, target: str, adjust: bool) -> dict[str, float]:
        """The classical standard error would overstate that of Sobol scenarios."""
        values = self.adjusted(self.base, target, adjust)
        error = (
            spread(self.adjusted(self.sets, target, adjust))
            if self.sets
            else self.sample.std_error(values)
        )
        return {"value": float(self.sample.mean(values)), "std_error": float(error)}


def _fitting(
    settings: Settings, context: Context, estimator: _Estimator, applied: bool
) -> dict[str, Output]:
    """Each target at the outer points and at the base, and zero-mean controls for the fit."""
    outer = _columns(context.table(_OUTER))
    controls = {
        name: values for name, values in outer.items() if name.startswith(CONTROL) and applied
    }
    controls |= base_controls(estimator.base, estimator.sample, load_samples(context))
    return {
        "targets.parquet": pd.DataFrame(
            {t: estimator.adjusted(outer, t, applied) for t in settings.targets}
        ),
        "controls.parquet": pd.DataFrame(controls),
        "anchors.json": {"targets": {t: estimator.estimate(t, applied) for t in settings.targets}},
    }


STEP = Step("leakage", settings, ("project/*", SAMPLES), compute)
