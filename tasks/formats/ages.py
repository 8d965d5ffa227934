"""A model point's age and duration, from years, months or dates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.dates import years_between
from ownfunds.tasks.formats.tables import Column, Table

AGE = Column("age", fallbacks=("attained_age", "current_age"))
DURATION = Column("duration", fallbacks=("years_in_force", "duration_years"))
EXACT = {"age": "exact_age", "duration": "exact_duration"}  # there only if any has a fraction
MONTHS = {"age": "age_months", "duration": "duration_months"}  # and so are these
_BIRTH = Column(
    "date_of_birth", "birth", ("birth_date", "dob", "birthday", "geburtsdatum"), instead_of="age"
)
_ENTRY_AGE = Column("entry_age", aliases=("age_at_entry", "issue_age"), instead_of="age")
_MONTHS = Column(
    "duration_months", aliases=("months_in_force", "durationif_m"), instead_of="duration"
)
_ISSUE = Column(
    "issue_date",
    "date",
    ("date_of_issue", "start_date", "inception_date", "commencement_date", "entry_date"),
    instead_of="duration",
)


def stand_ins(columns: Sequence[Column]) -> list[Column]:
    """An age at entry needs a duration."""
    return [_BIRTH, _ENTRY_AGE, _MONTHS, _ISSUE] if DURATION in columns else [_BIRTH]


def in_whole_years(table: Table, valuation_date: date | None) -> Table:
    """With `age` and any `duration` in completed years.

    Where some have fractions, those are kept under other names, exactly and in completed months.
    """
    frame = table.frame
    exact = {}
    if "duration" in frame:
        exact["duration"] = frame["duration"]
    elif _MONTHS.name in frame:
        exact["duration"] = frame[_MONTHS.name] / 12
        frame = frame.drop(columns=_MONTHS.name)
    elif _ISSUE.name in frame:
        exact["duration"] = _years_since(table, _ISSUE, valuation_date)
    if _BIRTH.name in frame:
        exact["age"] = _years_since(table, _BIRTH, valuation_date)
    elif _ENTRY_AGE.name in frame:
        exact["age"] = frame[_ENTRY_AGE.name] + exact["duration"]
    else:
        exact["age"] = frame["age"]
    for name, years in exact.items():
        whole = np.floor(years.clip(-1e9, 1e9) + 1e-9)
        frame = frame.assign(**{name: whole.astype("int64")})
        if ((years - whole).abs() > 1e-9).any():
            frame[EXACT[name]] = years
            frame[MONTHS[name]] = _months(table, name, years, whole, valuation_date)
    return replace(table, frame=frame)


def warning_of_rounding(table: Table) -> Table:
    """For a model that projects whole years of age."""
    frame = table.frame
    if EXACT["age"] not in frame:
        return table
    years = frame[EXACT["age"]]
    rounded = (years - frame["age"]).abs() > 1e-9
    row = rounded.idxmax()
    return table.warning(
        f"{table.name}: The age is rounded down to whole years in {rounded.sum():,} of "
        f"{len(frame):,} rows, such as from {years[row]:.2f} in row {row}. This model projects "
        "whole years, so members retire up to a year late."
    )


def _months(
    table: Table, name: str, years: pd.Series, whole: pd.Series, valuation_date: date | None
) -> pd.Series:
    """From a date, so many that each anniversary falls in its own month of the projection."""
    # A number of years that is written with two decimals may lie just below its month.
    months = np.floor(12 * years.clip(-1e9, 1e9) + 0.0601)
    column = _BIRTH if name == "age" else _ISSUE
    if valuation_date and column.name in table.frame:
        numbers, days = table.frame[column.name].factorize()
        months[:] = np.array([_months_between(day, valuation_date) for day in days])[numbers]
    elif name == "age" and _ENTRY_AGE.name in table.frame:
        entry = table.frame[_ENTRY_AGE.name]
        duration = years - entry
        in_force = _months(table, "duration", duration, np.floor(duration + 1e-9), valuation_date)
        months = np.floor(12 * entry.clip(-1e9, 1e9) + 0.0601) + in_force
    return months.clip(12 * whole, 12 * whole + 11).astype("int64")


def _months_between(start: date, end: date) -> int:
    ends_month = (end + timedelta(1)).day == 1
    is_short = start.day > end.day and not ends_month
    return 12 * (end.year - start.year) + end.month - start.month - is_short


def _years_since(table: Table, column: Column, valuation_date: date | None) -> pd.Series:
    if valuation_date is None:
        raise InputError(f"{table.name}: The column {column.name} needs a valuation date.")
    days = table.frame[column.name]
    numbers, distinct = days.factorize()
    years = pd.Series(
        np.array([years_between(d, valuation_date) for d in distinct])[numbers], days.index
    )
    if faults := [
        f"{table.name}, row {row}, {column.name}: {day} is after the valuation date. Correct it, "
        "and write the year in four digits."
        for row, day in days[years < 0][:100].items()
    ]:
        raise InputError(listing(faults))
    return years
