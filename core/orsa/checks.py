"""Evidence that rolling a book forward neither makes nor loses value."""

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
    """Roll the book forward by `steps` on `count` risk-neutral paths, and value it there.

    The result [path] is the own funds then plus the flows until then, discounted to today. Its mean
    must be today's assets less BEL.
    """
    generator = replace(generator, series=with_basics(series or generator.series, generator.series))
    plan = BusinessPlan(book, generator.grid.steps)
    inner = generator.simulate(count, "ageing inner")
    world = RealWorldPaths.of(generator, (), {})
    order = stream(generator.source.seed, "ageing").permutation(count)
    values = list[Floats]()
    for history in risk_neutral_histories(generator, steps, count, "ageing outer"):
        picked, order = np.split(order, [history.paths.count])
        joined = joined_at(history, inner.take(picked), world, Shocks(len(picked)))
        past, future = Past(plan).value(*joined), Future(plan).value(*joined)
        values.append(
            history.paths.deflator[-1] * (future["own_funds"] + past[RETAINED] + past.get(TAX, 0.0))
        )
    return np.concatenate(values)
