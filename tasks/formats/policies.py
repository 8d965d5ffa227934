"""Model points: who is insured, since when, and under which product or segment."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from ownfunds.configs.models.lives import EVERYONE
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats import ages
from ownfunds.tasks.formats.doubts import warning_if_tiny
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table

_ID = Column(
    "id",
    "text",
    ("policy_id",),
    optional=True,
    fallbacks=("policy_number", "policy_no", "pol_number", "member_id", "point_id", "model_point"),
    harmless=True,
)
_COUNT = Column(
    "count", fallbacks=("policy_count", "number_of_policies", "policies", "init_pols_if")
)
_SEX = Column("sex", "text", fallbacks=("gender", "geschlecht", "sexe"))
_POLICIES = (
    _ID,
    Column("product", "text", fallbacks=("product_code", "product_name")),
    _COUNT,
    ages.AGE,
    ages.DURATION,
    Column("account_value", fallbacks=("fund_value",)),
    Column("benefit_base"),
    Column("equity_share", "rate"),
)
_MEMBERS = (
    _ID,
    Column("segment", "text"),
    _COUNT,
    ages.AGE,
    *(Column(name, blank=0.0) for name in ("savings", "premium", "annuity")),
)
MEN = {"m", "male", "man", "men", "männlich", "mann", "homme"}
WOMEN = {"f", "female", "woman", "women", "w", "weiblich", "frau", "femme"}


def read_policies(
    source: Source, products: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    table = read_points_of(source, (*_POLICIES, *more), "product", products, sexes)
    return warning_if_tiny(table, table.frame["equity_share"] / 0.0101, "equity share")


def read_members(
    source: Source, segments: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    return read_points_of(source, (*_MEMBERS, *more), "segment", segments, sexes)


def read_points_of(
    source: Source,
    columns: Sequence[Column],
    group: str,
    groups: Collection[str],
    sexes: Collection[str],
) -> Table:
    """Codes take the configuration's spelling. With one mortality table, `sex` is not read."""
    by_sex = EVERYONE not in sexes
    sought = [*columns, *ages.stand_ins(columns), *([_SEX] if by_sex else [])]
    table = ages.in_whole_years(read_table(source, sought), source.valuation_date)
    frame = table.frame
    if "id" not in frame:
        frame = frame.assign(id=pd.RangeIndex(1, len(frame) + 1).astype("str"))
        table = table.noting("There is no column id, so the rows were numbered from 1.")
    frame = frame.assign(**{
        group: _respelt(frame[group], {code.casefold(): code for code in groups}),
        "sex": _sexes(table, sexes) if by_sex else EVERYONE,
    })  # fmt: skip
    exact = [name for name in ages.EXACT.values() if name in frame]
    return replace(table, frame=frame[[*(column.name for column in columns), "sex", *exact]])


def _respelt(codes: pd.Series, spelling: dict[str, str]) -> pd.Series:
    numbers, distinct = codes.factorize()
    respelt = pd.array([spelling.get(code.casefold(), code) for code in distinct], "str")
    return pd.Series(respelt.take(numbers), codes.index)


def _sexes(table: Table, sexes: Collection[str]) -> pd.Series:
    spelling = {code.casefold(): code for code in sexes}
    for words in (MEN, WOMEN):
        if len(meant := words & spelling.keys()) == 1:
            spelling = dict.fromkeys(words, spelling[meant.pop()]) | spelling
    codes = _respelt(table.frame["sex"], spelling)
    for row, code in codes[codes.isin(["0", "1", "2"]) & ~codes.isin(list(sexes))][:1].items():
        raise InputError(
            f"{table.name}, row {row}, sex: Systems differ on which sex '{code}' is. Say so beside "
            f"`file`, as in `codes: {{sex: {{1: M, 2: F}}}}`. The tables are: {', '.join(sexes)}."
        )
    return codes
