"""The quarter-end schedule: its state, and one tick of it for the system's cron."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, Timeout

from ownfunds.configs.schema import Config
from ownfunds.core.errors import OwnfundsError
from ownfunds.flows.schedule.calendar import Calendar, Quarter
from ownfunds.flows.services.prefect_server import prefect_server
from ownfunds.flows.services.runs import execute
from ownfunds.tasks.audit.files import sha256
from ownfunds.tasks.audit.folders import size_of
from ownfunds.tasks.audit.locks import lock
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.listener import Listener
from ownfunds.tasks.engine.request import RunRequest
from ownfunds.tasks.formats.config_file import ConfigFile, load_config, load_model_config

TRIGGER = "schedule"


@dataclass(frozen=True)
class Job:
    """A configuration under schedule. The ledger alone says which quarters are done."""

    path: Path
    workspace: Workspace

    @property
    def config(self) -> Config:
        return load_model_config(self.path)

    def at(self, day: date) -> ConfigFile:
        return load_config(self.path, [f"valuation_date={day}"])

    def attempted(self) -> set[date]:
        """A run that failed counts, since it would fail again; one that was killed does not."""
        wanted = TRIGGER, self.config.name
        return {
            date.fromisoformat(run["valuation_date"])
            for run in self.workspace.runs().values()
            if (run["trigger"], run["name"]) == wanted and run["status"] in ("completed", "failed")
        }

    def owed(self, moment: datetime) -> list[Quarter]:
        config = self.config
        begun = [date.fromisoformat(entry["valuation_date"]) for entry in self.events("due")]
        return Calendar(config.schedule).owed(
            moment, config.valuation_date, self.attempted(), begun
        )

    def events(self, kind: str) -> list[dict[str, Any]]:
        name = self.config.name
        return [entry for entry in self.workspace.ledger.entries(kind) if entry["name"] == name]

    def note(self, kind: str, day: date) -> bool:
        """Record that a quarter is `due` or `late`. False if that was known."""
        if any(entry["valuation_date"] == day.isoformat() for entry in self.events(kind)):
            return False
        self.workspace.ledger.append(kind, name=self.config.name, valuation_date=day.isoformat())
        return True

    def missing(self, day: date) -> list[str]:
        return [str(path) for path, size in self.sizes(day).items() if not size]

    def sizes(self, day: date) -> dict[Path, int]:
        """The bytes that have arrived of each input, which may be a folder of Python."""
        return {path: size_of(path) for path in self.at(day).input_paths().values()}

    def run(self, day: date, listener: Listener) -> dict[str, Any]:
        file = self.at(day)
        request = RunRequest(file.config, file.content, file.read_inputs(), trigger=TRIGGER)
        return execute(request, self.workspace, listener)

    def sole_server(self) -> BaseFileLock:
        """A lock that keeps two schedulers from running one quarter twice."""
        return lock(
            self.workspace.root
            / "locks"
            / f"schedule-{sha256(self.config.name.encode())[:12]}.lock"
        )


def late_inputs(day: date, missing: list[str]) -> OwnfundsError:
    return OwnfundsError(
        f"The inputs for {day} did not arrive in time: {', '.join(missing)}. "
        "Supply them, or raise `schedule.wait_hours`."
    )


def run_if_due(job: Job, listener: Listener, moment: datetime) -> dict[str, Any]:
    """Run each owed quarter whose files are there. It never waits: the next tick looks again."""
    try:
        sole = job.sole_server().acquire(timeout=0)
    except Timeout:
        return {"runs": [], "warnings": ["Another process is serving this schedule."]}
    with sole:
        return {"runs": [_tick(job, quarter, listener, moment) for quarter in job.owed(moment)]}


def _tick(job: Job, quarter: Quarter, listener: Listener, moment: datetime) -> dict[str, Any]:
    day = quarter.valuation_date
    job.note("due", day)
    outcome: dict[str, Any] = {"valuation_date": day.isoformat()}
    if missing := job.missing(day):
        if moment < quarter.due + timedelta(hours=job.config.schedule.wait_hours):
            return outcome | {"status": "waiting", "missing": missing}
        error = late_inputs(day, missing)
        is_news = job.note("late", day)
    else:
        try:
            return job.run(day, listener)
        except OwnfundsError as failure:
            error = failure
            is_news = True
    if is_news and job.config.schedule.notify:
        with prefect_server(job.workspace.root) as server:
            from ownfunds.flows.schedule.notification import notify_failure
            from ownfunds.flows.services.prefect_session import session

            with session(server):
                error = notify_failure(job.config, day, error)
    return outcome | (error.run or {}) | {"status": "failed", "error": str(error)}
