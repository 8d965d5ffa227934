"""Step `validate`: the proxy against full valuations that it has never seen, and against sense."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.common import RunConfig
from ownfunds.configs.proxy import Validation
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.proxy import validation
from ownfunds.core.proxy.validation import ValidationPoints
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.leakage import stressed_excess
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values, target_values, with_assets
from ownfunds.expectations import proxy as expect
from ownfunds.expectations.projection import independent_validation, stressed_leakage
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts import assets as holdings
from ownfunds.tasks.artefacts import proxy as stored
from ownfunds.tasks.artefacts import real_world
from ownfunds.tasks.artefacts.drivers import DRIVERS, load_drivers
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.artefacts.scenarios import SCENARIOS, SECOND, ScenarioSource
from ownfunds.tasks.audit.manifest import APPROVED
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.proxy_file import Proxy, read_proxy
from ownfunds.tasks.models import settings as book
from ownfunds.tasks.models.company import Valued, valued_by

_REPLICATIONS = 8  # independent sets, whose spread gives each valuation's error
# Fixed, so that trying another confidence level does not validate anew.
_CAPITAL_LEVEL = 0.995
_CAPITAL_DRAWS = 32768
_SETS = "inputs/validation."


class Settings(Section):
    seed: int
    book: Valued | None  # None for a run on files of results
    validation: Validation
    distribution: real_world.Distribution | None
    directions: dict[str, int]


def settings(config: RunConfig) -> Settings | None:
    model = valued_by(config) if isinstance(config, Config) else None
    directions = {
        n: 1 if d.expect == "increasing" else -1 for n, d in config.drivers.items() if d.expect
    }
    if not config.has_proxy or not (model or config.validation.files or directions):
        return None
    section = config.validation
    if isinstance(config, Config):
        count = config.scenarios.enough(section.scenarios, 2 * _REPLICATIONS)
        section = section.model_copy(update={"scenarios": count})
    return Settings(
        seed=config.seed,
        book=model,
        validation=section,
        distribution=real_world.Distribution.of(config) if model else None,
        directions=directions,
    )


def memory(config: RunConfig) -> Memory:
    each = config.numbers_per_scenario() if isinstance(config, Config) else 0
    return Memory(config.validation.scenarios / _REPLICATIONS * each, "`validation.scenarios`")


@dataclass(frozen=True)
class _Reference:
    """Full valuations at some points, by target."""

    name: str  # empty for those by the run's model
    points: ValidationPoints
    values: dict[str, Floats]
    errors: dict[str, Floats]
    replications: dict[str, Floats] = field(default_factory=dict)
    assets: float = 0.0
    suites: list[Suite] = field(default_factory=list)


def compute(settings: Settings, context: Context) -> Outcome:
    proxy = load_proxy(context)
    references = [_by_model(settings, settings.book, context, proxy)] if settings.book else []
    references += [_from_file(name, context) for name in settings.validation.files]
    outcome = _compared(settings, proxy, references) | _plausible(settings, context, proxy)
    if not context.has(SECOND):
        return outcome
    differs = context.inputs[SECOND]["sha256"] != context.inputs[SCENARIOS]["sha256"]
    return outcome | Outcome({}, [independent_validation(differs)])


def _by_model(settings: Settings, model: Valued, context: Context, proxy: Proxy) -> _Reference:
    capital = _capital_region(settings, context, proxy)
    rng = stream(settings.seed, "validation")
    points = validation.validation_points(proxy.domain, settings.validation.combined, capital, rng)
    source = model.scenario_source(context)
    with model.valuer(context, source) as valuer:
        sets = _replications(settings, context, source, valuer, points.values)
    if exact := holdings.load_exact(context):
        amounts = exact(points.values)
        sets = [with_assets(values, amounts) for values in sets]
    replications = {
        name: np.array([target_values(s, name) for s in sets]) for name in proxy.targets
    }
    means = {name: rows.mean(axis=0) for name, rows in replications.items()}
    errors = {name: validation.std_error(rows) for name, rows in replications.items()}
    assets = sum(sets[0][name][0] for name in ("unit_funds", "assets") if name in sets[0])
    suites = []
    if model.reweighted and "leakage" in sets[0]:
        excess = stressed_excess(np.array([values["leakage"] for values in sets]))
        size = assets or abs(float(sets[0]["bel"][0])) or 1.0
        suites.append(stressed_leakage(excess / size, model.is_users))
    return _Reference("", points, means, errors, replications, float(assets), suites)


def _replications(
    settings: Settings, context: Context, source: ScenarioSource, valuer: Valuer, points: Floats
) -> list[Values]:
    """Values [point], on independent sets or on stretches of the user's file."""
    if source.from_file:
        scenarios = source.stored(SECOND)
        valuer = replace(valuer, progress=context.progress(scenarios.count * len(points)))
        parts = valuer.on_all(scenarios, points, _REPLICATIONS)
        return [{name: rows[:, n] for name, rows in parts.items()} for n in range(_REPLICATIONS)]
    count = 2 * -(-settings.validation.scenarios // (2 * _REPLICATIONS))  # even, for antithetics
    valuer = replace(valuer, progress=context.progress(_REPLICATIONS * count * len(points)))
    sets = (source.generator.simulate(count, f"validation {n}") for n in range(_REPLICATIONS))
    return [valuer.on_all(scenarios, points) for scenarios in sets]


def _capital_region(settings: Settings, context: Context, proxy: Proxy) -> Floats:
    if (distribution := settings.distribution) is None:
        return np.zeros((0, len(proxy.domain.names)))
    world = distribution.world(load_drivers(context))
    rng = stream(settings.seed, "capital region")
    draws = distribution.draws(world, context, _CAPITAL_DRAWS, rng)
    return distribution.loss(proxy).nearest(
        draws, _CAPITAL_LEVEL, settings.validation.capital_points
    )


def _from_file(name: str, context: Context) -> _Reference:
    points, *tables = (
        context.table(f"{_SETS}{name}.{part}.parquet") for part in ("points", "values", "errors")
    )
    values, errors = ({target: table[target].to_numpy() for target in table} for table in tables)
    where = ValidationPoints(points.to_numpy(), [f"file {name}"] * len(points), [""] * len(points))
    return _Reference(name, where, values, errors)


def _compared(settings: Settings, proxy: Proxy, references: list[_Reference]) -> Outcome:
    """Gates on every target. The tables, for the report, are of the first."""
    suites = []
    tables = []
    figures: dict[str, dict[str, Any]] = {}
    effects: dict[str, pd.Series] = {}
    for reference in references:
        suites += reference.suites
        for place, (target, values) in enumerate(reference.values.items()):
            polynomial = proxy.targets[target]
            table = validation.compare(
                polynomial, reference.points, values, reference.errors[target]
            )
            deviations = validation.summarise(polynomial, table)
            if reference.replications:
                effects[target] = validation.driver_effects(table)
                deviations |= validation.capital_deviation(
                    polynomial, table, reference.replications[target]
                )
                deviations["mean_to_assets"] = deviations["mean_deviation"] / (
                    reference.assets or np.inf
                )
            parts = reference.name, target if place else ""
            prefix = "".join(f"{part}." for part in parts if part)
            suites.append(expect.validation(deviations, settings.validation.tolerances, prefix))
            figures[prefix.removesuffix(".") or "own"] = {**deviations, "target": target}
            if place == 0:
                tables.append(table)
    if effects:
        suites = [*_effect_gates(settings, proxy, pd.DataFrame(effects)), *suites]
    if not references:
        return Outcome({}, figures={"sets": {}})
    points = np.vstack([reference.points.values for reference in references])
    outputs = {
        "comparison.parquet": pd.concat(tables),
        "points.parquet": pd.DataFrame(points, columns=proxy.domain.names),
    }
    return Outcome(
        outputs,
        suites,
        {"proxy_mean_deviation": next(iter(figures.values()))["mean_to_base"]},
        {"sets": figures},
    )


def _effect_gates(settings: Settings, proxy: Proxy, effects: pd.DataFrame) -> list[Suite]:
    """A driver that moves no target was not applied."""
    if not effects.any(axis=None):
        raise InputError(
            f"risk_drivers: None of {', '.join(effects.index)} moves the value. "
            "Check that they act on products with policies."
        )
    strict = settings.book is not None and not settings.book.tolerates_idle_drivers
    suites = [expect.effects(effects.max(axis=1), strict)]
    if settings.distribution and len(effects.columns) > 1:
        suites.append(expect.capital_effects(effects[settings.distribution.target(proxy)]))
    return suites


def _plausible(settings: Settings, context: Context, proxy: Proxy) -> Outcome:
    limits = settings.validation.tolerances
    suites = []
    figures = {}
    if settings.directions:
        suites.append(
            expect.monotonic(
                validation.wrong_way(proxy.first, settings.directions), limits.monotonic
            )
        )
    if context.has(APPROVED):
        approved = read_proxy(context.content(APPROVED), "The approved proxy")
        earlier = approved.targets.get(next(iter(proxy.targets)))
        comparable = earlier is not None and set(approved.domain.names) == set(proxy.domain.names)
        figures["stability"] = (
            validation.instability(proxy.first, earlier) if earlier and comparable else None
        )
        if (change := figures["stability"]) is not None:
            suites.append(expect.stability(change, limits.stability))
    return Outcome({}, suites, figures=figures)


STEP = Step(
    "validate",
    settings,
    (
        *book.READS,
        SCENARIOS,
        SECOND,
        *DRIVERS,
        *stored.READS,
        *real_world.READS,
        f"{_SETS}*",
        APPROVED,
    ),
    compute,
    memory=memory,
    report=ReportPart(
        "ownfunds.tasks.report.sections.validate", (*DRIVERS, *stored.READS, "validate/*")
    ),
)
