"""The one-year real-world distribution of the risk drivers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri, ndtr, ndtri, stdtr

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.marginals import Marginal
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.core.rng.correlation import lower_factor
from ownfunds.core.rng.mixing import mixed
from ownfunds.core.rng.sobol import sobol_normals


@dataclass(frozen=True)
class Copula:
    """The dependence between risks: a Gaussian or t copula with `correlations` [risk, risk]."""

    correlations: Floats
    freedom: float | None = None  # of a t copula; None for the Gaussian

    def scores(self, count: int, rng: np.random.Generator) -> Floats:
        """Dependent scores [risk, draw] from Sobol points. Each risk's are standard normal."""
        lower = lower_factor(self.correlations)
        if self.freedom is None:
            return mixed(lower, sobol_normals(len(lower), count, rng))
        normals = sobol_normals(len(lower) + 1, count, rng)
        chi_square = chdtri(self.freedom, ndtr(normals[0]))
        t = mixed(lower, normals[1:]) / np.sqrt(chi_square / self.freedom)
        return np.asarray(-np.sign(t) * ndtri(stdtr(self.freedom, -np.abs(t))))


@dataclass(frozen=True)
class RealWorld:
    """The drivers of the one-year distribution: some are risks, and the rest follow the curve."""

    drivers: Sequence[Driver]
    implied: Mapping[str, float] = field(default_factory=dict)  # bond-fund returns: the bond's term

    @property
    def risks(self) -> list[str]:
        """The names of the drivers that have a distribution, in the order of `drivers`."""
        return [driver.name for driver in self.drivers if driver.name not in self.implied]

    def draw(
        self,
        marginals: Mapping[str, Marginal],
        copula: Copula,
        count: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Driver values [draw, driver] in one year. The copula is in the order of `risks`."""
        pairs = zip(self.risks, copula.scores(count, rng), strict=True)
        return self.points({name: marginals[name](scores) for name, scores in pairs}, count)

    def only(self, draws: Floats, risks: Collection[str]) -> Floats:
        """The `draws` [draw, driver] with only these risks, and what they imply, off their base."""
        return self.points({name: draws[:, self.column(name)] for name in risks}, len(draws))

    def points(self, moving: Mapping[str, Floats], count: int) -> Floats:
        """Driver values [draw, driver] from the values [draw] of the `moving` risks, by name.

        Other risks stay at their base, and none falls below its floor. A bond fund's return is that
        of a zero-coupon bond of its term under the draw's move in the curve.
        """
        points = np.tile(base_point(self.drivers), (count, 1))
        for name, values in moving.items():
            floor = self.drivers[self.column(name)].floor
            points[:, self.column(name)] = values if floor is None else np.maximum(values, floor)
        for name, term in self.implied.items():
            shocks = shocks_at(self.drivers, points).on_basic_curves()
            change = shocks.log_discount_change(np.array([term]))
            points[:, self.column(name)] = np.expm1(change[0])
        return points

    def column(self, name: str) -> int:
        """The position of the named driver along the driver axis."""
        return [driver.name for driver in self.drivers].index(name)
