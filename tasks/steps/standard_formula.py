"""Step `standard_formula`: the books' stresses and the holdings give every charge, and the SCR."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.capital import Capital
from ownfunds.configs.schema import Config
from ownfunds.configs.standard_formula import BalanceSheet, StandardFormula
from ownfunds.core.capital.risk_margin import DISCOUNTED_YEARS, CostOfCapital
from ownfunds.core.capital.standard import aggregation, treatments
from ownfunds.core.capital.standard.adjustments import Volumes
from ownfunds.core.capital.standard.assembly import Assembly
from ownfunds.core.capital.standard.company import (
    OTHER_LIFE,
    UNIT_LINKED,
    WITH_PROFIT,
    Accounts,
    Company,
    Part,
)
from ownfunds.core.capital.standard.exposures import Reinsurer
from ownfunds.core.capital.standard.life import LAPSES
from ownfunds.core.capital.standard.position import Position
from ownfunds.expectations import standard_formula as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts import assets, position
from ownfunds.tasks.artefacts.company import POOLED, Books, with_curves
from ownfunds.tasks.artefacts.parts import Parts
from ownfunds.tasks.artefacts.stresses import MarketSettings, load_curves
from ownfunds.tasks.engine.branches import Branch
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step

# The summary's `standard_formula` has these charges, and then the modules.
_MARKET = ("interest_up", "interest_down", *aggregation.MARKET)
_LIFE = (*LAPSES, *aggregation.LIFE)


class _Margin(Section):
    rate: float
    taper: float
    floor: float
    run_off: tuple[float, ...] | None


class Settings(Section):
    company: Books
    markets: MarketSettings
    standard_formula: StandardFormula
    balance_sheet: BalanceSheet
    risk_margin: _Margin
    euro: float | None  # its domestic price, if the run has one
    years: int  # for which a book without a run-off is taken to last
    with_bond_funds: list[str]  # the books
    is_adjusted: bool
    has_basic_values: bool


def settings(config: Config) -> Settings | None:
    if not (section := config.standard_formula):
        return None
    markets = MarketSettings.of(config, section)
    euro = config.economies.get("EUR")
    return Settings(
        company=Books.of(config),
        markets=markets,
        standard_formula=section,
        balance_sheet=config.balance_sheet or BalanceSheet(),
        risk_margin=(config.capital or Capital()).risk_margin.under(markets.rules),
        euro=euro.spot if euro else None,
        years=config.scenarios.years,
        with_bond_funds=[name for name, book in config.company.items() if book.fund_bond_terms()],
        is_adjusted=config.is_adjusted,
        has_basic_values=config.is_adjusted and config.can_change_curves,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    parts = Parts(settings.company, settings.markets, context)
    company = _company(settings, parts)
    basic = None
    if settings.has_basic_values:
        basic = _company(settings, replace(parts, context=with_curves(context, "basic")))
    today, _ = position.positions(company, basic)
    charges = _charges(today)
    figures = {
        "rules": company.rules.name,
        "symmetric_adjustment": settings.markets.symmetric_adjustment,
        "charges": charges,
        "std_errors": parts.errors(),
    }
    of_life = [name for name in context.inputs if not name.startswith(("assets/", "calibrate/"))]
    of_holdings = [name for name in context.inputs if name.startswith("assets/")]
    return Outcome(
        {
            **position.documents(company, basic),
            "holdings.parquet": parts.holdings.reset_index(drop=True),
            "indices.json": {"moved": parts.moved_indices},
        },
        list(_warnings(settings, parts, company)),
        {"scr_standard": today.scr},
        figures,
        {**dict.fromkeys((*_LIFE, "life"), of_life), "concentration": of_holdings},
    )


def _company(settings: Settings, parts: Parts) -> Company:
    section, rules = settings.standard_formula, settings.markets.in_force
    reinsurers = {
        name: Reinsurer(r.rating, r.share, r.collateral, r.pledged)
        for name, r in section.reinsurers.items()
    }
    assembly = Assembly(
        parts=[_with_run_off(part, settings) for part in parts.parts],
        changes=parts.changes,
        holdings=parts.holdings,
        by_holding=parts.by_holding,
        reinsurers=reinsurers or {"the reinsurer": Reinsurer()},
        given={"disability": section.disability, "revision": section.revision},
        accounts=_accounts(settings.balance_sheet),
        rules=rules,
    )
    provisions = sum(part.bel for part in parts.parts if part.line in (WITH_PROFIT, OTHER_LIFE))
    floor = rules["mcr_floor"] * (settings.euro or 1.0)
    domestic = next(iter(load_curves(parts.context).values()))
    return Company(
        rules=rules,
        parts=assembly.parts,
        changes=assembly.changes,
        charges=assembly.charges(),
        rates_rise=assembly.rates_rise,
        lasting_default=assembly.lasting_default(),
        accounts=assembly.accounts,
        volumes=Volumes(
            (section.earned_premiums or 0.0) - section.unit_linked_premiums,
            (section.previous_earned_premiums or 0.0) - section.previous_unit_linked_premiums,
            provisions,
            section.unit_linked_expenses or 0.0,
        ),
        add_on=section.add_on,
        mcr_floor=floor if section.mcr_floor is None else section.mcr_floor,
        cost_of_capital=CostOfCapital(**settings.risk_margin.model_dump(exclude={"run_off"})),
        discounts=domestic.basic.discount(np.arange(DISCOUNTED_YEARS)),
    )


def _with_run_off(part: Part, settings: Settings) -> Part:
    """A model that tells none follows the user's, or else keeps its size to the horizon."""
    if not part.line or part.size_today("flows"):
        return part
    sizes = np.array(settings.risk_margin.run_off or [1.0] * settings.years)
    shares = sizes / sizes[0]
    size = abs(part.bel) + part.unit_funds or 1.0
    return replace(part, run_offs={"flows": size * shares, "provisions": part.bel * shares})


