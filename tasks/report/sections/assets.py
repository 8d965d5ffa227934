"""The holdings by class, rating and term, and how they match the liabilities."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ownfunds.core.assets.durations import mean_duration_and_spread
from ownfunds.core.assets.flows import yearly_amounts
from ownfunds.core.assets.kinds import DEBT, KINDS
from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.assets.ratings import RATINGS
from ownfunds.tasks.artefacts.assets import INSIDE, LIABILITIES, OUTSIDE, load_portfolio
from ownfunds.tasks.report.blocks import Block, Folded, Note, Paragraph, Plot, ReportSection
from ownfunds.tasks.report.charts import BLUE, ORANGE, amounts, chart
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, COUNT, NUMBER, RATIO, TEXT, amount
from ownfunds.tasks.report.view import RunView

_TERMS = {
    "Up to 1 year": 1,
    "1 to 5 years": 5,
    "5 to 10 years": 10,
    "10 to 20 years": 20,
    "Over 20 years": np.inf,
}
_YEARS = NUMBER.with_decimals(1)
_BASIS_POINT = 1e-4
_VISIBLE = 0.002  # of the tallest bar


def sections(run: RunView) -> Iterator[ReportSection]:
    if portfolio := load_portfolio(run.outputs, OUTSIDE, INSIDE):
        yield ReportSection("Assets", list(_blocks(run, portfolio)))


def _blocks(run: RunView, portfolio: Portfolio) -> Iterator[Block]:
    holdings = portfolio.holdings
    yield Paragraph(
        f"The holdings are worth {amount(portfolio.today)}, with accrued interest.",
        "Spreads are continuous rates over the basic curve.",
        "The tables by rating and by term hold only bonds and loans.",
        "Funds that list their holdings are looked through."
        if holdings["held_through"].any()
        else "",
    )
    whole = run.results.get("investments", run.results.get("assets", portfolio.today))
    if abs(rest := whole - portfolio.today) >= 0.5:
        yield Note(f"The balance sheet adds {amount(rest)} from the model, such as reinsurance.")
    yield _grouped("class", "Holdings by class", holdings, holdings["kind"], KINDS)
    if len(debt := holdings[holdings["kind"].isin(DEBT)]):
        yield _grouped("rating", "Bonds and loans by rating", debt, debt["rating"], RATINGS)
        terms = pd.cut(debt["term"], [0, *_TERMS.values()], labels=list(_TERMS))
        yield _grouped("term", "Bonds and loans by term", debt, terms, list(_TERMS))
    liabilities = run.outputs.document(LIABILITIES) if run.outputs.has(LIABILITIES) else None
    yield from _durations(run, portfolio, liabilities)
    yield from _cash_flows(run, portfolio, liabilities)


def _grouped(
    name: str, title: str, holdings: pd.DataFrame, keys: pd.Series, order: Sequence[str]
) -> Table:
    total = holdings["value"].sum()

    def figures(rows: pd.DataFrame) -> list[Any]:
        value = rows["value"].sum()
        means = mean_duration_and_spread(rows)
        of_debt = (means[0], means[1] / _BASIS_POINT) if means else (None, None)
        return [len(rows), value, value / total if total else None, *of_debt]

    rows = [
        Row([key[0].upper() + key[1:], *figures(holdings[keys == key])])
        for key in order
        if (keys == key).any()
    ]
    columns = [
        Column(name.capitalize(), TEXT),
        Column("Holdings", COUNT),
        Column("Market value", AMOUNT),
        Column("Share", RATIO.with_decimals(1)),
        Column("Duration of the debt (years)", _YEARS),
        Column("Its mean spread (bp)", NUMBER.with_decimals(0)),
    ]
    return Table(
        f"assets_by_{name}",
        title,
        columns,
        [*rows, Row(["Total", *figures(holdings)], role="total")],
    )


def _durations(
    run: RunView, portfolio: Portfolio, liabilities: dict[str, Any] | None
) -> Iterator[Block]:
    def row(label: str, value: float, risk: float) -> Row:
        return Row([label, value, risk / value if value > 0 else None, -risk * _BASIS_POINT])

    rows = [row("Holdings", portfolio.today, portfolio.holdings["rate_risk"].sum())]
    if liabilities and "bel" in run.results:
        rows.append(row("Best estimate liability", run.results["bel"], liabilities["rate_risk"]))
    columns = [
        Column("Side", TEXT),
        Column("Value", AMOUNT),
        Column("Duration (years)", _YEARS),
        Column("Change if rates rise by 1 bp", AMOUNT),
    ]
    yield Table("durations", "Durations", columns, rows)
    yield Note(
        "A duration is the relative fall in value under a parallel rise in continuous zero rates.",
        "For the holdings every curve rises, the real ones too.",
        "For the BEL the domestic nominal curve rises, and unit-linked funds keep their value."
        if liabilities
        else "The run has no duration or cash flows of the liabilities.",
    )


def _cash_flows(
    run: RunView, portfolio: Portfolio, liabilities: dict[str, Any] | None
) -> Iterator[Block]:
    sides = {"Holdings": yearly_amounts(portfolio.flows, portfolio.market)}
    if liabilities:
        sides["Liabilities"] = np.array(liabilities["flows"])
    table = pd.DataFrame({name: pd.Series(flows) for name, flows in sides.items()}).fillna(0.0)
    is_paid = (table.abs() >= 0.5).any(axis=1)
    if not is_paid.any():
        return
    table = table.loc[: is_paid[::-1].idxmax()].rename(lambda place: place + 1)
    is_visible = table.abs().max(axis=1) > _VISIBLE * table.abs().max(axis=None)
    yield Plot(_plot(run, table.loc[: is_visible[::-1].idxmax()]))
    yield Note(
        "The holdings' flows are those promised by debt, swaps and forwards, at forward rates.",
        "The liabilities' are outgo less income: the certain amounts whose value is the BEL."
        if liabilities
        else "",
    )
    columns = [Column("Year", COUNT), *(Column(name, AMOUNT) for name in table)]
    rows = [Row([year, *flows]) for year, *flows in table.itertuples()]
    yield Folded(Table("cash_flows_by_year", "Cash flows by year", columns, rows))


def _plot(run: RunView, table: pd.DataFrame) -> Markup:
    with chart("Cash flows of the holdings and the liabilities", 1) as figure:
        (panel,) = figure.panels
        for (name, flows), offset, colour in zip(
            table.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=False
        ):
            panel.bar(table.index + offset, flows, 0.4, color=colour, label=name)
        panel.set(title="Cash flows", xlabel="Year", ylabel=run.in_currency("Amount"))
        panel.locator_params("x", integer=True)
        panel.legend()
        amounts(panel.yaxis)
    return figure.svg
