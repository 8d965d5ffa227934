"""One run in progress: its manifest, and the decision to skip, reuse or compute each step."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ownfunds.core.errors import OwnfundsError, Waiting
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit import code
from ownfunds.tasks.audit.files import current_user, digest, now
from ownfunds.tasks.audit.history import History
from ownfunds.tasks.audit.manifest import (
    DONE,
    FORMAT,
    VERSION,
    Manifest,
    Status,
    StepRecord,
    checks,
)
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.failures import GateError, explained, gate_failure, is_transient
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.listener import Listener
from ownfunds.tasks.engine.request import RunRequest
from ownfunds.tasks.engine.runner import Runner
from ownfunds.tasks.engine.step import Step
from ownfunds.tasks.formats.config_file import as_stored

RETRY_SECONDS = (1, 5)  # the pauses after a transient fault
_COPIES = ("proxy.json", "report.html", "tables.json")


class Execution:
    """The steps' own records decide the run's status. No server has a say in it."""

    def __init__(
        self, workspace: Workspace, run: str, graph: Graph, request: RunRequest, listener: Listener
    ) -> None:
        self.workspace = workspace
        self.graph = graph
        self.request = request
        self.listener = listener
        self.manifest = _opening(workspace, run, graph, request)
        self.failures: dict[str, OwnfundsError] = {}  # by step
        self._history = History(workspace)
        approvals = self._history.approvals(request.config.name)
        self.runner = Runner(
            workspace.store, request.config, graph, self.manifest["sources"], approvals
        )
        self._stale: set[str] = set()  # steps that a rerun had to leave undone
        self._lock = threading.Lock()
        workspace.save_progress(self.manifest)

    def take(self, name: str) -> None:
        """Call once for each step, after its parents. A failure is recorded, and not raised."""
        step = self.graph.steps[name]
        try:
            record = self.runner.adopt(step, self._patiently(step))
            if record["state"] == "failed":
                self.failures[name] = gate_failure(name, record)
            self._note(name, record)
        except KeyboardInterrupt:
            self._note(name, {"state": "skipped", "reason": "interrupted"})
            raise
        except Exception as error:
            with self._lock:
                failure = explained(error, name, self.workspace, self.manifest["run"])
            self.failures[name] = failure
            failed: StepRecord = {"state": "failed", "reason": str(failure)}
            waiting: StepRecord = {"state": "skipped", "reason": "waiting for results"}
            self._note(name, waiting if isinstance(error, Waiting) else failed)

    def conclude(self) -> OwnfundsError | None:
        """Seal the run once every step is taken. Returns the error that stopped it, if any did."""
        failures = [self.failures[name] for name in self.graph.steps if name in self.failures]
        if not failures:
            self.seal("completed")
            return None
        if any(isinstance(failure, GateError) for failure in failures):
            self._diagnose()
        first = next((f for f in failures if not isinstance(f, Waiting)), failures[0])
        self.manifest["error"] = "\n".join(map(str, failures))
        first.args = (self.manifest["error"],)
        self.seal("waiting" if isinstance(first, Waiting) else "failed")
        return first

    def seal(self, status: Status) -> None:
        with self._lock:
            if self.manifest["status"] == "running":
                self.manifest["status"] = status
                self.manifest["finished"] = now()
                self.workspace.seal(self.manifest)

    def _patiently(self, step: Step[Any]) -> StepRecord:
        for pause in RETRY_SECONDS:
            try:
                return self._decide(step)
            except OSError as error:
                if not is_transient(error):
                    raise
                time.sleep(pause)
        return self._decide(step)

    def _decide(self, step: Step[Any]) -> StepRecord:
        request = self.request
        ancestors = self.graph.ancestors[step.name]
        if not self.runner.applies(step):
            return {"state": "skipped", "reason": "not configured"}
        if step.name not in self.graph.up_to(request.until):
            return {"state": "skipped", "reason": f"after {request.until}"}
        if undone := [name for name in ancestors if name in self.failures or name in self._stale]:
            return {"state": "skipped", "reason": f"depends on {undone[0]}"}
        follows_forced = request.force in ancestors
        if step.name != request.force and not (follows_forced and request.downstream):
            if earlier := self._history.reusable(step.name, digest(self.runner.fingerprint(step))):
                return earlier | {"state": "reused"}
            if follows_forced:
                self._stale.add(step.name)
                return {"state": "skipped", "reason": "stale; add --downstream"}
        self.listener.started(step.name)
        record = self.runner.compute(step, _evaluate, partial(self.listener.advanced, step.name))
        return record | {"computed_in": self.manifest["run"]}

    def _note(self, name: str, record: StepRecord) -> None:
        manifest = self.manifest
        with self._lock:
            if manifest["status"] != "running":  # an interrupted step may end after its run
                return
            manifest["steps"][name] = record
            manifest["approved_proxy"] = self.runner.approved
            done = [step for step in manifest["steps"].values() if step["state"] in DONE]
            manifest["results"] = {
                n: value for step in done for n, value in step["results"].items()
            }
            manifest["copies"] = {
                n: output for step in done for n, output in step["outputs"].items() if n in _COPIES
            }
            if name == "report" and not self.failures:
                manifest["approved_run"] = self.runner.approved_run()
            manifest["waivers"] = {c["name"]: c["waiver"] for c in checks(manifest) if c["waiver"]}
            self.workspace.save_progress(manifest)
            self.listener.finished(name, record)

    def _diagnose(self) -> None:
        """The plots show why a gate failed. Results too broken to plot must not hide the gate."""
        with suppress(Exception):
            record = self.runner.compute(self.graph.steps["report"], _evaluate)
            self.manifest["copies"]["diagnosis.html"] = record["outputs"]["report.html"]


def _evaluate(suites: Sequence[Suite]) -> list[dict[str, Any]]:
    from ownfunds.expectations.evaluation import evaluate  # Great Expectations is slow to import

    return evaluate(suites)


def _opening(workspace: Workspace, run: str, graph: Graph, request: RunRequest) -> Manifest:
    store = workspace.store
    return {
        "format": FORMAT,
        "version": VERSION,
        "run": run,
        "name": request.config.name,
        "status": "running",
        "trigger": request.trigger,
        "parent": request.parent,
        "user": current_user(),
        "started": now(),
        "finished": None,
        "results": {},
        "waivers": {},
        "config": as_stored(request.config),
        "config_file": store.put("config.yaml", request.config_text),
        "sources": request.stored_inputs(store),
        "steps": {name: {"state": "skipped", "reason": "not reached"} for name in graph.steps},
        "copies": {},
        "approved_proxy": None,
        "code": store.put("code.zip", code.archive()),
        "environment": code.environment(),
    }
