"""Priced assets as the fund's holdings, with the bonds risk-neutralised.

Each flow keeps its market value, and is scaled to what that value buys on the scenarios' curve.
So the fund starts from market values, earns no spread, and does not leak.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.credit import GOVERNMENT
from ownfunds.core.assets.kinds import DEBT
from ownfunds.core.liabilities.participating.book import Holdings
from ownfunds.core.liabilities.participating.credit import CreditMix


def holdings_of(
    holdings: pd.DataFrame,
    flows: pd.DataFrame,
    prices: Mapping[str, Floats],
    bonus_reserve: float,
    indices: tuple[str, str],
) -> Holdings:
    """The assets summed by kind, and the bonds by currency and by term in whole years.

    `holdings` and `flows` are as `assets.pricing` gives them. `prices` [year - 1] are the domestic
    prices of zero-coupon bonds on the scenarios' curves, by currency with the domestic one first.
    `indices` are those that equity and property follow.
    """
    currencies = list(prices)
    price = np.array(list(prices.values()))  # [currency, year - 1]
    # What is due within a year counts partly as cash, unless that would drop a risk.
    is_safe = (holdings["sector"] == GOVERNMENT) & (holdings["currency"] == currencies[0])
    dates = flows["date"].where(
        flows["holding"].map(is_safe).astype(bool), flows["date"].clip(lower=1)
    )
    yearly = _by_whole_years(flows.assign(date=dates)[flows["value"] != 0])
    yearly["place"] = yearly["currency"].map(currencies.index)
    is_cash = yearly["year"] == 0
    later = yearly[~is_cash]
    at = later["place"].to_numpy(int), later["year"].to_numpy(int) - 1

    def by_year(amounts: pd.Series) -> Floats:
        totals = np.zeros(price.shape)
        np.add.at(totals, at, amounts.to_numpy(float))
        return totals

    principal = later["value"] * later["is_principal"]
    coupons = by_year(later["value"] - principal) / price
    debt = holdings[holdings["kind"].isin(DEBT) & (holdings["value"] != 0)]
    # What counts as cash leaves the book value at its market value.
    cashed = yearly[is_cash].groupby("holding")["value"].sum().reindex(debt.index, fill_value=0)
    book = debt["book_value"] - cashed
    shares = principal / principal.groupby(later["holding"]).transform("sum")
    ladder = [
        by_year(principal) / price,
        -np.diff(coupons, append=0),  # each rung's coupon is paid every year until it matures
        by_year(shares * later["holding"].map(book)),
    ]
    by_kind = holdings.groupby("kind")[["value", "book_value"]].sum()
    totals = by_kind.reindex(["equity", "property", "cash"]).fillna(0)
    market, books = totals.to_numpy(float, copy=True).T.copy()
    return Holdings(
        np.array(ladder),
        market[:2],
        books[:2],
        float(market[2] + cashed.sum()),
        bonus_reserve,
        currencies[1] if len(currencies) > 1 else None,
        indices,
        credit=CreditMix.of(holdings, later, price.shape),
    )


def _by_whole_years(flows: pd.DataFrame) -> pd.DataFrame:
    """Each flow's value is shared between the two nearest whole years, so its duration stays."""
    dates = flows["date"].round(9)
    part = dates % 1
    sides = [
        flows.assign(year=np.floor(dates), value=flows["value"] * (1 - part)),
        flows.assign(year=np.ceil(dates), value=flows["value"] * part)[part > 0],
    ]
    return pd.concat(sides, ignore_index=True)
