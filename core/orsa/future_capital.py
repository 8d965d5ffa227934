"""The capital requirement on each path at a later date, through that year's proxy."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures
from ownfunds.core.capital.real_world import RealWorld
from ownfunds.core.orsa.yearly_proxy import YearProxy
from ownfunds.core.risk.drivers import base_point

_BLOCK_LOSSES = 1 << 22  # in memory at once


@dataclass(frozen=True)
class FutureCapital:
    """Two ways to the SCR at a later year's end, from that year's proxy of own funds.

    In both, `states` has a row of state variables for each path, and only the named `risks` move.
    """

    world: RealWorld
    draws: Floats  # [draw, driver]: one year's, as for today's SCR
    correlations: Floats  # [risk, risk]
    measure: measures.Measure
    level: float

    def by_stresses(self, proxy: YearProxy, states: pd.DataFrame, risks: Collection[str]) -> Floats:
        """Return the SCR [path] from one stress a risk, joined by the square-root formula.

        Each risk is stressed to both tails of its draws, and the worse loss is its charge.
        """
        charges = np.zeros((len(states), len(self.world.risks)))
        for place, name in enumerate(self.world.risks):
            if name in risks:
                values = self.draws[:, self.world.column(name)]
                ends = np.array(
                    [
                        side * measures.risk_measure(side * values, self.measure, self.level)
                        for side in (-1, 1)
                    ]
                )
                down, up = self._losses(proxy, states, self.world.points({name: ends}, 2)).T
                # Correlations are between drivers, so a charge for a fall counts as negative.
                charges[:, place] = np.where(up > down, np.maximum(up, 0), -np.maximum(down, 0))
        return np.asarray(
            np.sqrt(np.maximum(np.sum(charges @ self.correlations * charges, axis=1), 0))
        )

    def by_simulation(
        self, proxy: YearProxy, states: pd.DataFrame, risks: Collection[str]
    ) -> Floats:
        """Return the SCR [path] as the risk measure of the proxy's losses, and at least 0.

        It takes only the first draws: as many as put 40 in the tail.
        """
        draws = self.world.only(self.draws[: round(40 / (1 - self.level))], risks)
        size = max(_BLOCK_LOSSES // len(draws), 1)
        blocks = (
            self._losses(proxy, states[n : n + size], draws) for n in range(0, len(states), size)
        )
        return np.maximum(
            [
                measures.risk_measure(row, self.measure, self.level)
                for block in blocks
                for row in block
            ],
            0,
        )

    def _losses(self, proxy: YearProxy, states: pd.DataFrame, stresses: Floats) -> Floats:
        values = proxy.on_grid(states, np.vstack([base_point(self.world.drivers), stresses]))
        return values[:, :1] - values[:, 1:]


def observed_correlations(world: RealWorld, draws: Floats) -> Floats:
    """Return the correlations [risk, risk] in `draws` [draw, driver]. A fixed risk has 0."""
    columns = [world.column(risk) for risk in world.risks]
    return np.asarray(np.nan_to_num(np.atleast_2d(np.corrcoef(draws[:, columns].T))))
