import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ownfunds import flows
from ownfunds.configs.operations import Schedule
from ownfunds.flows.schedule.calendar import Calendar
from ownfunds.flows.schedule.job import Job, run_if_due
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.listener import Listener
from ownfunds.tasks.formats.config_file import load_config

from support import COMMAND, edit, eventually, prefect

pytestmark = pytest.mark.slow

MIDNIGHT = Calendar(Schedule(timezone="Europe/Zurich", at="00:00"))


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture
def scheduled(project):
    """Policies arrive in a file named by the valuation date. Call it to deliver one."""
    edit("config.yaml", "policies: policies.csv", "policies: policies-{valuation_date:%Y%m%d}.csv")
    edit(
        "config.yaml",
        "risk_drivers:",
        "schedule: {timezone: Europe/Zurich, at: '00:00'}\nrisk_drivers:",
    )
    return lambda day: shutil.copy("policies.csv", f"policies-{day:%Y%m%d}.csv")


@pytest.fixture
def inbox(tracked, project):
    """What a Prefect notification block sends to a webhook of the test's own."""
    from prefect.blocks.notifications import CustomWebhookNotificationBlock
    from prefect.settings import PREFECT_API_URL, temporary_settings

    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with (
        HTTPServer(("127.0.0.1", 0), Handler) as server,
        temporary_settings({PREFECT_API_URL: tracked}),
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url, body = (
            f"http://127.0.0.1:{server.server_port}",
            {"subject": "{{subject}}", "body": "{{body}}"},
        )
        CustomWebhookNotificationBlock(name="desk", url=url, json_data=body).save(
            "desk", overwrite=True
        )
        yield received
        server.shutdown()


def test_a_notification_that_fails_is_added_to_the_runs_error(inbox):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    from ownfunds.flows.schedule.notification import notify_failure

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        CustomWebhookNotificationBlock(name="down", url=url).save("down", overwrite=True)
        config = load_config(Path("config.yaml"), ["schedule.notify=custom-webhook/down"]).config
        error = notify_failure(config, date(2025, 12, 31), flows.OwnfundsError("A gate failed."))
    assert str(error).startswith("A gate failed.\nThe notification failed too")


def test_the_year_end_in_zurich_begins_on_30_december_in_utc():
    def due(text):
        return MIDNIGHT.quarter(MIDNIGHT.last_due(utc(text))).valuation_date

    assert (due("2025-12-30T22:59:59"), due("2025-12-30T23:00")) == (
        date(2025, 9, 30),
        date(2025, 12, 31),
    )
    assert MIDNIGHT.upcoming(utc("2026-01-01"), 1)[0].due == utc("2026-03-30T22:00")  # summer time


@given(st.integers(1, 50), st.integers(4 * 2020, 4 * 2040))
def test_the_lag_counts_working_days_as_numpy_does(lag, number):
    holidays = [date(year, 1, day) for year in range(2020, 2042) for day in (1, 2)]
    quarter = Calendar(Schedule(lag_working_days=lag, holidays=holidays)).quarter(number)
    assert quarter.due.date() == np.busday_offset(
        quarter.valuation_date, lag, "backward", holidays=holidays
    )
    assert (quarter.valuation_date + timedelta(1)).strftime("%m-%d") in (
        "01-01",
        "04-01",
        "07-01",
        "10-01",
    )


def test_which_quarters_are_owed():
    def owed(first=date(2020, 1, 1), done=(), begun=()):
        return [str(q.valuation_date) for q in MIDNIGHT.owed(utc("2026-07-15"), first, done, begun)]

    assert owed() == ["2026-06-30"]
    assert owed(done=[date(2025, 12, 31)]) == ["2026-03-31", "2026-06-30"]
    assert owed(done=[date(2026, 6, 30)], begun=[date(2026, 3, 31)]) == ["2026-03-31"]
    assert owed(first=date(2026, 9, 30)) == []


def test_next_lists_dates_and_files(scheduled, cli):
    runs = json.loads(cli("schedule", "config.yaml", "--next", "5", "--json")[1])["runs"]
    days = [run["valuation_date"] for run in runs]
    assert (len(days), {day[5:] for day in days}) == (5, {"03-31", "06-30", "09-30", "12-31"})
    assert runs[0]["inputs"]["book.policies"] == f"policies-{days[0].replace('-', '')}.csv"
    assert datetime.fromisoformat(runs[0]["starts"]) > datetime.now(UTC)


def test_if_due_waits_then_warns_once_then_runs_once(scheduled, inbox, project):
    edit("config.yaml", "at: '00:00'", "at: '00:00', notify: custom-webhook/desk")

    def tick(moment):
        job = Job(project / "config.yaml", Workspace.open(None))
        return [
            (run["valuation_date"], run["status"])
            for run in run_if_due(job, Listener(), utc(moment))["runs"]
        ]

    assert tick("2025-12-30T22:00") == []
    assert (tick("2025-12-31T08:00"), inbox) == ([("2025-12-31", "waiting")], [])
    assert tick("2026-01-02") == tick("2026-01-03") == [("2025-12-31", "failed")]
    assert [message["subject"] for message in inbox] == ["ownfunds: small at 2025-12-31 failed"]
    assert "policies-20251231.csv" in inbox[0]["body"]
    scheduled(date(2025, 12, 31))
    Path("policies-20260331.csv").write_text("no header")
    assert tick("2026-04-01") == [("2025-12-31", "completed"), ("2026-03-31", "failed")]
    assert "lacks the column" in inbox[1]["body"]
    assert tick("2026-04-02") == []


@pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals.")
def test_scheduled_runs_fire_on_a_real_server(scheduled, tracked):
    now = datetime.now(UTC)
    missed = MIDNIGHT.quarter(MIDNIGHT.last_due(now)).valuation_date
    year_end = next(
        q for q in MIDNIGHT.upcoming(now, 4) if q.valuation_date.month == 12
    ).valuation_date
    start = datetime(year_end.year, 12, 31, tzinfo=ZoneInfo("Europe/Zurich"))

    def flow_runs(**conditions):
        body = {"flows": {"name": {"any_": ["ownfunds quarter end"]}}, "flow_runs": conditions}
        return prefect(tracked, "flow_runs/filter", body)

    def fire(run):
        """What the UI's Retry button sends. It keeps the run's scheduled start."""
        state = {"type": "SCHEDULED", "name": "AwaitingRetry"}
        prefect(tracked, f"flow_runs/{run['id']}/set_state", {"state": state, "force": True})

    def ended(run):
        state = flow_runs(id={"any_": [run["id"]]})[0]["state"]
        return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state["name"]

    with subprocess.Popen(
        [*COMMAND, "schedule", "config.yaml"], stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            # The missed quarter is caught up, and waits for its policies.
            catch_up = eventually(lambda: flow_runs(state={"type": {"any_": ["RUNNING"]}}))[0]
            assert len(flows.runs()["runs"]) == 1
            scheduled(missed)
            assert eventually(lambda: ended(catch_up)) == "Completed"
            assert flows.show("latest")["valuation_date"] == str(missed)

            # The server's own scheduler has queued the year end, on 30 December in UTC.
            instant = {"after_": start.isoformat(), "before_": start.isoformat()}
            (queued,) = eventually(lambda: flow_runs(expected_start_time=instant))
            assert queued["auto_scheduled"]
            assert start.astimezone(UTC).day == 30
            scheduled(year_end)
            fire(queued)
            assert eventually(lambda: ended(queued)) == "Completed"
            run = flows.show("latest")
            assert (run["valuation_date"], run["trigger"], run["status"]) == (
                str(year_end),
                "schedule",
                "completed",
            )

            fire(catch_up)
            assert eventually(lambda: ended(catch_up)) == "Completed"
            retry = flows.show("latest")
            assert (retry["valuation_date"], {s["state"] for s in retry["steps"].values()}) == (
                str(missed),
                {"reused"},
            )
        finally:
            server.send_signal(signal.SIGINT)
            err = server.communicate(timeout=60)[1]
    assert (server.returncode, "Traceback" in err) == (0, False)
    assert Job(Path("config.yaml"), Workspace.open(None)).owed(now) == []
