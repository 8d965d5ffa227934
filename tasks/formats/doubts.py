"""Values that lie within their limits, and yet look like a slip of a unit or of a digit."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.tables import Table

SMALLEST_CURVE = 0.001  # a curve of 10% that is divided by 100 once too often stays below this
_LONG_TERM = 20  # years; no market has been so flat at zero for so long a term
_HIGH_RATE = 0.15
_SPIKE = 0.01
_UNITS = "Check the unit, in the header and in the cells."
_SIGNS = {
    "€": {"EUR"},
    "£": {"GBP"},
    "¥": {"JPY", "CNY"},
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"},
    "US$": {"USD"},
    "FR.": {"CHF"},
    "SFR.": {"CHF"},
}


def warning_if_tiny(table: Table, sizes: pd.Series, what: str) -> Table:
    """`sizes` are values as shares of the least that the largest of them should be."""
    if not 0 < sizes.abs().max() < 1:
        return table
    return table.warning(
        f"{table.name}: Every {what} is so small that it may have been divided by 100 twice. "
        + _UNITS
    )


def with_doubts_of_curve(table: Table, stated_unit: str | None) -> Table:
    """`unit: decimal` is the user's word that the rates are as they stand."""
    frame = table.frame.sort_values("term")
    rates = frame["rate"]
    largest = rates.abs().max()
    if stated_unit != "decimal":
        if 0 < largest < SMALLEST_CURVE and frame["term"].max() >= _LONG_TERM:
            raise InputError(
                f"{table.name}, rate: No rate is beyond {largest:.4%}, as if the curve had been "
                f"divided by 100 twice. {_UNITS} If the cells are decimals, set `unit: decimal`."
            )
        table = warning_if_tiny(table, rates / SMALLEST_CURVE, "rate")
        if rates.median() > _HIGH_RATE and largest < 0.5:
            table = table.warning(
                f"{table.name}: The rates are about {rates.median():.0%}. Set `unit: percent` if "
                "they are in percent, or else `unit: decimal`."
            )
    rises = rates.diff()
    falls = -rates.diff(-1)
    is_spike = (rises * falls < 0) & (np.minimum(rises.abs(), falls.abs()) > _SPIKE)
    for row, rate in rates[is_spike & (rates.abs() < 0.5)][:1].items():
        table = table.warning(
            f"{table.name}, row {row}, rate: {rate:.3%} is far from the rates on both sides of it. "
            "Check its digits."
        )
    return table


def with_doubts_of_currency(table: Table, currencies: Collection[str]) -> Table:
    """`currencies` are those in which the table's amounts may be. Nothing is ever converted."""
    for sign in table.how.get("currencies", ()) if currencies else ():
        if not _SIGNS.get(sign.upper(), {sign}) & set(currencies):
            table = table.warning(
                f"{table.name}: Amounts are marked {sign}, but are taken as "
                f"{' or '.join(currencies)}. Convert them, or correct the mark."
            )
    return table
