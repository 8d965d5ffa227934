"""The improvement of each mortality table, as the step `inputs` reads and stores it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.models.lives import ImprovementScale
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.improvement import first_month_after, trends_of
from ownfunds.expectations import improvement as expect
from ownfunds.tasks.artefacts.book import IMPROVEMENT_FORMAT
from ownfunds.tasks.formats import dav
from ownfunds.tasks.formats.improvement_scales import read_scale
from ownfunds.tasks.formats.intake.reader import Intake

Stored = dict[str, Any]


def read_improvement(
    intake: Intake, scales: Mapping[str, ImprovementScale], sexes: Sequence[str]
) -> dict[str, Stored]:
    """`sexes` name the mortality tables. There is a scale for each, or one for all."""
    if (valuation_date := intake.valuation_date) is None:
        raise InputError("book.improvement: This needs a valuation date.")
    tables = {}
    for name, scale in scales.items():
        intake.suites += expect.base_year(scale.base_year, valuation_date.year, name)
        settings = scale.model_dump(include={"base_year", "decimals", "damping"})
        served = [name] if name in sexes else sexes
        for sex, trends in _trends(intake, name, scale, served).items():
            tables[sex] = settings | trends
    first_month = first_month_after(valuation_date.year, valuation_date.month, valuation_date.day)
    document = {"format": IMPROVEMENT_FORMAT, "first_month": first_month, "tables": tables}
    return {"improvement.json": document}


def _trends(
    intake: Intake, name: str, scale: ImprovementScale, sexes: Sequence[str]
) -> dict[str, Stored]:
    """By sex: the first age, and the trends from that age on."""
    if scale.rate is not None:
        return {sex: {"first_age": 0, "trends": trends_of(np.array([scale.rate]))} for sex in sexes}
    key = f"book.improvement.{name}"
    if order := scale.order:
        table = intake.read(key, scale, dav.read_trends, order)
        columns = {sex: dav.trend_headers(order, dav.dav_sex(table.name, sex)) for sex in sexes}
        frame = table.frame
    else:
        table = intake.read(key, scale, read_scale, sexes)
        columns = {sex: ["rate"] for sex in sexes}
        # Rates of 1 or more have no trend, and the suite refuses them.
        frame = table.frame.assign(rate=trends_of(table.frame["rate"].clip(upper=0.99).to_numpy()))
    intake.suites += expect.scale(table.frame, table.name, name)
    return {sex: _by_age(frame, columns[sex]) for sex in sexes}


def _by_age(frame: pd.DataFrame, columns: list[str]) -> Stored:
    """`columns` hold the trends, and any target trends. A last 0 serves the older ages."""
    ordered = frame.sort_values("age")
    trends = ([*ordered[column], 0.0] for column in columns)
    named = dict(zip(("trends", "target_trends"), trends, strict=False))
    return {"first_age": int(ordered["age"].iloc[0]), **named}
