"""Scenario files written whole or not at all: in the layout that they came in, or in another."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ownfunds.configs.scenarios import Layout
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.tasks.audit.files import replacing, scratch_beside
from ownfunds.tasks.formats.scenarios import columns, headings, native, wide
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, TIME, WEIGHT
from ownfunds.tasks.formats.scenarios.folder_writing import write_folder
from ownfunds.tasks.formats.scenarios.reading import Block, ScenarioFile
from ownfunds.tasks.formats.scenarios.text_writer import TextWriter

_SUFFIXES = (".parquet", ".csv", ".tsv", ".txt", ".fac")


@dataclass(frozen=True)
class Target:
    path: Path
    layout: Layout
    how: dict[str, Any] = field(default_factory=dict)  # the delimiter and decimal mark of text
    start: date | None = None  # for Prophet's dated columns
    metadata: dict[str, str] = field(default_factory=dict)  # of Parquet
    shape: wide.Shape | None = None  # of a source with a column for each time, to keep it

    def __post_init__(self) -> None:
        suffixes = _SUFFIXES[self.layout == "prophet" and not self.shape :]
        if self.layout != "variables" and self.path.suffix.lower() not in suffixes:
            raise InputError(f"{self.path}: The name must end in one of {', '.join(suffixes)}.")
        if self.layout == "prophet" and not (self.start or self.shape):
            raise InputError("Prophet's columns are dated. Add --set valuation_date=2025-12-31.")

    def write(self, blocks: Iterable[Block], weighted: bool) -> None:
        """The tables are in this layout already."""
        first = next(rest := iter(blocks))
        blocks = chain([first], rest)
        if self.layout == "variables":
            self.write_folder((block.scenarios for block in blocks), weighted)
            return
        tables: Iterator[pa.Table] = (block.table for block in blocks)
        suffix = self.path.suffix.lower()
        with replacing(self.path) as stream:
            writer = TextWriter(
                stream, self.how | ({"delimiter": "\t"} if suffix == ".tsv" else {})
            )
            if shape := self._shape(first.scenarios.times):
                tables = wide.by_series(tables, shape)
            if suffix == ".parquet":
                native.write_parquet(stream, tables, self.metadata)
            else:
                for n, table in enumerate(tables):
                    if not n:
                        writer.line(table.column_names)
                    writer.rows(table)

    def write_folder(self, sets: Iterable[ScenarioSet], weighted: bool) -> None:
        with scratch_beside(self.path) as scratch:
            write_folder(scratch, sets, weighted)
            scratch.rename(self.path)

    def _shape(self, times: Floats) -> wide.Shape | None:
        if self.layout != "prophet" or not self.start:
            return self.shape
        months = headings.months_from(self.start, times)
        return replace(self.shape, times=months) if self.shape else wide.prophet_shape(months)


def start_of(file: ScenarioFile) -> date | None:
    return file.reading.valuation_date or file.first_month


def refilled(file: ScenarioFile, table: pa.Table, scenarios: ScenarioSet, weighted: bool) -> Block:
    """The file's own rows with these scenarios' values. Other columns stay as they were."""
    cells = dict(zip(table.column_names, table.columns, strict=True))
    cells |= {
        h: m.from_price(scenarios.series[m.series]).T.ravel() for h, m in file.meanings.items()
    }
    if weighted or WEIGHT in file.keys:
        header = file.keys.get(WEIGHT) or _weight_header(file.layout, file.currency)
        cells[header] = scenarios.sample.weights.repeat(len(scenarios.times))
    return Block(pa.table(cells), scenarios)


def in_layout(
    layout: Layout, scenarios: ScenarioSet, ids: pa.ChunkedArray, weighted: bool
) -> pa.Table:
    """`ids` has a cell for each scenario and time."""
    times = np.tile(scenarios.times, scenarios.count)
    series = dict(scenarios.series)
    cells: dict[str, Any] = {SCENARIO: ids, TIME: times}
    if layout == "moodys":
        steps = np.tile(np.arange(len(scenarios.times)), scenarios.count)
        cells = {"Trial": ids, "Timestep": steps, "Time": times}
        for economy_set in map(scenarios.of, scenarios.economies):
            if not economy_set.holds("cash"):
                series[economy_set.keys("deflator")[0]._replace(kind="cash")] = economy_set.cash
                del series[economy_set.keys("deflator")[0]]
    if weighted:
        cells[_weight_header(layout, scenarios.currency)] = scenarios.sample.weights.repeat(
            len(scenarios.times)
        )
    header = {"moodys": columns.moodys_header, "prophet": columns.prophet_header}.get(layout, str)
    return pa.table(cells | {header(key): values.T.ravel() for key, values in series.items()})


def converted(file: ScenarioFile, layout: Layout, weighted: bool) -> Iterator[Block]:
    others = carried(file, layout)
    for block in file.blocks():
        table = in_layout(layout, block.scenarios, block.table[file.keys[SCENARIO]], weighted)
        for header in others:
            table = table.append_column(header, block.table[header])
        yield Block(table, block.scenarios)


def carried(file: ScenarioFile, layout: Layout) -> list[str]:
    """The unknown columns for which the layout has a place."""
    if layout not in ("native", "moodys", file.layout):
        return []
    one = file.first.take(np.arange(1))
    taken = in_layout(
        layout, one, pa.chunked_array([0 * one.times]), WEIGHT in file.keys
    ).column_names
    return [header for header in file.unknown if header not in taken]


def _weight_header(layout: Layout, currency: str) -> str:
    return {"moodys": "Weight", "prophet": f"{currency},{columns.PROPHET_WEIGHT}"}.get(
        layout, WEIGHT
    )


def weight_warnings(layout: Layout, weighted: bool) -> list[str]:
    """Vendors' layouts have no standard place for weights."""
    if not weighted or layout == "native":
        return []
    advice = "A model that ignores them is wrong: `ownfunds rebase --resample N` gives equal ones."
    return [f"The scenarios have unequal weights. {advice}"]


def name_warnings(layout: Layout, scenarios: ScenarioSet) -> list[str]:
    """Vendors' layouts cannot spell every name."""

    def kept(key: Series) -> bool:
        if layout == "prophet":
            return columns.prophet_role(columns.prophet_header(key)) == columns.Meaning(key)
        return layout != "moodys" or columns.moodys_role(
            columns.moodys_header(key), None
        ) == columns.Meaning(key)

    advice = "Give it lower-case letters and digits under `columns`."
    return [
        f"{key} will not read back under that name. {advice}"
        for key in scenarios.series
        if key.name and not kept(key)
    ]
