"""The proxy against full valuations."""

from collections.abc import Iterator

from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.report import proxy_plots
from ownfunds.tasks.report.blocks import Block, Folded, Paragraph, Plot, ReportSection
from ownfunds.tasks.report.tables import Column, Table
from ownfunds.tasks.report.units import AMOUNT, COUNT, RATIO, TEXT, count, percent
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    yield ReportSection("Validation", list(_blocks(run)))


def _blocks(run: RunView) -> Iterator[Block]:
    figures = run.figures["validate"]
    sets = figures["sets"]
    if "own" in sets and "scenarios" in run.config:
        yield Paragraph(*_accuracy(sets["own"], run))
    if "stability" in figures and figures["stability"] is None:
        yield Paragraph(
            "The last approved proxy has other drivers or another target, so the two were not "
            "compared."
        )
    if sets:
        yield _sets(sets)
        yield Plot(proxy_plots.validation(run))
        yield Folded(_points(run))


def _accuracy(deviations: Figures, run: RunView) -> Iterator[str]:
    if run.is_deterministic:
        yield "Each of our own points was valued exactly, and the fit has seen none of them."
    else:
        scenarios = count(run.config["validation"]["scenarios"])
        yield (
            f"Each of our own points was valued on {scenarios} scenarios that the fit has not seen."
        )
    if share := deviations["mean_to_assets"]:
        yield f"The mean deviation is {percent(share, 3)} of the assets and unit-linked funds."
    if "capital_deviation" in deviations:
        deviation = deviations["capital_deviation"]
        errs = "overstates" if deviation >= 0 else "understates"
        yield f"Near the 1-in-200 loss the proxy {errs} the loss by {percent(abs(deviation))}."


def _sets(sets: Figures) -> Table:
    columns = {
        "set": Column("Set", TEXT),
        "target": Column("Target", TEXT),
        "points": Column("Points", COUNT),
        "mean_deviation": Column("Mean deviation", AMOUNT),
        "mean_to_base": Column("Of base", RATIO),
        "mean_to_stress": Column("Of largest stress", RATIO),
        "signed_deviation": Column("Signed", AMOUNT),
        "max_deviation": Column("Worst", AMOUNT),
    }
    records = [{"set": name, **deviations} for name, deviations in sets.items()]
    return Table.of_records("validation", "Deviations in each validation set", columns, records)


def _points(run: RunView) -> Table:
    columns = {
        "group": Column("Kind", TEXT),
        "stress": Column("Stress", TEXT),
        "actual": Column("Full valuation", AMOUNT),
        "std_error": Column("Its error", AMOUNT),
        "proxy": Column("Proxy", AMOUNT),
        "deviation": Column("Deviation", AMOUNT),
        "of_impact": Column("Of impact", RATIO.with_decimals(1)),
    }
    comparison = run.outputs.table(proxy_plots.COMPARISON)
    impact = comparison["impact"].abs()
    records = comparison.assign(
        stress=_stresses(run), of_impact=comparison["deviation"] / impact.where(impact > 0)
    ).to_dict("records")
    return Table.of_records("validation_points", "Every validation point", columns, records)


def _stresses(run: RunView) -> list[str]:
    """For each point, the drivers that are away from their base."""
    bases = {driver.name: driver.base for driver in load_drivers(run.outputs)}
    return [
        ", ".join(f"{name} {value:.3g}" for name, value in point.items() if value != bases[name])
        for point in run.outputs.table(proxy_plots.POINTS).to_dict("records")
    ]
