"""The planning period, and capital as a tail expectation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from ownfunds.tasks.report import orsa_plots
from ownfunds.tasks.report.blocks import Block, Paragraph, Place, Plot, ReportSection, Subheading
from ownfunds.tasks.report.tables import MIXED, Cell, Column, Row, Table, Value
from ownfunds.tasks.report.units import AMOUNT, COUNT, RATIO, TEXT, Unit, count, percent
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    figures = run.figures["orsa"]
    if "years" in figures:
        yield ReportSection("The planning period", list(_planning(run)), Place.FRONT)
    if "cte" in figures:
        yield ReportSection("Tail-expectation capital", list(_tail_expectation(run)), Place.FRONT)


def _planning(run: RunView) -> Iterator[Block]:
    settings = run.config["orsa"]
    years = run.figures["orsa"]["years"]
    yield Paragraph(*_method(settings, run.results["chance_below_100"]))
    yield Plot(orsa_plots.planning(run))
    columns = [Column("Year", TEXT), *(Column(year, MIXED) for year in years)]
    rows = list(_by_year(settings, list(years.values())))
    yield Table("planning_period", "The planning period", columns, rows)
    yield Subheading("State variables")
    yield Paragraph(
        "Each cell gives the number of the proxy's terms that use the variable.",
        "A redundant one is constant, or follows from those above it.",
    )
    yield _state_variables(years)


def _method(settings: Mapping[str, Any], chance_below_100: float) -> Iterator[str]:
    new_business = ", with the planned new business" if settings["new_business"] else ""
    yield (
        f"The book is rolled forward along {count(settings['paths'])} real-world "
        f"paths{new_business}. Profits are kept, and earn the cash rate."
    )
    yield Markup(
        "The chance that the solvency ratio is below 100% at some year's end is "
        "<strong>{}</strong>."
    ).format(percent(chance_below_100, 1))
    if settings["method"] == "stresses":
        yield (
            "Later SCRs are by stresses and the correlation matrix, so the step from today's is "
            "partly one of method."
        )
    else:
        yield "Later SCRs are simulated through each year's proxy."
    yield "The bands hold 50%, 90% and 99% of the paths."


def _by_year(settings: Mapping[str, Any], years: Sequence[Figures]) -> Iterator[Row]:
    def row(label: str, unit: Unit, *keys: str) -> Row:
        values: Sequence[Any] = years
        for key in keys:
            values = [value[key] for value in values]
        return Row([label, *values], unit)

    solvency = RATIO.with_decimals(0)
    yield row("Solvency ratio, median", solvency, "quantiles", "solvency_ratio", "0.5")
    yield row("Solvency ratio, 1 in 20", solvency, "quantiles", "solvency_ratio", "0.05")
    for path in settings["named_paths"]:
        yield row(f"Solvency ratio, {path}", solvency, "named", path, "solvency_ratio")
    yield row("Chance of a ratio below 100%", RATIO.with_decimals(1), "below")
    yield row("Own funds, median", AMOUNT, "quantiles", "own_funds", "0.5")
    yield row("Loss from market moves by then, at the SCR's level", AMOUNT, "loss")
    if paths := settings["nested_paths"]:
        yield row(f"The same on {paths} paths, by proxy", AMOUNT, "loss_on_those_paths")
        yield row("And by nested simulation", AMOUNT, "loss_nested")
    yield row("Proxy's mean deviation, over the values' spread", RATIO, "mean_deviation")


def _state_variables(years: Mapping[str, Figures]) -> Table:
    states = [year["states"] for year in years.values()]
    names = dict.fromkeys(name for of_year in states for name in of_year)
    columns = [Column("Year", TEXT), *(Column(year, COUNT) for year in years)]
    rows = [Row([name, *(_terms(of_year.get(name)) for of_year in states)]) for name in names]
    return Table("state_variables", "Terms that use each state variable", columns, rows)


def _terms(state: Figures | None) -> Value | Cell:
    if state is None:
        return None
    return state["terms"] if state["used"] else Cell("redundant", TEXT)


def _tail_expectation(run: RunView) -> Iterator[Block]:
    yield Paragraph(
        "This capital is the mean of the worst greatest present values of accumulated losses, "
        "under real-world scenarios.",
        f"From {run.config['orsa']['cte']['inner']} paths that mean is too low, so the proxy is "
        "fitted with the bias taken off.",
    )
    columns = {
        "measure": Column("Measure", TEXT),
        "value": Column("Brute force", AMOUNT),
        "proxy": Column("Proxy", AMOUNT),
        "deviation": Column("Proxy's mean deviation", RATIO),
        "worst_deviation": Column("Worst, of its own value", RATIO),
        "bias": Column("Small-sample bias", RATIO),
        "uncorrected_deviation": Column("Deviation if uncorrected", RATIO),
    }
    levels = run.figures["orsa"]["cte"]
    records = [{"measure": name.upper(), **figures} for name, figures in levels.items()]
    yield Table.of_records("tail_expectation", "Tail-expectation capital", columns, records)
