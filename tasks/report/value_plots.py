"""Plots of leakage and of losses."""

import numpy as np
from markupsafe import Markup

from ownfunds.tasks.report.charts import BLUE, ORANGE, RED, amounts, chart, in_currency
from ownfunds.tasks.step import Context

_DOTS = 1000


def leakage(context: Context) -> Markup:
    base, unit = context.table("project/base.parquet"), context.record["config"]["currency"]
    control = context.record["steps"]["leakage"]["figures"]["classical"]
    with chart("Leakage", 2) as figure:
        scatter, running = figure.panels
        some = base.iloc[:_DOTS]
        scatter.plot(some["leakage"], some["bel"], ".", markersize=2.5, alpha=0.5)
        ends = some["leakage"].agg(["min", "max"]).to_numpy()
        scatter.plot(ends, control["mean"] + control["coefficient"] * ends, color=ORANGE)
        scatter.set(
            title=f"The first {len(some):,} scenarios, and the control's slope",
            xlabel=f"Leakage ({unit})",
            ylabel=f"BEL ({unit})",
        )
        counts = (
            np.unique(np.geomspace(min(64, len(base) // 2), len(base), 120).astype(int)) // 2 * 2
        )
        means = ((base["leakage"] * base["weight"]).cumsum() / base["weight"].cumsum()).to_numpy()
        band = 1.96 * control["leakage_error"] * np.sqrt(len(base) / counts)
        running.fill_between(counts, -band, band, color=BLUE, alpha=0.12, linewidth=0)
        running.plot(counts, means[counts - 1])
        running.set(
            title="Mean leakage, and the classical 95% interval",
            xlabel="Scenarios",
            ylabel=f"Leakage ({unit})",
        )
        amounts(scatter.xaxis, scatter.yaxis, running.yaxis)
    return figure.svg


def capital(context: Context) -> Markup:
    losses, label = (
        context.table("scr/losses.parquet")["loss"],
        in_currency("Loss", context.record["config"]),
    )
    figures = context.record["steps"]["scr"]["figures"]
    with chart("The loss distribution", 2) as figure:
        whole, tail = figure.panels
        low, high = losses.quantile([0.0005, max(0.9999, 1 - (1 - figures["level"]) / 50)])
        counts, edges = np.histogram(losses, 80, (low, max(high, low + 1e-6 * (1 + abs(low)))))
        whole.stairs(100 * counts / len(losses), edges, fill=True, alpha=0.6)
        whole.set(title="One-year loss", xlabel=label, ylabel="Share of draws (%)")
        chances = np.geomspace(0.1, (1 - figures["level"]) / 10, 80)
        tail.semilogy(losses.quantile(1 - chances), 100 * chances)
        tail.yaxis.set_major_formatter("{x:g}")
        tail.yaxis.set_minor_formatter("")
        tail.set(title="The tail", xlabel=label, ylabel="Chance of a greater loss (%)")
        for panel in (whole, tail):
            panel.axvline(figures["value_at_risk"], color=RED, label="Value at risk")
            panel.axvline(
                figures["expected_shortfall"],
                color=ORANGE,
                linestyle="--",
                label="Expected shortfall",
            )
            amounts(panel.xaxis)
        tail.legend(loc="lower left")
    return figure.svg
