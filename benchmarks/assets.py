"""10,000 made-up bonds under 100,000 draws of rates and spreads, against QuantLib."""

import resource
import tempfile
import time
from dataclasses import replace

import numpy as np
import QuantLib as ql

from ownfunds.core.assets.portfolio import Portfolio
from ownfunds.core.curves.continuation import SmithWilsonContinuation
from ownfunds.core.risk.shocks import shocks_at

from timing import best_seconds, heading, line  # isort: skip
from portfolios import (  # isort: skip
    ACT365,
    LEVEL,
    SPREAD,
    TWIST,
    corporate_bonds,
    peer_bond,
    peer_curve,
    peer_spread,
    portfolio_of,
)

BONDS, DRAWS, SAMPLE = 10_000, 100_000, 8
RATINGS = ("AAA", "AA", "A", "BBB", "BB")


def main() -> None:
    heading(f"{BONDS:,} bonds under {DRAWS:,} draws, on one core")
    table = corporate_bonds(BONDS)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        portfolio = portfolio_of(folder, table)
        line("Reading the file and solving each spread", f"{time.perf_counter() - start:.1f} s")
    curve = portfolio.market.curves["EUR", False]
    rule = SmithWilsonContinuation.of(curve, 20, 0.033, 0.1)
    drivers = [replace(driver, continuation=rule) for driver in (LEVEL, TWIST)]
    drivers += [replace(SPREAD, ratings=(rating,)) for rating in RATINGS]
    sizes = [0.005, 0.4, 0.002, 0.003, 0.004, 0.006, 0.012]
    points = np.random.default_rng(1).normal(size=(DRAWS, len(drivers))) * sizes

    # QuantLib's bonds and shocked curves are built before the clock starts.
    base = peer_curve(curve)
    bonds = list(map(peer_bond, table.itertuples()))
    spreads = [peer_spread(b, p, base) for b, p in zip(bonds, table["price"], strict=True)]
    legs = [ql.Leg(bond.cashflows()) for bond in bonds]
    places = [2 + RATINGS.index(rating) for rating in table["rating"]]
    sample = points[np.argsort(np.abs(points / sizes).max(axis=1))[-SAMPLE:]]  # the most extreme
    curves = [
        peer_curve(
            curve, lambda t, p=point: shocks_at(drivers, p[None]).log_discount_change(t)[:, 0], 5
        )
        for point in sample
    ]
    rules = ACT365, ql.Continuous, ql.Annual, False

    def theirs() -> list[float]:
        return [
            sum(
                ql.CashFlows.npv(leg, moved, spread + point[place], *rules)
                for leg, spread, place in zip(legs, spreads, places, strict=True)
            )
            for point, moved in zip(sample, curves, strict=True)
        ]

    def ours() -> np.ndarray:
        anew = Portfolio(portfolio.holdings, portfolio.flows, portfolio.market)
        return anew.value(shocks_at(drivers, points))

    seconds = best_seconds({"ours": ours, "theirs": theirs}, 3)
    peer = seconds["theirs"] / SAMPLE * DRAWS
    line("Ours, with gathering the flows", f"{seconds['ours']:.2f} s")
    line(f"QuantLib, from {SAMPLE} of the draws", f"{peer:,.0f} s: {peer / seconds['ours']:,.0f}x")
    gaps = portfolio.value(shocks_at(drivers, sample)) / theirs() - 1
    line("Largest gap in the value, on those most extreme draws", f"{np.abs(gaps).max():.1e}")
    line(
        "Peak memory, with QuantLib's objects",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB",
    )


if __name__ == "__main__":
    main()
