"""Values that no model gave. They inflate a martingale test's error as much as its limit."""

from collections.abc import Iterator

import numpy as np

from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import BONDS, Series

_FEWEST = 100  # scenarios, for a spread to be known
_SAMPLED = 1024  # scenarios on which the spread is measured
# An outlier is this many times the median, and also this many deviations of the log above it.
_TIMES = 10
_DEVIATIONS = 8
_QUARTILES = 1.349  # standard deviations between them


def outliers(scenarios: ScenarioSet) -> Iterator[tuple[Series, int, int, float]]:
    """Yield each series' worst outlier, as (series, step, scenario, multiple of the median).

    Only high values count, since a low price moves a mean little. Indices are deflated first, and
    cash accounts are left out, since rates can soar in a sound set.
    """
    some = scenarios.evenly()[:_SAMPLED]
    for key, values in scenarios.series.items() if scenarios.count >= _FEWEST else ():
        if key.kind == "cash":
            continue
        if key.kind not in ("deflator", *BONDS):
            economy = scenarios.currency if key.kind == "fx" else key.economy
            values = values * scenarios.of(economy).deflator
        largest = values.max(axis=1)
        # Most times of most series need no sorting.
        if not len(steps := np.flatnonzero(largest > _TIMES * values.min(axis=1))):
            continue
        sample = np.sort(values[np.ix_(steps, some)], axis=1)
        low, middle, high = np.log(sample[:, np.arange(1, 4) * len(some) // 4]).T
        rise = np.log(largest[steps]) - middle
        beyond = rise - np.maximum(np.log(_TIMES), _DEVIATIONS * (high - low) / _QUARTILES)
        if beyond[worst := beyond.argmax()] > 0:
            yield (
                key,
                int(steps[worst]),
                int(values[steps[worst]].argmax()),
                float(np.exp(rise[worst])),
            )
