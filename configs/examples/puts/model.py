"""Equity puts at their Black-Scholes prices."""

from typing import Any

import numpy as np
from scipy.special import ndtr


class Puts:
    def __init__(self, tables: dict[str, Any], parameters: dict[str, Any]) -> None:
        self.contracts, self.volatility = tables["contracts"], parameters["volatility"]

    def value(self, scenarios: Any, shocks: Any) -> dict[str, Any]:
        volatility, total = shocks.value("equity_volatility", self.volatility), 0.0
        for put in self.contracts.itertuples():
            spot, strike = (
                put.spot * shocks.index_factor("equity"),
                put.strike * scenarios.bond(put.term)[0],
            )
            deviation = volatility * np.sqrt(put.term)
            upper = np.log(spot / strike) / deviation + deviation / 2
            total += strike * ndtr(deviation - upper) - spot * ndtr(-upper)
        # The insurer has written the puts. Nothing is projected, so nothing can leak.
        return {"bel": total, "leakage": 0.0}
