"""Where the scenarios come from, and how they pass their tests."""

from collections.abc import Iterator, Mapping
from typing import Any

from markupsafe import Markup

from ownfunds.tasks.report import scenario_plots
from ownfunds.tasks.report.blocks import Paragraph, ReportSection
from ownfunds.tasks.report.units import count, percent
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    settings = run.config["scenarios"]
    if run.is_deterministic:
        text = (
            "No flow depends on the market, so all are discounted on the curve, without scenarios."
        )
        yield ReportSection("Scenarios", [Paragraph(text)])
        return
    figures = run.figures["scenarios"]
    origin = _from_file(settings, figures) if settings["file"] else _generated(settings, figures)
    about = Paragraph(*origin, *_accuracy(figures))
    yield ReportSection("Scenarios", [about, *scenario_plots.scenarios(run)])


def _from_file(settings: Mapping[str, Any], figures: Figures) -> Iterator[str]:
    sentence = Markup("{} scenarios come from <code>{}</code>.")
    yield sentence.format(count(figures["count"]), settings["file"]["file"])
    if bonds := ", ".join(figures["interpolated"]):
        yield f"These bonds are interpolated between its terms: {bonds}."
    if unused := ", ".join(figures["unused"]):
        yield f"These series are not used: {unused}."


def _generated(settings: Mapping[str, Any], figures: Figures) -> Iterator[str]:
    years = settings["years"]
    yield (
        f"{count(settings['count'])} risk-neutral scenarios of {len(figures['factors'])} factors, "
        f"from the generator {settings['generator']}, cover {years} years in "
        f"{years * settings['steps_per_year']} steps."
    )
    if settings["numeraire"] == "cash":
        yield "The numeraire is the cash account."
    else:
        yield f"The numeraire is the {settings['numeraire_term'] or years:g}-year zero-coupon bond."


def _accuracy(figures: Figures) -> Iterator[str]:
    yield (
        f"There are {count(figures['tests'])} tests. Over those of prices, the root mean square "
        f"relative error (RMSRE) is {percent(figures['rmsre'])}."
    )
    if "suggested_count" in figures:
        yield (
            f"A power of two, such as {count(figures['suggested_count'])}, would be more accurate "
            "for its cost."
        )
