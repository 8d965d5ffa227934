"""Control variates from the base valuation: a costly scenario stays costly under stress."""

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.values import CONTROL, PART, Values

_KINKS = (0.0, 1.5)  # in standard deviations: a guarantee bites harder where it bites already
_SUMMARIES = ("claims", "expenses", "charges_kept", "leakage")


def base_controls(
    base: Values, sample: Sample, samples: Ints, ratios: Floats | float = 1.0
) -> Values:
    """Return control variates [point] by name, from the `base` valuation's values [scenario].

    `samples` [point, inner] are the scenarios that each point was valued on. Any function of a base
    scenario, less its mean over the set, has mean zero at every point. `ratios` [point, inner] undo
    any reweighting, as in `Valuer.means`.
    """
    features = {name: base[name] for name in _SUMMARIES if name in base}
    has_parts = any(name.startswith(PART) for name in base)
    whole = None if has_parts else "own_funds" if "own_funds" in base else "bel"
    for name, values in base.items():
        if (name.startswith(PART) or name == whole) and values.std() > 0:
            scores = (values - values.mean()) / values.std()
            features |= {name: scores} | {
                f"{name}.{k:g}": np.maximum(scores - k, 0) for k in _KINKS
            }
    return {
        f"{CONTROL}base.{name}": ((values[samples] - sample.mean(values)) * ratios).mean(axis=1)
        for name, values in features.items()
        if np.ptp(values) > 1e-9 * np.abs(values).max()
    }
