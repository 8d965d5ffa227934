"""Gates on the nested simulation."""

import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.expectations.suite import Rule, Suite, figures_suite

KERNEL_LIMIT = 1e-6


def kernel(errors: Floats) -> Suite:
    """From the worst draw to the best."""
    title = "The compiled model matches its plain definition (largest relative gap)"
    remedy = "The nested run was not made. This is a fault in ownfunds: please report it."
    places = [f"draw {n + 1} of {len(errors)}, from worst to best" for n in range(len(errors))]
    return Suite(
        pd.DataFrame({"gap": errors}, index=places),
        [Rule("kernel", title, "gap", remedy, high=KERNEL_LIMIT, style=".1e")],
    )


def gap(beyond_noise: float, noise: float, tolerance: float) -> Suite:
    rules = [
        Rule(
            "gap",
            "The proxy's SCR is the nested one (gap beyond the nested run's own error)",
            "gap",
            "Fit on more points, or over wider ranges.",
            high=tolerance,
            style=".2%",
        ),
        Rule(
            "noise",
            "The nested run is accurate enough to tell",
            "noise",
            "Raise `nested.inner`.",
            high=tolerance,
            style=".2%",
        ),
    ]
    return figures_suite(rules, gap=beyond_noise, noise=noise)
