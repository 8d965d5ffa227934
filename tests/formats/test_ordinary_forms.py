"""Every kind of table, saved in each ordinary way, reads as its clean file does."""

import csv
import gzip
import io
import re
import zipfile
from contextlib import suppress
from datetime import date
from decimal import Decimal

import openpyxl
import pyarrow.csv as pcsv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.numbers import parse_number

from input_tables import KINDS

NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
DATE = re.compile(r"\d{4}-\d\d-\d\d")


def in_columns(rows, names, change, header=lambda name: name):
    changed = [place for place, name in enumerate(rows[0]) if name in names]
    return [
        [
            (change if number else header)(cell) if place in changed and cell else cell
            for place, cell in enumerate(row)
        ]
        for number, row in enumerate(rows)
    ]


def amounts(change):
    return lambda kind: in_columns(kind.rows, kind.amounts, lambda cell: change(Decimal(cell)))


def percent(cell):
    return format(Decimal(repr(parse_number(cell, "."))).scaleb(2), "f")


def total(kind, label="Total"):
    header, *rows = kind.rows
    sums = [
        sum(Decimal(cell) for cell in cells if NUMBER.fullmatch(cell)) or ""
        for cells in zip(*rows, strict=True)
    ]
    return [label, *map(str, sums[1 : len(header)])]


def with_notes(kind, header):
    remarks = [header, "checked, and fine", *[""] * len(kind.rows)]
    return [[*row, remark] for row, remark in zip(kind.rows, remarks, strict=False)]


def units(kind):
    header = kind.rows[0]
    below = ["EUR" if n in kind.amounts else "%" if n in kind.rates else "" for n in header]
    return [header, below, *in_columns(kind.rows, kind.rates, percent)[1:]]


def paged(kind):
    header, *rows = kind.rows
    return [header, *rows[:2], [], header, *rows[2:]]


# Each gives the rows of a table as someone may lay it out.
LAYOUTS = {
    "clean": lambda kind: kind.rows,
    "titles": lambda kind: [["Made-up Life"], ["As at", "31.12.2025"], [], *kind.rows],
    "at B4": lambda kind: [[], [], [], *(["", *row] for row in kind.rows)],
    "empty rows": lambda kind: [*kind.rows[:3], [], *kind.rows[3:], [""] * 3, []],
    "header on each page": paged,
    "total": lambda kind: [*kind.rows, total(kind)],
    "total after a gap": lambda kind: [*kind.rows, [], total(kind, "Summe")],
    "total on top": lambda kind: [kind.rows[0], total(kind, "Grand Total"), *kind.rows[1:]],
    "footnotes": lambda kind: [*kind.rows, [], ["Source: Group Actuarial"], ["* provisional"]],
    "footnote at once": lambda kind: [*kind.rows, ["Prepared by the valuation team"]],
    "total and footnote": lambda kind: [*kind.rows, total(kind), [], ["Printed on", "2026-01-05"]],
    "unheaded remark": lambda kind: with_notes(kind, ""),
    "row of units": units,
    "currency in headers": lambda kind: in_columns(kind.rows, kind.amounts, str, "{} (EUR)".format),
    "percent in headers": lambda kind: in_columns(kind.rows, kind.rates, percent, "{} (%)".format),
    "percent signs": lambda kind: in_columns(kind.rows, kind.rates, lambda c: f"{percent(c)}%"),
    "euro signs": amounts(lambda amount: f"{'-' * (amount < 0)}€{abs(amount):,.2f}"),
    "codes after": amounts(lambda amount: f"{amount:,.2f} EUR".replace(",", "\u00a0")),
    "accounting": amounts(lambda amount: f"({-amount:,.2f})" if amount < 0 else f"{amount:,.2f} "),
    "trailing minus": amounts(lambda amount: f"{abs(amount)}{'-' * (amount < 0)}"),
    "en dash": amounts(lambda amount: str(amount).replace("-", "\u2013")),
}


