"""The times of a scenario file, in years."""

import numpy as np

from ownfunds.configs.scenarios import STEPS_PER_YEAR
from ownfunds.core.arrays import Floats
from ownfunds.core.esg.series import Series

_TYPED = 1e-3  # years: 0.083 is a month
_LONGEST = 150  # years, beyond which nobody projects
_TELLING = 0.005  # a rate nearer to 0 shows nothing


def snapped(times: Floats) -> Floats:
    """Whole months, if all are nearly so."""
    months = np.round(12 * times) / 12
    return (
        months if np.abs(months - times).max() < _TYPED and (np.diff(months) > 0).all() else times
    )


def implied_pace(steps: Floats, series: dict[Series, Floats], currency: str) -> int | None:
    """Steps a year, as the interest earned shows beside the shortest bond.

    A bond of at most a year is compared with the first step, and a longer one with its whole term.
    """
    if not (bonds := sorted(key for key in series if key[:2] == (currency, "zcb"))):
        return None
    term = bonds[0].term
    rate = -np.log(series[bonds[0]][0, 0]) / term
    earned = -np.log(series[Series(currency, "deflator")].mean(axis=1))
    for pace in STEPS_PER_YEAR if abs(rate) > _TELLING else ():
        for row in [1] if term <= 1 else np.flatnonzero(steps == term * pace).tolist():
            if 0.8 < earned[row] * pace / (rate * steps[row]) < 1.25:
                return pace
    return None


def seem_to_be_steps(times: Floats, series: dict[Series, Floats], currency: str) -> bool:
    """Whether times that should be years count months or quarters."""
    if (times % 1).any():
        return False
    pace = implied_pace(times, series, currency)
    return pace > 1 if pace else bool(times[-1] > _LONGEST)
