"""Step `solvency`: modelled charges replace standard ones, and own funds meet the SCR and MCR."""

from collections.abc import Mapping
from typing import Any

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.capital.standard import partial
from ownfunds.core.capital.standard.aggregation import Modules
from ownfunds.core.capital.standard.company import LINES, Company
from ownfunds.core.capital.standard.position import Position
from ownfunds.expectations import standard_formula as expect
from ownfunds.tasks.artefacts import position as stored
from ownfunds.tasks.artefacts.drivers import DRIVERS, load_drivers
from ownfunds.tasks.artefacts.stresses import MarketSettings
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step

_WITHOUT_VA = ("own_funds", "scr", "solvency_ratio", "mcr")


class Settings(Section):
    currency: str
    markets: MarketSettings


def settings(config: Config) -> Settings | None:
    if not (section := config.standard_formula):
        return None
    return Settings(currency=config.currency, markets=MarketSettings.of(config, section))


def compute(settings: Settings, context: Context) -> Outcome:
    company, basic = stored.load_companies(context, "standard_formula")
    outcome = Outcome({})
    if context.has(stored.ALLOCATION):
        allocation = context.document(stored.ALLOCATION)
        modelled = _modelled(allocation)
        gaps = _gaps(settings, context, company, modelled)
        company = partial.with_modelled(company, modelled, gaps)
        outcome = _of_model(company, modelled, sum(allocation["shares"].values()), gaps)
        if basic:
            on_basic = _modelled(context.document(stored.BASIC_ALLOCATION))
            basic = partial.with_modelled(basic, on_basic, gaps)
    today, without = stored.positions(company, basic)
    results = _results(today)
    if without:
        results |= {f"{n}_without_va": v for n, v in _results(without).items() if n in _WITHOUT_VA}
    return outcome | Outcome(
        stored.documents(company, basic), results=results, figures=_figures(today)
    )


def _modelled(allocation: Mapping[str, Any]) -> dict[str, partial.Modelled]:
    return {risk: partial.Modelled(**keys) for risk, keys in allocation["sub_modules"].items()}


def _gaps(
    settings: Settings, context: Context, company: Company, modelled: Mapping[str, partial.Modelled]
) -> dict[str, list[str]]:
    treatments = settings.markets.treatments
    moved = map(tuple, context.document("standard_formula/indices.json")["moved"])
    holdings = context.table(stored.HOLDINGS)
    indices = {key: treatments[key] for key in moved}
    drivers = {driver.name: driver for driver in load_drivers(context)}
    by_risk = {risk: [drivers[name] for name in model.drivers] for risk, model in modelled.items()}
    return partial.Coverage(company, by_risk, holdings, indices, settings.currency).gaps()


def _of_model(
    company: Company,
    models: Mapping[str, partial.Modelled],
    together: float,
    gaps: Mapping[str, list[str]],
) -> Outcome:
    """What the model leaves out, and whether the standard matrices do justice to the rest."""
    charges = {risk: sum(model.by_part.values()) for risk, model in models.items()}
    aggregated = Modules.of(charges, company.rates_rise, company.rules).total
    partly = {risk: gaps[risk] for risk in models if risk in gaps}
    suites = [expect.integration(together, aggregated)]
    if partly:
        suites.append(expect.partly_modelled(partly))
    for risk, model in models.items():
        if risk in ("mortality", "longevity") and model.offsetting_parts:
            suites.append(expect.netted(risk, model.offsetting_parts))
    drivers = {risk: model.drivers for risk, model in models.items()}
    figures = {"modelled": charges, "drivers": drivers, "gaps": partly, "aggregated": aggregated}
    return Outcome({}, suites, figures=figures)


def _results(today: Position) -> dict[str, float]:
    """As in every run, own funds are the assets less the BEL and the risk margin."""
    own_funds = today.basic_own_funds.total
    return {
        "assets": own_funds + today.company.total("bel") + today.risk_margin,
        "risk_margin": today.risk_margin,
        "own_funds": own_funds,
        "eligible_own_funds": today.eligible_for_scr.total,
        "scr": today.scr,
        "mcr": today.minimum.mcr,
        **today.ratios,
    }


def _figures(today: Position) -> dict[str, Any]:
    risks, books, products, _ = today.allocation
    return {
        "allocation": {"risks": risks, "books": books, "products": products},
        "risk_margin": {line: today.margin_of(line) for line in LINES},
        "deferred_tax": today.deferred_tax,
        "tiers": today.eligible_for_scr._asdict(),
        "linear_mcr": today.minimum.linear,
    }


STEP = Step(
    "solvency",
    settings,
    ("standard_formula/*", stored.ALLOCATION, stored.BASIC_ALLOCATION, DRIVERS[0]),
    compute,
    optional=True,
    report=ReportPart(
        "ownfunds.tasks.report.sections.solvency", ("solvency/*", "standard_formula/*")
    ),
)
