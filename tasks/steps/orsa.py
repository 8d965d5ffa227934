"""Step `orsa`: the balance sheet over the planning period, and tail-expectation capital."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial

import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.orsa import Cte, Orsa
from ownfunds.configs.proxy import Method as MethodSettings
from ownfunds.configs.schema import Config
from ownfunds.core.assets.options import Option
from ownfunds.core.capital.balance_sheet import BalanceSheet
from ownfunds.core.capital.risk_margin import run_off_by_year
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.orsa.business_plan import BusinessPlan, Cut
from ownfunds.core.orsa.checks import new_business_left, roll_forward_gaps
from ownfunds.core.orsa.cte_proxy import CteDesign, cte_proxies
from ownfunds.core.orsa.future_capital import FutureCapital, observed_correlations
from ownfunds.core.orsa.later_assets import LaterAssets
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.projection import Design, Projection, chance_ever_below
from ownfunds.core.orsa.stresses import AfterYears
from ownfunds.core.orsa.yearly_moves import YearlyMoves
from ownfunds.core.orsa.yearly_proxy import Year
from ownfunds.core.proxy.fitting import Method
from ownfunds.core.rng.correlation import correlation_matrix
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.model import RollsForward, require
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.expectations import orsa as expect
from ownfunds.expectations.projection import horizon
from ownfunds.tasks.artefacts import assets, balance_sheet, capital
from ownfunds.tasks.artefacts.balance_sheet import MarginSettings, load_balance_sheet
from ownfunds.tasks.artefacts.book import NEW_BUSINESS
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.artefacts.scenarios import SCENARIOS, SECOND, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, Output, ReportPart, Step
from ownfunds.tasks.formats.proxy_file import Proxy, proxy_document
from ownfunds.tasks.models import settings as book
from ownfunds.tasks.models.adapter import WritesNewBusiness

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
    keys = ("inner", "validation_scenarios")
    sizes = {key: config.scenarios.enough(getattr(config.orsa, key), 2) for key in keys}
    return Settings(
        orsa=config.orsa.model_copy(update=sizes),
        book=book.BookSettings.of(config),
        capital=capital.CapitalSettings.of(config),
        method=config.proxy.model_dump(include=set(MethodSettings.model_fields)),
        significance=config.scenarios.significance,
        margins=[MarginSettings.of(config, year + 1) for year in range(config.orsa.years)],
        horizon_tolerance=config.book.horizon_tolerance if config.book else 0.0,
    )


def memory(config: Config) -> Memory:
    orsa = config.orsa or Orsa()
    numbers = (
        200 * (orsa.paths + orsa.outer) + orsa.validation_scenarios * config.numbers_per_scenario()
    )
    return Memory(numbers, "`orsa.paths`, `orsa.outer` or `orsa.validation_scenarios`")


def compute(settings: Settings, context: Context) -> Outcome:
    orsa = settings.orsa
    source = settings.book.scenario_source(context)
    with settings.book.valuer(context, source) as valuer:
        valuer = valuer.without_alternatives()
        outcome = _planning_period(settings, context, source, valuer) if orsa.years else Outcome({})
        if orsa.cte:
            outside = assets.load_portfolio(context, assets.OUTSIDE)
            hedges = outside.options if outside else []
            outcome |= _tail_capital(orsa.cte, orsa.risk_premia, valuer, source.generator, hedges)
    return outcome


def _planning_period(
    settings: Settings, context: Context, source: ScenarioSource, valuer: Valuer
) -> Outcome:
    projection = _projection(settings, context, source, valuer)
    _require_known_states(projection)
    outcome = _year_by_year(settings.orsa, projection, context)
    plan = projection.model.plan
    suites = []
    if plan.new_business:
        left = new_business_left(plan, valuer, projection.fitting_scenarios)
        suites.append(horizon(left, settings.horizon_tolerance))
    if not source.from_file:
        outside = projection.model.assets
        surplus = projection.today.surplus - (outside.portfolio.today if outside else 0.0)
        gaps = roll_forward_gaps(
            plan.book, source.generator, settings.orsa.years, surplus, valuer.stress.series
        )
        suites.append(expect.roll_forward(gaps, settings.significance))
    return outcome | Outcome({}, suites)


def _year_by_year(orsa: Orsa, projection: Projection, context: Context) -> Outcome:
    advance = context.progress(orsa.years)
    outputs: dict[str, Output] = {}
    tables = []
    years = {}
    for year in range(1, orsa.years + 1):
        table, proxy, figures = projection.year(year)
        tables.append(table)
        random = table[: orsa.paths]
        named = table[orsa.paths :].set_index("path")
        outputs[f"proxy_{year}.json"] = proxy_document(Proxy({"own_funds": proxy.whole}))
        years[str(year)] = figures | {
            "quantiles": random[_SHOWN].quantile(list(_QUANTILES)).rename(str).to_dict(),
            "below": chance_ever_below([random]),
            "ever_below": chance_ever_below([earlier[: orsa.paths] for earlier in tables]),
            "outside": random["outside"].mean(),
            "named": named[[*_SHOWN, "outside"]].to_dict("index"),
            "states": proxy.report.to_dict("index"),
        }
        advance(1)
    outputs["paths.parquet"] = paths = pd.concat(tables)
    summary = pd.DataFrame.from_dict(years, "index").rename(lambda year: f"year {year}")
    suites = [
        expect.proxies(summary, orsa.tolerance),
        *expect.named_paths(paths[paths["path"] != ""]),
    ]
    results = {"chance_below_100": years[str(orsa.years)]["ever_below"]}
    return Outcome(outputs, suites, results, {"years": years})


def _projection(
    settings: Settings, context: Context, source: ScenarioSource, valuer: Valuer
) -> Projection:
    orsa, capital = settings.orsa, settings.capital
    generator = source.generator
    base = source.stored()
    plan = _business_plan(settings, context, generator, valuer)
    paths = RealWorldPaths.of(generator, valuer.drivers, orsa.risk_premia)
    later = replace(valuer, stress=AfterYears(valuer.drivers, valuer.stress.series, world=paths))
    world = capital.distribution.world(valuer.drivers)
    moves = YearlyMoves(world, partial(capital.distribution.draws, world, context), orsa.years)
    portfolio = assets.load_portfolio(context, assets.OUTSIDE)
    per_year = generator.grid.steps_per_year
    outside = (
        LaterAssets(portfolio, valuer.drivers, orsa.risk_premia, per_year) if portfolio else None
    )
    return Projection(
        design=Design(**{field.name: getattr(orsa, field.name) for field in fields(Design)}),
        seed=capital.seed,
        model=Year(later, plan, generator.deterministic(), outside),
        moves=moves,
        fitting_method=Method(**settings.method.model_dump(exclude={"extrapolation"})),
        fitting_scenarios=base,
        validation_scenarios=source.independent(orsa.validation_scenarios, "orsa validation"),
        today=_balance_sheet(capital, context, plan, base),
        capital=_future_capital(capital, moves),
        total_scr=capital.total,
        costs_of_capital=[margin.cost_of_capital for margin in settings.margins],
    )


def _business_plan(
    settings: Settings, context: Context, generator: Generator, valuer: Valuer
) -> BusinessPlan:
    plan = BusinessPlan(require(valuer.model, RollsForward, "orsa"), generator.grid.steps)
    if (section := settings.orsa.new_business) is None:
        return plan
    if not isinstance(adapter := settings.book.adapter, WritesNewBusiness):
        raise InputError(
            f"orsa.new_business: The model {settings.book.model} writes none. Remove this."
        )
    return replace(
        plan,
        new_business=adapter.new_business(settings.book.terms, context, generator),
        cut=Cut(**dict(section.cut)) if section.cut else None,
    )


def _balance_sheet(
    settings: capital.CapitalSettings, context: Context, plan: BusinessPlan, base: ScenarioSet
) -> BalanceSheet:
    sheet = load_balance_sheet(
        settings.margin,
        context,
        settings.capital.target or "own_funds",
        lambda: settings.requirement(context, load_proxy(context)),
    )
    if sheet is None:
        raise InputError(
            "The step `orsa` needs today's balance sheet. Remove `capital.target`; or, for a "
            "book that starts empty, give `capital.risk_margin.run_off`."
        )
    if settings.margin and settings.margin.run_off:  # the user's covers new business too
        return sheet
    run_offs = {
        year: run_off_by_year(model, base, sheet.discounts)
        for year, model in plan.new_business.items()
    }
    return replace(sheet, new_business=run_offs)


def _future_capital(settings: capital.CapitalSettings, moves: YearlyMoves) -> FutureCapital:
    section = settings.capital
    draws = moves.draw(section.draws, stream(settings.seed, "real world"))
    if section.draws_file:
        draws = stream(settings.seed, "orsa draws").permutation(draws)  # the file may be sorted
        correlations = observed_correlations(moves.world, draws)
    else:
        correlations = correlation_matrix(moves.world.risks, section.correlations)
    return FutureCapital(moves.world, draws, correlations, section.measure, section.level)


def _require_known_states(projection: Projection) -> None:
    wanted = projection.design.state_variables or ()
    known = projection.state_variables() if wanted else []
    for name in wanted:
        if name not in (*known, "new business"):
            raise InputError(f"orsa.state_variables: There is no '{name}'. {suggest(name, known)}")


def _tail_capital(
    section: Cte,
    risk_premia: dict[str, float],
    valuer: Valuer,
    generator: Generator,
    hedges: Sequence[Option],
) -> Outcome:
    design = CteDesign(**section.model_dump(exclude={"tolerance"}))
    fitted = cte_proxies(design, risk_premia, valuer, generator, hedges)
    figures = {name: proxy.figures for name, proxy in fitted.items()}
    by_figure = pd.DataFrame.from_dict(figures, "index")
    return Outcome(
        {"cte_proxy.json": proxy_document(Proxy({n: p.polynomial for n, p in fitted.items()}))},
        [expect.cte(by_figure["deviation"], section.tolerance)],
        by_figure["value"].to_dict(),
        {"cte": figures},
    )


STEP = Step(
    "orsa",
    settings,
    (*book.READS, NEW_BUSINESS, SCENARIOS, SECOND, *capital.READS, *balance_sheet.READS),
    compute,
    gates=("scr",),
    optional=True,
    memory=memory,
    report=ReportPart("ownfunds.tasks.report.sections.orsa"),
)
