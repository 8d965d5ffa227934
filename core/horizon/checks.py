"""Evidence that ageing a book neither makes nor loses value."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.series import Series, with_basics
from ownfunds.core.horizon.history import RealWorldPaths, risk_neutral_histories
from ownfunds.core.horizon.plan import RETAINED, TAX, Ageing, Future, Past, Plan
from ownfunds.core.horizon.stresses import joined_at
from ownfunds.core.rebase.drivers import Shocks
from ownfunds.core.rng.streams import stream


def aged_values(
    book: Ageing,
    generator: Generator,
    steps: int,
    count: int,
    series: Collection[Series] | None = None,
) -> Floats:
    """[path]: on risk-neutral outer paths, the value after `steps` and the flows before it,
    discounted to today. Their mean must be today's assets less BEL."""
    generator = replace(generator, series=with_basics(series or generator.series, generator.series))
    plan, inner = Plan(book, generator.grid.steps), generator.simulate(count, "ageing inner")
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
