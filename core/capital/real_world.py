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
    correlations: Floats
    freedom: float | None = None  # of a t copula; None for the Gaussian

    def scores(self, count: int, rng: np.random.Generator) -> Floats:
        """[risk, draw], each row standard normal."""
        lower = lower_factor(self.correlations)
        if self.freedom is None:
            return mixed(lower, sobol_normals(len(lower), count, rng))
        normals = sobol_normals(len(lower) + 1, count, rng)
        chi_square = chdtri(self.freedom, ndtr(normals[0]))
        t = mixed(lower, normals[1:]) / np.sqrt(chi_square / self.freedom)
        return np.asarray(-np.sign(t) * ndtri(stdtr(self.freedom, -np.abs(t))))


@dataclass(frozen=True)
class RealWorld:
    """Which drivers are risks of their own, and which follow the curve."""

    drivers: Sequence[Driver]
    implied: Mapping[str, float] = field(default_factory=dict)  # bond-fund returns: the bond's term

    @property
    def risks(self) -> list[str]:
        return [driver.name for driver in self.drivers if driver.name not in self.implied]

    def draw(
        self,
        marginals: Mapping[str, Marginal],
        copula: Copula,
        count: int,
        rng: np.random.Generator,
    ) -> Floats:
        """[draw, driver]. The copula is in the order of `risks`."""
        pairs = zip(self.risks, copula.scores(count, rng), strict=True)
        return self.points({name: marginals[name](scores) for name, scores in pairs}, count)

    def only(self, draws: Floats, risks: Collection[str]) -> Floats:
        """The same draws with just these risks moving, and whatever they imply."""
        return self.points({name: draws[:, self.column(name)] for name in risks}, len(draws))

    def points(self, moving: Mapping[str, Floats], count: int) -> Floats:
        """[draw, driver]. No driver falls below the floor at which it has a meaning."""
        points = np.tile(base_point(self.drivers), (count, 1))
        for name, values in moving.items():
            floor = self.drivers[self.column(name)].floor
            points[:, self.column(name)] = values if floor is None else np.maximum(values, floor)
        for name, term in self.implied.items():
            change = shocks_at(self.drivers, points).log_discount_change(np.array([term]))
            points[:, self.column(name)] = np.expm1(change[0])
        return points

    def column(self, name: str) -> int:
        return [driver.name for driver in self.drivers].index(name)
