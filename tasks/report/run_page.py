"""A run's report: the steps' sections, set among those that every report has."""

from collections.abc import Sequence
from importlib import import_module

from ownfunds.tasks.report import basis, gates, summary
from ownfunds.tasks.report.blocks import Place, ReportSection
from ownfunds.tasks.report.pages import page_of
from ownfunds.tasks.report.tables import Table
from ownfunds.tasks.report.tables_file import SUMMARY, TablesByHeading
from ownfunds.tasks.report.view import RunView


def report_sections(run: RunView, modules: Sequence[str]) -> list[ReportSection]:
    """In the order of the page. Each of `modules` defines `sections`."""
    advance = run.outputs.progress(len(modules))
    placed: dict[Place, list[ReportSection]] = {place: [] for place in Place}
    for module in modules:
        for section in import_module(module).sections(run):
            placed[section.place].append(section)
        advance(1)
    return [
        summary.section(run),
        *placed[Place.FRONT],
        gates.section(run),
        *placed[Place.BODY],
        *placed[Place.APPENDIX],
        *basis.sections(run),
    ]


def report_page(run: RunView, sections: Sequence[ReportSection]) -> bytes:
    name = run.config["name"]
    title = f"{name} {run.config['valuation_date'] or ''}"
    return page_of(sections, title=title, heading=name, to_sign=not gates.blocking(run))


def tables_by_heading(sections: Sequence[ReportSection]) -> TablesByHeading:
    tables: dict[str, list[Table]] = {}
    heading = SUMMARY
    for section in sections:
        heading = section.heading or heading
        for table in section.tables:
            tables.setdefault(heading, []).append(table)
    return tables
