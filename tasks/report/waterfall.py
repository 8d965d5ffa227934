"""The page that explains the change between two runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.report.charts import BLUE, GREEN, GREY, ORANGE, amounts, chart
from ownfunds.tasks.report.pages import render


def waterfall_page(
    old: Manifest, new: Manifest, figures: Sequence[str], rows: Sequence[dict[str, Any]]
) -> bytes:
    labels = ["before", *(row["cause"].replace(" and ", " and\n") for row in rows), "after"]
    with chart("Waterfall of the change", len(figures), columns=1) as figure:
        for name, panel in zip(figures, figure.panels, strict=True):
            moves = np.array([row[name] for row in rows])
            levels = old["results"][name] + np.append(0, np.cumsum(moves))
            colours = [BLUE, *(ORANGE if move > 0 else GREEN for move in moves), BLUE]
            heights = [levels[0], *moves, levels[-1]]
            bars = panel.bar(labels, heights, 0.6, [0, *levels[:-1], 0], color=colours)
            panel.bar_label(bars, [f"{height:z,.0f}" for height in heights], padding=2)
            panel.hlines(
                levels,
                np.arange(len(levels)) + 0.3,
                np.arange(len(levels)) + 0.7,
                GREY,
                linewidth=0.7,
            )
            panel.use_sticky_edges = False
            panel.margins(y=0.15)
            panel.set(title=name.upper(), ylabel=new["config"]["currency"])
            amounts(panel.yaxis)
    return render("waterfall.html", old=old, new=new, figures=figures, rows=rows, plot=figure.svg)
