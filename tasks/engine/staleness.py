"""Which steps a run would compute, and why."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ownfunds.flows.api.examples import example_config
from ownfunds.flows.pipeline import steps_of
from ownfunds.tasks.audit.differences import changes, described
from ownfunds.tasks.audit.files import digest
from ownfunds.tasks.audit.history import History
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.audit.sources import input_files
from ownfunds.tasks.audit.store import describe
from ownfunds.tasks.audit.workspace import Location, Workspace
from ownfunds.tasks.engine.runner import Runner, code_of
from ownfunds.tasks.engine.step import Step
from ownfunds.tasks.formats.config_file import load_config


def status(
    config: Location = None, *, workspace: Location = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """Each step is `current`, `stale`, `waiting` on a stale one, or `skipped`."""
    file = load_config(example_config() if config is None else Path(config), overrides)
    sources = input_files(file.config.files(), file.read_inputs(), describe)
    opened = Workspace.open_or_empty(workspace)
    history = History(opened)
    find = history.approvals(file.config.name)
    survey = _Survey(Runner(opened.store, file.config, sources, find), history)
    steps = {name: survey.judge(step) for name, step in steps_of(file.config).items()}
    for step in steps.values():
        step["reason"] = "; ".join(step.pop("reasons"))
    return {"steps": steps, "stale": survey.pending}


class _Survey:
    def __init__(self, runner: Runner, history: History) -> None:
        self.runner, self.history = runner, history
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
        record, new = earlier["steps"][step.name], self.runner.fingerprint(step)
        old = record["fingerprint"]
        found = changes(old["settings"], new["settings"]) | changes(
            old["libraries"], new["libraries"]
        )
        if inputs_known:
            found |= changes(old["inputs"], new["inputs"])
        reasons = [described(self._named(name), change) for name, change in found.items()]
        if old["code"] != new["code"]:
            source = earlier["environment"]["source"]
            edited = [name for name, now in code_of(step)[0].items() if source.get(name) != now]
            reasons.append(f"code changed: {', '.join(edited) or 'an import'}")
        return reasons or self.history.faults(record)

    def _named(self, key: str) -> str:
        file = self.runner.sources.get(key.removeprefix(f"{SOURCE}/"))
        return file["name"] if file else key
