"""Step `project`: the cash-flow model on the base set and on each outer point's scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.book import Product
from ownfunds.configs.schema import Config
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.models.valuation import Valuer
from ownfunds.core.rebase.drivers import base_point
from ownfunds.expectations import model as expect
from ownfunds.tasks.handoff import book, drivers
from ownfunds.tasks.handoff.scenarios import GENERATOR, SCENARIOS, load_generator, load_scenarios
from ownfunds.tasks.step import Context, Outcome, Step

_DETERMINISTIC_POINTS = 127  # outer points that join the base in the test for zero leakage


class Settings(Section):
    products: dict[str, Product]
    series: list[Series]
    error_sets: int  # pseudo-random scenarios need none: they show their own error
    horizon_tolerance: float


def settings(config: Config) -> Settings | None:
    if config.book is None:
        return None
    return Settings(
        series=book.needed_series(config),
        products=config.products,
        error_sets=config.scenarios.error_sets if config.scenarios.quasi_random else 0,
        horizon_tolerance=config.book.horizon_tolerance,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    generator = load_generator(context, settings.series)
    scenarios = load_scenarios(context, generator)
    model = book.load_book(context, settings.products, generator.grid.years)
    valuer = Valuer(model, drivers.load_drivers(context), context.workers)
    samples = drivers.load_samples(context) if valuer.drivers else np.zeros((0, 0), dtype=np.int64)
    paths = scenarios.count * (1 + settings.error_sets) + samples.size
    tracked = replace(valuer, progress=context.progress(paths))

    base = pd.DataFrame(tracked.unstressed(scenarios))
    outcome = _base(settings, base, scenarios, context.table(book.POLICIES))
    outputs, tested = {}, base_point(valuer.drivers)[None]
    if settings.error_sets:
        outputs["error_sets.parquet"] = _error_sets(tracked, generator, scenarios.count, settings)
    if valuer.drivers:
        points = drivers.load_points(context)
        fitting = replace(tracked, model=replace(model, with_controls=True))
        outputs["outer.parquet"] = pd.DataFrame(fitting.means(scenarios, points, samples))
        tested = np.vstack([tested, points[:_DETERMINISTIC_POINTS]])
    deterministic = valuer.deterministic(generator.deterministic(), tested)
    return outcome | Outcome(outputs | {"deterministic.parquet": pd.DataFrame(deterministic)})


def _base(
    settings: Settings, base: pd.DataFrame, scenarios: ScenarioSet, policies: pd.DataFrame
) -> Outcome:
    means = {str(name): float(scenarios.sample.mean(base[name].to_numpy())) for name in base}
    covered = (policies["count"] * policies[["account_value", "benefit_base"]].max(axis=1)).sum()
    share_left = means["left"] / covered if covered else 0.0
    table = base.assign(weight=scenarios.sample.weights)
    table.insert(0, "scenario", np.arange(1, len(table) + 1))
    figures = {
        "model_points": len(policies),
        "policies": policies["count"].sum(),
        "share_left": share_left,
        "means": means,
    }
    suite = expect.horizon(share_left, settings.horizon_tolerance)
    return Outcome(
        {"base.parquet": table}, [suite], {"unit_funds": base["assets"].iloc[0]}, figures
    )


def _error_sets(
    valuer: Valuer, generator: Generator, count: int, settings: Settings
) -> pd.DataFrame:
    """Mean values, a row for each independent randomisation of the base set."""

    def means(number: int) -> dict[str, float]:
        scenarios = generator.simulate(count, f"error set {number}")
        values = valuer.unstressed(scenarios)
        return {name: float(scenarios.sample.mean(rows)) for name, rows in values.items()}

    return pd.DataFrame(map(means, range(settings.error_sets)))


_READS = (book.POLICIES, book.MORTALITY, GENERATOR, SCENARIOS, "rebase/*")
STEP = Step("project", settings, _READS, compute)
