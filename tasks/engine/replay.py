"""Computing a stored run again, in a scratch folder and without any service."""

import re
import tempfile
from pathlib import Path
from typing import Any

from ownfunds.core.errors import OwnfundsError
from ownfunds.tasks.audit import code
from ownfunds.tasks.audit.differences import changes
from ownfunds.tasks.audit.divergence import divergence
from ownfunds.tasks.audit.explanation import explain, how_to_replay
from ownfunds.tasks.audit.files import write_atomically
from ownfunds.tasks.audit.history import Approvals
from ownfunds.tasks.audit.manifest import (
    DONE,
    EXCHANGE,
    RATIOS,
    RESULTS,
    Manifest,
    StepRecord,
    artefacts,
)
from ownfunds.tasks.audit.store import Store
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.graph import GraphOf
from ownfunds.tasks.engine.runner import Runner
from ownfunds.tasks.formats.config_file import stored_config

# Processors round exp and log differently in the last bit, and the calibration carries that on.
TOLERANCE = 1e-6


def copy_sources(manifest: Manifest, workspace: Workspace, scratch: Store) -> None:
    for file in manifest["sources"].values():
        scratch.put(file["path"], workspace.store.intact_path(file, file["name"]))
    # Results that were delivered by hand cannot be made again, so they count as inputs.
    for name, output in artefacts(manifest):
        if job := re.fullmatch(rf"\w+/{EXCHANGE}\.([0-9a-f]+)\.{RESULTS}", name):
            write_atomically(
                scratch.root / EXCHANGE / job[1] / RESULTS, workspace.store.read(output, name)
            )
    if approved := manifest["approved_proxy"]:
        scratch.put(approved["path"], workspace.store.read(approved, "The approved proxy"))


def replay(workspace: Workspace, manifest: Manifest, graph_of: GraphOf) -> dict[str, Any]:
    """From the input files alone, with the installed code. The recorded checks are carried over."""
    recorded = {name: step for name, step in manifest["steps"].items() if "outputs" in step}
    config = stored_config(manifest)
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(
            Store(Path(folder)),
            config,
            graph_of(config),
            manifest["sources"],
            Approvals(lambda _: manifest["approved_proxy"], lambda _: manifest.get("approved_run")),
        )
        copy_sources(manifest, workspace, runner.store)
        failure = _compute(runner, recorded)
        answer = _compared(manifest, recorded, runner.records, failure)
        if answer["verdict"] == "different" and answer["code_changed"]:
            disagreeing = [name for name, r in answer["results"].items() if not r["agrees"]]
            stores = (workspace.store, runner.store)
            moved = divergence(manifest, runner.records, stores, disagreeing, failure)
            answer |= explain(manifest, moved, runner.graph.descendants)
            answer["how_to_replay"] = how_to_replay(manifest)
    return answer


def _compared(
    manifest: Manifest,
    recorded: dict[str, StepRecord],
    records: dict[str, StepRecord],
    failure: str | None,
) -> dict[str, Any]:
    steps = {name: _is_same(step, records.get(name)) for name, step in recorded.items()}
    done = [record for name, record in records.items() if recorded[name]["state"] in DONE]
    recomputed = {name: value for record in done for name, value in record["results"].items()}
    results = {
        name: {
            "recorded": value,
            "recomputed": recomputed.get(name),
            "agrees": _agrees(name, manifest["results"], recomputed),
        }
        for name, value in manifest["results"].items()
    }
    agree = not failure and all(result["agrees"] for result in results.values())
    identical = agree and all(steps.values()) and recomputed == manifest["results"]
    return {
        # Without a figure to compare, other bytes cannot be called close.
        "verdict": "identical"
        if identical
        else "within tolerance"
        if agree and results.keys() - {"unit_funds"}
        else "different",
        "tolerance": TOLERANCE,
        "results": results,
        "steps_that_differ": [name for name, same in steps.items() if not same],
        "code_changed": list(
            changes(manifest["environment"]["source"], code.environment()["source"])
        ),
        "error": failure,
        "corrections": [],
        "unexplained": [name for name, result in results.items() if not result["agrees"]],
        "how_to_replay": [],
    }


def _compute(runner: Runner, recorded: dict[str, StepRecord]) -> str | None:
    for name, record in recorded.items():
        if (step := runner.graph.steps.get(name)) is None:
            return f"The step {name} is not registered in this installation."
        try:
            computed = runner.compute(step, judge=lambda _suites: [])
        except OwnfundsError as error:
            return f"The step {name} failed: {error}"
        runner.adopt(step, computed | {"checks": record["checks"]})
    return None


def _is_same(old: StepRecord, new: StepRecord | None) -> bool:
    return new is not None and (old["outputs"], old["figures"]) == (new["outputs"], new["figures"])


def _agrees(name: str, recorded: dict[str, float], recomputed: dict[str, float]) -> bool:
    """Amounts are held to a share of themselves or of the BEL, since leakage is near zero."""
    scale = max(abs(recorded[name]), 1.0 if name in RATIOS else abs(recorded.get("bel", 0.0)))
    return name in recomputed and abs(recomputed[name] - recorded[name]) <= TOLERANCE * scale
