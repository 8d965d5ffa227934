"""The fast model beside the heavy model, from the worst draw to the best."""

from collections.abc import Iterator

import pandas as pd

from ownfunds.tasks.report import reconcile_plots
from ownfunds.tasks.report.blocks import Block, Folded, Paragraph, Plot, ReportSection
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, NUMBER, RATIO, TEXT, amount, percent
from ownfunds.tasks.report.view import Figures, RunView


def sections(run: RunView) -> Iterator[ReportSection]:
    yield ReportSection("Reconciliation to the heavy model", list(_blocks(run)))


def _blocks(run: RunView) -> Iterator[Block]:
    section = run.config["reconcile"]
    figures = run.figures["reconcile"]
    table = run.outputs.table("reconcile/comparison.parquet")
    base = table.iloc[0]
    changes = table.iloc[1:].sort_values("loss", ascending=False, kind="stable")
    changes = changes.assign(
        fast=changes["fast"] - base["fast"], heavy=changes["heavy"] - base["heavy"]
    )
    yield Paragraph(_method(section, len(changes)), *_findings(figures, section, base))
    yield Plot(reconcile_plots.gaps(run, changes))
    yield _gaps(figures["target"], base, changes)
    points = run.outputs.table("reconcile/points.parquet").set_axis(table["point"])
    yield Folded(_points(points.iloc[[0, *changes.index]]))


def _method(section: Figures, count: int) -> str:
    if files := section["files"]:
        errors = "come with standard errors" if files["std_errors"] else "count as exact"
        return (
            f"The run's fast model was valued at the base and the {count} other points of "
            f"{files['inputs']['file']}. The heavy model's values there are from "
            f"{files['results']['file']}, and {errors}."
        )
    heavy = section["heavy"]
    name = (
        f"the class {heavy['class_name']} of {heavy['source']['file']}"
        if heavy["model"] == "python"
        else f"another program, in the version {heavy['version']}"
    )
    return (
        f"The run's fast model and the heavy model were valued on the same scenarios, at the base "
        f"and in {count} real-world draws from the worst to the best. The heavy model is {name}."
    )


def _findings(figures: Figures, section: Figures, base: pd.Series) -> Iterator[str]:
    limits = section["tolerances"]
    scale = "the SCR" if base["scale"] == figures["scr"] else "the heavy model's value"
    yield "A gap is the fast model's figure less the heavy model's."
    yield (
        f"At the base it is {amount(base['gap'])}, or {percent(figures['level_gap'])} of {scale}, "
        f"and the tolerance is {percent(limits['level'])}."
    )
    yield (
        f"The largest gap in a change from the base is {percent(figures['largest_change_gap'])} "
        f"of the SCR, and the tolerance is {percent(limits['change'])}."
    )
    yield "A gate fails where a gap exceeds its tolerance by more than two standard errors."


def _gaps(target: str, base: pd.Series, changes: pd.DataFrame) -> Table:
    columns = [
        Column("Point", TEXT),
        Column("Figure", TEXT),
        Column("Rank of the loss", RATIO),
        Column("Fast model", AMOUNT),
        Column("Heavy model", AMOUNT),
        Column("Gap", AMOUNT),
        Column("Standard error", AMOUNT),
        Column("Relative gap", RATIO),
    ]

    def values(point: pd.Series, figure: str) -> list[str | float]:
        amounts = [point[key] for key in ("fast", "heavy", "gap", "std_error")]
        return [point["point"], figure, point["rank"], *amounts, point["gap"] / point["scale"]]

    rows = [Row(values(base, "level"), role="reference")]
    rows += [Row(values(point, "change")) for _, point in changes.iterrows()]
    return Table("reconciliation", f"Both models' {target}", columns, rows)


def _points(points: pd.DataFrame) -> Table:
    columns = [Column("Point", TEXT), *(Column(name, NUMBER) for name in points)]
    rows = [Row(row) for row in points.itertuples(name=None)]
    return Table("reconciliation_points", "The drivers' values at each point", columns, rows)
