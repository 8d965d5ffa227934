"""Takes steps in turn: works out each one's key, and computes it or adopts an earlier result."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from threadpoolctl import threadpool_limits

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
from ownfunds.tasks.engine.interrupts import no_lost_interrupts
from ownfunds.tasks.engine.step import Step, keep

Judge = Callable[[Sequence[Suite]], list[dict[str, Any]]]
_RECORD = "record"


def code_of(step: Step[Any]) -> tuple[dict[str, str], dict[str, str]]:
    """File hashes and library versions. The checks are part of a step's result."""
    return code.reach(
        step.compute.__module__, *step.more_code, __name__, "ownfunds.expectations.evaluation"
    )


class Runner:
    def __init__(
        self,
        store: Store,
        config: RunConfig,
        sources: Mapping[str, InputFile],
        approvals: Approvals | None = None,
    ) -> None:
        self.store, self.config, self.sources = store, config, sources
        self.records: dict[str, StepRecord] = {}
        self.approved: Artefact | None = None
        self.engine: Executor = Threads(self.workers)
        self._approvals = approvals or Approvals()

    def applies(self, step: Step[Any]) -> bool:
        return step.settings(self.config) is not None

    def fingerprint(self, step: Step[Any]) -> Fingerprint:
        settings, (files, libraries) = step.settings(self.config), code_of(step)
        inputs = {name: artefact["sha256"] for name, artefact in self._inputs(step).items()}
        for key, file in self.sources.items():
            libraries = (
                libraries | file.get("libraries", {}) if f"{SOURCE}/{key}" in inputs else libraries
            )
        return {
            "settings": settings.model_dump(mode="json") if settings else {},
            "inputs": inputs | ({_RECORD: digest(self._record())} if step.reads_record else {}),
            "code": digest(files),
            "libraries": libraries,
        }

    def compute(
        self, step: Step[Any], judge: Judge, on_progress: Callable[[float], None] = lambda _: None
    ) -> StepRecord:
        fingerprint, started, clock = self.fingerprint(step), now(), time.perf_counter()
        record = self._record() if step.reads_record else {}
        engine = Checkpointed(self.engine, self.store.root / CHUNKS / digest(fingerprint))
        context = Context(self.store, self._inputs(step), self.workers, on_progress, record, engine)
        # The bits of a threaded BLAS call depend on the number of threads.
        with no_lost_interrupts(), threadpool_limits(1):
            outcome = step.compute(step.settings(self.config), context)
        engine.discard()
        computing_seconds = time.perf_counter() - clock
        checks = [c | {"name": f"{step.name}.{c['name']}"} for c in judge(outcome.suites)]
        return {
            "state": "ran",
            "key": digest(fingerprint),
            "fingerprint": fingerprint,
            "outputs": {
                n: keep(self.store, n, data)
                for n, data in {**outcome.outputs, **context.attached}.items()
            },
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
        adopted = self.records[step.name] = record.copy()
        if proxy := record.get("outputs", {}).get("proxy.json"):
            self.approved = self._approvals.proxy(proxy)
        if "checks" in record:
            adopted["checks"] = [self._waived(check) for check in record["checks"]]
            if any(map(blocks, adopted["checks"])):
                adopted["state"] = "failed"
        return adopted

    def approved_run(self) -> dict[str, Any] | None:
        done = (record for record in self.records.values() if record["state"] in DONE)
        return self._approvals.run({n: v for record in done for n, v in record["results"].items()})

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
