"""What is computed again, shown by counting executions."""

import errno
import shutil
from pathlib import Path

import pytest

from ownfunds import flows
from ownfunds.flows import OwnfundsError
from ownfunds.tasks.audit import code
from ownfunds.tasks.engine import execution

from support import STEPS, edit, flip, manifest_of, output_hashes, states, stored


def reasons(**options):
    steps = flows.status("config.yaml", **options)["steps"]
    return {name: step["reason"] for name, step in steps.items() if step["state"] == "stale"}


@pytest.fixture
def source_copy(tmp_path, monkeypatch):
    """Step keys are made from this copy of the source. Call it to append to a file."""

    def forget():
        for cached in (code.sources, code.reach, code.environment):
            cached.cache_clear()

    def append(name, text):
        with (tmp_path / "source" / name).open("a") as file:
            file.write(text)
        forget()

    shutil.copytree(code._ROOT, tmp_path / "source", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(code, "_ROOT", tmp_path / "source")
    yield append
    forget()


def test_an_unchanged_run_computes_nothing(project, first, executed):
    assert flows.status("config.yaml")["stale"] == []
    run = flows.run("config.yaml", overrides=["execution.workers=1"])
    assert executed == []
    assert (run["results"], states(run)) == (first["results"], dict.fromkeys(STEPS, "reused"))
    assert run["steps"]["fit"]["computed_in"] == first["run"] != run["run"]


def test_a_new_confidence_level_computes_only_capital_and_the_report(project, first, executed, cli):
    status = cli("status", "config.yaml", "--set", "capital.level=0.99")[1].splitlines()
    assert status[-3:] == [
        "scr        stale    capital.level: 0.995 -> 0.99",
        "report     waiting  depends on scr",
        "2 of 10 steps need work. Next: ownfunds run config.yaml --set capital.level=0.99",
    ]
    run = flows.run("config.yaml", overrides=["capital.level=0.99"])
    assert executed == ["scr", "report"]
    assert run["results"]["scr"] < first["results"]["scr"]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("policies.csv", "001,GMAB,", "001,GMAB,1", ["inputs", *STEPS[4:]]),
        (
            "curve-history.csv",
            "2014-02-28,0.0",
            "2014-02-28,0.00",
            ["inputs", "calibrate", *STEPS[3:]],
        ),
        ("policies.csv", "account_value", "Account Value", ["inputs", "report"]),
    ],
    ids=["policies", "history", "same content"],
)
@pytest.mark.slow
def test_an_edited_file_computes_what_depends_on_it(project, executed, file, old, new, expected):
    edit(file, old, new)
    assert reasons()["inputs"].startswith(f"{file}: ")
    flows.run("config.yaml")
    assert executed == expected


@pytest.mark.parametrize(
    ("helper", "expected"),
    [
        ("core/proxy/selection.py", ["fit"]),
        ("core/capital/not_modelled.py", ["scr"]),
        (
            "core/liabilities/variable_annuity/formulas.py",
            ["inputs", "project", "validate", "report"],
        ),
        ("core/curves/components.py", ["calibrate"]),
        ("core/nested/simulation.py", []),
        ("tasks/report/page.css", ["report"]),
    ],
)
def test_an_edited_helper_computes_the_steps_that_reach_it(
    project, executed, source_copy, helper, expected
):
    source_copy(helper, "\n# edited\n")
    assert reasons() == dict.fromkeys(expected, f"code changed: {helper}")
    flows.run("config.yaml")
    assert executed == expected  # their outputs are as before, so no later step follows


def test_another_library_version_computes_the_steps_that_use_it(project, monkeypatch, source_copy):
    version = code.version
    monkeypatch.setattr(
        code, "version", lambda name: "99" if name == "matplotlib" else version(name)
    )
    source_copy("flows/py.typed", "")
    assert reasons() == {"report": f"matplotlib: {version('matplotlib')} -> 99"}


@pytest.mark.parametrize(("damage", "word"), [(Path.unlink, "missing"), (flip, "altered")])
def test_a_lost_artefact_is_made_again_and_nothing_else(project, first, executed, damage, word):
    damage(stored("workspace", first, "scenarios", "scenarios.parquet"))
    assert reasons() == {"scenarios": f"scenarios.parquet is {word}"}
    flows.run("config.yaml")
    assert executed == ["scenarios"]
    assert flows.verify(first["run"])["verified"]


def test_an_altered_manifest_is_never_reused(project, first, executed):
    edit(f"workspace/runs/{first['run']}/manifest.json", '"unit_funds": 1', '"unit_funds": 2')
    run = flows.run("config.yaml", until="calibrate")
    assert executed == ["inputs", "calibrate"]
    assert (run["status"], states(run)["scenarios"]) == ("completed", "skipped")


def test_a_run_resumes_at_the_step_that_failed(project, executed):
    executed.faults["fit"] = [ZeroDivisionError("planted")]
    with pytest.raises(OwnfundsError, match="fit hit a fault in ownfunds.*planted") as caught:
        flows.run("config.yaml", overrides=["seed=2"])
    assert "Traceback" in Path(f"workspace/logs/{caught.value.run['run']}.txt").read_text()
    executed.clear()
    flows.run("config.yaml", overrides=["seed=2"])
    assert executed == STEPS[6:]


def test_a_transient_fault_is_retried(project, executed, monkeypatch):
    monkeypatch.setattr(execution, "RETRY_SECONDS", [0, 0])
    executed.faults["fit"] = [OSError(errno.EIO, "planted"), TimeoutError()]
    assert flows.rerun("latest", "fit")["status"] == "completed"
    assert executed == ["fit"] * 3


@pytest.mark.parametrize(("downstream", "expected"), [(False, ["fit"]), (True, STEPS[6:])])
@pytest.mark.slow
def test_rerun_needs_no_original_file(project, first, executed, downstream, expected):
    for path in (*project.glob("*.csv"), project / "config.yaml"):
        path.unlink()
    run = flows.rerun(first["run"], "fit", downstream=downstream)
    assert executed == expected
    assert (run["parent"], output_hashes(run)) == (first["run"], output_hashes(first))
    assert flows.verify(first["run"])["verified"]


@pytest.mark.slow
def test_a_gate_is_passed_only_by_a_waiver_which_stays_visible(project, executed, cli):
    strict, reason = "validation.tolerances.max=0", "Immaterial <here>, as agreed"
    assert cli("run", "config.yaml", "--set", strict)[0] == 1
    assert cli("approve", "latest")[0] == 1
    assert cli("predict", "latest", "none.csv")[2].count("failed validation") == 1
    assert cli("rerun", "latest", "validate", "--waive", "validate.max")[0] == 2
    assert cli("rerun", "latest", "validate", "--waive", f"validate.mean={reason}")[0] == 1

    partial = flows.rerun("latest", "validate", waivers={"validate.max": reason})
    assert partial["steps"]["report"] == {"state": "skipped", "reason": "stale; add --downstream"}
    with pytest.raises(OwnfundsError, match="stopped before its report"):
        flows.approve("latest")
    run = flows.rerun("latest", "validate", downstream=True)
    assert manifest_of(run)["waivers"] == {"validate.max": reason}
    page = Path(run["report"]).read_text("utf-8")
    assert page.index("Immaterial &lt;here&gt;, as agreed") < page.index('<div class="cards">')
    assert reason in flows.approve("latest", reason="Reviewed")["warnings"][0]

    executed.clear()
    assert reasons(overrides=[strict]) == {"validate": "a failed gate is no longer waived"}
    assert cli("run", "config.yaml", "--set", strict)[0] == 1
    assert "validate" not in executed
