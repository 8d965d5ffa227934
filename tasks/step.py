"""What a step is. It sees only its own settings and the inputs that it declares, so its key,
which hashes just those, cannot miss anything that it used."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ownfunds.configs.base import Section
from ownfunds.core.engine import Engine, Threads
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit.files import json_bytes
from ownfunds.tasks.audit.manifest import DONE, Manifest
from ownfunds.tasks.audit.store import Artefact, Store

Settings = TypeVar("Settings", bound=Section)
TABLE_FORMAT = {"ownfunds.version": "1"}


@dataclass(frozen=True)
class Streamed:
    """An output that the step has put into the store itself."""

    artefact: Artefact


Output: TypeAlias = pd.DataFrame | dict[str, Any] | bytes | Streamed


@dataclass(frozen=True)
class Outcome:
    outputs: Mapping[str, Output]  # by file name
    suites: Sequence[Suite] = ()
    results: Mapping[str, float] = field(default_factory=dict)  # the run's headline figures
    figures: Mapping[str, Any] = field(default_factory=dict)
    origins: Mapping[str, list[str]] = field(default_factory=dict)  # inputs, if not all of them

    def __or__(self, other: "Outcome") -> "Outcome":
        return Outcome(
            {**self.outputs, **other.outputs},
            [*self.suites, *other.suites],
            {**self.results, **other.results},
            {**self.figures, **other.figures},
            {**self.origins, **other.origins},
        )


@dataclass
class Context:
    store: Store
    inputs: Mapping[str, Artefact]  # by "step/output"
    workers: int = 1
    on_progress: Callable[[float], None] = lambda _share: None
    record: Mapping[str, Any] = field(default_factory=dict)  # for steps with `reads_record`
    engine: Engine = field(default_factory=Threads)  # for the cash-flow model
    attached: dict[str, bytes] = field(default_factory=dict)  # outputs that arise along the way

    @classmethod
    def of_run(cls, store: Store, manifest: Manifest) -> "Context":
        """With every output of a finished run."""
        done = {name: step for name, step in manifest["steps"].items() if step["state"] in DONE}
        return cls(
            store, {f"{n}/{k}": a for n, step in done.items() for k, a in step["outputs"].items()}
        )

    def has(self, *names: str) -> bool:
        return any(name in self.inputs for name in names)

    def content(self, *names: str) -> bytes:
        """Of the first of these that the run has."""
        name = next((name for name in names if name in self.inputs), names[0])
        return self.store.read(self.inputs[name], name)

    def path(self, name: str) -> Path:
        return self.store.intact_path(self.inputs[name], name)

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


@dataclass(frozen=True)
class Step(Generic[Settings]):
    name: str
    settings: Callable[[Any], Settings | None]  # of the configuration; None where it does not apply
    reads: tuple[str, ...]  # patterns of "step/output"
    compute: Callable[[Settings, Context], Outcome]
    reads_record: bool = False  # also sees the configuration and all earlier figures and checks

    def needs(self, step: str) -> bool:
        return self.reads_record or any(name.startswith(f"{step}/") for name in self.reads)


def keep(store: Store, name: str, output: Output) -> Artefact:
    return output.artefact if isinstance(output, Streamed) else store.put(name, _encode(output))


def _encode(output: pd.DataFrame | dict[str, Any] | bytes) -> bytes:
    if isinstance(output, bytes):
        return output
    if isinstance(output, dict):
        return json_bytes({"version": 1} | output)
    table = pa.Table.from_pandas(output, preserve_index=False).replace_schema_metadata(TABLE_FORMAT)
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="snappy", use_dictionary=False)
    return bytes(sink.getvalue())
