"""Model points."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ownfunds.configs.book import EVERYONE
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


def read_policies(
    source: Source, products: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    return read_points_of(source, (*_COLUMNS, *more), "product", products, sexes)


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
