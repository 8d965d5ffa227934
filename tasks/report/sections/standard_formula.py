"""The standard formula's charges, each stress behind them, and where its parameters come from."""

from collections.abc import Iterator

from ownfunds.core.capital.standard.aggregation import LIFE, MARKET
from ownfunds.core.capital.standard.company import Company
from ownfunds.core.capital.standard.life import LAPSES
from ownfunds.core.capital.standard.parameters import Parameter, Rules
from ownfunds.core.capital.standard.position import Position
from ownfunds.tasks.artefacts.position import load_companies, positions
from ownfunds.tasks.report.blocks import (
    Block,
    Bullets,
    Folded,
    Note,
    Paragraph,
    ReportSection,
    Subheading,
)
from ownfunds.tasks.report.risk_labels import RISKS, part_label
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, CODE, TEXT, percent
from ownfunds.tasks.report.view import RunView

_OF_WHICH = {
    "interest": ("interest_up", "interest_down"),
    "equity": ("equity.type-1", "equity.type-2"),
    "lapse": LAPSES,
}
_RULES = {"2016": "until 29 January 2027", "2027": "from 30 January 2027"}


def sections(run: RunView) -> Iterator[ReportSection]:
    today, _ = positions(*load_companies(run.outputs, "standard_formula"))
    yield ReportSection("The standard formula", list(_blocks(run, today)))


def _blocks(run: RunView, today: Position) -> Iterator[Block]:
    figures = run.figures["standard_formula"]
    yield Paragraph(
        f"These are the rules in force {_RULES[figures['rules']]}.",
        f"The symmetric adjustment is {percent(figures['symmetric_adjustment'])}.",
        "A gross charge keeps future discretionary benefits at their value, and a net one lets "
        "them respond.",
        "Of several stresses of one risk, that with the largest net charge counts.",
    )
    yield _charges(today)
    yield Folded(_stresses(run, today.company))
    yield Note(
        "Each stress is a full valuation on the base valuation's scenarios.",
        "Its standard error is that of independent scenarios, which quasi-random ones beat.",
        "A life stress strikes only the policies, or a fund's groups of members, that lose by it.",
    )
    for book in run.books:
        if not_taken := run.figures[f"stresses.{book}"]["not_taken"]:
            yield Paragraph(f"The model of {book} did not take: {'; '.join(not_taken)}.")
    yield from _sources(today.company.rules)


def _charges(today: Position) -> Table:
    company, requirement = today.company, today.requirement
    gross, net = requirement.gross, requirement.net

    def of_risks(risks: tuple[str, ...]) -> Iterator[Row]:
        for risk in risks:
            for name in (risk, *_OF_WHICH.get(risk, ())):
                charges = (float(amounts.sum()) for amounts in company.charges[name])
                yield Row([RISKS[name], *charges], role="item" if name == risk else "part")

    rows = [
        *of_risks(MARKET),
        Row(["Market risk, diversified", gross.market, net.market], role="total"),
        Row([RISKS["default"], gross.default, net.default], role="total"),
        *of_risks(LIFE),
        Row(["Life risk, diversified", gross.life, net.life], role="total"),
        Row([RISKS["intangibles"], requirement.intangibles, requirement.intangibles]),
        Row(["Basic SCR, diversified", requirement.basic, requirement.net_basic], role="total"),
        Row([RISKS["operational"], requirement.operational, None]),
        Row([RISKS["provisions_adjustment"], requirement.provisions_adjustment, None]),
        Row([RISKS["tax_adjustment"], today.tax_adjustment, None]),
        Row([RISKS["add_on"], company.add_on, None]),
        Row(["SCR by the standard formula", today.scr, None], role="total"),
    ]
    columns = [Column("Risk", TEXT), Column("Gross", AMOUNT), Column("Net", AMOUNT)]
    return Table("standard_formula", "The standard formula", columns, rows)


def _stresses(run: RunView, company: Company) -> Table:
    errors = run.figures["standard_formula"]["std_errors"]
    rows = []
    for name, change in company.changes.items():
        error = errors.get(name, {"gross": 0.0, "net": 0.0})
        totals = change.gross.sum(), error["gross"], change.net.sum(), error["net"]
        rows.append(Row([name, None, *totals], role="total"))
        rows += [
            Row([None, part_label(part.label), gross, None, net, None])
            for part, gross, net in zip(company.parts, change.gross, change.net, strict=True)
            if gross or net
        ]
    labels = ("Gross loss", "Its standard error", "Net loss", "Its standard error")
    columns = [Column("Stress", CODE), Column("Part", TEXT), *(Column(n, AMOUNT) for n in labels)]
    return Table("stresses", "Each stress by book and product, with its error", columns, rows)


def _sources(rules: Rules) -> Iterator[Block]:
    yield Subheading("Where the parameters come from")
    yield Paragraph(
        "These parameters rest on one source, or on none that was seen.",
        "Check those that matter to you against the regulation in force.",
    )
    yield Bullets(
        [f"{p.title} (Article {p.article}): {_checked(p)}." for p in rules.thinly_sourced]
    )
    columns = [Column(label, TEXT) for label in ("Parameter", "Article", "Checked in", "Value")]
    rows = [Row([p.title, p.article, _checked(p), str(p.value)]) for p in rules.parameters.values()]
    yield Folded(Table("parameters", "Every parameter, with its article", columns, rows))


def _checked(parameter: Parameter) -> str:
    return " and ".join(parameter.sources) or "no source"
