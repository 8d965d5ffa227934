"""Generational mortality, from a configuration's keys and files to the rates that models get."""

import shutil
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.errors import InputError
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.book import IMPROVEMENT, load_mortality
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.xtbml import read_xtbml_scale
from ownfunds.tasks.models.settings import BookSettings

from support import edit
from unserved import Steps

CONFIG = """\
format: 1
name: case
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {flat_rate: 0, compounding: continuous}
    rates: {volatility: 0, mean_reversion: 0.1}
    indices: {equity: {volatility: 0.2}}
scenarios: {count: 256, years: 5, replications: 2}
book:
  policies: policies.csv
  mortality: {M: q.csv, F: q.csv}
  products: {A: {guarantee: death, term: 5, bond_term: 1}}
"""
POLICIES = """\
id,product,sex,count,age,duration,account_value,benefit_base,equity_share
1,A,M,1,60,0,0,100000,1
"""
Q = {age: round(3e-5 * 1.1**age, 6) for age in range(50, 101)}
FLAT = "book.improvement={rate: 0.012, base_year: 2020}"
SCALE = "book.improvement={file: scale.csv, base_year: 2020}"
XTBML = """\
<XTbML><ContentClassification><ContentType>Projection Scale</ContentType>
<TableName>Made up - Male</TableName></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef><AxisName>Age</AxisName></AxisDef>
</MetaData><Values><Axis><Y t="60">0.02</Y><Y t="61">0.01</Y></Axis></Values></Table></XTbML>
"""
# Made-up figures, in the layout of DAV 2004 R.
BASE = """\
,Selektionstafel,Selektionstafel,Aggregattafel,Aggregattafel,Aggregattafel,Aggregattafel
,qx(1999),qx(1999),qx(1999),qx(1999),qx(1999),qx(1999)
,2. Ordnung,2. Ordnung,2. Ordnung,2. Ordnung,Bestand,Bestand
Alter,Männer,Frauen,Männer,Frauen,Männer,Frauen
119,0.61,0.51,0.62,0.52,0.63,0.53
120,0.71,0.64,0.72,0.65,0.73,0.66
121,1,1,1,1,0,0
"""
TRENDS = """\
,F_1(x),F_1(y),F_2(x),F_2(y)
,Starttrend,,Zieltrend,
, 2. Ordnung,, 2. Ordnung,
Alter,Männer,Frauen,Männer,Frauen
119,0.021,0.031,0.011,0.016
120,0.022,0.032,0.012,0.017
121,0,0,0,0
"""
FACTORS = "Faktoren,,\n,Männer,Frauen\n1,0.6,0.7\n2,0.8,0.9\n"
DAV_FILES = {"base": "", "trends": "_Trends", "factors": "_Select"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"config.yaml": CONFIG, "policies.csv": POLICIES, "scale.xml": XTBML}
    files |= {"base.csv": BASE, "trends.csv": TRENDS, "factors.csv": FACTORS}
    files["q.csv"] = by_age("q", Q.get)
    files["scale.csv"] = by_age("rate", lambda age: age / 5000)
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path


@pytest.fixture
def published(folder, reference_data):
    for name, suffix in DAV_FILES.items():
        file = reference_data / f"mortality/Germany_Annuities_DAV2004R{suffix}.csv"
        shutil.copy(file, folder / f"{name}.csv")
    return reference_data / "mortality"


def by_age(header, cell, ages=Q):
    return f"age,{header}\n" + "".join(f"{age},{cell(age)}\n" for age in ages)


def tables(*overrides):
    return load_mortality(Steps("config.yaml", *overrides).context("inputs"))


def failed_checks(*overrides):
    checks = Steps("config.yaml", *overrides, gates=True).until("inputs")["inputs"]["checks"]
    return [check["name"].removeprefix("inputs.") for check in checks if not check["passed"]]


def dav(order, select=False):
    table = f"file: base.csv, order: {order}" + (", select_factors: factors.csv" if select else "")
    damping = "" if order == "first" else ", damping: [5, 10]"
    return [
        f"book.mortality={{M: {{{table}}}, F: {{{table}}}}}",
        f"book.improvement={{file: trends.csv, order: {order}, base_year: 1999{damping}}}",
    ]


def test_without_improvement_nothing_more_is_stored():
    context = Steps("config.yaml").context("inputs")
    assert not context.has(IMPROVEMENT)
    assert list(load_mortality(context)["M"].for_life(60, 3)) == [Q[60], Q[61], Q[62]]


