"""Controls from the base valuation: a scenario that is dear unstressed is dear under stress too."""

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.values import CONTROL, PART, Values

_KINKS = (0.0, 1.5)  # in standard deviations: a guarantee bites harder where it bites already
_SUMMARIES = ("claims", "expenses", "charges_kept", "leakage")


def base_controls(
    base: Values, sample: Sample, samples: Ints, ratios: Floats | float = 1.0
) -> Values:
    """[point], from values [scenario] and each point's scenarios [point, inner].

    Any function of a base scenario, less its mean over the set, has mean zero at every point.
    `ratios` undo any reweighting, as in `Valuer.means`.
    """
    features = {name: base[name] for name in _SUMMARIES if name in base}
    parted = any(name.startswith(PART) for name in base)
    whole = None if parted else "own_funds" if "own_funds" in base else "bel"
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
