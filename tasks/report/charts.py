"""Matplotlib figures as inline SVG, with the same bytes for the same data."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

BLUE = "#1f5fa8"
ORANGE = "#d9730d"
GREEN = "#2a8a5c"
GREY = "#7a828c"
RED = "#b3261e"
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, "#8a4fb0", GREY, RED]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "font.size": 8.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a user's $ is a dollar sign
}
_SIZE = (9.6, 2.9)  # inches, for a row of panels


@dataclass
class Chart:
    panels: list[Any]
    svg: Markup = Markup()  # noqa: RUF009 - immutable; set once the block ends


@contextmanager
def chart(title: str, panels: int, columns: int = 3) -> Iterator[Chart]:
    """`title` is the text that stands for the picture, and keeps its ids apart from others'."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": title}]):
        figure = Figure(figsize=(_SIZE[0], _SIZE[1] * rows))
        # Fixed margins: a layout engine would draw everything twice more.
        figure.subplots_adjust(
            0.095, 0.16 / rows, 0.985, 1 - 0.1 / rows, wspace=0.13 * columns, hspace=0.45
        )
        result = Chart([figure.add_subplot(rows, columns, n + 1) for n in range(panels)])
        for panel in result.panels if columns > 2 else ():
            panel.locator_params(nbins=5)
        yield result
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    body = re.sub(r' id="[a-zA-Z0-9.]+_\d+"', "", text.getvalue().partition("<svg")[2])
    # Matplotlib has escaped all text.
    result.svg = Markup('<svg role="img" aria-label="{}"').format(title) + Markup(body)  # noqa: S704


def short(value: float, _position: int = 0) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{round(value, 12):zg}"


def amounts(*axes: Any) -> None:
    """Tick labels that stay short at any size of book."""
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(short))


def heat_map(panel: Any, cells: pd.DataFrame, reach: float) -> None:
    """Red above zero and blue below, up to `reach`."""
    limit = max(reach, 0.01)
    mesh = panel.pcolormesh(cells.to_numpy(), cmap="RdBu_r", vmin=-limit, vmax=limit)
    for set_ticks, values in ((panel.set_xticks, cells.columns), (panel.set_yticks, cells.index)):
        places = range(0, len(values), -(-len(values) // 10))
        labels = (values[n] for n in places)
        set_ticks(
            [n + 0.5 for n in places],
            [v if isinstance(v, str) else f"{round(v, 2):.3g}" for v in labels],
        )
    # Few bands, since each is a shape of its own in the page.
    bands = np.arange(-10, 11) * limit / 10
    bar = panel.figure.colorbar(mesh, ax=panel, boundaries=bands, ticks=bands[::5], format="%.2g")
    bar.solids.set_rasterized(False)
