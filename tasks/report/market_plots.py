"""Plots of the calibration and of the scenario tests."""

import numpy as np
from markupsafe import Markup

from ownfunds.tasks.handoff.market import rates_model
from ownfunds.tasks.report.charts import BLUE, GREY, chart
from ownfunds.tasks.step import Context

_QUOTES, _COMPONENTS = "calibrate/quotes.parquet", "calibrate/components.json"


def curves(context: Context) -> Markup:
    model = rates_model(context.document("calibrate/rates.json"))
    terms = np.arange(1.0, context.record["config"]["scenarios"]["years"] + 11)
    with chart("The risk-free curve", 1 + context.has(_COMPONENTS)) as figure:
        spot = figure.panels[0]
        spot.plot(terms, np.round(100 * model.curve.annual_spot(terms), 9))
        spot.set(title="Risk-free curve", xlabel="Term (years)", ylabel="Annual spot rate (%)")
        if context.has(_COMPONENTS):
            stored, panel = context.document(_COMPONENTS), figure.panels[1]
            for n, (move, share) in enumerate(
                zip(stored["moves"][:3], stored["variance_shares"], strict=False)
            ):
                panel.plot(
                    stored["terms"],
                    1e4 * np.array(move),
                    ".-",
                    label=f"{n + 1}: {share:.1%} of variance",
                )
            panel.axhline(0, color=GREY, linewidth=0.6)
            panel.set(
                title="Principal components", xlabel="Term (years)", ylabel="1-in-200 move (bp)"
            )
            panel.legend()
    return figure.svg


def calibration(context: Context) -> Markup:
    if not context.has(_QUOTES):
        return Markup()
    quotes = context.table(_QUOTES)
    errors = 1e4 * quotes.pivot_table(index="tenor", columns="expiry", values="error")
    with chart("Calibration to swaptions", 2) as figure:
        lines, grid = figure.panels
        tenors = errors.index[np.unique(np.linspace(0, len(errors) - 1, 3).astype(int))]
        for tenor in tenors:
            rows = quotes[quotes["tenor"] == tenor]
            (line,) = lines.plot(
                rows["expiry"], 1e4 * rows["model_volatility"], label=f"{tenor:g}-year swap"
            )
            lines.plot(rows["expiry"], 1e4 * rows["normal_volatility"], ".", color=line.get_color())
        lines.set(
            title="Quotes (dots) and model (lines)",
            xlabel="Expiry (years)",
            ylabel="Normal volatility (bp)",
        )
        lines.legend()
        worst = max(np.nanmax(np.abs(errors.to_numpy())), 0.01)
        mesh = grid.pcolormesh(errors.to_numpy(), cmap="RdBu_r", vmin=-worst, vmax=worst)
        for set_ticks, values in (
            (grid.set_xticks, errors.columns),
            (grid.set_yticks, errors.index),
        ):
            every = slice(None, None, -(-len(values) // 10))
            set_ticks(
                (np.arange(len(values)) + 0.5)[every],
                [f"{v:.3g}" for v in values[every].to_numpy().round(2)],
            )
        grid.set(title="Model less quote (bp)", xlabel="Expiry (years)", ylabel="Tenor (years)")
        grid.figure.colorbar(mesh, ax=grid).solids.set_rasterized(False)
    return figure.svg


def scenario_tests(context: Context) -> Markup:
    tests = context.table("scenarios/tests.parquet")
    martingales = tests[tests["kind"] == "martingale"]
    bonds = [asset for asset in martingales["asset"].unique() if asset.endswith("-year bond")]
    shown = list(martingales[~martingales["asset"].isin(bonds[:-1])].groupby("asset", sort=False))
    repricing = tests[tests["kind"] == "repricing"]
    with chart("Martingale and repricing tests", len(shown) + bool(len(repricing)), 2) as figure:
        for panel, (asset, rows) in zip(figure.panels, shown, strict=False):
            limit = 100 * rows["limit"]
            panel.fill_between(rows["time"], -limit, limit, color=BLUE, alpha=0.12, linewidth=0)
            panel.plot(rows["time"], 100 * (rows["ratio"] - 1))
            panel.set(
                title=f"Martingale test: {asset}", xlabel="Year", ylabel="Error and its limit (%)"
            )
        if len(repricing):
            panel = figure.panels[-1]
            for asset, rows in repricing.groupby("asset", sort=False):
                panel.plot(
                    rows["time"], (rows["ratio"] - 1) / rows["limit"], ".-", label=f" {asset}"
                )
            panel.axhspan(-1, 1, color=BLUE, alpha=0.12, linewidth=0)
            panel.set(title="Repricing", xlabel="Expiry (years)", ylabel="Error over its limit")
            panel.legend(ncols=2, loc="lower left", fontsize=7.5)
    return figure.svg
