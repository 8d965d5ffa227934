"""Tables with a row for each scenario and series, and a column for each time.

Prophet's table names a series by economy, class, measure and term. Moody's has one `Parameter`.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ownfunds.configs.scenarios import ScenarioReading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.numbers import POWERS
from ownfunds.tasks.formats.scenarios import headings
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, STEP, TIME, native_role
from ownfunds.tasks.formats.scenarios.grouping import codes, whole_scenarios
from ownfunds.tasks.formats.scenarios.rows import Rows
from ownfunds.tasks.formats.scenarios.strays import is_number
from ownfunds.tasks.formats.sheets import label

PROPHET = ECONOMY, *_SERIES = ("economy", "class", "measure", "term")
_MARK = "mark"
_PARAMETER = "parameter"
_KEYS = {key: key for key in (*PROPHET, _PARAMETER)} | {
    "osterm": "term",
    "outstandingterm": "term",
    "currency": ECONOMY,
    "variable": _PARAMETER,
}


@dataclass(frozen=True)
class Shape:
    """How such a table is headed, so that it can be written again."""

    keys: dict[str, str]  # the headers of the first columns, by their role
    times: list[str]  # those of the others

    @property
    def is_prophet(self) -> bool:
        return _PARAMETER not in self.keys


def prophet_shape(months: list[str]) -> Shape:
    keys = {_MARK: "!6", SCENARIO: "SIMULATION"} | {key: key.upper() for key in PROPHET}
    return Shape(keys, months)


def shape_of(cells: list[str], mapped: Mapping[str, str]) -> Shape | None:
    """None if the cells head no such table."""
    keys = dict[str, str]()
    for cell in cells:
        name = mapped.get(cell, cell)
        role = SCENARIO if native_role(name) == SCENARIO else _KEYS.get(label(name))
        role = _MARK if not keys and re.fullmatch(r"!\d*", cell) else role
        if role is None or role in keys:
            break
        keys[role] = cell
    times = cells[len(keys) :]
    if any(native_role(mapped.get(cell, cell)) in (TIME, STEP) for cell in times):
        return None
    named = keys.keys() - {_MARK, SCENARIO}
    whole = SCENARIO in keys and named in ({_PARAMETER}, {*_SERIES}, {*PROPHET})
    return Shape(keys, times) if whole else None


def by_time(rows: Rows, shape: Shape, reading: ScenarioReading) -> Rows:
    """A row for each scenario and time, and a column for each series."""
    clock = headings.times_of(rows.name, shape.times, rows.how["decimal"])
    economy = reading.currency or "EUR"
    if shape.is_prophet and ECONOMY not in shape.keys and not reading.currency:
        rows.notes.append(f"{rows.name} names no economy. It is taken as EUR, or set `currency`.")
    data = replace(rows, batches=lambda: (_starred(rows, shape, t) for t in rows.batches()))

    def tables() -> Iterator[pa.Table]:
        return whole_scenarios(data, shape.keys[SCENARIO])

    names = [str(name) for name in codes(_names(next(tables()), shape, economy))[1]]
    for name in {"", SCENARIO, clock.key}.intersection(names):
        raise InputError(f"{rows.name}: '{name}' cannot name a series. Rename that row.")
    unit = 10 ** -POWERS[reading.unit or "decimal"]

    def batches() -> Iterator[pa.Table]:
        for table in tables():
            ids, values = _pivoted(rows, shape, table, _names(table, shape, economy), names, unit)
            owners = pa.array(ids).take(np.arange(len(ids)).repeat(len(clock.values)))
            series = (pa.array(cells.ravel(), from_pandas=True) for cells in values)
            yield pa.table([owners, np.tile(clock.values, len(ids)), *series], names=header)

    header = [SCENARIO, clock.key, *names]
    return replace(
        rows, header=header, batches=batches, how=rows.how | {"first_month": clock.month}
    )


def _starred(rows: Rows, shape: Shape, table: pa.Table) -> pa.Table:
    """Prophet's other lines are notes."""
    if _MARK not in shape.keys:
        return table
    starred = pc.equal(_texts(table, shape.keys[_MARK]), "*")
    if any(map(is_number, table.filter(pc.invert(starred))[shape.times[0]].to_pylist())):
        rows.warn(f"{rows.name}: Rows of numbers that do not start with * were left out.")
    return table.filter(starred)


def _texts(table: pa.Table, header: str) -> pa.ChunkedArray:
    return pc.fill_null(pc.cast(table[header], pa.string()), "")


def _names(table: pa.Table, shape: Shape, economy: str) -> pa.ChunkedArray:
    """Prophet's are `ECONOMY,CLASS,MEASURE,TERM`."""
    if not shape.is_prophet:
        return _texts(table, shape.keys[_PARAMETER])
    *parts, term = (_texts(table, shape.keys[k]) if k in shape.keys else economy for k in PROPHET)
    return pc.binary_join_element_wise(*parts, pc.replace_substring(term, ",", "."), ",")


def _pivoted(
    rows: Rows,
    shape: Shape,
    table: pa.Table,
    row_names: pa.ChunkedArray,
    names: list[str],
    unit: float,
) -> tuple[list[object], Floats]:
    """The scenarios' ids, and values [series, scenario, time]."""
    word = "simulation" if shape.is_prophet else "trial"
    places, ids = codes(table[shape.keys[SCENARIO]])
    series = pc.fill_null(pc.index_in(row_names, pa.array(names)), len(names)).to_numpy()
    counts = np.zeros((len(ids), len(names) + 1), dtype=int)
    np.add.at(counts, (places, series), 1)
    for row in np.flatnonzero(series == len(names)):
        raise InputError(
            f"{rows.name}: The {word} {ids[places[row]]} has {row_names[row]}, which the "
            f"first ones lack. Give every {word} the same rows."
        )
    for place, n in np.argwhere(counts[:, :-1] != 1):
        fault = "has duplicate rows for" if counts[place, n] else "is missing the row"
        raise InputError(f"{rows.name}: The {word} {ids[place]} {fault} {names[n]}. Give it once.")

    def describe(row: int) -> str:
        return f"{word} {ids[places[row]]}, {row_names[row]}"

    values = np.empty((len(names), len(ids), len(shape.times)))
    for step, column in enumerate(shape.times):
        # A return has no value at time 0. For other series, the gap is refused later.
        gaps = np.full(len(table), step == 0)
        values[series, places, step] = rows.numbers(table, column, describe, unit, gaps)
    return ids, values


def by_series(tables: Iterator[pa.Table], shape: Shape) -> Iterator[pa.Table]:
    """The reverse of `by_time`, for tables in order of scenario and time."""
    times = len(shape.times)
    for table in tables:
        names = table.column_names[2:]
        count = len(table) // times
        values = np.array([table[name].to_numpy() for name in names]).reshape(len(names), count, -1)
        ids = table[SCENARIO].take(np.arange(count).repeat(len(names)) * times)
        keys = {_MARK: np.full(len(ids), "*"), SCENARIO: ids, _PARAMETER: np.tile(names, count)}
        if shape.is_prophet:
            parts = np.tile(np.array([name.rsplit(",", 3) for name in names]), (count, 1))
            keys |= zip(PROPHET, parts.T, strict=True)
        by_step = values.transpose(2, 1, 0).reshape(times, -1)
        columns = [
            *(keys[role] for role in shape.keys),
            *(pa.array(cells, from_pandas=True) for cells in by_step),
        ]
        yield pa.table(columns, names=[*shape.keys.values(), *shape.times])
