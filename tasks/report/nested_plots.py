"""The nested run's losses beside the proxy's."""

from dataclasses import fields

import numpy as np
from markupsafe import Markup

from ownfunds.core.capital.tail import ParetoTail
from ownfunds.tasks.report.charts import BLUE, GREY, ORANGE, amounts, chart
from ownfunds.tasks.report.view import RunView

LOSSES = "nested/losses.parquet"


def distributions(run: RunView) -> Markup:
    figures = run.figures["nested"]
    if not run.outputs.has(LOSSES) or figures["mode"] == "quantile":
        return Markup()
    losses = run.outputs.table(LOSSES)
    label = run.in_currency("Loss")
    chances = np.geomspace(0.05, 5 / len(losses), 60)
    title = "Nested and proxy losses"
    low, high = losses["nested"].quantile([0.0005, 0.9999])
    with chart(title, 2) as figure:
        whole, tail = figure.panels
        for name, colour in (("nested", BLUE), ("proxy", ORANGE)):
            counts, edges = np.histogram(
                losses[name], 70, (low, max(high, low + 1e-6 * (1 + abs(low))))
            )
            whole.stairs(100 * counts / len(losses), edges, color=colour, label=name)
            tail.semilogy(
                losses[name].quantile(1 - chances), 100 * chances, color=colour, label=name
            )
        if fit := figures["tail"]:
            pareto = ParetoTail(**{field.name: fit[field.name] for field in fields(ParetoTail)})
            in_tail = chances[chances < pareto.beyond / pareto.count]
            tail.semilogy(
                pareto.quantiles(1 - in_tail), 100 * in_tail, "--", color=GREY, label="Pareto fit"
            )
        whole.set(title=title, xlabel=label, ylabel="Share of draws (%)")
        tail.set(title="Their tails", xlabel=label, ylabel="Chance of a greater loss (%)")
        tail.yaxis.set_major_formatter("{x:g}")
        tail.yaxis.set_minor_formatter("")
        tail.legend()
        amounts(whole.xaxis, tail.xaxis)
    return figure.svg
