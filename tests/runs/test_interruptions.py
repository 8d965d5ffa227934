"""The short version of scripts/crash_test.py."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ownfunds import flows
from ownfunds.tasks.steps import scr

from support import COMMAND, STEPS, flow_run, output_hashes, stored

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals.")
SLOW = "validation.scenarios=262144"  # time to be interrupted in


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["SIGKILL", "SIGINT", "SIGTERM"]
)  # by name: Windows has no SIGKILL
def test_a_signal_loses_nothing(project, first, executed, tracked, name):
    stored("workspace", first, "fit", "residuals.parquet").unlink()  # the broken run makes it
    command = [
        *COMMAND,
        "run",
        "config.yaml",
        "--set",
        SLOW,
        "--json",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if line.startswith("fit "))
        time.sleep(1)  # well into the next step
        process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=120)
    if name != "SIGKILL":
        assert (process.returncode, "Traceback" in err) == (130, False)
        assert "Interrupted" in json.loads(out)["error"]

    listed = flows.runs()
    assert listed["running"] == []
    assert listed["runs"][0]["status"] == ("crashed" if name == "SIGKILL" else "interrupted")
    assert output_hashes(flows.run("config.yaml")) == output_hashes(first)
    assert "fit" not in executed
    state, tasks = flow_run(tracked, listed["runs"][0]["run"])
    assert (state, "Running" in tasks.values()) == ("Crashed", False)
    assert flows.verify(first["run"])["verified"]


@pytest.mark.parametrize("writes_left", [2, 14])
@pytest.mark.slow
def test_a_full_disk_loses_nothing(project, first, cli, monkeypatch, writes_left):
    undisturbed = flows.verify("latest")["ledger_head"]
    for step in STEPS[1:]:  # so that the run has everything to write again
        for output in json.loads(Path(first["manifest"]).read_text())["steps"][step][
            "outputs"
        ].values():
            Path("workspace", output["path"]).unlink()
    budget, sync = iter(range(writes_left)), os.fsync

    def filling(descriptor):
        if next(budget, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        status, _, err = cli("run", "config.yaml")
    assert (status, "No space left" in err, "Traceback" in err) == (1, True, False)
    assert output_hashes(flows.run("config.yaml")) == output_hashes(first)
    assert flows.verify(first["run"])["verified"]
    assert flows.runs()["running"] == []
    assert undisturbed in Path("workspace/ledger.jsonl").read_text()
    assert not list(Path("workspace").rglob("*.partial"))


def test_an_interrupt_that_a_library_swallows_still_stops_the_step(project, monkeypatch):
    honest = scr.load_proxy

    class Swallowing:
        def __del__(self):
            raise KeyboardInterrupt

    def interrupted(context):
        Swallowing()
        return honest(context)

    monkeypatch.setattr(scr, "load_proxy", interrupted)
    with pytest.raises(KeyboardInterrupt):
        flows.rerun("latest", "scr")
    run = flows.show("latest")
    assert (run["status"], "scr" in run["results"]) == ("interrupted", False)
