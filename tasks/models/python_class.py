"""The adapter of the user's own Python class."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models.own_model import PythonConfig
from ownfunds.configs.schema import Config
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.expectations.models import own_model as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.intake.own_tables import read_own_table
from ownfunds.tasks.formats.intake.reader import Intake, Part, Tables
from ownfunds.tasks.models.adapter import ChecksProjection, InProcess
from ownfunds.tasks.models.plugin import Plugin, Recipe, load_plugin
from ownfunds.tasks.models.users_code import UsersCode

_FEW = 8  # paths that are valued again by themselves
_SAME = 1e-6  # as a share of the largest value
_COMPARED = ["bel", "assets", "own_funds", "pvfp", "leakage"]


class Files(Section):
    tables: dict[str, TableFile]


class PythonClass(InProcess[PythonConfig, Files, PythonConfig], ChecksProjection):
    section = PythonConfig

    def files(self, book: PythonConfig, _config: Config) -> Files:
        return Files(tables=book.tables)

    def read(self, files: Files, intake: Intake) -> Iterator[Part]:
        for name, file in files.tables.items():
            yield partial(_read_table, intake, name, file)

    def terms(self, book: PythonConfig, _config: Config) -> PythonConfig:
        return book

    def model(self, terms: PythonConfig, context: Context, _generator: Generator) -> Plugin:
        code = UsersCode.stored(context, terms.source, terms.modules)
        tables = {name: context.table(f"inputs/table.{name}.parquet") for name in terms.tables}
        return load_plugin(Recipe(terms, code, tables, load_drivers(context)))

    def projection_suites(
        self, valuer: Valuer, scenarios: ScenarioSet, base: pd.DataFrame
    ) -> list[Suite]:
        """A few paths, valued by themselves, must have the values that they had among all."""
        few = pd.DataFrame(valuer.unstressed(scenarios.take(np.arange(min(scenarios.count, _FEW)))))
        few = few[few.columns.intersection(_COMPARED)]
        largest = base[few.columns].abs().max().max() or 1.0
        gaps = (few - base[: len(few)][few.columns]).abs().max() / largest
        is_averaged = (few.nunique()[gaps > _SAME] == 1).any()
        return [expect.independent_paths(gaps, _SAME, bool(is_averaged))]

    def describe(self, book: Mapping[str, Any]) -> str:
        return f"The model is the class {book['class_name']} of {book['source']['file']}."

    def bel_parts(self, _means: Mapping[str, float]) -> dict[str, float]:
        return {}


def _read_table(intake: Intake, name: str, file: TableFile) -> Tables:
    return {f"table.{name}.parquet": read_own_table(intake, "book", name, file)}
