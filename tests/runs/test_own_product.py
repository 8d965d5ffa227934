"""A user's formulas, from the example's whole run to each kind of mistake."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.core.risk.shocks import Shocks

from support import edit, output_hashes, stored
from unserved import Steps

ROOT = Path(__file__).parents[2]
PLAIN = [f"{key}=null" for key in ("risk_drivers", "capital", "nested", "reconcile", "orsa")]
PLAIN += ["scenarios.count=64", "scenarios.replications=2"]


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".", example="own-product")


def bel(*overrides):
    return Steps("config.yaml", *PLAIN, *overrides).results("leakage")["bel"]


def line_of(text, file="formulas.py"):
    return next(n for n, line in enumerate(Path(file).read_text().splitlines(), 1) if text in line)


@pytest.mark.slow
def test_the_example_runs_through_to_the_planning_period_and_its_cash_flows(example):
    assert len(Path("formulas.py").read_text().splitlines()) < 60
    run = flows.run("config.yaml", overrides=["nested={outer: 4096, inner: 64}"])
    assert {step["state"] for step in run["steps"].values()} == {"ran"}
    assert [check["name"] for check in run["checks"] if not check["passed"]] == []
    assert run["results"]["scr_nested"] == pytest.approx(run["results"]["scr"], rel=0.05)
    assert set(run["figures"]["orsa"]["years"]["3"]["states"]) >= {"PLAN funds", "PLAN lives"}
    assert "Claims" in Path(run["report"]).read_text()
    base = pd.read_parquet(stored("ownfunds-workspace", run, "project", "base.parquet"))
    traced = 0.0
    for name in pd.read_csv("policies.csv", skiprows=1)["id"]:
        flows.cash_flows("latest", f"{name}.csv", policy=name, scenario=3)
        traced += pd.read_csv(f"{name}.csv")["net_deflated"].sum()
    assert traced == pytest.approx(base["bel"][2], rel=1e-10)


def test_the_example_agrees_with_a_numpy_model_of_the_same_rules(example):
    heavy = "{model: python, source: heavy.py, class_name: Heavy, tables: {policies: policies.csv}"
    heavy += ", bond_terms: [6, 7], parameters: {charge: 0.012, lock_in: 0.8, expense: 60, fee: 0"
    heavy += ", inflation: 0.02, lapse: 0.04, makeham: [0.0003, 4.0e-6, 1.12]}}"
    ours, theirs = (
        Steps("config.yaml", *PLAIN, *more).until("project")["project"]["figures"]["means"]["bel"]
        for more in ((), (f"book={heavy}",))
    )
    assert ours == pytest.approx(theirs, rel=1e-10)


@pytest.mark.slow
def test_dask_workers_give_the_same_bits(example):
    settings = [*PLAIN, "scenarios.count=1024"]
    threads, dask = (
        flows.run("config.yaml", overrides=[*settings, engine], until="project", workspace=name)
        for name, engine in (("a", "execution.workers=1"), ("b", "execution.engine=dask"))
    )
    assert output_hashes(threads) == output_hashes(dask)


def test_the_manuals_term_assurance_equals_the_built_in_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows.init(".", example="conventional")
    manual = (ROOT / "docs/formulas.md").read_text("utf-8")
    Path("term.py").write_text(re.search(r"```python\n(.*?)```", manual, re.S)[1])
    book = "book.policies={file: policies.csv, where: {product: TERM}}"
    common = "lapse: {base: [0.1, 0.05]}, expense_inflation: 0.02"
    built_in = f"book.products={{TERM: {{benefit: term, expense: 50, {common}}}}}"
    own = f"book.products={{TERM: {{{common}}}}}", "book.model=formulas", "book.source=term.py"
    ours, theirs = (
        Steps("config.yaml", *PLAIN[:3], book, *keys).results("leakage")["bel"]
        for keys in (own, [built_in])
    )
    assert ours == pytest.approx(theirs, rel=1e-12)


def test_an_edit_to_a_helpers_constant_is_compiled_anew_and_an_old_version_is_not(example):
    edit("formulas.py", "from ownfunds", "import rules\nfrom ownfunds")
    edit("formulas.py", "terms.expense * period.length", "rules.cost(terms.expense, period)")
    helper = "LOAD = {}\n\ndef cost(amount, period):\n    return LOAD * amount * period.length\n"
    values = []
    for load in (1, 2, 3):
        Path("rules.py").write_text(helper.format(load))
        values.append(bel("book.modules={rules: rules.py}"))
    assert values[2] - values[1] == pytest.approx(values[1] - values[0]) != 0
    code = (
        "import sys, numba.core.dispatcher as d; from unserved import Steps\n"
        "d._FunctionCompiler.compile = lambda *_: sys.exit('compiled again')\n"
        "print(Steps('config.yaml', *sys.argv[1:]).results('leakage')['bel'])"
    )
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n{code}",
    ]
    again = subprocess.run(
        [*command, *PLAIN, "book.modules={rules: rules.py}"], capture_output=True, text=True
    )
    assert (again.stderr, again.stdout.strip()) == ("", repr(values[2]))


def test_several_funds_a_spot_rate_and_switches_reach_the_formulas(example):
    Path("formulas.py").write_text(TWO_FUNDS)
    Path("policies.csv").write_text(
        "product,count,age,duration,term,funds_1,funds_2\nPLAN,2,50,0,3,60,40"
    )
    market = "{funds: {funds: [{indices: {equity: 1}}, {}]}, rate: {spot_rate: 5}}"
    keys = (
        f"book.market={market}",
        "book.products.PLAN={terms: {floors: [90, 95, 105], pays: true}}",
    )
    model, paths = Steps("config.yaml", *PLAIN, *keys).model()
    account = 60 * paths.index("equity")[3] + 40 * paths.cash[3]
    expected = np.maximum(105 * paths.bond(5)[3] ** -0.2 - account, 0) * paths.deflator[3]
    assert model.value(paths, Shocks(64))["bel"] == pytest.approx(2 * expected)


TWO_FUNDS = """
from __future__ import annotations
from typing import NamedTuple
from ownfunds.core.formulas import FromFunds, Funds, Outgo, by_year, each

