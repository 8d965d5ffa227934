"""The coupon periods that holdings have left."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats, Ints

DAYS_A_YEAR = 365


class Periods(NamedTuple):
    """Arrays are [period], in order of holding and then of time. Times are years from today."""

    holding: Ints  # its place in the table
    start: Floats  # at most 0 for the period that is running
    end: Floats
    later: Ints  # the number of periods that follow it


def periods_of(holdings: pd.DataFrame, today: np.datetime64) -> Periods:
    """Periods are counted back from the `maturity` date by calendar months, or else from `term`.

    `frequency` is their number in a year. A payment that is due today has been received.
    """
    terms, frequency = (holdings[name].to_numpy(float) for name in ("term", "frequency"))
    maturities = holdings["maturity"].to_numpy("datetime64[D]")
    counts = np.ceil(terms * frequency).astype(int) + 1  # one too many, as months are uneven
    holding = np.arange(len(holdings)).repeat(counts)
    later = np.cumsum(counts)[holding] - 1 - np.arange(len(holding))

    def time(back: Ints) -> Floats:
        times = terms[holding] - back / frequency[holding]
        is_dated = ~np.isnat(maturities[holding])
        months = np.round(12 * back / frequency[holding]).astype(int)
        dates = _months_before(maturities[holding][is_dated], months[is_dated])
        times[is_dated] = (dates - today).astype(float) / DAYS_A_YEAR
        return np.asarray(times)

    start, end = time(later + 1), time(later)
    is_due = end > 1e-9
    return Periods(holding[is_due], start[is_due], end[is_due], later[is_due])


def _months_before(dates: np.ndarray, months: Ints) -> np.ndarray:
    """The same day of the month, or the month's last if it is shorter."""
    month = dates.astype("datetime64[M]")
    earlier = month - months
    last_day = (earlier + 1).astype("datetime64[D]") - 1
    return np.asarray(np.minimum(earlier.astype("datetime64[D]") + (dates - month), last_day))
