"""Wu's (1986) weighted jackknife, over every subset that leaves one point out.

No replicate is refitted. Without the point i, the coefficients move by -C x r / (1 - h), where C
is the inverse of the normal matrix, x the point's terms, r its residual and h = x'Cx its leverage.
Wu's weight for that subset, a ratio of determinants, is 1 - h.
"""

from collections.abc import Sequence

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.proxy.basis import Basis, Term


def jackknife_covariance(
    basis: Basis, terms: Sequence[Term], inverse: Floats, residuals: Floats
) -> Floats:
    """The covariance [term, term] of the fitted coefficients.

    `inverse` [term, term] is that of the normal matrix, and `residuals` [point] are weighted like
    the basis.
    """
    covariance = np.zeros_like(inverse)
    for points, columns in basis.blocks(terms):
        moves = inverse @ columns
        kept = np.maximum(1 - np.einsum("ij,ij->j", columns, moves), 1e-6)
        moves *= residuals[points] / np.sqrt(kept)
        covariance += moves @ moves.T
    return covariance
