"""A stand-in for the insurer's heavy model, in NumPy.

It has one rule that the formulas leave out: a surrender in the first five years costs a fee.
"""

from typing import Any

import numpy as np


class Heavy:
    def __init__(self, tables: dict[str, Any], parameters: dict[str, Any]) -> None:
        self.policies = tables["policies"]
        self.terms = parameters

    def value(self, scenarios: Any, shocks: Any) -> dict[str, Any]:
        equity = scenarios.index("equity")
        bonds = scenarios.bond(6)[1:] / scenarios.bond(7)[:-1]
        growth = 0.5 * equity[1:] / equity[:-1] + 0.5 * bonds
        jump = 0.5 * shocks.index_factor("equity") + 0.5 * shocks.bond_fund_factor()
        policies = self.policies.itertuples()
        return {"bel": sum(self.bel(p, growth, jump, scenarios.deflator, shocks) for p in policies)}

    def bel(self, policy: Any, growth: Any, jump: Any, deflator: Any, shocks: Any) -> Any:
        terms = self.terms
        a, b, c = terms["makeham"]
        account, guarantee = policy.account_value * jump, policy.guarantee
        lives, bel = policy.count * (1 - shocks.mass_lapse()), 0.0
        expense = terms["expense"] * shocks.factor("expense-factor")
        years = int(policy.term - policy.duration)
        for year in range(years):
            bel += lives * expense * (1 + terms["inflation"]) ** year * deflator[year]
            account = (account + policy.premium) * growth[year]
            income = account * terms["charge"]
            account = account - income
            guarantee = np.maximum(guarantee + policy.premium, terms["lock_in"] * account)
            q = 1 - np.exp(-a - b * c ** (policy.age + year) * (c - 1) / np.log(c))
            insured = 1.0 if year == years - 1 else q * shocks.factor("mortality-factor")
            rate = terms["lapse"] * shocks.factor("lapse-factor")
            lapses = (1 - insured) * rate * np.minimum(account / guarantee, 1)
            income = income + lapses * terms["fee"] * (policy.duration + year < 5)
            claims = insured * np.maximum(guarantee - account, 0)
            bel += lives * (claims - income) * deflator[year + 1]
            lives = lives * (1 - insured - lapses)
        return bel
