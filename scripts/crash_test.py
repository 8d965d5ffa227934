"""Break a run in every step in turn, and check that the next one ends with the same bits.

Too slow for CI: about 10 minutes. Linux only.

    python scripts/crash_test.py [SIGKILL] [SIGINT] [SIGTERM] [disk]
"""

import json
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import psutil

from ownfunds import flows

# The real command line, which also says when the step named by its last argument begins.
ANNOUNCE = """
import sys
from ownfunds.flows.cli import app, progress
target = sys.argv.pop()
progress.Progress.started = lambda self, step: step == target and print("now", flush=True)
app.main()
"""


def hashes(run: dict[str, Any]) -> dict[str, Any]:
    steps = json.loads(Path(run["manifest"]).read_text())["steps"]
    return {name: step.get("outputs") for name, step in steps.items()}


def command(workspace: Path, *more: str) -> list[str]:
    return [sys.executable, "-P", "-c", ANNOUNCE, "run", "--workspace", str(workspace), *more]


def whole_run(workspace: Path, *more: str) -> dict[str, Any]:
    output = subprocess.check_output(
        command(workspace, "--json", *more, ""), stderr=subprocess.DEVNULL
    )
    return json.loads(output)


def break_run(workspace: Path, step: str, fault: str) -> str:
    """Returns what the broken run wrote to standard error."""
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(workspace, step), **pipes) as process:
        process.stdout.readline()
        if fault == "disk":  # from here on, no file of the run can grow past a few bytes
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (64, 64))
        else:
            process.send_signal(getattr(signal, fault))
        return process.communicate(timeout=300)[1]


def still_running(workspace: Path) -> int:
    queries = {
        "prefect/prefect.db": "SELECT count(*) FROM (SELECT state_type FROM flow_run "
        "UNION ALL SELECT state_type FROM task_run) WHERE state_type = 'RUNNING'",
        "mlflow/mlflow.db": "SELECT count(*) FROM runs WHERE status = 'RUNNING'",
    }
    count = len(flows.runs(workspace=workspace)["running"])
    for name, query in queries.items():
        with closing(sqlite3.connect(workspace / name)) as database:
            count += database.execute(query).fetchone()[0]
    lines = (" ".join(p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"]))
    return count + sum(str(workspace) in line for line in lines)


def trial(workspace: Path, fault: str, expected: dict[str, Any]) -> bool:
    """Each run finishes the step that the last was broken in, and is broken in the next."""
    checks = {}
    steps = list(expected)
    for place, step in enumerate(steps):
        errors = break_run(workspace, step, fault)
        broken = flows.show("latest", workspace=workspace)
        done = {name: outputs for name, outputs in hashes(broken).items() if outputs}
        checks[f"broken in {step}, with no traceback and the same bits before it"] = (
            broken["status"] != "completed"
            and "Traceback" not in errors
            and done == {name: expected[name] for name in steps[:place]}
        )
    checks["the next run ends with the same bits"] = hashes(whole_run(workspace)) == expected
    runs = [run["run"] for run in flows.runs(workspace=workspace)["runs"]]
    checks["every run verifies"] = all(
        flows.verify(r, workspace=workspace)["verified"] for r in runs
    )
    checks["nothing is left running"] = still_running(workspace) == 0
    for name, holds in checks.items():
        print(f"{fault:<8} {'ok    ' if holds else 'FAILED'} {name}", flush=True)
    return all(checks.values())


def main(faults: list[str]) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        expected = hashes(whole_run(Path(scratch, "undisturbed")))
        start = Path(scratch, "start")
        # An earlier run, which shares no step with the broken ones.
        whole_run(start, "--set", "economies.EUR.curve.compounding=continuous")
        passed = [trial(shutil.copytree(start, Path(scratch, f)), f, expected) for f in faults]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["SIGKILL", "SIGINT", "SIGTERM", "disk"]))
