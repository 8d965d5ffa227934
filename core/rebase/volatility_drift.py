"""How much an index's mean rises when its volatility is scaled, so that rescaling can undo it."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.rebase.implied_market import growth_sums
from ownfunds.core.risk.drivers import Driver

_PARABOLA = chebyshev.chebpts1(3)
_CURVE = chebyshev.chebpts1(9)


def with_lognormal_drift(driver: Driver, generator: Generator) -> Driver:
    """The volatility driver with the exact drift of our own lognormal index.

    At a scale s, a step of standard deviation d adds s (s - 1) d^2 / 2 to the log of the mean.
    """
    economy = generator.market.economies[driver.economy or generator.market.currency]
    deviations = economy.indices[driver.index].deviations(generator.grid)
    scales = _scales(driver, _PARABOLA)
    return _through(driver, _PARABOLA, np.outer(scales * (scales - 1) / 2, deviations**2))


def with_measured_drift(driver: Driver, scenarios: ScenarioSet) -> Driver:
    """The volatility driver with a drift that is measured on the user's own scenarios."""
    index = Series(driver.economy or scenarios.currency, "index", name=driver.index)
    unscaled, *scaled = (
        growth_sums(scenarios, index, np.full(scenarios.grid.steps, scale))
        for scale in (1, *_scales(driver, _CURVE))
    )
    return _through(driver, _CURVE, np.log(np.array(scaled) / unscaled))


def _scales(driver: Driver, nodes: Floats) -> Floats:
    """The nodes run from -1 to 1 over the driver's range."""
    return (driver.low + (driver.high - driver.low) * (nodes + 1) / 2) / driver.base


def _through(driver: Driver, nodes: Floats, by_step: Floats) -> Driver:
    drifts = np.c_[0 * nodes, np.cumsum(by_step, axis=1)]
    return replace(driver, drifts=chebyshev.chebfit(nodes, drifts, len(nodes) - 1).tolist())
