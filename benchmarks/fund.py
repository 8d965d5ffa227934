"""The fund's kernel, and the two cases of Meister and others (2013)."""

import numpy as np
from threadpoolctl import threadpool_limits

from ownfunds.core.liabilities.participating import fast, reference
from ownfunds.core.liabilities.participating.book import Market
from ownfunds.core.risk.shocks import Shocks
from ownfunds.flows.api.examples import example_config

from timing import best_seconds, heading, line
from unserved import Steps

EXAMPLE = example_config("group-life")
PLAIN = ("risk_drivers=null", "capital=null", "book.alternatives={}")
# As in the paper: a two-factor LIBOR market model, and a 40-year bond as numeraire.
LMM = (
    "{model: lmm, shift: 0.1, volatility: 0.03, short_excess: 0.02, decay: 0.05, decorrelation: "
    "0.8}"
)
PAPER = (*(f"economies.{code}.rates={LMM}" for code in ("CHF", "EUR")), "scenarios.years=40")
CASES = {
    "Bond numeraire, 25,000 scenarios": (3.62, "numeraire=bond", "generator=mt", "count=25000"),
    "Cash numeraire, 25,000 antithetic pairs": (1.40, "generator=mt-antithetic", "count=50000"),
}


def kernel() -> None:
    heading("The group-life fund, for each path and year on one core")
    model, scenarios = Steps(EXAMPLE, *PLAIN).model()
    job = model.fund, Market.of(model.fund, scenarios, Shocks(scenarios.count))
    seconds = best_seconds(
        {"kernel": lambda: fast.project(*job), "numpy": lambda: reference.project(*job)}
    )
    ours, plain = (1e9 * s / (scenarios.count * scenarios.grid.years) for s in seconds.values())
    line("Kernel, NumPy reference", f"{ours:.0f} ns, {plain:.0f} ns: {plain / ours:.1f}x")


def cases() -> None:
    heading("Leakage as a control variate for the PVFP")
    for label, (theirs, *keys) in CASES.items():
        steps = Steps(EXAMPLE, *PLAIN, *PAPER, *(f"scenarios.{key}" for key in keys))
        figures = steps.until("leakage")["leakage"]["figures"]
        line(
            label,
            f"correlation {figures['classical']['correlation']:.2f}, gain {figures['gain']:.2f} "
            f"(paper: {theirs})",
        )


def spreads(first: int) -> None:
    heading(f"The PVFP from 4,096 scenarios, over seeds {first} to {first + 29}, in millions")
    plain = None
    for name in ("mt", "mt-antithetic", "sobol-hybrid"):
        runs = [
            Steps(EXAMPLE, *PLAIN, f"scenarios.generator={name}", f"seed={seed}").until("leakage")[
                "leakage"
            ]
            for seed in range(first, first + 30)
        ]
        plain = plain or np.std([run["figures"]["classical"]["plain_mean"] for run in runs], ddof=1)
        if name == "mt":
            true = np.mean([run["figures"]["classical"]["plain_error"] for run in runs])
            line("Plain Monte Carlo", f"spread {plain / 1e6:.2f}, standard error {true / 1e6:.2f}")
        spread = np.std([run["results"]["pvfp"] for run in runs], ddof=1)
        reported = np.sqrt(np.mean([run["results"]["pvfp_std_error"] ** 2 for run in runs]))
        leak = max(abs(run["results"]["leakage"]) / run["results"]["assets"] for run in runs)
        line(
            f"{name} with leakage",
            f"spread {spread / 1e6:.2f}, reported {reported / 1e6:.2f}, {plain / spread:.1f}x "
            f"plain; leakage to {leak:.3%}",
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        kernel()
        cases()
        spreads(1)
        spreads(31)
