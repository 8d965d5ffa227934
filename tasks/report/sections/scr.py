"""The solvency balance sheet, and the capital by risk."""

from collections.abc import Iterator, Mapping

from markupsafe import Markup

from ownfunds.configs.capital import SWISS
from ownfunds.core.risk.kinds import kind_of
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.report import value_plots
from ownfunds.tasks.report.blocks import Block, Note, Paragraph, Place, Plot, ReportSection
from ownfunds.tasks.report.tables import MIXED, Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, NUMBER, RATIO, TEXT, amount, count, percent, written
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    is_partial = "scr_modelled" in run.results
    if "own_funds" in run.results and not is_partial:
        blocks: list[Block] = [_balance_sheet(run), Paragraph(*_basis(run))]
        yield ReportSection("Solvency balance sheet", blocks, Place.FRONT)
    yield ReportSection("The internal model" if is_partial else "Capital", list(_capital(run)))


def _balance_sheet(run: RunView) -> Table:
    results = run.results
    rows = [
        Row(["Assets", results.get("assets", 0.0)], AMOUNT),
        Row(["Less the best estimate liability", -results["bel"]], AMOUNT),
        Row(["Less the risk margin", -results["risk_margin"]], AMOUNT),
        Row(["Own funds", results["own_funds"]], AMOUNT, role="total"),
        Row(["SCR", results["scr"]], AMOUNT),
    ]
    if "solvency_ratio" in results:
        ratio = results["solvency_ratio"]
        rows.append(Row(["Solvency ratio", ratio], RATIO.with_decimals(0), role="total"))
    columns = [Column("At market value", TEXT), Column(run.currency, MIXED)]
    return Table("balance_sheet", "Solvency balance sheet", columns, rows)


def _basis(run: RunView) -> Iterator[str]:
    if "unit_funds" in run.results:
        yield "Unit-linked funds are left out of both assets and liabilities, since they cancel."
    margin = run.figures["scr"]["risk_margin"]
    is_swiss = run.figures["scr"]["regime"] == SWISS
    if margin["risks"] and "without_va" in run.figures:
        yield "The risk margin and its capital are on the curve without the volatility adjustment."
    if margin["risks"]:
        yield (
            f"The risk margin is {percent(margin['rate'])} a year on the capital for "
            f"{', '.join(margin['risks'])}, which is {amount(margin['scr'])} today and runs off "
            "with the book."
        )
        if margin["taper"] < 1:
            sentence = Markup("Year t counts with the factor max({}<sup>t</sup>, {}).")
            yield sentence.format(margin["taper"], margin["floor"])
        elif is_swiss and not run.config["capital"]["risk_margin"]["rule"]:
            yield "The EU's rule of 2027 does not apply to the Swiss Solvency Test."
    else:
        yield "Every driver can be hedged, so the risk margin is zero."
    yield "Own funds are before tax, and the risk margin leaves out risks not modelled."


def _capital(run: RunView) -> Iterator[Block]:
    capital = run.figures["scr"]
    driver_units = {driver.name: kind_of(driver).unit for driver in load_drivers(run.outputs)}
    yield Paragraph(*_measures(capital))
    yield Plot(value_plots.capital(run))
    yield _by_risk(run, driver_units)
    for name, value in capital["critical_scenario"].items():
        if name not in capital["standalone"]:
            yield Note(
                f"The driver {name} follows the curve, so each curve risk includes it.",
                f"In the critical scenario it is {written(value, NUMBER)} ({driver_units[name]}).",
            )
    if capital["diversification"] < 0:
        yield Note(
            "The risks together cost more than their sum, because each deepens the others' effect."
        )


def _measures(capital: Figures) -> Iterator[str]:
    yield (
        f"A loss is a {capital['loss']} in {capital['target']}. Over {count(capital['draws'])} "
        f"real-world draws, at the level {100 * capital['level']:g}%, the value at risk is "
        f"{amount(capital['value_at_risk'])} and the expected shortfall is "
        f"{amount(capital['expected_shortfall'])}. The value at risk is the smallest loss that at "
        "least this share of the draws do not exceed."
    )
    if capital["interval"]:
        low, high = capital["interval"]
        yield (
            f"The noise in the proxy's fit puts the SCR between {amount(low)} and {amount(high)}, "
            f"with {percent(capital['confidence'], 0)} confidence."
        )
    yield f"The draws add a standard error of up to about {amount(capital['sampling_error'])}."
    yield (
        f"{percent(capital['outside'])} of all draws, and {percent(capital['tail_outside'], 1)} of "
        "those in the tail, lie outside the fitting range."
    )


def _by_risk(run: RunView, driver_units: Mapping[str, str]) -> Table:
    capital = run.figures["scr"]
    columns = [
        Column("Risk", TEXT),
        Column("Alone", AMOUNT),
        Column("Contribution", AMOUNT),
        Column("Value in the critical scenario", NUMBER),
        Column("Unit of that value", TEXT),
    ]
    rows = []
    for risk, alone in capital["standalone"].items():
        value = capital["critical_scenario"].get(risk)  # a default, for one, is no driver
        rows.append(
            Row([risk, alone, capital["contributions"][risk], value, driver_units.get(risk)])
        )
    rows.append(Row(["Diversification", -capital["diversification"], None, None, None]))
    if added := run.risks_not_modelled:
        label = "Risks not modelled, by the square-root formula"
        rows.append(Row([label, added, added, None, None]))
    total = "Modelled risks together" if "scr_modelled" in run.results else "SCR"
    rows.append(Row([total, capital["scr"], capital["scr"], None, None], role="total"))
    return Table("capital", "Capital by risk", columns, rows)
