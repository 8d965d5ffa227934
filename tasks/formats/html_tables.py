"""The tables of an HTML page, which many systems export under the name .xls."""

import re
from html.parser import HTMLParser

_WIDEST_SPAN = 1000


def is_html(data: bytes) -> bool:
    start = data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    return start.startswith(b"<") and bool(
        re.search(rb"(?i)<(html|table [^>]*>|table>\s*<t[rhb])", start)
    )


def html_tables(text: str) -> list[list[list[str]]]:
    """Each table's rows. A cell that spans several rows stands in each of them."""
    parser = _Parser()
    try:
        parser.feed(text)
    except AssertionError:  # how the parser refuses a broken declaration
        return []
    return [[[" ".join(cell[0].split()) for cell in row] for row in t] for t in parser.tables]


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[list[str]]]] = []  # a cell is a list, so that rows can share it
        self._cell: list[str] | None = None
        self._spans: dict[int, tuple[int, list[str]]] = {}  # by column: the last row, and the cell

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self._spans = {}
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
            self._continue_spans()
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            rows = self.tables[-1]
            self._cell = [""]
            self._spans[len(rows[-1])] = len(rows) + _span(attrs, "rowspan") - 1, self._cell
            rows[-1] += [self._cell, *([""] for _ in range(_span(attrs, "colspan") - 1))]
            self._continue_spans()
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell[0] += data

    def _continue_spans(self) -> None:
        rows = self.tables[-1]
        while (span := self._spans.get(len(rows[-1]))) and span[0] >= len(rows):
            rows[-1].append(span[1])


def _span(attrs: list[tuple[str, str | None]], name: str) -> int:
    value = dict(attrs).get(name) or ""
    return min(int(value), _WIDEST_SPAN) if re.fullmatch(r"[1-9][0-9]{0,5}", value) else 1
