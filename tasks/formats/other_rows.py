"""Rows that are no data: units, repeated headers and footnotes. And rows that are cut."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.body import Body
from ownfunds.tasks.formats.columns import NUMERIC, Column
from ownfunds.tasks.formats.numbers import CURRENCY, is_error, is_number
from ownfunds.tasks.formats.sheets import HEADER_WITHIN

_UNIT = re.compile(rf"[(\[]\D*[)\]]|(?:in )?(?:{CURRENCY}|%|‰|percent|bps?|years?|units?)|-", re.I)
_SCALE = re.compile(
    r"\b000s?\b|thousand|million|billion|mille|\b(?:tsd|mio|mn|bn|[kmt]|[kmt]eur)\b", re.I
)
_COMPARED = 3  # rows above the last one
_NOTE = re.compile(r"[*#†©(]|(?:sources?|notes?|nb|quelle|hinweis|remarks?|end|eof)\b", re.I)


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text) or _SCALE.search(text))


def leave_out_ruled_line(body: Body) -> None:
    """As a database prints one under the header."""
    line = body.cells.index[0]
    if all(re.fullmatch(r"[-=]{2,}|", str(cell)) for cell in body.row(line)):
        body.leave_out([line], "a ruled line")


def units_row(body: Body, chosen: Mapping[int, Column]) -> dict[int, str]:
    """Takes a second header of units out of the body, and returns the units by place."""
    line = body.cells.index[0]
    cells = body.row(line)
    units = {p: str(cells[p]) for p in chosen if cells[p] not in ("", body.header[p])}
    below = body.cells.iloc[1:HEADER_WITHIN]
    over_numbers = {p: unit for p, unit in units.items() if any(map(is_number, below[p]))}
    are_units = over_numbers and all(map(is_unit, over_numbers.values()))
    if not are_units or any(is_number(cells[p]) for p in chosen):
        return {}
    if all(cells[p] == "-" and c.kind == "rate" and not c.is_quote for p, c in chosen.items()):
        raise InputError(
            f"{body.file}, row {line}: These dashes may be zeros, or say that there is no unit. "
            "Write 0, or remove the row."
        )
    for place, unit in over_numbers.items():
        if _SCALE.search(unit) or ("month" in unit.lower() and "month" not in chosen[place].name):
            raise InputError(
                f"{body.file}, row {line}, {body.header[place]}: The unit '{unit}' is not applied. "
                "Give plain amounts and years."
            )
    body.leave_out([line], "units")
    return over_numbers


def leave_out_repeated_headers(body: Body, chosen: Mapping[int, Column]) -> None:
    """As at the top of each page of a print-out."""
    named = [place for place in chosen if body.header[place] != ""]
    if len(named) > 1:
        rows = body.cells[body.cells[named[-1]] == body.header[named[-1]]]
        same = [
            line for line in rows.index if all(rows.at[line, p] == body.header[p] for p in named)
        ]
        body.leave_out(same, "a repeated header")


def leave_out_footnotes(body: Body, chosen: Mapping[int, Column]) -> None:
    """Lines of words at the end, from the first that is a sentence, a note or after a gap."""
    worded = []
    for line in body.cells.index[:0:-1][:HEADER_WITHIN]:
        cells = body.row(line)
        if any(is_number(cells[p]) or is_error(cells[p]) for p in chosen):
            break
        worded.append(line)
    above = body.cells.iloc[: len(body.cells) - len(worded)].iloc[-HEADER_WITHIN:]
    has_numbers = any(is_number(cell) for place in chosen for cell in above[place])
    for line in reversed(worded):
        first, *more = [str(cell) for cell in body.row(line) if cell != ""]
        is_sentence = has_numbers and not more and len(first.split()) > 2
        is_set_off = _NOTE.match(first) or body.follows_gap(line) or is_sentence
        if is_set_off and (has_numbers or (not more and len(chosen) > 1)):
            body.leave_out(sorted(n for n in worded if n >= line), "footnotes", labelled=True)
            return
    if has_numbers and worded and all(column.kind == "any" for column in chosen.values()):
        body.warnings.append(
            f"{body.file}, row {worded[0]}: This row has no number, and is read as data. If it is "
            "a note, remove it."
        )


def misshapen(body: Body, chosen: Mapping[int, Column]) -> Iterator[tuple[int, str]]:
    """Rows of a text file that have too many cells, or that were cut off."""
    if not body.is_text:
        return
    width = max(place for place, cell in enumerate(body.header) if cell != "") + 1
    beyond = body.cells.loc[body.lengths > len(body.header)].iloc[:, width:]
    ends_in_number = width - 1 in chosen and chosen[width - 1].kind in NUMERIC
    for line, cells in beyond[(beyond != "").any(axis=1)].iterrows():
        if not ends_in_number or any(map(is_number, cells)):  # or else it is a remark
            yield line, ": There are more cells than headers. Quote cells that hold the separator."
    short = body.lengths.index[body.lengths <= max(chosen)]
    last = body.cells.index[-1]
    keeps_blanks = ((body.lengths >= width) & (body.cells[width - 1] == "")).any()
    if last in short and (keeps_blanks or _last_cell(body, last) == ""):
        yield last, ": This row has fewer cells than the header, as if cut off. Complete it."
    elif len(short) and (keeps_blanks or len(short) == 1):
        body.warnings.append(
            f"{body.file}, row {short[0]}: This row has fewer cells than the header, and the rest "
            "count as empty. Check that it is whole."
        )


def _last_cell(body: Body, line: int) -> Any:
    return body.cells.at[line, body.lengths[line] - 1]


def warn_of_cut_number(body: Body, chosen: Mapping[int, Column], unended_line: int) -> None:
    """A file that stops without a line break may have lost the last digits of its last cell."""
    if body.cells.index[-1] != unended_line or len(body.cells) <= _COMPARED:
        return
    place = body.lengths[unended_line] - 1
    *above, last = map(str, body.cells[place].iloc[-_COMPARED - 1 :])
    closes_table = last == "1" and above[-1].startswith("0")  # of death probabilities
    is_amount = place in chosen and chosen[place].kind in NUMERIC
    if is_amount and 0 < len(last) < min(map(len, above)) and not closes_table:
        body.warnings.append(
            f"{body.file}, row {unended_line}, {body.header[place]}: '{last}' is shorter than the "
            "cells above, as if the file was cut off. If it is whole, end it with a line break."
        )
