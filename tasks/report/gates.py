"""The checks of a run, as notices, ticks and tables."""

from collections.abc import Iterator, Sequence

from markupsafe import Markup

from ownfunds.tasks.audit.manifest import blocks
from ownfunds.tasks.report.blocks import Notice, ReportSection, Ticks, Verdict
from ownfunds.tasks.report.tables import Cell, Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, CODE, NUMBER, RATIO, TEXT, VERDICT
from ownfunds.tasks.report.view import Check, RunView

_WAIVED = Markup("<strong>Waived: {name}.</strong> {title}: {failures[0]} Reason given: {waiver}")
_WARNING = Markup(
    "<strong>Warning: {name}.</strong> Expected: {title}. Found: {failures[0]} {remedy}"
)
_FAILED = (
    "Not for use: the run stopped at the gate {name}. Expected: {title}. "
    "Found: {failures[0]} {remedy}"
)


def section(run: RunView) -> ReportSection:
    gates = _gates(run)
    return ReportSection("Gates", [check_table("gates", "Gates", gates)] if gates else [])


def ticks(run: RunView) -> Ticks:
    return Ticks([(check["name"], _verdict(check)) for check in _gates(run)])


def notices(run: RunView) -> Iterator[Notice]:
    """Of every check that did not pass, the gravest first."""
    for check in blocking(run):
        yield Notice("failed", _FAILED.format(**check))
    for check in run.checks:
        if _verdict(check) == "waived":
            yield Notice("waived", _WAIVED.format(**check))
    for check in run.checks:
        if _verdict(check) == "warning":
            yield Notice("warning", _WARNING.format(**check))
    if all(check["passed"] for check in run.checks):
        yield Notice("passed", f"All {len(run.checks)} checks passed.")


def blocking(run: RunView) -> list[Check]:
    return [check for check in run.checks if blocks(check)]


def is_of_inputs(check: Check) -> bool:
    """These are many, so they stand with the input files and not among the gates."""
    return check["name"].startswith("inputs.")


def check_table(name: str, title: str, checks: Sequence[Check]) -> Table:
    columns = [
        Column("Name", CODE),
        Column("Check", TEXT),
        Column("Observed", TEXT),
        Column("Limit", TEXT),
        Column("Result", VERDICT),
    ]
    rows = [
        Row([check["name"], check["title"], _observed(check), check["limit"], _verdict(check)])
        for check in checks
    ]
    return Table(name, title, columns, rows)


def _observed(check: Check) -> Cell:
    """A number, to about as many places as the check shows; or words, such as "5 distinct in 5"."""
    text = check["observed"]
    if (value := check.get("value")) is None:
        return Cell(text, TEXT)
    if text.endswith("%"):
        return Cell(value, RATIO.with_decimals(len(text[:-1].partition(".")[2])))
    return Cell(value, AMOUNT if abs(value) >= 100 else NUMBER)


def _gates(run: RunView) -> list[Check]:
    return [check for check in run.checks if not is_of_inputs(check)]


def _verdict(check: Check) -> Verdict:
    if check["passed"]:
        return "passed"
    if check["waiver"]:
        return "waived"
    return "warning" if check["severity"] == "warning" else "failed"
