"""The steps, in the order in which they run."""

from typing import Any

from ownfunds.tasks import (
    calibrate,
    fit,
    inputs,
    leakage,
    project,
    rebase,
    scenarios,
    scr,
    validate,
)
from ownfunds.tasks.report import step as report
from ownfunds.tasks.step import Step

_MODULES = (inputs, calibrate, scenarios, rebase, project, leakage, fit, validate, scr, report)
STEPS: dict[str, Step[Any]] = {module.STEP.name: module.STEP for module in _MODULES}
