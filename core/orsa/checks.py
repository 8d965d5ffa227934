"""Evidence that ageing a book neither makes nor loses value."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.series import Series, with_basics
from ownfunds.core.orsa.business_plan import BusinessPlan, Future, Past
from ownfunds.core.orsa.outer_paths import RealWorldPaths, risk_neutral_histories
from ownfunds.core.orsa.stresses import joined_at
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.model import RETAINED, TAX, RollsForward


def aged_values(
    book: RollsForward,
    generator: Generator,
    steps: int,
    count: int,
    series: Collection[Series] | None = None,
) -> Floats:
    """[path]: on risk-neutral outer paths, the value after `steps` and the flows before it,
    discounted to today. Their mean must be today's assets less BEL."""
    generator = replace(generator, series=with_basics(series or generator.series, generator.series))
    plan, inner = (
        BusinessPlan(book, generator.grid.steps),
        generator.simulate(count, "ageing inner"),
    )
    world = RealWorldPaths.of(generator, (), {})
    order, values = stream(generator.source.seed, "ageing").permutation(count), list[Floats]()
    for history in risk_neutral_histories(generator, steps, count, "ageing outer"):
        picked, order = np.split(order, [history.paths.count])
        joined = joined_at(history, inner.take(picked), world, Shocks(len(picked)))
        past, future = Past(plan).value(*joined), Future(plan).value(*joined)
        values.append(
            history.paths.deflator[-1] * (future["own_funds"] + past[RETAINED] + past.get(TAX, 0.0))
        )
    return np.concatenate(values)
