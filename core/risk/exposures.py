"""The risks that a book has, measured by plain stresses, and those that no driver moves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect

# By risk and product, the loss under the worse stress. A book without products has only "".
Exposures = Mapping[str, Mapping[str, float]]

BOND_FUND = "bond fund"
_MATERIAL = 0.1  # of the capital that the risk margin does cover


class Risk(NamedTuple):
    """A risk, with a driver whose range ends at the two stresses that measure it."""

    family: type[effects.Effect]
    driver: Driver


# The life stresses are those of the standard formula.
RISKS = {
    "lapse": Risk(effects.LapseRates, Driver("lapse", "lapse-factor", 0.5, 1.5, 1.0)),
    "mortality": Risk(effects.DeathRates, Driver("mortality", "mortality-factor", 0.8, 1.15, 1.0)),
    "expense": Risk(effects.Expenses, Driver("expense", "expense-factor", 0.9, 1.1, 1.0)),
    "mass lapse": Risk(effects.MassLapse, Driver("mass lapse", "mass-lapse", 0.0, 0.4, 0.0)),
    BOND_FUND: Risk(effects.BondFundLevel, Driver(BOND_FUND, "bond-fund-return", -0.1, 0.1, 0.0)),
}


def omitted_life_risks(
    exposures: Exposures, drivers: Sequence[Driver], capital: float
) -> dict[str, float]:
    """Return the loss from each life risk that these drivers leave out, the largest first.

    `capital` is the SCR of those drivers. Nothing is returned if the losses are small beside it.
    A risk that is left out for only some products is named with them.
    """
    omitted = {}
    for risk, by_product in exposures.items():
        exposed = [product for product, loss in by_product.items() if loss]
        products = [name for name in exposed if not any(_moves(d, risk, name) for d in drivers)]
        if products and risk != BOND_FUND:
            whose = "" if products == exposed else f" of {' and '.join(products)}"
            omitted[f"{risk} risk{whose}"] = sum(by_product[name] for name in products)
    if sum(omitted.values()) <= _MATERIAL * capital:
        return {}
    return dict(sorted(omitted.items(), key=lambda item: -item[1]))


def _moves(driver: Driver, risk: str, product: str) -> bool:
    if driver.products and product not in driver.products:
        return False
    # A product's keys are named after their risk, as `lapse.floor` and `expense_inflation` are.
    return has_effect(driver, RISKS[risk].family) or driver.parameter.startswith(risk)
