"""The cash flows of bonds, loans, swaps and currency forwards.

A table of flows has these columns:
- `holding`: the place of the holding in its table.
- `date`: the years from today at which the flow is discounted on the curve.
- `lag`: the years after that date at which it is paid, and up to which the spread counts.
- `amount`, in its `currency`. A flow that `is_real` is at today's prices.
- `is_principal`: whether it repays the nominal.

A floating coupon is worth the nominal at its period's start, less the nominal at the end. So it is
two flows, of which the first has a lag.
"""

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Flags, Floats
from ownfunds.core.assets.kinds import AMORTISING, DEBT, FLOATING, LINKED, SIDES
from ownfunds.core.assets.market import AssetMarket
from ownfunds.core.assets.schedules import Periods, periods_of


def flows_of(
    holdings: pd.DataFrame, market: AssetMarket, today: np.datetime64
) -> tuple[pd.DataFrame, Floats]:
    """The flows of all holdings that have any, and the accrued interest [holding] of the debt."""
    places = np.flatnonzero(holdings["kind"].isin([*DEBT, "swap"]))
    periods = periods_of(holdings.iloc[places], today)
    periods = periods._replace(holding=places[periods.holding])
    rows = holdings.iloc[periods.holding]  # [period]
    kind = rows["kind"].to_numpy()
    is_swap = kind == "swap"
    nominal = indexed_nominals(rows).to_numpy()
    nominal = nominal * np.where(is_swap, rows["side"].map(SIDES), 1)
    length = 1 / rows["frequency"].to_numpy(float)
    owed, repaid = _repayments(rows, periods)

    is_running = periods.start <= 1e-9
    fixed = nominal * owed * np.where(kind == FLOATING, 0, rows["coupon"].fillna(0)) * length
    floating = np.where(is_swap, -nominal, np.where(kind == FLOATING, nominal, 0))
    known_rate = np.where(is_running, _fixing(rows, periods, market), rows["margin"])
    interest = fixed + floating * known_rate * length
    to_be_set = np.where(is_running, 0, floating)
    tables = [
        _table(rows, periods, periods.end, interest - to_be_set),
        _table(rows, periods, periods.start, to_be_set),
        _table(rows, periods, periods.end, np.where(is_swap, 0, nominal * repaid), True),
        *_forwards(holdings, market.currency),
    ]
    flows = pd.concat([table[table["amount"] != 0] for table in tables], ignore_index=True)
    passed = np.where(is_running & ~is_swap, periods.start / (periods.start - periods.end), 0)
    return flows, np.bincount(periods.holding, interest * passed, len(holdings)).astype(float)


def indexed_nominals(holdings: pd.DataFrame) -> pd.Series:
    """Each holding's amount. That of an inflation-linked bond is raised to today's prices."""
    return holdings["amount"] * holdings["index_ratio"].where(holdings["kind"] == LINKED, 1)


def log_discounts(flows: pd.DataFrame, market: AssetMarket) -> Floats:
    """[flow]: the log of today's discount factor on each one's basic curve."""
    logs = np.zeros(len(flows))
    dates = flows["date"].to_numpy()
    for (currency, real), places in flows.groupby(["currency", "is_real"]).indices.items():
        logs[places] = market.curves[currency, real].log_discount(dates[places])
    return logs


def paid_at(flows: pd.DataFrame) -> Floats:
    """[flow]: the years from today until each is paid."""
    return np.asarray(flows["date"] + flows["lag"], float)


def yearly_amounts(flows: pd.DataFrame, market: AssetMarket) -> Floats:
    """[year]: what is promised, in the domestic currency, if rates and prices follow forwards."""
    paid = paid_at(flows)
    discounts = market.curves[market.currency, False].discount(paid)
    amounts = flows["value"].to_numpy() * np.exp(flows["spread"].to_numpy() * paid) / discounts
    return np.bincount(np.ceil(paid.round(9)).astype(int) - 1, amounts).astype(float)


def _repayments(rows: pd.DataFrame, periods: Periods) -> tuple[Floats, Floats]:
    """[period]: the shares of today's nominal that are owed during it, and repaid at its end."""
    left = (periods.later + 1).astype(np.float64)
    whole = np.bincount(periods.holding)[periods.holding] if len(left) else left
    growth = np.log1p(rows["coupon"].fillna(0) / rows["frequency"]).to_numpy(float)
    repayment = rows["repayment"].where(rows["kind"].isin(AMORTISING), "bullet").to_numpy()
    is_annuity = (repayment == "annuity") & (growth != 0)
    is_bullet: Flags = repayment == "bullet"
    rate = np.where(is_annuity, growth, 1.0)

    def owed(count: Floats) -> Floats:
        annuity = np.expm1(-rate * count) / np.expm1(-rate * whole)
        return np.where(is_bullet, count > 0, np.where(is_annuity, annuity, count / whole))

    return owed(left), owed(left) - owed(left - 1)


def _fixing(rows: pd.DataFrame, periods: Periods, market: AssetMarket) -> Floats:
    """[period]: the running floating rate with its margin. Unless given, it is the curve's."""
    ends = pd.DataFrame({"date": periods.end, "currency": rows["currency"].to_numpy()})
    rate = -log_discounts(ends.assign(is_real=False), market) / periods.end
    frequency = rows["frequency"].to_numpy(float)
    implied = frequency * np.expm1(rate / frequency) + rows["margin"].to_numpy()
    given = rows["fixing"].fillna(rows["coupon"].where(rows["kind"] == FLOATING)).to_numpy(float)
    return np.where(np.isnan(given), implied, given)


def _table(
    rows: pd.DataFrame, periods: Periods, dates: Floats, amounts: Floats, is_principal: bool = False
) -> pd.DataFrame:
    return pd.DataFrame({
        "holding": periods.holding,
        "date": dates,
        "lag": periods.end - dates,
        "amount": amounts.astype(float),
        "currency": rows["currency"].to_numpy(),
        "is_real": (rows["kind"] == LINKED).to_numpy(),
        "is_principal": is_principal,
    })  # fmt: skip


def _forwards(holdings: pd.DataFrame, domestic: str) -> list[pd.DataFrame]:
    """`amount` of the foreign currency is bought, at the price `strike` for each unit."""
    places = np.flatnonzero(holdings["kind"] == "currency-forward")
    rows = holdings.iloc[places]
    terms, amounts = rows["term"].to_numpy(float), rows["amount"].to_numpy(float)
    periods = Periods(places, terms, terms, 0 * places)
    paid = -amounts * rows["strike"].to_numpy(float)
    return [
        _table(rows, periods, terms, amounts),
        _table(rows.assign(currency=domestic), periods, terms, paid),
    ]
