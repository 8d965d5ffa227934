"""A company's modelled capital, by book and product."""

from collections.abc import Iterator

from ownfunds.tasks.report.blocks import Note, ReportSection
from ownfunds.tasks.report.risk_labels import part_label
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, TEXT
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    shares = run.figures["allocate"]["shares"]
    rows = [Row([part_label(label), share]) for label, share in shares.items()]
    if added := run.risks_not_modelled:
        rows.append(Row(["Risks not modelled, by the square-root formula", added]))
    rows.append(Row(["Total", sum(shares.values()) + added], role="total"))
    columns = [Column("Book and product", TEXT), Column("Share of the modelled capital", AMOUNT)]
    table = Table("modelled_allocation", "Modelled capital by book and product", columns, rows)
    about = Note("A share is that part's mean loss in the draws that set the modelled capital.")
    yield ReportSection(None, [table, about])
