"""Which steps a run would compute, and why."""

from typing import Any

from ownfunds.tasks.audit.code import version
from ownfunds.tasks.audit.differences import changes, described
from ownfunds.tasks.audit.files import digest
from ownfunds.tasks.audit.history import History
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.audit.sources import input_files
from ownfunds.tasks.audit.store import describe
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.engine.graph import Graph
from ownfunds.tasks.engine.runner import Runner, code_of
from ownfunds.tasks.engine.step import Step
from ownfunds.tasks.formats.config_file import ConfigFile


def survey(workspace: Workspace, file: ConfigFile, graph: Graph) -> dict[str, Any]:
    """Each step is `current`, `stale`, `waiting` on a stale one, or `skipped`."""
    sources = input_files(file.config.files(), file.read_inputs(), describe)
    history = History(workspace)
    approvals = history.approvals(file.config.name)
    surveyor = _Surveyor(Runner(workspace.store, file.config, graph, sources, approvals), history)
    steps = {name: surveyor.judge(step) for name, step in graph.steps.items()}
    for step in steps.values():
        step["reason"] = "; ".join(step.pop("reasons"))
    return {"steps": steps, "stale": surveyor.pending}


class _Surveyor:
    def __init__(self, runner: Runner, history: History) -> None:
        self.runner = runner
        self.history = history
        self.pending: list[str] = []

    def judge(self, step: Step[Any]) -> dict[str, Any]:
        if not self.runner.applies(step):
            return {"state": "skipped", "reasons": ["not configured"]}
        needs = [name for name in self.pending if step.needs(name)]
        key = digest(self.runner.fingerprint(step))
        if not needs and (record := self.history.reusable(step.name, key)):
            if self.runner.adopt(step, record)["state"] != "failed":
                return {"state": "current", "reasons": []}
            reasons = ["a failed gate is no longer waived"]
        elif not needs and (gates := self.history.failed_gates(key)):
            reasons = [f"failed {', '.join(gates)}"]
        else:
            reasons = self._reasons(step, key, inputs_known=not needs)
        self.pending.append(step.name)
        if needs and not reasons:
            return {"state": "waiting", "reasons": [f"depends on {needs[-1]}"]}
        return {"state": "stale", "reasons": reasons}

    def _reasons(self, step: Step[Any], key: str, inputs_known: bool) -> list[str]:
        earlier = self.history.nearest(step.name, key, self.runner.config.name)
        if earlier is None:
            return ["no result yet"] if inputs_known else []
        if (release := earlier["environment"]["ownfunds"]) != version("ownfunds"):
            return [f"last computed by ownfunds {release}"]  # whose settings had another layout
        record = earlier["steps"][step.name]
        old = record["fingerprint"]
        new = self.runner.fingerprint(step)
        changed = changes(old["settings"], new["settings"]) | changes(
            old["libraries"], new["libraries"]
        )
        if inputs_known:
            changed |= changes(old["inputs"], new["inputs"])
        reasons = [described(self._named(name), change) for name, change in changed.items()]
        if old["code"] != new["code"]:
            source = earlier["environment"]["source"]
            edited = [name for name, now in code_of(step)[0].items() if source.get(name) != now]
            reasons.append(f"code changed: {', '.join(edited) or 'an import'}")
        return reasons or self.history.faults(record)

    def _named(self, key: str) -> str:
        file = self.runner.sources.get(key.removeprefix(f"{SOURCE}/"))
        return file["name"] if file else key.replace("capital.capital.", "capital.")
