import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from ownfunds import flows
from ownfunds.configs.operations import Execution
from ownfunds.core.models.annuity import sweep
from ownfunds.flows.services import cluster
from ownfunds.flows.steps import STEPS

from support import output_hashes
from unserved import Steps

NESTED = "nested={outer: 4096, inner: 64, sets: 4}"


def test_threads_dask_a_killed_worker_and_a_killed_run_give_the_same_bits(project, monkeypatch):
    monkeypatch.setattr("ownfunds.core.models.annuity.model.AnnuityBook.job_paths", 1 << 13)
    steps = Steps("config.yaml", NESTED, skip=["validate"])
    expected = steps.until("nested")

    run = flows.run("config.yaml", overrides=[NESTED, "execution={engine: dask, workers: 1}"])
    assert (
        output_hashes(run)["nested", "losses.parquet"]
        == expected["nested"]["outputs"]["losses.parquet"]["sha256"]
    )
    assert run["results"]["scr_nested"] == pytest.approx(run["results"]["scr"], rel=0.05)
    assert "Replicating portfolio" in Path(run["report"]).read_text()

    with cluster.Cluster(Execution(engine="dask"), 2) as steps.runner.engine:
        assert (
            steps.runner.compute(STEPS["project"], lambda _: [])["outputs"]
            == expected["project"]["outputs"]
        )
        victims = [min(steps.runner.engine.client().run(os.getpid).values())]
        record = steps.runner.compute(
            STEPS["nested"],
            lambda _: [],
            lambda share: share > 0.2 and victims and os.kill(victims.pop(), signal.SIGKILL),
        )
    assert not victims and record["outputs"] == expected["nested"]["outputs"]


KILLED = f"""
import os, signal, sys, pathlib, unserved
from ownfunds.flows.steps import STEPS
from ownfunds.tasks.audit import checkpoints
checkpoints.SAVE_SECONDS, unserved._SCRATCH.name = 0, "scratch"
steps = unserved.Steps("config.yaml", "{NESTED}", skip=["validate"])
steps.until("scr")
steps.runner.compute(STEPS["nested"], lambda _: [], lambda share: share > 0.5 and os.kill(os.getpid(), signal.SIGKILL))
"""  # noqa: E501


@pytest.mark.slow
def test_a_killed_step_resumes_from_its_finished_chunks(project, monkeypatch):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert (
        subprocess.run([sys.executable, "-c", KILLED], env=environment).returncode
        == -signal.SIGKILL
    )
    monkeypatch.setattr("unserved._SCRATCH.name", "scratch")
    calls, call = [], sweep.Sweep.__call__
    monkeypatch.setattr(
        sweep.Sweep,
        "__call__",
        lambda self, shocks: calls.append(shocks.paths) or call(self, shocks),
    )
    steps = Steps("config.yaml", NESTED, skip=["validate"])
    min(Path("scratch/chunks").glob("*/*.npz")).write_bytes(b"damaged")
    resumed, fewer = steps.until("nested")["nested"], sum(calls)
    assert resumed["outputs"] == steps.runner.compute(STEPS["nested"], lambda _: [])["outputs"]
    assert fewer < sum(calls) - fewer - 1500
    assert list(Path("scratch/chunks").iterdir()) == []


def test_an_unreachable_scheduler_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        execution = Execution(engine="dask", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
        with (
            cluster.Cluster(execution, 1) as engine,
            pytest.raises(flows.OwnfundsError, match="No Dask scheduler .* at tcp://127"),
        ):
            engine.client()


def test_a_poor_proxy_fails_the_nested_gate_in_every_mode(project):
    for mode in ("adaptive", "quantile"):
        given = "proxy.max_degree=1", NESTED, f"nested.mode={mode}", "nested.challengers=false"
        assert "nested.gap" in Steps(
            "config.yaml", *given, gates=True, skip=["validate"]
        ).failed_gates("nested")


def test_a_wrong_kernel_stops_the_step_before_it_is_relied_on(project, monkeypatch):
    call = sweep.Sweep.__call__
    monkeypatch.setattr(sweep.Sweep, "__call__", lambda self, shocks: call(self, shocks) * 1.001)
    steps = Steps("config.yaml", NESTED, gates=True, skip=["validate"])
    assert steps.failed_gates("nested") == ["nested.kernel"]
    assert "scr_nested" not in steps.results("nested")
