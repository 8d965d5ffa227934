"""Principal components of one-year changes in a history of zero rates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError

MIN_CHANGES = 24
_ONE_IN_200 = float(ndtri(0.995))


@dataclass(frozen=True)
class Components:
    """The principal components of a curve's one-year changes, the largest first."""

    terms: Floats  # years
    moves: Floats  # [component, term]: the 1-in-200 one-year move in continuous zero rates
    variance_shares: Floats  # [component]
    changes: int  # one-year changes behind the estimate


def principal_components(months: Ints, terms: Floats, rates: Floats) -> Components:
    """The components of overlapping twelve-month changes in zero `rates` [month, term].

    Rates are continuously compounded decimals and `terms` are years. `months` number the calendar
    months and may have gaps. Signs are chosen so that the first component is up on average, and
    each later one is up at the longest term.
    """
    _, later, earlier = np.intersect1d(months - 12, months, return_indices=True)
    if later.size < MIN_CHANGES:
        raise InputError(
            f"The curve history gives {later.size} twelve-month changes and {MIN_CHANGES} are "
            "needed. Supply at least three years of month ends up to the valuation date."
        )
    covariance = np.atleast_2d(np.cov(rates[later] - rates[earlier], rowvar=False))
    variances, vectors = np.linalg.eigh(covariance)
    if variances[-1] < 1e-20:
        raise InputError("The curve history's twelve-month changes never vary. Check the file.")
    # Directions that hold only rounding noise are no components.
    kept = np.flatnonzero(variances > 1e-12 * variances[-1])[::-1]
    variances, vectors = variances[kept], vectors.T[kept]
    direction = np.append(vectors[0].sum(), vectors[1:, -1])
    scale = np.where(direction < 0, -1.0, 1.0) * _ONE_IN_200 * np.sqrt(variances)
    return Components(terms, vectors * scale[:, None], variances / variances.sum(), later.size)
