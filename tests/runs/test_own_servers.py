"""Runs that start the workspace's own servers, as a user's do."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import pytest

from ownfunds import flows

from support import (
    COMMAND,
    SMALL,
    STEPS,
    eventually,
    flow_run,
    further_warnings,
    own_server_env,
    processes_in,
)

pytestmark = pytest.mark.slow

# Loaded by every Python process of the run: it notes and stops any attempt to leave the machine.
WATCH = """
import sys
def watch(event, arguments):
    host = None
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0].decode() if isinstance(arguments[0], bytes) else arguments[0]
    if host:
        with open({log!r}, "a") as log:
            log.write(host + "\\n")
        if host not in ("127.0.0.1", "localhost"):
            raise OSError("stopped by the test")
sys.addaudithook(watch)
"""


def started(*arguments, env):
    return subprocess.Popen(
        [*COMMAND, *arguments, "--json"], stdout=subprocess.PIPE, env=env, text=True
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals.")
def test_two_runs_at_once_then_the_uis_and_nothing_left_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".")
    Path("config.yaml").write_text(SMALL)
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(WATCH.format(log=str(tmp_path / "hosts.txt")))
    env, workspace = (
        own_server_env() | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *sys.path[1:]])},
        tmp_path / "ownfunds-workspace",
    )

    both = [started("run", "config.yaml", "--set", f"seed={seed}", env=env) for seed in (1, 2)]
    runs = [json.loads(process.communicate(timeout=400)[0]) for process in both]
    assert [
        (p.returncode, further_warnings(run["warnings"])) for p, run in zip(both, runs, strict=True)
    ] == [(0, [])] * 2
    assert processes_in(workspace) == []
    assert all(flows.verify(run["run"])["verified"] for run in runs)

    workspace = Path(shutil.move(workspace, tmp_path / "moved"))
    with started("ui", "--workspace", "moved", env=env) as ui:
        try:
            urls = json.loads("".join(next(ui.stdout) for _ in range(6)))
            for run in runs:
                shown = flow_run(f"{urls['prefect']}/api", run["run"])
                assert (shown[0], set(shown[1])) == ("Completed", set(STEPS))
                assert set(shown[1].values()) <= {"Completed", "Reused"}
            models = httpx.get(
                f"{urls['mlflow']}/api/2.0/mlflow/model-versions/search", timeout=60
            ).json()
            assert len(models["model_versions"]) == 2
            page = r"/#/experiments/\d+/runs\?workflowType=machine_learning"
            assert re.fullmatch(urls["mlflow"] + page, urls["mlflow_runs"])
            servers = psutil.Process(ui.pid).children(recursive=True)
            sockets = [
                c for process in servers for c in process.net_connections() if c.status == "LISTEN"
            ]
            assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
        finally:
            ui.kill()
    eventually(lambda: not any(p.is_running() and p.status() != "zombie" for p in servers), 30)
    assert set(Path("hosts.txt").read_text().split()) == {"127.0.0.1"}
