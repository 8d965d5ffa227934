"""The study of Andrès and others (2022) over 30 seeds, and what the scenario gate can see."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ownfunds.core.esg.diagnostics import ScenarioTests, examine, rmsre
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.series import Series
from ownfunds.core.rng.generators import GeneratorName, Source
from ownfunds.flows.api.examples import example_config

from timing import heading, line  # isort: skip
from support import CASE_STUDY  # isort: skip
from unserved import Steps  # isort: skip

SEEDS = range(1, 31)
SCENARIOS = 1000
PLOT = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/generators.svg")


def study(generator: Generator) -> None:
    heading("RMSRE of 1,000 scenarios of the 16-factor example, over 30 seeds")
    errors_by_generator = {}
    for name in ("mt-antithetic", *(n for n in get_args(GeneratorName) if n != "mt-antithetic")):
        tests = [
            examine(replace(generator, source=Source(name, seed)), SCENARIOS, "scenarios", 0.001)
            for seed in SEEDS
        ]
        errors_by_generator[name] = 100 * np.array(list(map(rmsre, tests)))
        median = np.median(errors_by_generator[name])
        passed = sum(t["score"].max() <= 1 for t in tests)
        share = median / np.median(errors_by_generator["mt-antithetic"])
        line(name, f"median {median:.2f}%, {share:.2f} of MT-AV's; the gate passed {passed} of 30")
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    panel = figure.add_subplot(xlabel="RMSRE over 30 seeds (%)")
    panel.boxplot(
        list(errors_by_generator.values())[::-1],
        tick_labels=list(errors_by_generator)[::-1],
        orientation="horizontal",
    )
    panel.set_xlim(left=0)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


def best_estimate(config: Path) -> None:
    heading("The case study's BEL from 3,000 paths: standard deviation over seeds")
    spreads = {}
    for name in ("mt-antithetic", "sobol-hybrid"):
        overrides = [
            "risk_drivers=null",
            "capital=null",
            "scenarios.count=3000",
            "scenarios.replications=2",
            f"scenarios.generator={name}",
        ]
        values = [
            Steps(config, *overrides, f"seed={seed}").results("leakage")["bel"]
            for seed in range(1, 101)
        ]
        spreads[name] = np.std(values, ddof=1), np.std(values[:30], ddof=1)
        gains = np.divide(spreads["mt-antithetic"], spreads[name])
        line(
            name,
            f"30 seeds {spreads[name][1]:.1f} ({gains[1]:.1f}x), 100 seeds "
            f"{spreads[name][0]:.1f} ({gains[0]:.1f}x)",
        )


def caught(truth: Generator, source: Generator, count: int, drifting: Series, drift: float) -> bool:
    """In each of five seeds."""
    for seed in range(1, 6):
        examination = ScenarioTests((truth.market, truth.grid))
        for block in replace(source, source=Source("sobol-hybrid", seed)).blocks(
            count, "scenarios"
        ):
            block.scenarios.series[drifting][:] *= np.exp(drift * truth.grid.times)[:, None]
            examination.add_simulation(block)
        if examination.table(0.001)["score"].max() <= 1:
            return False
    return True


def power(generator: Generator) -> None:
    heading(
        "The smallest planted error that the gate caught in each of five seeds (1,024 scenarios)"
    )
    equity = Series("EUR", "index", name="equity")
    for key in (Series("EUR", "deflator"), equity, Series("USD", "fx")):
        sizes = (n / 1e4 for n in (3, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150))
        least = next(
            s for s in sizes if all(caught(generator, generator, 1024, key, d) for d in (s, -s))
        )
        line(f"Drift of {key}, either way", f"{1e4 * least:.0f} bp a year")
    pair = [generator.market.factors.index(name) for name in ("EUR.equity", "EUR.property")]
    for gap in (0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05):
        matrix = generator.market.correlations.copy()
        matrix[pair, pair[::-1]] += gap
        wrong = replace(generator, market=replace(generator.market, correlations=matrix))
        if caught(generator, wrong, 1024, equity, 0.0):
            line("Correlation of equity and property", f"{gap}")
            break


if __name__ == "__main__":
    with threadpool_limits(1):
        example = Steps(example_config("three-currencies"), "scenarios.count=16").generator()
        study(example)
        best_estimate(CASE_STUDY)
        power(example)
