"""Real-world draws and risks not modelled, as the proxy's SCR and the nested one both use them."""

from typing import Self

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.capital import Capital
from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import not_modelled
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.errors import InputError
from ownfunds.core.rng.streams import stream
from ownfunds.tasks.artefacts import proxy as stored
from ownfunds.tasks.artefacts import real_world
from ownfunds.tasks.artefacts.balance_sheet import MarginSettings
from ownfunds.tasks.artefacts.drivers import DRIVERS, load_drivers
from ownfunds.tasks.artefacts.omissions import RigidBondFunds
from ownfunds.tasks.artefacts.proxy import ANCHORS
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.proxy_file import Proxy

READS = (*DRIVERS, *stored.READS, ANCHORS, *real_world.READS)


class CapitalSettings(Section):
    seed: int
    capital: Capital
    distribution: real_world.Distribution
    margin: MarginSettings | None
    # Whether the run has a volatility adjustment, and no figures without it.
    is_only_adjusted: bool
    rigid_bond_funds: RigidBondFunds | None
    is_partial: bool  # whether the standard formula joins it, and gives the balance sheet

    @classmethod
    def of(cls, config: RunConfig) -> Self | None:
        capital = config.capital_in_force
        distribution = real_world.Distribution.of(config)
        if capital is None or distribution is None:
            return None
        is_partial = isinstance(config, Config) and config.standard_formula is not None
        return cls(
            is_partial=is_partial,
            seed=config.seed,
            capital=capital,
            distribution=distribution,
            margin=None if is_partial else MarginSettings.of(config),
            is_only_adjusted=isinstance(config, Config)
            and config.is_adjusted
            and not config.can_change_curves,
            rigid_bond_funds=RigidBondFunds.of(config, capital),
        )

    @property
    def result(self) -> str:
        """The name of the simulated capital among the run's results."""
        return "scr_modelled" if self.is_partial else "scr"

    def requirement(self, context: Context, proxy: Proxy, count: int | None = None) -> Requirement:
        """With `count`, on the first so many of our own draws, or on a sample of a file's."""
        capital = self.capital
        world = self.distribution.world(load_drivers(context))
        draws = self.distribution.draws(
            world, context, count or capital.draws, stream(self.seed, "real world")
        )
        if len(draws) < capital.fewest_draws:
            raise InputError(
                f"capital.draws_file: {len(draws):,} draws leave too thin a tail at the level "
                f"{capital.level:g}. Supply {capital.fewest_draws:,} or more."
            )
        columns = capital.draws_file.losses if capital.draws_file else ()
        joined: dict[str, Floats] = {
            name: context.table(real_world.DRAWS)[name].to_numpy() for name in columns
        }
        for name, firm in capital.defaults.items():
            driver = draws[:, world.column(firm.driver)]
            rng = stream(self.seed, f"default {name}")
            joined[name] = np.where(
                not_modelled.defaults(driver, firm.probability, firm.correlation, rng),
                firm.loss,
                0.0,
            )
        loss = self.distribution.loss(proxy)
        joined |= self.decay(context, self.distribution.target(proxy), loss.sign, len(draws))
        requirement = Requirement(loss, world, draws, capital.measure, capital.level, joined)
        return requirement.thinned(count) if count else requirement

    def decay(self, context: Context, target: str, sign: float, count: int) -> dict[str, Floats]:
        """Over a true horizon, the loss on each draw from the mere passing of time."""
        if not self.capital.horizon_months:
            return {}
        return {"time decay": np.full(count, sign * context.document(ANCHORS)["decay"][target])}

    def total(self, simulated: float) -> float:
        """With the capital for any risks not modelled."""
        if other := self.capital.risks_not_modelled:
            return not_modelled.square_root_formula(max(simulated, 0), other.scr, other.correlation)
        return simulated
