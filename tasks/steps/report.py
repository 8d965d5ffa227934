"""Step `report`: one HTML file that needs nothing else, and its tables as data."""

from collections.abc import Mapping, Sequence
from typing import Any

from ownfunds.configs.base import Section
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step

_PAGE = "ownfunds.tasks.report.run_page"


def step_after(steps: Sequence[Step[Any]]) -> Step[Section]:
    """The report on these steps, which are those of one kind of run, in their order."""
    parts = {step.name: step.report for step in steps if step.report}
    patterns = [pattern for part in parts.values() for pattern in part.reads]

    def compute(_settings: Section, context: Context) -> Outcome:
        return _report(parts, context)

    return Step(
        "report",
        lambda _config: Section(),
        tuple(dict.fromkeys(patterns)),
        compute,
        more_code=(_PAGE, *(part.module for part in parts.values())),
        reads_record=True,
    )


def _report(parts: Mapping[str, ReportPart], context: Context) -> Outcome:
    # Imported here, so that a run with nothing stale does not wait for matplotlib and Jinja.
    from ownfunds.tasks.report.run_page import report_page, report_sections, tables_by_heading
    from ownfunds.tasks.report.tables_file import TABLES, tables_document
    from ownfunds.tasks.report.view import RunView

    run = RunView.of(context)
    sections = report_sections(run, [part for step, part in parts.items() if step in run.figures])
    tables = tables_document(tables_by_heading(sections))
    return Outcome({"report.html": report_page(run, sections), TABLES: tables})
