"""Plots of a company's capital."""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from ownfunds.core.arrays import Floats
from ownfunds.tasks.report.charts import BLUE, ORANGE, amounts, chart
from ownfunds.tasks.report.view import RunView


def charges(run: RunView, by_method: Mapping[str, Mapping[str, float]]) -> Markup:
    """Each method's net charges, by the label of their risk."""
    labels = list(next(iter(by_method.values())))
    width = 0.8 / len(by_method)
    with chart("Capital by risk", 1) as figure:
        (panel,) = figure.panels
        for place, (method, values) in enumerate(by_method.items()):
            centres = np.arange(len(labels)) - 0.4 + (place + 0.5) * width
            color = (BLUE, ORANGE)[place]
            panel.bar(centres, [values[name] for name in labels], width, color=color, label=method)
        panel.set_xticks(
            range(len(labels)), [label.replace(" ", "\n") for label in labels], fontsize=7
        )
        panel.set(title="Net charges, before diversification", ylabel=run.in_currency("Charge"))
        panel.legend()
        amounts(panel.yaxis)
    return figure.svg


def margin_capital(run: RunView, capital: Floats) -> Markup:
    shown = capital[: int(np.flatnonzero(capital > 0.001 * capital.max()).max()) + 2]
    with chart("The capital behind the risk margin", 1) as figure:
        (panel,) = figure.panels
        panel.bar(range(len(shown)), shown, color=BLUE)
        panel.set(title="The capital behind the risk margin", xlabel="Years from today")
        panel.set(ylabel=run.in_currency("SCR"))
        amounts(panel.yaxis)
    return figure.svg
