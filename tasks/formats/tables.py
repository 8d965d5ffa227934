"""The one reader of users' tables. It types each cell, and says what it left out or why not."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from ownfunds.core.errors import InputError, listing, suggest
from ownfunds.tasks.formats import numbers, other_rows
from ownfunds.tasks.formats.adapting import table_sheets
from ownfunds.tasks.formats.body import Body, without
from ownfunds.tasks.formats.cell_values import Parsed, parsed, parser, settled
from ownfunds.tasks.formats.columns import (
    HEADER_CURRENCY,
    NUMERIC,
    Column,
    Extra,
    assigned,
    bare,
)
from ownfunds.tasks.formats.conventions import Conventions, conventions_of, unit_of
from ownfunds.tasks.formats.locating import locate
from ownfunds.tasks.formats.qualifiers import unread_currencies, warn_of_qualifiers
from ownfunds.tasks.formats.sheets import Sheet, Source
from ownfunds.tasks.formats.summary_rows import leave_out_summaries, summary_labels
from ownfunds.tasks.formats.suspect_rows import check_unlabelled_summaries
from ownfunds.tasks.formats.unread import note_other_sheets, unread_columns, warn_of_scales

__all__ = ["Column", "Table", "read_any", "read_table"]


@dataclass(frozen=True)
class Table:
    name: str
    frame: pd.DataFrame  # indexed by the file's row numbers
    how: dict[str, Any]  # for the manifest

    @property
    def warnings(self) -> list[str]:
        """Of what was left out or assumed, and could change a figure."""
        return list(self.how.get("warnings", ()))

    @property
    def notes(self) -> list[str]:
        """For a command's answer, where there is no report to say how the file was read."""
        notes = list(self.how.get("notes", ()))
        if ignored := ", ".join(self.how.get("ignored_columns", ())):
            notes.append(f"These columns were not used: {ignored}.")
        return [f"{self.name}: {note}" for note in notes]

    def noting(self, sentence: str, under: str = "notes") -> Self:
        return replace(self, how=self.how | {under: [*self.how.get(under, ()), sentence]})

    def warning(self, sentence: str) -> Self:
        return self.noting(sentence, "warnings")


def read_table(
    source: Source,
    columns: Sequence[Column],
    extra: Extra = lambda _: None,
    reshape: Callable[[Sheet], Sheet] = lambda sheet: sheet,
) -> Table:
    constants = _constants(source, columns)
    fixed = {column.instead_of or column.name for column in constants}
    sought = [replace(c, optional=True) if c.name in fixed else c for c in columns]
    location = locate(source.name, map(reshape, table_sheets(source)), sought)
    sheet = location.sheet
    if sheet.fault:
        raise InputError(f"{source.name}, {sheet.fault}")
    how = sheet.how | {"header_row": sheet.rows[location.start][0]}
    body = Body.below(source.name, sheet, location.start)
    wanted = [column for column in columns if column.instead_of not in fixed]
    chosen = assigned(source.name, body.header, wanted, extra)
    _require_rows(body)
    other_rows.leave_out_ruled_line(body)
    _require_rows(body)
    below = other_rows.units_row(body, chosen)
    other_rows.leave_out_repeated_headers(body, chosen)
    other_rows.leave_out_footnotes(body, chosen)
    _require_rows(body)

    labelled = summary_labels(body)
    chosen = {p: settled(c, without(body.cells[p], labelled)) for p, c in chosen.items()}
    reading = source.reading
    units = {p: unit_of(reading, c, body.header[p], below.get(p, "")) for p, c in chosen.items()}
    conventions = conventions_of(reading, how, body, chosen, units)
    conventions = replace(conventions, valuation_date=source.valuation_date)
    typed = {
        place: parsed(column, body.cells[place], replace(conventions, unit=units[place]))
        for place, column in chosen.items()
    }
    amounts = {p: typed[p].values for p, column in chosen.items() if column.kind in NUMERIC}
    values = pd.DataFrame(amounts, body.cells.index, dtype=float, copy=False)
    leave_out_summaries(body, chosen, labelled, values)
    values = without(values, values.index.difference(body.cells.index))
    check_unlabelled_summaries(body, chosen, values)
    _refuse_faults(body, chosen, typed)
    other_rows.warn_of_cut_number(body, chosen, sheet.unended_line)
    body.notes += _reading_notes(body, chosen, typed, units)
    frame = _frame(source, body, columns, chosen, typed, constants)

    absent = [c for c in columns if c.optional and c.name not in frame and not c.instead_of]
    how["ignored_columns"] = unread_columns(body, chosen, absent)
    note_other_sheets(body, location.other_sheets)
    warn_of_scales(body, sheet, how["header_row"], [body.header[place] for place in chosen])
    warn_of_qualifiers(body, chosen, source.valuation_date)
    how |= {"decimal": conventions.mark, "date_order": conventions.date_order, "rows": len(frame)}
    how["currencies"] = _currencies(body, chosen, typed, below)
    if how.get("values_only"):
        body.warnings.append(
            f"{source.name}: In this kind of workbook, percent formats and error cells cannot be "
            "seen. Save it as .xlsx."
        )
    return Table(source.name, frame, how | {"notes": body.notes, "warnings": body.warnings})


