"""Reading a run's stored input files, with a note of how each was read and what must hold of it."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa

from ownfunds.configs.base import Reading
from ownfunds.configs.market_data import CurveHistory
from ownfunds.core.curves.par_yields import from_par
from ownfunds.core.errors import InputError
from ownfunds.expectations import inputs as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output
from ownfunds.tasks.formats.doubts import with_doubts_of_currency
from ownfunds.tasks.formats.history import joined_history, read_history
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Table

READS = (f"{SOURCE}/*",)
Tables = dict[str, pd.DataFrame]  # by the name under which each is stored
Part = Callable[[], Mapping[str, Output]]


@dataclass
class Intake:
    context: Context
    files: Mapping[str, str]  # names, by configuration key
    valuation_date: date | None = None
    currencies: Collection[str] = ()  # of the run, if it has any
    suites: list[Suite] = field(default_factory=list)
    how: dict[str, Any] = field(default_factory=dict)

    def source(self, key: str, reading: Reading) -> Source:
        content = self.context.content(f"{SOURCE}/{key}")
        return Source(self.files[key], content, reading, self.valuation_date)

    def read(self, key: str, reading: Reading, reader: Callable[..., Table], *more: Any) -> Table:
        table = reader(self.source(key, reading), *more)
        pa.default_memory_pool().release_unused()  # a long table's cells, before the checks start
        table = with_doubts_of_currency(table, self.currencies)
        self.how[key] = table.how
        self.suites += expect.read_beyond_doubt(key, table.warnings)
        return table

    def history(
        self, key: str, reading: CurveHistory, day: date | None, prefix: str = ""
    ) -> pd.DataFrame:
        """Zero rates up to `day`, in date order."""
        files = {key: reading} | {f"{key}.more.{name}": file for name, file in reading.more.items()}
        tables = [self.read(name, file, read_history) for name, file in files.items()]
        par = reading.instrument == "par-swap"
        for table in (t for t in tables if t.how["par_yields"]):
            if not par or reading.compounding != "semiannual":
                raise InputError(
                    f"{table.name} holds the US Treasury's par yields. Set `instrument: "
                    "par-swap` and `compounding: semiannual`."
                )
        frame, left_out = joined_history(tables)
        self.how[key]["ignored_columns"] += left_out
        day = day or frame["date"].max()
        self.suites += [s.under(prefix) for s in expect.history(frame, tables[0].name, day)]
        frame = frame[frame["date"] <= day].sort_values("date")
        return from_par(frame, reading.compounding) if par else frame

    def outcome(self, parts: Iterable[Part]) -> Outcome:
        """Each part's outputs are traced to the files that it reads."""
        outputs: dict[str, Output] = {}
        origins: dict[str, list[str]] = {}
        for part in parts:
            before = len(self.how)
            outputs |= (made := part())
            origins |= {n: [f"{SOURCE}/{key}" for key in list(self.how)[before:]] for n in made}
        return Outcome(outputs, self.suites, figures={"files": self.how}, origins=origins)
