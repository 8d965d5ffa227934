"""Works out a step's key, and computes the step or adopts an earlier result."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.core.valuation.executor import Executor, Threads
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit import code
from ownfunds.tasks.audit.files import digest, now, plain
from ownfunds.tasks.audit.history import Approvals
from ownfunds.tasks.audit.manifest import (
    APPROVED,
    CHUNKS,
    DONE,
    SOURCE,
    Fingerprint,
    InputFile,
    StepRecord,
    blocks,
)
from ownfunds.tasks.audit.store import Artefact, Store
from ownfunds.tasks.engine.checkpoints import Checkpointed
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.guards import guarded
from ownfunds.tasks.engine.step import Step, keep

Judge = Callable[[Sequence[Suite]], list[dict[str, Any]]]
_RECORD = "record"


def code_of(step: Step[Any]) -> tuple[dict[str, str], dict[str, str]]:
    """File hashes and library versions. The checks are part of a step's result."""
    return code.reach(
        step.compute.__module__, *step.more_code, __name__, "ownfunds.expectations.evaluation"
    )


class Runner:
    """Steps that do not depend on each other may use it at the same time."""

    def __init__(
        self,
        store: Store,
        config: RunConfig,
        graph: Graph,
        sources: Mapping[str, InputFile],
        approvals: Approvals | None = None,
    ) -> None:
        self.store = store
        self.config = config
        self.graph = graph
        self.sources = sources
        self.approved: Artefact | None = None
        self.executor: Executor = Threads(self.workers)
        self._adopted: dict[str, StepRecord] = {}
        self._approvals = approvals or Approvals()

    @property
    def records(self) -> dict[str, StepRecord]:
        """In the graph's order, whichever step finished first."""
        return {name: self._adopted[name] for name in self.graph.steps if name in self._adopted}

    def applies(self, step: Step[Any]) -> bool:
        return step.settings(self.config) is not None

    def fingerprint(self, step: Step[Any]) -> Fingerprint:
        settings = step.settings(self.config)
        files, libraries = code_of(step)
        inputs = {name: artefact["sha256"] for name, artefact in self._inputs(step).items()}
        for key, file in self.sources.items():
            if f"{SOURCE}/{key}" in inputs:
                libraries = libraries | file.get("libraries", {})
        return {
            "settings": settings.model_dump(mode="json") if settings else {},
            "inputs": inputs | ({_RECORD: digest(self._record())} if step.reads_record else {}),
            "code": digest(files),
            "libraries": libraries,
        }

    def compute(
        self, step: Step[Any], judge: Judge, on_progress: Callable[[float], None] = lambda _: None
    ) -> StepRecord:
        fingerprint = self.fingerprint(step)
        started = now()
        clock = time.perf_counter()
        record = self._record() if step.reads_record else {}
        executor = Checkpointed(self.executor, self.store.root / CHUNKS / digest(fingerprint))
        context = Context(
            self.store, self._inputs(step), self.workers, on_progress, record, executor
        )
        with guarded():
            outcome = step.compute(step.settings(self.config), context)
        executor.discard()
        computing_seconds = time.perf_counter() - clock
        checks = [c | {"name": f"{step.name}.{c['name']}"} for c in judge(outcome.suites)]
        outputs = {**outcome.outputs, **context.attached}
        return {
            "state": "ran",
            "key": digest(fingerprint),
            "fingerprint": fingerprint,
            "outputs": {name: keep(self.store, name, data) for name, data in outputs.items()},
            "origins": dict(outcome.origins),
            "results": plain(dict(outcome.results)),
            "figures": plain(dict(outcome.figures)),
            "checks": checks,
            "started": started,
            "seconds": round(time.perf_counter() - clock, 3),
            "computing_seconds": round(computing_seconds, 3),
        }

    def adopt(self, step: Step[Any], record: StepRecord) -> StepRecord:
        """Take a record as the step's own, and judge its gates under this run's waivers."""
        for other, earlier in self.records.items():
            shared = earlier.get("results", {}).keys() & record.get("results", {}).keys()
            if shared and other != step.name:
                raise ValueError(f"{other} and {step.name} both give the result {min(shared)}.")
        adopted = record.copy()
        if proxy := record.get("outputs", {}).get("proxy.json"):
            self.approved = self._approvals.proxy(proxy)
        if "checks" in record:
            adopted["checks"] = [self._waived(check) for check in record["checks"]]
            if any(map(blocks, adopted["checks"])):
                adopted["state"] = "failed"
        self._adopted[step.name] = adopted
        return adopted

    @property
    def results(self) -> dict[str, float]:
        """The headline figures of the steps that passed their gates."""
        done = (record for record in self.records.values() if record["state"] in DONE)
        return {name: value for record in done for name, value in record["results"].items()}

    def approved_run(self) -> dict[str, Any] | None:
        return self._approvals.run(self.results)

    def _waived(self, check: dict[str, Any]) -> dict[str, Any]:
        failed = not check["passed"] and check["severity"] == "critical"
        return check | {"waiver": self.config.waivers.get(check["name"]) if failed else None}

    def _inputs(self, step: Step[Any]) -> dict[str, Artefact]:
        known: dict[str, Artefact] = {f"{SOURCE}/{k}": file for k, file in self.sources.items()}
        if self.approved:
            known[APPROVED] = self.approved
        for name, record in self.records.items():
            known |= {f"{name}/{n}": output for n, output in record.get("outputs", {}).items()}
        return {n: known[n] for n in known if any(fnmatchcase(n, p) for p in step.reads)}

    def _record(self) -> dict[str, Any]:
        """Nothing that differs between two runs of the same inputs."""
        shown = ("results", "figures", "checks")
        return {
            "config": self.config.model_dump(mode="json", exclude={"execution", "schedule"}),
            "sources": dict(self.sources),
            "approved": self.approved_run(),
            "steps": {
                name: {key: value for key, value in record.items() if key in shown}
                for name, record in self.records.items()
                if "outputs" in record
            },
        }

    @property
    def workers(self) -> int:
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        return self.config.execution.workers or len(usable) or os.cpu_count() or 1
