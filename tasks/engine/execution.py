"""One run in progress: its manifest, and the decision to skip, reuse or compute each step."""

import traceback
from contextlib import suppress
from typing import Any

from ownfunds.core.errors import InputError, OwnfundsError, Waiting, listing
from ownfunds.expectations.evaluation import evaluate
from ownfunds.flows.pipeline import STEPS, steps_of
from ownfunds.flows.services.cluster import Cluster
from ownfunds.tasks.audit import code
from ownfunds.tasks.audit.files import current_user, digest, now, write_atomically
from ownfunds.tasks.audit.history import History
from ownfunds.tasks.audit.manifest import (
    DONE,
    FORMAT,
    STEP_NAMES,
    VERSION,
    Manifest,
    Status,
    StepRecord,
    blocks,
    checks,
)
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.request import Listener, RunRequest
from ownfunds.tasks.engine.runner import Runner
from ownfunds.tasks.engine.step import Step

_COPIES = ("proxy.json", "report.html", "tables.json")


class GateError(OwnfundsError):
    """A critical check on a step's result failed."""


class Execution:
    def __init__(
        self, workspace: Workspace, run: str, plan: RunRequest, listener: Listener
    ) -> None:
        self.workspace, self.plan, self.listener = workspace, plan, listener
        self.manifest = _opening(workspace, run, plan)
        self.steps, self._history = steps_of(plan.config), History(workspace)
        find = self._history.approvals(plan.config.name)
        self._runner = Runner(workspace.store, plan.config, self.manifest["sources"], find)
        libraries = {n for file in self._runner.sources.values() for n in file.get("libraries", ())}
        self.cluster = Cluster(plan.config.execution, self._runner.workers, libraries)
        if plan.config.execution.engine == "dask":
            self._runner.engine = self.cluster
        self._stale = ""  # the first step that a rerun had to leave undone
        workspace.save_progress(self.manifest)

    def take(self, step: Step[Any]) -> StepRecord:
        """Raises if a gate fails. Safe to repeat after any other fault."""
        record = self._runner.adopt(step, self._decide(step))
        self._note(step.name, record)
        if record["state"] == "failed":
            raise _refusal(step.name, record)
        return record

    def fail(self, step: str, error: BaseException) -> OwnfundsError:
        """Record why a step failed, and return that as an error for the user."""
        failure = self._explained(step, error)
        self.manifest["error"] = str(failure)
        if self.manifest["steps"][step]["state"] != "failed":
            failed: StepRecord = {"state": "failed", "reason": str(failure)}
            waiting: StepRecord = {"state": "skipped", "reason": "waiting for results"}
            self.manifest["steps"][step] = waiting if isinstance(error, Waiting) else failed
            self.listener.finished(step, self.manifest["steps"][step])
        elif isinstance(error, GateError):
            # The plots show why a gate failed; results too broken to plot must not hide the gate.
            with suppress(ValueError, TypeError, OSError):
                page = self._runner.compute(STEPS["report"], evaluate)["outputs"]["report.html"]
                self.manifest["copies"]["diagnosis.html"] = page
        return failure

    def close(self, status: Status) -> None:
        self.manifest["status"], self.manifest["finished"] = status, now()
        self.workspace.seal(self.manifest)

    def _decide(self, step: Step[Any]) -> StepRecord:
        plan, place = self.plan, STEP_NAMES.index(step.name)
        if not self._runner.applies(step):
            return {"state": "skipped", "reason": "not configured"}
        if plan.until and place > STEP_NAMES.index(plan.until):
            return {"state": "skipped", "reason": f"after {plan.until}"}
        if self._stale:
            return {"state": "skipped", "reason": f"depends on {self._stale}"}
        later = plan.force is not None and place > STEP_NAMES.index(plan.force)
        if step.name != plan.force and not (later and plan.downstream):
            key = digest(self._runner.fingerprint(step))
            if earlier := self._history.reusable(step.name, key):
                return earlier | {"state": "reused"}
            if later:
                self._stale = step.name
                return {"state": "skipped", "reason": "stale; add --downstream"}
        self.listener.started(step.name)
        record = self._runner.compute(step, evaluate, self.listener.advanced)
        return record | {"computed_in": self.manifest["run"]}

    def _note(self, name: str, record: StepRecord) -> None:
        manifest = self.manifest
        manifest["steps"][name], manifest["approved_proxy"] = record, self._runner.approved
        if record["state"] in DONE:
            manifest["results"] |= record["results"]
            manifest["copies"] |= {n: a for n, a in record["outputs"].items() if n in _COPIES}
        if name == "report":
            manifest["approved_run"] = self._runner.approved_run()
        manifest["waivers"] = {c["name"]: c["waiver"] for c in checks(manifest) if c["waiver"]}
        self.workspace.save_progress(manifest)
        self.listener.finished(name, record)

    def _explained(self, step: str, error: BaseException) -> OwnfundsError:
        if isinstance(error, OwnfundsError):
            return error
        if isinstance(error, MemoryError):
            return OwnfundsError(
                f"The step {step} ran out of memory. Use fewer scenarios or steps."
            )
        if isinstance(error, OSError):
            reason = error.strerror or error
            return OwnfundsError(
                f"The step {step} could not read or write: {reason}. Mend that and run again."
            )
        log = f"logs/{self.manifest['run']}.txt"
        write_atomically(
            self.workspace.root / log, "".join(traceback.format_exception(error)).encode()
        )
        return OwnfundsError(
            f"The step {step} hit a fault in ownfunds: {error!r}. See {log} in the workspace."
        )


def _opening(workspace: Workspace, run: str, plan: RunRequest) -> Manifest:
    store = workspace.store
    return {
        "format": FORMAT,
        "version": VERSION,
        "run": run,
        "name": plan.config.name,
        "status": "running",
        "trigger": plan.trigger,
        "parent": plan.parent,
        "user": current_user(),
        "started": now(),
        "finished": None,
        "results": {},
        "waivers": {},
        "config": plan.config.model_dump(mode="json"),
        "config_file": store.put("config.yaml", plan.config_text),
        "sources": plan.stored_inputs(store),
        "steps": {
            name: {"state": "skipped", "reason": "not reached"} for name in steps_of(plan.config)
        },
        "copies": {},
        "approved_proxy": None,
        "code": store.put("code.zip", code.archive()),
        "environment": code.environment(),
    }


def _refusal(step: str, record: StepRecord) -> OwnfundsError:
    failed = [check for check in record["checks"] if blocks(check)]
    if step == "inputs":
        return InputError("\n".join(map(_bad_cells, failed)))
    return GateError("\n".join(map(_failed_gate, failed)))


def _bad_cells(check: dict[str, Any]) -> str:
    unseen = check["failed_rows"] - len(check["failures"])
    more = [f"... and {unseen:,} more."] if unseen else []
    return "\n".join([*check["failures"], *more]) + f" {check['remedy']}"


def _failed_gate(check: dict[str, Any]) -> str:
    failures = listing(check["failures"], most=3)
    return f"The gate {check['name']} failed. {check['title']}: {failures} {check['remedy']}"
