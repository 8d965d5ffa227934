"""Each economy's deflator, from whatever a scenario file gives."""

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.series import Series

AGREEMENT = 1e-4  # between numbers that should be equal, in a file that rounds them


def complete(series: dict[Series, Floats], home: str) -> dict[Series, str]:
    """Deflators from cash accounts. A foreign one may be given with its exchange rate's moves, or
    as one over its own cash account. Those that are neither are returned."""
    faults = {}
    for code in dict.fromkeys([home, *(key.economy for key in series)]):
        deflator, cash, fx = (Series(code, kind) for kind in ("deflator", "cash", "fx"))
        local = series[cash][0] / series[cash] if cash in series else None
        if code == home or fx not in series:
            series.setdefault(deflator, np.asarray(local))
            continue
        through = series[Series(home, "deflator")] * series[fx] / series[fx][0]
        # A small rate, as the yen's, keeps few digits in a file.
        rounding = np.minimum(AGREEMENT / np.minimum(series[fx], series[fx][0]), 0.02)
        if _agree(stated := series.setdefault(deflator, through), through, rounding):
            continue
        if local is None:
            series[cash] = 1 / stated
        elif not _agree(stated, local):
            faults[deflator] = (
                f"{deflator} is neither one over {cash}, nor the domestic deflator times the "
                f"move in {fx}. Correct it, or map it to `ignore` under `columns`."
            )
    return faults


def _agree(first: Floats, second: Floats, more: Floats | float = 0.0) -> bool:
    return bool((np.abs(first - second) <= AGREEMENT + (10 * AGREEMENT + more) * second).all())
