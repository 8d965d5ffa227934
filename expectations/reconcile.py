"""Gates on the fast model's gaps to the heavy model."""

import pandas as pd

from ownfunds.configs.reconcile import GapTolerances
from ownfunds.expectations.suite import Rule, Suite, warning_suite


def gaps(table: pd.DataFrame, tolerances: GapTolerances, from_files: bool) -> list[Suite]:
    """`table` has the shares `gap` (beyond the noise) and `noise`, by point and the base first."""
    level = Rule(
        "level",
        "The fast model has the heavy model's base value (gap beyond the sampling error)",
        "gap",
        "Check that both models have the same policies, assumptions and valuation date.",
        high=tolerances.level,
        style=".2%",
    )
    change = Rule(
        "change",
        "The fast model moves as the heavy one does (gap beyond the sampling error, over the SCR)",
        "gap",
        "Find what the models do differently in that draw. The report gives its drivers' values.",
        high=tolerances.change,
        style=".2%",
    )
    limits = [tolerances.level, *[tolerances.change] * (len(table) - 1)]
    return [
        Suite(table.iloc[:1], [level]),
        Suite(table.iloc[1:], [change]),
        _noise(table["noise"] / limits, from_files),
    ]


def _noise(shares: pd.Series, from_files: bool) -> Suite:
    """Without this gate, a reconciliation on too few scenarios would pass whatever the gap."""
    remedy = "Raise `reconcile.scenarios`"
    rule = Rule(
        "noise",
        "The reconciliation is accurate enough to tell (sampling error over the tolerance)",
        "noise",
        f"{remedy}, or run the heavy model on more scenarios." if from_files else f"{remedy}.",
        high=1,
        style=".0%",
    )
    return Suite(shares.to_frame("noise"), [rule])


def short_of_tail(file: str, rank: float, level: float) -> Suite:
    return warning_suite(
        "tail",
        "The heavy model's points reach the SCR's quantile",
        f"The worst point in {file} ranks at {rank:.1%} of the losses, and the SCR at {level:.1%}.",
        "The fast model is untested where the SCR is set. Run without `reconcile.files` to get "
        "draws that reach the tail.",
    )
