import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from ownfunds import flows
from ownfunds.flows import InputError, OwnfundsError
from ownfunds.tasks.audit.manifest import artefacts
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine import replay
from ownfunds.tasks.steps import scr

from support import edit, flip, manifest_of, mlflow_client, mlflow_runs, stored


@pytest.fixture
def second(project):
    return flows.run("config.yaml", overrides=["capital.level=0.99"])


def test_runs_and_show(first, second, cli):
    assert [run["run"] for run in flows.runs()["runs"]] == [second["run"], first["run"]]
    assert f"{first['results']['scr']:,.2f}" in cli("runs")[1].splitlines()[2]
    assert flows.show(first["run"][:5])["results"] == first["results"]
    assert "policies.csv" in cli("show", "latest")[1]
    with pytest.raises(InputError, match="Give more of the id"):
        flows.show("")


def test_trace_walks_back_to_the_files_behind_a_figure(first, second, cli):
    found = flows.trace("latest", "scr")
    steps = {step["step"]: step["computed_in"] for step in found["steps"]}
    assert list(steps) == [
        "scr",
        "fit",
        "leakage",
        "project",
        "rebase",
        "scenarios",
        "calibrate",
        "inputs",
    ]
    assert (steps["scr"], steps["fit"]) == (second["run"], first["run"])
    assert found["files"] == manifest_of(second)["sources"]
    assert "swaptions.csv" in cli("trace", "latest", "bel")[1]
    assert "Did you mean 'scr'" in cli("trace", "latest", "SCRR")[2]


@pytest.mark.slow
def test_diff_explains_each_change_as_real_runs_do(project, first, cli):
    market = ["economies.EUR.indices.equity.volatility=0.23"]
    after_market = flows.run("config.yaml", overrides=market, until="scr")["results"]
    edit("policies.csv", "001,GMAB,", "001,GMAB,1")
    last = flows.run(
        "config.yaml", overrides=[*market, "book.products.GMWB.expense=100", "capital.level=0.99"]
    )

    found = flows.diff(first["run"], "latest", explain=True)
    assert found["configuration"]["capital.level"] == {"old": 0.995, "new": 0.99}
    assert (list(found["inputs"]), found["code"], found["environment"]) == (
        ["book.policies"],
        {},
        {},
    )
    rows = {row["cause"]: row for row in found["attribution"]}
    assert list(rows) == ["market data", "policies", "assumptions", "other settings"]
    for name in ("bel", "scr"):
        assert rows["market data"][name] == after_market[name] - first["results"][name]
        assert sum(row[name] for row in rows.values()) == pytest.approx(
            found["results"][name]["change"]
        )
        assert found["results"][name]["new"] == last["results"][name]
    assert rows["policies"]["bel"] < 0 < rows["assumptions"]["bel"]
    assert rows["other settings"]["scr"] < 0 == rows["other settings"]["bel"]
    assert 'aria-label="Waterfall' in Path(found["waterfall"]).read_text("utf-8")
    assert "capital.level: 0.995 -> 0.99" in cli("diff", first["run"], "latest")[1]


def test_changes_that_cannot_be_valued_apart_are_explained_together(project, first):
    for name in ("config.yaml", "policies.csv"):
        Path(name).write_text(Path(name).read_text().replace("GMWB", "Income"))
    flows.run("config.yaml", overrides=["risk_drivers=null"], until="leakage")
    causes = [
        row["cause"] for row in flows.diff(first["run"], "latest", explain=True)["attribution"]
    ]
    assert causes == ["market data", "policies and assumptions", "other settings"]


def test_one_flipped_byte_in_any_file_is_named(project, first, cli):
    run = first["run"]
    paths = {artefact["path"] for _, artefact in artefacts(manifest_of(first))}
    assert paths == {
        p.relative_to("workspace").as_posix() for p in Path("workspace").glob("store/*/*")
    }
    paths |= {
        "ledger.jsonl",
        *(
            f"runs/{run}/{name}"
            for name in ("manifest.json", "report.html", "proxy.json", "tables.json")
        ),
    }
    for path in paths:
        for position in (0, None, -1):
            flip(f"workspace/{path}", position)
            for reference in (run, "latest"):
                status, _, err = cli("verify", reference)
                assert (status, path in err) == (1, True), path
            flip(f"workspace/{path}", position)
    assert cli("verify", run)[0] == 0


