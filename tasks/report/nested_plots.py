"""The nested run's losses beside the proxy's."""

from dataclasses import fields

import numpy as np
from markupsafe import Markup

from ownfunds.core.capital.tail import ParetoTail
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.report.charts import BLUE, GREY, ORANGE, amounts, chart, in_currency

LOSSES = "nested/losses.parquet"


def distributions(context: Context) -> Markup:
    figures = context.record["steps"]["nested"]["figures"]
    if not context.has(LOSSES) or figures["mode"] == "quantile":
        return Markup()
    losses, label = context.table(LOSSES), in_currency("Loss", context.record["config"])
    chances, title = np.geomspace(0.05, 5 / len(losses), 60), "Nested and proxy losses"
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
        if found := figures["tail"]:
            pareto = ParetoTail(**{field.name: found[field.name] for field in fields(ParetoTail)})
            own = chances[chances < pareto.beyond / pareto.count]
            tail.semilogy(
                pareto.quantiles(1 - own), 100 * own, "--", color=GREY, label="Pareto fit"
            )
        whole.set(title=title, xlabel=label, ylabel="Share of draws (%)")
        tail.set(title="Their tails", xlabel=label, ylabel="Chance of a greater loss (%)")
        tail.yaxis.set_major_formatter("{x:g}")
        tail.yaxis.set_minor_formatter("")
        tail.legend()
        amounts(whole.xaxis, tail.xaxis)
    return figure.svg
