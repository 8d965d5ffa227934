"""An economy's files of market data: reading them, and the names under which they are stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Self

import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.economy import Economy
from ownfunds.configs.market_data import CurveHistory, CurveSource, Quotes
from ownfunds.core.errors import InputError
from ownfunds.expectations import inputs as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.engine.step import Output
from ownfunds.tasks.formats.eiopa import published_parameters
from ownfunds.tasks.formats.intake.reader import Intake, Part, Tables
from ownfunds.tasks.formats.market import read_curve, read_options, read_swaptions
from ownfunds.tasks.formats.tables import Table

MARKET_TABLES = (
    *(f"inputs/*{name}.parquet" for name in ("curve", "swaptions", "options", "history")),
    "inputs/*published.json",
)


def prefix_of(economy: str, currency: str) -> str:
    """Of an economy's tables and gates. The domestic one has none."""
    return "" if economy == currency else f"{economy}."


class MarketFiles(Section):
    curve: CurveSource
    swaptions: Quotes | None
    history: CurveHistory | None
    real_curve: CurveSource | None
    options: dict[str, Quotes]  # by their key in the economy

    @classmethod
    def of(cls, economy: Economy) -> Self:
        return cls(
            curve=economy.curve,
            swaptions=economy.rate_model.swaptions,
            history=economy.curve_history,
            real_curve=economy.real_rates.curve if economy.real_rates else None,
            options={
                economy.key_of(n): v.options for n, v in economy.lognormals.items() if v.options
            },
        )


@dataclass(frozen=True)
class MarketReader:
    intake: Intake
    economy: str
    prefix: str
    day: date
    years: int

    def parts(self, files: MarketFiles) -> Iterator[Part]:
        yield partial(self._curve, "curve", self.prefix, files.curve)
        if files.swaptions:
            yield partial(self._swaptions, files.swaptions)
        if files.history:
            yield partial(self._history, files.history)
        if files.real_curve:
            yield partial(self._curve, "real_rates.curve", f"{self.prefix}real.", files.real_curve)
        yield from (partial(self._options, key, quotes) for key, quotes in files.options.items())

    def _key(self, key: str) -> str:
        return f"economies.{self.economy}.{key}"

    def _curve(self, key: str, prefix: str, curve: CurveSource) -> dict[str, Output]:
        if curve.file is None:
            flat = {"term": [1.0], "rate": curve.flat_rate, "compounding": curve.compounding}
            return {f"{prefix}curve.parquet": pd.DataFrame(flat)}
        table = self.intake.read(self._key(key), curve, read_curve, curve, self.economy)
        if key != "curve" and "ufr_percent" in table.how:
            raise InputError(f"{table.name} holds nominal rates. Give a table of real ones.")
        suites = [expect.curve(table.frame, table.name)]
        if curve.extrapolation is None:
            suites.append(expect.curve_reach(table.frame["term"].max(), self.years))
        self._expect(prefix, suites, "curve", table, curve.allow_other_date)
        outputs = _stored(table, prefix)
        if curve.with_va:
            plain = curve.model_copy(update={"with_va": False})
            basic = read_curve(self.intake.source(self._key(key), curve), plain, self.economy)
            outputs |= _stored(basic, f"{prefix}basic.")
        return outputs

    def _swaptions(self, reading: Quotes) -> Tables:
        table = self.intake.read(self._key("rates.swaptions"), reading, read_swaptions)
        suites = expect.swaptions(table.frame, table.name)
        self._expect(self.prefix, suites, "swaptions", table, reading.allow_other_date)
        return {f"{self.prefix}swaptions.parquet": table.frame.sort_values(["expiry", "tenor"])}

    def _options(self, key: str, reading: Quotes) -> Tables:
        table = self.intake.read(self._key(f"{key}.options"), reading, read_options)
        prefix = f"{self.prefix}{key}."
        suites = [expect.options(table.frame, table.name)]
        self._expect(prefix, suites, "options", table, reading.allow_other_date)
        return {f"{prefix}options.parquet": table.frame.sort_values("expiry")}

    def _history(self, reading: CurveHistory) -> Tables:
        history = self.intake.history(self._key("curve_history"), reading, self.day, self.prefix)
        return {f"{self.prefix}history.parquet": history}

    def _expect(
        self, prefix: str, suites: list[Suite], what: str, table: Table, any_date: bool
    ) -> None:
        if "date" in table.how:
            dated = date.fromisoformat(table.how["date"])
            if dated != self.day and not any_date:
                raise InputError(
                    f"{table.name} holds the {what} of {dated}, but the valuation date is "
                    f"{self.day}. "
                    "Use that date's file, or set `allow_other_date: true` beside `file`."
                )
            suites = [*suites, expect.market_date(what, dated, self.day)]
        self.intake.suites += [suite.under(prefix) for suite in suites]


def _stored(table: Table, prefix: str) -> dict[str, Output]:
    quotes = table.frame.sort_values("term").assign(compounding=table.how["compounding"])
    outputs: dict[str, Output] = {f"{prefix}curve.parquet": quotes}
    if published := published_parameters(table):
        outputs[f"{prefix}published.json"] = published
    return outputs
