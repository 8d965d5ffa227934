"""How often 90% jackknife intervals hold the truth, on made-up functions with uneven noise."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from ownfunds.core.proxy.fitting import Method, fit_proxy
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.rng.sobol import sobol_uniforms

from timing import heading, line

Function = Callable[[np.ndarray], np.ndarray]
_MIX = np.random.default_rng(0).standard_normal((13, 4)) * 0.75 ** np.arange(13)[:, None]
# Each function, with its drivers, fitting points and repetitions.
CASES: dict[str, tuple[Function, int, int, int]] = {
    "a sparse cubic": (lambda x: x[:, 0] - x[:, 1] ** 2 / 2 + x.prod(axis=1), 3, 2000, 300),
    "a ratio": (lambda x: np.exp(0.8 * x[:, 0] + 0.5 * x[:, 1]) / (2 + x[:, 2]), 3, 2000, 300),
    "a smoothed put": (
        lambda x: np.logaddexp(0, x @ [-4, 0, -1.2, 0.5, 0.3]) * np.exp(0.4 * x[:, 1]) / 4,
        5,
        5000,
        80,
    ),
    "four kinks": (lambda x: np.logaddexp(0, 2 * x @ _MIX).sum(axis=1) / 4, 13, 16384, 10),
}


def coverage(function: Function, drivers: int, count: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    ends = np.ones(drivers)
    domain = Domain(tuple(map(str, range(drivers))), -ends, ends, 0 * ends)
    points = 2 * sobol_uniforms(drivers, count, rng) - 1
    tests = rng.uniform(-1, 1, (256, drivers))
    values = function(points) + 0.3 * np.exp(points[:, 0]) * rng.standard_normal(count)
    proxy = fit_proxy(domain, points, values, np.zeros((0, count)), Method()).polynomial
    return float(np.mean(np.abs(proxy(tests) - function(tests)) < 1.6449 * proxy.std_errors(tests)))


def main() -> None:
    heading("Coverage of 90% intervals")
    for name, (function, drivers, count, repetitions) in CASES.items():
        share = np.mean([coverage(function, drivers, count, seed) for seed in range(repetitions)])
        line(f"{name}: {drivers} drivers, {count:,} points, {repetitions} fits", f"{share:.1%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