def test_one_rate_lowers_the_value_of_cover():
    rates = np.array([Q[60 + year] * 0.988 ** (6 + year) for year in range(5)])
    bel = Steps("config.yaml", FLAT).results("leakage")["bel"]
    assert bel == pytest.approx(100_000 * (1 - np.prod(1 - rates)), rel=1e-12)


@pytest.mark.parametrize(
    ("day", "months_in_2025"),
    [
        ("2025-12-31", 0),
        ("2025-12-16", 0),
        ("2025-12-15", 1),
        ("2025-09-30", 3),
        ("2025-01-01", 12),
    ],
)
def test_each_month_has_its_calendar_years_rate(day, months_in_2025):
    table = tables(FLAT, f"valuation_date={day}")["F"]
    (rates,) = table.by_month(np.array([720]), np.array([0]), np.array([12]))
    years = np.where(np.arange(12) < months_in_2025, 5, 6)
    assert rates == pytest.approx(Q[60] * 0.988**years, rel=1e-14)


def test_each_sex_has_its_scale_and_none_beyond_its_last_age():
    scales = "{M: {file: scale.xml, base_year: 2025}, F: {file: scale.csv, base_year: 2020}}"
    men, women = map(tables(f"book.improvement={scales}").get, "MF")
    assert men.for_life(60, 3) == pytest.approx([Q[60] * 0.98, Q[61] * 0.99**2, Q[62]])
    assert women.for_life(60, 2) == pytest.approx([Q[60] * 0.988**6, Q[61] * 0.9878**7])
    with pytest.raises(InputError, match="table 'M' starts at age 60, but age 59 is needed"):
        men.for_life(59, 3)


def test_a_scale_in_percent_and_in_any_order(folder):
    (folder / "scale.csv").write_text("Alter;Improvement (%)\n61;1,0\n60;1,5\n")
    assert tables(SCALE)["M"].for_life(60, 2) == pytest.approx([Q[60] * 0.985**6, Q[61] * 0.99**7])


def test_an_exact_half_is_rounded_up_and_only_once(folder):
    (folder / "q.csv").write_text(by_age("q", lambda _: 0.00075))
    table = tables("book.improvement={rate: 0.01, base_year: 2025, decimals: 6}")["M"]
    assert list(table.for_life(60, 2)) == [0.000743, 0.000735]  # twice would give 0.000736


@pytest.mark.parametrize(
    ("rate", "ages", "failed"),
    [
        (0.015, Q, []),
        (1.5, Q, ["rates"]),
        (0.985, Q, ["rates"]),
        (0.3, Q, ["plausible"]),
        (0.00015, Q, ["floor"]),
        (-0.015, Q, ["sign"]),
        (0.015, range(50, 70), ["reach"]),
        (0.015, range(50, 101, 5), ["steps"]),
        (0.015, [*Q, *Q], ["steps"]),
    ],
)
def test_scales_that_cannot_be_meant(folder, rate, ages, failed):
    (folder / "scale.csv").write_text(by_age("rate", lambda _: rate, ages))
    assert failed_checks(SCALE) == [f"improvement_all_{name}" for name in failed]


def test_a_run_names_the_row_of_a_scale_in_percent(folder):
    edit("scale.csv", "60,0.012", "60,1.2")
    with pytest.raises(InputError, match=r"(?s)scale.csv, row 12, rate.*`unit: percent`"):
        flows.run("config.yaml", overrides=[SCALE], workspace=folder / "workspace")


@pytest.mark.parametrize(
    ("overrides", "failed"),
    [
        ([SCALE, "book.improvement.base_year=2040"], ["improvement_all_base_year"]),
        (
            [SCALE, "book.improvement.file=q.csv", "book.improvement.columns={q: rate}"],
            ["improvement_all_plausible"],
        ),
        (
            [SCALE, "book.improvement.file=scale.xml"],
            ["reading.book.improvement.all", "improvement_all_reach"],
        ),
        (dav("second")[:1], ["improvement_M_missing", "improvement_F_missing"]),
        (dav("second", select=True), []),
    ],
)
def test_doubtful_settings_do_not_pass_silently(overrides, failed):
    assert failed_checks(*overrides) == failed


