"""Step `orsa`: the balance sheet over the planning period, and tail-expectation capital."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.orsa import Orsa
from ownfunds.configs.proxy import Method as MethodSettings
from ownfunds.configs.schema import Config
from ownfunds.core.capital.risk_margin import run_off_by_year
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.business_plan import BusinessPlan, Cut
from ownfunds.core.orsa.checks import aged_values
from ownfunds.core.orsa.future_capital import FutureCapital
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.stresses import AfterYears
from ownfunds.core.orsa.yearly_proxy import Year
from ownfunds.core.proxy.fitting import Method
from ownfunds.core.rng.correlation import correlation_matrix
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import share_left
from ownfunds.expectations import orsa as expect
from ownfunds.expectations.projection import horizon
from ownfunds.tasks.artefacts import capital
from ownfunds.tasks.artefacts.balance_sheet import BALANCE, Balance, MarginSettings
from ownfunds.tasks.artefacts.scenarios import SCENARIOS, SECOND, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output, Step
from ownfunds.tasks.formats.proxy_file import Proxy, proxy_document
from ownfunds.tasks.handoff import builtin_models
from ownfunds.tasks.handoff.planning import Projection
from ownfunds.tasks.handoff.tail_capital import tail_capital
from ownfunds.tasks.models import settings as book

_CHECKED_PATHS = 2048
_QUANTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
_SHOWN = ["own_funds", "risk_margin", "scr", "solvency_ratio"]


class Settings(Section):
    orsa: Orsa
    book: book.BookSettings
    capital: capital.CapitalSettings
    method: MethodSettings
    significance: float
    margins: list[MarginSettings]
    horizon_tolerance: float


def settings(config: Config) -> Settings | None:
    if config.orsa is None:
        return None
    return Settings(
        orsa=config.orsa,
        book=book.BookSettings.of(config),
        capital=capital.CapitalSettings.of(config),
        method=config.proxy.model_dump(include=set(MethodSettings.model_fields)),
        significance=config.scenarios.significance,
        margins=[MarginSettings.of(config, year + 1) for year in range(config.orsa.years)],
        horizon_tolerance=config.book.horizon_tolerance if config.book else 0.0,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    given, supply = settings.orsa, settings.book.supply(context)
    with settings.book.valuer(context, supply) as valuer:
        valuer = valuer.without_alternatives()
        outcome = _planned(settings, context, supply, valuer) if given.years else Outcome({})
        if given.cte:
            outcome |= tail_capital(given.cte, given.premiums, valuer, supply.generator)
    return outcome


def _planned(
    settings: Settings, context: Context, supply: ScenarioSource, valuer: Valuer
) -> Outcome:
    projection, given = _projection(settings, context, supply, valuer), settings.orsa
    projection.require_known_states()
    advance, tables, outputs, years = context.progress(given.years), [], dict[str, Output](), {}
    for year in range(1, given.years + 1):
        table, proxy, found = projection.year(year)
        random, named = table[: given.paths], table[given.paths :].set_index("path")
        tables.append(table)
        outputs[f"proxy_{year}.json"] = proxy_document(Proxy({"own_funds": proxy.polynomial}))
        years[str(year)] = found | {
            "quantiles": random[_SHOWN].quantile(list(_QUANTILES)).rename(str).to_dict(),
            "below": np.mean(random["solvency_ratio"] < 1),
            "ever_below": np.any(
                [t["solvency_ratio"][: given.paths] < 1 for t in tables], axis=0
            ).mean(),
            "outside": random["outside"].mean(),
            "named": named[[*_SHOWN, "outside"]].to_dict("index"),
            "states": proxy.report.to_dict("index"),
        }
        advance(1)
    paths = pd.concat(tables)
    summary = pd.DataFrame.from_dict(years, "index").rename(lambda year: f"year {year}")
    suites = [
        expect.proxies(summary, given.tolerance),
        *expect.named_paths(paths[paths["path"] != ""]),
    ]
    if (plan := projection.model.plan).sales:
        left = _sales_left(plan, valuer, projection.base)
        suites.append(horizon(left, settings.horizon_tolerance))
    if not supply.from_file:
        suites.append(expect.ageing(_ageing(settings, projection), settings.significance))
    results = {"chance_below_100": years[str(given.years)]["ever_below"]}
    return Outcome(outputs | {"paths.parquet": paths}, suites, results, {"years": years})


def _projection(
    settings: Settings, context: Context, supply: ScenarioSource, valuer: Valuer
) -> Projection:
    given, capital, generator = settings.orsa, settings.capital, supply.generator
    if (
        balance := Balance.stored(capital.margin, context, capital.capital.target or "own_funds")
    ) is None:
        raise InputError(
            "The step `orsa` needs today's balance sheet. Remove `capital.target`; or, for a "
            "book that starts empty, give `capital.risk_margin.run_off`."
        )
    sold, cut = given.new_business, given.new_business and given.new_business.cut
    sales = (
        builtin_models.load_sales(context, settings.book.products, settings.book.fund, generator)
        if sold
        else {}
    )
    base = supply.stored()
    if sales and not balance.settings.run_off:
        balance = replace(
            balance,
            sales={
                year: run_off_by_year(own, base, balance.discounts) for year, own in sales.items()
            },
        )
    model: Any = valuer.model
    plan = BusinessPlan(model, generator.grid.steps, sales, Cut(**dict(cut)) if cut else None)
    paths = RealWorldPaths.of(generator, valuer.drivers, given.premiums)
    later = replace(valuer, stress=AfterYears(valuer.drivers, valuer.stress.series, world=paths))
    world, rule = capital.distribution.world(valuer.drivers), capital.capital
    draws = capital.distribution.draws(
        world, context, rule.draws, stream(capital.seed, "real world")
    )
    matrix = correlation_matrix(world.risks, rule.correlations)
    if rule.draws_file:
        draws = stream(capital.seed, "orsa draws").permutation(draws)  # the file may be sorted
        matrix = np.nan_to_num(
            np.atleast_2d(np.corrcoef(draws[:, [*map(world.column, world.risks)]].T))
        )
    method = Method(**settings.method.model_dump(exclude={"extrapolation"}))
    capital_later = FutureCapital(world, draws, matrix, rule.measure, rule.level)
    return Projection(
        given,
        method,
        capital,
        capital_later,
        balance,
        settings.margins,
        Year(later, plan, generator.deterministic()),
        base,
        supply,
        context,
    )


def _sales_left(plan: BusinessPlan, valuer: Valuer, scenarios: ScenarioSet) -> float:
    """What the scenarios' end cuts off the new business, as a share of all business."""
    some = scenarios.at_most(_CHECKED_PATHS)
    today, *sales = (
        replace(valuer, model=model).unstressed(some) for model in (plan.book, *plan.sales.values())
    )
    left = sum(some.sample.weights @ own["left"] for own in sales)
    covered, bel = (
        float(sum(some.sample.weights @ own[name] for own in (today, *sales)))
        for name in ("covered", "bel")
    )
    return share_left(float(left), covered, bel)


def _ageing(settings: Settings, projection: Projection) -> pd.DataFrame:
    """By year: the gap between the aged book's mean value and today's, and its standard error."""
    generator, model = projection.supply.generator, projection.model
    today, rows = projection.balance.assets - projection.balance.bel, {}
    for year in range(1, settings.orsa.years + 1):
        values = aged_values(
            model.plan.book,
            generator,
            year * generator.grid.steps_per_year,
            _CHECKED_PATHS,
            model.valuer.stress.series,
        )
        rows[f"year {year}"] = (
            values.mean() - today,
            values.std() / len(values) ** 0.5 + 1e-9 * abs(today),
        )
    return pd.DataFrame.from_dict(rows, "index", columns=["gap", "std_error"])


STEP = Step(
    "orsa",
    settings,
    (*book.READS, SCENARIOS, SECOND, *capital.READS, BALANCE, builtin_models.SALES),
    compute,
)
