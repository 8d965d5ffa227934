"""Model points: who is insured, since when, and under which product or segment."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.models.lives import EVERYONE
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats import ages
from ownfunds.tasks.formats.columns import is_for_remarks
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
_PRODUCT = Column("product", "text", fallbacks=("product_code", "product_name"))
_POLICY = _ID, _PRODUCT, _COUNT, ages.AGE, ages.DURATION
ACCOUNT_VALUE = Column("account_value", fallbacks=("fund_value",))
BENEFIT_BASE = Column("benefit_base")
TERM = Column("term", optional=True, blank=np.nan, fallbacks=("policy_term",))
_MEMBERS = (
    _ID,
    Column("segment", "text"),
    _COUNT,
    ages.AGE,
    *(Column(name, blank=0.0) for name in ("savings", "premium", "annuity")),
)
NOT_READ = (
    "{}: These columns are not read, and change no figure: '{}'. Under `columns`, map each to "
    "one of ours, or to ignore."
)
MEN = {"m", "male", "man", "men", "männlich", "mann", "homme"}
WOMEN = {"f", "female", "woman", "women", "w", "weiblich", "frau", "femme"}


def read_policies(
    source: Source, products: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    """Of variable annuities that hold equity and bonds."""
    columns = ACCOUNT_VALUE, BENEFIT_BASE, Column("equity_share", "rate"), *more
    table = read_product_policies(source, products, sexes, *columns)
    return warning_if_tiny(table, table.frame["equity_share"] / 0.0101, "equity share")


def read_product_policies(
    source: Source, products: Collection[str], sexes: Collection[str], *amounts: Column
) -> Table:
    return read_points_of(source, (*_POLICY, *amounts), "product", products, sexes)


def read_known_columns(
    source: Source, products: Collection[str], sexes: Collection[str], *amounts: Column
) -> Table:
    """Where many columns are optional, one that is not read may be meant for any of them."""
    table = read_product_policies(source, products, sexes, *amounts)
    if unread := [name for name in table.how["ignored_columns"] if not is_for_remarks(name)]:
        return table.warning(NOT_READ.format(table.name, "', '".join(unread)))
    return table


def read_members(
    source: Source, segments: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    table = read_points_of(source, (*_MEMBERS, *more), "segment", segments, sexes)
    return ages.warning_of_rounding(table)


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
    kept = [
        *(column.name for column in columns),
        "sex",
        *ages.EXACT.values(),
        *ages.MONTHS.values(),
    ]
    return replace(table, frame=frame[[name for name in kept if name in frame]])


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
