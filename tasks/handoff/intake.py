"""Reading a run's stored input files, with a note of how each was read and what must hold of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from ownfunds.configs.base import Reading
from ownfunds.configs.market import CurveHistory
from ownfunds.expectations import inputs as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.formats.market import read_history
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Table
from ownfunds.tasks.step import Context, Outcome, Output

READS = (f"{SOURCE}/*",)
Part = Callable[[], Mapping[str, Output]]


@dataclass
class Intake:
    context: Context
    files: Mapping[str, str]  # names, by configuration key
    suites: list[Suite] = field(default_factory=list)
    how: dict[str, Any] = field(default_factory=dict)

    def source(self, key: str, reading: Reading) -> Source:
        return Source(self.files[key], self.context.content(f"{SOURCE}/{key}"), reading)

    def read(self, key: str, reading: Reading, reader: Callable[..., Table], *more: Any) -> Table:
        table = reader(self.source(key, reading), *more)
        self.how[key] = table.how
        return table

    def history(
        self, key: str, reading: CurveHistory, day: date | None, prefix: str = ""
    ) -> pd.DataFrame:
        """Up to `day`, in date order."""
        table = self.read(key, reading, read_history)
        day = day or table.frame["date"].max()
        self.suites += [s.under(prefix) for s in expect.history(table.frame, table.name, day)]
        return table.frame[table.frame["date"] <= day].sort_values("date")

    def outcome(self, parts: Iterable[Part]) -> Outcome:
        """Each part's outputs are traced to the files that it reads."""
        outputs: dict[str, Output] = {}
        origins: dict[str, list[str]] = {}
        for part in parts:
            before = len(self.how)
            outputs |= (made := part())
            origins |= {n: [f"{SOURCE}/{key}" for key in list(self.how)[before:]] for n in made}
        return Outcome(outputs, self.suites, figures={"files": self.how}, origins=origins)
