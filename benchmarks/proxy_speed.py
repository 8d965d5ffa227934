"""Term selection against refitting each candidate, its growth with size, and the jackknife."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from ownfunds.core.proxy.basis import Basis, Term
from ownfunds.core.proxy.jackknife import jackknife_covariance
from ownfunds.core.proxy.legendre import legendre_table
from ownfunds.core.proxy.selection import select
from ownfunds.core.rng.sobol import sobol_uniforms

from timing import best_seconds, heading, line

POINTS = 32768
DRIVERS = 13
TERMS = 250


def problem(count: int) -> tuple[Basis, np.ndarray]:
    """Made up: kinks along a few directions, and a little noise."""
    rng = np.random.default_rng(1)
    directions = rng.standard_normal((DRIVERS, 4)) / 2
    points = 2 * sobol_uniforms(DRIVERS, count, rng) - 1
    values = np.logaddexp(0, 2 * points @ directions).sum(axis=1) + 0.05 * rng.standard_normal(
        count
    )
    return Basis(legendre_table(points, 8), np.zeros((0, count)), np.ones(count)), values


def refitting_seconds(basis: Basis, values: np.ndarray, terms: list[Term]) -> float:
    """One least-squares fit timed at a few sizes, times the candidates at every step."""
    sizes = [1, 50, 100, 175, TERMS]
    times = []
    columns = basis.columns(terms).T
    for size in sizes:
        start = time.perf_counter()
        np.linalg.lstsq(columns[:, :size], values, rcond=None)
        times.append(time.perf_counter() - start)
    total = 0.0
    for size in range(1, len(terms)):
        included = set(terms[:size])
        candidates = {c for term in included for c in term.children(included, 8)} - included
        total += len(candidates) * float(np.interp(size + 1, sizes, times))
    return total


def main() -> None:
    heading(f"Selecting {TERMS} terms on {DRIVERS} drivers, on one core")
    (basis, values) = problem(POINTS)
    large = problem(10 * POINTS)
    # Without a penalty the search cannot stop short of the limit.
    chosen = select(basis, values, TERMS, penalty=0)
    columns = basis.columns(chosen.terms)
    inverse = np.linalg.inv(columns @ columns.T)
    residuals = values - chosen.coefficients @ columns
    seconds = best_seconds(
        {
            "small": lambda: select(basis, values, TERMS, penalty=0),
            "large": lambda: select(*large, TERMS, penalty=0),
            "jackknife": lambda: jackknife_covariance(basis, chosen.terms, inverse, residuals),
            "one fit": lambda: np.linalg.lstsq(columns.T, values, rcond=None),
        },
        rounds=3,
    )
    ours = seconds["small"]
    naive = refitting_seconds(basis, values, chosen.terms)
    line(
        f"{len(chosen.terms)} terms from {POINTS:,} points; refitting each candidate",
        f"{ours:.2f} s; {naive:,.0f} s: {naive / ours:,.0f}x",
    )
    line("Ten times the points", f"{seconds['large'] / ours:.1f} times the time")
    line(
        f"All {POINTS:,} jackknife replicates, over one least-squares fit",
        f"{seconds['jackknife'] / seconds['one fit']:.1f}",
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
