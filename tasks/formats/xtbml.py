"""The Society of Actuaries' XTbML files of mortality and of its improvement."""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ownfunds.core.errors import InputError, listing
from ownfunds.core.liabilities.mortality import ULTIMATE
from ownfunds.tasks.formats.html_tables import is_html
from ownfunds.tasks.formats.numbers import CellError, parse_number, parse_whole
from ownfunds.tasks.formats.select_rates import (
    BY_ATTAINED_AGE,
    BY_ENTRY_AGE,
    by_attained_age,
    layout_in_doubt,
    proves_entry_ages,
)
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.tables import Table
from ownfunds.tasks.formats.text import decode

# The 92 series is labelled by age at entry, but keeps its publisher's rows: q[x] beside q[x-1]+1.
_SERIES_92 = ("2360", "2361", "2362", "2363")
_NOT_MORTALITY = re.compile("adb|scale|termination|incidence|recovery|claim|remarriage|selection f")
BY_AGE_ALONE = (
    "A scale by age and calendar year is not supported. Give one rate for each age, with the "
    "columns age and rate."
)


def is_xml(source: Source) -> bool:
    return bool(re.match(rb"[\xef\xbb\xbf\xfe\xff\0\s]*<", source.data)) and not is_html(
        source.data
    )


def read_xtbml(source: Source, ultimate: bool, select_by: str | None, number: int | None) -> Table:
    """`number` picks one of the file's tables, from 1."""
    root = _parse(source)
    content = root.findtext(".//{*}ContentType", "").strip()
    if _NOT_MORTALITY.search(content.lower()):
        raise InputError(f"{source.name} holds '{content}' rates. Give a mortality table.")
    tables = _chosen(source, root, number)
    frame = _rates(source, tables)
    table = _table(source, root, frame)
    if number:
        table = table.noting(f"Only table {number} was read.")
    if len(tables) == 2 and not any(map(_is_select, tables)):
        table = table.noting("Table 1 was read as the first policy year's, and 2 as ultimate.")
    if ultimate or frame["duration"].max() < 1:  # then both layouts give the same
        return table
    if select_by is None and proves_entry_ages(frame):
        select_by = BY_ENTRY_AGE
    elif select_by is None:
        if root.findtext(".//{*}TableIdentity", "").strip() not in _SERIES_92:
            raise layout_in_doubt(source.name)
        select_by = BY_ATTAINED_AGE
    return by_attained_age(table, select_by)


def read_xtbml_scale(source: Source) -> Table:
    """Columns `age` and `rate`, from a projection scale by age alone."""
    root = _parse(source)
    content = root.findtext(".//{*}ContentType", "").strip()
    if not re.search("scale|improvement", content.lower()):
        raise InputError(f"{source.name} holds '{content}' rates. Give a projection scale.")
    tables = root.findall("{*}Table")
    if len(tables) != 1 or _is_select(tables[0]) or _axes(tables[0]) != ["age"]:
        raise InputError(f"{source.name} is not one table by age alone. {BY_AGE_ALONE}")
    _require_plain_rates(source, tables[0])
    return _table(
        source, root, _rates(source, tables).rename(columns={"q": "rate"})[["age", "rate"]]
    )


def _table(source: Source, root: Element, frame: pd.DataFrame) -> Table:
    name = root.findtext(".//{*}TableName", "").strip()
    return Table(source.name, frame, {"format": "xtbml", "table": name, "rows": len(frame)})


def _parse(source: Source) -> Element:
    text = decode(source.data, source.name, source.reading.encoding)[0].lstrip()
    try:
        return fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{source.name} has a DOCTYPE, which XTbML does not. Remove it.") from None
    except ParseError as error:
        raise InputError(f"{source.name} is not valid XML ({error}). Download it again.") from None


