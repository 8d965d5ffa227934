"""The heavy model's files: the tables of a Python class, or its results at some points."""

from typing import Self

from ownfunds.configs.base import Section, TableFile
from ownfunds.configs.models.own_model import PythonConfig
from ownfunds.configs.proxy import ValidationSet
from ownfunds.configs.reconcile import HEAVY
from ownfunds.configs.schema import Config
from ownfunds.core.risk.kinds import KINDS
from ownfunds.expectations import valuations as expect
from ownfunds.tasks.artefacts import heavy
from ownfunds.tasks.formats.intake.own_tables import read_own_table
from ownfunds.tasks.formats.intake.reader import Intake, Tables
from ownfunds.tasks.formats.keyed import ID, in_order_of, read_keyed

_FILES = "reconcile.files"


class HeavyFiles(Section):
    tables: dict[str, TableFile]
    results: ValidationSet | None
    kinds: dict[str, str]  # by driver

    @classmethod
    def of(cls, config: Config) -> Self | None:
        if (section := config.reconcile) is None:
            return None
        return cls(
            tables=section.heavy.tables if isinstance(section.heavy, PythonConfig) else {},
            results=section.files,
            kinds={name: driver.kind for name, driver in config.drivers.items()},
        )

    def read(self, intake: Intake) -> Tables:
        if self.results:
            return self._results(intake, self.results)
        return {
            heavy.table_name(name): read_own_table(intake, HEAVY, name, file)
            for name, file in self.tables.items()
        }

    def _results(self, intake: Intake, files: ValidationSet) -> Tables:
        points = intake.read(f"{_FILES}.inputs", files.inputs, read_keyed, list(self.kinds))
        kinds = {name: KINDS[kind] for name, kind in self.kinds.items()}
        intake.suites.append(expect.within_bounds(points.frame, points.name, "reconcile", kinds))
        values = in_order_of(points, intake.read(f"{_FILES}.results", files.results, read_keyed))
        tables = {heavy.POINTS: points.frame, heavy.VALUES: values.frame.drop(columns=ID)}
        if files.std_errors:
            errors = intake.read(f"{_FILES}.std_errors", files.std_errors, read_keyed)
            tables[heavy.ERRORS] = in_order_of(points, errors).frame.drop(columns=ID)
            intake.suites.append(expect.std_errors(tables[heavy.ERRORS], errors.name, "reconcile"))
        return tables
