"""Mortality tables: death probabilities or survivors by age, select grids, and XTbML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import ULTIMATE, from_survivors
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.dav import is_dav
from ownfunds.tasks.formats.policies import MEN, WOMEN
from ownfunds.tasks.formats.select_rates import duration_of, from_grid, grid_column
from ownfunds.tasks.formats.sheets import HEADER_WITHIN, Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table
from ownfunds.tasks.formats.xtbml import is_xml, read_xtbml

AGE = Column("age", "whole", ("x",), fallbacks=("attained_age", "alter", "âge"), open_ended=True)
SEX = Column("sex", "text", ("gender",), optional=True, blank="", harmless=True)
_ROW_AGE = Column(
    "age",
    "whole",
    fallbacks=("issue_age", "entry_age", "age_at_entry", "age_x", "x", *AGE.fallbacks),
    open_ended=True,
)
_PER_MILLE = ("1000qx", "1000q")
_COLUMNS = (
    AGE,
    Column(
        "q",
        "rate",
        ("qx", "rate", "mortality"),
        fallbacks=_PER_MILLE,
        per_mille=_PER_MILLE,
        is_quote=True,
    ),
    Column("survivors", aliases=("lx", "l"), instead_of="q"),
    Column("duration", "whole", optional=True, blank=ULTIMATE, is_quote=True),
    SEX,
)
_WOMENS_RATES = re.compile(r"(?:1000)?[ql]y|[ql]x?[fw]|.*(?:female|women|frau).*")


def read_mortality(
    source: Source,
    ultimate: bool,
    select_by: str | None = None,
    number: int | None = None,
    sex: str = "",
) -> Table:
    """Columns `age` (attained), `q`, and `duration`: the completed years of a select rate.

    `sex` is the code of the lives for which the table is used.
    """
    source = source.unpacked()
    if is_xml(source):
        table = read_xtbml(source, ultimate, select_by, number)
    elif number:
        raise InputError(f"{source.name} is not XTbML. Remove `table`.")
    elif not source.reading.columns and is_dav(source):
        raise InputError(
            f"{source.name} is a file of DAV 2004 R. For its base tables, set `order` to first, "
            "second or bestand."
        )
    elif headers := _grid_headers(source):
        table = from_grid(read_table(source, [_ROW_AGE], grid_column), headers, select_by)
    else:
        table = _with_probabilities(_with_doubts_of_sex(read_table(source, _COLUMNS), sex))
    frame = table.frame.assign(duration=table.frame.get("duration", ULTIMATE))
    is_ultimate = frame["duration"] == ULTIMATE
    if not is_ultimate.any():
        raise InputError(f"{source.name} has no ultimate rates. Add them, with an empty duration.")
    if ultimate and not is_ultimate.all():
        table = table.noting("Its select rates were left out, as `ultimate: true` asks.")
    return replace(table, frame=frame[is_ultimate] if ultimate else frame)


def _grid_headers(source: Source) -> list[Any]:
    """Those of a grid with a column for each select year, and one of ultimate rates."""
    for sheet in table_sheets(source):
        for _, cells in sheet.rows[:HEADER_WITHIN]:
            durations = set(map(duration_of, cells))
            if _ROW_AGE.is_among(cells) and ULTIMATE in durations and durations & {0, 1}:
                return [cell for cell in cells if cell != ""]
    return []


def _with_doubts_of_sex(table: Table, sex: str) -> Table:
    """Warns if the rates seem to be the other sex's, and drops any column `sex`."""
    for doubt in doubts_of_sex(table, sex, "q"):
        table = table.warning(doubt)
    return replace(table, frame=table.frame.drop(columns="sex", errors="ignore"))


def doubts_of_sex(table: Table, sex: str, column: str) -> Iterator[str]:
    """Warnings, if the rates in that `column` seem to be the other sex's."""
    others = WOMEN if sex.casefold() in MEN else MEN if sex.casefold() in WOMEN else set()
    codes = table.frame.get("sex", pd.Series(dtype="str"))
    for row, code in codes[codes.str.casefold().isin(others)][:1].items():
        yield (
            f"{table.name}, row {row}, sex: The rate is for '{code}', but the table is used for "
            f"'{sex}'. Give that sex's file, or choose its rows with `where`."
        )
    for header in table.how["ignored_columns"] if sex.casefold() not in MEN else ():
        if _WOMENS_RATES.fullmatch(label(header)):
            yield (
                f"{table.name}: The column '{header}' is not read, and may hold women's rates. "
                f"Under `columns`, map the right column to {column} and the other to ignore."
            )


def _with_probabilities(table: Table) -> Table:
    if "q" in table.frame:
        return table
    frame = table.frame.sort_values("age", kind="stable")
    alive = frame["survivors"]
    steps = frame["age"].diff().fillna(1)
    for row in frame.index[(alive.diff() > 0) | (alive < 0) | (steps != 1)][:1]:
        raise InputError(
            f"{table.name}, row {row}: The survivors must be given for every age once, and cannot "
            "rise or be negative. Correct the row."
        )
    rates = from_survivors(alive.to_numpy())
    table = table.noting(
        "Death probabilities were taken from the survivors at each age and the next."
    )
    return replace(table, frame=frame[: len(rates)].assign(q=rates)[["age", "q"]])
