"""Step `nested`: the proxy's own draws, each valued by the cash-flow model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.nested import Nested
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.nested import simulation
from ownfunds.core.nested.comparison import Approximation, Comparison, challenger_losses
from ownfunds.core.nested.revaluer import Revaluer, kernel_errors
from ownfunds.core.proxy.polynomial import WithExactPart
from ownfunds.core.rebase.reweighting import QUALITY
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.values import ALTERNATIVE
from ownfunds.expectations import nested as expect
from ownfunds.expectations.market import reweighting
from ownfunds.tasks.artefacts import capital
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.artefacts.scenarios import SECOND, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.models import settings as book
from ownfunds.tasks.models.company import Valued, valued_by

_CHECKED_DRAWS = 9


class Settings(Section):
    nested: Nested
    book: Valued
    capital: capital.CapitalSettings
    proxy_paths: int


def settings(config: Config) -> Settings | None:
    if config.nested is None:
        return None
    sizes = {
        key: config.scenarios.enough(getattr(config.nested, key), 2) for key in ("inner", "sets")
    }
    return Settings(
        nested=config.nested.model_copy(update=sizes),
        book=valued_by(config),
        capital=capital.CapitalSettings.of(config),
        proxy_paths=config.proxy.outer * config.scenarios.enough(config.proxy.inner, 1),
    )


def memory(config: Config) -> Memory:
    scenarios = config.nested.sets * config.nested.inner if config.nested else 0
    return Memory(scenarios * config.numbers_per_scenario(), "`nested.inner`")


def compute(settings: Settings, context: Context) -> Outcome:
    section = settings.nested
    proxy = load_proxy(context)
    source = settings.book.scenario_source(context)
    requirement = settings.capital.requirement(context, proxy, section.outer)
    target = settings.capital.distribution.target(proxy)
    with settings.book.valuer(context, source) as valuer:
        valuer = replace(valuer, progress=context.progress(len(requirement.draws) * section.inner))
        if ALTERNATIVE not in target:
            valuer = valuer.without_alternatives()
        loss = requirement.loss
        exact = loss.proxy.exact if isinstance(loss.proxy, WithExactPart) else None
        revaluer = Revaluer(valuer, _inner_sets(section, source), target, loss.sign, exact)
        outcome = _kernel(revaluer, requirement)
        if not outcome.figures.get("kernel_error", 0.0) <= expect.KERNEL_LIMIT:
            return outcome
        comparison = Comparison(requirement, _simulated(section, revaluer, requirement))
        outcome |= _compared(settings, comparison, revaluer)
        outcome |= _weights(revaluer, requirement.draws[comparison.nested.deciding])
        methods = _approximations(settings, requirement, revaluer, source)
    tail_is_valued = section.mode != "quantile"
    figures = {
        "methods": comparison.methods(methods, tail_is_valued),
        "tail": comparison.pareto_tail() if tail_is_valued else None,
    }
    return outcome | Outcome({}, figures=figures)


def _inner_sets(section: Nested, source: ScenarioSource) -> list[ScenarioSet]:
    count = section.inner
    if source.generator.source.antithetic:
        count += count % 2
    if not source.from_file:
        return [source.generator.simulate(count, f"nested {n}") for n in range(section.sets)]
    whole = source.stored(SECOND)
    if whole.count < 2 * count:
        raise InputError(
            f"nested.inner: The scenario file must hold two sets of {count:,}, and has "
            f"{whole.count:,} scenarios. Lower it."
        )
    return whole.parts(count, section.sets)


def _kernel(revaluer: Revaluer, requirement: Requirement) -> Outcome:
    errors = kernel_errors(revaluer.inner[0], requirement.across_ranks(_CHECKED_DRAWS))
    if errors is None:
        return Outcome({})
    return Outcome({}, [expect.kernel(errors)], figures={"kernel_error": errors.max()})


def _simulated(section: Nested, revaluer: Revaluer, requirement: Requirement) -> simulation.Nested:
    joined = requirement.joined_losses
    run = simulation.Simulation(
        revaluer, requirement.draws, joined, requirement.measure, requirement.level
    )
    if section.mode == "quantile":
        return run.near_quantile(requirement.losses - joined, section.quantile_draws)
    return run.full(section.mode == "adaptive")


def _compared(settings: Settings, comparison: Comparison, revaluer: Revaluer) -> Outcome:
    proxy, nested = comparison.proxy, comparison.nested
    figures = {
        "mode": settings.nested.mode,
        "draws": len(nested.losses),
        "paths": revaluer.paths_used,
        "sets": len(revaluer.inner),
        "refined_draws": np.count_nonzero(nested.paths > settings.nested.inner + 1),
        "simulated": nested.scr,  # like the next two, before any square-root formula
        "unrefined": nested.unrefined,
        "proxy": proxy.scr,
        "gap": comparison.gap,
        "outer_error": measures.sampling_error(nested.losses, proxy.measure, proxy.level),
        "shared_error": nested.shared_error,
        "inner_bias": nested.inner_bias,
    }
    losses = pd.DataFrame({"nested": nested.losses, "proxy": proxy.losses, "paths": nested.paths})
    return Outcome(
        {"losses.parquet": losses},
        [expect.gap(comparison.gap_beyond_noise, comparison.noise, settings.nested.tolerance)],
        {f"{settings.capital.result}_nested": settings.capital.total(nested.scr)},
        figures,
    )


def _weights(revaluer: Revaluer, points: Floats) -> Outcome:
    """A small set may be unable to reach a draw's rate volatility, and no spread would show it."""
    rows = [inner.weight_quality(points) for inner in revaluer.inner]
    if rows[0] is None:
        return Outcome({})
    effective = min(inner.scenarios.sample.effective_count for inner in revaluer.inner)
    table = pd.DataFrame(np.array(rows), columns=QUALITY)
    return Outcome({}, [reweighting(table, effective, "inner set", "Raise `nested.inner`.")])


def _approximations(
    settings: Settings, requirement: Requirement, revaluer: Revaluer, source: ScenarioSource
) -> dict[str, Approximation]:
    section = settings.nested
    lsmc = Approximation(requirement.losses - requirement.joined_losses, settings.proxy_paths)
    wanted = section.mode != "quantile" if section.challengers is None else section.challengers
    if not wanted:
        return {"LSMC": lsmc}
    # A replicating portfolio's instruments are priced today.
    curve = None if settings.book.horizon_months else source.generator.market.domestic.rates.curve
    rng = stream(settings.capital.seed, "challengers")
    return {"LSMC": lsmc} | challenger_losses(requirement, revaluer, curve, rng)


STEP = Step(
    "nested",
    settings,
    (*book.READS, SECOND, *capital.READS),
    compute,
    gates=("scr",),
    optional=True,
    memory=memory,
    report=ReportPart("ownfunds.tasks.report.sections.nested", ("nested/losses.parquet",)),
)
