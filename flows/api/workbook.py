"""The report's tables, for a reviewer to check in Excel."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.files import require_new, write_new
from ownfunds.tasks.audit.manifest import RATIOS, Manifest
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.report.first_release import tables_in_page
from ownfunds.tasks.report.tables import Cell
from ownfunds.tasks.report.tables_file import TABLES, read_tables
from ownfunds.tasks.report.units import AMOUNT, RATIO, TEXT
from ownfunds.tasks.report.workbook import report_workbook

_ROUNDED = (
    "This run is of the first release, which stored its tables only in the report. Their numbers "
    "are rounded as the report shows them; the sheet Results has full precision."
)


def workbook(run: str, out: File, *, workspace: Location = None) -> dict[str, Any]:
    """The run's results and each table of its report, at full precision."""
    require_new(Path(out), ".xlsx")
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    copies = manifest["copies"]
    warnings = []
    if TABLES in copies:
        tables = read_tables(json.loads(opened.store.read(copies[TABLES], TABLES)))
    elif "report.html" in copies:
        tables = tables_in_page(opened.store.read(copies["report.html"], "The report").decode())
        warnings.append(_ROUNDED)
    else:
        raise InputError(f"The run {manifest['run']} has no report. Choose one that has.")
    created = datetime.fromisoformat(manifest["started"])
    write_new(Path(out), report_workbook(_facts(manifest), tables, created))
    return {"run": manifest["run"], "out": str(out), "warnings": warnings}


def _facts(manifest: Manifest) -> dict[str, Cell]:
    facts = {"run": Cell(manifest["run"], TEXT)}
    for key in ("name", "valuation_date", "currency"):
        facts[key] = Cell(manifest["config"][key] or "", TEXT)
    for name, value in manifest["results"].items():
        facts[name] = Cell(value, RATIO if name in RATIOS else AMOUNT)
    for gate, reason in manifest["waivers"].items():
        facts[f"waived: {gate}"] = Cell(reason, TEXT)
    return facts