def _chosen(source: Source, root: Element, number: int | None) -> list[Element]:
    """The ultimate table, after any select one."""
    every = root.findall("{*}Table")
    tables = sorted(every[number - 1 : number] if number else every, key=_is_select, reverse=True)
    kinds = list(map(_is_select, tables))
    titles = " ".join(e.text or "" for e in root.iter() if e.tag.endswith(("Name", "Description")))
    is_one_year_select = kinds == [False, False] and _is_one_year_select(titles, *tables)
    if not (kinds in ([False], [True, False]) or is_one_year_select):
        listed = "".join(
            f" {n}: '{table.findtext('.//{*}TableDescription', '').strip()[:100]}'."
            for n, table in enumerate(every[:10], start=1)
        )
        raise InputError(
            f"{source.name} holds {len(every)} XTbML tables.{listed} Set `table` to the number of "
            "one by age alone, or give the rates as CSV, with the columns age and q."
        )
    for table in tables:
        axes = _axes(table)
        if axes[:1] != ["age"] or (_is_select(table) and axes[1:] != ["duration"]):
            raise InputError(
                f"{source.name} has a table by {' and '.join(axes) or 'nothing'}, and not by age "
                "and duration. Give the rates as CSV, with the columns age and q."
            )
        _require_plain_rates(source, table)
    return tables


def _axes(table: Element) -> list[str]:
    return [
        label(axis.findtext("{*}AxisName") or axis.findtext("{*}ScaleType"))
        for axis in table.findall(".//{*}AxisDef")
    ]


def _require_plain_rates(source: Source, table: Element) -> None:
    if (scaling := table.findtext(".//{*}ScalingFactor", "0").strip()) not in ("0", "0.0", ""):
        raise InputError(
            f"{source.name} has the scaling factor {scaling}. Give plain rates as CSV."
        )


def _is_select(table: Element) -> bool:
    """An ultimate table may declare a duration axis that has one value, so the values decide."""
    return table.find(".//{*}Axis/{*}Axis") is not None


def _is_one_year_select(titles: str, first: Element, second: Element) -> bool:
    """The file must say so, and the second table must start a year after the first."""
    starts = [[y.get("t", "") for y in table.findall(".//{*}Y")[:1]] for table in (first, second)]
    ages = [int(age) for start in starts for age in start if re.fullmatch("[0-9]{1,3}", age)]
    return "select" in titles.lower() and len(ages) == 2 and ages[1] - ages[0] == 1


def _cells(tables: Sequence[Element]) -> Iterator[tuple[str, str, str]]:
    """Each rate's age, its duration as the table counts it, and its text."""
    for table in tables:
        if _is_select(table):
            for row in table.findall("{*}Values/{*}Axis"):
                # Young ages leave their first durations empty.
                filled = (y for y in row.findall(".//{*}Y") if (y.text or "").strip())
                yield from ((row.get("t", ""), y.get("t", ""), y.text or "") for y in filled)
        else:
            duration = "" if table is tables[-1] else "0"
            yield from ((y.get("t", ""), duration, y.text or "") for y in table.findall(".//{*}Y"))


def _rates(source: Source, tables: Sequence[Element]) -> pd.DataFrame:
    """With the ages of the file's rows, and durations from 0."""
    rows = []
    faults = []
    for age, duration, text in _cells(tables):
        try:
            years = parse_whole(duration.strip(), ".") if duration else ULTIMATE
            rate = parse_number(text.strip(), ".", source.reading.unit or "decimal")
            rows.append((parse_whole(age.strip(), "."), rate, years))
        except CellError as error:
            faults.append(
                f"{source.name}, age '{age}', rate '{text.strip()}': One of them {error}."
            )
    if faults or not rows:
        raise InputError(listing(faults) or f"{source.name} holds no rates. Download it again.")
    frame = pd.DataFrame(rows, [f"age {row[0]}" for row in rows], ["age", "q", "duration"])
    # Most tables count durations from 1, and some from 0.
    if 0 not in frame["duration"].to_numpy():
        frame["duration"] -= frame["duration"].to_numpy() != ULTIMATE
    return frame
