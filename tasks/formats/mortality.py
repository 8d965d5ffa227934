"""Mortality tables: the Society of Actuaries' XTbML, or any table with age and q."""

import re
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.numbers import CellError, parse_number, parse_whole
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table
from ownfunds.tasks.formats.text import decode

_COLUMNS = (Column("age", "whole", ("x",)), Column("q", "rate", ("qx", "rate", "mortality")))
_NOT_MORTALITY = re.compile("scale|termination|incidence|recovery|claim|remarriage|selection f")


def read_mortality(source: Source, ultimate: bool) -> Table:
    """Columns `age` and `q`."""
    if not re.match(rb"[\xef\xbb\xbf\xfe\xff\0\s]*<", source.data):
        return read_table(source, _COLUMNS)
    root = _parse(source)
    content = root.findtext(".//{*}ContentType", "").strip()
    if _NOT_MORTALITY.search(content.lower()):
        raise InputError(f"{source.name} holds '{content}' rates. Give a mortality table.")
    table = _table_by_age(source, root, ultimate)
    if (scaling := table.findtext(".//{*}ScalingFactor", "0").strip()) not in ("0", "0.0", ""):
        raise InputError(
            f"{source.name} has the scaling factor {scaling}. Give plain rates as CSV."
        )
    frame = _rates(source, table)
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


def _table_by_age(source: Source, root: Element, ultimate: bool) -> Element:
    tables = root.findall("{*}Table")
    # An ultimate table may declare a duration axis that has one value, so the values decide.
    by_age = [
        table
        for table in tables
        if label(table.findtext(".//{*}AxisDef/{*}ScaleType")) == "age"
        and table.find(".//{*}Axis/{*}Axis") is None
    ]
    if len(by_age) != 1:
        raise InputError(
            f"{source.name} holds {len(by_age)} XTbML tables by age alone, and one is needed. "
            "Give the rates as CSV, with the columns age and q."
        )
    if len(tables) > 1 and not ultimate:
        raise InputError(
            f"{source.name} is a select table, and select rates are not supported. "
            "Set `ultimate: true` on it to use its ultimate rates at all durations."
        )
    return by_age[0]


def _rates(source: Source, table: Element) -> pd.DataFrame:
    rows, faults = [], []
    for value in table.findall(".//{*}Y"):
        age, text = value.get("t", "").strip(), (value.text or "").strip()
        try:
            rows.append(
                (parse_whole(age, "."), parse_number(text, ".", source.reading.unit or "decimal"))
            )
        except CellError as error:
            faults.append(f"{source.name}, age '{age}', rate '{text}': One of them {error}.")
    if faults or not rows:
        raise InputError(listing(faults) or f"{source.name} holds no rates. Download it again.")
    return pd.DataFrame(rows, columns=["age", "q"], index=[f"age {age}" for age, _ in rows])
