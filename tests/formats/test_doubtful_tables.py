"""Tables that can be read, but in which something may not be what it seems."""

import io
from datetime import date

import numpy as np
import openpyxl
import pytest

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.doubts import with_doubts_of_currency
from ownfunds.tasks.formats.holdings import with_defaults
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.sheets import Source

from input_tables import KINDS

ASSETS, GRID, HISTORY, LEAKAGE, MEMBERS, POLICIES = (
    KINDS[name] for name in ("assets", "grid", "history", "leakage", "members", "policies")
)
HOLDINGS = [
    "id,kind,amount,book_value,term,coupon,currency",
    "A,bond,510,500,1,2%,CHF",
    "B,bond,730,700,2,3%,CHF",
    "C,bond,940,900,3,4%,CHF",
    "D,bond,320,300,4,1%,EUR",
    "E,equity,450,400,,,",
]


def lines(*rows):
    return "\n".join(rows) + "\n"


def text_of(rows):
    return lines(*(",".join(map(str, row)) for row in rows))


def with_column(kind, header, *cells):
    first, *rows = kind.rows
    more = ([*row, cells[n % len(cells)]] for n, row in enumerate(rows))
    return text_of([[*first, header], *more])


def only_warning(table):
    (warning,) = table.warnings
    return warning


def saved(rows, change):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    ("place", "row"),
    [
        (1, "Portfolio,cash,2950,,,,"),
        (4, "Bonds CHF,bond,2180,2100,2,3%,CHF"),
        (6, "Book,equity,2950,1,,,"),
    ],
)
def test_a_total_under_any_other_name_gets_a_warning(place, row):
    assert ASSETS.read(lines(*HOLDINGS)).warnings == []
    table = ASSETS.read(lines(*HOLDINGS[:place], row, *HOLDINGS[place:]))
    assert f"row {place + 1} ('{row.split(',')[0]}'): This is read as data" in only_warning(table)


@pytest.mark.parametrize("name", ["MAX", "SUM", "AVG"])
def test_a_policy_whose_id_is_a_statistic_stays(name):
    rows = [[n or "id", *row[1:]] for n, row in enumerate(POLICIES.rows)]
    rows[5][0] = name
    assert POLICIES.values(text_of(rows))["count"] == POLICIES.values()["count"]


def test_a_statistic_is_checked_against_its_column():
    values = np.array(LEAKAGE.rows[1:], float)[:, 1:]
    rows = [["Std dev", *values.std(axis=0)], ["Max", *values.max(axis=0)], ["Min", 7, 7]]
    table = LEAKAGE.read(text_of([*LEAKAGE.rows, *rows]))
    assert len(table.frame) == len(values)
    assert "'Min' is left out, but it is that statistic of no column" in only_warning(table)


@pytest.mark.parametrize("label", ["99.5%", "VaR 99.5", "Base", "CE"])
def test_a_row_without_a_number_among_numbered_scenarios_gets_a_warning(label):
    table = LEAKAGE.read(text_of([*LEAKAGE.rows, [label, 50_000, 3]]))
    assert f"('{label}'): This is read as data, but it stands apart" in only_warning(table)


def test_draws_after_a_gap_get_a_warning():
    draws = np.random.default_rng(1).normal(size=(40, 2)).round(4)
    rows = [["equity", "rates"], *draws, [], draws.mean(axis=0), draws.std(axis=0)]
    assert "rows 43 (" in only_warning(KINDS["points"].read(text_of(rows)))


def test_many_products_named_total_are_no_totals():
    rows = [["product", "sum"], *(["Total disability", 100 + n % 7] for n in range(30))]
    table = KINDS["own model"].read(text_of(rows))
    assert (len(table.frame), table.warnings) == (30, [])


@pytest.mark.parametrize("title", ["CHF m", "in CHF millions", "(thousands)", ",,per month"])
def test_a_scale_above_the_header_gets_a_warning(title):
    assert "may give a scale" in only_warning(MEMBERS.read(lines(title, MEMBERS.text)))


