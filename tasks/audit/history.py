"""Earlier results that a run can reuse."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from ownfunds.core.errors import OwnfundsError
from ownfunds.tasks.audit.manifest import Manifest, StepRecord
from ownfunds.tasks.audit.store import Artefact
from ownfunds.tasks.audit.workspace import Workspace


class Approvals(NamedTuple):
    """What a run is compared with, given its own proxy or results."""

    proxy: Callable[[Artefact], Artefact | None] = lambda _: None
    run: Callable[[Mapping[str, float]], dict[str, Any] | None] = lambda _: None


class History:
    """Only what the ledger vouches for, newest first."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._entries = list(workspace.runs().values())[::-1]

    def reusable(self, step: str, key: str) -> StepRecord | None:
        """A result under this key whose outputs are all intact."""
        damaged = []
        for entry in (entry for entry in self._entries if entry["keys"].get(step) == key):
            with suppress(OwnfundsError):
                record = self.workspace.manifest(entry["run"], entry)["steps"][step]
                if record["outputs"] not in damaged and not self.faults(record):
                    return record
                damaged.append(record["outputs"])
        return None

    def faults(self, record: StepRecord) -> list[str]:
        by_output = {
            n: self.workspace.store.fault(output) for n, output in record["outputs"].items()
        }
        return [f"{name} is {fault}" for name, fault in by_output.items() if fault]

    def failed_gates(self, key: str) -> list[str]:
        return next((e["failed_gates"][key] for e in self._entries if key in e["failed_gates"]), [])

    def nearest(self, step: str, key: str, name: str) -> Manifest | None:
        """The run to compare a stale step with: one with its key, its name, or just the step."""
        having = [entry for entry in self._entries if step in entry["keys"]]
        for entry in sorted(having, key=lambda e: (e["keys"][step] != key, e["name"] != name)):
            with suppress(OwnfundsError):
                return self.workspace.manifest(entry["run"], entry)
        return None

    def approved_proxy(self, name: str, current: Artefact) -> Artefact | None:
        """The last one approved under this name, other than the current one.

        Leaving that one out keeps a run current after its own approval.
        """
        for entry in reversed(self.workspace.ledger.entries("approval")):
            if entry["name"] == name and entry["proxy"] not in (None, current["sha256"]):
                return self.workspace.manifest(entry["run"])["copies"]["proxy.json"]
        return None

    def approved_run(self, name: str, results: Mapping[str, float]) -> dict[str, Any] | None:
        """Likewise: the figures of the last approved run that has others than these."""
        for entry in reversed(self.workspace.ledger.entries("approval")):
            if (
                entry["name"] == name
                and (run := self.workspace.manifest(entry["run"]))["results"] != results
            ):
                return {
                    "run": run["run"],
                    "valuation_date": run["config"]["valuation_date"],
                    "results": run["results"],
                }
        return None

    def approvals(self, name: str) -> Approvals:
        return Approvals(partial(self.approved_proxy, name), partial(self.approved_run, name))
