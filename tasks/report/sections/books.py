"""A company's books, side by side."""

from collections.abc import Iterator, Mapping

from ownfunds.tasks.report.blocks import Paragraph, Place, ReportSection
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, TEXT
from ownfunds.tasks.report.view import RunView

_AMOUNTS = {"bel": "BEL", "bel_std_error": "Standard error", "unit_funds": "Unit-linked funds"}


def sections(run: RunView) -> Iterator[ReportSection]:
    columns = [Column(label, TEXT) for label in ("Book", "Model", "Currency")]
    columns += [Column(label, AMOUNT) for label in _AMOUNTS.values()]
    rows = []
    for name, figures in run.figures["leakage"]["books"].items():
        book = run.books[name]
        words = name, book["model"], book["currency"] or run.currency
        rows.append(Row([*words, *(_shown(figures, key) for key in _AMOUNTS)]))
    totals = (_shown(run.results, key) for key in _AMOUNTS)
    rows.append(Row(["Company", None, None, *totals], role="total"))
    about = Paragraph(
        f"Amounts are in {run.currency}, at today's exchange rates.",
        "All books are valued on the same scenarios.",
        "The BEL is before reinsurance, and without the unit-linked funds.",
    )
    yield ReportSection("Books", [Table("books", "Books", columns, rows), about], Place.FRONT)


def _shown(figures: Mapping[str, float], key: str) -> float | None:
    """An error that is only rounding is none."""
    value = figures.get(key)
    return 0.0 if value and abs(value) <= 1e-12 * abs(figures["bel"]) else value
