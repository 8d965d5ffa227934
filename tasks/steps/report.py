"""Step `report`: one HTML file that needs nothing else. It shows whichever steps have results."""

from ownfunds.configs.base import Section
from ownfunds.tasks.artefacts.drivers import DRIVERS, POINTS, load_drivers
from ownfunds.tasks.artefacts.proxy import PROXY, TARGETS
from ownfunds.tasks.audit.manifest import blocks
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.report import (
    market_plots,
    nested_plots,
    orsa_plots,
    proxy_plots,
    scenario_plots,
    value_plots,
)
from ownfunds.tasks.report.pages import render

_PLOTS = (
    ("calibrate", market_plots.curves),
    ("calibrate", market_plots.calibration),
    ("scenarios", scenario_plots.scenarios),
    ("project", value_plots.accounts),
    ("leakage", value_plots.leakage),
    ("fit", proxy_plots.fitting),
    ("fit", proxy_plots.driver_curves),
    ("fit", proxy_plots.surfaces),
    ("validate", proxy_plots.validation),
    ("scr", value_plots.capital),
    ("nested", nested_plots.distributions),
    ("orsa", orsa_plots.planning),
)


def compute(_settings: Section, context: Context) -> Outcome:
    steps, advance, plots = context.record["steps"], context.progress(len(_PLOTS)), {}
    for step, plot in _PLOTS:
        if step in steps:
            plots[plot.__name__] = plot(context)
        advance(1)
    checks = [check for step in steps.values() for check in step["checks"]]
    page = render(
        "report.html",
        config=context.record["config"],
        sources=context.record["sources"],
        figures={name: step["figures"] for name, step in steps.items()},
        results={name: value for step in steps.values() for name, value in step["results"].items()},
        checks=checks,
        failed=[check for check in checks if blocks(check)],
        plots=plots,
        approved=context.record["approved"],
        hashes={name: artefact["sha256"] for name, artefact in context.inputs.items()},
        comparison=_comparison(context),
    )
    return Outcome({"report.html": page})


def _comparison(context: Context) -> list[dict[str, object]]:
    if not context.has(proxy_plots.COMPARISON):
        return []
    points, bases = (
        context.table(proxy_plots.POINTS),
        {d.name: d.base for d in load_drivers(context)},
    )
    stresses = [
        ", ".join(f"{name} {value:.3g}" for name, value in point.items() if value != bases[name])
        for point in points.to_dict("records")
    ]
    return context.table(proxy_plots.COMPARISON).assign(stress=stresses).to_dict("records")


_READS = (
    "calibrate/*",
    *(scenario_plots.TESTS, scenario_plots.FANS),
    *("project/base.parquet", value_plots.ACCOUNTS, value_plots.YEARS),
    *(*DRIVERS, *POINTS, *TARGETS, *PROXY),
    "fit/*",
    "validate/*",
    "scr/*",
    nested_plots.LOSSES,
)
STEP = Step("report", lambda _config: Section(), _READS, compute, reads_record=True)
