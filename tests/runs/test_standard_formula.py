"""A company's charges, balance sheet and risk margin, against independent figures."""

import numpy as np
import pytest
from pytest import approx

from ownfunds import flows
from ownfunds.core.capital.standard.tables import RATE_SHOCKS_2016
from ownfunds.tasks.artefacts.position import load_companies, positions

import companies
from companies import holdings
from unserved import Steps

# From a separate implementation, for a made-up company on EIOPA's curve of December 2025.
PUBLISHED = {
    "assets": 566_455_567, "bel.protection": 40_177_629, "bel.annuities": 392_844_540,
    "interest_up": 0, "interest_down": 18_524_356, "equity": 17_594_000, "property": 17_500_000,
    "spread": 19_050_747, "concentration": 15_043_125, "market": 62_041_700,
    "mortality": 3_052_482, "longevity": 26_104_317, "lapse_up": 2_374_279, "lapse_down": 375_109,
    "lapse_mass": 11_609_569, "expense": 1_880_872, "catastrophe": 2_788_130, "life": 31_950_790,
    "bscr": 76_558_254, "operational": 1_948_600, "scr_standard": 78_506_854, "mcr": 19_626_713,
}  # fmt: skip
POLICIES = companies.policies(45)
FEW = POLICIES[:6]
CASH = {"kind": "cash", "rating": "A", "sector": "", "issuer": "Bank"}
EQUITY = {"kind": "equity", "rating": "", "sector": "", "issuer": ""}


class Solved:
    def __init__(self, config, *overrides, gates=False):
        self.steps = Steps(config, *overrides, gates=gates)
        self.results = self.steps.results("solvency")
        self.records = self.steps.runner.records
        self.charges = self.records["standard_formula"]["figures"]["charges"]
        self.position = positions(*load_companies(self.steps.context("solvency"), "solvency"))[0]

    @property
    def warnings(self):
        checks = (check for record in self.records.values() for check in record["checks"])
        return [check["name"] for check in checks if not check["passed"]]


def solved(folder, *rows, overrides=(), gates=False, **keys):
    tables = {"life": FEW} | ({"assets": holdings(*rows)} if rows else {})
    return Solved(companies.write(folder, tables, **keys), *overrides, gates=gates)


def test_the_reference_company_has_the_figures_of_a_separate_implementation(
    reference_data, tmp_path
):
    run = flows.run(reference_data.parent / "examples/company/config.yaml", workspace=tmp_path)
    figures = run["results"] | run["standard_formula"]
    assert {name: figures[name] for name in PUBLISHED} == approx(PUBLISHED, abs=1)
    assert figures["scr"] == figures["scr_standard"] and not run["warnings"]
    assert figures["own_funds"] == approx(
        figures["assets"] - figures["bel"] - figures["risk_margin"]
    )


@pytest.mark.parametrize("rate", [0.03, -0.006])
def test_life_and_rate_charges_are_those_of_plain_numpy_at_any_rates(tmp_path, rate):
    company = Solved(companies.write(tmp_path, {"life": POLICIES}, rate))
    expected = companies.life_charges(POLICIES, rate)
    ours = company.charges | company.results
    ours["capital_at_risk"] = company.position.minimum.volumes.capital_at_risk
    assert {name: ours[name] for name in expected} == approx(expected, rel=1e-6)
    assert min(expected.values()) > 0

    terms, _, falls = np.array(RATE_SHOCKS_2016).T
    fallen = rate * (1 - (rate > 0) * np.interp(np.arange(1, 151), terms, falls / 100))
    loss = companies.bels(POLICIES, fallen).sum() - expected["bel"]
    assert company.charges["interest_down"] == approx(loss, rel=1e-6, abs=1e-3)
    assert company.charges["interest_up"] == 0


def test_an_insolvent_company_completes_and_its_report_says_so(tmp_path):
    config = companies.write(tmp_path, {"life": FEW, "assets": holdings(CASH | {"amount": 1e5})})
    run = flows.run(config, workspace=tmp_path / "workspace")
    assert run["status"] == "completed" and run["results"]["solvency_ratio"] < 0
    assert run["results"]["mcr"] == 4e6
    page = (tmp_path / run["report"]).read_text()
    assert "do not cover the SCR" in page and "do not cover the MCR" in page


