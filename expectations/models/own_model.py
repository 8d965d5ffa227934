"""Gates on the user's own model."""

import pandas as pd

from ownfunds.expectations.suite import Rule, Suite


def independent_paths(gaps: pd.Series, limit: float, averaged: bool) -> Suite:
    """A mean over the paths is wrong. Random numbers of the model's own only add noise."""
    rule = Rule(
        "own_paths",
        "A path's values do not depend on the paths that come with it (share of the largest)",
        "gap",
        "Give each path's own value, not a mean, and draw no random numbers.",
        high=limit,
        severity="critical" if averaged else "warning",
        style=".1e",
    )
    return Suite(gaps.to_frame("gap"), [rule])
