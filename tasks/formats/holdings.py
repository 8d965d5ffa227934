"""Tables of assets, and of a fund's members."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.policies import read_points_of
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table

_MEMBERS = (
    Column("id", "text", ("policy_id",)),
    Column("segment", "text"),
    Column("count"),
    Column("age", "whole"),
    *(Column(name, blank=0.0) for name in ("savings", "premium", "annuity")),
)
_NUMBER = re.compile(r"[-+(\u2212]?[.,]?\d[\d.,' eE+]*(?:[eE]-\d+)?\)? ?(?:%|bps?)?")
_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+|\d{1,2}\.\d{1,2}\.\d{2,4}")  # or a date
_ASSETS = (Column("id", "text"), Column("kind", "text"), Column("amount"))
_DETAILS = (
    Column("book_value", optional=True, blank=np.nan),
    Column("term", "term", optional=True, blank=np.nan),
    Column("coupon", "rate", optional=True, blank=np.nan),
    Column("strike", "rate", optional=True, blank=np.nan),
    Column("currency", "text", optional=True, blank=""),
    Column("index", "text", optional=True, blank=""),
)


def read_members(
    source: Source, segments: Collection[str], sexes: Collection[str], *more: Column
) -> Table:
    return read_points_of(source, (*_MEMBERS, *more), "segment", segments, sexes)


def read_assets(source: Source, needs: Mapping[str, Collection[str]]) -> Table:
    """`needs` gives, for each kind of asset, the columns that it must fill."""
    table = read_table(source, (*_ASSETS, *_DETAILS))
    frame = table.frame.assign(**{c.name: c.blank for c in _DETAILS if c.name not in table.frame})
    frame["kind"] = frame["kind"].str.casefold()
    frame["currency"] = frame["currency"].str.upper()
    faults = [
        f"{table.name}, row {row}, {column}: The cell is empty, and a {kind} needs it. Fill it in."
        for kind, columns in needs.items()
        for column in columns
        for row in frame.index[(frame["kind"] == kind) & frame[column].isna()]
    ]
    if faults:
        raise InputError(listing(faults))
    return replace(table, frame=frame)


def read_any(source: Source) -> Table:
    """Every column: as numbers if most of its filled cells are, and none looks like a code."""
    cells = read_table(source, [], lambda header: Column(str(header), "cell")).frame

    def typed(header: object) -> Column:
        name = str(header)
        filled = [cell for cell in cells[name] if cell not in ("", None)]
        numeric = sum(bool(_NUMBER.fullmatch(str(cell))) for cell in filled) > len(filled) / 2
        if numeric and name.casefold() != "id" and not any(_CODE.fullmatch(str(c)) for c in filled):
            return Column(name, "rate", blank=np.nan)
        return Column(name, "text", blank="")

    return read_table(source, [], typed)
