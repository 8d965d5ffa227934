"""What a step can see while it computes: the inputs that it declared, and where to do its work."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ownfunds.core.valuation.executor import Executor, Threads
from ownfunds.tasks.audit.manifest import DONE, SOURCE, Manifest
from ownfunds.tasks.audit.store import Artefact, Store


@dataclass
class Context:
    store: Store
    inputs: Mapping[str, Artefact]  # by "step/output"
    workers: int = 1
    on_progress: Callable[[float], None] = lambda _share: None
    record: Mapping[str, Any] = field(default_factory=dict)  # for steps with `reads_record`
    executor: Executor = field(default_factory=Threads)  # for the cash-flow model
    attached: dict[str, bytes] = field(default_factory=dict)  # outputs that arise along the way

    @classmethod
    def of_run(cls, store: Store, manifest: Manifest) -> "Context":
        """With every output of a finished run, and its input files."""
        done = {name: step for name, step in manifest["steps"].items() if step["state"] in DONE}
        outputs = {f"{n}/{k}": a for n, step in done.items() for k, a in step["outputs"].items()}
        sources: dict[str, Artefact] = {f"{SOURCE}/{k}": a for k, a in manifest["sources"].items()}
        return cls(store, sources | outputs)

    def has(self, *names: str) -> bool:
        return any(name in self.inputs for name in names)

    def content(self, *names: str) -> bytes:
        """Of the first of these that the run has."""
        name = next((name for name in names if name in self.inputs), names[0])
        return self.store.read(self._input(name), name)

    def path(self, name: str) -> Path:
        return self.store.intact_path(self._input(name), name)

    def table(self, *names: str) -> pd.DataFrame:
        return pq.read_table(pa.BufferReader(self.content(*names))).to_pandas()

    def document(self, *names: str) -> Any:
        return json.loads(self.content(*names))

    def progress(self, total: int) -> Callable[[int], None]:
        """A function to call with each amount of work done, out of `total`."""
        done = 0

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            self.on_progress(min(done / total, 1))

        return advance

    def _input(self, name: str) -> Artefact:
        if name not in self.inputs:
            raise KeyError(
                f"{name} is not among the step's inputs, {list(self.inputs)}. Either no step "
                "made it in this run, or the step's `reads` lack it."
            )
        return self.inputs[name]
