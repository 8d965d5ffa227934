"""A user's scenario file: its layout is found, and each block of scenarios is checked."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from ownfunds.configs.scenarios import STEPS_PER_YEAR, Layout, ScenarioReading
from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, listing, suggest
from ownfunds.core.esg.outliers import outliers
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.tasks.formats.numbers import POWERS
from ownfunds.tasks.formats.scenarios import columns, native, prophet, variables
from ownfunds.tasks.formats.scenarios.columns import SCENARIO, STEP, TIME, WEIGHT, Meaning, Role
from ownfunds.tasks.formats.scenarios.deflators import AGREEMENT, complete
from ownfunds.tasks.formats.scenarios.grouping import by_number, codes, whole_scenarios
from ownfunds.tasks.formats.scenarios.rows import Rows, open_rows

_TYPED = 1e-3  # years: 0.083 is a month


@dataclass(frozen=True)
class Block:
    table: pa.Table  # the file's own rows, in order of scenario and time
    scenarios: ScenarioSet  # under the file's weights, which need not add up to 1


class ScenarioFile:
    def __init__(self, path: Path, reading: ScenarioReading, name: str = "") -> None:
        self.name = name or str(path)
        self.reading = reading
        self.layout, self.rows = _opened(path, self.name, reading)
        if (
            version := self.rows.metadata.get(native.VERSION.encode(), b"1")
        ) != b"%d" % native.NEWEST:
            raise InputError(
                f"{self.name} has the format version {version.decode(errors='replace')}. Upgrade "
                "ownfunds."
            )
        roles = _roles(self.layout, self.rows, reading)
        unit = 10 ** -POWERS[reading.unit or "decimal"]
        self.meanings = {
            h: role._replace(unit=unit) for h, role in roles.items() if isinstance(role, Meaning)
        }
        self.warnings: list[str] = []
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
        month = self.rows.how.get("first_month")
        return date(int(month[:4]), int(month[4:]), 1) if month else None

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
            self.warnings.append(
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

        def values(header: str, unit: float = 1) -> Floats:
            return np.ascontiguousarray(
                self.rows.numbers(table, header, place, unit).reshape(len(ids), -1).T
            )

        def refuse(header: str, wrong: np.ndarray, why: str) -> None:
            rows = np.flatnonzero(wrong.T if wrong.any() else False)[:1000]
            cells = ((place(row), table[header][row]) for row in rows)
            if faults := [
                f"{self.name}, {where}, {header}: {cell} {why}." for where, cell in cells
            ]:
                raise InputError(listing(faults, most=5))

        series: dict[Series, Floats] = {}
        for header, meaning in sorted(
            self.meanings.items(), key=lambda item: item[1].form != "price"
        ):
            prices = meaning.to_price(
                values(header, 1 if meaning.form == "price" else meaning.unit)
            )
            refuse(
                header, ~((prices > 0) & (prices < np.inf)), "gives no positive price. Correct it"
            )
            if term := meaning.series.term:
                rates = -np.log(prices[:1]) / term
                refuse(
                    header,
                    ((rates < -0.1) | (rates > 0.4)) & (clock == 0)[:, None],
                    "is no plausible rate. Rates are decimals, unless `unit` is set"
                    if meaning.form != "price"
                    else (
                        "is no plausible price for a bond that pays 1. For rates in percent, "
                        "set `unit`"
                    ),
                )
            today = 1.0 if meaning.series.kind == "deflator" else prices[0, 0]
            refuse(
                header,
                (np.abs(prices / today - 1) > AGREEMENT) & (clock == 0)[:, None],
                f"must start at {meaning.from_price(np.array(today)):g} in every scenario",
            )
            series.setdefault(meaning.series, prices)
        weights = np.ones(len(ids))
        if header := self.keys.get(WEIGHT, ""):
            cells = values(header)
            refuse(
                header,
                cells != cells[0],
                "differs from the scenario's first weight. A weight must not vary within a "
                "scenario",
            )
            refuse(header, cells < 0, "is a negative weight. Correct it")
            weights = cells[0]
        if self.reading.antithetic and len(ids) % 2:
            raise InputError(
                f"{self.name} has an odd number of scenarios, so they are not antithetic pairs."
            )
        self.faults |= complete(series, self.currency)
        if self._times is None:
            self._times = _snapped(clock) if TIME in self.keys else clock / self._pace(series)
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
        bonds = sorted(k for k in series if k[:2] == (self.currency, "zcb") and k.term <= 1)
        step = np.asarray(self._clock)[1]
        rate = -np.log(series[bonds[0]][0, 0]) / bonds[0].term if bonds else 0.0
        earned = -np.log(series[Series(self.currency, "deflator")][1].mean())
        for pace in STEPS_PER_YEAR if abs(rate) > 0.005 else ():
            if 0.8 < earned * pace / (rate * step) < 1.25:
                self.warnings.append(
                    f"The interest in {self.name} suggests {pace} steps a year. Set "
                    "`steps_per_year` to be sure."
                )
                return pace
        raise InputError(
            f"{self.name} counts steps, and does not show how long they are. Set `steps_per_year`."
        )


def _opened(path: Path, name: str, reading: ScenarioReading) -> tuple[Layout, Rows]:
    if path.is_dir():
        return "variables", variables.open_folder(path, name, reading)

    def is_header(cells: list[str]) -> bool:
        roles = {columns.native_role(reading.columns.get(cell, cell)) for cell in cells}
        return prophet.is_header(cells) or (SCENARIO in roles and bool(roles & {TIME, STEP}))

    rows = open_rows(path, name, reading, is_header)
    if prophet.is_header(rows.header):
        return "prophet", prophet.by_time(rows)
    return "moodys" if columns.moodys_economies(rows.header) else "native", rows


def _roles(layout: Layout, rows: Rows, reading: ScenarioReading) -> dict[str, Role]:
    mapped = {} if layout == "variables" else reading.columns
    for header in mapped.keys() - set(rows.header):
        raise InputError(f"columns: {rows.name} has no '{header}'. {suggest(header, rows.header)}")
    economies = columns.moodys_economies(rows.header)
    roles = dict[str, Role]()
    only = economies.pop() if len(economies) == 1 else None
    for header in rows.header:
        if header in mapped:
            role = columns.mapped_role(header, mapped[header])
        else:
            role = (
                columns.prophet_role(header)
                if layout == "prophet"
                else columns.moodys_role(header, only)
            )
        for twin in (h for h, other in roles.items() if other == role):
            raise InputError(
                f"{rows.name}: '{twin}' and '{header}' mean the same. Map one to `ignore` under "
                "`columns`."
            )
        if role:
            roles[header] = role
    return roles


def _snapped(times: Floats) -> Floats:
    months = np.round(12 * times) / 12
    return (
        months if np.abs(months - times).max() < _TYPED and (np.diff(months) > 0).all() else times
    )
