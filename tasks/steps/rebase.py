"""Step `rebase`: the recipe for each outer point's stressed scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.drivers import DriverRange
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.curves.continuation import Continuation, stored_continuation
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.design import drawn, inner_shares, outer_points, reweighted_samples
from ownfunds.core.rebase.diagnostics import rescaling_errors
from ownfunds.core.rebase.reweighting import QUALITY, reweighting_for
from ownfunds.core.rebase.volatility_drift import with_lognormal_drift, with_measured_drift
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import market as expect
from ownfunds.tasks.artefacts.drivers import drivers_document, resolved_driver
from ownfunds.tasks.artefacts.market import BASIC_RATES, EXTRAPOLATIONS, RATES
from ownfunds.tasks.artefacts.scenarios import GENERATOR, SCENARIOS, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import SCENARIO_KEYS, Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step

_COMPONENTS = "calibrate/*components.json"


class Settings(Section):
    seed: int
    drivers: dict[str, DriverRange]
    outer: int
    inner: int


def settings(config: Config) -> Settings | None:
    if not config.drivers:
        return None
    return Settings(
        seed=config.seed,
        drivers=config.ranges,
        outer=config.proxy.outer,
        inner=config.scenarios.enough(config.proxy.inner, 1),
    )


def memory(config: Config) -> Memory:
    return Memory(config.scenarios.count * config.numbers_per_scenario(whole=True), SCENARIO_KEYS)


def compute(settings: Settings, context: Context) -> Outcome:
    source = ScenarioSource(context)
    scenarios = source.stored()
    drivers = [_driver(name, settings, context, source, scenarios) for name in settings.drivers]
    points = outer_points(drivers, settings.outer, stream(settings.seed, "outer points"))
    outputs = {
        "drivers.json": drivers_document(drivers),
        "points.parquet": pd.DataFrame(points, columns=list(settings.drivers)),
    }
    sampled = _sampled(settings, context, scenarios, drivers, points)
    errors = rescaling_errors(scenarios, drivers)
    suites = [expect.rescaling(errors)] if len(errors) else []
    if whole := [d.name for d in drivers if _shifts_unasked(d, settings, context, scenarios)]:
        suites.append(expect.whole_curve_shifted(whole))
    return Outcome(outputs, suites, figures=_inflation(scenarios, drivers)) | sampled


def _inflation(scenarios: ScenarioSet, drivers: list[Driver]) -> dict[str, list[str]]:
    """A driver of the nominal curve keeps real rates, and so moves these economies' inflation."""
    moved = {d.economy or scenarios.currency for d in drivers if has_effect(d, effects.CurveMove)}
    moved -= {d.economy or scenarios.currency for d in drivers if has_effect(d, effects.Inflation)}
    codes = sorted(code for code in moved if scenarios.of(code).holds("cpi"))
    return {"moved_inflation": codes} if codes else {}


def _driver(
    name: str, settings: Settings, context: Context, source: ScenarioSource, scenarios: ScenarioSet
) -> Driver:
    section = settings.drivers[name]
    stored = _COMPONENTS.replace("*", f"{section.economy}." if section.economy else "")
    components = context.document(stored) if context.has(stored) else None
    driver = resolved_driver(name, section, components)
    code = section.economy or scenarios.currency
    if section.beyond_liquid == "extrapolate":
        if (continuation := _continuation(context, code)) is None:
            raise InputError(
                f"risk_drivers.{name}.beyond_liquid: The {code} curve has no last liquid point. "
                "Give it an `extrapolation`, or remove this key."
            )
        return replace(driver, continuation=continuation)
    if section.va_response and _is_adjusted(context, code):
        continuation = _continuation(context, code)
        return replace(driver, va_response=section.va_response, continuation=continuation)
    if not has_effect(driver, effects.IndexVolatility):
        return driver
    if source.from_file:
        return with_measured_drift(driver, scenarios)
    return with_lognormal_drift(driver, source.generator)


def _continuation(context: Context, code: str) -> Continuation | None:
    stored = context.document(EXTRAPOLATIONS)["economies"] if context.has(EXTRAPOLATIONS) else {}
    return stored_continuation(stored[code]) if code in stored else None


def _is_adjusted(context: Context, code: str) -> bool:
    if not context.has(BASIC_RATES):
        return False
    basic, used = (context.document(name)["economies"][code] for name in (BASIC_RATES, RATES))
    return bool(basic["rates"] != used["rates"])


def _shifts_unasked(
    driver: Driver, settings: Settings, context: Context, scenarios: ScenarioSet
) -> bool:
    """Whether it moves an extrapolated curve whole, without the user saying so."""
    if not has_effect(driver, effects.CurveMove) or settings.drivers[driver.name].beyond_liquid:
        return False
    return _continuation(context, driver.economy or scenarios.currency) is not None


def _sampled(
    settings: Settings,
    context: Context,
    scenarios: ScenarioSet,
    drivers: list[Driver],
    points: Floats,
) -> Outcome:
    """The scenarios that each point is valued on."""
    base = scenarios.sample
    rng = stream(settings.seed, "inner")
    shares = inner_shares(scenarios.count, settings.outer, settings.inner, rng)
    if (reweighting := reweighting_for(scenarios, drivers)) is None:
        table = _samples_table(drawn(base.weights, shares))
        return Outcome(
            {"samples.parquet": table}, figures={"effective_scenarios": base.effective_count}
        )
    samples, ratios, quality = reweighted_samples(
        reweighting, base.weights, points, shares, context.workers, context.progress(len(points))
    )
    weights = pd.DataFrame(quality, columns=QUALITY)
    return Outcome(
        {
            "samples.parquet": _samples_table(samples, ratio=ratios.ravel()),
            "weights.parquet": weights,
        },
        [expect.reweighting(weights, base.effective_count)],
        figures={
            "effective_scenarios": weights["effective_scenarios"].min(),
            "reweighted_points": len(points),
        },
    )


def _samples_table(samples: Ints, **columns: Floats) -> pd.DataFrame:
    """Points and scenarios are numbered from 1."""
    outer, inner = samples.shape
    return pd.DataFrame({
        "point": np.arange(1, outer + 1, dtype=np.int32).repeat(inner),
        **columns,
        "scenario": samples.ravel().astype(np.int32) + 1,
    })  # fmt: skip


STEP = Step(
    "rebase",
    settings,
    (GENERATOR, SCENARIOS, _COMPONENTS, EXTRAPOLATIONS, RATES, BASIC_RATES),
    compute,
    memory=memory,
    report=ReportPart("ownfunds.tasks.report.sections.rebase"),
)
