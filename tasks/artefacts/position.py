"""A company's charges and accounts as stored, from which its solvency position follows."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.core.capital.standard.adjustments import Volumes
from ownfunds.core.capital.standard.company import Accounts, Change, Charge, Company, Part
from ownfunds.core.capital.standard.margin import RiskMargin
from ownfunds.core.capital.standard.parameters import RULES
from ownfunds.core.capital.standard.position import Position
from ownfunds.tasks.engine.context import Context

# The step `standard_formula` stores these with standard charges, and `solvency` with any modelled.
COMPANY = "company.json"
BASIC_COMPANY = "basic.company.json"  # without the volatility adjustment, if the run has one
HOLDINGS = "standard_formula/holdings.parquet"  # all of them, classified, each with its `part`
ALLOCATION = "allocate/allocation.json"
BASIC_ALLOCATION = "without_va/allocation.json"


def company_document(company: Company) -> dict[str, Any]:
    return vars(company) | {
        "rules": company.rules.name,
        "parts": [asdict(part) for part in company.parts],
        "changes": {name: change._asdict() for name, change in company.changes.items()},
        "charges": {name: charge._asdict() for name, charge in company.charges.items()},
        "accounts": asdict(company.accounts),
        "volumes": company.volumes._asdict(),
        "cost_of_capital": asdict(company.cost_of_capital),
    }


def load_company(context: Context, name: str) -> Company:
    stored = context.document(name)
    del stored["version"]
    return Company(**stored | {
        "rules": RULES[stored["rules"]],
        "parts": [Part(**part) for part in stored["parts"]],
        "changes": {n: Change(**_arrays(fields)) for n, fields in stored["changes"].items()},
        "charges": {n: Charge(**_arrays(fields)) for n, fields in stored["charges"].items()},
        "lasting_default": np.array(stored["lasting_default"]),
        "accounts": Accounts(**stored["accounts"]),
        "volumes": Volumes(**stored["volumes"]),
        "cost_of_capital": CostOfCapital(**stored["cost_of_capital"]),
        "discounts": np.array(stored["discounts"]),
    })  # fmt: skip


def load_companies(context: Context, step: str) -> tuple[Company, Company | None]:
    """That step's company, and the same without any volatility adjustment."""
    basic = f"{step}/{BASIC_COMPANY}"
    company = load_company(context, f"{step}/{COMPANY}")
    return company, load_company(context, basic) if context.has(basic) else None


def positions(company: Company, basic: Company | None) -> tuple[Position, Position | None]:
    """Both have the risk margin of the company on the basic curves."""
    margin = RiskMargin.of(basic or company)
    return Position(company, margin), Position(basic, margin) if basic else None


def documents(company: Company, basic: Company | None) -> dict[str, dict[str, Any]]:
    both = {COMPANY: company, BASIC_COMPANY: basic}
    return {name: company_document(each) for name, each in both.items() if each}


def _arrays(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.array(values, float) for name, values in fields.items()}
