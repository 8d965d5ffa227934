"""The files that every book of insured lives has: mortality, policies and new business."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models.lives import ImprovementScale, Lives, Mortality
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.liabilities.mortality import ULTIMATE, MortalityTable, from_select_factor
from ownfunds.expectations import improvement as of_improvement
from ownfunds.expectations import inputs as expect
from ownfunds.expectations import mortality as of_mortality
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.formats import dav
from ownfunds.tasks.formats.intake.improvement import read_improvement
from ownfunds.tasks.formats.intake.reader import Intake, Part, Tables
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.tables import Column, Table

# Of a configuration key, its file and any further columns: the model points and their suite.
ReadPoints = Callable[[str, TableFile, tuple[Column, ...]], tuple[Table, Suite]]


class LivesFiles(Section):
    policies: TableFile
    new_business: TableFile | None
    mortality: dict[str, Mortality]
    improvement: dict[str, ImprovementScale] | None = None

    @classmethod
    def of(cls, policies: TableFile, mortality: Mapping[str, Mortality], config: Config) -> Self:
        planned = config.orsa.new_business if config.orsa else None
        file = TableFile(**planned.model_dump(exclude={"cut"})) if planned else None
        scales = config.book.improvement if isinstance(config.book, Lives) else None
        return cls(
            policies=policies, new_business=file, mortality=dict(mortality), improvement=scales
        )

    @property
    def sexes(self) -> list[str]:
        return list(self.mortality)

    def parts(self, intake: Intake, read_points: ReadPoints, has_durations: bool) -> Iterator[Part]:
        """Without durations, the policies cannot use select rates."""
        yield partial(self._mortality, intake, has_durations)
        if self.improvement:
            yield partial(read_improvement, intake, self.improvement, self.sexes)
        yield partial(_in_force, intake, read_points, self.policies)
        if self.new_business:
            yield partial(_new_business, intake, read_points, self.new_business)

    def _mortality(self, intake: Intake, has_durations: bool) -> Tables:
        rates = [
            _death_rates(intake, sex, table, has_durations).assign(sex=sex)
            for sex, table in self.mortality.items()
        ]
        for sex, table in self.mortality.items():
            if table.order and not self.improvement:
                file = intake.files[f"book.mortality.{sex}"]
                intake.suites.append(of_improvement.missing_trends(file, sex))
        return {"mortality.parquet": pd.concat(rates)}


def _in_force(intake: Intake, read_points: ReadPoints, file: TableFile) -> Tables:
    table, suite = read_points("book.policies", file, ())
    intake.suites.append(suite)
    return {"policies.parquet": table.frame}


def _new_business(intake: Intake, read_points: ReadPoints, file: TableFile) -> Tables:
    table, suite = read_points("orsa.new_business", file, (Column("year", "whole"),))
    intake.suites.append(expect.new_business(suite, table.frame))
    return {"new_business.parquet": table.frame}


def _death_rates(
    intake: Intake, sex: str, mortality: Mortality, has_durations: bool
) -> pd.DataFrame:
    if law := mortality.makeham:
        rates = MortalityTable.makeham(law.a, law.b, law.c).rates
        frame = pd.DataFrame({"age": np.arange(len(rates)), "q": rates, "duration": ULTIMATE})
        intake.suites += of_mortality.makeham(frame, sex)
        return frame
    table = _read_table(intake, sex, mortality)
    is_ultimate = table.frame["duration"] == ULTIMATE
    select, ultimate = table.frame[~is_ultimate], table.frame[is_ultimate]
    if len(select) and not has_durations:
        raise InputError(
            f"{table.name} is a select table, and this model's policies have no duration. Set "
            "`ultimate: true` on it."
        )
    intake.suites += of_mortality.ultimate_rates(ultimate, table.name, sex)
    if len(select):
        intake.suites.append(of_mortality.select_rates(select, table.name, sex))
    parts = [select, ultimate.sort_values("age")]
    if mortality.close:
        last = {"age": [ultimate["age"].max() + 1], "q": 1.0, "duration": ULTIMATE}
        parts.append(pd.DataFrame(last))
    return pd.concat(parts)


def _read_table(intake: Intake, sex: str, mortality: Mortality) -> Table:
    key = f"book.mortality.{sex}"
    if not mortality.order:
        options = bool(mortality.ultimate), mortality.select_by, mortality.table, sex
        return intake.read(key, mortality, read_mortality, *options)
    file = mortality.select_factors
    table = intake.read(key, mortality, dav.read_base_table, mortality.order, bool(file), sex)
    if file is None:
        return table
    factors = intake.read(f"{key}.select_factors", file, dav.read_select_factors, sex)
    intake.suites.append(of_mortality.select_factors(factors.frame, factors.name, sex))
    return table if mortality.ultimate else _with_select_rates(table, factors.frame)


def _with_select_rates(table: Table, factors: pd.DataFrame) -> Table:
    ultimate = table.frame
    select = [
        ultimate.assign(duration=year - 1, q=from_select_factor(ultimate["q"].to_numpy(), factor))
        for year, factor in zip(factors["year"], factors["factor"], strict=True)
    ]
    return replace(table, frame=pd.concat([*select, ultimate]))
