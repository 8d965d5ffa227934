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
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values, target_values
from ownfunds.expectations import proxy as expect
from ownfunds.expectations.projection import independent_validation, stressed_leakage
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts import real_world
from ownfunds.tasks.artefacts.drivers import DRIVERS, load_drivers
from ownfunds.tasks.artefacts.proxy import PROXY, load_proxy
from ownfunds.tasks.artefacts.scenarios import SCENARIOS, SECOND, ScenarioSource
from ownfunds.tasks.audit.manifest import APPROVED
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.formats.proxy_file import Proxy, read_proxy
from ownfunds.tasks.models import settings as book

_REPLICATES = 8  # independent sets, whose spread gives each valuation's error
# Fixed, so that trying another confidence level does not validate anew.
_CAPITAL_LEVEL, _CAPITAL_DRAWS = 0.995, 32768
_SETS = "inputs/validation."


class Settings(Section):
    seed: int
    book: book.BookSettings | None  # None for a run on files of results
    validation: Validation
    distribution: real_world.Distribution | None
    directions: dict[str, int]


def settings(config: RunConfig) -> Settings | None:
    model = book.BookSettings.of(config) if isinstance(config, Config) else None
    directions = {
        n: 1 if d.expect == "increasing" else -1 for n, d in config.drivers.items() if d.expect
    }
    if not config.has_proxy or not (model or config.validation.files or directions):
        return None
    return Settings(
        seed=config.seed,
        book=model,
        validation=config.validation,
        distribution=real_world.Distribution.of(config) if model else None,
        directions=directions,
    )


@dataclass(frozen=True)
class _Reference:
    """Full valuations at some points, by target."""

    name: str  # empty for our own
    points: ValidationPoints
    values: dict[str, Floats]
    errors: dict[str, Floats]
    replicates: dict[str, Floats] = field(default_factory=dict)
    assets: float = 0.0
    suites: list[Suite] = field(default_factory=list)


def compute(settings: Settings, context: Context) -> Outcome:
    proxy = load_proxy(context)
    references = [_own(settings, settings.book, context, proxy)] if settings.book else []
    references += [_users(name, context) for name in settings.validation.files]
    outcome = _compared(settings, proxy, references) | _plausible(settings, context, proxy)
    if not context.has(SECOND):
        return outcome
    differs = context.inputs[SECOND]["sha256"] != context.inputs[SCENARIOS]["sha256"]
    return outcome | Outcome({}, [independent_validation(differs)])


def _own(
    settings: Settings, model: book.BookSettings, context: Context, proxy: Proxy
) -> _Reference:
    capital, rng = _capital_region(settings, context, proxy), stream(settings.seed, "validation")
    points = validation.validation_points(proxy.domain, settings.validation.combined, capital, rng)
    supply = model.supply(context)
    with model.valuer(context, supply) as valuer:
        sets = _replicates(settings, context, supply, valuer, points.values)
    replicates = {name: np.array([target_values(s, name) for s in sets]) for name in proxy.targets}
    means = {name: rows.mean(axis=0) for name, rows in replicates.items()}
    errors = {name: validation.std_error(rows) for name, rows in replicates.items()}
    assets = sum(sets[0][name][0] for name in ("unit_funds", "assets") if name in sets[0])
    suites = []
    if model.reweighted and "leakage" in sets[0]:
        leaks = np.array([values["leakage"] for values in sets])
        beyond = np.abs(leaks.mean(axis=0)) - 4 * validation.std_error(leaks)
        size = assets or abs(float(sets[0]["bel"][0])) or 1.0
        suites.append(stressed_leakage(max(beyond.max(), 0) / size, model.users))
    return _Reference("", points, means, errors, replicates, float(assets), suites)


