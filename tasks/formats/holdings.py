"""Tables of assets, as custodians export them."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.assets.credit import sector_of
from ownfunds.core.assets.kinds import DEBT, FLOATING, INDEXED, LINKED
from ownfunds.core.assets.ratings import rating_of, second_best
from ownfunds.core.assets.schedules import DAYS_A_YEAR
from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.columns import Kind
from ownfunds.tasks.formats.doubts import SMALLEST_CURVE, warning_if_tiny
from ownfunds.tasks.formats.holding_doubts import doubts_of_holdings
from ownfunds.tasks.formats.numbers import CURRENCY
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table


def _detail(name: str, kind: Kind, *fallbacks: str, **more: Any) -> Column:
    """A header that only resembles it is warned of, since most files have many more columns."""
    blank = "" if kind in ("text", "date") else np.nan
    return Column(
        name, kind, (), True, blank, fallbacks=fallbacks, is_quote=True, harmless=True, **more
    )


_AGENCIES = {
    "rating": ("credit_rating", "cqs", "credit_quality_step"),
    "rating_sp": ("sp_rating", "s&p", "standard_and_poors"),
    "rating_moodys": ("moodys_rating", "moodys"),
    "rating_fitch": ("fitch_rating", "fitch"),
}
_REQUIRED = (
    Column("id", "text", fallbacks=("asset_id", "isin")),
    Column("kind", "text", fallbacks=("asset_class", "asset_type")),
    Column("amount", blank=np.nan, fallbacks=("nominal", "notional", "face_value", "par_value")),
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
    _detail("market_value", "number", "dirty_value", "fair_value", "marktwert", "zeitwert"),
    _detail("price", "number", "clean_price", "kurs"),
    _detail("accrued", "number", "accrued_interest", "stückzinsen"),
    _detail("maturity_date", "date", "expiry_date", "fälligkeit"),
    _detail("maturity", "date", instead_of="term"),
    _detail(
        "frequency",
        "text",
        "coupon_frequency",
        "payment_frequency",
        "coupons_per_year",
        "payments_per_year",
        "coupon_freq",
        "cpn_freq",
        "freq",
    ),
    *(_detail(name, "text", *others) for name, others in _AGENCIES.items()),
    _detail("sector", "text", "issuer_sector", "industry_sector", "industry"),
    _detail("issuer", "text", "issuer_name", "emittent"),
    _detail("held_through", "text"),
    _detail("margin", "rate", "quoted_margin"),
    _detail("fixing", "rate"),
    _detail("index_ratio", "number"),
    _detail("repayment", "text"),
    _detail("side", "text"),
    _detail("tenor", "term"),
    _detail("volatility", "rate"),
)
_FOR_STANDARD_FORMULA = (
    _detail("modified_duration", "number", "mod_duration", "modifizierte_duration"),
    _detail("treatment", "text"),
    _detail("collateral", "number"),
)
# The cells that each kind must fill. A maturity date stands for the term.
NEEDS: Mapping[str, tuple[str, ...]] = {
    "cash": (),
    "bond": ("term", "coupon"),
    "zero": ("term",),
    FLOATING: ("term", "margin"),
    LINKED: ("term", "coupon", "index_ratio"),
    "loan": ("term", "coupon"),
    **dict.fromkeys(INDEXED, ()),
    "put": ("term", "strike"),
    "swap": ("term", "coupon", "side"),
    "swaption": ("term", "tenor", "strike", "side"),
    "currency-forward": ("term", "strike", "currency"),
}
_OTHER_NAMES = {
    "bond": ("fixed", "fixed rate bond"),
    "zero": ("zero coupon", "zero coupon bond"),
    FLOATING: ("floater", "frn", "floating rate note"),
    LINKED: ("linker", "index linked", "inflation linked bond"),
    "property": ("real estate",),
    "currency-forward": ("forward", "fx forward"),
}
_KINDS = {label(name): kind for kind in NEEDS for name in (kind, *_OTHER_NAMES.get(kind, ()))}
_FREQUENCIES = {
    label(name): float(count)
    for count, names in {
        1: ("", "annual", "annually", "yearly", "12M", "1Y", "A"),
        2: ("semiannual", "semiannually", "half yearly", "6M", "S"),
        4: ("quarterly", "3M", "Q"),
        12: ("monthly", "1M", "M"),
    }.items()
    for name in (str(count), *names)
}


def read_assets(
    source: Source, needs: Mapping[str, Collection[str]], for_standard_formula: bool = False
) -> Table:
    """`needs` gives, for each kind of asset, the columns that it must fill."""
    details = (*_DETAILS, *_FOR_STANDARD_FORMULA) if for_standard_formula else _DETAILS
    table = read_table(source, (*_REQUIRED, *details))
    given = {*table.frame, *(["term"] if {"maturity", "maturity_date"} & {*table.frame} else [])}
    frame = table.frame.assign(**{c.name: c.blank for c in details if c.name not in table.frame})
    frame["kind"] = [_KINDS.get(label(kind), kind.casefold()) for kind in frame["kind"]]
    for kind, columns in needs.items():
        if (absent := [name for name in columns if name not in given]) and (
            frame["kind"] == kind
        ).any():
            raise InputError(
                f"{table.name} lacks the column {', '.join(absent)}, which a {kind} needs. Add it, "
                "or map your name to ours under `columns`."
            )
    faults: list[tuple[int, str]] = []
    frame = _with_terms(frame, source.valuation_date, faults)
    frame = _with_codes(frame, faults, rates_all=for_standard_formula)
    if for_standard_formula:
        frame["treatment"] = frame["treatment"].str.casefold().str.replace("[ _]", "-", regex=True)
    is_own_value = frame["kind"].isin(["cash", *INDEXED])
    frame["amount"] = frame["market_value"].where(is_own_value).fillna(frame["amount"])
    for kind, columns in needs.items():
        for column in ("amount", *columns):
            is_empty = frame[column].isna() | (frame[column] == "")
            why = f"{column}: The cell is empty, and a {kind} needs it. Fill it in."
            faults += [(row, why) for row in frame.index[(frame["kind"] == kind) & is_empty]]
    faults += _price_faults(frame)
    faults += _duration_faults(frame) if for_standard_formula else []
    if faults:
        raise InputError(
            listing([f"{table.name}, row {row}, {why}" for row, why in sorted(faults)])
        )
    table = warning_if_tiny(replace(table, frame=frame), frame["coupon"] / SMALLEST_CURVE, "coupon")
    for doubt in doubts_of_holdings(frame):
        table = table.warning(f"{table.name}, {doubt}")
    return table


def _with_terms(
    frame: pd.DataFrame, today: date | None, faults: list[tuple[int, str]]
) -> pd.DataFrame:
    """The column `maturity` holds any date, and `term` the years until then."""
    written = frame["maturity_date"].where(frame["maturity_date"] != "", frame["maturity"])
    is_dated = (written != "") & ~frame["kind"].isin(["cash", *INDEXED])
    dates = np.array(
        [day if dated else None for day, dated in zip(written, is_dated, strict=True)],
        "datetime64[D]",
    )
    terms = pd.Series(
        (dates - np.datetime64(today, "D")) / np.timedelta64(DAYS_A_YEAR, "D"), frame.index
    )
    for row in frame.index[terms <= 0]:
        faults.append(
            (row, f"maturity: It matured on {written[row]}. Remove the row, or hold it as cash.")
        )
    for row in frame.index[(terms > 0) & ((terms - frame["term"]).abs() > 1)]:
        why = f"term: {frame['term'][row]:g} years do not end on {written[row]}. Correct one."
        faults.append((row, why))
    frame = frame.assign(term=terms.fillna(frame["term"]), maturity=dates.astype("datetime64[s]"))
    return frame.drop(columns="maturity_date")


def _with_codes(
    frame: pd.DataFrame, faults: list[tuple[int, str]], rates_all: bool
) -> pd.DataFrame:
    is_debt = frame["kind"].isin(DEBT)
    is_rated = is_debt | rates_all
    ratings: dict[int, list[str]] = {row: [] for row in frame.index[is_rated]}
    for column in _AGENCIES:
        for row, cell in frame.loc[is_rated & (frame[column] != ""), column].items():
            read = [
                rating_of(part) for part in ([cell] if rating_of(cell) else re.split("[/;]", cell))
            ]
            ratings[row] += filter(None, read)
            if None in read:
                why = f"'{cell}' is no known rating. Write one like BBB+ or Baa1, or NR."
                faults.append((row, f"{column}: {why}"))
    frequencies = frame["frequency"].map(
        lambda cell: _FREQUENCIES.get(label(cell.removesuffix(".0")))
    )
    pays_none = frame["frequency"].isin(["0", "0.0"]) & (frame["coupon"].fillna(0) == 0)
    for row in frame.index[
        frequencies.isna() & ~pays_none & (is_debt | frame["kind"].isin(["swap", "swaption"]))
    ]:
        why = f"'{frame['frequency'][row]}' is not known. Write 1, 2, 4 or 12 payments a year."
        faults.append((row, f"frequency: {why}"))
    return frame.drop(columns=list(_AGENCIES)).assign(
        rating=[second_best(ratings[row]) if row in ratings else "" for row in frame.index],
        frequency=frequencies.astype(float).fillna(1.0),
        currency=frame["currency"].str.upper(),
        sector=frame["sector"].map(sector_of),
        side=frame["side"].str.casefold().replace({"receive": "receiver", "pay": "payer"}),
        repayment=frame["repayment"].str.casefold().replace("", "bullet"),
    )


def _price_faults(frame: pd.DataFrame) -> Iterator[tuple[int, str]]:
    is_debt = frame["kind"].isin(DEBT)
    for row in frame.index[is_debt & (frame["price"] < 0)]:
        yield (
            row,
            f"price: {frame['price'][row]:g} is negative. Give the clean price for 100.",
        )
    is_owned = is_debt | frame["kind"].isin(["put", "swaption"])
    for row in frame.index[is_owned & (frame["market_value"] * frame["amount"] < 0)]:
        yield (
            row,
            (
                f"market_value: {frame['market_value'][row]:,.2f} makes the price negative. "
                "Give it the sign of the amount."
            ),
        )
    for row in frame.index[(frame["kind"] == "zero") & (frame["coupon"].fillna(0) != 0)]:
        yield row, "coupon: A zero pays none. Empty the cell, or make the kind bond."


def _duration_faults(frame: pd.DataFrame) -> Iterator[tuple[int, str]]:
    """At a negative yield, a duration is a little longer than the term."""
    debt = frame[frame["kind"].isin(DEBT)]
    years, terms = debt["modified_duration"], debt["term"]
    for row in debt.index[(years < 0) | (years > 1.1 * terms + 0.1)]:
        why = f"{years[row]:g} must be from 0 to the term, {terms[row]:.3g}. Give it in years."
        yield row, f"modified_duration: {why}"


def with_defaults(table: Table, currency: str, indices: Mapping[tuple[str, str], str]) -> Table:
    """An empty cell stands for the domestic currency, or for the index by currency and kind."""
    frame = table.frame
    bonds = frame.loc[frame["kind"].isin(DEBT), "currency"]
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
    frame = frame.replace({"currency": {"": currency}})
    keys = zip(frame["currency"], frame["kind"], strict=True)
    defaults = pd.Series([indices.get(key, "") for key in keys], frame.index)[frame["index"] == ""]
    for index, count in defaults[defaults != ""].value_counts().sort_index().items():
        table = table.noting(f"Holdings without an index were taken as {index}: {count}.")
    frame.loc[defaults.index, "index"] = defaults
    frame["index"] = frame["index"].where(frame["kind"].isin([*INDEXED, "put"]), "")
    return replace(
        table,
        frame=frame.assign(
            margin=frame["margin"].where(frame["kind"].isin([FLOATING, "swap"])).fillna(0.0)
        ),
    )
