"""The steps of a run. To add one, add it to `STEPS`, after every step that it needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import Config
from ownfunds.tasks.engine.branches import Branch
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.step import Step
from ownfunds.tasks.models.settings import READS as OF_BOOK
from ownfunds.tasks.steps import (
    allocate,
    assets,
    calibrate,
    company_leakage,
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
    solvency,
    standard_formula,
    stresses,
    templates,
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
    registered = STEPS
    if not isinstance(config, Config):
        steps = [file_inputs.STEP, *(step for step in STEPS if step.name in _AFTER_FILES)]
    else:
        registered = _of_company(config) if config.company else STEPS
        steps = [s for s in registered if not s.optional or s.settings(config) is not None]
    last = report.step_after(steps)
    return Graph([*steps, last], order=[step.name for step in (*registered, last)])


def _of_company(config: Config) -> list[Step[Any]]:
    """`STEPS`, with a branch for each book, and with the steps that add the books up."""
    branches = Branch.all_of(config)

    def on_branches(step: Step[Any]) -> list[Step[Any]]:
        return [branch.step(step) for branch in branches]

    def valuing(step: Step[Any], reads: Sequence[str] = OF_BOOK) -> Step[Any]:
        more = (name for branch in branches for name in branch.outer(reads))
        return replace(step, reads=tuple(dict.fromkeys((*step.reads, *more))))

    stressing = [stresses.step_for(config.company[branch.book]) for branch in branches]
    to_values: list[Step[Any]] = [scenarios.STEP, rebase.STEP, project.STEP, leakage.OF_BOOK]
    added_up = company_leakage.step_after(branches)
    to_capital: list[Step[Any]] = [
        scenarios.STEP,
        rebase.STEP,
        added_up,
        fit.STEP,
        scr.STEP,
        allocate.STEP,
    ]
    pairs = list(zip(branches, stressing, strict=True))
    in_place_of: dict[str, list[Step[Any]]] = {
        "inputs": [*on_branches(inputs.OF_BOOK), inputs.of_company(config)],
        "assets": [valuing(assets.STEP, ["inputs/assets.parquet"])],
        "project": [*on_branches(project.STEP), _placeholder("project")],
        "leakage": [
            *on_branches(leakage.OF_BOOK),
            added_up,
            *(branch.step(step) for branch, step in pairs),
            _placeholder("stresses"),
            *(branch.step(without_va.of_book([*to_values, step])) for branch, step in pairs),
            standard_formula.step_after(branches),
        ],
        "validate": [valuing(validate.STEP)],
        "without_va": [valuing(without_va.step_over(to_capital), ["without_va/*"])],
        "scr": [scr.STEP, allocate.STEP, solvency.STEP, templates.STEP],
        "nested": [valuing(nested.STEP)],
    }
    return [step for usual in STEPS for step in in_place_of.get(usual.name, [usual])]


def _placeholder(name: str) -> Step[Any]:
    """It never runs, but `--until` can name it for that step on every branch."""
    return replace(project.STEP, name=name, settings=lambda _config: None, optional=True)
