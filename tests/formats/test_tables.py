import csv
import io
from datetime import date

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from ownfunds.configs.base import Reading
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.keyed import in_order_of, read_keyed
from ownfunds.tasks.formats.points import read_points
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import Column, read_table

COLUMNS = [Column("id", "text"), Column("start", "date"), Column("term", "term")]
COLUMNS += [Column("account_value"), Column("rate", "rate")]
CLEAN = "id,start,term,account_value,rate\n007,2025-03-31,10,82000.5,0.0325\n"
CLEAN += "Zoë,2025-04-01,0.5,1000,-0.0065\n"
EXPECTED = [
    ["007", date(2025, 3, 31), 10, 82000.5, 0.0325],
    ["Zoë", date(2025, 4, 1), 0.5, 1000, -0.0065],
]
HEADER = "id;start;term;account_value;rate\n"


def read(data, **reading):
    source = Source("f.csv", data.encode() if isinstance(data, str) else data, Reading(**reading))
    return (
        read_table(source, COLUMNS).frame[[column.name for column in COLUMNS]].to_numpy().tolist()
    )


def workbook(*sheets, epoch=None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Data {number}")
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


ROWS = [[column.name for column in COLUMNS], *EXPECTED]
FORMS = {
    "clean": CLEAN,
    **{
        codec: CLEAN.encode(codec)
        for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "title and gaps": "Book, Q1\n\n" + CLEAN.replace("\n", ",,\n,,,,\n"),
    "other headers": CLEAN.replace("account_value", " Account Value ").replace("id", "ID"),
    "German": "sep=;\n"
    + HEADER
    + "007;31.03.2025;10;82.000,50;3,25 %\nZoë;01.04.2025;0,5;1.000;-0,65%\n",
    "Swiss": HEADER + "007;31/03/2025;10Y;82'000.50;325 bp\nZoë;01/04/2025;6M;1'000;\u221265bp\n",
    "American": "id,start,term,account_value,rate (%)\n"
    '007,3/31/2025,120 Mo,"82,000.50",3.25\nZoë,4/1/2025,0.5 yr,"1,000",(0.65)',
    "serials": CLEAN.replace("2025-03-31", "45747").replace("2025-04-01", "1-Apr-25"),
    "Excel": workbook([["notes"]], [["Title"], [], *ROWS]),
    "Excel 1904": workbook(ROWS, epoch=CALENDAR_MAC_1904),
    "Parquet": pd.DataFrame(EXPECTED, columns=ROWS[0]).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bits(form):
    assert read(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("data", "message", "setting", "cell"),
    [
        (
            HEADER + "a;2025-01-01;1;1,234;0",
            "row 2, account_value: '1,234' .* `decimal`",
            {"decimal": ","},
            1.234,
        ),
        (
            HEADER + "a;2025-01-01;1;1.234;0",
            "row 2, account_value: '1.234' .* `decimal`",
            {"decimal": ","},
            1234,
        ),
        (
            HEADER + "a;03/04/2025;1;1;0",
            "row 2, start: .* `date_order`",
            {"date_order": "day-first"},
            date(2025, 4, 3),
        ),
        (workbook(ROWS, ROWS), "'Data 0', 'Data 1'. Set `sheet`", {"sheet": "data 1"}, 82000.5),
    ],
    ids=["comma", "point", "date", "sheet"],
)
def test_ambiguity_names_the_setting_that_settles_it(data, message, setting, cell):
    with pytest.raises(InputError, match=message):
        read(data)
    assert cell in read(data, **setting)[0]


def test_all_bad_cells_are_named_at_once_by_their_row_in_the_file():
    with pytest.raises(InputError) as caught:
        read(
            "Title\n"
            + HEADER
            + "a;2025-02-30;1;;0.5\n\nb;2025-01-01;soon;NaN;0,5\nc;2025-01-01;1;1e999;0.1"
        )
    assert [line.partition(":")[0] for line in str(caught.value).splitlines()] == [
        *("f.csv, row 3, account_value", "f.csv, row 3, start", "f.csv, row 5, account_value"),
        *("f.csv, row 5, rate", "f.csv, row 5, term", "f.csv, row 6, account_value"),
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "lacks the column"),
        (HEADER, "no rows"),
        (CLEAN.replace("rate", "rte"), "lacks the column rate. Its columns are: id, .*rte"),
        (CLEAN.replace("rate", "rate,Rate"), "two columns for rate"),
        (CLEAN.replace("0.0325", "0,0325"), "row 2: There are more cells than headers"),
        (CLEAN.replace("007", '"007'), "row 2: A quote is not closed"),
        (workbook(ROWS)[:900], "cannot be opened as a workbook"),
        (CLEAN.replace("Zoë", "Зоя").encode("cp1251"), "set `encoding`"),
        (FORMS["Parquet"][:200], "damaged Parquet"),
    ],
    ids=range(9),
)
def test_broken_files_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(",;\t"))
def test_any_float_survives_a_csv(value, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([ROWS[0], ["a", "2025-01-01", 1, value, 0.5]])
    assert read(text.getvalue())[0][3] == value


@settings(max_examples=300)
@given(st.sampled_from(list(FORMS)), st.floats(0, 1), st.binary(max_size=4), st.integers(0, 4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, where, junk, cut):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    place = int(where * len(data))
    try:
        outcome = read(data[:place] + junk + data[place + cut :])
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, list) or outcome.startswith("f.csv")


def test_a_unit_applies_to_rates_only_and_never_comes_from_a_drivers_own_name():
    data = b"spread_bp,equity (%),loss\n150,25,1000"
    assert read_points(
        Source("", data), ["spread_bp", "equity"], ["loss"]
    ).frame.to_numpy().tolist() == [[150, 0.25, 1000]]
    assert read_points(
        Source("", data, Reading(unit="percent")), ["equity"], ["loss"]
    ).frame.to_numpy().tolist() == [[0.25, 1000]]


def test_keyed_tables_join_on_their_first_column_whatever_its_header():
    inputs = read_keyed(Source("a", b"Title\n,x\n1,0.5\n2,0.25\n1.10,0.75"))
    results = read_keyed(Source("b", b"run;y\n1.10;3,5\n2.0;2\n1.0;1"))
    assert in_order_of(inputs, results).frame["y"].tolist() == [1, 2, 3.5]
