"""The columns that a reader wants, and which of a file's headers stand for them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from typing import Any, Literal

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.numbers import CURRENCY
from ownfunds.tasks.formats.sheets import label

Kind = Literal["text", "number", "rate", "whole", "term", "date", "birth", "month", "cell", "any"]
NUMERIC = ("number", "rate", "whole", "term")
DATES = ("date", "birth", "month")  # a `birth` lies in the past, and a `month` may lack its day
_NULL_WORDS = ("NULL", "\\N", "NA", "ND", ".")  # as databases, R, the Fed and SAS write it
HEADER_UNIT = re.compile(r"[\s_]*[(\[]?(?:in )?(%|‰|(?<![a-z])(?:percent|bps?))[)\]]?$", re.I)
HEADER_CURRENCY = re.compile(rf"(?:[\s_]+|\s*[(\[])(?:in )?({CURRENCY})[)\]]?$", re.I)
_HEADER_YEARS = re.compile(r"\s*[(\[](?:in )?(?:years?|yrs|y)[)\]]$", re.I)


@dataclass(frozen=True)
class Column:
    """The kind `cell` stays as it is, and `any` is a number or a text as its cells suggest."""

    name: str
    kind: Kind = "number"
    aliases: tuple[str, ...] = ()
    optional: bool = False
    blank: Any = None  # stands for an empty cell, where one is allowed
    _: KW_ONLY
    fallbacks: tuple[str, ...] = ()  # other names, the best first, for when no alias is there
    instead_of: str = ""  # it is read only where that column is missing, and then stands for it
    is_quote: bool = False  # then a dash is no quote, where otherwise it is zero
    harmless: bool = False  # then its absence changes no figure
    cells_like: str = ""  # a pattern by which its cells are known under a strange header
    open_ended: bool = False  # then a whole number may end in a plus, as the last age does
    per_mille: tuple[str, ...] = ()  # those of its names under which rates are per thousand

    @property
    def null_words(self) -> tuple[str, ...]:
        """The texts that stand for an empty cell in this column."""
        may_be_missing = self.blank is not None and (self.optional or self.is_quote)
        return _NULL_WORDS if may_be_missing else ()

    def matches(self, header: Any) -> bool:
        return bool(spellings(header) & {label(name) for name in (self.name, *self.aliases)})

    def is_among(self, headers: Sequence[Any]) -> bool:
        return bool(self.places(headers))

    def places(self, headers: Sequence[Any]) -> list[int]:
        """Only a column of ids, in the first place, may lack a header."""
        named = [(p, header) for p, header in enumerate(headers) if header != "" or not p]
        if places := [p for p, header in named if self.matches(header)]:
            return places
        by_name = ([p for p, h in named if label(n) in spellings(h)] for n in self.fallbacks)
        return next(filter(None, by_name), [])

    def resembles(self, header: Any, cells: Sequence[Any]) -> bool:
        names = [label(name) for name in (self.name, *self.aliases)]
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(header))
        runs = {"".join(words[a:b]).lower() for b in range(len(words) + 1) for a in range(b)}
        if runs & set(names) or get_close_matches(label(header), names, cutoff=0.8):
            return True
        filled = {str(cell) for cell in cells} - {""}
        return len(filled) > 1 and all(re.fullmatch(self.cells_like, cell) for cell in filled)


# Gives the column for a header that no fixed column claims, or None to leave it out.
Extra = Callable[[Any], Column | None]


def spellings(header: Any) -> set[str]:
    """Its label, with and without a unit or a currency at its end."""
    text = str(header)
    ends = (HEADER_UNIT, HEADER_CURRENCY, _HEADER_YEARS)
    return {label(text), *(label(end.sub("", text)) for end in ends)}


def bare(header: str) -> str:
    """Without a unit or a currency in brackets at its end."""
    if not header.endswith((")", "]")):
        return header
    return HEADER_CURRENCY.sub("", HEADER_UNIT.sub("", header)) or header


def is_for_remarks(header: Any) -> bool:
    return bool(re.search(r"(?i)note|remark|comment|description|bemerkung", str(header)))


def missing_from(headers: Sequence[Any], columns: Sequence[Column]) -> list[str]:
    """The required columns for which neither they nor a stand-in is there."""
    present = {column.instead_of or column.name for column in columns if column.is_among(headers)}
    return [c.name for c in columns if not (c.optional or c.instead_of or c.name in present)]


def assigned(
    file: str, headers: Sequence[Any], columns: Sequence[Column], extra: Extra
) -> dict[int, Column]:
    """The columns by their places in the file."""
    exact = {p: c for p, header in enumerate(headers) for c in columns if header == c.name != ""}
    chosen: dict[int, Column] = {}
    for column in columns:
        covered = {c.instead_of or c.name for c in chosen.values()}
        if not (column.instead_of and column.instead_of in covered):
            free = (p for p in column.places(headers) if exact.get(p, column) == column)
            chosen |= {place: column for place in free if place not in chosen}
    for place, header in enumerate(headers):
        if place not in chosen and header != "" and (other := extra(header)):
            chosen[place] = other
    first_places: dict[str, int] = {}
    for place, column in sorted(chosen.items()):
        if (twin := first_places.setdefault(column.name, place)) != place:
            raise InputError(
                f"{file} has two columns for {column.name}: '{headers[twin]}' and "
                f"'{headers[place]}'. Remove or rename one."
            )
    return dict(sorted(chosen.items()))


def letters(place: int) -> str:
    """As a spreadsheet names the column."""
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(65 + place % 26)
