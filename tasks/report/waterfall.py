"""The page that explains the change between two runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.report.blocks import Block, Note, Plot, ReportSection
from ownfunds.tasks.report.charts import BLUE, GREEN, GREY, ORANGE, amounts, chart
from ownfunds.tasks.report.pages import page_of
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, TEXT


def waterfall_page(
    old: Manifest, new: Manifest, figures: Sequence[str], rows: Sequence[dict[str, Any]]
) -> bytes:
    about = Note(
        f"Amounts are in {new['config']['currency']}.",
        "Each cause is applied on top of those above it, so another order would share the change "
        "out differently.",
        "The runs in between pass no gates.",
    )
    blocks: list[Block] = [about, _table(old, new, figures, rows), _plot(old, new, figures, rows)]
    title = f"From run {old['run']} to run {new['run']}"
    return page_of([ReportSection(None, blocks)], title=title, heading="Why the figures moved")


def _table(
    old: Manifest, new: Manifest, figures: Sequence[str], rows: Sequence[dict[str, Any]]
) -> Table:
    def total(when: str, run: Manifest) -> Row:
        label = f"{when}: {run['name']} at {run['config']['valuation_date']} (run {run['run']})"
        return Row([label, *(run["results"][name] for name in figures)], role="total")

    columns = [Column("Cause", TEXT), *(Column(name.upper(), AMOUNT) for name in figures)]
    causes = [Row([row["cause"], *(row[name] for name in figures)]) for row in rows]
    lines = [total("Before", old), *causes, total("After", new)]
    return Table("attribution", "The change by cause", columns, lines)


def _plot(
    old: Manifest, new: Manifest, figures: Sequence[str], rows: Sequence[dict[str, Any]]
) -> Plot:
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
    return Plot(figure.svg)