class State(NamedTuple):
    funds: Funds = (0.0, 0.0)

class Terms(NamedTuple):
    floors: tuple[float, ...]
    pays: bool = False

class Flows(NamedTuple):
    claims: Outgo
    paid: FromFunds

def grown(fund, growth):
    return fund * growth

def step(state, terms, market, period):
    funds = each(grown, state.funds, market.funds)
    if not period.last:
        return State(funds), Flows(0.0, 0.0), 1
    shortfall = max(by_year(terms.floors, period) * (1 + market.rate) - sum(funds), 0)
    return State(funds), Flows(shortfall if terms.pays else 0, sum(funds)), 0
"""
CHARGES = "    account -= charges\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("terms.lock_in", "terms.lockin", "no attribute 'lockin'.*Did you mean 'lock_in'"),
        ("market.fund", "market.equity", "no attribute 'equity'.*Choose from: fund"),
        (CHARGES, "    account -= charges + (0 if account > 0 else fee)\n", "`fee` is not defined"),
        (
            CHARGES,
            "    if account > 0:\n        fee = charges\n    account -= fee\n",
            "`fee` is set on only some of the ways",
        ),
        (CHARGES, "    account -= (charges, 0.0)[period.policy_year]\n", "use `by_year`"),
        (CHARGES, "    account -= [charges][0]\n", "This line cannot be compiled"),
        (
            CHARGES,
            "    account -= charges / (terms.premium != 1200 or period.time < 2)\n",
            "divides by zero.*policy S.* year 3",
        ),
        (
            CHARGES,
            "    account -= charges; assert market.fund < 1.15, 'too rich'\n",
            "AssertionError: too rich for policy S",
        ),
    ],
)
def test_a_mistake_is_told_with_its_line(example, capfd, old, new, message):
    edit("formulas.py", old, new)
    line = line_of(new.splitlines()[-1].strip())
    with pytest.raises(InputError, match=f"formulas.py, line {line}: .*{message}"):
        bel()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("terms.expense * period.length", "terms.expense", "no length.*Flows.expenses moves"),
        (
            ", survivors - maturing - lapses\n",
            "\n",
            "must return a State, the Flows, and the share",
        ),
        ("terms.expense * period.length", "period.time // 5", "no length.*projection year 6"),
        (
            "terms.expense * period.length",
            "10 ** -int(period.policy_year) * 1e4 * period.length",
            "other expenses",
        ),
        (
            "- maturing - lapses\n",
            "- maturing + 9 * lapses\n",
            "share that stays is 1.* between 0 and 1",
        ),
        ("claims: f.Outgo", "claims: float", "Flows.claims: Say whose money it is"),
        ("claims: f.Outgo", "bel: f.Outgo", "Flows.bel: The results use this name"),
        ("account_value: f.Fund", "account_value: float", "must have the type Fund"),
        ("def step(", "def project(", "must define a function `step"),
        ("expense: float", "cost: float", "terms.expense: formulas.py has no such term"),
        ("premium: float", "premium: float\n    bonus: float", "has no column bonus"),
    ],
)
def test_a_wrong_form_is_refused_in_plain_words(example, old, new, message):
    edit("formulas.py", old, new)
    with pytest.raises(InputError, match=message):
        bel()


def test_a_switch_in_the_policies_is_1_or_0(example):
    edit("formulas.py", "    expense: float  # a year\n", "    expense: float\n    pays: bool\n")
    table = pd.read_csv("policies.csv", skiprows=1)
    for value, gates in ((1, []), (2, ["inputs.policy_pays_switch"])):
        table.assign(pays=value).to_csv("policies.csv", index=False)
        assert Steps("config.yaml", *PLAIN, gates=True).failed_gates("inputs") == gates


def test_lapses_that_bypass_the_helper_fail_the_gate_on_mass_lapse(example):
    edit("formulas.py", "f.lapsing(", "f.per_step(")
    small = ["proxy={outer: 512, inner: 8}", "validation.scenarios=256", *PLAIN[2:5]]
    with pytest.raises(OwnfundsError, match="(?s)validate.effects.*mass_lapse.*`lapsing`"):
        flows.run("config.yaml", overrides=small)


def test_part_years_give_cash_flows_that_add_up_to_their_scenarios_value(example):
    table = pd.read_csv("policies.csv", skiprows=1)[:3]
    table.assign(duration=table["duration"] + [0.25, 0.5, 0]).to_csv("policies.csv", index=False)
    run = flows.run("config.yaml", overrides=PLAIN)
    base = pd.read_parquet(stored("ownfunds-workspace", run, "project", "base.parquet"))
    bels = [
        flows.cash_flows("latest", f"{n}.csv", policy=n, scenario=7)["bel"] for n in table["id"]
    ]
    assert sum(bels) == pytest.approx(base["bel"][6], rel=1e-9)
    lives = pd.read_csv(f"{table['id'][0]}.csv")["in_force"]
    assert lives[0] == table["count"][0] and lives.is_monotonic_decreasing


def test_formulas_that_forget_to_pay_out_a_fund_fail_the_leakage_gate(example):
    edit("formulas.py", "maturing + lapses) * account", "maturing) * account")
    with pytest.raises(OwnfundsError, match="leakage.deterministic failed"):
        flows.run("config.yaml", overrides=PLAIN)