@pytest.mark.parametrize("lines_removed", [0, 1])
def test_a_removed_run_shows_when_another_is_verified(first, second, lines_removed):
    shutil.rmtree(f"workspace/runs/{first['run']}")
    ledger = Path("workspace/ledger.jsonl")
    ledger.write_text("".join(ledger.read_text().splitlines(keepends=True)[lines_removed:]))
    (fault,) = flows.verify(second["run"])["faults"]
    assert (
        fault["fault"] == ["missing", "the line before line 1 is altered or removed"][lines_removed]
    )


@pytest.mark.parametrize(
    ("factor", "verdict"), [(1, "identical"), (1 + 1e-9, "within tolerance"), (1.0001, "different")]
)
def test_recompute_gives_its_verdict(project, monkeypatch, cli, factor, verdict):
    honest = scr.load_proxy

    def scaled(*arguments):
        proxy = honest(*arguments)
        proxy.first.coefficients[:] *= factor
        return proxy

    monkeypatch.setattr(scr, "load_proxy", scaled)
    before = sorted(Path("workspace").rglob("*"))
    status, out, _ = cli("verify", "latest", "--recompute", "--json")
    assert (status, json.loads(out)["recomputed"]["verdict"]) == (
        int(verdict == "different"),
        verdict,
    )
    assert json.loads(out)["recomputed"]["tolerance"] == replay.TOLERANCE
    assert sorted(Path("workspace").rglob("*")) == before


def test_approval_is_recorded_and_moves_the_alias(project, first, tracked, cli):
    other = flows.run("config.yaml", overrides=["proxy.max_degree=3"])
    for run in (other, first):
        assert cli("approve", run["run"], "--reason", "Reviewed", "--by", "Risk")[0] == 0
        version = mlflow_client("workspace").get_model_version_by_alias(
            "ownfunds-small", "approved"
        )
        assert version.tags["ownfunds.run"] == run["run"]
    (approval,) = flows.show(first["run"])["approvals"]
    assert (approval["by"], approval["reason"]) == ("Risk", "Reviewed")
    assert approval["time"] > manifest_of(first)["finished"]
    flip(stored("workspace", other, "scr", "losses.parquet"))
    with pytest.raises(OwnfundsError, match="does not verify:\nscr/losses.parquet"):
        flows.approve(other["run"])


def test_a_pack_replays_alone(first, second, project, tmp_path, monkeypatch):
    flows.approve("latest", reason="Reviewed")
    flows.export("latest", tmp_path / "pack.zip")
    with pytest.raises(InputError, match="exists already"):
        flows.export("latest", tmp_path / "pack.zip")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(project)
    found = flows.verify("pack.zip", recompute=True)
    assert (found["run"], found["verified"], found["recomputed"]["verdict"]) == (
        second["run"],
        True,
        "identical",
    )
    assert found["approvals"][0]["reason"] == "Reviewed"
    assert [path.name for path in tmp_path.iterdir()] == ["pack.zip"]


def test_a_pack_never_writes_outside_its_folder_and_shows_any_change(
    project, first, tmp_path, monkeypatch
):
    flows.export("latest", "pack.zip")
    scratch, outside = tmp_path / "scratch", tmp_path / "outside.txt"
    scratch.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    foreign = ["../../outside.txt", str(outside), "store/../../../outside.txt", "sitecustomize.py"]
    with zipfile.ZipFile("pack.zip") as pack, zipfile.ZipFile("bad.zip", "w") as bad:
        for name in pack.namelist():
            bad.writestr(name, pack.read(name) + b" " * name.endswith("report.html"))
        for name in foreign:
            bad.writestr(name, "text")
    paths = [fault["path"] for fault in flows.verify("bad.zip", recompute=True)["faults"]]
    assert paths == [*foreign, f"runs/{first['run']}/report.html"]
    assert not outside.exists()
    assert not list(scratch.iterdir())
    Path("cut.zip").write_bytes(Path("pack.zip").read_bytes()[:5000])
    with pytest.raises(InputError, match="not an audit pack, or is cut short"):
        flows.verify("cut.zip")


