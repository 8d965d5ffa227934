"""G2++ on real swaption quotes, against QuantLib from the same start."""

import time

import numpy as np
import QuantLib as ql
from threadpoolctl import threadpool_limits

from ownfunds.core.esg.calibration import Search

from timing import heading, line, reference_data  # isort: skip
from peers import MARKETS, peer_curve, peer_fit, peer_helpers, real_market  # isort: skip

# The fast factor first: the other way round, QuantLib cannot bracket its roots.
START = {"mean_reversion": 0.5, "volatility": 0.01, "mean_reversion2": 0.03, "volatility2": 0.01}
START["correlation"] = -0.75


def main() -> None:
    heading("G2++ calibration: root mean square error and time")
    for name in MARKETS if (folder := reference_data()) else ():
        curve, swaptions, quotes = real_market(folder, name)
        for model in ("lmm", "hull-white", "g2++"):
            search = Search(
                model, {"shift": 0.1} if model == "lmm" else {}, START if model == "g2++" else {}
            )
            start = time.perf_counter()
            fit = search.fit(curve, swaptions, quotes, np.ones(len(quotes)))
            ours = time.perf_counter() - start
            error = 1e4 * np.sqrt(np.mean((fit.volatilities - quotes) ** 2))
            line(f"{name}, {model}", f"{error:.4f} bp, {ours:.2f} s, converged: {fit.converged}")

        handle = peer_curve(curve)
        start = time.perf_counter()
        peer = ql.G2(handle, *START.values())
        helpers = peer_helpers(
            handle, ql.G2SwaptionEngine(peer, 6, 16), swaptions.expiries, swaptions.tenors, quotes
        )
        try:
            outcome = (
                f"{1e4 * np.sqrt(np.mean(peer_fit(peer, helpers, swaptions.expiries) ** 2)):.4f} bp"
            )
        except RuntimeError as failure:
            outcome = f"stopped ({str(failure)[:40]})"
        theirs = time.perf_counter() - start
        line(f"{name}, QuantLib's G2", f"{outcome}, {theirs:.1f} s: {theirs / ours:.0f}x")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
