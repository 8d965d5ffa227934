"""The configuration's real-world distribution, and what counts as a loss."""

from collections.abc import Callable, Sequence
from fnmatch import filter as matching
from functools import partial
from typing import Self

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.capital import LOSS_SIGNS, Dependence, loss_key
from ownfunds.configs.common import RunConfig
from ownfunds.configs.marginals import Marginal
from ownfunds.core.arrays import Floats
from ownfunds.core.assets.credit import selected
from ownfunds.core.assets.migration import Migration
from ownfunds.core.assets.ratings import GRADES
from ownfunds.core.capital import marginals
from ownfunds.core.capital.real_world import Copula, RealWorld
from ownfunds.core.capital.requirement import Loss
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.rng.correlation import correlation_matrix
from ownfunds.core.valuation.values import PART
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.proxy_file import Proxy
from ownfunds.tasks.formats.sheets import label

DRAWS = "inputs/draws.parquet"
OBSERVED = "inputs/observed.*"
TRANSITIONS = "inputs/transitions.*"
READS = (DRAWS, OBSERVED, TRANSITIONS, *assets.READS)


class Distribution(Section):
    marginals: dict[str, Marginal]
    dependence: Dependence
    bond_term: float | None  # of an implied return that names none
    scale: float = 1.0  # of a year's moves, over a shorter horizon

    @classmethod
    def of(cls, config: RunConfig) -> Self | None:
        if (capital := config.capital_in_force) is None:
            return None
        return cls(
            marginals={name: d.real_world for name, d in config.drivers.items() if d.real_world},
            dependence=Dependence(**capital.model_dump(include=set(Dependence.model_fields))),
            bond_term=min(config.bond_terms, default=None),
            scale=((capital.horizon_months or 12) / 12) ** 0.5,
        )

    def world(self, drivers: Sequence[Driver]) -> RealWorld:
        implied = {n: m for n, m in self.marginals.items() if m.distribution == "implied"}
        return RealWorld(drivers, {n: m.term or self.bond_term or 0.0 for n, m in implied.items()})

    def draws(
        self, world: RealWorld, context: Context, count: int, rng: np.random.Generator
    ) -> Floats:
        """[draw, driver]: the user's, or else `count` of them."""
        if self.dependence.draws_file:
            table = context.table(DRAWS)
            return world.points({name: table[name].to_numpy() for name in world.risks}, len(table))
        matrix = correlation_matrix(world.risks, self.dependence.correlations)
        functions = {
            d.name: self._function(d, context, rng) for d in world.drivers if d.name in world.risks
        }
        draws = world.draw(
            functions, Copula(matrix, self.dependence.degrees_of_freedom), count, rng
        )
        base = base_point(world.drivers)
        return draws if self.scale == 1 else base + self.scale * (draws - base)

    def target(self, proxy: Proxy) -> str:
        """As configured; or else own funds, the BEL, or the only one. Never a part of the book."""
        names = list(proxy.targets)
        target = self.dependence.target
        if target is None:
            whole = [name for name in names if not name.startswith(PART)]
            known = (n for key in ("ownfunds", *LOSS_SIGNS) for n in whole if label(n) == key)
            target = next(known, whole[0] if len(whole) == len(names) == 1 else None)
        if target not in names:
            raise InputError(
                f"capital.target: Name the proxy's target to use. {suggest(target or '', names)}"
            )
        return str(target)

    def loss(self, proxy: Proxy) -> Loss:
        target = self.target(proxy)
        direction = self.dependence.loss
        sign = {"rise": 1, "fall": -1}[direction] if direction else LOSS_SIGNS.get(loss_key(target))
        if sign is None:
            raise InputError(
                f"capital.loss: It is not known whether a rise in '{target}' is a loss. "
                "Write `rise` for a liability, or `fall` for own funds."
            )
        return Loss(proxy.targets[target], sign)

    def _function(
        self, driver: Driver, context: Context, rng: np.random.Generator
    ) -> Callable[[Floats], Floats]:
        marginal = self.marginals[driver.name]
        if marginal.distribution == "migration":
            # The driver's normal score is the common factor, so the copula joins it to the market.
            return partial(
                _migration(marginal, driver, context).portfolio_returns, rng=rng.spawn(1)[0]
            )
        if marginal.quantile is None or marginal.value is None:
            tables = map(context.table, matching(context.inputs, OBSERVED))
            return marginals.empirical(
                next(t for t in tables if driver.name in t)[driver.name].to_numpy()
            )
        through = (driver.base, marginal.quantile, marginal.value)
        if marginal.degrees_of_freedom:
            return marginals.student_t(*through, marginal.degrees_of_freedom)
        if marginal.distribution == "lognormal":
            return marginals.lognormal(
                *through, (driver.floor or 0.0) if marginal.floor is None else marginal.floor
            )
        return marginals.normal(*through)


def _migration(marginal: Marginal, driver: Driver, context: Context) -> Migration:
    holdings, flows = assets.load_tables(context, assets.OUTSIDE, assets.INSIDE)
    debt = holdings[selected(holdings, driver.ratings, driver.sectors)]
    return Migration.of(
        debt,
        flows[flows["holding"].isin(debt.index)],
        context.table(TRANSITIONS.replace("*", f"{driver.name}.parquet")).to_numpy(),
        correlation=marginal.correlation or 0.0,
        recovery=marginal.recovery or 0.0,
        spreads=np.array([(marginal.spreads or {})[grade] for grade in GRADES]),
        unrated_as=marginal.unrated_as or "BB",
    )
