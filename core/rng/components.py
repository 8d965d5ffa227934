"""Which coordinate of a quasi-random point shapes which part of which factor's yearly path.

Each path is built from its principal components, and the first coordinates go to the components
that move values most. Only a factor's kind counts, never its calibration, so that two runs with one
seed share their random numbers.
"""

from functools import cache
from typing import Literal

import numpy as np

from ownfunds.core.arrays import Floats, Ints

Kind = Literal["rate", "slope", "price", "residual"]
_RANKED = 12  # components of each factor that compete for the best coordinates
# A life book's flows shrink by some 7.5% a year, and their variances by twice that.
_RUN_OFF = 0.15
_BOOK = 5.0  # the weight of those flows beside that of prices, which count in every year


@cache
def components(kind: Kind, years: int) -> tuple[Floats, Floats]:
    """The principal components of a factor's yearly shocks, by their typical effect on values.

    Returns their variances [component], largest first, and the orthogonal matrix [year, component]
    that turns normals for the components into yearly shocks.
    """
    times = np.arange(1.0, years + 1)
    since = times[:, None] - times + 0.5
    # Typical effects of a year's shock on later log prices. A rate's grows, and moves bonds too.
    sizes = {"price": 0.15, "slope": 0.01, "residual": 0.0005}
    effects = (since > 0) * (sizes[kind] if kind in sizes else -0.3 * np.expm1(-0.03 * (since + 5)))
    weights = _BOOK * _RUN_OFF * np.exp(-_RUN_OFF * times) + 2 * times / years**2
    variances, vectors = np.linalg.eigh(effects.T @ (weights[:, None] * effects))
    # An irregular vector settles the signs, which differ between platforms.
    signs = np.sign(np.cos(times**2) @ vectors)
    return variances[::-1], np.ascontiguousarray((vectors * signs)[:, ::-1])


def coordinates(kinds: tuple[Kind, ...], years: int) -> Ints:
    """The coordinate of a quasi-random point that drives each component, as [factor, component].

    The components that matter most get the first coordinates. Later components of one rank stay
    side by side, where Sobol's sequence is best in pairs. Residuals come last.
    """
    ranks = np.tile(np.arange(years), (len(kinds), 1))
    variances = np.array([components(kind, years)[0] for kind in kinds])
    last = np.array([kind == "residual" for kind in kinds])[:, None]
    importance = np.where((ranks < _RANKED) & ~last, variances, -ranks - years * last)
    order = np.argsort(-importance.ravel(), kind="stable")
    return np.argsort(order).reshape(ranks.shape)
