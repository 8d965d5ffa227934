"""How the proxy was fitted, and its shape."""

from collections.abc import Iterator

from ownfunds.tasks.report import proxy_plots
from ownfunds.tasks.report.blocks import Block, Paragraph, Plot, ReportSection
from ownfunds.tasks.report.tables import Column, Table
from ownfunds.tasks.report.units import AMOUNT, COUNT, NUMBER, TEXT, count
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    blocks: list[Block] = [
        Paragraph(*_method(run)),
        _targets(run.figures["fit"]["targets"]),
        Plot(proxy_plots.fitting(run)),
        Paragraph(
            "Each plot moves one driver alone, with the others at their base.",
            "Bands are 90% jackknife intervals, and dots are full valuations.",
        ),
        Plot(proxy_plots.driver_curves(run)),
        Plot(proxy_plots.surfaces(run)),
    ]
    yield ReportSection("Proxy", blocks)


def _method(run: RunView) -> Iterator[str]:
    settings = run.config["proxy"]
    valuations = "noisy valuations"
    if run.is_deterministic:
        valuations = "exact valuations"
    elif "scenarios" in run.config:
        valuations += f" of {settings['inner']} paths each"
    yield (
        f"Legendre terms were selected by {settings['criterion'].upper()} from "
        f"{count(run.figures['fit']['points'])} {valuations}."
    )
    if settings["shrinkage"]:
        yield (
            "The candidates left out were then added, and every coefficient was shrunk as far as "
            "the data leaves it in doubt."
        )
    if not run.is_deterministic:
        yield "Control terms take out noise, and play no part in predictions."


def _targets(fits: Figures) -> Table:
    columns = {
        "target": Column("Target", TEXT),
        "base_value": Column("At base", AMOUNT),
        "terms": Column("Terms", COUNT),
        "selected_terms": Column("Selected", COUNT),
        "control_terms": Column("Controls", COUNT),
        "degree": Column("Degree", COUNT),
        "residual_deviation": Column("Residual deviation", AMOUNT),
        "skewness": Column("Skewness", NUMBER.with_decimals(1)),
        "kurtosis": Column("Kurtosis", NUMBER.with_decimals(1)),
    }
    records = [{"target": name, **fit, **fit["residuals"]} for name, fit in fits.items()]
    return Table.of_records("proxy_fit", "The fit of each target", columns, records)
