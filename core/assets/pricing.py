"""Holdings at today's market value: each one's spread or volatility is set to meet its price."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.flows import flows_of, indexed_nominals, log_discounts, paid_at
from ownfunds.core.assets.kinds import DEBT, INDEXED, LINEAR_DERIVATIVES, OPTIONS
from ownfunds.core.assets.market import AssetMarket
from ownfunds.core.assets.option_pricing import PARAMETERS, OptionPricer
from ownfunds.core.errors import InputError
from ownfunds.core.esg.economy import Market

_LEAST_SPREAD = -0.03
_MOST_SPREADS = {"B": 1.0, "CCC": 1.0, "BB": 0.3, "unrated": 0.3}
_MOST_SPREAD = 0.15  # of investment grade
_MOST_IN_DEFAULT = 10.0
_PRICE_NOISE = 0.01  # it makes any spread of a bond that has only days left
_MOST_GAP = 0.05  # between a swap's or a forward's price and its value on the curves


class Fault(NamedTuple):
    """A holding whose price cannot be meant."""

    holding: int  # its place in the table
    column: str
    reason: str  # with the remedy


class Priced(NamedTuple):
    """Holdings and their flows. Each `value` is in the domestic currency.

    The holdings also gain their `spread`, what options need, and:
    - `held`: the amount that follows cash or an index, in the holding's own currency.
    - `rate_risk`: the fall in value for each unit of a rise in rates.
    """

    holdings: pd.DataFrame
    flows: pd.DataFrame
    faults: list[Fault]


@dataclass(frozen=True)
class Pricer:
    """`models` give the volatilities of options that have neither a price nor their own."""

    market: AssetMarket
    models: Market
    today: np.datetime64

    def __call__(self, table: pd.DataFrame) -> Priced:
        """Price a clean table of holdings, in which no cell that a kind needs is missing."""
        holdings = table.reset_index(drop=True)
        kind = holdings["kind"]
        flows, accrued = flows_of(holdings, self.market, self.today)
        stated = _stated_values(holdings, accrued)
        spots = holdings["currency"].map(self.market.spots).to_numpy(float)
        plain = flows["amount"] * np.exp(log_discounts(flows, self.market))
        flows["value"] = plain * flows["currency"].map(self.market.spots).astype(float)
        spreads, faults = _spreads(
            holdings, flows, np.where(kind.isin(DEBT), stated * spots, np.nan)
        )
        flows["spread"] = spreads[flows["holding"]]
        flows["value"] *= np.exp(-flows["spread"] * paid_at(flows))

        value = _by_holding(flows, flows["value"], len(holdings))
        gaps = np.where(kind.isin(LINEAR_DERIVATIVES), np.nan_to_num(stated - value / spots), 0)
        faults += _large_gaps(holdings, gaps, value / spots)
        own = np.where(np.isnan(stated), holdings["amount"], stated)
        held = np.where(kind.isin(["cash", *INDEXED]), own, gaps)
        holdings = holdings.assign(
            is_priced=~np.isnan(stated),
            spread=np.where(kind.isin(DEBT), spreads, np.nan),
            held=held,
            exchange_rate=spots,
            value=value + held * spots,
            rate_risk=_by_holding(flows, flows["value"] * flows["date"], len(holdings)),
            **dict.fromkeys(PARAMETERS, 0.0),
        )
        for place in np.flatnonzero(kind.isin(OPTIONS)).tolist():
            option = SimpleNamespace(**holdings.iloc[place].to_dict())
            try:
                columns = OptionPricer.of(option, self.market, self.models).columns(stated[place])
                holdings.loc[place, list(columns)] = list(columns.values())
            except InputError as error:
                faults.append(Fault(place, "market_value", str(error)))
        return Priced(holdings, flows, sorted(faults))


def _stated_values(holdings: pd.DataFrame, accrued: Floats) -> Floats:
    """[holding], in its own currency and with accrued interest. NaN where no price is given."""
    nominal = indexed_nominals(holdings)
    from_price = nominal * holdings["price"] / 100 + holdings["accrued"].fillna(pd.Series(accrued))
    return np.asarray(
        holdings["market_value"].fillna(from_price.where(holdings["kind"].isin(DEBT))), float
    )


def _by_holding(flows: pd.DataFrame, amounts: pd.Series | Floats, count: int) -> Floats:
    return np.bincount(flows["holding"], amounts, count).astype(float)


def _spreads(
    holdings: pd.DataFrame, flows: pd.DataFrame, values: Floats
) -> tuple[Floats, list[Fault]]:
    """The continuous spreads [holding] that give the `values`, or 0 where there is none."""
    count = len(holdings)
    holding, times, plain = flows["holding"].to_numpy(), paid_at(flows), flows["value"].to_numpy()

    def share(spreads: Floats, weights: Floats | float = 1.0) -> Floats:
        """Of the stated value."""
        at_spread = np.bincount(holding, weights * plain * np.exp(-spreads[holding] * times), count)
        return np.asarray(at_spread / np.where(is_priced, values, 1.0))

    is_priced = ~np.isnan(values) & (holdings["amount"] != 0).to_numpy()
    is_worthless = is_priced & (values == 0)
    is_priced &= ~is_worthless
    most = holdings["rating"].map(_MOST_SPREADS).fillna(_MOST_SPREAD).to_numpy(float)
    if "treatment" in holdings:
        most = np.where(holdings["treatment"] == "defaulted", _MOST_IN_DEFAULT, most)
    is_dear = is_priced & (share(np.full(count, _LEAST_SPREAD)) < 1 - _PRICE_NOISE)
    is_cheap = is_worthless | is_priced & (share(most) > 1 + _PRICE_NOISE)
    is_solved = is_priced & ~is_dear & ~is_cheap
    spreads = np.zeros(count)
    for _ in range(50):  # Newton's method on the log of the value, which is nearly linear
        shares = np.where(is_solved, share(spreads), 1.0)
        spreads += np.log(shares) * shares / np.where(is_solved, share(spreads, times), 1.0)
        if np.abs(shares - 1).max(initial=0) < 1e-14:
            break

    def fault(place: int) -> Fault:
        row = holdings.iloc[place]
        bound = f"below {_LEAST_SPREAD:.0%}" if is_dear[place] else f"above {most[place]:.0%}"
        ratio = values[place] / plain[holding == place].sum()
        return Fault(
            place,
            "price" if np.isnan(row["market_value"]) else "market_value",
            f"It is {ratio:.1%} of the risk-free value, which implies a spread {bound} "
            f"(rating: {row['rating']}). Check that a price is for 100 of the nominal, that a "
            "market value is in the holding's own currency, and the coupon and the maturity.",
        )

    return spreads, [fault(int(place)) for place in np.flatnonzero(is_dear | is_cheap)]


def _large_gaps(holdings: pd.DataFrame, gaps: Floats, values: Floats) -> list[Fault]:
    return [
        Fault(
            int(place),
            "market_value",
            f"The curves give {values[place]:,.0f}, which is more than {_MOST_GAP:.0%} of the "
            "amount away. Check the side, the rate and the currency.",
        )
        for place in np.flatnonzero(np.abs(gaps) > _MOST_GAP * holdings["amount"].abs())
    ]


def looked_through(priced: Priced) -> Priced:
    """Each fund is replaced by the rows that name it, scaled to add up to its value."""
    holdings, flows, faults = priced
    inside = holdings[holdings["held_through"] != ""].groupby("held_through")["value"].sum()
    is_opened = (holdings["kind"] == "fund") & holdings["id"].isin(inside.index)
    funds = holdings[is_opened]
    for place in funds.index[funds["id"].map(inside) <= 0]:
        reason = "The rows in this fund are worth nothing together. Check their amounts."
        faults = [*faults, Fault(int(place), "id", reason)]
    ratios = funds.set_index("id")["value"] / inside.where(inside > 0)
    scales = holdings["held_through"].map(ratios).fillna(1.0).where(~is_opened, 0.0).to_numpy(float)
    holdings = holdings.assign(
        **{n: holdings[n] * scales for n in ("amount", "held", "value", "rate_risk")}
    )
    flows = flows.assign(**{n: flows[n] * scales[flows["holding"]] for n in ("amount", "value")})
    return Priced(holdings[~is_opened], flows, faults)
