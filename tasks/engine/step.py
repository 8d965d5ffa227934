"""What a step is. It sees only its own settings and the inputs that it declares, so its key,
which hashes just those, cannot miss anything that it used."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from inspect import isfunction
from typing import Any, Generic, TypeAlias, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ownfunds.configs.base import Section
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit.files import json_bytes
from ownfunds.tasks.audit.store import Artefact, Store
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory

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


@dataclass(frozen=True)
class ReportPart:
    """A step's part of the report.

    The module is named, and not imported, so that a change to a plot makes only the report stale.
    """

    module: str  # it defines `sections`, as `ownfunds.tasks.report.sections` describes
    reads: tuple[str, ...] = ()  # patterns of "step/output" that it opens
    book: str = ""  # of a company, if the step is on that book's branch


@dataclass(frozen=True)
class Step(Generic[Settings]):
    """`ownfunds.flows.pipeline` lists the steps. What a step reads gives its edges in the DAG."""

    name: str
    settings: Callable[[Any], Settings | None]  # of the configuration; None where it does not apply
    reads: tuple[str, ...]  # patterns of "step/output"
    compute: Callable[[Settings, Context], Outcome]
    _: KW_ONLY
    gates: tuple[str, ...] = ()  # further steps whose gates must pass before it starts
    optional: bool = False  # where it does not apply it is left out, and not shown as skipped
    memory: Callable[[Any], Memory] | None = None  # of the configuration; None if it needs little
    report: ReportPart | None = None
    more_code: tuple[str, ...] = ()  # modules that it runs without importing them
    reads_record: bool = False  # also sees the configuration and all earlier figures and checks

    def __post_init__(self) -> None:
        if not isfunction(self.compute):  # the key follows the imports of the function's module
            raise TypeError(f"{self.name}: `compute` must be a plain function.")
        if isinstance(self.reads, str) or isinstance(self.gates, str):
            raise TypeError(f"{self.name}: `reads` and `gates` are tuples. Is a comma missing?")

    def needs(self, step: str) -> bool:
        """Whether its result can depend on that step's."""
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