def test_a_scale_in_a_header_is_never_passed_over():
    table = KINDS["fitting results"].read(lines("id,bel (EUR 000)", "1,5", "2,6"))
    assert "'bel (EUR 000)' may give a scale" in only_warning(table)
    with pytest.raises(InputError, match=r"The unit in the header 'term \(months\)' is not"):
        KINDS["curve"].read(lines("term (months),rate", "12,0.02"))


@pytest.mark.parametrize(
    ("kind", "header", "harmless", "doubtful", "assumed"),
    [
        (POLICIES, "Currency", ["EUR"], ["EUR", "USD"], "in one currency"),
        (POLICIES, "status", ["active"], ["active", "lapsed"], "counts as in force"),
        (POLICIES, "valuation_date", ["31/12/2025"], ["2025-09-30"], "as at 2025-12-31"),
        (MEMBERS, "Premium frequency", ["1"], ["12"], "taken to be yearly"),
        (LEAKAGE, "Probability", ["0.01"], ["0.01", "0.02"], "counts equally"),
    ],
)
def test_an_unread_column_that_changes_the_meaning(kind, header, harmless, doubtful, assumed):
    assert kind.read(with_column(kind, header, *harmless)).warnings == []
    text = with_column(kind, header, *doubtful)
    assert assumed in only_warning(kind.read(text))
    assert kind.read(text, columns={header: "ignore"}).warnings == []


def test_a_column_of_another_currency_gets_a_warning():
    table = POLICIES.read(with_column(POLICIES, "ccy", "USD"))
    assert "marked USD, but are taken as EUR" in only_warning(
        with_doubts_of_currency(table, ["EUR"])
    )


@pytest.mark.parametrize(
    ("number_format", "signs"),
    [("[$USD] #,##0", ["USD"]), ("#,##0 [$€-407]", ["€"]), ("[$-409]#,##0_€", [])],
)
def test_a_cells_format_may_name_its_currency(number_format, signs):
    def change(book):
        book.active["C2"].number_format = number_format

    table = ASSETS.read(saved([["id", "kind", "amount"], ["A", "cash", 5]], change))
    assert (table.how["currencies"], list(table.frame["amount"])) == (signs, [5])


def test_a_percent_sign_that_is_only_printed_counts_as_shown():
    def change(book):
        book.active["B2"].number_format = '0.00"%"'

    assert KINDS["curve"].values(saved([["term", "rate"], [1, 3.25]], change))["rate"] == [0.0325]


def test_hidden_sheets_and_rows_are_read_with_a_warning():
    def hide(book):
        book.create_sheet("Cover")
        book.worksheets[0].sheet_state = "hidden"
        book.worksheets[0].row_dimensions[3].hidden = True
        book.active = 1

    data = saved([["term", "rate"], [1, 0.02], [2, 0.021]], hide)
    sheet, rows = KINDS["curve"].read(data).warnings
    assert "from the hidden sheet 'Sheet'" in sheet
    assert KINDS["curve"].read(data, sheet="Sheet").warnings == [rows]
    assert "The sheet 'Sheet' has 1." in rows


def test_a_blank_currency_below_a_foreign_one_gets_a_warning():
    table = ASSETS.read(lines(*HOLDINGS[:5], "F,bond,99,99,5,1%,"))
    assert with_defaults(table, "EUR", {}).warnings == []
    table = with_defaults(table, "CHF", {})
    assert "row 6, currency: The empty cell is taken as CHF, and not as EUR" in only_warning(table)
    assert "Bonds without a currency were taken as CHF: 1." in table.how["notes"]


def test_a_file_that_stops_inside_its_last_number_gets_a_warning():
    whole = MEMBERS.text.rstrip()
    assert MEMBERS.read(whole).warnings == MEMBERS.read(whole[:-2] + "\n").warnings == []
    assert "as if the file was cut off" in only_warning(MEMBERS.read(whole[:-2]))


