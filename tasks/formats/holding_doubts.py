"""Cells of a table of assets that can be read, but are probably not what was meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ownfunds.core.assets.flows import indexed_nominals
from ownfunds.core.assets.kinds import AMORTISING, DEBT, FLOATING, LINKED, OPTIONS

# The kinds that read each of these columns, and the cells that would change nothing.
_READ_BY = {
    "price": (DEBT, ()),
    "side": (("swap", "swaption"), ("", "long", "buy")),
    "repayment": (AMORTISING, ("", "bullet")),
    "margin": ((FLOATING, "swap"), (0,)),
    "index_ratio": ((LINKED,), (0, 1)),
    "volatility": (OPTIONS, ()),
}
_PRICE_GAP = 0.01  # of the nominal


def doubts_of_holdings(frame: pd.DataFrame) -> Iterator[str]:
    """Each names the first row that has it, and counts the others."""
    for rows, doubt in (*_unread(frame), *_of_prices(frame)):
        if count := rows.sum():
            others = f" Other rows like it: {count - 1:,}." if count > 1 else ""
            yield f"row {rows.idxmax()}, {doubt}{others}"


def _unread(frame: pd.DataFrame) -> Iterator[tuple[pd.Series, str]]:
    for column, (kinds, neutral) in _READ_BY.items():
        rows = frame[column].notna() & ~frame[column].isin(neutral) & ~frame["kind"].isin(kinds)
        remedy = "Check the kind, or empty the cell."
        if column == "price":
            rows &= frame["market_value"].isna()
            remedy = "Give the `market_value`."
        if column == "side":
            remedy = "Give a sale a negative amount."
        yield rows, f"{column}: This kind of holding does not use it. {remedy}"


def _of_prices(frame: pd.DataFrame) -> Iterator[tuple[pd.Series, str]]:
    is_debt = frame["kind"].isin(DEBT)
    nominal = indexed_nominals(frame)
    clean, accrued = nominal * frame["price"] / 100, frame["accrued"]
    interest = (nominal * frame["coupon"]).abs()  # of a year
    is_clean = np.isclose(frame["market_value"], clean, rtol=1e-6, atol=0)
    yield (
        is_debt & is_clean & (accrued.abs() > 1e-5 * clean.abs()),
        "market_value: It equals the clean value, but must include accrued interest. Map it to "
        "ignore under `columns`, so that the price and the interest count.",
    )
    gap = (frame["market_value"] - clean - accrued.fillna(0)).abs()
    allowed = _PRICE_GAP * nominal.abs() + interest.where(accrued.isna()).fillna(0)
    yield (
        is_debt & (gap > allowed),
        "market_value: It does not fit the price, and it is the one that counts. Check that it is "
        "in the holding's own currency, or map it to ignore under `columns`.",
    )
    yield (
        is_debt & frame["market_value"].isna() & (accrued != 0) & (accrued.abs() < interest / 1000),
        "accrued: It is less than a day's interest. Give an amount, and not a price for 100.",
    )
    yield (
        (frame["kind"] == "put") & (frame["volatility"] < 0.02),
        "volatility: It is under 2%. Give a Black volatility, and write 22% as 0.22 or as 22%.",
    )
