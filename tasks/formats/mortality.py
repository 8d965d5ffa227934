"""Mortality tables: the Society of Actuaries' XTbML, or any table with age and q."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ownfunds.core.errors import InputError, listing
from ownfunds.tasks.formats.numbers import CellError, parse_number, parse_whole
from ownfunds.tasks.formats.sheets import Source, label
from ownfunds.tasks.formats.tables import Column, Table, read_table
from ownfunds.tasks.formats.text import decode

ULTIMATE = -1  # in place of a duration
_COLUMNS = (
    Column("age", "whole", ("x",)),
    Column("q", "rate", ("qx", "rate", "mortality")),
    Column("duration", "whole", optional=True, blank=ULTIMATE),
)
# AM92 is labelled by age at entry, but keeps its publisher's rows: q[x] beside q[x-1]+1.
_BY_ATTAINED_AGE = ("2360",)
_NOT_MORTALITY = re.compile("adb|scale|termination|incidence|recovery|claim|remarriage|selection f")


def read_mortality(source: Source, ultimate: bool, select_by: str | None = None) -> Table:
    """Columns `age` (attained), `q`, and `duration`: the completed years of a select rate."""
    xml = re.match(rb"[\xef\xbb\xbf\xfe\xff\0\s]*<", source.data)
    table = _xtbml(source, select_by) if xml else read_table(source, _COLUMNS)
    frame = table.frame.assign(duration=table.frame.get("duration", ULTIMATE))
    if not (frame["duration"] == ULTIMATE).any():
        raise InputError(f"{source.name} has no ultimate rates. Add them, with an empty duration.")
    return replace(table, frame=frame[frame["duration"] == ULTIMATE] if ultimate else frame)


def _xtbml(source: Source, select_by: str | None) -> Table:
    root = _parse(source)
    content = root.findtext(".//{*}ContentType", "").strip()
    if _NOT_MORTALITY.search(content.lower()):
        raise InputError(f"{source.name} holds '{content}' rates. Give a mortality table.")
    for table in root.findall("{*}Table"):
        if (scaling := table.findtext(".//{*}ScalingFactor", "0").strip()) not in ("0", "0.0", ""):
            raise InputError(
                f"{source.name} has the scaling factor {scaling}. Give plain rates as CSV."
            )
    known = root.findtext(".//{*}TableIdentity", "").strip() in _BY_ATTAINED_AGE
    select_by = select_by or ("attained-age" if known else "entry-age")
    frame = _rates(source, _cells(source, root), select_by == "entry-age")
    name = root.findtext(".//{*}TableName", "").strip()
    return Table(
        source.name,
        frame,
        {"format": "xtbml", "table": name, "rows": len(frame), "select_by": select_by},
    )


def _parse(source: Source) -> Element:
    text = decode(source.data, source.name, source.reading.encoding)[0].lstrip()
    try:
        return fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{source.name} has a DOCTYPE, which XTbML does not. Remove it.") from None
    except ParseError as error:
        raise InputError(f"{source.name} is not valid XML ({error}). Download it again.") from None


def _cells(source: Source, root: Element) -> Iterator[tuple[str, str, Element]]:
    """Each rate's age, or its age at entry and its duration as the table counts it."""
    tables = root.findall("{*}Table")
    # An ultimate table may declare a duration axis that has one value, so the values decide.
    select = [table for table in tables if table.find(".//{*}Axis/{*}Axis") is not None]
    axes = [
        [
            label(axis.findtext("{*}AxisName") or axis.findtext("{*}ScaleType"))
            for axis in t.findall(".//{*}AxisDef")
        ]
        for t in tables
    ]
    known = all(
        names[:1] == ["age"] and (t not in select or names[1:] == ["duration"])
        for t, names in zip(tables, axes, strict=True)
    )
    if len(tables) - len(select) != 1 or len(select) > 1 or not known:
        raise InputError(
            f"{source.name} holds {len(tables)} XTbML tables. One by age alone is needed, and at "
            "most one by age and duration. "
            "Give the rates as CSV, with the columns age and q."
        )
    for table in tables:
        if table in select:
            rows = table.findall("{*}Values/{*}Axis")
            cells = [
                (row.get("t", ""), y.get("t", ""), y)
                for row in rows
                for y in row.findall(".//{*}Y")
            ]
            # Young ages leave their first durations empty.
            yield from (cell for cell in cells if (cell[2].text or "").strip())
        else:
            yield from ((y.get("t", ""), "", y) for y in table.findall(".//{*}Y"))


def _rates(
    source: Source, cells: Iterable[tuple[str, str, Element]], by_entry: bool
) -> pd.DataFrame:
    rows = []
    faults = []
    for age, duration, value in cells:
        text = (value.text or "").strip()
        try:
            years = parse_whole(duration.strip(), ".") if duration else ULTIMATE
            rows.append(
                (
                    parse_whole(age.strip(), "."),
                    parse_number(text, ".", source.reading.unit or "decimal"),
                    years,
                )
            )
        except CellError as error:
            faults.append(f"{source.name}, age '{age}', rate '{text}': One of them {error}.")
    if faults or not rows:
        raise InputError(listing(faults) or f"{source.name} holds no rates. Download it again.")
    frame = pd.DataFrame(
        rows, columns=["age", "q", "duration"], index=[f"age {row[0]}" for row in rows]
    )
    # Most tables count durations from 1, and some from 0.
    select = (frame["duration"] != ULTIMATE).to_numpy()
    completed = (frame["duration"].to_numpy() - (0 not in frame["duration"].to_numpy())) * select
    return frame.assign(
        age=frame["age"].to_numpy() + completed * by_entry,
        duration=np.where(select, completed, ULTIMATE),
    )