def _require_rows(body: Body) -> None:
    if body.cells.empty:
        raise InputError(f"{body.file} has a header but no rows. Add the data.")


def _column_named(source: Source, columns: Sequence[Column], setting: str, name: str) -> Column:
    if (column := next((c for c in columns if c.is_among([name])), None)) is None:
        raise InputError(
            f"{source.name}, {setting}: No column '{name}' is read. "
            f"{suggest(name, [c.name for c in columns])}"
        )
    return column


def _constants(source: Source, columns: Sequence[Column]) -> dict[Column, Any]:
    constants = {}
    for name, value in source.reading.constants.items():
        column = _column_named(source, columns, "constants", name)
        try:
            constants[column] = parser(column, Conventions(".", None))(value)
        except numbers.CellError as error:
            raise InputError(f"{source.name}, constants.{name}: '{value}' {error}.") from None
    return constants


def _reading_notes(
    body: Body, chosen: Mapping[int, Column], typed: Mapping[int, Parsed], units: Mapping[int, str]
) -> Iterator[str]:
    for unit in sorted(set(units.values()) - {"decimal"}):
        headers = ", ".join(f"'{body.header[place]}'" for place in chosen if units[place] == unit)
        yield f"Plain numbers under {headers} were read as {unit}."
    for place, column in chosen.items():
        header = body.header[place]
        if typed[place].has_dashes:
            yield f"A dash under '{header}' was read as {'no value' if column.is_quote else 0}."
        for word in sorted(typed[place].null_words):
            yield f"'{word}' under '{header}' was read as an empty cell."
        if column.blank == 0 and (empty := (body.cells[place] == "").sum()):
            yield f"Empty cells under '{header}' were read as 0: {empty:,} of them."


def _refuse_faults(body: Body, chosen: Mapping[int, Column], typed: Mapping[int, Parsed]) -> None:
    faults = list(other_rows.misshapen(body, chosen))
    for place, result in typed.items():
        kept = (row for row in result.faults if row in body.cells.index)
        faults += [(row, f", {body.header[place]}: {result.faults[row]}.") for row in kept]
    if faults:
        raise InputError(listing([f"{body.file}, row {row}{why}" for row, why in sorted(faults)]))


def _frame(
    source: Source,
    body: Body,
    columns: Sequence[Column],
    chosen: Mapping[int, Column],
    typed: Mapping[int, Parsed],
    constants: Mapping[Column, Any],
) -> pd.DataFrame:
    values = {column.name: typed[place].values for place, column in chosen.items()}
    frame = pd.DataFrame(values, copy=False)
    if len(frame) > len(body.cells):
        frame = without(frame, frame.index.difference(body.cells.index))
    frame = frame.astype({c.name: "int64" for c in chosen.values() if c.kind == "whole"})
    for column, value in constants.items():
        if column.name in frame:
            raise InputError(f"{body.file} has a column {column.name}. Remove it from `constants`.")
        frame[column.name] = value
    for name, codes in (source.reading.codes or {}).items():
        texts = [c for c in chosen.values() if c.kind == "text"]
        column = _column_named(source, texts, "codes", name)
        frame[column.name] = frame[column.name].replace({str(k): v for k, v in codes.items()})
    return frame[list(dict.fromkeys([*(c.name for c in columns if c.name in frame), *frame]))]


def _currencies(
    body: Body, chosen: Mapping[int, Column], typed: Mapping[int, Parsed], units: Mapping[int, str]
) -> list[str]:
    """Those that headers and cells name. Nothing is converted."""
    named = unread_currencies(body, chosen)
    for place in (place for place, column in chosen.items() if column.kind in NUMERIC):
        if len(signs := sorted(typed[place].currencies)) > 1:
            body.warnings.append(
                f"{body.file}, {body.header[place]}: The amounts are marked {' and '.join(signs)}, "
                "and are not converted. Check that each is in the currency that is expected."
            )
        heads = (str(body.header[place]), f" {units.get(place, '')}")
        named |= {*signs, *(m[1].upper() for m in map(HEADER_CURRENCY.search, heads) if m)}
    return sorted(named)


def read_any(source: Source, code: str = "") -> Table:
    """Every column: as numbers if most of its filled cells are, and none looks like a code.

    `code` is the model that will use the table. Where it asks for `spot`, `spot (EUR)` is that.
    """

    def column(header: Any) -> Column:
        name = bare(str(header))
        is_asked_for = re.search(rf"""["'.]{re.escape(name)}\b""", code)
        return Column(name if is_asked_for and str(header) not in code else str(header), "any")

    return read_table(source, [], column)
