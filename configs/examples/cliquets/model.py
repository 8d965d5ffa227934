"""Unit-linked contracts whose guarantee is reset to the fund each year, with no decrements."""

from typing import Any

import numpy as np


class Cliquets:
    def __init__(self, tables: dict[str, Any], _parameters: dict[str, Any]) -> None:
        self.contracts = tables["contracts"]

    def value(self, scenarios: Any, shocks: Any) -> dict[str, Any]:
        """Present values, with a number for each path. Scenario arrays are [time, path]."""
        years = [scenarios.step(year) for year in range(int(self.contracts["term"].max()) + 1)]
        index, deflator = (
            scenarios.index("equity")[years] * shocks.index_factor("equity"),
            scenarios.deflator[years],
        )
        # Each year's fall in the fund is paid out.
        falls = np.cumsum(deflator[1:] * np.maximum(index[:-1] - index[1:], 0), axis=0)
        funds, guarantees, units_paid = np.zeros((3, scenarios.count))
        for contract in self.contracts.itertuples():
            term = int(contract.term)
            funds += contract.fund * index[0]
            guarantees += contract.fund * falls[term - 1]
            units_paid += contract.fund * index[term] * deflator[term]
        return {"bel": funds + guarantees, "guarantees": guarantees, "leakage": funds - units_paid}
