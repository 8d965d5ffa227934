"""Warnings of what the capital and the risk margin leave out."""

from pathlib import Path

import numpy as np
import pytest

from ownfunds import flows
from ownfunds.core.curves.curve import Curve
from ownfunds.core.liabilities.variable_annuity.product import Product
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.exposures import RISKS, omitted_life_risks
from ownfunds.core.valuation.exposures import measured_exposures
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.capital import CapitalSettings
from ownfunds.tasks.formats.config_file import load_config

from books import MAKEHAM, annuity_book, generator, policy, valuer_of
from own_models import PLUGIN, python_book
from support import edit
from unserved import Steps

ORSA, FUND = example_config("orsa"), example_config("group-life")
SMALL = [
    "scenarios.count=256",
    "scenarios.replications=2",
    "proxy={outer: 512, inner: 2, criterion: bic}",
    "capital.draws=4096",
    "orsa=null",
]
DRAWN = "risk_drivers.bond_fund.real_world={quantile: 0.005, value: -0.07}"


def only(config, *names):
    """Overrides that keep these drivers alone."""
    drivers = load_config(config, []).config.drivers
    kept = ", ".join(f'"{name}": {drivers[name].model_dump_json()}' for name in names)
    return f"risk_drivers={{{kept}}}", "capital.correlations=[]"


def warned(*arguments):
    record = Steps(*arguments, gates=True, skip=["validate"]).until("scr")["scr"]
    warnings = [c for c in record["checks"] if not c["passed"] and c["severity"] == "warning"]
    return {check["name"]: check["failures"][0] for check in warnings}


def test_exposures_are_the_losses_under_the_standard_stresses():
    """An empty fund with a withdrawal guarantee is a life annuity, and has no other risk."""
    product = Product(
        "withdrawal", "equity", 7.0, withdrawal_rate=0.05, expense=40.0, base_lapses=(0.03,)
    )
    book = annuity_book({"GMWB": (product, policy(fund=0))})
    scenarios = generator(Curve.flat(0.0, "annual"), 30, sigma=0.0).simulate(8, "base")
    q = MAKEHAM.at(60 + np.arange(30))

    def cost(factor, expense=40):
        alive = np.cumprod([1, *(1 - factor * q)])
        return 5000 * alive[1:].sum() + expense * alive[:-1].sum()

    assert measured_exposures(valuer_of(book), scenarios, list(RISKS)) == {
        "lapse": {},
        "mortality": {"GMWB": pytest.approx(cost(0.8) - cost(1))},
        "expense": {"GMWB": pytest.approx(cost(1, 44) - cost(1))},
        "mass lapse": {},
        "bond fund": {},
    }


def test_a_risk_is_omitted_for_each_product_that_no_driver_moves():
    exposures = {"lapse": {"A": 50, "B": 30}, "mortality": {"A": 90}, "expense": {"A": 4, "B": 1}}
    drivers = [
        Driver("lapse", "lapse-factor", 0, 2, 1, products=["A"]),
        Driver("trend", "longevity-trend", -0.1, 0.1, 0),
    ]
    assert omitted_life_risks(exposures, drivers, 349) == {"lapse risk of B": 30, "expense risk": 5}
    assert omitted_life_risks(exposures, drivers, 351) == {}
    drivers.append(Driver("floor", "parameter", 0, 1, 0, products=["B"], parameter="lapse.floor"))
    assert omitted_life_risks(exposures, drivers, 0) == {"expense risk": 5}


@pytest.mark.parametrize("config", [ORSA, FUND], ids=["orsa", "group-life"])
def test_the_examples_with_life_drivers_leave_out_nothing_material(config):
    assert warned(config, *SMALL) == {}


def test_market_drivers_alone_give_both_warnings():
    warnings = warned(ORSA, *SMALL, *only(ORSA, "rates", "equity"))
    assert list(warnings) == ["scr.margin_risks", "scr.bond_funds"]
    for risk in ("lapse", "mortality", "expense"):
        assert f"{risk} risk (about" in warnings["scr.margin_risks"]


def test_a_risk_that_is_called_hedgeable_is_left_out_of_a_funds_margin():
    drivers = *only(FUND, "rates", "lapse", "mortality"), "risk_drivers.mortality.hedgeable=true"
    ((name, finding),) = warned(FUND, *SMALL, "book.alternatives={}", *drivers).items()
    assert name == "scr.margin_risks" and "mortality risk" in finding and "lapse" not in finding


def test_risks_not_modelled_are_named_and_funds_without_bonds_are_not(project):
    header = "id,product,count,age,sex,duration,account_value,benefit_base,equity_share"
    Path("policies.csv").write_text(f"{header}\n1,GMAB,400,48,F,1,1e5,1e5,1\n")
    other = "capital.risks_not_modelled={scr: 1.0e+6, correlation: 0.25}"
    assert list(warned("config.yaml", other)) == ["scr.margin_risks", "scr.margin_not_modelled"]


def test_a_users_model_warns_only_of_a_margin_on_no_risk(own_files):
    Path("model.py").write_text(PLUGIN.replace('{"bel"', '{"unit_funds": start, "bel"'))
    book = python_book(), "capital.risk_margin.run_off=[1, 1]"
    assert warned("own.yaml", *book) == {}
    hedged = warned("own.yaml", *book, "risk_drivers.fee.hedgeable=true")
    assert "the risk margin is zero" in hedged["scr.margin_risks"]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ([], None),
        (only(ORSA, "rates", "equity"), {"driver": None}),
        (only(ORSA, "equity", "lapse"), None),
        ([*only(ORSA, "rates", "equity"), "capital.horizon_months=12"], None),
        ([DRAWN], {"driver": "bond_fund"}),
        ([DRAWN, "capital.correlations=[[bond_fund, equity, 0.3]]"], {"driver": "bond_fund"}),
        ([DRAWN, "capital.correlations=[[bond_fund, rates, -0.9]]"], None),
    ],
)
def test_bond_funds_must_be_tied_to_the_curve(overrides, expected):
    settings = CapitalSettings.of(load_config(ORSA, ["orsa=null", *overrides]).config)
    assert settings.model_dump()["rigid_bond_funds"] == expected


def test_the_warnings_reach_the_report_a_revaluation_and_capital_from_the_proxy(project, first):
    margin, bonds = (warning.partition(": ")[2] for warning in first["warnings"])
    assert "bond-fund-return" in bonds and "leaves out the book's" in margin
    assert "ignore a move in the curve" in Path(first["report"]).read_text()
    assert {margin, bonds} < set(flows.revalue("latest", moves={"level": 0.1})["warnings"])
    assert f"scr.bond_funds: {bonds}" in flows.scr(first["proxy"], "config.yaml")["warnings"]


def test_a_revaluation_says_that_a_drawn_bond_fund_stays_put(project):
    driver = (
        "{kind: bond-fund-return, range: [-0.1, 0.1], real_world: {quantile: 0.1, value: -0.02}}"
    )
    edit("config.yaml", "proxy: {outer", f"  bonds: {driver}\nproxy: {{outer")
    flows.run("config.yaml", overrides=["capital.correlations=[[level, bonds, -0.9]]"], until="scr")

    def warns(**moves):
        return "--move bonds=" in " ".join(flows.revalue("latest", moves=moves)["warnings"])

    assert warns(level=0.1) and not warns(level=0.1, bonds=-0.01) and not warns(equity=0.1)
