"""The company's risk margin (Articles 37 to 39), in which each risk runs off at its own pace."""

from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard.adjustments import Volumes
from ownfunds.core.capital.standard.company import UNIT_LINKED, Charge, Company, Part
from ownfunds.core.capital.standard.requirement import Requirement

# The size that each charge follows. A product that lacks it follows all its flows.
RUNS_OFF_WITH = {
    "mortality": "deaths",
    "catastrophe": "deaths",
    "longevity": "annuities",
    "revision": "annuities",
    "disability": "flows",
    "lapse": "flows",
    "expense": "expenses",
    "default": "flows",
}


@dataclass(frozen=True)
class RiskMargin:
    """The cost of the capital of an insurer that takes over the books and holds no market risk."""

    by_part: Floats  # [part]
    capital: Floats  # [year from 0]: that insurer's SCR

    @classmethod
    def of(cls, company: Company) -> "RiskMargin":
        """The `company` is valued on the basic curves."""
        run_off = _RunOff(company)
        charges = {risk: company.charges[risk] for risk in RUNS_OFF_WITH}
        charges["default"] = Charge(company.lasting_default, company.lasting_default)
        paces = {risk: run_off.shares(size) for risk, size in RUNS_OFF_WITH.items()}
        sizes = run_off.amounts("flows")
        discretionary = run_off.shares("flows") @ company.by_part("discretionary")
        capital = np.zeros(sizes.shape)  # [year, part]
        for year, volumes in enumerate(run_off.volumes()):
            left = {
                risk: Charge(*(amounts * paces[risk][year] for amounts in charge))
                for risk, charge in charges.items()
            }
            capital[year] = Requirement.from_charges(
                company, left, volumes, sizes[year], discretionary[year]
            ).by_part
        weights = company.cost_of_capital.weights(len(capital))
        return cls(weights * company.discounts[1 : len(capital) + 1] @ capital, capital.sum(axis=1))


class _RunOff:
    def __init__(self, company: Company) -> None:
        self._company = company
        self._parts = company.parts
        self._years = max(len(part.run_offs.get("flows", ())) for part in self._parts) or 1

    def amounts(self, size: str) -> Floats:
        """[year, part]."""
        columns = [np.array(part.run_offs.get(size, ()))[: self._years] for part in self._parts]
        return np.array([np.pad(c, (0, self._years - len(c))) for c in columns]).T

    def shares(self, size: str) -> Floats:
        """[year, part]: of today's. Products of one name are pooled, whichever book has them."""
        alike = np.array([[_pool(a) == _pool(b) for a in self._parts] for b in self._parts])
        own, flows = (self.amounts(name) @ alike for name in (size, "flows"))
        pooled = np.where(own[0] > 0, own, flows)
        shares = pooled / np.where(pooled[0] > 0, pooled[0], 1.0)
        shares[0] = 1.0
        return np.asarray(shares)

    def volumes(self) -> list[Volumes]:
        """By year. Premiums do not grow again, since no business is written."""
        today = self._company.volumes
        is_linked = np.array([part.line == UNIT_LINKED for part in self._parts])
        premiums = today.premiums * self._together("premiums", ~is_linked)
        expenses = today.unit_linked_expenses * self._together("expenses", is_linked)
        provisions = self.amounts("provisions") @ ~is_linked
        later = zip(premiums, premiums, provisions, expenses, strict=True)
        return [today, *(Volumes(*amounts) for amounts in list(later)[1:])]

    def _together(self, size: str, members: np.ndarray) -> Floats:
        """[year]: these parts' size as a share of today's, or else that of all their flows."""
        options = self.amounts(size) @ members, self.amounts("flows") @ members
        return next((o / o[0] for o in options if o[0] > 0), np.zeros(self._years))


def _pool(part: Part) -> tuple[str, ...]:
    return part.name, part.line, part.currency
