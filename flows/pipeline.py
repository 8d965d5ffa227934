"""The steps of a run. To add one, add it to `STEPS`, after every step that it needs."""

from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import Config
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.step import Step
from ownfunds.tasks.steps import (
    assets,
    calibrate,
    file_inputs,
    fit,
    inputs,
    leakage,
    nested,
    orsa,
    project,
    rebase,
    reconcile,
    report,
    scenarios,
    scr,
    validate,
    without_va,
)

STEPS: list[Step[Any]] = [
    inputs.STEP,
    calibrate.STEP,
    assets.STEP,
    scenarios.STEP,
    rebase.STEP,
    project.STEP,
    leakage.STEP,
    fit.STEP,
    validate.STEP,
    without_va.step_over(
        [scenarios.STEP, rebase.STEP, project.STEP, leakage.STEP, fit.STEP, scr.STEP]
    ),
    scr.STEP,
    nested.STEP,
    reconcile.STEP,
    orsa.STEP,
]
# A run on files brings its own valuations, and so goes from its inputs straight to the fit.
_AFTER_FILES = ("fit", "validate", "scr")


def graph_of(config: RunConfig) -> Graph:
    """The steps of that configuration, and last of all the report on them."""
    if isinstance(config, Config):
        steps = [step for step in STEPS if not step.optional or step.settings(config) is not None]
    else:
        steps = [file_inputs.STEP, *(step for step in STEPS if step.name in _AFTER_FILES)]
    last = report.step_after(steps)
    return Graph([*steps, last], order=[step.name for step in (*STEPS, last)])
