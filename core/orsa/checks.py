"""Evidence that the planning period neither makes nor loses value."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series, with_basics
from ownfunds.core.orsa.business_plan import BusinessPlan, Future, Past
from ownfunds.core.orsa.outer_paths import RealWorldPaths, risk_neutral_histories
from ownfunds.core.orsa.stresses import joined_at
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.model import RETAINED, TAX, RollsForward
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values, share_left

_CHECKED_PATHS = 2048


def rolled_forward_values(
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


def roll_forward_gaps(
    book: RollsForward,
    generator: Generator,
    years: int,
    surplus: float,
    series: Collection[Series] | None,
) -> pd.DataFrame:
    """Tabulate, by year, the `gap` between the rolled-forward book's mean value and today's.

    `surplus` is today's assets less BEL. The table also has each gap's `std_error`.
    """
    rows = {}
    for year in range(1, years + 1):
        steps = year * generator.grid.steps_per_year
        values = rolled_forward_values(book, generator, steps, _CHECKED_PATHS, series)
        error = values.std() / len(values) ** 0.5 + 1e-9 * abs(surplus)
        rows[f"year {year}"] = values.mean() - surplus, error
    return pd.DataFrame.from_dict(rows, "index", columns=["gap", "std_error"])


def new_business_left(plan: BusinessPlan, valuer: Valuer, scenarios: ScenarioSet) -> float:
    """Return what the scenarios' end cuts off the new business, as a share of all business."""
    some = scenarios.at_most(_CHECKED_PATHS)
    models = plan.book, *plan.new_business.values()
    books = [replace(valuer, model=model).unstressed(some) for model in models]

    def total(name: str, among: list[Values]) -> float:
        return float(sum(some.sample.weights @ values[name] for values in among if name in values))

    return share_left(total("left", books[1:]), total("covered", books), total("bel", books))
