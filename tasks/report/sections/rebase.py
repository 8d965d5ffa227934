"""What stresses do to inflation, and what reweighting costs. It follows the scenarios."""

from collections.abc import Iterator

from ownfunds.tasks.report.blocks import Paragraph, ReportSection
from ownfunds.tasks.report.units import count
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    figures = run.figures["rebase"]
    if economies := ", ".join(figures.get("moved_inflation", ())):
        inflation = Paragraph(
            f"Stresses of interest rates keep real rates, so they move the scenarios' inflation "
            f"by as much ({economies})."
        )
        yield ReportSection(None, [inflation])
    if "reweighted_points" in figures:
        weights = Paragraph(
            f"For the volatility of interest rates, each of {count(figures['reweighted_points'])} "
            "outer points has its own weights.",
            f"They leave at least {count(figures['effective_scenarios'])} effective scenarios.",
        )
        yield ReportSection(None, [weights])