@pytest.mark.parametrize(
    "text",
    [
        "age,2020,2021,2022+\n60,0.01,0.02,0.03",
        "age,rate,rate 2021,rate 2022\n60,0.01,0.02,0.03",
        "age,year,rate\n60,2020,0.01\n61,2021,0.02",
        XTBML.replace('<Y t="60">0.02</Y>', '<Axis t="60"><Y t="2020">0.02</Y></Axis>'),
        XTBML.replace(">Age<", ">Year<"),
    ],
)
def test_a_scale_by_calendar_year_is_refused(folder, text):
    (folder / "scale.csv").write_text(text)
    with pytest.raises(InputError, match=r"scale.csv.* by age and calendar year is not supported"):
        tables(SCALE)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["book.improvement=0.012"], "Give `base_year` too"),
        (["book.improvement={rate: 0.012}"], "improvement.all.base_year: This is missing"),
        (["book.improvement={rat: 0.012, base_yr: 2020}"], "Unknown key.*'rate'"),
        (["book.improvement={rate: 1.2, base_year: 2020}"], "For 1.2%, write 0.012"),
        ([SCALE, "book.improvement.rate=0.01"], "exactly one of: rate, file"),
        ([SCALE, "book.improvement.damping=[5, 10]"], "damping: This key applies only"),
        (["book.improvement={M: {rate: 0.01, base_year: 2020}}"], "or one for each table"),
        ([SCALE, "book.improvement.file=trends.csv"], "For its trends, set `order`"),
        (["book.mortality=base.csv"], "For its base tables, set `order`"),
        (["book.mortality={file: base.csv, order: second}"], "'all' is neither"),
        (["book.mortality={file: q.csv, select_factors: factors.csv}"], "only to DAV 2004 R"),
        (dav("first"), "base.csv has no column 'Aggregattafel 1. Ordnung Männer'"),
        ([*dav("second"), "book.improvement.file=base.csv"], "Give the trends of DAV 2004 R"),
        ([*dav("second"), "book.mortality.F.order=bestand"], "order: The base table has `order"),
        ([*dav("second"), "book.improvement.base_year=2004"], "has the base year 1999"),
        ([dav("second")[0], FLAT], "has the base year 1999"),
        ([*dav("second"), "book.improvement.damping=null"], r"Give the years \[T1, T2\]"),
        ([*dav("second"), "book.improvement.damping=[10, 5]"], "T1 below T2"),
    ],
)
def test_refusals(overrides, message):
    with pytest.raises(InputError, match=message):
        tables(*overrides)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("base.csv", "0.64", "x", "base.csv, row 6, Selektionstafel 2. Ordnung Frauen: 'x'"),
        ("base.csv", "qx(1999)", "qx(2005)", "base.csv, row 2: .* is not of 1999"),
        ("trends.csv", "0.012", "", "trends.csv, row 6, Zieltrend 2. Ordnung Männer"),
    ],
)
def test_a_fault_in_a_dav_file_is_placed(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=message):
        tables(*dav("second", select=True))


def test_a_mortality_table_is_no_scale():
    with pytest.raises(InputError, match="Give a projection scale"):
        read_xtbml_scale(Source("t.xml", XTBML.replace("Projection Scale", "Annuitant").encode()))


@pytest.mark.parametrize(("rows", "failed"), [("1,67,71", "shares"), ("0,0.6,0.7", "years")])
def test_select_factors_that_cannot_be_meant(folder, rows, failed):
    (folder / "factors.csv").write_text(f",Männer,Frauen\n{rows}\n", "utf-8")
    assert f"select_factors_F_{failed}" in failed_checks(*dav("second", select=True))


def test_damped_trends_and_select_factors_by_hand():
    women = tables(*dav("second", select=True), "valuation_date=2005-12-31")["F"]
    first = 0.51 * np.exp(-0.016 * 7 - 0.015 * 6.8)
    second = 0.64 * np.exp(-0.017 * 8 - 0.015 * 7.4)
    assert women.for_life(119, 3, duration=0) == pytest.approx([0.7 * first, 0.9 * second, 1])
    assert women.for_life(119, 3, duration=1) == pytest.approx([0.9 * first, second, 1])


def test_the_zero_at_the_end_of_bestand_closes_the_table():
    assert list(tables(dav("bestand")[0])["M"].for_life(120, 3)) == [0.73, 1, 1]


