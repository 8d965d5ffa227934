"""Tables of market data: curves, swaption quotes and curve histories."""

from dataclasses import replace
from typing import Any

from ownfunds.configs.market import BUILDING, CurveSource
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.eiopa import is_eiopa, read_eiopa
from ownfunds.tasks.formats.numbers import CellError, decimal_mark, parse_term
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, Table, read_table

_CURVE = (
    Column("term", "term", ("maturity", "tenor", "year", "years")),
    Column("rate", "rate", ("spot", "spot_rate", "zero_rate")),
)
_SWAPTIONS = (
    Column("expiry", "term"),
    Column("tenor", "term"),
    # No alias such as "volatility": a lognormal quote must not pass for a normal one.
    Column("normal_volatility", "rate", ("normal_vol",)),
)


def read_curve(source: Source, settings: CurveSource, currency: str) -> Table:
    """Columns `term` and `rate`. `how` holds the compounding, and the date if the file has one."""
    if is_eiopa(source):
        extra = [key for key in ("unit", *BUILDING) if getattr(settings, key) is not None]
        if extra or settings.compounding not in (None, "annual"):
            raise InputError(
                f"{source.name} is EIOPA's workbook, whose rates are annual decimals and already "
                f"extrapolated. Remove `{extra[0] if extra else 'compounding'}`."
            )
        table = read_eiopa(source, currency, bool(settings.with_va))
        return replace(table, how=table.how | {"compounding": "annual"})
    table = _of_one_date(source, _CURVE)
    if settings.compounding is None:
        raise InputError(
            f"{source.name} does not say how its rates compound. "
            "Set `compounding` on the curve to annual, semiannual, quarterly or continuous."
        )
    if settings.with_va:
        raise InputError(f"{source.name} is not EIOPA's workbook. Remove `with_va`.")
    return replace(table, how=table.how | {"compounding": settings.compounding})


def read_swaptions(source: Source) -> Table:
    return _of_one_date(source, _SWAPTIONS)


def _of_one_date(source: Source, columns: tuple[Column, ...]) -> Table:
    """A column of dates, if there is one, moves into `how`."""
    table = read_table(source, (*columns, Column("date", "date", ("valuation_date",), True)))
    if "date" not in table.frame:
        return table
    first, *others = table.frame["date"].unique()
    if others:
        raise InputError(f"{source.name} holds data of both {first} and {others[0]}. Keep one.")
    return Table(table.name, table.frame.drop(columns="date"), table.how | {"date": str(first)})


def read_history(source: Source) -> Table:
    """A `date` column, then a column of rates for each term, named by the term in years."""
    table = read_table(source, [Column("date", "date")], _term_column)
    if len(table.frame.columns) == 1:
        raise InputError(f"{source.name} has no column named by a term, such as 1Y or 10Y.")
    terms = sorted(table.frame.columns.drop("date"), key=float)
    return replace(table, frame=table.frame[["date", *terms]])


def _term_column(header: Any) -> Column | None:
    try:
        term = parse_term(header, decimal_mark([header]))
    except CellError:
        return None
    return Column(repr(term), "rate") if term > 0 else None
