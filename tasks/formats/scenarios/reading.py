"""A user's scenario file: its layout is found, and each block of scenarios is checked."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from ownfunds.configs.scenarios import Layout, ScenarioReading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, listing
from ownfunds.core.esg.outliers import outliers
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.tasks.formats.numbers import POWERS
from ownfunds.tasks.formats.scenarios import columns, native, unread, variables, wide
from ownfunds.tasks.formats.scenarios.clock import implied_pace, seem_to_be_steps, snapped
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, STEP, TIME, WEIGHT, Meaning
from ownfunds.tasks.formats.scenarios.deflators import complete
from ownfunds.tasks.formats.scenarios.grouping import by_number, codes, whole_scenarios
from ownfunds.tasks.formats.scenarios.mapping import roles_of
from ownfunds.tasks.formats.scenarios.rows import Rows, open_rows
from ownfunds.tasks.formats.scenarios.unread import Concern
from ownfunds.tasks.formats.scenarios.values import Cells


@dataclass(frozen=True)
class Block:
    table: pa.Table  # the file's own rows, in order of scenario and time
    scenarios: ScenarioSet  # under the file's weights, which need not add up to 1


class ScenarioFile:
    def __init__(self, source: Path | Rows, reading: ScenarioReading, name: str = "") -> None:
        self.name = name or str(source)
        self.reading = reading
        self.layout, self.rows, self.shape = _opened(source, self.name, reading)
        if (
            version := self.rows.metadata.get(native.VERSION.encode(), b"1")
        ) != b"%d" % native.NEWEST:
            raise InputError(
                f"{self.name} has the format version {version.decode(errors='replace')}. Upgrade "
                "ownfunds."
            )
        # A folder's names and a wide table's first headers have been mapped already.
        spent = self.shape.keys.values() if self.shape else ()
        mapped = {key: value for key, value in reading.columns.items() if key not in spent}
        roles, self._ignored = roles_of(
            self.layout, self.rows, {} if self.layout == "variables" else mapped
        )
        unit = 10 ** -POWERS[reading.unit or "decimal"]
        self.meanings = {
            h: role._replace(unit=unit) for h, role in roles.items() if isinstance(role, Meaning)
        }
        self.faults: dict[Series, str] = {}  # in columns that no valuation of ours reads
        self.outliers: dict[Series, str] = {}  # in the blocks that have been read
        self.keys = {role: h for h, role in roles.items() if isinstance(role, str)}
        if SCENARIO not in self.keys or not self.keys.keys() & {TIME, STEP}:
            raise InputError(
                f"{self.name} lacks the column scenario or time. Add it, or map it under `columns`."
            )
        self.currency = self._domestic()
        # Its own exchange rate would make the domestic economy pass for a foreign one.
        self.meanings = {
            h: m for h, m in self.meanings.items() if m.series != Series(self.currency, "fx")
        }
        known = {*self.meanings, *self.keys.values()}
        self.unknown = [header for header in self.rows.header if header not in known]
        self._unread: dict[str, Concern] | None = None
        self._clock: Floats | None = None  # what the column of times or steps holds
        self._times: Floats | None = None
        self._cached: list[Block] = []

    def blocks(self) -> Iterator[Block]:
        if self._cached:
            yield from self._cached
            return
        total = 0.0
        for table in whole_scenarios(self.rows, self.keys[SCENARIO]):
            block = self._block(table)
            total += block.scenarios.sample.weights.sum()
            if not total and self.rows.small:
                break
            self._cached = [block] if self.rows.small else []
            yield block
        if not total:
            raise InputError(f"{self.name}, {self.keys[WEIGHT]}: All weights are 0. Correct them.")

    @property
    def first_month(self) -> date | None:
        """Of a file with dated columns."""
        return self.rows.how.get("first_month")

    @property
    def unread(self) -> dict[str, Concern]:
        """The columns and files that no series comes from."""
        if self._unread is None:
            next(self.blocks())
        return (self._unread or {}) | self.rows.unread_files

    @property
    def unread_prices(self) -> list[str]:
        return [name for name, concern in self.unread.items() if concern == "price"]

    @property
    def warnings(self) -> list[str]:
        """About the blocks that have been read."""
        not_understood = unread.warnings(self.name, self.unread)
        return [*self.rows.warnings, *not_understood]

    @property
    def notes(self) -> list[str]:
        """What was taken for what, where the file does not say."""
        returns = [
            f"{header} was read as the simple return of {meaning.series} over the step before."
            for header, meaning in self.meanings.items()
            if meaning.form == "return"
        ]
        return [*self.rows.notes, *returns]

    @cached_property
    def parts(self) -> list["ScenarioFile"]:
        """Of a folder: the series with more scenarios or years than all have, at their size."""
        reading = self.reading.model_copy(update={"currency": self.currency, "antithetic": False})
        return [ScenarioFile(rows, reading, self.name) for rows in self.rows.parts]

    @property
    def doubts(self) -> list[str]:
        """What is wrong in the blocks that have been read, though they can be used."""
        return [*self.faults.values(), *(f"{text}. Check it." for text in self.outliers.values())]

    def sets(self) -> Iterator[ScenarioSet]:
        return (block.scenarios for block in self.blocks())

    @cached_property
    def first(self) -> ScenarioSet:
        return next(self.sets())

    def _domestic(self) -> str:
        in_file = [meaning.series for meaning in self.meanings.values()]
        deflated = list(dict.fromkeys(s.economy for s in in_file if s.kind in ("deflator", "cash")))
        without_fx = [code for code in deflated if Series(code, "fx") not in in_file]
        currency = self.reading.currency or next(iter(without_fx or self._quoted_in(deflated)), "")
        if currency not in deflated:
            raise InputError(
                f"{self.name} has no deflator or cash account{currency and ' for '}{currency}. Its "
                f"columns are: {', '.join(self.rows.header[:12])}. Name one like EUR.deflator, "
                "or map it under `columns`."
            )
        for series in in_file:
            if series.economy not in deflated:
                raise InputError(
                    f"{self.name} has {series}, but no {series.economy}.deflator or cash "
                    "account. Add one."
                )
        return currency

    def _quoted_in(self, economies: list[str]) -> list[str]:
        """Where each has an exchange rate: those whose own is always 1, or else the first."""
        table = next(self.rows.batches(), None) if len(economies) > 1 else None
        if table is None:
            return economies
        ones = [
            meaning.series.economy
            for header, meaning in self.meanings.items()
            if meaning.series.kind == "fx"
            and (
                self.rows.numbers(table, header, lambda row: f"row {row + 1} of the data") == 1
            ).all()
        ]
        if not ones:
            self.rows.warn(
                f"Each economy of {self.name} has a moving exchange rate. {economies[0]} is taken "
                "as the domestic one, and the others' rates as quoted in it. Set `currency`."
            )
        return ones or economies

    def _block(self, table: pa.Table) -> Block:
        table, ids = self._ordered(table)
        clock = np.asarray(self._clock)
        ticks = self.keys.get(TIME) or self.keys[STEP]

        def place(row: int) -> str:
            return f"scenario {ids[row // len(clock)]}, {ticks} {clock[row % len(clock)]:g}"

        cells = Cells(self.rows, table, len(clock), place)
        series = cells.series(self.meanings)
        weights = cells.weights(self.keys[WEIGHT]) if WEIGHT in self.keys else np.ones(len(ids))
        if self._unread is None:
            self._unread = {
                header: "harmless" if header in self._ignored else cells.concern(header)
                for header in self.unknown
            }
        if self.reading.antithetic and len(ids) % 2:
            raise InputError(
                f"{self.name} has an odd number of scenarios, so they are not antithetic pairs."
            )
        self.faults |= complete(series, self.currency)
        if self._times is None:
            self._times = snapped(clock) if TIME in self.keys else clock / self._pace(series)
            if TIME in self.keys and seem_to_be_steps(clock, series, self.currency):
                self.rows.warn(
                    f"{self.name}, {ticks}: The times are read as years, up to {clock[-1]:g}, but "
                    "they seem to count shorter steps. If so, name the column `step`, and set "
                    "`steps_per_year`."
                )
        scenarios = ScenarioSet(
            self._times, Sample(weights, self.reading.antithetic), self.currency, series
        )
        for key, step, scenario, multiple in outliers(scenarios):
            self.outliers.setdefault(
                key,
                f"{self.name}, {place(scenario * len(clock) + step)}: {key} is {multiple:,.0f} "
                "times its median, and far beyond the other scenarios",
            )
        return Block(table, scenarios)

    def _ordered(self, table: pa.Table) -> tuple[pa.Table, list[object]]:
        """By scenario and time, with each of the file's times once in each scenario."""
        ticks = self.keys.get(TIME) or self.keys[STEP]
        places, ids = codes(table[self.keys[SCENARIO]])
        if self.reading.antithetic:
            places, ids = by_number(places, ids)
        clock = np.round(
            self.rows.numbers(table, ticks, lambda row: f"scenario {ids[places[row]]}"), 6
        )
        if self._clock is None:
            readings, counts = np.unique(clock, return_counts=True)
            self._clock = readings[2 * counts >= len(ids)]
            if len(self._clock) < 2 or self._clock[0] != 0:
                raise InputError(
                    f"{self.name}, {ticks}: It is missing time 0, or all later ones. Times are "
                    "years from 0."
                )
        steps = np.minimum(np.searchsorted(self._clock, clock), len(self._clock) - 1)
        for row in np.flatnonzero(self._clock[steps] != clock):
            raise InputError(
                f"{self.name}: The scenario {ids[places[row]]} has {ticks} {clock[row]:g}, which "
                "is missing from the others. Give all the same times."
            )
        cells = places * len(self._clock) + steps
        counts = np.bincount(cells, minlength=len(ids) * len(self._clock))
        faults = [
            (
                f"{self.name}: The scenario {ids[place]} "
                f"{'has duplicate rows for' if counts[cell] else 'is missing'} {ticks} "
                f"{self._clock[step]:g}. Give each time once."
            )
            for cell in np.flatnonzero(counts != 1)[:1000]
            for place, step in [divmod(cell, len(self._clock))]
        ]
        if faults:
            raise InputError(listing(faults, most=5))
        return (table if (np.diff(cells) > 0).all() else table.take(np.argsort(cells))), ids

    def _pace(self, series: dict[Series, Floats]) -> int:
        """Steps a year: as set, or as the first step's interest shows beside the shortest bond."""
        if self.reading.steps_per_year:
            return self.reading.steps_per_year
        if pace := implied_pace(np.asarray(self._clock), series, self.currency):
            self.rows.warn(
                f"The interest in {self.name} suggests {pace} steps a year. Set "
                "`steps_per_year` to be sure."
            )
            return pace
        raise InputError(
            f"{self.name} counts steps, and does not show how long they are. Set `steps_per_year`."
        )


def _opened(
    source: Path | Rows, name: str, reading: ScenarioReading
) -> tuple[Layout, Rows, wide.Shape | None]:
    if isinstance(source, Rows):
        return "variables", source, None
    if source.is_dir():
        return "variables", variables.open_folder(source, name, reading), None

    def is_header(cells: list[str]) -> bool:
        roles = {columns.native_role(reading.columns.get(cell, cell)) for cell in cells}
        long = SCENARIO in roles and bool(roles & {TIME, STEP})
        return long or wide.shape_of(cells, reading.columns) is not None

    rows = open_rows(source, name, reading, is_header)
    if shape := wide.shape_of(rows.header, reading.columns):
        rows = wide.by_time(rows, shape, reading)
    if shape and shape.is_prophet:
        return "prophet", rows, shape
    return "moodys" if columns.moodys_economies(rows.header) else "native", rows, shape