def text(rows, delimiter=",", ending="\n", quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    return out.getvalue()


def squared(rows):
    """As a spreadsheet saves text: every row is as long as the longest."""
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def german(rows):
    def cell(value):
        if DATE.fullmatch(value):
            return f"{date.fromisoformat(value):%d.%m.%Y}"
        is_number = re.fullmatch(r"[-\u2013(€]*[\d,.\u00a0]+[-)% ]*(bp|EUR)?", value)
        is_date = value.count(".") > 1
        return value.translate(str.maketrans(".,", ",.")) if is_number and not is_date else value

    return text([list(map(cell, row)) for row in squared(rows)], ";", "\r\n").encode("cp1252")


def workbook(rows, typed=True, cover=False):
    book = openpyxl.Workbook()
    if cover:
        for row in (["Read me"], [], ["Author", "Version"], ["AB", 3]):
            book.active.append(row)
    sheet = book.create_sheet("Data") if cover else book.active
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(line, column, value or None)
            if typed and NUMBER.fullmatch(value.removesuffix("%")):
                cell.value = parse_number(value, ".")
                cell.number_format = "0.00%" if value.endswith("%") else "General"
            elif typed and DATE.fullmatch(value):
                cell.value = date.fromisoformat(value)
    book.save(data := io.BytesIO())
    return data.getvalue()


def html(rows):
    cells = "".join("<tr>" + "".join(f"<td>{c}</td>" for c in row) + "</tr>" for row in rows)
    return f"<html><body><table>{cells}</table></body></html>".encode()


def zipped(rows):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/table.csv", text(rows))
    return data.getvalue()


FORMATS = {
    "csv": lambda rows: text(rows).encode(),
    "csv from a spreadsheet": lambda rows: text(squared(rows), ending="\r\n").encode("utf-8-sig"),
    "german csv": german,
    "unicode text": lambda rows: text(squared(rows), "\t", quoting=csv.QUOTE_ALL).encode("utf-16"),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "zip": zipped,
    "html": html,
    "workbook": workbook,
    "workbook of texts": lambda rows: workbook(rows, typed=False),
    "workbook with a cover": lambda rows: workbook(rows, cover=True),
}


def faults(kind, files):
    clean = kind.values()
    for form, data in files.items():
        try:
            if kind.values(data) != clean:
                yield f"{form}: differs"
        except InputError as error:
            yield f"{form}: {error}"


@pytest.mark.parametrize("name", KINDS)
def test_each_layout_reads_as_the_clean_file_in_each_format(name):
    kind = KINDS[name]
    everywhere = {"csv", "german csv", "workbook"}
    files = {
        f"{layout} as {form}": save(lay_out(kind))
        for layout, lay_out in LAYOUTS.items()
        for form, save in FORMATS.items()
        if form in everywhere or layout in ("clean", "titles", "total and footnote")
    }
    assert list(faults(kind, files)) == []


@pytest.mark.parametrize("name", KINDS)
def test_a_clean_file_gets_no_warning_and_a_total_is_recorded(name):
    kind = KINDS[name]
    assert kind.read().warnings == []
    notes = kind.read(text([*kind.rows, total(kind)])).how["notes"]
    assert f"Left out as totals or statistics: row {len(kind.rows) + 1} ('Total')." in notes


@pytest.mark.parametrize("name", [name for name in KINDS if name != "own model"])
def test_a_column_of_notes_is_listed_as_unread(name):
    kind = KINDS[name]
    data = text(with_notes(kind, "Notes"))
    assert kind.values(data) == kind.values()
    assert kind.read(data).how["ignored_columns"] == ["Notes"]


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.rates])
def test_cells_shown_in_percent_are_not_divided_again(name):
    kind = KINDS[name]
    rows = in_columns(kind.rows, kind.rates, lambda cell: f"{percent(cell)}%", "{} (%)".format)
    assert kind.values(workbook(rows)) == kind.values()


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "=A1*2"])
@pytest.mark.parametrize("name", KINDS)
def test_a_cell_without_a_value_is_named(name, error):
    kind = KINDS[name]
    rows = kind.rows
    column = next(header for header in (*kind.amounts, *kind.rates) if header in rows[0])
    rows[2][rows[0].index(column)] = error
    with pytest.raises(InputError, match=f"table, row 3, {column}: .* is no value"):
        kind.read(workbook(rows))


