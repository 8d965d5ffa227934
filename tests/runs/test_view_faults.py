"""Real Prefect and MLflow servers that fail. The run must end as if they had not."""

import json
import os
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import pytest

from ownfunds import flows
from ownfunds.flows.services import prefect_flow
from ownfunds.flows.services.leases import Service

from support import (
    COMMAND,
    STEPS,
    flow_run,
    further_warnings,
    mlflow_client,
    mlflow_runs,
    output_hashes,
    own_server_env,
    states,
)

pytestmark = pytest.mark.slow
PREFECT = "Prefect misses part or all of this run"
MLFLOW = "MLflow is behind the record; `ownfunds rebuild` catches it up."
WARNED_WITHIN = 30  # seconds; the stall that this guards against took minutes


@contextmanager
def real_server(folder, kind):
    with Service(folder, kind).lease() as server:
        server.await_ready("/api/health" if kind == "prefect" else "/health")
        host = psutil.Process(server.pid)
        processes = [host, *host.children(recursive=True)]
        try:
            yield server.url, processes
        finally:
            for process in filter(psutil.Process.is_running, processes):
                process.kill()


def broken_in_mid_run(break_it, **variables):
    """Every step is computed. Returns the summary, and the seconds from the fault to each line."""
    command = [*COMMAND, "rerun", "latest", "inputs", "--downstream", "--json"]
    environment = own_server_env() | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        subprocess.Popen(command, env=environment, text=True, **pipes) as process,
        ExitStack() as stack,
    ):
        stack.callback(process.kill)
        output = []
        reader = threading.Thread(target=lambda: output.append(process.stdout.read()))
        reader.start()
        next(line for line in process.stderr if line.startswith("calibrate "))
        break_it()
        broken_at = time.monotonic()
        lines = {line.rstrip(): time.monotonic() - broken_at for line in process.stderr}
        reader.join()
        assert process.wait() == 0
    return json.loads(output[0]), {
        line: s for line, s in lines.items() if line.split()[0] not in STEPS
    }


@pytest.mark.parametrize("how", ["kill", "suspend"])
def test_a_prefect_server_that_stops_in_mid_run(project, first, tmp_path, how):
    with real_server(tmp_path, "prefect") as (url, (server, *_)):
        run, others = broken_in_mid_run(getattr(server, how), PREFECT_API_URL=f"{url}/api")
    assert (run["status"], states(run)) == ("completed", dict.fromkeys(STEPS, "ran"))
    assert output_hashes(run) == output_hashes(first)
    (warning,) = further_warnings(run["warnings"])
    assert warning.startswith(PREFECT) and url in warning
    assert further_warnings(others) == [f"Warning: {warning}"]
    assert others[f"Warning: {warning}"] < WARNED_WITHIN
    assert flows.verify("latest")["verified"]
    assert mlflow_runs(mlflow_client("workspace"))[run["run"]].info.status == "FINISHED"

    # Once the server is back, the next run gives it the ledger's verdict.
    with real_server(tmp_path, "prefect") as (url, _):
        assert flow_run(f"{url}/api", run["run"])[0] == "Running"
        environment = own_server_env() | {"PREFECT_API_URL": f"{url}/api"}
        subprocess.run([*COMMAND, "run", "config.yaml"], env=environment, check=True)
        assert flow_run(f"{url}/api", run["run"])[0] == "Completed"


def test_a_fault_inside_prefect_is_not_shown_as_the_runs(project, tracked, monkeypatch):
    def busy(futures):
        real_wait(futures)
        raise RuntimeError("The database is busy.")

    real_wait = prefect_flow.wait
    with monkeypatch.context() as patch:
        patch.setattr(prefect_flow, "wait", busy)
        run = flows.run("config.yaml")
    (warning,) = further_warnings(run["warnings"])
    assert run["status"] == "completed"
    assert warning.startswith(PREFECT) and "The database is busy." in warning
    flows.run("config.yaml")
    assert flow_run(tracked, run["run"])[0] == "Completed"


def test_an_mlflow_server_that_dies_in_mid_run_is_caught_up(
    project, first, prefect_url, tmp_path, monkeypatch
):
    (tmp_path / "mlflow").mkdir()
    with real_server(tmp_path, "mlflow") as (url, processes):
        run, others = broken_in_mid_run(
            lambda: [process.kill() for process in processes],
            PREFECT_API_URL=prefect_url,
            MLFLOW_TRACKING_URI=url,
        )
    assert (run["status"], output_hashes(run)) == ("completed", output_hashes(first))
    (warning,) = further_warnings(run["warnings"])
    assert warning.startswith(MLFLOW)
    assert further_warnings(others) == [f"Warning: {warning}"]

    with real_server(tmp_path, "mlflow") as (url, _):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", url)
        assert flows.rebuild()["published"] == [first["run"], run["run"]]
    assert mlflow_runs(mlflow_client(tmp_path))[run["run"]].data.metrics == run["results"]


@pytest.fixture
def unavailable():
    """A server that answers 503 to everything, and counts how often it was asked."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append(self.path)
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(503)
            self.send_header("Content-Length", "0")
            self.end_headers()

        do_GET = do_POST

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}", requests
        server.shutdown()


def test_an_mlflow_server_that_answers_503_is_asked_only_twice(
    project, tracked, unavailable, monkeypatch
):
    address, requests = unavailable
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://{address}")
    run = flows.run("config.yaml")
    assert (run["status"], len(requests)) == ("completed", 2)
    assert [warning.startswith(MLFLOW) for warning in further_warnings(run["warnings"])] == [True]
    approved = flows.approve("latest", reason="Reviewed")
    assert further_warnings(approved["warnings"]) == further_warnings(run["warnings"])
    with pytest.raises(flows.OwnfundsError, match="503.*Check MLFLOW_TRACKING_URI"):
        flows.rebuild()
    assert "MLFLOW_HTTP_REQUEST_MAX_RETRIES" not in os.environ


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(
    ("variable", "start"), [("PREFECT_API_URL", PREFECT), ("MLFLOW_TRACKING_URI", MLFLOW)]
)
def test_a_server_that_is_down_at_the_start_is_named(
    project, first, tracked, monkeypatch, variable, start, scheme
):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv(variable, f"{scheme}://127.0.0.1:{unused.getsockname()[1]}/api")
        run = flows.rerun("latest", "scr")
    assert (run["status"], run["results"]) == ("completed", first["results"])
    (warning,) = further_warnings(run["warnings"])
    assert warning.startswith(start) and variable in warning and "\n" not in warning


def test_a_damaged_mlflow_database_is_named(project, tracked):
    (project / "workspace/mlflow").mkdir()
    (project / "workspace/mlflow/mlflow.db").write_text("not a database" * 100)
    (warning,) = further_warnings(flows.run("config.yaml")["warnings"])
    assert warning.startswith(MLFLOW) and warning.endswith("it is rebuilt.")
