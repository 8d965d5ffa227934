"""Plots of a scenario set and its tests."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ownfunds.core.esg.fans import QUANTILES
from ownfunds.core.esg.series import Series
from ownfunds.tasks.report.blocks import Block, Notice, Paragraph, Plot, ReportSection, Subheading
from ownfunds.tasks.report.charts import BLUE, chart, heat_map
from ownfunds.tasks.report.pages import page_of
from ownfunds.tasks.report.units import count, percent
from ownfunds.tasks.report.view import RunView

TESTS = "scenarios/tests.parquet"
FANS = "scenarios/fans.parquet"
_MOST_PANELS = 24
_MOST_FAILURES = 5


def scenarios(run: RunView) -> list[Block]:
    return list(_explained_plots(run.outputs.table(TESTS), run.outputs.table(FANS)))


def scenario_page(outcome: dict[str, Any], tests: pd.DataFrame, fans: pd.DataFrame) -> bytes:
    """The page of `ownfunds scenarios test`, from what that command returns."""
    section = ReportSection(None, [*_verdict(outcome), *_explained_plots(tests, fans)])
    return page_of([section], title=outcome["file"], heading=outcome["file"])


def _verdict(outcome: dict[str, Any]) -> Iterator[Block]:
    for failure in outcome["failures"][:_MOST_FAILURES]:
        yield Notice("failed", f"Failed: {failure}.")
    tests = count(len(outcome["tests"]))
    if not outcome["failures"] and outcome["unread"]:
        yield Notice("warning", f"Not all was read. What was read passes its {tests} tests.")
    elif not outcome["failures"]:
        yield Notice("passed", f"All {tests} tests passed.")
    for warning in outcome["warnings"]:
        yield Notice("warning", warning)
    against = outcome["against"].replace("its", "the file's")
    untested = ", ".join(outcome["not_tested"])
    yield Paragraph(
        f"{count(outcome['scenarios'])} scenarios were tested against {against}.",
        f"The root mean square relative error is {percent(outcome['rmsre'])}.",
    )
    yield from map(Paragraph, outcome["notes"])
    if untested:
        yield Paragraph(f"These were not tested: {untested}.")


def _explained_plots(tests: pd.DataFrame, fans: pd.DataFrame) -> Iterator[Block]:
    if fan_charts := _fans(fans):
        yield Subheading("Fan charts")
        yield Paragraph("The line is the median. The bands hold 50%, 90% and 99% of the scenarios.")
        yield Plot(fan_charts)
    yield Subheading("Martingale tests")
    yield Paragraph(
        "Each asset's mean deflated value must be its price today.",
        "The shaded limits are those of independent draws, widened for the number of tests.",
        "Of each kind of bond, the one nearest to its limit is shown.",
    )
    yield Plot(_cones(tests[tests["kind"] == "martingale"]))
    if heat_maps := _repricing(tests[tests["kind"] == "repricing"]):
        yield Subheading("Repricing")
        yield Paragraph("Simulated prices of options at the money are compared with the model's.")
        yield Plot(heat_maps)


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
            level = "Level (log scale)" if logs else "Level"
            label = "Annual spot rate (%)" if is_rate else level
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
    swaptions = tests.dropna(subset="tenor")
    puts = tests[tests["tenor"].isna()]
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
