"""The holdings whose risks no driver moves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.core.assets.credit import selected
from ownfunds.core.assets.kinds import INDEXED, LINKED
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect


def unmoved_holdings(
    holdings: pd.DataFrame, drivers: Sequence[Driver], currency: str
) -> dict[str, pd.DataFrame]:
    """The holdings by each risk that these drivers leave out. `currency` is the domestic one."""
    kind, economy = holdings["kind"], holdings["currency"].replace(currency, "")

    def lacks(*families: type[effects.Effect]) -> pd.Series:
        return ~economy.isin([d.economy for d in drivers if has_effect(d, *families)])

    levels = {(d.economy, d.index) for d in drivers if has_effect(d, effects.IndexLevel)}
    has_level = np.array(
        [key in levels for key in zip(economy, holdings["index"], strict=True)], bool
    )
    spreads = [
        selected(holdings, d.ratings, d.sectors)
        for d in drivers
        if has_effect(d, effects.CreditSpread)
    ]
    has_spread = np.any([np.zeros(len(holdings), bool), *spreads], axis=0)
    exposed = {
        "interest rates": (holdings["rate_risk"] != 0)
        & (kind != LINKED)
        & lacks(effects.CurveMove),
        "real rates": (kind == LINKED) & lacks(effects.RealCurveMove),
        "spreads": selected(holdings, (), ()) & holdings["is_priced"] & ~has_spread,
        "index": kind.isin([*INDEXED, "put"]) & ~has_level,
        "currency": (economy != "") & lacks(effects.ExchangeRateLevel),
    }
    is_held = holdings["amount"] != 0
    return {
        risk: holdings[rows & is_held] for risk, rows in exposed.items() if (rows & is_held).any()
    }
