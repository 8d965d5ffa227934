"""Tables of assets."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.doubts import SMALLEST_CURVE, warning_if_tiny
from ownfunds.tasks.formats.numbers import CURRENCY
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table

_ASSETS = (
    Column("id", "text", fallbacks=("asset_id", "isin")),
    Column("kind", "text", fallbacks=("asset_class", "asset_type")),
    Column("amount"),
)
_DETAILS = (
    Column("book_value", optional=True, blank=np.nan, fallbacks=("buchwert",), is_quote=True),
    Column("term", "term", optional=True, blank=np.nan, is_quote=True),
    Column("coupon", "rate", optional=True, blank=np.nan, fallbacks=("coupon_rate", "kupon")),
    Column("strike", "rate", optional=True, blank=np.nan, is_quote=True),
    Column(
        "currency",
        "text",
        optional=True,
        blank="",
        fallbacks=("ccy", "cur", "curr", "currency_code", "währung", "waehrung", "devise"),
        cells_like=CURRENCY,
    ),
    Column("index", "text", optional=True, blank="", fallbacks=("underlying", "index_name")),
)


def read_assets(source: Source, needs: Mapping[str, Collection[str]]) -> Table:
    """`needs` gives, for each kind of asset, the columns that it must fill."""
    table = read_table(source, (*_ASSETS, *_DETAILS))
    kinds = table.frame["kind"].str.casefold()
    for kind, columns in needs.items():
        absent = [name for name in columns if name not in table.frame]
        if absent and (kinds == kind).any():
            raise InputError(
                f"{table.name} lacks the column {', '.join(absent)}, which a {kind} needs. Add it, "
                "or map your name to ours under `columns`."
            )
    frame = table.frame.assign(**{c.name: c.blank for c in _DETAILS if c.name not in table.frame})
    frame["kind"] = kinds
    frame["currency"] = frame["currency"].str.upper()
    faults = [
        f"{table.name}, row {row}, {column}: The cell is empty, and a {kind} needs it. Fill it in."
        for kind, columns in needs.items()
        for column in columns
        for row in frame.index[(frame["kind"] == kind) & frame[column].isna()]
    ]
    if faults:
        raise InputError(listing(faults))
    return warning_if_tiny(replace(table, frame=frame), frame["coupon"] / SMALLEST_CURVE, "coupon")


def with_defaults(table: Table, currency: str, index: str) -> Table:
    """An empty cell stands for the domestic currency, or for the book's first index."""
    frame = table.frame
    bonds = frame.loc[frame["kind"] == "bond", "currency"]
    if (is_blank := bonds == "").any():
        table = table.noting(
            f"Bonds without a currency were taken as {currency}: {is_blank.sum()}."
        )
    above = bonds.shift(fill_value="")
    for row in bonds.index[is_blank & ~above.isin(["", currency])][:1]:
        table = table.warning(
            f"{table.name}, row {row}, currency: The empty cell is taken as {currency}, and not as "
            f"{above[row]} like the bond above. Fill it in."
        )
    if index and (count := (frame["kind"].isin(["equity", "put"]) & (frame["index"] == "")).sum()):
        table = table.noting(f"Equities and puts without an index were taken as {index}: {count}.")
    return replace(table, frame=frame.replace({"currency": {"": currency}, "index": {"": index}}))
