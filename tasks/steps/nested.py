"""Step `nested`: the proxy's own draws, each valued by the cash-flow model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.nested import Nested
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.capital.tail import ParetoTail
from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.nested import challengers, simulation
from ownfunds.core.nested.replicating_portfolio import replicable, replicate
from ownfunds.core.nested.revaluer import Revaluer, kernel_errors
from ownfunds.core.rebase.reweighting import QUALITY
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.values import ALTERNATIVE
from ownfunds.expectations import nested as expect
from ownfunds.expectations.market import reweighting
from ownfunds.tasks.artefacts import capital
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.artefacts.scenarios import SECOND, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.models import settings as book

_CHECKED_DRAWS = 9
_TAIL_SHARES = (0.75, 1, 2, 4)  # of the one that is used, for the threshold's diagnostics


class Settings(Section):
    nested: Nested
    book: book.BookSettings
    capital: capital.CapitalSettings
    proxy_paths: int


def settings(config: Config) -> Settings | None:
    if config.nested is None:
        return None
    return Settings(
        nested=config.nested,
        book=book.BookSettings.of(config),
        capital=capital.CapitalSettings.of(config),
        proxy_paths=config.proxy.outer * config.proxy.inner,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    given, proxy, supply = settings.nested, load_proxy(context), settings.book.supply(context)
    found = settings.capital.requirement(context, proxy, given.outer)
    target, others = (
        settings.capital.distribution.target(proxy),
        sum(found.joined.values(), np.zeros(len(found.draws))),
    )
    with settings.book.valuer(context, supply) as valuer:
        valuer = replace(valuer, progress=context.progress(len(found.draws) * given.inner))
        if ALTERNATIVE not in target:
            valuer = valuer.without_alternatives()
        revaluer = Revaluer(valuer, _sets(given, supply), target, found.loss.sign)
        ranks = np.linspace(0, len(others) - 1, _CHECKED_DRAWS).astype(int)
        errors = kernel_errors(
            revaluer.inner[0], found.draws[np.argsort(found.losses)[::-1][ranks]]
        )
        checked = (
            Outcome({})
            if errors is None
            else Outcome({}, [expect.kernel(errors)], figures={"kernel_error": errors.max()})
        )
        if errors is not None and not errors.max() <= expect.KERNEL_LIMIT:
            return checked
        run = simulation.Simulation(revaluer, found.draws, others, found.measure, found.level)
        nested = (
            run.near_quantile(found.losses - others, given.quantile_draws)
            if given.mode == "quantile"
            else run.full(given.mode == "adaptive")
        )
        outcome = checked | _compared(settings, found, nested, revaluer)
        outcome |= _weights(revaluer, found.draws[nested.deciding])
        wanted = given.mode != "quantile" if given.challengers is None else given.challengers
        rivals = _challengers(settings, found, revaluer, supply) if wanted else {}
    rows = _table(
        settings,
        found,
        nested,
        {"LSMC": (found.losses - others, settings.proxy_paths)} | rivals,
        others,
    )
    return outcome | Outcome(
        {},
        figures={
            "methods": rows,
            "tail": None if given.mode == "quantile" else _tail(found, nested),
        },
    )


def _sets(given: Nested, supply: ScenarioSource) -> list[ScenarioSet]:
    count = given.inner + given.inner % 2 * supply.generator.source.antithetic
    if not supply.from_file:
        return [supply.generator.simulate(count, f"nested {n}") for n in range(given.sets)]
    whole = supply.stored(SECOND)
    if whole.count < 2 * count:
        raise InputError(
            f"nested.inner: The scenario file must hold two sets of {count:,}, and has "
            f"{whole.count:,} scenarios. Lower it."
        )
    return whole.parts(count, given.sets)


def _weights(revaluer: Revaluer, points: Floats) -> Outcome:
    """A small set may be unable to reach a draw's rate volatility, and no spread would show it."""
    rows = [inner.weight_quality(points) for inner in revaluer.inner]
    if rows[0] is None:
        return Outcome({})
    effective = min(inner.scenarios.sample.effective_count for inner in revaluer.inner)
    table, remedy = pd.DataFrame(np.array(rows), columns=QUALITY), "Raise `nested.inner`."
    return Outcome({}, [reweighting(table, effective, "inner set", remedy)])


