"""A configuration's steps without Prefect and MLflow, as a replay takes them."""

import tempfile
from pathlib import Path

from ownfunds.flows.api.running import plan_run
from ownfunds.flows.pipeline import steps_of
from ownfunds.tasks.artefacts.scenarios import ScenarioSource
from ownfunds.tasks.audit.manifest import blocks
from ownfunds.tasks.audit.store import Store
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.runner import Runner
from ownfunds.tasks.models.settings import BookSettings

_SCRATCH = tempfile.TemporaryDirectory()


class Steps:
    def __init__(self, config, *overrides, gates=False, skip=()):
        self._skip = skip
        plan, store = plan_run(config, overrides, None, {}), Store(Path(_SCRATCH.name))
        self.runner, self._gates = Runner(store, plan.config, plan.stored_inputs(store)), gates

    def until(self, last):
        """Each step's record, by name."""
        from ownfunds.expectations.evaluation import evaluate

        runner = self.runner
        for name, step in steps_of(runner.config).items():
            if runner.applies(step) and name not in (*runner.records, *self._skip):
                runner.adopt(step, runner.compute(step, evaluate if self._gates else lambda _: []))
            if name == last:
                return runner.records

    def results(self, last):
        return {
            n: value for step in self.until(last).values() for n, value in step["results"].items()
        }

    def failed_gates(self, last):
        return [
            c["name"] for step in self.until(last).values() for c in step["checks"] if blocks(c)
        ]

    def context(self, last):
        steps = self.until(last).items()
        outputs = {f"{s}/{n}": a for s, record in steps for n, a in record["outputs"].items()}
        return Context(self.runner.store, outputs)

    def generator(self):
        return ScenarioSource(self.context("scenarios")).generator

    def model(self):
        """With its base set."""
        context, book = self.context("scenarios"), BookSettings.of(self.runner.config)
        supply = book.supply(context)
        with book.valuer(context, supply) as valuer:
            return valuer.model, supply.stored()