def test_clean_spares_approved_runs_and_what_others_need_to_be_recomputed(project, first):
    middle = flows.run("config.yaml", overrides=["capital.draws=4096"])
    last = flows.run("config.yaml", overrides=["capital.level=0.98"])
    flows.approve(first["run"])
    workspace = Workspace.open(None)
    orphan = workspace.store.path(workspace.store.put("orphan.json", b"{}"))
    assert (flows.clean(dry_run=True)["files"], orphan.exists()) == (1, True)
    with workspace.claim(), pytest.raises(OwnfundsError, match="in progress"):
        flows.clean()
    assert (flows.clean()["files"], orphan.exists()) == (1, False)

    assert flows.clean(keep=1)["runs"] == [middle["run"]]
    assert [flows.verify(run["run"])["verified"] for run in (first, middle, last)] == [
        True,
        False,
        True,
    ]
    assert flows.verify(middle["run"])["faults"][0]["fault"] == "removed by `ownfunds clean`"
    flows.clean(keep=0)
    assert flows.verify(first["run"])["verified"]
    flows.rerun(middle["run"], "scr")
    assert flows.verify(middle["run"])["verified"]


def test_a_moved_workspace_verifies_and_mlflow_lists_its_artefacts(project, first, tmp_path):
    flows.rebuild()
    assert flows.verify("latest")["verified"]
    moved = Path(shutil.move("workspace", tmp_path / "moved here"))
    assert flows.verify("latest", workspace=moved)["verified"]
    client = mlflow_client(moved)
    run = mlflow_runs(client)[first["run"]]
    assert run.info.artifact_uri.startswith(moved.as_uri())
    assert "report.html" in [artefact.path for artefact in client.list_artifacts(run.info.run_id)]
    assert client.search_model_versions()[0].source.startswith(moved.as_uri())


def test_the_mlflow_view_is_rebuilt_from_the_record(first, second, tmp_path):
    flows.approve(first["run"], reason="Reviewed")
    bare = shutil.copytree(
        "workspace", tmp_path / "bare", ignore=shutil.ignore_patterns("mlflow", "prefect")
    )
    assert flows.show(first["run"], workspace=bare)["approvals"][0]["reason"] == "Reviewed"
    assert flows.rebuild(workspace=bare)["published"] == [first["run"], second["run"]]
    assert flows.rebuild(workspace=bare)["published"] == []
    client = mlflow_client(bare)
    assert mlflow_runs(client)[second["run"]].data.metrics == second["results"]
    assert client.get_model_version_by_alias("ownfunds-small", "approved").version == 1


def test_a_format_from_the_future_is_refused(project):
    edit("workspace/workspace.json", '"version": 1', '"version": 99')
    with pytest.raises(InputError, match="version 99.*Upgrade"):
        flows.runs()


PROBE = """
import sys
from ownfunds.flows.cli.app import invoke
events = []
sys.addaudithook(lambda name, _: name in ("socket.bind", "socket.connect") and events.append(name))
statuses = [invoke(line.split()) for line in sys.argv[2:]]
loaded = [name for name in sys.argv[1].split() if name in sys.modules]
print(statuses, loaded, events)
"""


@pytest.mark.parametrize(
    ("banned", "lines"),
    [
        (
            "numpy pandas",
            [
                "--help",
                "run --help",
                "runs",
                "show latest",
                "diff latest latest",
                "verify latest",
                "trace latest scr",
            ],
        ),
        ("", ["status config.yaml", "verify latest --recompute"]),
    ],
    ids=["reading", "computing"],
)
@pytest.mark.slow
def test_review_starts_no_server_and_imports_no_service(project, banned, lines):
    command = [
        sys.executable,
        "-P",
        "-c",
        PROBE,
        f"prefect mlflow great_expectations {banned}",
        *lines,
    ]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert out.splitlines()[-1] == f"{[0] * len(lines)} [] []"


def test_listing_runs_reads_no_manifest(project, first):
    shutil.rmtree("workspace/runs")
    assert flows.runs()["runs"][0]["results"]["scr"] == first["results"]["scr"]


def test_mlflows_database_stays_in_a_workspace_with_an_awkward_name(project, first, tmp_path):
    moved = Path(shutil.move("workspace", tmp_path / "Zürich (Q4) 100%"))
    assert flows.rebuild(workspace=moved)["published"] == [first["run"]]
    assert list(tmp_path.rglob("mlflow.db")) == [moved / "mlflow/mlflow.db"]
