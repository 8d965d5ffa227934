"""Many cash flows as a few, which keep their value under any smooth move of the curve."""

import numpy as np

from ownfunds.core.arrays import Floats

_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, between 0 and 1
_SHORT = (0.0, 1 / 12, 0.25, 0.5, 0.75)  # curves and their moves bend here, and at whole years


def ladder(terms: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The terms and present values [rung] that stand for flows with these `values` [flow].

    A year with more than four dates gets four rungs, on which every cubic function of the term has
    the same sum as on the flows. So a shift of 5% is met to 1e-8 of the value.
    """
    terms, places = np.unique(terms, return_inverse=True)
    values = np.bincount(places, values).astype(float)
    breaks = np.append(_SHORT, np.arange(1, terms[-1] + 2))
    spans = np.searchsorted(breaks, terms, "right") - 1
    is_crowded = np.bincount(spans)[spans] > len(_NODES)
    crowded, numbers = np.unique(spans[is_crowded], return_inverse=True)
    starts, widths = breaks[crowded], np.diff(breaks)[crowded]
    within = (terms[is_crowded] - starts[numbers]) / widths[numbers]
    rungs = [(terms[~is_crowded], values[~is_crowded])]
    for node in _NODES:
        others = _NODES[node != _NODES]
        shares = np.prod((within[:, None] - others) / (node - others), axis=1)
        rungs.append(
            (
                starts + node * widths,
                np.bincount(numbers, shares * values[is_crowded]).astype(float),
            )
        )
    rung_terms, rung_values = map(np.concatenate, zip(*rungs, strict=True))
    return rung_terms, rung_values