@pytest.mark.parametrize("rules", ["2016", "2027"])
def test_a_perfectly_matched_book_has_no_rate_charge(tmp_path, rules):
    table = POLICIES[POLICIES["product"] != "TERM"][:8]
    outgo = companies.total_flows(table)
    zeros = [{"amount": amount, "term": month / 12} for month, amount in outgo[1:].items()]
    override = f"standard_formula.rules={rules}"
    matched = Solved(companies.write(tmp_path, {"a": table, "assets": holdings(*zeros)}), override)
    alone = Solved(companies.write(tmp_path, {"a": table}), override)
    assert alone.charges["interest"] > 0.02 * alone.results["bel"]
    assert matched.charges["interest"] <= 1e-8 * alone.charges["interest"]


def test_the_rules_follow_the_valuation_date_unless_they_are_named(tmp_path):
    def figures(*overrides):
        company = solved(tmp_path, overrides=overrides)
        return company.charges["interest_down"], company.results["risk_margin"]

    old, new = figures("valuation_date=2027-01-29"), figures("valuation_date=2027-01-30")
    assert new[0] > 1.5 * old[0] and new[1] < 0.79 * old[1]
    assert figures("standard_formula.rules=2027") == approx(new)
    assert figures("valuation_date=2027-01-30", "standard_formula.rules=2016") == approx(old)


def test_the_fall_of_2027_is_extrapolated_from_the_liquid_quotes(tmp_path):
    """Curve X of the test vectors, whose fallen rate at 60 years is 2.12899%."""
    rates = {15: 3.043, 20: 3.133, 25: 3.15, 30: 3.1431, 40: 3.106, 50: 3.031}
    (tmp_path / "x.csv").write_text(
        "term,rate\n" + "".join(f"{t},{r}%\n" for t, r in rates.items())
    )
    weights = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
    rule = {"ufr": 0.033, "weights": weights}
    curve = {"file": "x.csv", "compounding": "annual", "extrapolation": rule}
    company = solved(
        tmp_path,
        {"amount": 1e6, "term": 60},
        economies={"EUR": {"curve": curve}},
        valuation_date="2027-12-31",
    ).position.company
    before, rise = company.parts[-1].investments, company.changes["interest_down.EUR"].investments
    assert before == approx(1e6 / 1.0323528**60, rel=5e-6)
    assert before + rise[-1] == approx(1e6 / 1.0212899**60, rel=5e-6)


def test_each_treatment_of_a_holding_has_its_own_shock(tmp_path):
    bond = {"amount": 100, "market_value": 80, "term": 9, "modified_duration": 8, "rating": "A"}
    charges = solved(
        tmp_path,
        EQUITY | {"amount": 100},
        EQUITY | {"amount": 200, "treatment": "Strategic"},
        EQUITY | {"amount": 300, "treatment": "type 2"},
        EQUITY | {"amount": 400, "treatment": "infrastructure"},
        EQUITY | {"amount": 500, "kind": "property"},
        bond,
        bond | {"issuer": "Republic of Korea"},  # not in its own currency
        bond | {"issuer": "Elsewhere", "treatment": "other-sovereign"},
        bond | {"issuer": "Bank", "sector": "financial", "rating": "AAA", "treatment": "covered"},
    ).charges
    first, second = 100 * 0.41 + 200 * 0.22, 300 * 0.51 + 400 * (0.3 + 0.77 * 0.02)
    assert charges["equity"] == approx((first**2 + 1.5 * first * second + second**2) ** 0.5)
    assert charges["property"] == approx(125)
    assert charges["spread"] == approx(80 * (0.07 + 3 * 0.007 + 0.055 + 3 * 0.006 + 0.05))


def test_a_missing_duration_is_that_at_the_bonds_own_yield(tmp_path):
    times = np.arange(1, 9)
    values = np.append(np.full(7, 4), 104) / 1.05**times
    bond = {"kind": "bond", "sector": "corporate", "rating": "BBB", "term": 8, "coupon": 0.04}
    charges = solved(tmp_path, bond | {"amount": 100, "market_value": values.sum()}).charges
    duration = values @ times / values.sum() / 1.05
    assert charges["spread"] == approx(values.sum() * (0.125 + 0.015 * (duration - 5)))


