"""A configuration's steps without Prefect and MLflow, as a replay takes them."""

import tempfile
from pathlib import Path

from ownfunds.flows.pipeline import graph_of
from ownfunds.tasks.artefacts.scenarios import ScenarioSource
from ownfunds.tasks.audit.manifest import blocks
from ownfunds.tasks.audit.sources import input_files
from ownfunds.tasks.audit.store import Store
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.runner import Runner
from ownfunds.tasks.formats.config_file import load_config
from ownfunds.tasks.models.settings import BookSettings

_SCRATCH = tempfile.TemporaryDirectory()


class Steps:
    def __init__(self, config, *overrides, gates=False, skip=()):
        self._skip = skip
        self._gates = gates
        file = load_config(Path(config), overrides)
        store = Store(Path(_SCRATCH.name))
        sources = input_files(file.config.files(), file.read_inputs(), store.put)
        self.runner = Runner(store, file.config, graph_of(file.config), sources)

    def until(self, last):
        """Each step's record, by name."""
        from ownfunds.expectations.evaluation import evaluate

        runner = self.runner
        for name, step in runner.graph.steps.items():
            if runner.applies(step) and name not in (*runner.records, *self._skip):
                runner.adopt(step, runner.compute(step, evaluate if self._gates else lambda _: []))
            if name == last:
                return runner.records

    def again(self, name, on_progress=lambda _: None):
        """That step's record, computed anew and without its gates."""
        return self.runner.compute(self.runner.graph.steps[name], lambda _: [], on_progress)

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
        sources = {f"source/{key}": file for key, file in self.runner.sources.items()}
        return Context(self.runner.store, sources | outputs)

    def generator(self):
        return ScenarioSource(self.context("scenarios")).generator

    def model(self):
        """With its base set."""
        context = self.context("scenarios")
        book = BookSettings.of(self.runner.config)
        source = book.scenario_source(context)
        with book.valuer(context, source) as valuer:
            return valuer.model, source.stored()
