"""The alternative strategies' values, and leakage as a test and as a control variate."""

from collections.abc import Iterator

from markupsafe import Markup

from ownfunds.tasks.report import value_plots
from ownfunds.tasks.report.blocks import Paragraph, Plot, ReportSection
from ownfunds.tasks.report.tables import Column, Row, Table, Value
from ownfunds.tasks.report.units import AMOUNT, TEXT, amount, count
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    if run.figures["leakage"]["alternatives"]:
        yield ReportSection("Strategies side by side", [_strategies(run)])
    if "leakage" in run.results:
        yield ReportSection("Leakage", [Paragraph(*_leakage(run)), Plot(value_plots.leakage(run))])


def _strategies(run: RunView) -> Table:
    results = run.results
    scrs = run.figures["scr"]["alternatives"] if "scr" in run.figures else {}
    labels = ["BEL", "PVFP", "Gain in PVFP", "Time value of guarantees"]
    if scrs:
        labels.append("SCR")
    labels.append("Standard error of the gain")

    def values(name: str, amounts: dict[str, float | None]) -> list[Value]:
        return [name, *(amounts.get(label) for label in labels)]

    configured = {
        "BEL": results["bel"],
        "PVFP": results["pvfp"],
        "Time value of guarantees": results["tvog"],
        "SCR": results.get("scr"),
    }
    rows = [Row(values("As configured", configured), role="reference")]
    for name, strategy in run.figures["leakage"]["alternatives"].items():
        amounts = {
            "BEL": strategy["bel"]["value"],
            "PVFP": strategy["pvfp"]["value"],
            "Gain in PVFP": strategy["gain"]["value"],
            "Time value of guarantees": strategy["deterministic"] - strategy["pvfp"]["value"],
            "SCR": scrs.get(name),
            "Standard error of the gain": strategy["gain"]["std_error"],
        }
        rows.append(Row(values(name, amounts)))
    columns = [Column("Strategy", TEXT), *(Column(label, AMOUNT) for label in labels)]
    return Table("strategies", "Strategies side by side", columns, rows)


def _leakage(run: RunView) -> Iterator[str]:
    figures = run.figures["leakage"]
    control = figures["classical"]
    target = figures["target"].upper()
    assets = "unit-linked funds" if "unit_funds" in run.results else "assets"
    yield (
        f"Leakage is today's {assets} less the present value of all that is paid out or left. "
        f"Its true mean is zero, and here it is {amount(run.results['leakage'])}. "
        f"Its correlation with the {target} is {control['correlation']:.2f}, which gives the "
        f"coefficient {control['coefficient']:.3f}."
    )
    if figures["applied"]:
        yield (
            f"As a control variate it takes the {target}'s standard error from "
            f"{amount(figures['plain_error'])} to {amount(figures['adjusted_error'])}, a gain of "
            f"{figures['gain']:.2f}."
        )
        if scenarios := figures["equivalent_scenarios"]:
            yield f"Plain Monte Carlo would need {count(scenarios)} scenarios for that."
    else:
        yield Markup("<strong>It was not applied as a control variate.</strong>")
    if replications := figures["error_sets"]:
        yield (
            f"Standard errors come from the spread over {replications} replications, which are "
            "further, independent scenario sets."
        )
