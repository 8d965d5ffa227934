"""What reweighting costs in accuracy. It continues the section on the scenarios."""

from collections.abc import Iterator

from ownfunds.tasks.report.blocks import Paragraph, ReportSection
from ownfunds.tasks.report.units import count
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    figures = run.figures["rebase"]
    if "reweighted_points" in figures:
        weights = Paragraph(
            f"For the volatility of interest rates, each of {count(figures['reweighted_points'])} "
            "outer points has its own weights.",
            f"They leave at least {count(figures['effective_scenarios'])} effective scenarios.",
        )
        yield ReportSection(None, [weights])
