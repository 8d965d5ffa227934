"""Market data and mortality that was once misread or refused. The files are under tests/cases."""

import shutil
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from ownfunds import flows
from ownfunds.core.errors import InputError
from ownfunds.expectations.evaluation import evaluate
from ownfunds.expectations.market import calibration
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.sheets import Source

from input_tables import CASES, KINDS
from support import edit
from unserved import Steps

MARKET = CASES / "market"
MORTALITY = CASES / "mortality"
CURVE = KINDS["curve"]
GRID = KINDS["grid"]


@pytest.mark.parametrize(
    ("name", "currency", "day", "rates"),
    [
        ("eiopa-2023-05", "EUR", "2023-05-31", [0.03, 0.031]),
        ("eiopa-2023-05", "CHF", "2023-05-31", [0.01, 0.011]),
        ("eiopa-2015", "EUR", "2015-06-30", [0.03, 0.031]),
        ("eiopa-2015", "CHF", "2015-06-30", [0.01, 0.011]),
    ],
)
def test_eiopas_other_ids(name, currency, day, rates):
    answer = flows.curve(MARKET / name / "book.xlsx", currency=currency)
    assert (answer["valuation_date"], list(answer["spot_rates"].values())) == (day, rates)


def test_where_countries_share_a_currencys_id_its_home_counts(tmp_path):
    book = openpyxl.load_workbook(MARKET / "eiopa-2015/book.xlsx")
    sheet = book["RFR_spot_no_VA"]
    sheet.insert_cols(4)
    for column, country, like in ((4, "Liechtenstein", 5), (6, "Austria", 3)):
        for row, value in enumerate([country, sheet.cell(3, like).value, 20, 0.09, 0.09], start=2):
            sheet.cell(row, column, value)
    book.save(path := tmp_path / "book.xlsx")
    assert [flows.curve(path, currency=c)["spot_rates"]["1"] for c in ("EUR", "CHF")] == [
        0.03,
        0.01,
    ]


def test_par_quotes_under_a_year_are_deposits():
    overrides = ["compounding=annual", "instrument=par-swap"]
    rates = flows.curve(MARKET / "curve-deposits/curve.csv", overrides=overrides)["spot_rates"]
    assert rates["1"] == pytest.approx(0.022, abs=1e-13)
    assert (1 + rates["2"]) ** -2 == pytest.approx((1 - 0.024 / 1.022) / 1.024, abs=1e-13)


@pytest.mark.parametrize("extrapolation", ["null", "{method: smith-wilson, ufr: 0.033}"])
def test_a_deposit_pays_once_at_simple_interest(extrapolation):
    curve = (
        f"{{file: '{MARKET / 'curve-deposits/curve.csv'}', compounding: annual, "
        f"instrument: par-swap, extrapolation: {extrapolation}}}"
    )
    steps = Steps(MARKET / "grid-transposed/config.yaml", f"economies.EUR.curve={curve}")
    discounts = steps.generator().market.domestic.rates.curve.discount([0.25, 0.5])
    # An extrapolated curve is kept at some terms only.
    assert discounts == pytest.approx([1 / 1.005, 1 / 1.0105], abs=1e-9)


def test_simple_rates_agree_with_quantlib():
    path = MARKET / "curve-deposits/curve.csv"
    rates = flows.curve(path, overrides=["compounding=simple"])["spot_rates"]
    simple = ql.InterestRate(0.026, ql.Actual365Fixed(), ql.Simple, ql.Annual)
    assert (1 + rates["5"]) ** -5 == pytest.approx(simple.discountFactor(5.0), abs=1e-12)


def test_a_term_of_zero_is_skipped_with_a_note():
    answer = flows.curve(MARKET / "curve-term-zero/curve.csv", overrides=["compounding=annual"])
    assert answer["spot_rates"] == {"1": 0.02, "2": 0.021}
    assert answer["notes"][0].endswith("Left out, since its term is 0: row 2.")


def test_a_curve_that_is_divided_by_100_twice_is_refused():
    twice = CURVE.text.replace("term,rate", "term,rate (%)")
    with pytest.raises(InputError, match="divided by 100 twice"):
        CURVE.read(twice)
    assert CURVE.values(twice, unit="decimal") == CURVE.values()


