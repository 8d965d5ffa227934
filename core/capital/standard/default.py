"""Counterparty default risk (Articles 189 to 202)."""

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard.parameters import Rules


def type_1(exposures: pd.DataFrame, rules: Rules) -> float:
    """The charge on banks, reinsurers and derivatives' counterparties.

    The columns are `name`, `loss` given default, and `rating` as the table of probabilities has it.
    """
    exposed = exposures[exposures["loss"] > 0]
    if exposed.empty:
        return 0.0
    expected = exposed["loss"] * exposed["rating"].map(rules["default_probabilities"])
    losses = exposed["loss"].groupby(exposed["name"]).sum().to_numpy(float)
    chances = expected.groupby(exposed["name"]).sum().to_numpy(float) / losses
    deviation = float(np.sqrt(_variance(chances, losses)))
    for share, multiple in rules["type_1_multiples"]:
        if deviation <= share * losses.sum():
            return float(multiple * deviation)
    return float(losses.sum())


def _variance(chances: Floats, losses: Floats) -> float:
    within = 1.5 * chances * (1 - chances) / (2.5 - chances) @ losses**2
    distinct, groups = np.unique(chances, return_inverse=True)
    scaled = distinct * (1 - distinct) * np.bincount(groups, losses, len(distinct))
    scales = 1.25 * np.add.outer(distinct, distinct) - np.outer(distinct, distinct)
    return float(scaled @ (1 / scales) @ scaled + within)


def type_2(overdue: float, other: float, rules: Rules) -> float:
    """The charge on what intermediaries owe for over three months, and on other losses."""
    factors = rules["type_2_factors"]
    return float(factors["overdue"] * overdue + factors["other"] * other)


def reinsurer_loss(
    recoverables: float, mitigation: float, collateral: float, is_pledged: bool, rules: Rules
) -> float:
    """The loss given default. `mitigation` is the underwriting charge that the treaty saves."""
    exposure = recoverables + rules["reinsurance_mitigation"] * mitigation - collateral
    return float(rules["reinsurance_loss"][bool(is_pledged)] * max(exposure, 0))


def derivative_losses(
    values: Floats, mitigation: Floats, collateral: Floats, rules: Rules
) -> Floats:
    """The losses given default. `mitigation` is the market charge that each derivative saves."""
    return np.asarray(rules["derivative_loss"] * np.maximum(values + mitigation - collateral, 0))


def mortgage_losses(loans: Floats, properties: Floats, rules: Rules) -> Floats:
    """The losses given default, from the risk-adjusted values of the properties."""
    uncovered = loans - rules["mortgage_cover"] * properties
    return np.asarray(np.maximum(uncovered, rules["mortgage_floor"] * np.maximum(loans, 0)))


def defaulted_losses(loans: Floats, recoverable: Floats, rules: Rules) -> Floats:
    """From 2027: the losses on defaulted or forborne loans, which are charged in full."""
    least = rules["defaulted_loan_floor"] * np.maximum(loans, 0)
    return np.asarray(np.maximum(loans - recoverable, least))
