"""A company's balance sheet, its own funds, its two SCRs, and who bears the capital."""

from collections.abc import Iterator

from markupsafe import Markup

from ownfunds.core.capital.standard.aggregation import RISKS as SUB_MODULES
from ownfunds.core.capital.standard.company import LINES
from ownfunds.core.capital.standard.position import Position
from ownfunds.tasks.artefacts.position import load_companies, positions
from ownfunds.tasks.report import company_plots
from ownfunds.tasks.report.blocks import Block, Note, Paragraph, Place, Plot, ReportSection
from ownfunds.tasks.report.risk_labels import RISKS, part_label
from ownfunds.tasks.report.tables import MIXED, Column, Row, Table, Value
from ownfunds.tasks.report.units import AMOUNT, RATIO, TEXT, amount, percent
from ownfunds.tasks.report.view import RunView

_TIERS = ("Tier 1, unrestricted", "Tier 1, restricted", "Tier 2", "Tier 3")
_WHOLE = AMOUNT.with_decimals(0)
_STANDARD, _PARTIAL = "Standard formula", "Partial internal model"


def sections(run: RunView) -> Iterator[ReportSection]:
    today, _ = positions(*load_companies(run.outputs, "solvency"))
    standard, _ = positions(*load_companies(run.outputs, "standard_formula"))
    sheet: list[Block] = [
        _balance_sheet(run, today),
        _own_funds(today),
        Paragraph(_moved_down(today), _minimum(today)),
    ]
    yield ReportSection("Solvency balance sheet", sheet, Place.FRONT)
    yield ReportSection("The SCR", list(_capital(run, today, standard)), Place.FRONT)
    yield ReportSection("The risk margin", list(_risk_margin(run, today)))


def _balance_sheet(run: RunView, today: Position) -> Table:
    total, accounts = today.company.total, today.company.accounts
    assets = {
        "Investments and cash": total("investments"),
        "Unit-linked funds": total("unit_funds"),
        "Reinsurance recoverables": total("recoverables"),
        "Receivables": accounts.receivables + accounts.overdue_receivables,
        "Intangible assets": accounts.intangibles,
        "Deferred tax asset": today.tax_asset,
        "Other assets": accounts.other_assets,
    }
    liabilities = {
        "Best estimate liability": total("bel"),
        "Unit-linked liabilities": total("unit_funds"),
        "Risk margin": today.risk_margin,
        "Deferred tax liability": today.tax_liability,
        "Subordinated liabilities": accounts.subordinated,
        "Other liabilities": accounts.other_liabilities,
    }
    adjustments = {
        "Plus subordinated liabilities": accounts.subordinated,
        "Less foreseeable dividends": -accounts.foreseeable_dividends,
    }
    rows = []
    for items, label, value in (
        (assets, "Total assets", today.total_assets),
        (liabilities, "Total liabilities", today.total_liabilities),
        ({}, "Excess of assets over liabilities", today.excess_of_assets),
        (adjustments, "Basic own funds", today.basic_own_funds.total),
    ):
        rows += [Row([name, item]) for name, item in items.items() if item]
        rows.append(Row([label, value], role="total"))
    columns = [Column("At market value", TEXT), Column(run.currency, AMOUNT)]
    return Table("balance_sheet", "Solvency balance sheet", columns, rows)


def _own_funds(today: Position) -> Table:
    funds = today.available_own_funds, today.eligible_for_scr, today.eligible_for_mcr
    ratios = map(today.ratios.get, ("solvency_ratio", "mcr_ratio"))
    rows = [
        *(Row(values, AMOUNT) for values in zip(_TIERS, *funds, strict=True)),
        Row(["Total", *(tiers.total for tiers in funds)], AMOUNT, role="total"),
        Row(["Requirement", None, today.scr, today.minimum.mcr], AMOUNT),
        Row(["Ratio", None, *ratios], RATIO.with_decimals(0), role="total"),
    ]
    labels = ("Available", "Eligible for the SCR", "Eligible for the MCR")
    columns = [Column("Own funds", TEXT), *(Column(label, MIXED) for label in labels)]
    return Table("own_funds", "Own funds by tier", columns, rows)


def _moved_down(today: Position) -> str:
    excess = today.basic_own_funds.restricted - today.eligible_for_scr.restricted
    return (
        f"{amount(excess)} of restricted tier 1 is over its limit, and falls to tier 2."
        if excess
        else ""
    )


def _minimum(today: Position) -> str:
    minimum = today.minimum
    return (
        f"The linear MCR is {amount(minimum.linear)}. The SCR holds it between "
        f"{amount(minimum.floor)} and {amount(minimum.cap)}, and its absolute floor is "
        f"{amount(minimum.absolute_floor)}."
    )


