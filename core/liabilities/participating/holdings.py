"""A table of assets as the fund's holdings."""

import numpy as np
import pandas as pd

from ownfunds.core.liabilities.participating.book import Holdings


def holdings_of(
    table: pd.DataFrame,
    bonus_reserve: float,
    foreign_currency: str | None,
    indices: tuple[str, str],
    longest_term: int,
) -> Holdings:
    """The assets summed by kind, and the bonds by currency and by term in whole years.

    `indices` are those that equity and property follow.
    """
    currencies = 2 if foreign_currency else 1
    ladder = np.zeros((3, currencies, longest_term))
    for bond in table[table["kind"] == "bond"].itertuples():
        place = int(bond.currency == foreign_currency), int(bond.term) - 1
        ladder[:, *place] += bond.amount, bond.amount * bond.coupon, bond.book_value
    by_kind = table.groupby("kind")[["amount", "book_value"]].sum()
    totals = by_kind.reindex(["equity", "property", "cash"]).fillna(0)
    market, book = totals.to_numpy(float, copy=True).T.copy()
    cash = float(market[2])
    return Holdings(ladder, market[:2], book[:2], cash, bonus_reserve, foreign_currency, indices)
