"""The tables of a run of the first release, which stored them only in its page, and rounded."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from ownfunds.tasks.formats.numbers import CellError, parse_number
from ownfunds.tasks.report.tables import MIXED, Cell, Column, Role, Row, Table
from ownfunds.tasks.report.tables_file import SUMMARY, TablesByHeading
from ownfunds.tasks.report.units import NUMBER, RATIO, TEXT

_ROLES: dict[str, Role] = {"total": "total", "quiet": "part"}  # by a row's class


def tables_in_page(page: str) -> TablesByHeading:
    """The page neither names its tables nor tells amounts from counts, so they are numbered, and
    each number is a ratio or a plain number."""
    parser = _Parser()
    parser.feed(page)
    tables: dict[str, list[Table]] = {}
    for number, parsed in enumerate(parser.tables, start=1):
        table = Table(f"table_{number}", parsed.heading, parsed.columns, parsed.rows)
        tables.setdefault(parsed.heading, []).append(table)
    return tables


@dataclass
class _Parsed:
    heading: str
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Parsed] = []
        self._heading = SUMMARY
        self._role: Role = "item"
        self._cells: list[Cell] = []
        self._text = ""
        self._is_number = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        style = dict(attrs).get("class") or ""
        if tag == "table":
            self.tables.append(_Parsed(self._heading))
        elif tag == "tr":
            self._cells = []
            self._role = _ROLES.get(style, "item")
        elif tag in ("h2", "td", "th"):
            self._text = ""
            self._is_number = style == "number"

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag == "h2":
            self._heading = self._words()
        elif tag == "th":
            self.tables[-1].columns.append(
                Column(self._words(), MIXED if self._is_number else TEXT)
            )
        elif tag == "td":
            text = self._words()
            self._cells.append(_number(text) if self._is_number else Cell(text, TEXT))
        elif tag == "tr" and self._cells:
            self.tables[-1].rows.append(Row(self._cells, role=self._role))

    def _words(self) -> str:
        return " ".join(self._text.split())


def _number(text: str) -> Cell:
    try:
        value = parse_number(text, ".")
    except CellError:
        return Cell(text or None, TEXT)
    if text.endswith("%"):
        return Cell(value, RATIO)
    return Cell(value, NUMBER.with_decimals(0) if abs(value) >= 100 else NUMBER)
