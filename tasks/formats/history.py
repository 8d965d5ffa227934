"""Curve histories: our own table, and the ECB's and the US Treasury's downloads."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.columns import bare
from ownfunds.tasks.formats.doubts import SMALLEST_CURVE, warning_if_tiny
from ownfunds.tasks.formats.numbers import CellError, decimal_mark, parse_term
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table

_ECB_SPOT = re.compile(r"\(YC\.[\w.]+\.SR_(?:(\d+)Y)?(?:(\d+)M)?\)$")
_TREASURY = b"1 Mo,2 Mo,3 Mo"
_CLEAR_LEVEL = 0.01  # nearer to zero, rates may well move by a large factor
_JUMP = 30


def read_history(source: Source) -> Table:
    """A `date` column, then a column of rates for each term, named by the term in years."""
    source = source.unpacked()
    treasury = _TREASURY in source.data[:200].replace(b'"', b"")
    if (treasury or b"(YC." in source.data[:2000]) and not source.reading.unit:
        source = replace(source, reading=source.reading.model_copy(update={"unit": "percent"}))
    table = read_table(
        source, [Column("date", "month", fallbacks=("month", "observation_date"))], _term_column
    )
    if len(table.frame.columns) == 1:
        raise InputError(f"{source.name} has no column named by a term, such as 1Y or 10Y.")
    terms = sorted(table.frame.columns.drop("date"), key=float)
    table = _with_doubts(table, terms)
    how = table.how | {"unit": source.reading.unit, "par_yields": treasury}
    largest = table.frame[terms].abs().max() / SMALLEST_CURVE
    return warning_if_tiny(Table(table.name, table.frame[["date", *terms]], how), largest, "rate")


def _with_doubts(table: Table, terms: list[str]) -> Table:
    for header in (name for name in table.how["ignored_columns"] if re.match("[1-9]", name)):
        table = table.warning(
            f"{table.name}: The column '{header}' is not read. If it is a term, write it like 10Y."
        )
    levels = table.frame.sort_values("date")[terms].abs().max(axis=1).dropna()
    beside = np.fmax(levels.shift(1), levels.shift(-1))
    for row in levels.index[(beside > _CLEAR_LEVEL) & (levels < beside / _JUMP)][:1]:
        table = table.warning(
            f"{table.name}, row {row}: The rates are far smaller than at the next date or the one "
            "before. Check their unit, and that no zero stands for a missing rate."
        )
    return table


def joined_history(tables: Sequence[Table]) -> tuple[pd.DataFrame, list[str]]:
    """Files of other terms or other dates as one, and the terms that were left out because they
    start late or end early. Holidays, on which no term has a rate, are left out too."""
    frame = tables[0].frame
    if len(tables) > 1:
        cells = pd.concat(table.frame.melt("date").dropna() for table in tables).drop_duplicates()
        for day, term, _ in cells[cells.duplicated(["date", "variable"])].to_numpy():
            raise InputError(
                f"{tables[0].name} and its `more` files give two {float(term):g}-year rates for "
                f"{day}. Keep one."
            )
        frame = cells.pivot(index="date", columns="variable", values="value").reset_index()
        frame = frame.set_axis(frame["date"].map(str).rename(None))
    terms = sorted(frame.columns.drop("date"), key=float)
    frame = frame.dropna(how="all", subset=terms)
    gaps = frame.sort_values("date")[terms].isna()
    # One empty cell at an end is more likely a slip than a term that was not issued.
    partial = [t for t in terms if gaps[t].sum() > 2 and np.count_nonzero(np.diff(gaps[t])) <= 1]
    kept = [term for term in terms if term not in partial]
    faults = [
        (
            f"{tables[0].name}, row {row}, term {float(term):g}: The cell is empty. Fill it in, or "
            "remove the row."
        )
        for term in kept
        for row in gaps.index[gaps[term]]
    ]
    if faults or not kept or frame.empty:
        raise InputError(
            listing(faults)
            or f"{tables[0].name} has no term with a rate at every date. Fill in the gaps."
        )
    return frame[["date", *kept]], [f"the term {float(term):.3g}" for term in partial]


def _term_column(header: Any) -> Column | None:
    try:
        if ecb := _ECB_SPOT.search(str(header)):
            term = int(ecb[1] or 0) + int(ecb[2] or 0) / 12
        else:
            name = bare(header) if isinstance(header, str) else header
            term = parse_term(name, decimal_mark([name]))
    except CellError:
        return None
    return Column(repr(term), "rate", blank=np.nan, is_quote=True) if term > 0 else None
