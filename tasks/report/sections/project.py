"""The best estimate liability, and what it is made of."""

from collections.abc import Iterator

from ownfunds.tasks.models.registry import adapter_for
from ownfunds.tasks.report import value_plots
from ownfunds.tasks.report.blocks import Block, Paragraph, Plot, ReportSection
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, TEXT, amount, count, percent
from ownfunds.tasks.report.view import RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    yield ReportSection("Best estimate", list(_blocks(run)))


def _blocks(run: RunView) -> Iterator[Block]:
    results = run.results
    yield Paragraph(*_book(run))
    columns = [Column("Present value", TEXT), Column(run.currency, AMOUNT)]
    yield Table("best_estimate", "Best estimate", columns, [*_plain(run), *_adjusted(run)])
    if "tvog" in results:
        deterministic = results["pvfp"] + results["tvog"]
        yield Paragraph(
            f"In the deterministic scenario the PVFP is {amount(deterministic)}, so the time value "
            f"of the guarantees is {amount(results['tvog'])}."
        )
    yield Plot(value_plots.accounts(run))


def _book(run: RunView) -> Iterator[str]:
    figures = run.figures["project"]
    yield adapter_for(run.config["book"]["model"]).describe(run.config["book"])
    if "policies" in figures:
        yield (
            f"The book has {count(figures['policies'])} policies in "
            f"{count(figures['model_points'])} model points."
        )
    if "recoveries" in (means := figures["means"]) and "ceded_premiums" in means:
        treaty = amount(means["recoveries"] - means["ceded_premiums"])
        yield f"The BEL is before reinsurance, whose value of {treaty} counts among the assets."
    if "share_left" in figures:
        yield (
            f"What is still in force at the horizon is worth {percent(figures['share_left'], 3)} "
            "of today's benefits."
        )


def _plain(run: RunView) -> Iterator[Row]:
    means = run.figures["project"]["means"]
    parts = adapter_for(run.config["book"]["model"]).bel_parts(means)
    yield from map(Row, parts.items())
    rest = means["bel"] - sum(parts.values())
    if parts and abs(rest) > 1e-9 * sum(map(abs, parts.values())):
        yield Row(["Not itemised by the model", rest])
    yield Row(["BEL" if run.is_deterministic else "BEL, plain mean", means["bel"]], role="total")
    for name, value in means.items():
        if name.startswith("bel."):
            yield Row([f"of which {name.removeprefix('bel.')}", value], role="part")


def _adjusted(run: RunView) -> Iterator[Row]:
    """These come from the step `leakage`, which a failed run may not have reached."""
    results = run.results
    if "bel" not in results:
        return
    if not run.is_deterministic:
        yield Row(["Control variate", results["bel"] - run.figures["project"]["means"]["bel"]])
        yield Row(["BEL", results["bel"]], role="total")
    if "assets" in results:
        if "tax" in results:
            yield Row(["Tax", results["tax"]])
        yield Row(["Shareholders (PVFP)", results["pvfp"]])
        outside = run.figures.get("assets", {}).get("totals", {}).get("assets")
        if outside and "pvfp" in run.figures["project"]["means"]:  # the model's own leaves them out
            yield Row(["Holdings outside the model", outside])
        yield Row(["Assets", results["assets"]], role="total")