@pytest.mark.parametrize(
    ("kind", "text", "warning"),
    [
        ("curve", "term,rate (%)\n1,0.02\n5,0.03", "divided by 100 twice"),
        ("curve", "term,rate\n1,0.2\n5,0.3", "The rates are about 25%"),
        ("curve", "term,rate\n1,0.02\n2,0.0021\n3,0.022", "row 3, rate: 0.210% is far from"),
        ("history", "date,1Y (%)\n2025-11-30,0.02\n2025-12-31,0.021", "divided by 100 twice"),
        ("grid", "expiry (%),1Y,5Y\n1Y,0.011,0.0108", "divided by 100 twice"),
        ("options", "expiry,vol (%)\n1,0.2", "divided by 100 twice"),
        ("assets", "id,kind,amount,term,coupon (%)\nA,bond,5,2,0.02", "divided by 100 twice"),
    ],
)
def test_rates_that_look_like_a_slip_get_a_warning(kind, text, warning):
    (found,) = KINDS[kind].read(text).warnings
    assert warning in found


def quote(data, expiry, tenor):
    return GRID.read(data).frame.set_index(["expiry", "tenor"])["volatility"][expiry, tenor]


def test_the_word_swaption_does_not_transpose_a_grid():
    assert quote(MARKET / "grid-transposed/grid.csv", 10, 1) == 0.008


@pytest.mark.parametrize(
    ("corner", "row", "column", "rows_are_expiries"),
    [
        ("Expiry \\ Tenor", "2Y", "5Y", True),
        ("Option tenor", "2Y", "5Y", True),
        ("", "2Y", "5Y", True),
        ("Tenor/Expiry", "2Y", "5Y", False),
        ("Tenor", "6M", "5Y", True),
        ("Tenor", "2Y", "6M", False),
        ("Swaptions", "2Y", "6M", False),
    ],
)
def test_the_corner_or_the_terms_say_which_side_is_which(corner, row, column, rows_are_expiries):
    text = f"{corner},1Y,10Y,{column}\n1Y,110 bp,106 bp,-\n10Y,80 bp,76 bp,\n{row},1 bp,1 bp,1 bp"
    assert quote(text, 10, 1) == (0.008 if rows_are_expiries else 0.0106)
    assert len(GRID.read(text).frame) == 7


def test_a_corner_of_tenor_over_whole_years_is_asked_about():
    with pytest.raises(InputError, match="Write 'expiry/tenor' there"):
        GRID.read("Tenor (bp),1Y,5Y\n1Y,110,108\n5Y,100,98")


def test_a_good_fit_on_a_bound_warns(tmp_path):
    run = flows.run(MARKET / "g2-humped-grid/config.yaml", until="calibrate", workspace=tmp_path)
    assert run["figures"]["calibrate"]["EUR"]["rms_error"] < 0.0005
    (warning,) = run["warnings"]
    assert warning.startswith("calibrate.bounds: The fit is good, but it stopped on a bound")


def cover(rates):
    """The value of 100,000 on death, without interest."""
    return 100_000 * (1 - np.prod(1 - np.array(rates)))


@pytest.fixture
def select(tmp_path):
    return shutil.copytree(MORTALITY / "select-92-series", tmp_path / "case")


def bel(folder, *overrides):
    return Steps(folder / "config.yaml", *overrides).results("leakage")["bel"]


def test_the_92_series_is_read_by_attained_age(select):
    assert bel(select) == pytest.approx(cover([0.005, 0.007, 0.008, 0.009, 0.01]))
    assert bel(select) == pytest.approx(3840.36, abs=0.005)


def test_another_table_of_that_shape_is_asked_about(select):
    edit(select / "table.xml", ">2362<", ">1<")
    with pytest.raises(InputError, match="set `select_by: entry-age`"):
        bel(select)
    by_entry = bel(select, "book.mortality.select_by=entry-age")
    assert by_entry == pytest.approx(cover([0.005, *[0.006] * 4]))


def test_select_rates_above_their_rows_ultimate_rate_prove_ages_at_entry(select):
    text = (select / "table.xml").read_text().replace('<Y t="5">0.0', '<Y t="5">0.1')
    table = read_mortality(Source("table.xml", text.encode()), False)
    assert table.how["select_by"] == "entry-age"


def test_factors_do_not_pass_for_mortality(tmp_path):
    with pytest.raises(InputError, match=r"(?s)table.xml, age 50, .* not factors or percentages"):
        flows.run(MORTALITY / "factors-as-mortality/config.yaml", workspace=tmp_path)


