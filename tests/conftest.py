import gc
import json
import os
import shutil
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


@pytest.fixture(scope="session")
def plots_drawn_once():
    """Most runs share their early steps, whose plots would take a third of the tests' time."""
    from ownfunds.tasks.steps import report

    def once(step, plot):
        drawn = {}

        @wraps(plot)
        def remembered(context):
            records = context.record["steps"]
            earlier = list(records)[: list(records).index(step) + 1]
            used = [
                a["sha256"] for n, a in context.inputs.items() if n.startswith(tuple(earlier[1:]))
            ]
            key = json.dumps(
                [used, records[step], context.record["config"]["currency"]], sort_keys=True
            )
            return drawn[key] if key in drawn else drawn.setdefault(key, plot(context))

        return remembered

    report._PLOTS = [(step, once(step, plot)) for step, plot in report._PLOTS]


@pytest.fixture(scope="session")
def reference_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("OWNFUNDS_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("The public reference files are absent: set OWNFUNDS_REFERENCE_DATA.")
    return folder.resolve()


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """One real server for the session, which runs see as the user's own."""
    from ownfunds.flows.services.leases import Service

    with Service(tmp_path_factory.mktemp("server"), "prefect").lease() as server:
        server.await_ready("/api/health")
        os.environ["PREFECT_API_URL"] = f"{server.url}/api"
        yield os.environ["PREFECT_API_URL"]
        del os.environ["PREFECT_API_URL"]


@pytest.fixture(scope="session")
def first(prefect_url, plots_drawn_once, tmp_path_factory):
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
    from ownfunds.flows.pipeline import STEPS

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

    for name, step in STEPS.items():
        monkeypatch.setitem(STEPS, name, counted(step))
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
