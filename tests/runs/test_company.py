"""Several books on their branches, of any model and currency, and a partial internal model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

from ownfunds import flows
from ownfunds.core.errors import InputError
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.position import load_company
from ownfunds.tasks.formats.config_file import load_config

import companies
from own_models import PUT, STRESSED_PUT, external_book, python_book
from support import edit, states
from unserved import Steps

POLICIES = companies.policies(24)
BOND = {"amount": 3e7, "term": 8, "market_value": 2.3e7, "rating": "A", "sector": "corporate"}
ASSETS = companies.holdings(BOND | {"issuer": "Company"})
SMALL = ["scenarios.count=256", "scenarios.replications=2", "proxy={outer: 512, inner: 4}"]
SMALL += ["capital.draws=8192", "economies.EUR.curve.extrapolation.volatility_adjustment=null"]
STANDARD_ONLY = ["risk_drivers=null", "capital=null"]
RATES = {"kind": "curve-shift", "range": [-0.02, 0.02]}
RATES |= {"real_world": {"quantile": 0.995, "value": 0.01}}


def figures_of(config, *overrides, last="solvency"):
    """Every result and charge."""
    steps = Steps(config, *overrides, skip=["validate"])
    results = steps.results(last)
    charges = steps.runner.records.get("standard_formula", {}).get("figures", {}).get("charges", {})
    return charges | results


def company_of(config, *overrides, step="solvency"):
    context = Steps(config, *overrides, skip=["validate"]).context(step)
    return load_company(context, f"{step}/company.json")


@pytest.fixture
def example(tmp_path, monkeypatch):
    """The shipped company in the current folder, as a mapping to change and `save`."""
    monkeypatch.chdir(tmp_path)
    flows.init(".", example="company")
    return yaml.safe_load(Path("config.yaml").read_text())


def save(config):
    Path("config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return "config.yaml"


@pytest.fixture
def two_books(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWNFUNDS_WORKSPACE", str(tmp_path / "workspace"))
    tables = {"north": POLICIES[:12], "south": POLICIES[12:], "assets": ASSETS}
    return companies.write(tmp_path, tables)


def test_splitting_books_in_two_changes_no_figure(example):
    whole = figures_of(save(example), *SMALL)
    for name in ("traditional", "variable"):
        book = example["books"].pop(name)
        table = pd.read_csv(book["policies"], skiprows=1)
        for half, rows in (("a", table[:7]), ("b", table[7:])):
            rows.to_csv(f"{name}-{half}.csv", index=False)
            example["books"][f"{name}-{half}"] = book | {"policies": f"{name}-{half}.csv"}
    split = figures_of(save(example), *SMALL)
    for name in ("traditional", "variable"):
        split[f"bel.{name}"] = split.pop(f"bel.{name}-a") + split.pop(f"bel.{name}-b")
    assert split == approx(whole, rel=1e-7)
    assert whole["scr"] != whole["scr_standard"]


def test_books_without_the_standard_formula_give_what_one_book_gives(two_books):
    POLICIES.to_csv("all.csv", index=False)
    lapse = {"kind": "lapse-factor", "range": [0.3, 1.7]}
    lapse |= {"real_world": {"quantile": 0.995, "value": 1.5}}
    drivers = f"risk_drivers={ {'rates': RATES, 'lapse': lapse} }"
    keys = "standard_formula=null", drivers, "proxy.outer=256", "capital.draws=8192"
    one = figures_of(
        two_books, *keys, "books=null", f"book={companies.book('all.csv')}", last="scr"
    )
    two = Steps(two_books, *keys, skip=["validate"])
    assert {name: two.results("allocate")[name] for name in one} == approx(one, rel=1e-6, abs=1e-6)
    shares = two.runner.records["allocate"]["figures"]["shares"]
    assert sum(shares.values()) == approx(one["scr"]) and len(shares) == 7


def test_a_change_to_one_book_computes_only_its_branch_and_what_follows(two_books):
    first = flows.run(two_books)
    POLICIES[13:].to_csv("south.csv", index=False)
    assert flows.status(two_books)["steps"]["inputs.south"]["reason"].startswith("south.csv")
    second = flows.run(two_books)
    ran = {name for name, state in states(second).items() if state == "ran"}
    of_south = {f"{step}.south" for step in ("inputs", "project", "leakage", "stresses")}
    assert ran == of_south | {"leakage", "standard_formula", "solvency", "templates", "report"}
    assert second["results"]["bel.north"] == first["results"]["bel.north"]

    causes = flows.diff(first["run"], second["run"], explain=True)["attribution"]
    (moved,) = (row for row in causes if row["scr"])
    assert moved["cause"] == "policies"
    assert moved["scr"] == approx(second["results"]["scr"] - first["results"]["scr"])


def test_a_company_is_traced_replayed_and_listed_like_one_book(two_books, cli):
    run = flows.run(two_books)
    for charge, value in run["standard_formula"].items():
        traced = flows.trace("latest", f"standard_formula.{charge}")
        assert traced["value"] == value and traced["files"]
    assert set(flows.trace("latest", "concentration")["files"]) == {"assets"}
    assert set(flows.trace("latest", "mortality")["files"]) == {
        "books.north.policies",
        "books.south.policies",
    }
    flows.export("latest", "pack.zip")
    assert flows.verify("pack.zip", recompute=True)["verified"]
    assert flows.workbook("latest", "tables.xlsx")["out"]

    bel = flows.cash_flows("latest", "flows.csv", policy="P12", book="south")["bel"]
    assert bel == approx(companies.bels(POLICIES[12:13], [0.025] * 150)[0])
    status, _, errors = cli("cashflows", "latest", "other.csv", "--policy", "P12")
    assert status == 2 and "--book" in errors
    assert states(flows.run(two_books, until="project"))["project.south"] == "reused"


def test_a_books_bad_input_is_refused_under_its_own_key(two_books, cli):
    edit("south.csv", ",M,", ",X,")
    status, _, errors = cli("run", two_books)
    assert status == 2 and "south.csv, row 2, sex" in errors
    status, _, errors = cli(
        "run", two_books, "--set", "books.north.products.TERM.indexation=inflation"
    )
    assert status == 2 and "books.north.products.TERM.indexation" in errors


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("books.north.model=health", "does not cover health insurance"),
        ("books.north.model=non-life", "does not cover non-life insurance"),
        ("economies.EUR.curve.matching_adjustment=0.01", "does not cover the matching adjustment"),
        ("standard_formula.transitionals=5", "does not cover transitional measures"),
        ("books.north.currency=USD", "books.north.currency.* no economy 'USD'"),
        ("books.north.assets=assets.csv", "would count twice"),
        ("orsa={years: 2}", "orsa.* one domestic `book`"),
        ("standard_formula.group_pension_funds=[west]", "no book 'west'"),
        ("standard_formula.reinsurers={Re: {share: 0.5}}", "add up to 0.5"),
        ("standard_formula.symmetric_adjustment=7.3", "write 0.073"),
        ("balance_sheet.tax={rate: 0.2}", "exactly one of"),
        (f"risk_drivers={ {'r': RATES} }|capital.measure=es", "99.5% value at risk"),
        ("risk_drivers.m={kind: lapse-factor, range: [0, 2], books: [west]}", "no book 'west'"),
    ],
)
def test_what_is_not_covered_or_cannot_be_meant_is_refused_by_name(two_books, override, message):
    with pytest.raises(InputError, match=message):
        load_config(two_books, override.split("|"))


def test_a_foreign_book_is_worth_what_it_is_at_home_times_the_exchange_rate(example):
    """Only sampling error parts the two, since their scenarios differ."""
    economy = {
        "curve": {"flat_rate": 0.04, "compounding": "annual"},
        "rates": {"mean_reversion": 0.03, "volatility": 0.006},
        "indices": {"equity": {"volatility": 0.15}, "property": {"volatility": 0.05}},
    }
    fund = pd.read_csv("fund-assets.csv", skiprows=1)
    fund.assign(price=fund["price"] * 0.9, treatment="", issuer="United States").to_csv(
        "fund-assets.csv", index=False
    )
    for key in ("assets", "balance_sheet", "risk_drivers", "capital"):
        del example[key]
    example["scenarios"] = {"count": 4096, "years": 55, "replications": 2}
    at_home = save(example | {"currency": "USD", "economies": {"USD": economy}})
    home = company_of(at_home)
    example["economies"]["EUR"]["curve"] = {"flat_rate": 0.01, "compounding": "annual"}
    example["economies"]["USD"] = economy | {"fx": {"spot": 0.8, "volatility": 0.03}}
    example["scenarios"]["correlations"] = [["USD.equity", "USD.fx", 0.5]]
    example["books"] = {name: book | {"currency": "USD"} for name, book in example["books"].items()}
    abroad = company_of(save(example))

    assert abroad.by_part("bel")[:3] == approx(0.8 * home.by_part("bel")[:3], rel=1e-12)
    assert abroad.by_part("bel") == approx(0.8 * home.by_part("bel"), rel=0.02)
    assert abroad.total("investments") == approx(0.8 * home.total("investments"))
    for stress in ("interest_up.USD", "equity.type-1", "spread", "longevity", "lapse_mass"):
        losses = abroad.changes[stress].net
        assert losses == approx(0.8 * home.changes[stress].net, rel=0.04, abs=2e4), stress
    assert not abroad.changes["interest_up.EUR"].net.any()
    surplus = abroad.total("investments") + abroad.total("recoverables") - abroad.total("bel")
    assert abroad.charges["currency"].net.sum() == approx(0.25 * abs(surplus))


def test_drivers_reach_a_foreign_book_through_its_own_curve_and_its_exchange_rate(two_books):
    dollar = {"curve": {"flat_rate": 0.04, "compounding": "annual"}}
    dollar["fx"] = {"spot": 0.8, "volatility": 0.1}
    drivers = {
        "rates": {"kind": "curve-shift", "economy": "USD", "range": [-0.02, 0.02]},
        "dollar": {"kind": "exchange-rate", "economy": "USD", "range": [-0.3, 0.3]},
        "deaths": {"kind": "mortality-factor", "range": [0.8, 1.2], "books": ["north"]},
    }
    keys = [f"economies.USD={dollar}", f"risk_drivers={drivers}", "books.south.currency=USD"]
    run = flows.run(two_books, overrides=[*keys, "proxy={outer: 256, targets: [bel, own_funds]}"])
    Path("points.csv").write_text("rates,dollar,deaths\n0.01,-0.2,1.1\n")
    north = companies.bels(POLICIES[:12], [0.025] * 150, deaths=1.1).sum()
    south = companies.bels(POLICIES[12:], [1.04 * np.exp(0.01) - 1] * 150).sum()
    assert flows.predict(run["run"], "points.csv")["values"] == approx([north + 0.64 * south], 1e-5)


def test_a_funds_discretionary_benefits_absorb_a_part_of_each_loss(example):
    example["books"] = {"pensions": example["books"]["pensions"]}
    del example["assets"]
    company = company_of(save(example), *SMALL, *STANDARD_ONLY)
    equity, estate = company.charges["equity"], company.charges["property"]
    # No guaranteed benefit depends on these assets, so their fall is the whole gross charge.
    assert equity.gross.sum() == approx(0.44 * 42e6) and estate.gross.sum() == approx(0.25 * 60e6)
    assert 0.1 < equity.net.sum() / equity.gross.sum() < 0.5

    def own_funds(*overrides):
        figures = figures_of("config.yaml", *SMALL, *STANDARD_ONLY, *overrides, last="leakage")
        return figures["investments"] - figures["bel"]

    before = own_funds()
    edit("fund-assets.csv", "equity,42000000", f"equity,{0.56 * 42e6:.0f}")
    assert equity.net.sum() == approx(before - own_funds(), rel=0.02)
    edit("fund-assets.csv", f"equity,{0.56 * 42e6:.0f}", "equity,42000000")

    pension_funds = "standard_formula.group_pension_funds=[pensions]"
    larger = company_of("config.yaml", *SMALL, *STANDARD_ONLY, pension_funds).charges["lapse_mass"]
    assert larger.gross.sum() == approx(company.charges["lapse_mass"].gross.sum() * 0.7 / 0.4, 0.01)


def test_on_scenarios_a_life_stress_strikes_just_the_model_points_that_lose(example):
    example["books"] = {"variable": example["books"]["variable"]}
    table = pd.read_csv("variable-annuities.csv", skiprows=1)[:4]
    table["account_value"] = table["benefit_base"] * [0.5, 0.5, 1.6, 1.6]
    keys = *SMALL, *STANDARD_ONLY, "books.variable.policies=some.csv"

    def plain_bel(rows, *stress):
        rows.to_csv("some.csv", index=False)
        steps = Steps(save(example), *keys, *stress).until("project.variable")
        return steps["project.variable"]["figures"]["means"]["bel"]

    halved = [
        "books.variable.products.GMAB.lapse={base: [0.01, 0.02, 0.025], dynamic: moneyness, floor: 0.005}",  # noqa: E501
        "books.variable.products.GMWB.lapse={base: [0.01, 0.015]}",
    ]
    rises = [plain_bel(table[n : n + 1], *halved) - plain_bel(table[n : n + 1]) for n in range(4)]
    assert min(rises) < 0 < max(rises)
    table.to_csv("some.csv", index=False)
    assert figures_of("config.yaml", *keys)["lapse_down"] == approx(sum(r for r in rises if r > 0))


def test_modelled_charges_take_the_place_of_standard_ones(two_books):
    longevity = {"kind": "mortality-factor", "range": [0.6, 1.4], "products": ["ANNUITY"]}
    longevity["real_world"] = {"quantile": 0.005, "value": 0.75}
    drivers = f"risk_drivers={ {'rates': RATES, 'deaths': longevity} }"
    run = flows.run(
        two_books,
        overrides=[drivers, "proxy.outer=256", "capital.draws=32768", "nested={mode: quantile}"],
    )
    results, figures = run["results"], run["figures"]["solvency"]
    annuities, rates = POLICIES[POLICIES["product"] == "ANNUITY"], [0.025] * 150
    loss = (companies.bels(annuities, rates, deaths=0.75) - companies.bels(annuities, rates)).sum()
    assert figures["modelled"]["longevity"] == approx(loss, rel=2e-3)
    assert results["scr_modelled_nested"] == approx(results["scr_modelled"], rel=0.01)

    # The other products' mortality has no driver, so its standard charge stays.
    charges = run["standard_formula"] | figures["modelled"]
    life = [charges[risk] for risk in ("mortality", "longevity", "expense", "lapse", "catastrophe")]
    matrix = [
        [1, -0.25, 0.25, 0, 0.25],
        [-0.25, 1, 0.25, 0.25, 0],
        [0.25, 0.25, 1, 0.5, 0.25],
        [0, 0.25, 0.5, 1, 0.25],
        [0.25, 0, 0.25, 0.25, 1],
    ]
    life = (pd.Series(life) @ pd.DataFrame(matrix) @ pd.Series(life)) ** 0.5
    interest, spread = charges["interest"], charges["spread"]
    market = (interest**2 + interest * spread + spread**2 + charges["concentration"] ** 2) ** 0.5
    basic = (market**2 + 0.5 * market * life + life**2) ** 0.5
    assert results["scr"] == approx(basic + charges["operational"])
    for shares in figures["allocation"].values():
        assert sum(shares.values()) == approx(results["scr"])
    assert "Partial internal model" in Path(run["report"]).read_text()
    with pytest.raises(InputError, match="standard charges"):
        flows.revalue("latest", moves={"rates": 0.001})


def factor(kind, **keys):
    driver = {"kind": kind, "range": [0.7, 1.3], "real_world": {"quantile": 0.995, "value": 1.1}}
    return [f"risk_drivers={ {'factor': driver | keys} }", "proxy.outer=128"]


def test_a_driver_of_death_rates_replaces_one_charge_and_warns_of_netting(two_books):
    run = flows.run(two_books, overrides=factor("mortality-factor"))
    assert len(run["figures"]["solvency"]["modelled"]) == 1
    assert any("_netting: Its drivers also act on north." in text for text in run["warnings"])
    company = company_of(two_books, *factor("mortality-factor"))
    (kept,) = {"mortality", "longevity"} - {*company.modelled}
    assert company.charges[kept].net.sum() == approx(run["standard_formula"][kept])


@pytest.mark.slow
def test_a_company_has_the_same_bits_on_dask(two_books):
    keys = *factor("mortality-factor"), "capital.draws=4096", "nested={mode: quantile}"
    on_dask = flows.run(two_books, overrides=[*keys, "execution={engine: dask, workers: 1}"])
    assert on_dask["results"] == flows.run(two_books, overrides=keys, workspace="other")["results"]


@pytest.mark.parametrize(
    ("kind", "gap"), [("lapse-factor", "mass lapse"), ("expense-factor", "expense inflation")]
)
def test_a_risk_that_is_modelled_only_in_part_keeps_its_standard_charge(two_books, kind, gap):
    run = flows.run(two_books, overrides=factor(kind))
    assert run["results"]["scr"] == approx(run["results"]["scr_standard"])
    (warning,) = (text for text in run["warnings"] if text.startswith("solvency.coverage"))
    assert f"{gap} of north.TERM" in warning


@pytest.mark.parametrize("is_program", [False, True])
def test_the_users_own_model_takes_the_stresses_that_it_applies(own_files, is_program):
    command = ["{python}", str(Path("program.py").resolve()), "{scenarios}", "{drivers}"]
    command += ["{results}", str(Path("switch").resolve())]
    book = external_book(command=command) if is_program else python_book()
    keys = book, "standard_formula={symmetric_adjustment: 0}", "risk_drivers.fee.sub_module=expense"
    run = flows.run("own.yaml", overrides=keys, until="standard_formula")
    assert run["results"]["bel.book"] == approx(PUT + 3, rel=0.01)
    assert run["standard_formula"]["equity"] == approx(STRESSED_PUT - PUT, rel=0.01)
    assert run["standard_formula"]["interest_down"] > 0.5
    error = run["figures"]["standard_formula"]["std_errors"]["equity.type-1"]["gross"]
    assert 0.1 < error < 1
    not_taken = run["figures"]["stresses.book"]["not_taken"]
    assert {"mortality", "lapse_mass", "expense"} <= {
        *not_taken
    } and "equity.type-1" not in not_taken
    assert any(text.startswith("stresses.book.taken") for text in run["warnings"])


def test_the_modelled_charge_of_the_users_own_model_is_whole_whatever_parts_it_names(own_files):
    edit("model.py", '"leakage":', '"bel.puts": self.count * put / 2, "leakage":')
    keys = python_book(), "standard_formula={}", "risk_drivers.fee.sub_module=expense"
    company = company_of("own.yaml", *keys)
    assert "equity" in company.modelled
    assert company.charges["equity"].net.sum() == approx(STRESSED_PUT - PUT, rel=0.02)


def test_a_bel_that_includes_the_funds_is_warned_of(tmp_path):
    keys = ["standard_formula={}", "risk_drivers=null", "scenarios.count=256"]
    run = flows.run(example_config("maturity-guarantees"), overrides=keys, workspace=tmp_path)
    assert any(text.startswith("stresses.book.funds") for text in run["warnings"])


def test_a_pack_with_a_books_own_code_is_recomputed_only_on_trust(own_files):
    book = python_book().replace("book=", "books.put=")
    flows.run("own.yaml", overrides=[book, *STANDARD_ONLY])
    flows.export("latest", "pack.zip")
    with pytest.raises(InputError, match="--trust-code"):
        flows.verify("pack.zip", recompute=True)


@pytest.mark.slow
def test_the_shipped_company_is_solvent_under_both_scrs_and_warns_of_nothing(tmp_path, tracked):
    run = flows.run(example_config("company"), workspace=tmp_path)
    results = run["results"]
    assert not run["warnings"]
    assert results["eligible_own_funds"] > 1.5 * max(results["scr"], results["scr_standard"])
    assert results["solvency_ratio_without_va"] < results["solvency_ratio"]
    basic = figures_of(example_config("company"), SMALL[-1])
    for name in ("bel", "own_funds", "scr", "mcr"):
        assert results[f"{name}_without_va"] == approx(basic[name], rel=1e-9)
    assert results["risk_margin"] == approx(basic["risk_margin"], rel=1e-9)
