"""Each step's sections of the report, in a module named after the step.

A step names the module, and the stored outputs that it opens:

    Step("tax", ..., report=ReportPart("ownfunds.tasks.report.sections.tax", ("tax/*",)))

The module defines `sections`. It may be the step's own, as `ReportPart(__name__)`, so that the
step is one file; an edit to the section then makes the step stale too, and not only the report.

    from ownfunds.tasks.report.blocks import Paragraph, ReportSection
    from ownfunds.tasks.report.tables import Column, Row, Table
    from ownfunds.tasks.report.units import AMOUNT, TEXT, percent
    from ownfunds.tasks.report.view import RunView

    def sections(run: RunView) -> Iterator[ReportSection]:
        tax = run.figures["tax"]
        columns = [Column("Book", TEXT), Column("Tax", AMOUNT)]
        rows = [Row([book, value]) for book, value in tax["by_book"].items()]
        yield ReportSection("Tax", [
            Paragraph(f"Profits are taxed at {percent(tax['rate'])}."),
            Table("tax", "Tax by book", columns, rows),
        ])

- `blocks` lists what a section can hold, and the places on the page where it can go. Within a
  place, sections follow the order of the steps.
- Each table also goes into `tables.json` and the workbook, so give it unrounded numbers and a name
  that no other table has.
- `sections` is called only if the step has outputs, and also when its gate failed. Any step that
  it does not depend on may then be missing from `run.figures`, `run.results` and `run.outputs`.
"""