def _compared(
    settings: Settings, found: Requirement, nested: simulation.Nested, revaluer: Revaluer
) -> Outcome:
    gap, noise = found.scr - nested.scr, 2 * nested.shared_error + nested.inner_bias
    size = abs(nested.scr) or 1.0
    figures = {
        "mode": settings.nested.mode,
        "draws": len(nested.losses),
        "paths": revaluer.paths_used,
        "sets": len(revaluer.inner),
        "refined_draws": np.count_nonzero(nested.paths > settings.nested.inner + 1),
        "simulated": nested.scr,  # like the next two, before any square-root formula
        "unrefined": nested.unrefined,
        "proxy": found.scr,
        "gap": gap / size,
        "outer_error": measures.sampling_error(nested.losses, found.measure, found.level),
        "shared_error": nested.shared_error,
        "inner_bias": nested.inner_bias,
    }
    losses = pd.DataFrame({"nested": nested.losses, "proxy": found.losses, "paths": nested.paths})
    suite = expect.gap(max(abs(gap) - noise, 0) / size, noise / size, settings.nested.tolerance)
    return Outcome(
        {"losses.parquet": losses},
        [suite],
        {"scr_nested": settings.capital.total(nested.scr)},
        figures,
    )


def _challengers(
    settings: Settings, found: Requirement, revaluer: Revaluer, supply: ScenarioSource
) -> dict[str, tuple[Floats, int]]:
    """Each one's losses at the draws, and the paths that it took."""
    domain, rng = (
        replace(found.loss.proxy.domain, linear_outside=False),
        stream(settings.capital.seed, "challengers"),
    )
    made: dict[str, tuple[Floats, int]] = {}

    def accurate(points: Floats) -> Floats:
        return np.asarray(revaluer.on_each_set(points).mean(axis=0))

    def add(name: str, build: Callable[[], challengers.Losses]) -> challengers.Losses:
        before, proxy = revaluer.paths_used, build()
        made[name] = proxy(found.draws) - proxy(domain.base[None]), revaluer.paths_used - before
        return proxy

    quadratic = add("Delta-gamma", lambda: challengers.delta_gamma(domain, accurate))
    add("Curve fitting", lambda: challengers.curve_fit(domain, accurate, rng))
    if not settings.book.horizon_months:  # its instruments are priced today
        curve = supply.generator.market.domestic.rates.curve
        add("Replicating portfolio", lambda: replicate(revaluer, curve, quadratic, rng))
        if not replicable(revaluer.valuer.drivers).all():
            losses, paths = made["Replicating portfolio"]
            made["Replicating portfolio"] = losses, paths + made["Delta-gamma"][1]
    return made


def _table(
    settings: Settings,
    found: Requirement,
    nested: simulation.Nested,
    methods: dict[str, tuple[Floats, int]],
    others: Floats,
) -> list[dict[str, Any]]:
    tail, rows = nested.losses >= measures.value_at_risk(nested.losses, found.level), []
    for name, (losses, paths) in methods.items():
        scr = measures.risk_measure(losses + others, found.measure, found.level)
        error = (
            None
            if settings.nested.mode == "quantile"
            else np.abs(losses + others - nested.losses)[tail].mean()
        )
        rows.append(
            {
                "name": name,
                "scr": scr,
                "gap": scr / (nested.scr or 1.0) - 1,
                "tail_error": error,
                "paths": paths,
            }
        )
    return rows


def _tail(found: Requirement, nested: simulation.Nested) -> dict[str, Any] | None:
    """The fit, and the same over other thresholds. None if the losses have no tail to fit."""
    share, fits = simulation.TAIL * (1 - found.level), {}
    for multiple in _TAIL_SHARES:
        with suppress(OwnfundsError):
            tail = ParetoTail.fit(nested.losses, min(multiple * share, 0.9))
            fewest = nested.paths[nested.losses > tail.threshold].min()
            fits[multiple] = _pareto(tail, found.level) | {"fewest_paths": fewest}
    used = next((fit for multiple, fit in fits.items() if multiple >= 1), None)
    return used and used | {"thresholds": list(fits.values())}


def _pareto(tail: ParetoTail, level: float) -> dict[str, Any]:
    kinds: list[measures.Measure] = ["var", "es"] if tail.shape < 1 else ["var"]
    return asdict(tail) | {
        kind: [tail.measure(kind, level), *tail.interval(kind, level)] for kind in kinds
    }


STEP = Step("nested", settings, (*book.READS, SECOND, *capital.READS), compute)