def test_banks_loans_and_receivables_make_the_default_charge(tmp_path):
    loan = {"kind": "loan", "term": 5, "coupon": 0.03, "sector": "retail", "rating": ""}
    company = solved(
        tmp_path,
        CASH | {"amount": 60},
        CASH | {"amount": 40, "issuer": "BANK "},
        CASH | {"amount": 50, "issuer": "Other", "rating": "BBB"},
        loan | {"amount": 100, "market_value": 100, "treatment": "mortgage", "collateral": 75},
        balance_sheet={"receivables": 20, "overdue_receivables": 10},
    )
    first, second = 11.33863, 0.15 * (100 - 0.8 * 75 + 20) + 0.9 * 10  # the first is vector 14
    assert company.charges["default"] == approx(
        (first**2 + 1.5 * first * second + second**2) ** 0.5
    )
    assert company.charges["spread"] == company.charges["concentration"] == 0


def test_a_treaty_lowers_the_life_charges_and_brings_its_reinsurers_default(tmp_path):
    config = companies.write(tmp_path, {"life": POLICIES[POLICIES["product"] == "ANNUITY"]})
    gross = Solved(config)
    reinsurer = "standard_formula.reinsurers={Re: {rating: A}}"
    ceded = Solved(config, "books.life.products.ANNUITY.quota_share=0.4", reinsurer)
    assert ceded.charges["longevity"] == approx(0.6 * gross.charges["longevity"], rel=0.01)
    saved = gross.charges["life"] - ceded.charges["life"]
    loss, chance = 0.5 * (ceded.results["assets"] + 0.5 * saved), 0.0005
    assert ceded.charges["default"] == approx(3 * loss * (chance * (1 - chance)) ** 0.5)
    assert ceded.results["bel"] == gross.results["bel"]


def test_a_hedge_lowers_the_market_charge_and_brings_its_banks_default(tmp_path):
    swap = CASH | {"kind": "swap", "amount": 2e6, "term": 20, "coupon": 0.025, "side": "receiver"}
    bare, hedged = solved(tmp_path).charges, solved(tmp_path, swap).charges
    saved = bare["market"] - hedged["market"]
    assert saved > 1e5
    assert hedged["default"] == approx(3 * 0.9 * saved * (0.0005 * 0.9995) ** 0.5, rel=1e-3)


def test_tax_and_tiers_follow_the_accounts(tmp_path):
    sheet = {"intangibles": 1e5, "other_liabilities": 3e5, "foreseeable_dividends": 2e5}
    sheet |= {"restricted_tier_1": 9e6, "tier_2": 1e6}
    cash = CASH | {"amount": 4e7}
    plain = solved(tmp_path, cash, balance_sheet=sheet)
    excess = 4e7 + 1e5 - 3e5 - 1e7 - plain.results["bel"] - plain.results["risk_margin"]
    assert plain.position.excess_of_assets == approx(excess)
    assert plain.charges["intangibles"] == approx(8e4)

    tax = {"rate": 0.3, "equity": excess - 5e5}
    taxed = solved(tmp_path, cash, balance_sheet=sheet | {"tax": tax})
    assert taxed.results["scr"] == approx(plain.results["scr"] - 1.5e5)
    unrestricted, scr = excess - 1.5e5 - 2e5, taxed.results["scr"]
    assert taxed.results["own_funds"] == approx(unrestricted + 1e7)
    assert taxed.results["solvency_ratio"] == approx((1.25 * unrestricted + 0.5 * scr) / scr)
    assert taxed.results["mcr_ratio"] == approx((1.25 * unrestricted + 0.2 * 4e6) / 4e6)

    tax = {"rate": 0.3, "equity": excess + 5e5, "future_profits": 1e9}
    hopeful = solved(tmp_path, cash, balance_sheet=sheet | {"tax": tax})
    assert hopeful.position.basic_own_funds.tier_3 == approx(1.5e5)
    assert hopeful.results["scr"] == approx(0.7 * plain.results["scr"])


