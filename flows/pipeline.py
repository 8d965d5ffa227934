"""The steps, in the order in which they run."""

from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import Config
from ownfunds.tasks.engine.step import Step
from ownfunds.tasks.steps import (
    calibrate,
    file_inputs,
    fit,
    inputs,
    leakage,
    nested,
    orsa,
    project,
    rebase,
    report,
    scenarios,
    scr,
    validate,
)

_MODULES = (
    inputs,
    calibrate,
    scenarios,
    rebase,
    project,
    leakage,
    fit,
    validate,
    scr,
    nested,
    orsa,
    report,
)
_OPTIONAL = ("nested", "orsa")  # they join when configured
STEPS: dict[str, Step[Any]] = {module.STEP.name: module.STEP for module in _MODULES}


def steps_of(config: RunConfig) -> dict[str, Step[Any]]:
    """A run on files brings its own valuations, and so starts at the fit."""
    if isinstance(config, Config):
        return {
            n: step for n, step in STEPS.items() if getattr(config, n, True) or n not in _OPTIONAL
        }
    return {"inputs": file_inputs.STEP} | {
        n: STEPS[n] for n in ("fit", "validate", "scr", "report")
    }
