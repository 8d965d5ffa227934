"""The two layouts of select mortality, and select tables as grids.

By age at entry, the row of age x holds q[x], q[x]+1 and so on. By attained age, it holds q[x],
q[x-1]+1 and so on. The wrong one misprices cover by up to a fifth.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import ULTIMATE
from ownfunds.tasks.formats.tables import Column, Table

BY_ENTRY_AGE = "entry-age"
BY_ATTAINED_AGE = "attained-age"
_DURATION = re.compile(r"(?:(?:duration|dur|d|year|policyyear)[._]?)?(\d{1,2})(?:\.0)?")
_SELECT = re.compile(r"q_?\(?\[x(?:-\d+)?\](?:\+(\d{1,2}))?\)?")
_ULTIMATE = re.compile(r"ult.*|(?:durations?|dur|d|years?)?\.?\d+(?:\+|andover)|q_?\(?x(\+\d+)?\)?")


def by_attained_age(table: Table, layout: str) -> Table:
    """From the ages of the file's rows."""
    frame = table.frame
    completed = frame["duration"].clip(lower=0).to_numpy()
    ages = frame["age"].to_numpy() + (completed if layout == BY_ENTRY_AGE else 0)
    table = table.noting(f"Its select rates were read with `select_by: {layout}`.")
    return Table(table.name, frame.assign(age=ages), table.how | {"select_by": layout})


def proves_entry_ages(frame: pd.DataFrame) -> bool:
    """By attained age, hardly any select rate would be above the ultimate one in its row."""
    ultimate = frame[frame["duration"] == ULTIMATE].groupby("age")["q"].max()
    last = frame[frame["duration"] == frame["duration"].max()].groupby("age")["q"].max()
    excess = (last - 1.001 * ultimate).dropna()
    # Without a common age, the ultimate table starts where the select period ends.
    return bool(excess.empty or (excess > 0).mean() > 0.25)


def layout_in_doubt(file: str) -> InputError:
    return InputError(
        f"{file}: The select rates do not show how they are laid out. If the row of age x holds "
        f"q[x] and q[x]+1, set `select_by: {BY_ENTRY_AGE}`. If it holds q[x] and q[x-1]+1, set "
        f"`select_by: {BY_ATTAINED_AGE}`."
    )


def duration_of(header: Any) -> int | None:
    """Of a grid's column, as the file counts it."""
    text = _compact(header)
    if match := _DURATION.fullmatch(text) or _SELECT.fullmatch(text):
        return int(match[1] or 0)
    return ULTIMATE if _ULTIMATE.fullmatch(text) else None


def grid_column(header: Any) -> Column | None:
    if (duration := duration_of(header)) is None:
        return None
    return Column(f"duration {duration}", "rate", blank=np.nan, is_quote=True)


def from_grid(table: Table, headers: list[Any], layout: str | None) -> Table:
    """`table` has the column `age` and those of `grid_column`."""
    cells = table.frame.melt("age", var_name="duration", value_name="q", ignore_index=False)
    counted = cells["duration"].str.removeprefix("duration ").astype("int64").to_numpy()
    is_select = counted != ULTIMATE
    first = counted[is_select].min()
    years = len(set(counted[is_select]))
    if first > 1 or counted.max() - first + 1 != years:
        raise InputError(f"{table.name}: Give a column for each year of the select period.")
    if not (layout := layout or _stated_layout(headers)):
        raise layout_in_doubt(table.name)
    cells["duration"] = counted - first * is_select
    if layout == BY_ENTRY_AGE:
        cells["age"] += years * ~is_select
    return by_attained_age(replace(table, frame=cells.dropna()[["age", "q", "duration"]]), layout)


def _stated_layout(headers: list[Any]) -> str | None:
    text = " ".join(map(_compact, headers))
    if "[x-" in text:
        return BY_ATTAINED_AGE
    if re.search(r"\[x\]\+|x\+\d|issue|entry", text):
        return BY_ENTRY_AGE
    return BY_ATTAINED_AGE if "attained" in _compact(headers[0]) else None


def _compact(header: Any) -> str:
    return re.sub(r"\s", "", str(header)).lower().replace("\u2212", "-")
