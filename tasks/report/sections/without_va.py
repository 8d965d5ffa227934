"""What the volatility adjustment does to the headline figures."""

from collections.abc import Iterator

from ownfunds.tasks.report.blocks import Paragraph, ReportSection
from ownfunds.tasks.report.summary import HEADLINES
from ownfunds.tasks.report.tables import MIXED, Column, Row, Table
from ownfunds.tasks.report.units import TEXT
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    results = run.results
    rows = []
    for name, (label, unit) in HEADLINES.items():
        if name in results and (without := results.get(f"{name}_without_va")) is not None:
            rows.append(Row([label, results[name], without, results[name] - without], unit))
    labels = ("With the adjustment", "Without it", "Its effect")
    columns = [Column(run.in_currency("Figure"), TEXT), *(Column(label, MIXED) for label in labels)]
    table = Table("without_va", "The volatility adjustment", columns, rows)
    yield ReportSection("The volatility adjustment", [table, Paragraph(*_basis(run))])


def _basis(run: RunView) -> Iterator[str]:
    yield "The figures without it are calculated on the basic curve, with the same random numbers."
    yield "The holdings and the risk margin never take the adjustment."
    if (ratio := run.figures["without_va"].get("sensitivity_ratio")) is not None:
        yield f"The run measures a credit spread sensitivity ratio of {ratio:.3f}."
