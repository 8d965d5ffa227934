"""A run's report: the steps' sections, set among those that every report has."""

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from ownfunds.tasks.engine.step import ReportPart
from ownfunds.tasks.report import basis, gates, summary
from ownfunds.tasks.report.blocks import Place, ReportSection
from ownfunds.tasks.report.pages import page_of
from ownfunds.tasks.report.tables import Table
from ownfunds.tasks.report.tables_file import SUMMARY, TablesByHeading
from ownfunds.tasks.report.view import RunView


def report_sections(run: RunView, parts: Sequence[ReportPart]) -> list[ReportSection]:
    """In the order of the page. A company's books come one after the other."""
    advance = run.outputs.progress(len(parts))
    placed: dict[Place, list[ReportSection]] = {place: [] for place in Place}
    for part in _by_book(parts):
        view = run.of_book(part.book) if part.book else run
        for section in import_module(part.module).sections(view):
            placed[section.place].append(_of_book(section, part.book, list(run.books)))
        advance(1)
    return [
        summary.section(run),
        *placed[Place.FRONT],
        gates.section(run),
        *placed[Place.BODY],
        *placed[Place.APPENDIX],
        *basis.sections(run),
    ]


def _by_book(parts: Sequence[ReportPart]) -> list[ReportPart]:
    """A book's later parts move up to its first."""
    firsts = {part.book: place for place, part in reversed(list(enumerate(parts))) if part.book}
    return [part for _, part in sorted(enumerate(parts), key=lambda p: firsts.get(p[1].book, p[0]))]


def _of_book(section: ReportSection, book: str, books: Sequence[str]) -> ReportSection:
    """Its heading and its tables' names tell it from the other books'."""
    if not book:
        return section
    suffix = book if re.fullmatch("[a-z][a-z0-9_]*", book) else str(books.index(book) + 1)
    blocks = [
        replace(block, name=f"{block.name}_{suffix}") if isinstance(block, Table) else block
        for block in section.blocks
    ]
    return replace(section, heading=section.heading and f"{section.heading}: {book}", blocks=blocks)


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
