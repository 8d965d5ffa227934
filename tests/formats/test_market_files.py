import openpyxl
import pytest

from ownfunds.configs.market_data import CurveSource
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.market import read_curve, read_swaptions
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.sheets import Source

XTBML = """<?xml version="1.0"?>{}<XTbML><ContentClassification><ContentType>{}</ContentType>
</ContentClassification><Table><MetaData><ScalingFactor>{}</ScalingFactor><AxisDef><ScaleType>Age
</ScaleType></AxisDef></MetaData><Values><Axis><Y t="60">{}</Y></Axis></Values></Table></XTbML>"""


def source(path):
    return Source(path.name, path.read_bytes())


@pytest.mark.parametrize(
    "day", ["2016-01-31", "2020-12-31", "2022-12-31", "2025-01-31", "2025-12-31"]
)
@pytest.mark.parametrize("with_va", [False, True])
def test_eiopas_workbooks_read_as_another_library_reads_them(reference_data, day, with_va):
    path = reference_data / f"eiopa/EIOPA_RFR_{day.replace('-', '')}_Term_Structures.xlsx"
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    sheet = book["RFR_spot_with_VA" if with_va else "RFR_spot_no_VA"]
    columns = {
        column[0]: column[9:] for column in zip(*sheet.iter_rows(2, 160, 3, 60, True), strict=True)
    }
    book.close()
    for currency, country in {
        "EUR": "Euro",
        "CHF": "Switzerland",
        "GBP": "United Kingdom",
        "USD": "United States",
    }.items():
        table = read_curve(source(path), CurveSource(file="x", with_va=with_va), currency)
        assert tuple(table.frame["rate"]) == columns[country]
        assert list(table.frame["term"]) == list(range(1, 151))
        assert (table.how["date"], table.how["compounding"]) == (day, "annual")


def test_a_workbook_refuses_what_it_cannot_give(reference_data):
    workbook = source(reference_data / "eiopa/EIOPA_RFR_20250131_Term_Structures.xlsx")
    with pytest.raises(InputError, match="no BRL curve. It has: AUD"):
        read_curve(workbook, CurveSource(file="x"), "BRL")
    with pytest.raises(InputError, match="annual decimals"):
        read_curve(workbook, CurveSource(file="x", compounding="continuous"), "EUR")


def test_a_table_of_rates_must_state_its_compounding():
    with pytest.raises(InputError, match="c.csv does not say how its rates compound"):
        read_curve(Source("c.csv", b"term,rate\n1,0.02"), CurveSource(file="x"), "EUR")


def test_quotes_of_an_unstated_type_are_refused():
    with pytest.raises(InputError, match="lacks the column normal_volatility"):
        read_swaptions(Source("q.csv", b"expiry,tenor,volatility\n1Y,5Y,0.2"))


def test_xtbml_keeps_the_first_and_last_age(reference_data):
    frame = read_mortality(source(reference_data / "mortality/t34068.xml"), False).frame
    assert frame.iloc[[0, -1]].to_numpy().tolist() == [[15, 0.0015785, -1], [120, 1, -1]]


def test_a_select_table(reference_data):
    select = source(reference_data / "mortality/t2360.xml")
    rates = read_mortality(select, False).frame.set_index(["age", "duration"])["q"]
    assert (rates[60, 0], rates[61, 1]) == (0.005774, 0.00868)  # q[60] and q[60]+1 of AM92
    assert read_mortality(select, True).frame.set_index("age")["q"][60] == 0.008022


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (XTBML.format('<!DOCTYPE x [<!ENTITY q "0.1">]>', "Life", 0, "&q;"), "DOCTYPE"),
        (XTBML.format("", "Projection Scale", 0, 0.01), "Give a mortality table"),
        (XTBML.format("", "Life", 3, 0.01), "scaling factor 3"),
        (XTBML.format("", "Life", 0, ""), "age '60'"),
        ("<XTbML>", "not valid XML"),
    ],
    ids=range(5),
)
def test_bad_xtbml_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_mortality(Source("t.xml", text.encode()), False)
