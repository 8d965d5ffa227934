"""The reporting templates, for whoever signs them and for a filing tool."""

from datetime import datetime
from pathlib import Path
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit import summary
from ownfunds.tasks.audit.files import require_new, write_new
from ownfunds.tasks.audit.manifest import DONE, Manifest, blocks, checks
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.report.tables import Cell
from ownfunds.tasks.report.units import TEXT
from ownfunds.tasks.report.workbook import tables_workbook
from ownfunds.tasks.templates.cells import CELLS, NOTES
from ownfunds.tasks.templates.sheets import LEGEND, long_csv, sheets

_STEP = "templates"


def templates(run: str, out: File, *, workspace: Location = None) -> dict[str, Any]:
    """The run's stored cells as a workbook, and as a long CSV file of the same name."""
    book, table = Path(out), _csv_beside(Path(out))
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    _require_templates(manifest)
    context = Context.of_run(opened.store, manifest)
    cells, about = context.table(f"{_STEP}/{CELLS}"), context.document(f"{_STEP}/{NOTES}")
    warnings = _warnings(manifest)
    facts = _facts(manifest, about["rules"], warnings)
    created = datetime.fromisoformat(manifest["started"])
    write_new(book, tables_workbook("About", facts, sheets(cells, about["templates"]), created))
    try:
        write_new(table, long_csv(cells))
    except BaseException:
        book.unlink()  # both files or neither
        raise
    return {
        "run": manifest["run"],
        "out": str(out),
        "csv": str(table),
        "templates": list(about["templates"]),
        "waivers": manifest["waivers"],
        "warnings": warnings,
    }


def _csv_beside(book: Path) -> Path:
    """Neither file may exist."""
    require_new(book, ".xlsx")
    require_new(book.with_suffix(".csv"))
    return book.with_suffix(".csv")


def _require_templates(manifest: Manifest) -> None:
    run = manifest["run"]
    if manifest["config"].get("standard_formula") is None:
        raise InputError(
            f"The run {run} has no standard formula, which the templates need. "
            "Add `standard_formula` to its configuration, and run it again."
        )
    if failed := [check["name"] for check in checks(manifest) if blocks(check)]:
        raise OwnfundsError(
            f"The run {run} has failed gates: {', '.join(failed)}. "
            "Mend their causes or waive them, and run it again."
        )
    if _STEP not in manifest["steps"] or manifest["steps"][_STEP]["state"] not in DONE:
        raise InputError(f"The run {run} ended before the step `{_STEP}`. Run it to the end.")


def _warnings(manifest: Manifest) -> list[str]:
    """The run's own, since they say what its figures had to assume."""
    warnings = summary.warnings(manifest)
    if "report.html" not in manifest["copies"]:
        warnings.append("The run did not reach its end, so any later gates were not checked.")
    return warnings


def _facts(manifest: Manifest, rules: str, warnings: list[str]) -> dict[str, Cell]:
    config = manifest["config"]
    waivers = {f"Waived: {gate}": reason for gate, reason in manifest["waivers"].items()}
    facts = {
        "Run": manifest["run"],
        "Name": manifest["name"],
        "Valuation date": config["valuation_date"],
        "Currency": config["currency"],
        "Rules": rules,
        **(waivers or {"Waived gates": "None"}),
        **LEGEND,
        **{f"Warning {number}": text for number, text in enumerate(warnings, start=1)},
    }
    return {name: Cell(text, TEXT) for name, text in facts.items()}
