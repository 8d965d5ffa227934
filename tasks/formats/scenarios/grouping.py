"""Batches of rows, regrouped so that no scenario is split."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ownfunds.core.arrays import Ints
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.scenarios.rows import Rows

_BLOCK_NUMBERS = 1 << 22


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
            raise InputError(f"{rows.name}, {column}: A cell is empty. Fill it in.")
        for again in seen.intersection(ids):
            raise InputError(
                f"{rows.name}: The scenario {again} has rows in two places. Remove the duplicate "
                "rows; or, in a file this large, sort the rows by scenario."
            )
        seen.update(ids)
        yield table
    if not seen:
        raise InputError(f"{rows.name} has a header but no rows. Add the data.")


def _cut(rows: Rows, column: str) -> Iterator[pa.Table]:
    pending: list[pa.Table] = []
    for batch in rows.batches():
        pending.append(batch)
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
