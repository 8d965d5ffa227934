"""EIOPA's monthly workbook of risk-free term structures, as published."""

import re
from datetime import date
from typing import Any

import pandas as pd

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.dates import parse_date
from ownfunds.tasks.formats.numbers import CellError, parse_number
from ownfunds.tasks.formats.sheets import Sheet, Source, Workbook, label
from ownfunds.tasks.formats.tables import Table

_SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
# The date comes from each curve's id, or else from the menu. The titles' dates are stale.
_ID = re.compile(r"([A-Z]{2,3})_(?:(\d\d?)_(\d\d?)_(\d{4})_|[A-Z]+_LLP_).*", re.IGNORECASE)
_MENU = "Main_Menu"
_PARAMETERS = {"llp": "last_liquid_point", "ufr": "ufr_percent", "alpha": "alpha", "va": "va_bp"}
# A currency's code starts with its country's, but for these.
_REGIONS = {"EUR": ("EU",), "GBP": ("GB", "UK")}
# Until October 2015 an id starts with the currency, which other countries may share.
_HOMES = {"EUR": "euro", "CHF": "switzerland"}
_CURRENCIES = (
    "AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EUR GBP HKD HRK HUF INR ISK JPY KRW MXN MYR NOK NZD "
    "PLN RON RUB SEK SGD THB TRY TWD USD ZAR"
)


def is_eiopa(source: Source) -> bool:
    return source.is_workbook and any(map(Workbook(source).find, _SHEETS.values()))


def read_eiopa(source: Source, currency: str, with_va: bool) -> Table:
    """Columns `term` and `rate`, annually compounded. `how` holds the date and the parameters."""
    workbook = Workbook(source)
    if (name := workbook.find(_SHEETS[with_va])) is None:
        raise InputError(f"{source.name} lacks the sheet {_SHEETS[with_va]}. Use EIOPA's file.")
    sheet = workbook.sheet(name)
    id_row, first, column, curve_id = _find_curve(source, sheet, currency)
    day = _date(source, workbook, curve_id).isoformat()
    how = sheet.how | {"format": "eiopa", "curve": curve_id[0], "date": day, "notes": []}
    points = {}
    for row, cells in sheet.rows[id_row:]:
        key = cells[first - 1]
        cell = cells[column]
        if label(key) in _PARAMETERS:
            how[_PARAMETERS[label(key)]] = cell if isinstance(cell, float | int) else None
        elif re.fullmatch(r"\d+(\.0)?", str(key)):
            try:
                points[row] = (float(key), parse_number(cell, "."))
            except CellError as error:
                place = f"{source.name}, sheet {name}, row {row}, {currency}"
                raise InputError(f"{place}: '{cell}' {error}. Download the file again.") from None
    if not points:
        raise InputError(f"{source.name}, sheet {name} has no maturities. Download it again.")
    frame = pd.DataFrame.from_dict(points, orient="index", columns=["term", "rate"])
    return Table(source.name, frame, how | {"rows": len(frame)})


def published_parameters(table: Table) -> dict[str, Any] | None:
    """The date, and how the curve was extrapolated and adjusted. None for any other table."""
    if table.how.get("format") != "eiopa":
        return None
    return {key: table.how.get(key) for key in ("date", *_PARAMETERS.values())}


def _regions(currency: str) -> tuple[str, ...]:
    if len(currency) == 2:  # a country's own id
        return (currency,)
    countries = _REGIONS.get(currency, (currency[:2],))
    return (currency, *countries) if currency in _CURRENCIES.split() else ()


def _find_curve(source: Source, sheet: Sheet, currency: str) -> tuple[int, int, int, re.Match[str]]:
    """The row of ids, the first curve's column, and the currency's column and id."""
    for row, cells in sheet.rows[:20]:
        ids = {
            place: match for place, cell in enumerate(cells) if (match := _ID.fullmatch(str(cell)))
        }
        if not ids:
            continue
        regions = {place: match[1].upper() for place, match in ids.items()}
        countries = dict(enumerate(map(label, dict(sheet.rows[:row]).get(row - 1, ()))))
        if places := [place for place in ids if regions[place] in _regions(currency)]:
            homes = (p for p in places if countries.get(p, "") == _HOMES.get(currency))
            column = next(homes, places[0])
            return row, min(ids), column, ids[column]
        available = [c for c in _CURRENCIES.split() if set(regions.values()) & set(_regions(c))]
        raise InputError(f"{source.name} has no {currency} curve. It has: {', '.join(available)}.")
    raise InputError(
        f"{source.name}, sheet {sheet.how['sheet']} has no curve ids. Use EIOPA's file."
    )


def _date(source: Source, workbook: Workbook, curve_id: re.Match[str]) -> date:
    try:
        if curve_id[4]:
            return date(int(curve_id[4]), int(curve_id[3]), int(curve_id[2]))
        menu = workbook.find(_MENU)
        return parse_date(workbook.sheet(menu).rows[0][1][0] if menu else "", "day-first")
    except (ValueError, IndexError):
        raise InputError(
            f"{source.name}: Neither the curve id {curve_id[0]} nor {_MENU}!A1 holds a date. "
            "Use EIOPA's file."
        ) from None
