"""The reporting templates, against figures from elsewhere and by hand."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ownfunds import flows
from ownfunds.core.capital.standard.company import Change
from ownfunds.expectations.evaluation import evaluate
from ownfunds.expectations.templates import cross_checks
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.templates import shocks

from own_models import python_book
from unserved import Steps

COMPANY = example_config("company")
STANDARD = ("scenarios.count=256", "risk_drivers=null", "capital=null")
PARTIAL = (
    "scenarios.count=256",
    "proxy={outer: 512, inner: 2}",
    "validation.scenarios=256",
    "capital.draws=8192",
)
CODES = ["S.02.01", "S.12.01", "S.22.01", "S.23.01", "S.25.01", "S.26.01", "S.26.03", "S.28.01"]

# On flat curves. A dollar costs 0.8 euros, and a pound 1.25.
SMALL = """\
format: 1
name: "=1+1"
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {flat_rate: 0.02, compounding: annual}
    rates: &rates {mean_reversion: 0.03, volatility: 0.005}
    indices: {equity: {volatility: 0.2}}
  USD: {curve: {flat_rate: 0.04, compounding: annual}, rates: *rates, fx: {spot: 0.8, volatility: 0.1}}
  GBP: {curve: {flat_rate: 0.03, compounding: annual}, rates: *rates, fx: {spot: 1.25, volatility: 0.1}}
scenarios: {count: 256, years: 55}
books:
  life:
    model: conventional
    policies: traditional.csv
    mortality: {makeham: {a: 0.0003, b: 4.5e-6, c: 1.115}}
    products:
      TERM: {benefit: term, lapse: {base: [0.05]}}
      ENDOWMENT: {benefit: endowment, surrender_share: 0.9, lapse: {base: [0.03]}}
      ANNUITY: {benefit: annuity}
