"""Step `rebase`: the recipe for each outer point's stressed scenarios."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.drivers import DriverRange
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.rebase.design import drawn, inner_shares, outer_points
from ownfunds.core.rebase.diagnostics import rescaling_errors
from ownfunds.core.rebase.implied_market import growth_sums
from ownfunds.core.rebase.reweighting import QUALITY, Reweighting, reweighting_for
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import market as expect
from ownfunds.tasks.artefacts.drivers import drivers_document, resolved_driver
from ownfunds.tasks.artefacts.scenarios import GENERATOR, SCENARIOS, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step

_COMPONENTS = "calibrate/*components.json"


class Settings(Section):
    seed: int
    drivers: dict[str, DriverRange]
    outer: int
    inner: int


def settings(config: Config) -> Settings | None:
    if not config.drivers:
        return None
    return Settings(
        seed=config.seed,
        drivers=config.ranges,
        outer=config.proxy.outer,
        inner=config.proxy.inner,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    supply, outer, inner = ScenarioSource(context), settings.outer, settings.inner
    scenarios = supply.stored()
    drivers = [
        _driver(name, given, context, supply, scenarios) for name, given in settings.drivers.items()
    ]
    points = outer_points(drivers, outer, stream(settings.seed, "outer points"))
    shares = inner_shares(scenarios.count, outer, inner, stream(settings.seed, "inner"))
    pairs: dict[str, np.ndarray] = {"point": np.arange(1, outer + 1, dtype=np.int32).repeat(inner)}
    if weigher := reweighting_for(scenarios, drivers):
        samples, ratios, outcome = _reweighted(weigher, scenarios.sample, points, shares, context)
        pairs["ratio"] = ratios.ravel()
    else:
        samples = drawn(scenarios.sample.weights, shares)
        outcome = Outcome({}, figures={"effective_scenarios": scenarios.sample.effective_count})
    outputs = {
        "drivers.json": drivers_document(drivers),
        "points.parquet": pd.DataFrame(points, columns=list(settings.drivers)),
        "samples.parquet": pd.DataFrame(pairs | {"scenario": samples.ravel().astype(np.int32) + 1}),
    }
    errors = rescaling_errors(scenarios, drivers)
    return Outcome(outputs, [expect.rescaling(errors)] if len(errors) else []) | outcome


def _driver(
    name: str, given: DriverRange, context: Context, supply: ScenarioSource, scenarios: ScenarioSet
) -> Driver:
    stored = _COMPONENTS.replace("*", f"{given.economy}." if given.economy else "")
    driver = resolved_driver(name, given, context.document(stored) if context.has(stored) else None)
    if not has_effect(driver, effects.IndexVolatility):
        return driver
    key, generator = (
        Series(driver.economy or scenarios.currency, "index", name=driver.index),
        supply.generator,
    )
    # A lognormal's drift is a parabola in the scale. That of the user's index must be measured.
    nodes = np.polynomial.chebyshev.chebpts1(9 if supply.from_file else 3)
    scales = (driver.low + (driver.high - driver.low) * (nodes + 1) / 2) / driver.base
    if supply.from_file:
        sums = [growth_sums(scenarios, key, np.full(generator.grid.steps, s)) for s in (1, *scales)]
        steps = np.log(np.array(sums[1:]) / sums[0])
    else:
        deviations = (
            generator.market.economies[key.economy].indices[key.name].deviations(generator.grid)
        )
        steps = np.outer(scales * (scales - 1) / 2, deviations**2)
    drifts = np.c_[0 * nodes, np.cumsum(steps, axis=1)]
    return replace(
        driver, drifts=np.polynomial.chebyshev.chebfit(nodes, drifts, len(nodes) - 1).tolist()
    )


def _reweighted(
    weigher: Reweighting, base: Sample, points: Floats, shares: Floats, context: Context
) -> tuple[np.ndarray, Floats, Outcome]:
    """Each point's scenarios, their base weights over their own, and how targets are met."""
    samples, ratios, fits = (
        np.empty(shares.shape, dtype=np.int64),
        np.empty(shares.shape),
        np.empty((len(points), 3)),
    )

    def solve(n: int) -> None:
        tilt = weigher.tilt(points[n])
        samples[n] = drawn(tilt.weights, shares[n])
        ratios[n] = base.weights[samples[n]] / tilt.weights[samples[n]]
        fits[n] = weigher.quality(tilt)

    advance, pool = context.progress(len(points)), ThreadPoolExecutor(context.workers)
    try:
        for _ in pool.map(solve, range(len(points))):
            advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    table = pd.DataFrame(fits, columns=QUALITY)
    figures = {"effective_scenarios": fits[:, 0].min(), "reweighted_points": len(points)}
    return (
        samples,
        ratios,
        Outcome(
            {"weights.parquet": table},
            [expect.reweighting(table, base.effective_count)],
            figures=figures,
        ),
    )


STEP = Step("rebase", settings, (GENERATOR, SCENARIOS, _COMPONENTS), compute)
