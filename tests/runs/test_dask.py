"""Engines, and steps that are interrupted."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

from ownfunds import flows
from ownfunds.configs.operations import Execution
from ownfunds.core.valuation.executor import Threads
from ownfunds.core.valuation.products import sweep
from ownfunds.flows.services import cluster, dask_worker
from ownfunds.tasks.engine import checkpoints

from own_models import python_book
from support import NESTED, manifest_of
from unserved import Steps


def bits(record):
    """The figures hold the errors, the tail and the challengers."""
    return record["outputs"], record["results"], record["figures"]


def test_threads_dask_a_killed_worker_and_a_killed_run_give_the_same_bits(project, monkeypatch):
    monkeypatch.setattr(
        "ownfunds.core.valuation.products.book.ProductBook.job_paths", lambda _: 1 << 13
    )
    steps = Steps("config.yaml", NESTED, skip=["validate"])
    expected = steps.until("nested")

    run = flows.run("config.yaml", overrides=[NESTED, "execution={engine: dask, workers: 1}"])
    assert bits(manifest_of(run)["steps"]["nested"]) == bits(expected["nested"])
    assert run["results"]["scr_nested"] == pytest.approx(run["results"]["scr"], rel=0.05)
    assert "Replicating portfolio" in Path(run["report"]).read_text()

    with cluster.Cluster(Execution(engine="dask"), 2) as steps.runner.executor:
        assert steps.again("project")["outputs"] == expected["project"]["outputs"]
        victims = [min(steps.runner.executor.client().run(os.getpid).values())]
        record = steps.again(
            "nested",
            lambda share: share > 0.2 and victims and psutil.Process(victims.pop()).kill(),
        )
    assert not victims and bits(record) == bits(expected["nested"])


KILLED = f"""
import psutil, unserved
from ownfunds.tasks.engine import checkpoints
checkpoints.SAVE_SECONDS, unserved._SCRATCH.name = 0, "scratch"
steps = unserved.Steps("config.yaml", "{NESTED}", skip=["validate"])
steps.until("scr")
steps.again("nested", lambda share: share > 0.5 and psutil.Process().kill())
"""


def test_a_killed_step_resumes_from_its_finished_chunks(project, monkeypatch):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    killed = subprocess.run([sys.executable, "-c", KILLED], env=environment)
    assert abs(killed.returncode) == getattr(signal, "SIGKILL", signal.SIGTERM)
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
    assert bits(resumed) == bits(steps.again("nested"))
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


@pytest.fixture(scope="module")
def scheduler():
    """As a user would start it: the scheduler and its worker are commands of their own."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-P", "-m", "dask"]
    quiet = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    commands = ["scheduler", f"--port={port}"], ["worker", address, "--nthreads=1", "--no-nanny"]
    processes = [subprocess.Popen([*dask, *c, *quiet], stderr=subprocess.DEVNULL) for c in commands]
    yield Execution(engine="dask", scheduler=address), processes[1]
    for process in processes:
        process.kill()
        process.wait()


def test_a_python_model_on_a_given_scheduler_gets_its_scenarios_once(
    scheduler, own_files, monkeypatch
):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 60)
    steps = Steps("own.yaml", python_book(), NESTED, skip=["validate"])
    expected, sent, sealed = steps.until("nested")["nested"], [], dask_worker.Sealed.__init__
    monkeypatch.setattr(
        dask_worker.Sealed,
        "__init__",
        lambda self, content, needs: sent.append(content) or sealed(self, content, needs),
    )
    with cluster.Cluster(scheduler[0], 1, ["numpy"]) as steps.runner.executor:
        assert bits(steps.again("nested")) == bits(expected)
    assert len(sent) > 5 and sum("ScenarioSet(" in repr(item) for item in sent) == 1


@pytest.mark.parametrize("late", [False, True])
def test_a_worker_with_another_numba_is_refused_whenever_it_joins(scheduler, monkeypatch, late):
    own = dask_worker.installed(())
    assert own["numba"] == numba.__version__
    monkeypatch.setattr(dask_worker, "installed", lambda _: own | {"numba": "0.1"})
    if late:
        monkeypatch.setattr(cluster.Cluster, "_require_same_code", lambda *_: None)
    with (
        cluster.Cluster(scheduler[0], 1) as engine,
        pytest.raises(flows.OwnfundsError, match=r"its numba is .*, not 0\.1"),
    ):
        list(engine.map(dict, (), [()]))


def test_a_cluster_whose_workers_have_left_ends_the_step(scheduler, monkeypatch):
    execution, worker = scheduler
    with cluster.Cluster(execution, 1) as engine:
        assert list(engine.map(dict, (), [()])) == [{}]
        monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.5)
        worker.kill()
        with pytest.raises(flows.OwnfundsError, match="has no workers left"):
            list(engine.map(dict, (), [()]))


def test_a_chunk_with_a_nan_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SAVE_SECONDS", -1)

    def values(*numbers):
        engine = checkpoints.Checkpointed(Threads(), tmp_path)
        found = engine.map(lambda x: {"bel": np.array(x)}, (), [(n,) for n in numbers])
        return [float(chunk["bel"]) for chunk in found]

    values(1.0, np.nan)
    assert values(5.0, 2.0) == [1.0, 2.0]