@pytest.mark.parametrize("table", ["age,qx,qy\n60,0.01,0.006", "age,q,sex\n60,0.01,M"])
def test_mens_rates_for_women_get_a_warning(table):
    source = Source("table", table.encode())
    assert read_mortality(source, False, sex="M").warnings == []
    assert len(read_mortality(source, False, sex="F").warnings) == 1


def test_rates_per_thousand_and_an_open_last_age():
    values = KINDS["mortality"].values(lines("Age,1000 qx", "119,512.5", "120+,1000"))
    assert (values["age"], values["q"]) == ([119, 120], [0.5125, 1])


@pytest.mark.parametrize(
    ("head", "rows_hold"),
    [
        (",Option expiry\nTenor", "tenor"),
        (",Swap tenor (years)\n", "expiry"),
        (",Option volatilities\n", "expiry"),
        ("Underlying \\ Option", "tenor"),
    ],
)
def test_a_grid_is_turned_by_its_captions(head, rows_hold):
    table = GRID.read(lines(f"{head},1Y,10Y", "1Y,0.011,0.0106", "10Y,0.008,0.0076"))
    quotes = table.frame.set_index(["expiry", "tenor"])["volatility"]
    assert quotes[10, 1] == {"expiry": 0.008, "tenor": 0.0106}[rows_hold]


def test_a_history_with_an_unread_term_or_a_month_of_zeros_gets_a_warning():
    assert "'30Y*' is not read" in only_warning(HISTORY.read(HISTORY.text.replace("30Y", "30Y*")))
    rows = HISTORY.rows
    rows[-3][1:] = [0] * (len(rows[0]) - 1)
    assert f"row {len(rows) - 2}: The rates are far" in only_warning(HISTORY.read(text_of(rows)))


@pytest.mark.parametrize("month", ["2024-02", "202402", "Feb-24", "February 2024", "29FEB2024"])
def test_a_history_may_name_only_the_month(month):
    assert HISTORY.values(lines("date,1Y", f"{month},0.03"))["date"] == [date(2024, 2, 29)]


def test_a_year_of_birth_in_two_digits_is_in_the_past():
    header = "segment,count,dob,sex,savings,premium,annuity"
    assert MEMBERS.values(lines(header, "annuity,1,31-Dec-61,M,0,0,5"))["age"] == [64]
    with pytest.raises(InputError, match="2026-01-31 is after the valuation date"):
        MEMBERS.read(lines(header, "annuity,1,31-Jan-26,M,0,0,5"))


def test_a_databases_print_out_reads_as_the_clean_file():
    rows = [*HOLDINGS[:1], "--,----,---,---,---,---,---", *HOLDINGS[1:5]]
    printed = lines(*rows, "E,equity,450,400,NULL,NULL,NULL")
    assert ASSETS.values(printed) == ASSETS.values(lines(*HOLDINGS))
    assert "'NULL' under 'term' was read as an empty cell." in ASSETS.read(printed).how["notes"]
    with pytest.raises(InputError, match="row 2, premium: 'NULL' is not a number"):
        MEMBERS.read(lines(",".join(MEMBERS.rows[0]), "1,annuity,1,70,M,0,NULL,5"))


def test_a_missing_column_is_named_with_the_files_own():
    with pytest.raises(InputError, match="lacks the column coupon, which a bond needs"):
        ASSETS.read(lines("id,kind,amount,term", "A,bond,5,1"))
    with pytest.raises(InputError, match="Its columns are: Laufzeit, Zins"):
        KINDS["curve"].read(lines("Laufzeit;Zins", "0,5;0,02", "1,5;0,03"))


def test_round_amounts_that_add_up_by_chance_are_no_subtotal():
    rows = ([f"B{n}", "cash", amount] for n, amount in enumerate([10, 20, 30, 60, 50, 40]))
    assert ASSETS.read(text_of([["id", "kind", "amount"], *rows])).warnings == []


def test_scenarios_numbered_with_a_point_are_the_same_scenarios():
    header, *rows = LEAKAGE.rows
    pointed = [header, *([f"{number}.0", *cells] for number, *cells in rows)]
    assert LEAKAGE.values(text_of(pointed)) == LEAKAGE.values()
