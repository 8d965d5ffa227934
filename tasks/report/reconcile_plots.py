"""The fast model's changes and their gaps to the heavy model's, along the loss."""

import pandas as pd
from markupsafe import Markup

from ownfunds.core.capital.reconciliation import NOISE
from ownfunds.tasks.report.charts import BLUE, GREEN, GREY, ORANGE, amounts, chart
from ownfunds.tasks.report.view import RunView


def gaps(run: RunView, changes: pd.DataFrame) -> Markup:
    figures = run.figures["reconcile"]
    limit = 100 * run.config["reconcile"]["tolerances"]["change"]
    loss = changes["loss"]
    gap, error = (100 * changes[key] / changes["scale"] for key in ("gap", "std_error"))
    with chart("The fast model against the heavy model", 2) as figure:
        left, right = figure.panels
        left.plot(loss, changes["heavy"], "o", color=ORANGE, fillstyle="none", ms=8, label="heavy")
        left.plot(loss, changes["fast"], ".", color=BLUE, label="fast")
        left.set(title="Change from the base", ylabel=run.in_currency(figures["target"]))
        band = right.axhspan(-limit, limit, color=GREEN, alpha=0.12, linewidth=0, label="tolerance")
        right.axhline(0, color=GREY, linewidth=0.6)
        right.errorbar(loss, gap, NOISE * error, fmt="o", color=BLUE, ms=4, capsize=2)
        right.set(title="Gap, with two standard errors", ylabel="Share of the SCR (%)")
        right.margins(y=0.3)  # room for the legend
        for panel in figure.panels:
            panel.axvline(figures["quantile_loss"], color=GREY, ls=":", label="SCR quantile")
            panel.set(xlabel=run.in_currency("Loss by the proxy"))
        left.legend()
        right.legend(handles=[band], loc="upper left")
        amounts(left.xaxis, left.yaxis, right.xaxis)
    return figure.svg