def _accounts(section: BalanceSheet) -> Accounts:
    accounts = Accounts(**section.model_dump(exclude={"tax"}))
    if not (tax := section.tax):
        return accounts
    return replace(
        accounts,
        tax_rate=tax.rate,
        deferred_tax=tax.deferred_liability,
        tax_equity=tax.equity,
        future_profits=tax.future_profits,
    )


def _charges(today: Position) -> dict[str, float]:
    """Gross."""
    charges = {name: float(charge.gross.sum()) for name, charge in today.company.charges.items()}
    requirement = today.requirement
    return {
        **{name: charges[name] for name in _MARKET},
        "market": requirement.gross.market,
        "default": requirement.gross.default,
        **{name: charges[name] for name in _LIFE},
        "life": requirement.gross.life,
        "intangibles": requirement.intangibles,
        "bscr": requirement.basic,
        "net_bscr": requirement.net_basic,
        "operational": requirement.operational,
        "provisions_adjustment": requirement.provisions_adjustment,
        "tax_adjustment": today.tax_adjustment,
        "scr": today.scr,
    }


def _warnings(settings: Settings, parts: Parts, company: Company) -> Iterator[Suite]:
    section = settings.standard_formula
    has_index = section.symmetric_adjustment is not None or section.equity_index
    is_reinsured = any(change.recoverables.any() for change in company.changes.values())
    is_linked = any(part.line == UNIT_LINKED for part in company.parts)
    for key, is_missing in {
        "symmetric_adjustment": not has_index and company.charges["equity"].gross.any(),
        "earned_premiums": section.earned_premiums is None,
        "unit_linked_expenses": is_linked and section.unit_linked_expenses is None,
        "unit_bond_rating": settings.with_bond_funds and section.unit_bond_rating is None,
        "reinsurers": is_reinsured and not section.reinsurers,
        "mcr_floor": settings.euro is None and section.mcr_floor is None,
    }.items():
        if is_missing:
            yield expect.missing(key)
    coming = sum(part.size_today("premiums") for part in company.parts)
    for key, is_implausible in {
        "earned_premiums": 0 < (section.earned_premiums or 0) < coming / 10,
        "unit_linked_premiums": section.unit_linked_premiums and not is_linked,
        "mcr_floor": 0 < company.mcr_floor < 1e5,
    }.items():
        if is_implausible:
            yield expect.implausible(key)
    if section.symmetric_adjustment not in (None, settings.markets.symmetric_adjustment):
        yield expect.outside_corridor(settings.markets.symmetric_adjustment)
    lasting = [p.book for p in parts.parts if p.line and not p.size_today("flows")]
    if lasting and settings.risk_margin.run_off is None:
        yield expect.no_run_off(lasting, settings.years)
    if settings.risk_margin.run_off and not lasting:
        yield expect.run_off_unused()
    if settings.is_adjusted and not settings.has_basic_values:
        yield expect.margin_with_adjustment()
    yield from expect.doubtful_holdings(parts.holdings, treatments.names_a_state)


def step_after(branches: Sequence[Branch]) -> Step[Settings]:
    of_book = (*POOLED, "stresses/*", "without_va/basic.*")
    reads = (name for branch in branches for name in branch.outer(of_book))
    return Step(
        "standard_formula",
        settings,
        (*reads, "calibrate/*rates.json", "calibrate/*liquid.json", *assets.READS),
        compute,
        optional=True,
        report=ReportPart(
            "ownfunds.tasks.report.sections.standard_formula", ("standard_formula/*",)
        ),
    )
