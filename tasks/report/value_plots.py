"""Plots of leakage and of losses."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample
from ownfunds.tasks.report.charts import BLUE, ORANGE, RED, amounts, chart
from ownfunds.tasks.report.view import RunView

YEARS = "leakage/years.parquet"
ACCOUNTS = "project/accounts.parquet"
_DOTS = 500


def leakage(run: RunView) -> Markup:
    base = run.outputs.table("project/base.parquet")
    figures = run.figures["leakage"]
    years = run.outputs.table(YEARS) if run.outputs.has(YEARS) else None
    target = figures["target"]
    sample = Sample(base["weight"].to_numpy())
    return control_plots(
        base[target].to_numpy(),
        base["leakage"].to_numpy()[None],
        sample,
        figures["classical"],
        run.in_currency(target.upper()),
        run.in_currency("Leakage"),
        years,
    )


def control_plots(
    values: Floats,
    controls: Floats,
    sample: Sample,
    estimate: dict[str, Any],
    label: str,
    leak: str,
    years: pd.DataFrame | None,
) -> Markup:
    """`estimate` is a control variate's figures."""
    adjusted = values - np.dot(estimate["coefficients"], controls)
    weights = sample.weights
    with chart("Leakage", 2 + (years is not None)) as figure:
        scatter, running, *yearly = figure.panels
        # Pairs are averaged, as in the estimate.
        x, y, z = (
            sample.by_draw(v)[:_DOTS] / (1 + sample.antithetic)
            for v in (controls[0], values, adjusted)
        )
        scatter.plot(x, y, ".", markersize=2.5, alpha=0.5, label="plain")
        scatter.plot(x, z, ".", markersize=2.5, alpha=0.3, color=RED, label="adjusted")
        ends = np.array([x.min(), x.max()])
        scatter.plot(ends, estimate["mean"] + estimate["coefficients"][0] * ends, color=ORANGE)
        scatter.set(title=f"The first {len(x):,} draws", xlabel=leak, ylabel=label)
        counts = np.unique(
            np.linspace(len(values) / 40, len(values), 200).astype(int) // 2 * 2 + 2
        ).clip(max=len(values))
        totals = np.maximum(weights.cumsum(), 1e-300)
        for name, series, colour in (("plain", values, BLUE), ("adjusted", adjusted, RED)):
            running.plot(
                counts, ((series * weights).cumsum() / totals)[counts - 1], color=colour, label=name
            )
        running.set(title="Convergence of the mean", xlabel="Scenarios", ylabel=label)
        running.legend()
        if years is not None:
            yearly[0].fill_between(
                years["year"], -years["limit"], years["limit"], color=BLUE, alpha=0.12, linewidth=0
            )
            yearly[0].plot(years["year"], years["mean"])
            yearly[0].set(title="Yearly mean leakage, and limit", xlabel="Year", ylabel=leak)
        amounts(scatter.xaxis, *(panel.yaxis for panel in figure.panels))
    return figure.svg


def accounts(run: RunView) -> Markup:
    if not run.outputs.has(ACCOUNTS):
        return Markup()
    table = run.outputs.table(ACCOUNTS)
    unit = run.in_currency("Present value")
    weights = run.outputs.table("project/base.parquet")["weight"].to_numpy()[table["scenario"] - 1]
    means = table.mul(table["deflator"] * weights, axis=0).groupby(table["year"]).sum()
    panels = {
        "Payments in each year": ["policyholders", "expenses", "tax", "shareholders"],
        "Results in each year": [name for name in means if name.endswith("_result")],
        "Balance sheet": ["assets", "liabilities", "bonus_reserve", "equity"],
    }
    with chart("The fund's accounts", len(panels)) as figure:
        for panel, (title, names) in zip(figure.panels, panels.items(), strict=True):
            rows = means if "assets" in names else means.iloc[1:]
            panel.plot(
                rows[names],
                label=[name.removesuffix("_result").replace("_", " ") for name in names],
            )
            panel.set(title=title, xlabel="Year", ylabel=unit)
            panel.legend()
            amounts(panel.yaxis)
    return figure.svg


def capital(run: RunView) -> Markup:
    losses = run.outputs.table("scr/losses.parquet")["loss"]
    label = run.in_currency("Loss")
    figures = run.figures["scr"]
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
