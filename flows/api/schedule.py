"""When the quarter-end schedule will run."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.flows.schedule.calendar import Calendar
from ownfunds.tasks.audit.workspace import File
from ownfunds.tasks.formats.config_file import load_model_config


def next_runs(config: File, count: int = 4) -> dict[str, Any]:
    """The next scheduled runs: each one's valuation date, start and input files."""
    if not 1 <= count <= 400:
        raise InputError(f"--next {count} must be from 1 to 400.")
    settings = load_model_config(Path(config))
    warnings = []
    early, late = (_files_at(settings, day) for day in (date(2000, 3, 31), date(2001, 6, 30)))
    for key in (f"{place}.policies" for place in settings.book_keys.values()):
        if key in early and early[key] == late[key]:
            warnings.append(f"{key} has no {{valuation_date}}: each quarter reads one file.")
    runs = [
        {
            "valuation_date": quarter.valuation_date.isoformat(),
            "starts": quarter.due.isoformat(),
            "inputs": _files_at(settings, quarter.valuation_date),
        }
        for quarter in Calendar(settings.schedule).upcoming(datetime.now(UTC), count)
    ]
    return {"warnings": warnings, "timezone": settings.schedule.timezone, "runs": runs}


def _files_at(config: Config, day: date) -> dict[str, str]:
    return config.model_copy(update={"valuation_date": day}).files()