def test_dav_files_as_a_german_spreadsheet_saves_them(folder):
    expected = tables(*dav("second", select=True))["M"].for_life(119, 3, duration=0)
    for name in DAV_FILES:
        text = (folder / f"{name}.csv").read_text("utf-8").replace(",", ";").replace("0.", "0,")
        (folder / f"{name}.csv").write_text(f"DAV 2004 R\n\n{text}", "cp1252", newline="\r\n")
    actual = tables(*dav("second", select=True))["M"].for_life(119, 3, duration=0)
    assert list(actual) == list(expected)


def test_a_funds_reserves_and_new_business_follow_their_own_generation(folder):
    rows = "id,segment,sex,age,count,savings,premium,annuity\nn,mandatory,F,64,1,1000,0,\n"
    (folder / "new.csv").write_text("year," + rows.replace("\nn,", "\n3,n,"))
    (folder / "members.csv").write_text(rows)
    steps = Steps(
        example_config("group-life"),
        f"book.policies={folder / 'members.csv'}",
        f"book.mortality={{file: {folder / 'q.csv'}, close: true}}",
        f"orsa={{new_business: {folder / 'new.csv'}}}",
        "scenarios.count=256",
        FLAT,
    )
    book = BookSettings.of(steps.runner.config)
    later = book.adapter.new_business(book.terms, steps.context("scenarios"), steps.generator())
    for model, year in ((steps.model()[0], 2026), (later[3], 2029)):
        rates = np.array([Q[64 + n] * 0.988 ** (year + n - 2020) for n in range(37)])
        annuity = np.cumprod((1 - rates[1:]) / 1.0125).sum()
        assert model.fund.members.death_rates[0, :38] == pytest.approx([*rates, 1], rel=1e-13)
        assert model.fund.members.reserves[0, 1, 0] == pytest.approx(annuity, rel=1e-12)


# The DAV workbook's results for a man aged 60 in 2005. The annuities-due at 2.75% are computed.
@pytest.mark.parametrize(
    ("order", "at_60_65_and_80", "annuity"),
    [
        ("first", [0.00456648546, 0.00668206943, 0.02462540412], 19.811501),
        ("second", [0.00549650196, 0.00834930403, 0.03586442757], 18.388653),
    ],
)
def test_dav_2004_r_gives_its_published_rates(published, order, at_60_65_and_80, annuity):
    rates = tables(*dav(order), "valuation_date=2004-12-31")["M"].for_life(60, 62)
    assert rates[[0, 5, 20]] == pytest.approx(at_60_65_and_80, abs=5e-12)
    assert 1 + np.cumprod((1 - rates) / 1.0275).sum() == pytest.approx(annuity, abs=5e-7)


@pytest.mark.parametrize("order", ["first", "second"])
@pytest.mark.parametrize("kind", ["aggregate", "select"])
def test_dav_2004_r_gives_the_workbooks_whole_generation(published, order, kind):
    extract = pd.read_csv(published / "dav2004r-male-1945-extract.csv")
    men = tables(*dav(order, kind == "select"), "valuation_date=2004-12-31")["M"]
    expected = extract[f"{order}_order_{kind}"].to_numpy()
    assert men.for_life(60, 62, duration=0) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("order", ["first", "second", "bestand"])
@pytest.mark.parametrize("select", [False, True])
def test_the_published_dav_files_pass_every_check(published, order, select):
    assert failed_checks(*dav(order, select)) == []


def test_the_2012_iam_table_is_rounded_as_its_rule_says(published):
    overrides = (
        "valuation_date=2011-12-31",
        f"book.mortality={{M: {published / 't2585.xml'}}}",
        f"book.improvement={{file: {published / 't2583.xml'}, base_year: 2012, decimals: 6}}",
    )
    assert failed_checks(*overrides) == []
    men = tables(*overrides)["M"]
    # Minnesota Rules 2752.0025: a man aged 30, in 2012, 2013 and 2014.
    assert [men.after(n).for_life(30, 1)[0] for n in range(3)] == [0.000741, 0.000734, 0.000726]

    scale = read_xtbml_scale(Source("G2", (published / "t2583.xml").read_bytes())).frame
    falls = [Decimal(str(rate)) for rate in scale["rate"]] + [0] * 15
    for age in range(121):
        exact = [Decimal(str(men.rates[x])) * (1 - falls[x]) ** (x - age) for x in range(age, 121)]
        rounded = [float(q.quantize(Decimal("1e-6"), ROUND_HALF_UP)) for q in exact]
        assert list(men.for_life(age, 121 - age)) == rounded
