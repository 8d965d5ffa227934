"""Unit-linked contracts with a guarantee at maturity, and no decrements."""

from typing import Any

import numpy as np


class MaturityGuarantees:
    def __init__(self, tables: dict[str, Any], _parameters: dict[str, Any]) -> None:
        self.contracts = tables["contracts"]

    def value(self, scenarios: Any, shocks: Any) -> dict[str, Any]:
        """Present values, with a number for each path. Scenario arrays are [time, path]."""
        # The scenarios are on the stressed curve and volatility already. Levels are ours to shock.
        shock, index = shocks.index_factor("equity"), scenarios.index("equity")
        funds, guarantees, units_paid = np.zeros((3, scenarios.count))
        for contract in self.contracts.itertuples():
            end = scenarios.step(contract.term)
            fund = contract.fund * shock * index[end]
            funds += contract.fund * shock
            guarantees += scenarios.deflator[end] * np.maximum(contract.guarantee - fund, 0)
            units_paid += scenarios.deflator[end] * fund
        # As in the paper, the BEL includes the funds.
        return {"bel": funds + guarantees, "guarantees": guarantees, "leakage": funds - units_paid}
