import gc
import json
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from functools import wraps
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from ownfunds import flows

from own_models import write_files
from support import SMALL

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# The developer's own servers and settings must play no part.
for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "OWNFUNDS_WORKSPACE"):
    os.environ.pop(name, None)
os.environ["OWNFUNDS_NO_TRACKING"] = "1"  # but for tests that ask for `tracked`
_RECURSION_LIMIT = sys.getrecursionlimit()
_HOME = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _HOME.name
gc.set_threshold(200_000, 30, 30)  # as the command line does


def pytest_collection_modifyitems(items):
    """The slow files first, so that both test processes end together."""
    items.sort(
        key=lambda item: (item.path.name != "test_wheel.py", item.path.parent.name != "runs")
    )


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As inside a step. More would only fight the other test process for the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def usual_recursion_limit():
    """Importing modelx raises it."""
    sys.setrecursionlimit(_RECURSION_LIMIT)


@pytest.fixture(scope="session")
def plots_drawn_once():
    """Most runs share their early steps, whose plots would take a third of the tests' time."""
    from ownfunds.tasks.report import market_plots, proxy_plots, scenario_plots, value_plots

    def once(plot, last_step):
        drawn = {}

        @wraps(plot)
        def remembered(run):
            if last_step not in run.figures:
                return plot(run)
            steps = list(run.figures)[: list(run.figures).index(last_step) + 1]
            outputs = run.outputs.inputs.items()
            hashes = [a["sha256"] for name, a in outputs if name.partition("/")[0] in steps]
            years = run.config.get("scenarios", {}).get("years")
            key = json.dumps([hashes, run.figures[last_step], run.currency, years])
            if key not in drawn:
                drawn[key] = plot(run)
            return drawn[key]

        return remembered

    # Each plot, with the last step whose outputs it shows.
    for module, name, last_step in (
        (market_plots, "curves", "calibrate"),
        (market_plots, "calibration", "calibrate"),
        (scenario_plots, "scenarios", "scenarios"),
        (value_plots, "accounts", "project"),
        (value_plots, "leakage", "leakage"),
        (proxy_plots, "fitting", "fit"),
        (proxy_plots, "surfaces", "fit"),
        (proxy_plots, "driver_curves", "validate"),
        (proxy_plots, "validation", "validate"),
        (value_plots, "capital", "scr"),
    ):
        setattr(module, name, once(getattr(module, name), last_step))


@pytest.fixture(scope="session")
def reference_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("OWNFUNDS_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("The public reference files are absent: set OWNFUNDS_REFERENCE_DATA.")
    return folder.resolve()


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """One real server for the session."""
    from ownfunds.flows.services.leases import Service

    with Service(tmp_path_factory.mktemp("server"), "prefect").lease() as server:
        server.await_ready("/api/health")
        yield f"{server.url}/api"


@pytest.fixture
def tracked(prefect_url, monkeypatch):
    """Runs show in MLflow, and in the session's Prefect server, whose address this gives."""
    monkeypatch.delenv("OWNFUNDS_NO_TRACKING")
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    return prefect_url


@pytest.fixture(scope="session")
def first(plots_drawn_once, tmp_path_factory):
    """A small, whole run. Tests that change anything use `project`, its copy."""
    folder = tmp_path_factory.mktemp("first")
    flows.init(folder)
    (folder / "config.yaml").write_text(SMALL)
    return flows.run(folder / "config.yaml", workspace=folder / "workspace")


@pytest.fixture
def project(first, tmp_path, monkeypatch):
    """The current folder holds config.yaml, its inputs, and a workspace with the first run."""
    folder = tmp_path / "project"
    shutil.copytree(Path(first["workspace"]).parent, folder)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("OWNFUNDS_WORKSPACE", str(folder / "workspace"))
    return folder


@pytest.fixture
def own_files(tmp_path, monkeypatch):
    """The current folder holds the user's own models, without a workspace or servers."""
    monkeypatch.chdir(tmp_path)
    write_files()


@pytest.fixture
def executed(monkeypatch):
    """The names of the steps whose computation really starts. Set `faults` to break one."""
    from ownfunds.flows import pipeline
    from ownfunds.tasks.steps import report

    class Log(list):
        def __init__(self):
            self.faults = {}

    log = Log()

    def counted(step):
        @wraps(step.compute)
        def compute(settings, context):
            log.append(step.name)
            if log.faults.get(step.name):
                raise log.faults[step.name].pop(0)
            return step.compute(settings, context)

        return replace(step, compute=compute)

    step_after = report.step_after
    monkeypatch.setattr(pipeline, "STEPS", list(map(counted, pipeline.STEPS)))
    monkeypatch.setattr(report, "step_after", lambda steps: counted(step_after(steps)))
    return log


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process: its exit status, output and error output."""
    from ownfunds.flows.cli.app import invoke

    def call(*arguments):
        capsys.readouterr()
        status = invoke([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
