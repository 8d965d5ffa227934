"""Quantiles of each asset through time, for fan charts."""

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.payoffs import asset_name
from ownfunds.core.esg.price_tests import whole_years
from ownfunds.core.esg.rates import LEVEL_TERM
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import BONDS, Series

QUANTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
_ENOUGH = 4096  # scenarios


class Fans:
    """Quantiles at whole years, from the blocks that hold a set's first 4,096 scenarios.

    Of each curve only the bond nearest to 10 years is shown, as an annually compounded spot rate.
    """

    def __init__(self) -> None:
        self._weights: list[Floats] = []
        self._values: dict[Series, list[Floats]] = {}

    def add(self, scenarios: ScenarioSet) -> None:
        """Take in a block of scenarios, unless there are enough already."""
        if sum(map(len, self._weights)) >= _ENOUGH:
            return
        self._times, steps = (np.append(0, part) for part in whole_years(scenarios))
        self._weights.append(scenarios.sample.weights)
        for economy_set in map(scenarios.of, scenarios.economies):
            nearest = (
                sorted(economy_set.keys(k), key=lambda s: abs(s.term - LEVEL_TERM)) for k in BONDS
            )
            levels = (key for kind in ("cpi", "index", "fx") for key in economy_set.keys(kind))
            for key in (*(key for keys in nearest for key in keys[:1]), *levels):
                values = scenarios.series[key][steps]
                self._values.setdefault(key, []).append(
                    values ** (-1 / key.term) - 1 if key.term else values
                )

    def table(self) -> pd.DataFrame:
        """A row for each `asset` and `time`, with `is_rate` and a column for each quantile."""
        weights = np.concatenate(self._weights)
        parts = []
        for key, blocks in self._values.items():
            quantiles = np.quantile(
                np.hstack(blocks), QUANTILES, 1, method="inverted_cdf", weights=weights
            )
            name = asset_name(key).replace("bond", "rate") if key.term else asset_name(key)
            columns = dict(zip(map(str, QUANTILES), quantiles, strict=True))
            parts.append(
                pd.DataFrame(
                    {"asset": name, "is_rate": key.term > 0, "time": self._times, **columns}
                )
            )
        return pd.concat(parts) if parts else pd.DataFrame({"asset": []})