assets: assets.csv
standard_formula: {symmetric_adjustment: 0, earned_premiums: 0, previous_earned_premiums: 0}
"""  # noqa: E501
HOLDINGS = """\
id,kind,amount,market_value,currency,term,coupon,strike,side,rating,sector,issuer,treatment,held_through
cash,cash,300000000,,,,,,,AA,,Bank,,
bill,zero,100000000,67556417,USD,10,,,,AAA,government,United States,,
loan,loan,7000000,7000000,,5,0.04,,,BBB,corporate,Borrower,,
shares,equity,20000000,,,,,,,,,,,
stake,equity,10000000,,,,,,,,,,strategic,
private,equity,4000000,,,,,,,,,,type-2,
held,equity,2000000,,,,,,,,,,long-term-type-2,
fund,fund,5000000,,,,,,,,,,,
in-fund,equity,1,,,,,,,,,,,fund
swap,swap,10000000,,,5,0.03,,payer,A,,Bank,,
sale,currency-forward,-8000000,,GBP,1,,1.3,,A,,Bank,,
put,put,10000000,900000,,2,,1,,A,,Bank,,
"""
BILL = 0.8 * 67556417
SWAP = -10e6 * 0.01 * (1 - 1.02**-5) / 0.02  # it pays 1% above the curve
POUNDS = -8e6 * 1.25 / 1.03
SALE = POUNDS + 8e6 * 1.3 / 1.02


class Filled:
    """The stored cells. Called with codes, it gives a value, or None for a marked cell."""

    def __init__(self, config, *overrides):
        steps = Steps(config, *overrides, skip=("nested", "report"))
        context = steps.context("templates")
        self.results = steps.results("templates")
        self.cells = context.table("templates/templates.parquet")
        self.about = context.document("templates/notes.json")["templates"]
        self._cells = self.cells.set_index(["template", "row", "column"]).sort_index()
        assert self._cells.index.is_unique
        assert failed_gates(self.cells) == set()

    def __call__(self, template, row, column="C0010"):
        cell = self._cells.loc[template, row, column]
        assert math.isnan(cell["value"]) == (cell["status"] == "not modelled")
        return cell["value"] if cell["status"] == "value" else None

    def has(self, *codes):
        return codes in self._cells.index

    def notes(self, template):
        return " ".join(self.about[template]["notes"])


def failed_gates(cells):
    """Without Great Expectations, which would take a moment for each corruption."""
    suite = cross_checks(cells)
    return {r.name for r in suite.rules if not (suite.frame[r.column] <= r.high).all()}


def near(amount, within=1.0):
    return pytest.approx(amount, abs=within)


@pytest.fixture(scope="module")
def standard():
    return Filled(COMPANY, *STANDARD)


@pytest.fixture(scope="module")
def partial():
    return Filled(COMPANY, *PARTIAL)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    (folder / "traditional.csv").write_bytes(COMPANY.with_name("traditional.csv").read_bytes())
    (folder / "config.yaml").write_text(SMALL)
    (folder / "assets.csv").write_text(HOLDINGS)
    return folder / "config.yaml"


@pytest.fixture(scope="module")
def hedged(small):
    return Filled(small)


def test_the_cells_match_a_separate_implementation(reference_data):
    config = reference_data.parent / "examples" / "company" / "config.yaml"
    if not config.is_file():
        pytest.skip("The reference company is absent.")
    cell = Filled(config)
    for codes, expected in {
        ("S.02.01", "R0500", "C0010"): 566_455_567,
        ("S.02.01", "R0080", "C0010"): 70_000_000,
        ("S.02.01", "R0110", "C0010"): 38_000_000,
        ("S.02.01", "R0670", "C0010"): 40_177_629 + 392_844_540,
        ("S.12.01", "R0030", "C0070"): 40_177_629 + 392_844_540,
        ("S.12.01", "R0330", "C0060"): 40_177_629 + 392_844_540,
        ("S.25.01", "R0100", "C0040"): 76_558_254,
        ("S.25.01", "R0130", "C0100"): 1_948_600,
        ("S.25.01", "R0220", "C0100"): 78_506_854,
        ("S.26.01", "R0110", "C0080"): 18_524_356,
        ("S.26.01", "R0120", "C0080"): 0,
        ("S.26.01", "R0210", "C0040"): 38_000_000 - 17_594_000,
        ("S.26.01", "R0300", "C0080"): 17_500_000,
        ("S.26.01", "R0410", "C0080"): 19_050_747,
        ("S.26.01", "R0500", "C0080"): 15_043_125,
        ("S.26.01", "R0800", "C0080"): 62_041_700,
        ("S.26.03", "R0100", "C0080"): 3_052_482,
        ("S.26.03", "R0200", "C0080"): 26_104_317,
        ("S.26.03", "R0410", "C0080"): 2_374_279,
        ("S.26.03", "R0420", "C0080"): 375_109,
        ("S.26.03", "R0430", "C0080"): 11_609_569,
        ("S.26.03", "R0500", "C0080"): 1_880_872,
        ("S.26.03", "R0700", "C0080"): 2_788_130,
        ("S.26.03", "R0900", "C0080"): 31_950_790,
        ("S.28.01", "R0400", "C0070"): 19_626_713,
    }.items():
        assert cell(*codes) == pytest.approx(expected, rel=1e-4), codes
    before, after = (cell("S.26.01", "R0120", a) - cell("S.26.01", "R0120", b) for a, b in _SIDES)
    assert after > before  # a gain is shown as it is


_SIDES = ("C0020", "C0030"), ("C0040", "C0050")


def test_the_balance_sheet_has_what_the_configuration_states(standard):
    results = standard.results
    for row, expected in {
        "R0080": 60e6,
        "R0100": 42e6 + 18e6,
        "R0120": 0,
        "R0210": 0,
        "R0220": results["unit_funds"],
        "R0360": 6e6,
        "R0410": 14e6 + 20e6,
        "R0420": 4e6,
        "R0670": results["bel.traditional"] + results["bel.pensions"],
        "R0710": results["bel.variable"] + results["unit_funds"],
        "R0780": 14e6,
        "R0870": 25e6,
        "R0880": 15e6,
        "R1000": results["own_funds"] - 25e6 + 5e6,
    }.items():
        assert standard("S.02.01", row) == near(expected), row
    assert standard("S.12.01", "R0030", "C0020") == near(results["bel.pensions"])
    assert standard("S.12.01", "R0030", "C0050") == standard("S.02.01", "R0710")
    assert standard("S.12.01", "R0100", "C0150") == near(results["risk_margin"])


def test_a_cell_has_a_value_or_a_mark_or_does_not_exist(standard):
    assert list(standard.about) == CODES
    assert standard("S.02.01", "R0030") == 0
    assert standard("S.02.01", "R0030", "C0020") is None
    assert standard("S.12.01", "R0040", "C0070") is None
    assert standard("S.26.03", "R0300", "C0020") is None
    assert not standard.has("S.12.01", "R0030", "C0030")
    assert not standard.has("S.23.01", "R0550", "C0050")
    assert not standard.has("S.22.01", "R0010", "C0012")


def test_own_funds_tax_and_the_mcr_follow_by_hand(standard):
    results, scr = standard.results, standard.results["scr"]
    tier_1 = results["own_funds"] - 25e6
    assert standard("S.23.01", "R0130") == near(tier_1 - 40e6)
    assert standard("S.23.01", "R0540", "C0040") == near(scr / 2)
    assert standard("S.23.01", "R0550", "C0040") == near(0.2 * results["mcr"])
    assert standard("S.23.01", "R0620") == pytest.approx((tier_1 + scr / 2) / scr)
    assert standard("S.25.01", "R0650", "C0130") == -14e6
    assert standard("S.25.01", "R0630", "C0120") == 0
    volumes = [standard("S.28.01", f"R02{n}0", "C0060" if n == 5 else "C0050") for n in range(1, 6)]
    linear = np.dot([0.037, -0.052, 0.007, 0.021, 0.0007], volumes)
    assert standard("S.28.01", "R0200", "C0040") == near(linear)
    assert standard("S.28.01", "R0400", "C0070") == near(np.clip(linear, 0.25 * scr, 0.45 * scr))


def test_the_volatility_adjustment_has_its_impact(standard):
    results = standard.results
    rise = results["bel_without_va"] - results["bel"]
    assert standard("S.22.01", "R0010", "C0070") == near(rise) and rise > 0
    assert standard("S.22.01", "R0090", "C0060") == results["scr_without_va"]
    assert standard("S.22.01", "R0120", "C0080") == results["solvency_ratio_without_va"]
    assert standard("S.12.01", "R0340", "C0150") == near(standard("S.22.01", "R0010", "C0060"))


def test_guaranteed_benefits_stay_where_property_falls(standard):
    cells = {c: standard("S.26.01", "R0300", c) for c in shocks.COLUMNS}
    assert (cells["C0020"], cells["C0040"]) == (60e6, near(45e6))
    assert cells["C0030"] == near(standard.results["bel.pensions"])
    assert cells["C0070"] == near(cells["C0030"]) and cells["C0050"] < cells["C0030"]


def test_a_partial_model_has_its_own_template_and_keeps_the_standard_charges(partial, standard):
    assert list(partial.about) == [code.replace("25.01", "25.05") for code in CODES]
    assert partial("S.25.05", "R0220", "C0100") == partial.results["scr"] != standard.results["scr"]
    assert partial("S.26.01", "R0800", "C0080") == near(standard("S.25.01", "R0010", "C0040"))
    assert "replaces these: interest, equity" in partial.notes("S.26.01")
    assert "replaces" not in partial.notes("S.26.03")
    not_modelled = partial("S.25.05", "R0070") - partial("S.25.05", "R0070", "C0070")
    kept = [r for r, risk in _MARKET_ROWS.items() if risk not in partial.notes("S.25.05")]
    assert not_modelled == near(sum(standard("S.26.01", row, "C0080") for row in kept))
    assert partial("S.25.05", "R0410") == near(standard("S.26.03", "R0900", "C0080"))
    assert partial("S.25.05", "R0410", "C0070") == 0
    assert partial("S.25.05", "R0270") is None


_MARKET_ROWS = {"R0300": "property", "R0400": "spread", "R0500": "concentration"}


def test_holdings_are_in_their_rows_and_a_negative_derivative_is_a_liability(hedged):
    for row, expected in {
        "R0090": 10e6,
        "R0100": 26e6,
        "R0140": BILL,
        "R0180": 5e6,
        "R0190": 900_000 + SALE,
        "R0230": 7e6,
        "R0410": 300e6,
        "R0790": -SWAP,
        "R0500": 348e6 + BILL + 900_000 + SALE,
    }.items():
        assert hedged("S.02.01", row) == near(expected), row
    assert hedged("S.02.01", "R0110") is None  # type 2 may be listed or not
    assert hedged("S.02.01", "R0780") is None  # the run states no tax


def test_equities_fall_by_their_treatment(hedged):
    for row, before, fall in (
        ("R0230", 10e6, 0.22),
        ("R0231", 0, 0.22),
        ("R0261", 4e6, 0.49),
        ("R0271", 2e6, 0.22),
    ):
        assert hedged("S.26.01", row, "C0020") == near(before)
        assert hedged("S.26.01", row, "C0040") == near(before * (1 - fall))
    assert hedged("S.26.01", "R0221", "C0020") == near(25e6 + 900_000)  # with the fund and the put
    assert hedged("S.26.01", "R0221", "C0040") > 0.61 * 25e6 + 3e6


def test_each_currency_is_in_the_row_of_its_worse_shock(hedged):
    assert hedged("S.26.01", "R0610", "C0060") == near(-0.25 * POUNDS)
    assert hedged("S.26.01", "R0620", "C0020") == near(BILL)
    assert hedged("S.26.01", "R0620", "C0040") == near(0.75 * BILL)
    assert hedged("S.26.01", "R0600", "C0080") == near(0.25 * (BILL - POUNDS))


def test_a_foreign_book_is_converted_and_lacks_the_domestic_adjustment(small):
    curve = {"file": str(COMPANY.with_name("curve.csv")), "compounding": "annual"}
    curve["extrapolation"] = {"ufr": 0.033, "alpha": 0.1, "volatility_adjustment": 0.002}
    cell = Filled(small, "books.life.currency=USD", f"economies.EUR.curve={json.dumps(curve)}")
    bel = cell.results["bel"]
    assert cell("S.26.01", "R0610", "C0030") == near(bel)
    assert cell("S.26.01", "R0610", "C0050") == near(1.25 * bel)
    assert cell("S.26.01", "R0610", "C0060") > 0.25 * (bel - BILL)  # the pounds lose too
    assert cell("S.12.01", "R0330", "C0150") == 0


def test_a_currency_that_gains_from_a_rate_shock_is_left_unshocked(hedged):
    """Only the dollar loses from a rise, which is of 42% at 10 years."""
    loss = BILL * (1 - (1.04 / (1 + 0.04 * 1.42)) ** 10)
    cells = {c: hedged("S.26.01", "R0120", c) for c in shocks.COLUMNS}
    assert cells["C0060"] == near(loss)
    assert cells["C0040"] == near(cells["C0020"] - loss)
    assert cells["C0050"] == near(cells["C0030"])


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        ([(-1, -2), (-3, -4)], (20, -4, -6)),
        ([(-1, -2), (3, 4)], (10, 3, 4)),
        ([(-1, 2), (3, 4)], (20, 3, 6)),
        ([(-1, 2)], (10, -1, 2)),
    ],
)
def test_no_gain_offsets_a_loss_in_another_currency(losses, expected):
    """Each currency has a net and a gross loss, and its assets rise by 10."""
    changes = [Change(*np.array([[net], [gross], [10], [0], [0]])) for net, gross in losses]
    assert shocks._together(changes) == expected


def test_without_an_adjustment_its_impact_is_zero(hedged):
    assert hedged("S.22.01", "R0090", "C0070") == 0
    assert hedged("S.12.01", "R0330", "C0150") == 0
    assert hedged("S.12.01", "R0340", "C0150") == hedged("S.12.01", "R0200", "C0150")


def test_insolvency_is_a_result(small):
    tax = "{rate: 0.25, deferred_liability: -3000000, future_profits: 20000000}"
    stated = (
        f"other_liabilities: 400000000, restricted_tier_1: 9000000, tier_3: 1000000, tax: {tax}"
    )
    cell = Filled(small, f"balance_sheet={{{stated}}}", "standard_formula.add_on=2000000")
    assert cell("S.02.01", "R1000") < 0 and cell("S.23.01", "R0620") < 0
    assert cell("S.02.01", "R0040") == cell("S.23.01", "R0160", "C0050") == 3e6
    assert cell("S.23.01", "R0290", "C0050") == 4e6
    assert [cell("S.23.01", "R0540", column) for column in ("C0030", "C0040")] == [0, 9e6]
    # The profits support a tax asset of 5 million, of which 3 are there already.
    assert cell("S.25.01", "R0600", "C0120") == near(5e6)
    assert [cell("S.25.01", row, "C0130") for row in ("R0650", "R0660")] == [0, near(-2e6)]
    assert cell("S.25.01", "R0210", "C0100") == 2e6


def test_the_codes_change_with_the_rules_of_2027():
    rule = "{method: smoothing-point, ufr: 0.033, weights: {20: 1}, volatility_adjustment: 0.0015}"
    new = *PARTIAL, "standard_formula.rules=2027", f"economies.EUR.curve.extrapolation={rule}"
    cell = Filled(COMPANY, *new)
    assert cell("S.22.01", "R0090", "C0012") == cell.results["scr"]
    assert [cell("S.22.01", "R0090", column) for column in ("C0014", "C0054")] == [0, 0]
    assert cell("S.25.05", "R0380") == near(cell("S.26.03", "R0900", "C0080"))
    assert not cell.has("S.22.01", "R0120") and not cell.has("S.25.05", "R0410")
    cell = Filled(COMPANY, *new, *STANDARD, "economies.EUR.curve.extrapolation.speed=0.2")
    assert cell("S.22.01", "R0090") == cell.results["scr"]
    assert cell("S.22.01", "R0090", "C0014") is None and cell("S.22.01", "R0090", "C0100") is None


def test_an_external_program_has_no_figures_without_the_adjustment():
    config = example_config("external-program")
    rule = "{ufr: 0.033, alpha: 0.1, volatility_adjustment: 0.002}"
    curve = {"file": str(COMPANY.with_name("curve.csv")), "compounding": "annual"}
    cell = Filled(
        config,
        *PARTIAL,
        "validation={scenarios: 256, combined: 1, capital_points: 1}",
        "standard_formula={}",
        f"economies.EUR.curve={json.dumps(curve)}",
        f"economies.EUR.curve.extrapolation={rule}",
    )
    assert cell("S.22.01", "R0090", "C0040") == cell.results["scr"]
    assert cell("S.22.01", "R0090", "C0060") is None and cell("S.22.01", "R0090", "C0070") is None
    assert cell("S.12.01", "R0340", "C0150") is None


def test_the_assets_of_a_users_model_are_other_investments(own_files):
    Path("model.py").write_text(
        Path("model.py").read_text().replace('{"bel":', '{"assets": start + 0 * put, "bel":')
    )
    cell = Filled("own.yaml", python_book(), *STANDARD, "standard_formula={}")
    assert cell("S.02.01", "R0210") == cell("S.02.01", "R0500") == pytest.approx(100)
    assert cell("S.26.01", "R0210", "C0040") == pytest.approx(61)


def corrupted(cells, codes, **changes):
    cells = cells.set_index(["template", "row", "column"])
    place = tuple(codes.split())
    for name, value in (changes or {"value": cells.loc[place, "value"] - 1000}).items():
        cells.loc[place, name] = value
    return cells.reset_index()


@pytest.mark.parametrize(
    ("gate", "cells"),
    {
        "excess": "S.02.01 R0500 C0010, S.02.01 R0900 C0010, S.23.01 R0700 C0060",
        "provisions": "S.02.01 R0650 C0010, S.02.01 R0690 C0010, S.02.01 R0670 C0010, "
        "S.02.01 R0720 C0010, S.02.01 R0330 C0010, S.12.01 R0080 C0050",
        "provision_sums": "S.12.01 R0200 C0020, S.12.01 R0030 C0080, S.12.01 R0010 C0150",
        "measures": "S.02.01 R0600 C0010, S.22.01 R0090 C0070, S.22.01 R0120 C0080, "
        "S.23.01 R0540 C0030",
        "own_funds": "S.23.01 R0720 C0060, S.23.01 R0130 C0010, S.02.01 R0870 C0010",
        "requirements": "S.25.01 R0220 C0100, S.28.01 R0310 C0070, S.28.01 R0400 C0070",
        "scr_sums": "S.25.01 R0020 C0030, S.25.01 R0130 C0100, S.25.01 R0100 C0030, "
        "S.25.05 R0060 C0100, S.25.05 R0080 C0010, S.25.05 R0020 C0010",
        "tax": "S.02.01 R0040 C0010, S.25.01 R0630 C0110, S.25.05 R0650 C0130",
        "shocks": "S.26.01 R0300 C0050, S.26.01 R0120 C0040, S.26.03 R0430 C0070",
        "modules": "S.25.01 R0010 C0040, S.25.01 R0030 C0030, S.26.01 R0610 C0080",
        "mcr_volumes": "S.28.01 R0220 C0050, S.28.01 R0230 C0050, S.28.01 R0240 C0050",
    }.items(),
    ids=lambda text: text[:14],
)
def test_a_corrupted_cell_fails_its_gate(standard, partial, gate, cells):
    for codes in cells.split(", "):
        filled = partial if "S.25.05" in codes else standard
        assert gate in failed_gates(corrupted(filled.cells, codes)), codes


def test_a_lost_cell_fails_and_the_failure_names_it(standard):
    cells = standard.cells
    assert failed_gates(corrupted(cells, "S.02.01 R0030 C0010", value=np.nan)) == {"cells"}
    assert "excess" in failed_gates(corrupted(cells, "S.02.01 R1000 C0010", status="not modelled"))
    assert "excess" in failed_gates(cells[cells["row"] != "R1000"])
    assert "scr_sums" in failed_gates(corrupted(cells, "S.25.01 R0460 C0100", value=1e6))
    checks = evaluate([cross_checks(corrupted(cells, "S.28.01 R0400 C0070", value=1.0))])
    (failed,) = (check for check in checks if not check["passed"])
    assert (failed["name"], failed["severity"]) == ("requirements", "critical")
    assert failed["failures"][0].startswith("S.23.01 R0600/C0010 is ")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_command_writes_a_workbook_and_the_same_as_csv(small, hedged, folder, cli):
    run = flows.run(small, workspace="w")
    status, out, _ = cli("templates", "latest", "q4.xlsx", "--workspace", "w", "--json")
    assert (status, json.loads(out)["csv"]) == (0, "q4.csv")
    book = openpyxl.load_workbook("q4.xlsx")
    assert book.sheetnames == ["About", *CODES]
    front = {name.value: cell for name, cell in book["About"].iter_rows()}
    assert [front[n].value for n in ("Run", "Currency", "Rules")] == [run["run"], "EUR", "2016"]
    assert (front["Name"].value, front["Name"].data_type) == ("=1+1", "s")
    shown = {}
    for code in CODES:
        for _, row, *values in book[code].iter_rows(values_only=True):
            if str(values[0]).startswith("C0"):
                columns = values
            elif row:
                pairs = zip(columns, values, strict=True)
                shown |= {(code, row, c): value for c, value in pairs if value is not None}
    listed = {
        (r["template"], r["row"], r["column"]): float(r["value"]) if r["value"] else r["status"]
        for r in csv.DictReader(Path("q4.csv").read_text().splitlines())
    }
    assert shown == listed and len(listed) == len(hedged.cells)
    assert listed["S.23.01", "R0620", "C0010"] == run["results"]["solvency_ratio"]
    assert listed["S.02.01", "R0060", "C0010"] == "not modelled"


@pytest.mark.parametrize("taken", ["q4.xlsx", "q4.csv"])
def test_nothing_is_written_if_either_file_exists(folder, cli, taken):
    Path(taken).write_text("mine")
    status, _, error = cli("templates", "latest", "q4.xlsx")
    assert status == 2 and f"{taken} exists already" in error
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [(taken, "mine")]


def test_unfit_runs_are_refused_and_a_waiver_is_shown(small, folder, cli):
    def refusal():
        status, _, error = cli("templates", "latest", "q4.xlsx")
        assert not list(folder.glob("q4.*"))
        return status, error

    flows.run(small, overrides=["standard_formula=null"], until="inputs")
    status, error = refusal()
    assert status == 2 and "has no standard formula" in error
    flows.run(small, until="inputs")
    status, error = refusal()
    assert status == 2 and "ended before the step `templates`" in error
    unreconciled = ["assets={file: assets.csv, ledger_total: 1000}"]
    with pytest.raises(flows.OwnfundsError):
        flows.run(small, overrides=unreconciled)
    status, error = refusal()
    assert status == 1 and "failed gates: assets.ledger" in error
    flows.run(
        small,
        overrides=unreconciled,
        waivers={"assets.ledger": "=The ledger is late"},
        until="templates",
    )
    assert "did not reach its end" in flows.templates("latest", "q4.xlsx")["warnings"][-1]
    assert (
        dict(openpyxl.load_workbook("q4.xlsx")["About"].values)["Waived: assets.ledger"]
        == "=The ledger is late"
    )
