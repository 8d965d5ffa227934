"""The SCR from the charges, and who bears it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard import adjustments
from ownfunds.core.capital.standard.aggregation import RISKS, Modules
from ownfunds.core.capital.standard.company import UNIT_LINKED, Charge, Company, shared, unshared


@dataclass(frozen=True)
class Requirement:
    """The SCR before deferred tax and any add-on."""

    gross: Modules
    net: Modules
    intangibles: float  # the charge on them
    operational: float
    provisions_adjustment: float
    # [part], by risk and by the names of the three fields above. Together they add up to `total`.
    contributions: Mapping[str, Floats]

    @classmethod
    def of(cls, company: Company) -> "Requirement":
        """Today's."""
        intangibles = company.rules["intangibles_factor"] * company.accounts.intangibles
        sizes = np.abs(company.by_part("bel"))
        discretionary = company.total("discretionary")
        return cls.from_charges(
            company, company.charges, company.volumes, sizes, discretionary, intangibles
        )

    @classmethod
    def from_charges(
        cls,
        company: Company,
        charges: Mapping[str, Charge],
        volumes: adjustments.Volumes,
        sizes: Floats,
        discretionary: float,
        intangibles: float = 0.0,
    ) -> "Requirement":
        """Parts share operational risk by their `sizes` [part], and the rest by Euler's rule."""
        rules = company.rules
        gross, in_gross = _modules({n: c.gross for n, c in charges.items()}, company)
        net, in_net = _modules({n: c.net for n, c in charges.items()}, company)
        operational = adjustments.operational(gross.total + intangibles, volumes, rules)
        absorbed = adjustments.provisions_adjustment(gross.total, net.total, discretionary)
        is_linked = np.array([part.line == UNIT_LINKED for part in company.parts])
        of_linked = rules["operational_factors"]["expenses"] * volumes.unit_linked_expenses
        contributions = in_gross | {
            "intangibles": unshared(intangibles, len(sizes)),
            "operational": shared(of_linked, _or_all(sizes * is_linked, sizes))
            + shared(operational - of_linked, _or_all(sizes * ~is_linked, sizes)),
            "provisions_adjustment": shared(absorbed, _absorbers(company, in_gross, in_net)),
        }
        return cls(gross, net, intangibles, operational, absorbed, contributions)

    @property
    def basic(self) -> float:
        """The basic SCR."""
        return self.gross.total + self.intangibles

    @property
    def net_basic(self) -> float:
        """The same, where discretionary benefits respond."""
        return self.net.total + self.intangibles

    @property
    def total(self) -> float:
        """The loss that deferred tax may absorb a part of."""
        return self.basic + self.operational + self.provisions_adjustment

    @property
    def over_absorbed(self) -> float:
        """What the net charges absorb beyond the discretionary benefits, and so is added back."""
        return self.total - self.operational - self.net_basic

    @property
    def by_part(self) -> Floats:
        """Each part's share [part] of the total."""
        return np.asarray(np.sum(list(self.contributions.values()), axis=0))


def _modules(charges: Mapping[str, Floats], company: Company) -> tuple[Modules, dict[str, Floats]]:
    known = {risk: charges[risk] for risk in RISKS if risk in charges}
    totals = {risk: float(charge.sum()) for risk, charge in known.items()}
    modules = Modules.of(totals, company.rates_rise, company.rules)
    return modules, {risk: modules.weights[risk] * charge for risk, charge in known.items()}


def _absorbers(company: Company, gross: Mapping[str, Floats], net: Mapping[str, Floats]) -> Floats:
    """Only parts with discretionary benefits absorb losses, each by what it saves."""
    saved = np.maximum(sum(gross[risk] - net[risk] for risk in gross), 0)
    discretionary = company.by_part("discretionary")
    return _or_all(saved * (discretionary > 0), discretionary)


def _or_all(keys: Floats, otherwise: Floats) -> Floats:
    return keys if keys.any() else otherwise
