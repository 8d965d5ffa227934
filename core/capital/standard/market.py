"""The shocks to equities, currencies and spreads, and the charge for concentration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.ratings import GRADES
from ownfunds.core.capital.standard.parameters import Rules
from ownfunds.core.capital.standard.tables import DURATION_BANDS
from ownfunds.core.capital.standard.treatments import COVERED, EXEMPT, PROPERTY, SOVEREIGN


def symmetric_adjustment(index: float, average: float, rules: Rules) -> float:
    """From today's equity index and its average over 36 months (Article 172)."""
    weight, expected_rise = rules["symmetric_adjustment"]
    return within_corridor(weight * (index / average - 1 - expected_rise), rules)


def within_corridor(adjustment: float, rules: Rules) -> float:
    """The symmetric adjustment, limited as the rules say."""
    return float(np.clip(adjustment, -rules["symmetric_corridor"], rules["symmetric_corridor"]))


def price_falls(adjustment: float, rules: Rules) -> dict[str, float]:
    """The fall in the value of equity and property by treatment, as a share."""
    shocks = rules["equity_shocks"] | rules["special_equity_shocks"]
    falls = {name: fall + share * adjustment for name, (fall, share) in shocks.items()}
    return falls | {PROPERTY: rules["property_shock"]}


def currency_shock(foreign: str, domestic: str, rules: Rules) -> float:
    """The rise and the fall of the foreign currency, as a share."""
    pegs = rules["pegged_currency_shocks"]
    lower = pegs.get((foreign, domestic), pegs.get((domestic, foreign)))
    return float(rules["currency_shock"] if lower is None else lower)


def spread_falls(
    durations: Floats, ratings: Sequence[str], treatments: Sequence[str], rules: Rules
) -> Floats:
    """The fall [holding] in the value of bonds and loans, from their modified durations."""
    special = {COVERED: rules["covered_spreads"], SOVEREIGN: rules["sovereign_spreads"]}
    rows = [
        special.get(treatment, {}).get(rating, rules["spreads"][rating])
        for rating, treatment in zip(ratings, treatments, strict=True)
    ]
    years = np.maximum(durations, 1.0)
    bands = np.searchsorted(DURATION_BANDS, years) - 1
    table = np.reshape(rows, (-1, len(DURATION_BANDS), 2)) / 100
    at_start, slope = table[np.arange(len(years)), bands].T
    falls = np.minimum(at_start + slope * (years - np.array(DURATION_BANDS)[bands]), 1.0)
    return np.where(np.asarray(treatments) == EXEMPT, 0.0, falls)


def concentration(exposures: pd.DataFrame, assets: float, rules: Rules) -> Floats:
    """Each exposure's share [row] of the charge (Articles 182 to 187). They add up to it.

    The columns are `name`, `value`, `rating` and `treatment`. A name's covered bonds of the two
    best steps are an exposure of their own, and so is its debt as a state in its own currency.
    """
    steps = {grade: step for step, grade in enumerate(GRADES)}
    step = exposures["rating"].map(steps).fillna(rules["unrated_step"]).astype(float)
    treatment = exposures["treatment"]
    is_special = treatment.isin([PROPERTY, SOVEREIGN, EXEMPT]) | (treatment == COVERED) & (step < 2)
    table = exposures.assign(treatment=treatment.where(is_special, ""))
    table = table.assign(
        held=table["value"].clip(lower=0), step=step * table["value"].clip(lower=0)
    )
    names = table.groupby(["name", "treatment"])[["value", "held", "step"]].transform("sum")
    mean_steps = (names["step"] / names["held"]).fillna(0).to_numpy(float)
    rounded = np.ceil(mean_steps.round(9)).astype(int)
    threshold, factor = _limits(table["treatment"].to_numpy(), rounded, rules)
    losses = factor * np.maximum(names["value"].to_numpy(float) - threshold * assets, 0)
    squares = losses**2 * (table["value"] / names["value"].where(losses > 0)).fillna(0).to_numpy()
    return np.asarray(squares / np.sqrt(squares.sum()) if losses.any() else squares, float)


def _limits(treatments: np.ndarray, steps: np.ndarray, rules: Rules) -> tuple[Floats, Floats]:
    """The thresholds and the factors [row]."""
    thresholds = np.array(rules["concentration_thresholds"])[steps]
    factors = np.array(rules["concentration_factors"])[steps]
    thresholds[treatments == COVERED] = rules["covered_threshold"]
    is_property, is_sovereign = treatments == PROPERTY, treatments == SOVEREIGN
    thresholds[is_property], factors[is_property] = rules["property_concentration"]
    factors[is_sovereign] = np.array(rules["sovereign_concentration_factors"])[steps[is_sovereign]]
    factors[treatments == EXEMPT] = 0.0
    return thresholds, factors