def _replicates(
    settings: Settings, context: Context, supply: ScenarioSource, valuer: Valuer, points: Floats
) -> list[Values]:
    """Values [point], on independent sets or on stretches of the user's file."""
    if supply.from_file:
        scenarios = supply.stored(SECOND)
        valuer = replace(valuer, progress=context.progress(scenarios.count * len(points)))
        parts = valuer.on_all(scenarios, points, _REPLICATES)
        return [{name: rows[:, n] for name, rows in parts.items()} for n in range(_REPLICATES)]
    count = 2 * -(-settings.validation.scenarios // (2 * _REPLICATES))  # even, for antithetics
    valuer = replace(valuer, progress=context.progress(_REPLICATES * count * len(points)))
    sets = (supply.generator.simulate(count, f"validation {n}") for n in range(_REPLICATES))
    return [valuer.on_all(scenarios, points) for scenarios in sets]


def _capital_region(settings: Settings, context: Context, proxy: Proxy) -> Floats:
    if (distribution := settings.distribution) is None:
        return np.zeros((0, len(proxy.domain.names)))
    world, rng = distribution.world(load_drivers(context)), stream(settings.seed, "capital region")
    draws = distribution.draws(world, context, _CAPITAL_DRAWS, rng)
    return distribution.loss(proxy).nearest(
        draws, _CAPITAL_LEVEL, settings.validation.capital_points
    )


def _users(name: str, context: Context) -> _Reference:
    points, *tables = (
        context.table(f"{_SETS}{name}.{part}.parquet") for part in ("points", "values", "errors")
    )
    values, errors = ({target: table[target].to_numpy() for target in table} for table in tables)
    where = ValidationPoints(points.to_numpy(), [f"file {name}"] * len(points), [""] * len(points))
    return _Reference(name, where, values, errors)


def _compared(settings: Settings, proxy: Proxy, references: list[_Reference]) -> Outcome:
    """Gates on every target. The tables, for the report, are of the first."""
    suites, tables, figures = [], [], dict[str, dict[str, Any]]()
    effects = dict[str, pd.Series]()
    for reference in references:
        suites += reference.suites
        for place, (target, values) in enumerate(reference.values.items()):
            polynomial = proxy.targets[target]
            table = validation.compare(
                polynomial, reference.points, values, reference.errors[target]
            )
            found = validation.summarise(polynomial, table)
            if reference.replicates:
                effects[target] = _effects(table)
                found |= validation.capital_deviation(
                    polynomial, table, reference.replicates[target]
                )
                found["mean_to_assets"] = found["mean_deviation"] / (reference.assets or np.inf)
            prefix = "".join(f"{part}." for part in (reference.name, target * bool(place)) if part)
            suites.append(expect.validation(found, settings.validation.tolerances, prefix))
            figures[prefix.removesuffix(".") or "own"] = {**found, "target": target}
            tables += [] if place else [table]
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


def _effects(table: pd.DataFrame) -> pd.Series:
    """By driver, as a share of the largest; all 0 if the target does not move."""
    single = table[table["group"] == "single"].groupby("driver", sort=False)["impact"]
    effects = single.agg(lambda impacts: impacts.abs().max())
    moves = effects.max() > 1e-12 * table["actual"].abs().max()
    return effects / effects.max() if moves else 0 * effects


def _effect_gates(settings: Settings, proxy: Proxy, effects: pd.DataFrame) -> list[Suite]:
    """A driver that moves no target was not applied."""
    if not effects.any(axis=None):
        raise InputError(
            f"risk_drivers: None of {', '.join(effects.index)} moves the value. "
            "Check that they act on products with policies."
        )
    suites = [expect.effects(effects.max(axis=1), bool(settings.book and settings.book.users))]
    if settings.distribution and len(effects.columns) > 1:
        own = effects[settings.distribution.target(proxy)]
        suites.append(expect.capital_effects(own))
    return suites


def _plausible(settings: Settings, context: Context, proxy: Proxy) -> Outcome:
    limits, suites, figures = settings.validation.tolerances, [], {}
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
    (*book.READS, SCENARIOS, SECOND, *DRIVERS, *PROXY, *real_world.READS, f"{_SETS}*", APPROVED),
    compute,
)
