"""Plots of a scenario set and its tests."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ownfunds.core.esg.fans import QUANTILES
from ownfunds.core.esg.series import Series
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.report.charts import BLUE, chart, heat_map
from ownfunds.tasks.report.pages import render

TESTS, FANS = "scenarios/tests.parquet", "scenarios/fans.parquet"
_MOST_PANELS = 24


def scenarios(context: Context) -> dict[str, Markup]:
    return _plots(context.table(TESTS), context.table(FANS))


def scenario_page(found: dict[str, Any], tests: pd.DataFrame, fans: pd.DataFrame) -> bytes:
    return render("scenario_file.html", found=found, plots={"scenarios": _plots(tests, fans)})


def _plots(tests: pd.DataFrame, fans: pd.DataFrame) -> dict[str, Markup]:
    martingales, repricing = (tests[tests["kind"] == kind] for kind in ("martingale", "repricing"))
    return {"fans": _fans(fans), "cones": _cones(martingales), "repricing": _repricing(repricing)}


def _fans(fans: pd.DataFrame) -> Markup:
    if not (assets := list(fans.groupby("asset", sort=False))[:_MOST_PANELS]):
        return Markup()
    with chart("Fan charts", len(assets)) as figure:
        for panel, (asset, rows) in zip(figure.panels, assets, strict=True):
            is_rate = rows["is_rate"].iloc[0]
            bands = rows[list(map(str, QUANTILES))].to_numpy().T * (100 if is_rate else 1)
            for low, high in zip(bands[:3], bands[:3:-1], strict=True):
                panel.fill_between(rows["time"], low, high, color=BLUE, alpha=0.16, linewidth=0)
            panel.plot(rows["time"], bands[3])
            if logs := not is_rate and bands.max() > 30 * bands.min():
                panel.set_yscale("log")
                panel.minorticks_off()
                panel.yaxis.set_major_formatter("{x:g}")
            label = "Annual spot rate (%)" if is_rate else "Level" + " (log scale)" * int(logs)
            panel.set(title=asset, xlabel="Year", ylabel=label)
    return figure.svg


def _cones(tests: pd.DataFrame) -> Markup:
    """Of each kind of bond, the one that comes nearest to its limit."""
    worst = tests.sort_values("score").groupby(tests["series"].map(_family))["series"].last()
    shown = list(tests[tests["series"].isin(worst)].groupby("asset", sort=False))[:_MOST_PANELS]
    with chart("Martingale tests", len(shown)) as figure:
        for panel, (asset, rows) in zip(figure.panels, shown, strict=True):
            limit = 100 * rows["limit"]
            panel.fill_between(rows["time"], -limit, limit, color=BLUE, alpha=0.12, linewidth=0)
            panel.plot(rows["time"], 100 * rows["error"])
            panel.set(title=asset, xlabel="Year", ylabel="Error and its limit (%)")
    return figure.svg


def _family(name: str) -> str:
    series = Series.parse(name)
    return str(series._replace(term=0.0)) if series else name


def _repricing(tests: pd.DataFrame) -> Markup:
    swaptions, puts = tests.dropna(subset="tenor"), tests[tests["tenor"].isna()]
    maps = [
        (f"{name[:3]} swaptions", "Tenor (years)", rows.pivot_table("error", "tenor", "time"))
        for name, rows in swaptions.groupby("series", sort=False)
    ]
    if len(puts):
        names = puts["series"].str.replace(".index.", ".", regex=False)
        maps.append(("Puts", "", puts.pivot_table("error", names, "time")))
    if not maps:
        return Markup()
    with chart("Repricing", len(maps), 2) as figure:
        for panel, (title, rows, errors) in zip(figure.panels, maps, strict=True):
            heat_map(panel, 100 * errors, 100 * np.abs(tests["error"]).max())
            panel.set(title=f"{title}: price error (%)", xlabel="Expiry (years)", ylabel=rows)
    return figure.svg
