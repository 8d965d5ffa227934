"""The configuration's real-world distribution."""

from collections.abc import Sequence
from typing import Self

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.risk import Marginal
from ownfunds.configs.schema import Config
from ownfunds.core.capital.real_world import Normal, RealWorld
from ownfunds.core.rebase.drivers import Driver
from ownfunds.core.rng.correlation import correlation_matrix


class Distribution(Section):
    marginals: dict[str, Marginal]
    correlations: Correlations
    bond_term: float  # of an implied return that names none

    @classmethod
    def of(cls, config: Config) -> Self | None:
        if (capital := config.capital_in_force) is None:
            return None
        return cls(
            marginals={name: d.real_world for name, d in config.drivers.items() if d.real_world},
            correlations=capital.correlations,
            bond_term=next(iter(config.products.values())).bond_term,
        )

    def over(self, drivers: Sequence[Driver]) -> RealWorld:
        drawn, implied = {}, {}
        for driver in drivers:
            marginal = self.marginals[driver.name]
            if marginal.quantile is None or marginal.value is None:
                implied[driver.name] = marginal.term or self.bond_term
            else:
                drawn[driver.name] = Normal.through(driver.base, marginal.quantile, marginal.value)
        return RealWorld(
            drivers, drawn, correlation_matrix(list(drawn), self.correlations), implied
        )
