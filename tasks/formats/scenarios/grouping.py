"""Batches of rows, regrouped so that no scenario is split."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ownfunds.core.arrays import Ints
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.scenarios import strays
from ownfunds.tasks.formats.scenarios.rows import Rows

_BLOCK_NUMBERS = 1 << 22
_MOST_NOTES = 50


def codes(column: pa.ChunkedArray) -> tuple[Ints, list[object]]:
    """Each cell's place among the distinct ones, which are in order of appearance."""
    distinct = pc.unique(column)
    return pc.index_in(column, distinct).to_numpy().astype(np.int64), distinct.to_pylist()


def by_number(places: Ints, ids: list[object]) -> tuple[Ints, list[object]]:
    """`codes` in the order of the scenarios' numbers, if they have such."""
    try:
        order = np.argsort([float(str(one)) for one in ids], kind="stable")
    except ValueError:
        return places, ids
    return np.argsort(order)[places], [ids[n] for n in order]


def whole_scenarios(rows: Rows, column: str) -> Iterator[pa.Table]:
    """An even number at a time, but for the last, so that antithetic pairs stay together."""
    seen: set[object] = set()
    for table in _cut(rows, column):
        ids = codes(table[column])[1]
        if None in ids or "" in ids:
            labels = table[column].to_pylist()
            row = next(n for n, one in enumerate(labels) if one in (None, ""))
            after = f"after a row of the scenario {labels[row - 1]}" if row else "in the first row"
            raise InputError(f"{rows.name}, {column}: A cell is empty, {after}. Fill it in.")
        for again in seen.intersection(ids):
            raise InputError(
                f"{rows.name}: The scenario {again} has rows in two places. Remove the duplicate "
                "rows; or, in a file this large, sort the rows by scenario."
            )
        seen.update(ids)
        yield table
    if not seen:
        raise InputError(f"{rows.name} has a header but no rows. Add the data.")


def _scenario_rows(rows: Rows, table: pa.Table, column: str) -> pa.Table:
    """Without totals and notes."""
    if pa.types.is_nested(table[column].type):
        raise InputError(f"{rows.name}, {column}: It holds lists or records. Give each an id.")
    labels = pc.unique(table[column]).to_pylist()
    dropped = strays.summaries(f"{rows.name}, {column}", labels)
    words = [one for one in labels if isinstance(one, str) and one and not strays.is_number(one)]
    odd = [word for word in words if word not in dropped] if len(words) < len(labels) else []
    for word in odd[:_MOST_NOTES]:
        lines = table.filter(pc.equal(table[column], word)).to_pylist()
        if all(strays.is_note([c for c in line.values() if c != "*"]) for line in lines):
            dropped.add(word)
    if odd := [word for word in odd if word not in dropped]:
        rows.warn(
            f"{rows.name}: These have no number as the others do, and were read as scenarios: "
            f"{strays.quoted(odd)}. Remove their rows if they are none."
        )
    if not dropped:
        return table
    rows.warn(strays.left_out(rows.name, [one for one in labels if one in dropped]))
    return table.filter(pc.invert(pc.is_in(table[column], pa.array(list(dropped)))))


def _cut(rows: Rows, column: str) -> Iterator[pa.Table]:
    pending: list[pa.Table] = []
    for batch in rows.batches():
        pending.append(_scenario_rows(rows, batch, column))
        if not rows.small and sum(map(len, pending)) * batch.num_columns >= _BLOCK_NUMBERS:
            table = pa.concat_tables(pending)
            places = codes(table[column])[0]
            if (np.diff(places) < 0).any():
                raise InputError(f"{rows.name} is too large to sort. Sort its rows by scenario.")
            end = int(np.searchsorted(places, places[-1] // 2 * 2))
            pending = [table.slice(end)]
            if end:
                yield table.slice(0, end)
    if sum(map(len, pending)):
        yield pa.concat_tables(pending)
