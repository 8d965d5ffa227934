"""The solvency balance sheet over the planning period."""

import numpy as np
from markupsafe import Markup

from ownfunds.tasks.report.charts import BLUE, RED, amounts, chart
from ownfunds.tasks.report.view import RunView

_TITLES = {"solvency_ratio": "Solvency ratio", "own_funds": "Own funds", "scr": "SCR"}


def planning(run: RunView) -> Markup:
    years = list(run.figures["orsa"]["years"].values())
    times = range(len(years) + 1)
    with chart("The planning period", len(_TITLES)) as figure:
        for panel, (name, title) in zip(figure.panels, _TITLES.items(), strict=True):
            today = run.results.get(name, np.nan)
            scale = 100 if name == "solvency_ratio" else 1
            rows = [list(year["quantiles"][name].values()) for year in years]
            bands = scale * np.array([[today] * len(rows[0]), *rows]).T
            for low, high in zip(bands[:3], bands[:3:-1], strict=True):
                panel.fill_between(times, low, high, color=BLUE, alpha=0.16, linewidth=0)
            panel.plot(times, bands[3], label="median")
            for path in years[0]["named"]:
                along_path = [today, *(year["named"][path][name] for year in years)]
                panel.plot(times, scale * np.array(along_path), ".--", label=f" {path}")
            panel.set(
                title=title, xlabel="Year", ylabel="%" if scale > 1 else run.in_currency(title)
            )
            panel.xaxis.get_major_locator().set_params(integer=True)
            if scale > 1:
                # A path whose SCR has all but gone would flatten the others.
                panel.set_ylim(top=min(panel.get_ylim()[1], max(1.5 * bands[5].max(), 150)))
                panel.axhline(100, color=RED, linewidth=0.8)
                panel.legend(loc="upper left")
            else:
                amounts(panel.yaxis)
    return figure.svg
