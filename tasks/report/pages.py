"""HTML from the templates in this folder. Every value is escaped."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ownfunds.tasks.report.blocks import ReportSection
from ownfunds.tasks.report.tables import Cell, Column, Table
from ownfunds.tasks.report.units import amount, percent, written

_NARROW = 4  # columns


def page_of(
    sections: Sequence[ReportSection], *, title: str, heading: str, to_sign: bool = False
) -> bytes:
    """`title` is for the browser's tab, and `to_sign` adds lines for a signature."""
    return render("sections.html", sections=sections, title=title, heading=heading, to_sign=to_sign)


def render(template: str, **values: Any) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": amount, "percent": percent, "shown": _shown, "kind": _kind}
    environment.tests |= {"numeric": _is_numeric, "narrow": _is_narrow}
    return environment.get_template(template).render(**values).encode()


def _kind(block: object) -> str:
    return type(block).__name__


def _shown(cell: Cell) -> str:
    if cell.value is None:
        return ""
    return cell.value if isinstance(cell.value, str) else written(cell.value, cell.unit)


def _is_numeric(column: Column) -> bool:
    """A column that mixes units is aligned as numbers are."""
    return column.unit is None or column.unit.is_numeric


def _is_narrow(table: Table) -> bool:
    """A few numbers at the page's full width would stand too far from their labels."""
    return len(table.columns) <= _NARROW and all(map(_is_numeric, table.columns[1:]))