@pytest.mark.parametrize(("rules", "rate", "taper"), [("2016", 0.06, 1), ("2027", 0.0475, 0.96)])
def test_the_risk_margin_runs_each_risk_off_with_its_own_flows(tmp_path, rules, rate, taper):
    table = POLICIES[POLICIES["product"] == "ANNUITY"]
    company = Solved(companies.write(tmp_path, {"life": table}), f"standard_formula.rules={rules}")
    total, benefits = companies.total_flows(table), companies.total_flows(table, expenses=0)
    years = np.arange(len(total) // 12)

    def left(outgo, first):
        """At each year's start. An annuity that is paid then belongs to the year before."""
        values = (outgo / 1.025 ** (outgo.index / 12)).to_numpy()
        return np.array([values[12 * year + first :].sum() * 1.025**year for year in years])

    annuities, expenses = left(benefits, 1), left(total - benefits, 0)
    longevity = company.charges["longevity"] * annuities / annuities[0]
    expense = company.charges["expense"] * expenses / expenses[0]
    capital = np.sqrt(longevity**2 + 0.5 * longevity * expense + expense**2)
    capital += 0.0045 * (annuities + expenses)
    margin = rate * np.maximum(taper**years, 0.5) * capital @ 1.025 ** -(years + 1.0)
    assert company.results["risk_margin"] == approx(margin, rel=1e-6)
    assert company.position.margin_of("other life") == approx(margin, rel=1e-6)


def test_what_had_to_be_assumed_is_warned_of(tmp_path):
    company = solved(
        tmp_path,
        EQUITY | {"amount": 100},
        CASH | {"amount": 10, "rating": ""},
        {"amount": 10, "term": 3, "market_value": 9, "issuer": "Atlantis"},
        {"amount": 10, "term": 3, "market_value": 9, "issuer": "", "sector": "corporate"},
        overrides=[
            "books.life.products.TERM.quota_share=0.5",
            "books.life.products.ENDOWMENT={benefit: endowment}",
        ],
        standard_formula={},
        gates=True,
    )
    assumed = (
        "symmetric_adjustment",
        "earned_premiums",
        "reinsurers",
        "states",
        "issuers",
        "banks",
    )
    expected = {"stresses.life.surrender_values", *(f"standard_formula.{n}" for n in assumed)}
    assert set(company.warnings) == expected


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([{"issuer": "Electricite de France"}], "states"),
        ([{"issuer": "Federal Republic of Germany"}, {"issuer": "Czech Republic"}], None),
        ([{"sector": "corporate", "modified_duration": 0.25}], "durations"),
        ([CASH | {"issuer": ""}] * 2, "banks"),
        ([CASH | {"rating": "", "treatment": "exempt"}, EQUITY | {"kind": "fund"}], None),
        ([{"sector": "retail", "market_value": 1, "rating": "", "treatment": "defaulted"}], None),
    ],
)
def test_doubtful_holdings_are_warned_of_and_ordinary_ones_pass(tmp_path, rows, warning):
    bond = {"amount": 10, "market_value": 8, "term": 6}
    rows = [row | {"amount": 10} if "kind" in row else bond | row for row in rows]
    company = solved(tmp_path, *rows, gates=True)
    assert company.warnings == ([f"standard_formula.{warning}"] if warning else [])
    assert warning == "banks" or company.charges["default"] == 0


def test_amounts_in_another_unit_are_warned_of(tmp_path):
    keys = {"earned_premiums": 2, "previous_earned_premiums": 2, "unit_linked_premiums": 1}
    warnings = solved(tmp_path, standard_formula=keys | {"mcr_floor": 4}, gates=True).warnings
    assert len(warnings) == 3 and all(name.endswith("_plausible") for name in warnings)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (EQUITY | {"treatment": "covered"}, "row 2, treatment"),
        ({"term": 4, "modified_duration": 380}, "row 2, modified_duration"),
        (CASH | {"rating": "good"}, "row 2, rating"),
    ],
)
def test_a_bad_cell_for_the_standard_formula_is_refused_by_row(tmp_path, cli, row, message):
    config = companies.write(tmp_path, {"life": FEW, "assets": holdings(row | {"amount": 10})})
    status, _, errors = cli("run", config, "--workspace", tmp_path / "workspace")
    assert status == 2 and f"assets.csv, {message}" in errors