def _capital(run: RunView, today: Position, standard: Position) -> Iterator[Block]:
    methods = {_STANDARD: standard}
    if "allocate" in run.figures:
        methods[_PARTIAL] = today
    net = {
        method: {risk: float(p.company.charges[risk].net.sum()) for risk in SUB_MODULES}
        for method, p in methods.items()
    }
    risks = [risk for risk in SUB_MODULES if any(charges[risk] for charges in net.values())]
    if risks:
        shown = {m: {RISKS[risk]: charges[risk] for risk in risks} for m, charges in net.items()}
        yield Plot(company_plots.charges(run, shown))
    if _PARTIAL in methods:
        yield _side_by_side(run, risks, standard, today)
        yield Note(
            "A modelled charge is the value at risk of that risk's drivers alone.",
            "It takes the standard charge's place in the standard matrices (Article 239).",
            f"That makes {amount(run.figures['solvency']['aggregated'])} of the modelled risks.",
            f"The model's own correlations make {amount(run.results['scr_modelled'])} of them.",
        )
    yield from _allocations(today)


def _side_by_side(run: RunView, risks: list[str], standard: Position, today: Position) -> Table:
    figures = run.figures["solvency"]
    both = standard, today
    rows = []
    for risk in risks:
        drivers = ", ".join(figures["drivers"].get(risk, ()))
        source = "Modelled" if risk in today.company.modelled else "Standard"
        source += f", with {drivers}" if drivers else ""
        source += "; covered only in part" if risk in figures["gaps"] else ""
        charges = (p.company.charges[risk].net.sum() for p in both)
        rows.append(Row([RISKS[risk], *charges, source]))
    totals: dict[str, list[Value]] = {
        "Net basic SCR, diversified": [p.requirement.net_basic for p in both],
        "Added back: losses absorbed beyond the discretionary benefits": [
            p.requirement.over_absorbed for p in both
        ],
        RISKS["operational"]: [p.requirement.operational for p in both],
        RISKS["tax_adjustment"]: [p.tax_adjustment for p in both],
        RISKS["add_on"]: [p.company.add_on for p in both],
    }
    rows += [
        Row([label, *values, None])
        for label, values in totals.items()
        if any(abs(float(value or 0)) > 1e-9 * today.scr for value in values)
    ]
    rows.append(Row(["SCR", standard.scr, today.scr, None], role="total"))
    columns = [Column("Net charge", TEXT), Column(_STANDARD, AMOUNT), Column(_PARTIAL, AMOUNT)]
    return Table("two_scrs", "The two SCRs", [*columns, Column("In the partial model", TEXT)], rows)


def _allocations(today: Position) -> Iterator[Block]:
    allocation = today.allocation
    books = [part_label(book) for book in allocation.books]
    rows = [
        Row([RISKS[risk], *by_book.values(), sum(by_book.values())])
        for risk, by_book in allocation.by_risk_and_book.items()
        if any(by_book.values())
    ]
    rows.append(Row(["SCR", *allocation.books.values(), today.scr], role="total"))
    columns = [
        Column("Share of the SCR, from gross charges", TEXT),
        *(Column(b, _WHOLE) for b in (*books, "Company")),
    ]
    yield Table("allocation", "The SCR by risk and book", columns, rows)
    rows = [Row([part_label(label), share]) for label, share in allocation.products.items()]
    rows.append(Row(["SCR", today.scr], role="total"))
    columns = [Column("Book and product", TEXT), Column("Share of the SCR", AMOUNT)]
    yield Table("allocation_by_product", "The SCR by product", columns, rows)
    yield Note(
        "A share is how fast the SCR grows with that part (Euler's rule), after diversification.",
        "It is negative where a part offsets the others' losses.",
    )


def _risk_margin(run: RunView, today: Position) -> Iterator[Block]:
    cost = today.company.cost_of_capital
    yield Paragraph(
        f"The risk margin is {percent(cost.rate)} a year on the capital of an insurer that takes "
        f"over the books, which is {amount(today.margin.capital[0])} today.",
        "It covers life risk, the default of reinsurers and debtors, and operational risk.",
        "Each risk of each product runs off at its own pace, on the basic curve.",
        Markup("Year t counts with the factor max({}<sup>t</sup>, {}).").format(
            cost.taper, cost.floor
        )
        if cost.taper < 1
        else "",
        "That factor rests on one source, the solvency2 package." if cost.taper < 1 else "",
    )
    rows = [Row([line.capitalize(), today.margin_of(line)]) for line in LINES]
    rows.append(Row(["Risk margin", today.risk_margin], role="total"))
    columns = [Column("Line of business", TEXT), Column(run.currency, AMOUNT)]
    yield Table("risk_margin", "The risk margin by line of business", columns, rows)
    if today.margin.capital.max() > 0:
        yield Plot(company_plots.margin_capital(run, today.margin.capital))
