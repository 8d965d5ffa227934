"""The 16-factor set against pyesg and QuantLib, and 50,000 of its scenarios streamed to Parquet."""

import tempfile
from collections import deque
from dataclasses import replace
from pathlib import Path

import pyesg
import QuantLib as ql
from threadpoolctl import threadpool_limits

from ownfunds.flows.api.examples import example_config

from timing import best_seconds, heading, line, measured  # isort: skip
from peers import peer_curve  # isort: skip
from unserved import Steps  # isort: skip

SCENARIOS = 4096
STEPS = 720
FACTORS = 16
EXAMPLE = example_config("three-currencies")


def quantlib_paths(process: ql.StochasticProcess1D) -> None:
    """One factor, and the paths stay in C++."""
    normals = ql.GaussianLowDiscrepancySequenceGenerator(
        ql.UniformLowDiscrepancySequenceGenerator(STEPS, 1)
    )
    paths = ql.GaussianSobolPathGenerator(process, 60.0, STEPS, normals, True)
    for _ in range(SCENARIOS):
        paths.next()


def speed() -> None:
    heading("Time per factor and step, on one core, for 4,096 scenarios of 720 steps")
    lmm = [f"economies.{code}.rates.model=lmm" for code in ("EUR", "USD", "GBP")]
    gaussian, libor = (
        Steps(EXAMPLE, "scenarios.count=16", *more).generator() for more in ((), lmm)
    )
    process = pyesg.OrnsteinUhlenbeckProcess(mu=0.03, sigma=0.01, theta=0.03)
    hull_white = ql.HullWhiteProcess(peer_curve(gaussian.market.domestic.rates.curve), 0.03, 0.01)
    plain = ql.OrnsteinUhlenbeckProcess(0.03, 0.01)
    # A copy has nothing cached, so that each round pays for its set-up.
    seconds = best_seconds({
        "ours": lambda: deque(replace(gaussian).blocks(SCENARIOS, "benchmark"), 0),
        "pyesg's one-factor process": lambda: process.scenarios(0.03, 1 / 12, SCENARIOS, STEPS, 1),
        "QuantLib's Sobol bridge, Hull-White": lambda: quantlib_paths(hull_white),
        "The same, without a curve (Ornstein-Uhlenbeck)": lambda: quantlib_paths(plain),
    })  # fmt: skip
    ours = 1e9 * seconds.pop("ours") / (SCENARIOS * STEPS * FACTORS)
    line(f"The example's 16 factors and {len(gaussian.series)} series", f"{ours:.1f} ns")
    for name, taken in seconds.items():
        theirs = 1e9 * taken / (SCENARIOS * STEPS)
        line(name, f"{theirs:.1f} ns: {theirs / ours:.1f}x")
    taken = best_seconds({"": lambda: deque(libor.blocks(256, "benchmark"), 0)}, 2)[""]
    line(
        "The example with three LIBOR market models",
        f"{1e9 * taken / (256 * STEPS * FACTORS):.0f} ns",
    )


def streaming() -> None:
    heading("50,000 scenarios of the 16-factor example, with their tests")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out.parquet")
        place = ("--workspace", Path(folder, "workspace"))
        _, memory, seconds = measured("run", EXAMPLE, "--set", "scenarios.count=50000", *place)
        line("ownfunds run, servers included", f"{memory:.2f} GB, {seconds:.0f} s")
        _, memory, seconds = measured("scenarios", "export", "latest", out, *place)
        line(
            f"ownfunds scenarios export, {out.stat().st_size / 1e9:.1f} GB",
            f"{memory:.2f} GB, {seconds:.0f} s",
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        speed()
    streaming()
