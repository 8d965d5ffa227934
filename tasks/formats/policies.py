"""Model points."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ownfunds.configs.models.lives import EVERYONE
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table

_COLUMNS = (
    Column("id", "text", ("policy_id",)),
    Column("product", "text"),
    Column("count"),
    Column("age", "whole"),
    Column("duration", "whole"),
    Column("account_value"),
    Column("benefit_base"),
    Column("equity_share", "rate"),
)
_PROPHET = {"age": "entry_age", "duration": "duration_months"}


def read_policies(
    source: Source, products: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    """Under `columns`, Prophet's `entry_age` and `duration_months` may stand for ours."""
    mapped = {
        name.strip() for names in source.reading.columns.values() for name in names.split(",")
    }
    swaps = {ours: name for ours, name in _PROPHET.items() if name in mapped}
    columns = [replace(c, name=swaps.get(c.name, c.name)) for c in (*_COLUMNS, *more)]
    table = read_points_of(source, columns, "product", products, sexes)
    frame = table.frame.rename(columns={name: ours for ours, name in swaps.items()})
    if "duration" in swaps:
        frame["duration"] //= 12
    if "age" in swaps:
        frame["age"] += frame["duration"]
    return replace(table, frame=frame)


def read_points_of(
    source: Source,
    columns: Sequence[Column],
    group: str,
    groups: Collection[str],
    sexes: Collection[str],
) -> Table:
    """Codes take the configuration's spelling. With one mortality table, `sex` is not read."""
    by_sex = EVERYONE not in sexes
    table = read_table(source, (*columns, Column("sex", "text")) if by_sex else columns)
    frame = table.frame[[column.name for column in columns]].copy()
    frame["sex"] = table.frame["sex"] if by_sex else EVERYONE
    for column, codes in ((group, groups), ("sex", sexes)):
        spelling = {code.casefold(): code for code in codes}
        frame[column] = [spelling.get(code.casefold(), code) for code in frame[column]]
    return replace(table, frame=frame)