@pytest.mark.parametrize(
    ("rate", "failed"),
    [
        (lambda age: 1 if age == 70 else 3e-5 * 1.1**age, []),
        (lambda age: 3e-7 * 1.1**age, ["floor"]),
        (lambda age: 0.03 - age / 5000, ["rises"]),
        (lambda age: 0.5 if age == 52 else 3e-5 * 1.1**age, ["plausible"]),
        (lambda age: 1, ["plausible"]),
    ],
)
def test_mortality_that_no_lives_have(select, rate, failed):
    (select / "q.csv").write_text("age,q\n" + "".join(f"{x},{rate(x)}\n" for x in range(40, 71)))
    checks = Steps(select / "config.yaml", "book.mortality=q.csv", gates=True).until("inputs")
    assert [
        c["name"].split("_")[-1] for c in checks["inputs"]["checks"] if not c["passed"]
    ] == failed


@pytest.mark.parametrize("number", [2360, 2585, 34067, 34068, 958])
def test_published_tables_are_plausible(reference_data, select, number):
    file = reference_data / f"mortality/t{number}.xml"
    steps = Steps(select / "config.yaml", f"book.mortality.file={file}", gates=True)
    assert all(check["passed"] for check in steps.until("inputs")["inputs"]["checks"])


def test_two_tables_are_select_and_ultimate_or_the_user_picks(tmp_path):
    folder = shutil.copytree(MORTALITY / "one-year-select", tmp_path / "case")
    assert bel(folder) == pytest.approx(cover([0.004, *[0.006] * 4]))
    edit(folder / "table.xml", "one-year select", "employees'")
    with pytest.raises(InputError, match=r"holds 2 XTbML tables.* Set `table`"):
        bel(folder)
    assert bel(folder, "book.mortality.table=1") == pytest.approx(cover([0.004] * 5))


def rates_of(text, select_by=None):
    frame = read_mortality(Source("q.csv", text.encode()), False, select_by).frame
    return {(age, years): q for age, q, years in frame[["age", "q", "duration"]].to_numpy()}


def test_survivors_give_death_probabilities():
    expected = {(60, -1): 0.01, (61, -1): 0.5, (62, -1): 1}
    assert rates_of('x,lx\n60,"100,000.0"\n61,99000\n62,49500\n63,0\n64,0') == expected
    with pytest.raises(InputError, match="row 3: The survivors"):
        rates_of("age,lx\n60,100\n61,101")


@pytest.mark.parametrize(
    ("header", "select_by", "by_entry"),
    [
        ("x,q[x],q[x]+1,qx+2", None, True),
        ("Issue age,1,2,Ultimate", None, True),
        ("x,q[x],q[x-1]+1,qx", None, False),
        ("Age,Duration 0,Duration 1,Durations 2+", "attained-age", False),
        ("Age,1,2,Ult.", "entry-age", True),
    ],
)
def test_select_grids(header, select_by, by_entry):
    text = f"{header}\n60,0.005,0.007,0.009\n61,,,0.01"
    ages = (60, 61, 62, 63) if by_entry else (60, 60, 60, 61)
    keys = zip(ages, (0, 1, -1, -1), strict=True)
    assert rates_of(text, select_by) == dict(zip(keys, (0.005, 0.007, 0.009, 0.01), strict=True))
    if select_by:
        with pytest.raises(InputError, match="select_by"):
            rates_of(text)


@settings(max_examples=200)
@given(st.sampled_from(sorted(MORTALITY.glob("*/table.xml"))), st.data())
def test_any_edited_xtbml_is_read_or_refused(path, data):
    parts = path.read_text().replace("<", "\0<").replace(">", ">\0").split("\0")
    pieces = st.sampled_from(
        ["", "-1", "1e400", "x", '<Y t="">', '<Y t="-3">', *sorted(set(parts))]
    )
    for place, piece in data.draw(st.lists(st.tuples(st.integers(0, 999), pieces), max_size=3)):
        parts[place % len(parts)] = piece
    source = Source("table.xml", "".join(parts).encode())
    with suppress(InputError):
        assert len(
            read_mortality(source, False, None, data.draw(st.sampled_from([None, 2, 9]))).frame
        )


@pytest.mark.parametrize(
    ("error", "held_back", "failing"),
    [(0.001, ["volatility"], ["bounds"]), (0.5, ["volatility"], ["converged"]), (0.5, [], [])],
)
def test_only_a_good_fit_may_stop_on_a_bound_of_ours(error, held_back, failing):
    checks = evaluate(calibration(True, error, 1.0, held_back))
    assert [check["name"] for check in checks if not check["passed"]] == failing
