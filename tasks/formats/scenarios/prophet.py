"""Prophet's scenario table: a row for each simulation and series, and a column for each date."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, TIME
from ownfunds.tasks.formats.scenarios.grouping import codes, whole_scenarios
from ownfunds.tasks.formats.scenarios.rows import Rows, TextWriter

_KEYS = ["SIMULATION", "ECONOMY", "CLASS", "MEASURE", "TERM"]


def is_header(cells: list[str]) -> bool:
    return bool(cells) and cells[0].startswith("!") and [c.upper() for c in cells[1:6]] == _KEYS


def by_time(rows: Rows) -> Rows:
    """A row for each scenario and time, and a column for each `ECONOMY,CLASS,MEASURE,TERM`."""
    mark = rows.header[0]
    simulation = rows.header[1]
    dates = rows.header[6:]
    for cell in dates or [""]:
        if not re.fullmatch(r"\d{4}(0[1-9]|1[0-2])", cell):
            raise InputError(f"{rows.name}: The header '{cell}' is no date. Write it as 202512.")
    months = np.array([12 * int(cell[:4]) + int(cell[4:]) for cell in dates])
    starred = replace(
        rows, batches=lambda: (t.filter(pc.equal(t[mark], "*")) for t in rows.batches())
    )
    names = codes(_names(next(whole_scenarios(starred, simulation))))[1]

    def batches() -> Iterator[pa.Table]:
        for table in whole_scenarios(starred, simulation):
            yield _pivoted(rows, table, list(map(str, names)), (months - months[0]) / 12)

    header = [SCENARIO, TIME, *map(str, names)]
    return replace(rows, header=header, batches=batches, how=rows.how | {"first_month": dates[0]})


def _names(table: pa.Table) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(
        *table.columns[2:5], pc.replace_substring(table.column(5), ",", "."), ","
    )


def _pivoted(rows: Rows, table: pa.Table, names: list[str], times: Floats) -> pa.Table:
    places, ids = codes(table.column(1))
    row_names = _names(table)
    series = pc.fill_null(pc.index_in(row_names, pa.array(names)), len(names)).to_numpy()
    counts = np.zeros((len(ids), len(names) + 1), dtype=int)
    np.add.at(counts, (places, series), 1)
    for row in np.flatnonzero(series == len(names)):
        raise InputError(
            f"{rows.name}: The simulation {ids[places[row]]} has {row_names[row]}, which the "
            "first ones lack. Give every simulation the same rows."
        )
    for place, n in np.argwhere(counts[:, :-1] != 1):
        fault = "has duplicate rows for" if counts[place, n] else "is missing the row"
        raise InputError(
            f"{rows.name}: The simulation {ids[place]} {fault} {names[n]}. Give it once."
        )
    values = np.empty((len(names), len(ids), len(times)))
    for step, column in enumerate(rows.header[6:]):
        values[series, places, step] = rows.numbers(
            table, column, lambda r: f"simulation {ids[places[r]]}, {row_names[r]}"
        )
    keys = [pa.array(ids).take(np.arange(len(ids)).repeat(len(times))), np.tile(times, len(ids))]
    return pa.table([*keys, *values.reshape(len(names), -1)], names=[SCENARIO, TIME, *names])


def write(writer: TextWriter, tables: Iterator[pa.Table], times: Floats, start: date) -> None:
    """`tables` are as `by_time` gives them, in order."""
    if np.abs(12 * times - np.round(12 * times)).max() > 1e-6:
        raise InputError(
            "Prophet's columns are months, and these times are not. Use another layout."
        )
    months = 12 * start.year + start.month - 1 + np.round(12 * times).astype(int)
    writer.line(["!6", *_KEYS, *(f"{month // 12}{month % 12 + 1:02}" for month in months)])
    for table in tables:
        names = table.column_names[2:]
        count = len(table) // len(times)
        values = np.array([table[name].to_numpy() for name in names]).reshape(len(names), count, -1)
        ids = table[SCENARIO].take(np.arange(count).repeat(len(names)) * len(times))
        keys = np.tile(np.array([name.rsplit(",", 3) for name in names]), (count, 1))
        columns = [
            np.full(len(ids), "*"),
            ids,
            *keys.T,
            *values.transpose(2, 1, 0).reshape(len(times), -1),
        ]
        writer.rows(pa.table(columns, names=list(map(str, range(len(columns))))))