@pytest.mark.parametrize("name", ["policies", "members", "leakage", "own model"])
def test_a_long_table_is_read_in_bulk_as_a_short_one_is_row_by_row(name):
    kind = KINDS[name]
    header, *rows = kind.rows
    copies = 4000 // len(rows)
    long = [[str(n + 1), *row[1:]] for n, row in enumerate(rows * copies)]
    expected = {column: cells * copies for column, cells in kind.values().items()}
    numbered = "scenario" if name == "leakage" else "id"
    expected[numbered] = [row[0] for row in long]
    frame = pcsv.read_csv(io.BytesIO(text([header, *long]).encode())).to_pandas()
    long = [["Title"], header, *long[:2000], [""] * len(header), *long[2000:], [], ["* A note"]]
    for data in (text(long), german(long), frame.to_parquet()):
        assert kind.values(data) == expected
    long[1500][-1] = "oops"
    with pytest.raises(InputError, match=f"row 1501, {header[-1]}: 'oops'"):
        kind.read(text(long))


@settings(max_examples=400)
@given(st.sampled_from(list(KINDS)), st.sampled_from(list(FORMATS)), st.data())
def test_any_cells_are_read_or_refused(name, form, data):
    odd = [
        "",
        "-",
        "Total",
        "Mean",
        "#N/A",
        "nan",
        "1e999",
        "(EUR)",
        "%",
        "*",
        "!",
        "0",
        "1,5",
        "6M",
    ]
    rows = KINDS[name].rows[:8]
    cells = st.sampled_from([*odd, *rows[0]]) | st.text("019.,-% eY\"';€", max_size=5)
    edits = st.tuples(st.integers(0, 7), st.integers(0, 9), cells, st.booleans())
    for line, place, cell, cut in data.draw(st.lists(edits, min_size=1, max_size=4)):
        row = rows[line % len(rows)]
        row[place % len(row) : None if cut else place % len(row) + 1] = [cell]
    with suppress(InputError):
        assert len(KINDS[name].read(FORMATS[form](rows)).frame) > 0


@settings(max_examples=300)
@given(st.sampled_from(list(KINDS)), st.sampled_from(list(FORMATS)), st.data())
def test_any_damage_is_read_or_refused(name, form, data):
    content = bytearray(FORMATS[form](KINDS[name].rows[:6]))
    start = len(content) * data.draw(st.integers(0, 1000)) // 1000
    length = data.draw(st.sampled_from([0, 1, 9, 10**6]))
    content[start : start + length] = data.draw(st.binary(max_size=4))
    with suppress(InputError):
        assert len(KINDS[name].read(bytes(content)).frame) > 0


@pytest.mark.parametrize("name", [name for name in KINDS if name != "points"])
def test_dashes_for_units_are_no_row_of_zeros(name):
    header, *rows = KINDS[name].rows
    assert KINDS[name].values(text([header, ["-"] * len(header), *rows])) == KINDS[name].values()


def test_dashes_that_may_be_a_point_are_asked_about():
    with pytest.raises(InputError, match="row 2: These dashes may be zeros"):
        KINDS["points"].read("equity,rates\n-,-\n0.1,0.2")


@pytest.mark.parametrize("cell", ["NaN", "n/a", "#N/A", "about 5"])
def test_a_failed_first_result_is_not_taken_for_the_header(cell):
    with pytest.raises(InputError, match=f"row 2, bel: '{cell}'"):
        KINDS["fitting results"].read(f"id,bel\n1,{cell}\n2,5\n3,6")


def test_a_driver_without_numbers_gets_a_warning():
    (warning,) = KINDS["fitting inputs"].read("id,a,b\n1,0.5,\n2,0.25,").warnings
    assert "The column 'b' holds no numbers" in warning


@pytest.mark.parametrize("form", ["csv", "german csv"])
@pytest.mark.parametrize(("name", "warnings"), [("own model", 0), ("members", 1)])
def test_whole_amounts_with_thousands_separators(name, warnings, form):
    kind = KINDS[name]
    data = FORMATS[form](amounts("{:,}".format)(kind))
    assert kind.values(data) == kind.values()
    assert len(kind.read(data).warnings) == warnings
