"""The numbers in a block of scenarios, checked cell by cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, listing
from ownfunds.core.esg.series import Series
from ownfunds.tasks.formats.scenarios import unread
from ownfunds.tasks.formats.scenarios.columns import Meaning
from ownfunds.tasks.formats.scenarios.deflators import AGREEMENT
from ownfunds.tasks.formats.scenarios.rows import Rows


@dataclass(frozen=True)
class Cells:
    """Arrays are [time, scenario]."""

    rows: Rows
    table: pa.Table  # in order of scenario and time
    times: int
    place: Callable[[int], str]  # describes a row of the table

    def series(self, meanings: Mapping[str, Meaning]) -> dict[Series, Floats]:
        """Where a series comes both as a price and as a rate or return, the price counts."""
        series = dict[Series, Floats]()
        sources = dict[Series, str]()
        for header, meaning in sorted(meanings.items(), key=lambda item: item[1].form != "price"):
            prices = self._prices(header, meaning)
            first = series.setdefault(meaning.series, prices)
            source = sources.setdefault(meaning.series, header)
            start = first[0] if meaning.form == "return" else 1
            if source != header and not np.allclose(prices * start, first, rtol=20 * AGREEMENT):
                self.rows.warn(
                    f"{self.rows.name}: '{header}' disagrees with '{source}', which is read. Any "
                    "output follows that one. Check both."
                )
        return series

    def weights(self, header: str) -> Floats:
        """[scenario]."""
        values = self._values(header)
        self._refuse(
            header,
            values != values[0],
            "differs from the scenario's first weight. A weight must not vary within a scenario",
        )
        self._refuse(header, values < 0, "is a negative weight. Correct it")
        return np.asarray(values[0])

    def concern(self, header: str) -> unread.Concern:
        return unread.of_column(header, self.table[header], self.times, self.rows.how["decimal"])

    def _prices(self, header: str, meaning: Meaning) -> Floats:
        today = np.arange(self.times)[:, None] == 0
        remedy = "Correct it"
        if meaning.form == "return":
            remedy = "Returns are decimals, unless `unit` is set"
            gaps = np.arange(len(self.table)) % self.times == 0
            values = np.nan_to_num(self._values(header, meaning.unit, gaps))
            self._refuse(
                header,
                today & (values != 0),
                "is no return at time 0, which must be 0 or empty. If the column holds something "
                "else, map it under `columns`",
            )
        else:
            values = self._values(header, 1 if meaning.form == "price" else meaning.unit)
        prices = meaning.to_price(values)
        positive = (prices > 0) & (prices < np.inf)
        self._refuse(header, ~positive, f"gives no positive price. {remedy}")
        if term := meaning.series.term:
            rates = -np.log(prices[:1]) / term
            self._refuse(
                header,
                today & ((rates < -0.1) | (rates > 0.4)),
                "is no plausible rate. Rates are decimals, unless `unit` is set"
                if meaning.form != "price"
                else "is no plausible price for a bond that pays 1. For rates in percent, set "
                "`unit`",
            )
        start = 1.0 if meaning.series.kind == "deflator" else prices[0, 0]
        self._refuse(
            header,
            today & (np.abs(prices[:1] / start - 1) > AGREEMENT),
            f"must start at {meaning.from_price(np.array([start]))[0]:g} in every scenario",
        )
        return prices

    def _values(self, header: str, unit: float = 1, gaps: np.ndarray | None = None) -> Floats:
        numbers = self.rows.numbers(self.table, header, self.place, unit, gaps)
        return np.ascontiguousarray(numbers.reshape(-1, self.times).T)

    def _refuse(self, header: str, wrong: np.ndarray, why: str) -> None:
        if wrong.any():
            faults = [
                f"{self.rows.name}, {self.place(row)}, {header}: {self.table[header][row]} {why}."
                for row in np.flatnonzero(wrong.T)[:1000].tolist()
            ]
            raise InputError(listing(faults, most=5))
