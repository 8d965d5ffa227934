"""Durations of bonds and loans."""

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.flows import log_discounts, paid_at
from ownfunds.core.assets.market import AssetMarket


def modified_durations(holdings: pd.DataFrame, flows: pd.DataFrame, market: AssetMarket) -> Floats:
    """[holding]: the share of the value that a rise in the annual yield takes, or 0 if no debt.

    A floating or indexed payment counts with its forward amount, as if it were fixed.
    """
    places = holdings.index.get_indexer(flows["holding"])
    is_debt = (holdings["spread"].notna() & (holdings["value"] != 0)).to_numpy()
    flows, places = flows[is_debt[places]], places[is_debt[places]]
    times = paid_at(flows)
    nominal = log_discounts(flows.assign(date=times, is_real=False), market)
    shares = flows["value"].to_numpy() / holdings["value"].to_numpy()[places]
    amounts = shares * np.exp(flows["spread"].to_numpy() * times - nominal)
    yields = np.zeros(len(holdings))  # continuous
    for _ in range(50):  # Newton's method on the log of the value
        present = amounts * np.exp(-yields[places] * times)
        values = np.where(is_debt, np.bincount(places, present, len(holdings)), 1.0)
        durations = np.bincount(places, present * times, len(holdings)) / values
        if np.abs(values - 1).max(initial=0) < 1e-12:
            break
        yields += np.log(values) / np.where(is_debt, durations, 1.0)
    return np.asarray(durations * np.exp(-yields))


def mean_duration_and_spread(holdings: pd.DataFrame) -> tuple[float, float] | None:
    """Those of the bonds and loans, weighted by value. None if they are worth nothing."""
    debt = holdings[holdings["spread"].notna()]
    if not (value := debt["value"].sum()):
        return None
    return debt["rate_risk"].sum() / value, debt["value"] @ debt["spread"] / value
