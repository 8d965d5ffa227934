"""A toy step, with a gate and a table in the report: the losses at a few quantiles."""

import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.expectations.suite import Rule, figures_suite
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.report.blocks import ReportSection
from ownfunds.tasks.report.tables import Column, Row, Table
from ownfunds.tasks.report.units import AMOUNT, TEXT


class Settings(Section):
    levels: tuple[float, ...]


def settings(config):
    capital = config.capital_in_force
    return capital and Settings(levels=(0.5, 0.9, capital.level))


def compute(settings, context):
    losses = context.table("scr/losses.parquet")["loss"]
    bands = {f"{level:.1%}": losses.quantile(level) for level in settings.levels}
    gate = Rule("chance", "Some draws are losses", "share", "Check the drivers.", low=0.01)
    return Outcome(
        {"bands.parquet": pd.DataFrame([bands])},
        [figures_suite([gate], share=(losses > 0).mean())],
        results={"median_loss": losses.median()},
        figures={"bands": bands},
    )


def sections(run):
    columns = [Column("Quantile", TEXT), Column("Loss", AMOUNT)]
    rows = [Row(band) for band in run.figures["bands"]["bands"].items()]
    yield ReportSection("Loss bands", [Table("loss_bands", "Losses by quantile", columns, rows)])


STEP = Step(
    "bands",
    settings,
    ("scr/losses.parquet",),
    compute,
    memory=lambda config: Memory(config.capital_in_force.draws, "`capital.draws`"),
    report=ReportPart(__name__),
)
