"""Plots of the calibration."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from ownfunds.tasks.artefacts.market import RATES, StoredEconomy
from ownfunds.tasks.formats.intake.market import prefix_of
from ownfunds.tasks.report.charts import GREY, chart, heat_map
from ownfunds.tasks.report.view import RunView

_COMPONENTS = "calibrate/components.json"


def curves(run: RunView) -> Markup:
    terms = np.arange(1.0, run.config["scenarios"]["years"] + 11)
    with chart("The risk-free curve", 1 + run.outputs.has(_COMPONENTS)) as figure:
        spot = figure.panels[0]
        for code, stored in run.outputs.document(RATES)["economies"].items():
            economy = StoredEconomy(**stored)
            colour = None
            for model, label, style in (
                (economy.rates, code, "-"),
                (economy.real, f"{code} real", ":"),
            ):
                if model:
                    rates = np.round(100 * model.curve.annual_spot(terms), 9)
                    (line,) = spot.plot(terms, rates, style, color=colour, label=label)
                    colour = line.get_color()
        spot.legend(ncols=3)
        spot.set(title="Risk-free curves", xlabel="Term (years)", ylabel="Annual spot rate (%)")
        if run.outputs.has(_COMPONENTS):
            stored = run.outputs.document(_COMPONENTS)
            panel = figure.panels[1]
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


def calibration(run: RunView) -> Markup:
    codes = list(run.outputs.document(RATES)["economies"])
    names = {code: f"calibrate/{prefix_of(code, codes[0])}quotes.parquet" for code in codes}
    return Markup().join(
        _fit(code, run.outputs.table(n)) for code, n in names.items() if run.outputs.has(n)
    )


def _fit(code: str, quotes: pd.DataFrame) -> Markup:
    errors = 1e4 * quotes.pivot_table(index="tenor", columns="expiry", values="error")
    with chart(f"Calibration to {code} swaptions", 2) as figure:
        lines, grid = figure.panels
        tenors = errors.index[np.unique(np.linspace(0, len(errors) - 1, 3).astype(int))]
        for tenor in tenors:
            rows = quotes[quotes["tenor"] == tenor]
            (line,) = lines.plot(
                rows["expiry"], 1e4 * rows["model_volatility"], label=f"{tenor:g}-year swap"
            )
            lines.plot(rows["expiry"], 1e4 * rows["normal_volatility"], ".", color=line.get_color())
        lines.set(
            title=f"{code}: quotes (dots) and model (lines)",
            xlabel="Expiry (years)",
            ylabel="Normal volatility (bp)",
        )
        lines.legend()
        heat_map(grid, errors, np.nanmax(np.abs(errors.to_numpy())))
        grid.set(
            title=f"{code}: model less quote (bp)", xlabel="Expiry (years)", ylabel="Tenor (years)"
        )
    return figure.svg
