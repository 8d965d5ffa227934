"""Step `without_va`: the run's figures once more, on the curves without a volatility adjustment.

It repeats other steps on the same random numbers, so its figures are those of a run on the basic
curves. Those steps' gates have judged the same model already, and are not applied again.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from pydantic import SerializeAsAny

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.curves import volatility_adjustment
from ownfunds.expectations import assets as expect
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.artefacts.balance_sheet import BALANCE
from ownfunds.tasks.artefacts.company import KEPT_STEPS, with_curves
from ownfunds.tasks.artefacts.market import Curves
from ownfunds.tasks.artefacts.position import ALLOCATION
from ownfunds.tasks.artefacts.scenarios import GENERATOR, SCENARIOS, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step, Streamed, keep

NAME = "without_va"
_SHOWN = ("bel", "own_funds", "scr", "solvency_ratio")
_FOR_THE_BEL = ("scenarios", "project", "leakage")
_NOT_KEPT = ("accounts.parquet", "leaks.parquet")  # large, and only for a report


class _Ratio(Section):
    stated: float
    notional_adjustment: float


class Settings(Section):
    steps: dict[str, SerializeAsAny[Section]]  # the settings of those that it repeats
    ratio: _Ratio | None


def step_over(steps: Sequence[Step[Any]]) -> Step[Settings]:
    """The step that repeats these, which lead from the scenarios to the SCR."""
    step = _repeating(steps, _compute)
    return replace(
        step,
        reads=tuple(dict.fromkeys((*step.reads, *assets.READS))),
        gates=("leakage", "validate"),
        report=ReportPart("ownfunds.tasks.report.sections.without_va"),
    )


def of_book(steps: Sequence[Step[Any]]) -> Step[Settings]:
    """The same on a branch. It keeps the book's values, for the company's steps to add up."""
    return replace(_repeating(steps, _kept), gates=("leakage",))


def _repeating(
    steps: Sequence[Step[Any]], work: Callable[[Sequence[Step[Any]], Settings, Context], Outcome]
) -> Step[Settings]:
    names = [step.name for step in steps]
    reads = (p for step in steps for p in step.reads if p.partition("/")[0] not in (*names, NAME))

    def settings(config: Config) -> Settings | None:
        if not (config.is_adjusted and config.can_change_curves):
            return None
        own = {step.name: step.settings(config) for step in steps}
        return Settings(steps={n: s for n, s in own.items() if s is not None}, ratio=_ratio(config))

    def memory(config: Config) -> Memory:
        needs = (step.memory(config) for step in steps if step.memory and step.settings(config))
        return max(needs, key=lambda need: need.numbers, default=Memory(0, "nothing"))

    def compute(settings: Settings, context: Context) -> Outcome:
        return work([step for step in steps if step.name in settings.steps], settings, context)

    return Step(
        NAME,
        settings,
        tuple(dict.fromkeys(("calibrate/*.json", GENERATOR, *reads))),
        compute,
        optional=True,
        memory=memory,
        more_code=tuple(step.compute.__module__ for step in steps),
    )


def _ratio(config: Config) -> _Ratio | None:
    rule = config.markets.domestic.curve.extrapolation
    if not rule or (notional := rule.notional_adjustment(config.valuation_date)) is None:
        return None
    return _Ratio(stated=rule.sensitivity_ratio, notional_adjustment=notional)


def _compute(steps: Sequence[Step[Any]], settings: Settings, context: Context) -> Outcome:
    basic, after = _repeated(steps, settings, context, "basic")
    results = basic.results
    outcome = Outcome({}, results={f"{n}_without_va": results[n] for n in _SHOWN if n in results})
    if after.has(BALANCE):
        margin = {"scr": basic.figures.get("risk_margin", {}).get("scr")}
        outcome |= Outcome({"balance.json": after.document(BALANCE) | margin})
    if after.has(ALLOCATION):
        outcome |= Outcome({"allocation.json": Streamed(after.inputs[ALLOCATION])})
    portfolio = assets.load_portfolio(context, assets.OUTSIDE, assets.INSIDE)
    if settings.ratio and portfolio:
        some = [step for step in steps if step.name in _FOR_THE_BEL]
        notional, _ = _repeated(some, settings, context, "notional")
        measured = volatility_adjustment.sensitivity_ratio(
            portfolio.spread_loss(settings.ratio.notional_adjustment),
            results["bel"] - notional.results["bel"],
        )
        suite = expect.sensitivity_ratio(settings.ratio.stated, measured)
        outcome |= Outcome({}, [suite], figures={"sensitivity_ratio": measured})
    return outcome


def _kept(steps: Sequence[Step[Any]], settings: Settings, context: Context) -> Outcome:
    repeats: dict[Curves, Sequence[Step[Any]]] = {"basic": steps}
    if settings.ratio:
        repeats["notional"] = [step for step in steps if step.name in _FOR_THE_BEL]
    outputs = {}
    for curves, some in repeats.items():
        _, after = _repeated(some, settings, context, curves)
        for name, file in after.inputs.items():
            if name.partition("/")[0] in KEPT_STEPS and not name.endswith(_NOT_KEPT):
                outputs[f"{curves}.{name.replace('/', '.')}"] = Streamed(file)
    return Outcome(outputs)


def _repeated(
    steps: Sequence[Step[Any]], settings: Settings, context: Context, curves: Curves
) -> tuple[Outcome, Context]:
    """The steps' results and figures on those curves, and a context with all their outputs."""
    known = dict(with_curves(context, curves).inputs)
    del known[GENERATOR]
    whole = Outcome({})
    advance = context.progress(len(steps))
    for step in steps:
        inputs = {n: f for n, f in known.items() if any(fnmatchcase(n, p) for p in step.reads)}
        own = replace(context, inputs=inputs, on_progress=lambda _: None, attached={})
        outcome = step.compute(settings.steps[step.name], own)
        known |= {f"{step.name}/{n}": keep(context.store, n, o) for n, o in outcome.outputs.items()}
        if step.name == "scenarios":
            source = ScenarioSource(replace(context, inputs=known))
            if source.from_file:  # the user's scenarios are on the run's own curves
                known[SCENARIOS] = source.moved_from(
                    ScenarioSource(context).generator.market.curves
                )
        whole |= Outcome({}, results=outcome.results, figures=outcome.figures)
        advance(1)
    return whole, replace(context, inputs=known)
