"""A model, a kind of driver and a step, each from one module and one registration."""

import json
import os
import shutil
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.configs.with_models import config_with
from ownfunds.core.risk import effects
from ownfunds.core.risk.driver_kind import by_name
from ownfunds.core.risk.kinds import KINDS
from ownfunds.core.valuation.model import RunsOff
from ownfunds.expectations.suite import Rule
from ownfunds.flows import InputError, OwnfundsError, pipeline
from ownfunds.tasks.models import registry

from support import COMMAND, NESTED, edit, states, stored
from toys import curve_twist, loss_bands, pure_endowment

CONFIG = """\
format: 1
name: toy
valuation_date: 2025-12-31
currency: EUR
economies:
  EUR:
    curve: {flat_rate: 0.02, compounding: continuous}
    rates: {mean_reversion: 0.05, volatility: 0}
scenarios: {count: 64, years: 15}
book: {model: pure-endowment, policies: toy.csv, expense: 50, term: 15}
risk_drivers:
  only: {kind: expense-factor, range: [0.4, 1.6], real_world: {quantile: 0.995, value: 1.4}}
proxy: {outer: 256, inner: 2}
validation: {scenarios: 128}
capital: {draws: 32768}
"""
DISCOUNT = np.exp(-0.02 * 15)
TWIST = "{kind: curve-twist, range: [-0.015, 0.015], real_world: {quantile: 0.995, value: 0.01}}"


@pytest.fixture
def toy_model(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "MODELS", [*registry.MODELS, pure_endowment.PureEndowment()])
    monkeypatch.chdir(tmp_path)
    Path("toy.yaml").write_text(CONFIG)
    Path("toy.csv").write_text("id,sum_assured\na,400\nb,600\n")


@pytest.fixture
def toy_kind(monkeypatch):
    monkeypatch.setitem(KINDS, curve_twist.KIND.name, curve_twist.KIND)


def test_a_toy_model_is_valued_checked_reported_and_replayed(toy_model):
    run = flows.run("toy.yaml", overrides=[NESTED, "nested.challengers=false"])
    assert run["results"]["bel"] == pytest.approx(1050 * DISCOUNT)
    for name in ("scr", "scr_nested"):
        assert run["results"][name] == pytest.approx(0.4 * 50 * DISCOUNT, rel=0.005)
    page = Path(run["report"]).read_text("utf-8")
    assert "a pure endowment of 15 years" in page and "Sums assured" in page
    assert flows.verify("latest", recompute=True)["recomputed"]["verdict"] == "identical"
    reason = flows.status("toy.yaml", overrides=["book.expense=60"])["steps"]["project"]["reason"]
    assert reason == "book.expense: 50.0 -> 60.0"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("book.trem=3", "book.trem: Unknown key. Did you mean 'term'"),
        ("book.model=pure-endowmnt", "Did you mean 'pure-endowment'"),
        ("risk_drivers.only.kind=lapse-factor", "risk_drivers.only.kind: .*expense-factor"),
        ("orsa={years: 1}", "orsa: .*rolled forward"),
    ],
)
def test_what_the_toy_model_does_not_declare_is_refused(toy_model, change, message):
    with pytest.raises(InputError, match=message):
        flows.run("toy.yaml", overrides=[change])


def test_a_declared_ability_cannot_be_misspelt():
    class Careless(pure_endowment.Endowment, RunsOff):
        def runoff(self, scenarios): ...

    with pytest.raises(TypeError, match="run_off"):
        Careless(None, 0)


def test_a_toy_driver_gives_the_closed_form(toy_model, toy_kind):
    run = flows.run("toy.yaml", overrides=[f"risk_drivers.only={TWIST}"], until="scr")
    fall = 0.01 * (15 - 10) / 10
    assert run["results"]["scr"] == pytest.approx(1050 * DISCOUNT * np.expm1(15 * fall), rel=0.005)
    with pytest.raises(InputError, match="--move only: 0.1 is outside -0.05 to 0.05"):
        flows.revalue("latest", moves={"only": 0.1})


@pytest.mark.slow
def test_a_toy_driver_acts_on_a_built_in_model_and_its_fast_kernel(project, toy_kind):
    twist = TWIST.replace("0.015", "0.006").replace("0.01}", "0.004}")
    run = flows.run(
        "config.yaml", overrides=[f"risk_drivers.twist={twist}", NESTED], until="nested"
    )
    assert run["figures"]["nested"]["kernel_error"] < 1e-9
    assert run["figures"]["scr"]["standalone"]["twist"] > 0.05 * run["results"]["scr"]
    assert run["results"]["scr_nested"] == pytest.approx(run["results"]["scr"], rel=0.05)


def test_a_kind_must_answer_every_question():
    class Vague(effects.Effect):
        needs = allows = ()

    with pytest.raises(TypeError, match="must declare `at_later_dates`"):
        replace(curve_twist.KIND, effect=Vague(), carried=False)
    with pytest.raises(TypeError, match="Moves of a curve add up"):
        replace(curve_twist.KIND, compounds=True)


def test_a_toy_step_is_run_gated_reported_and_reused(project, first, monkeypatch):
    monkeypatch.setattr(pipeline, "STEPS", [*pipeline.STEPS, loss_bands.STEP])
    assert flows.status("config.yaml")["stale"] == ["bands", "report"]
    run = flows.run("config.yaml")
    assert [name for name, state in states(run).items() if state == "ran"] == ["bands", "report"]
    losses = pd.read_parquet(stored("workspace", first, "scr", "losses.parquet"))["loss"]
    assert run["results"]["median_loss"] == np.median(losses)
    assert (run["checks"][-1]["name"], run["checks"][-1]["passed"]) == ("bands.chance", True)
    assert "Loss bands" in Path(run["report"]).read_text("utf-8")
    flows.workbook("latest", "tables.xlsx")
    (sheet,) = (s for s in openpyxl.load_workbook("tables.xlsx") if s.title.endswith(" Loss bands"))
    rows = dict(sheet.values)
    assert rows["90.0%"] == pytest.approx(np.quantile(losses, 0.9), rel=1e-14)
    assert flows.trace("latest", "median_loss")["steps"][0]["step"] == "bands"
    assert flows.status("config.yaml")["stale"] == []


def test_the_toys_can_be_registered_in_the_source_as_the_manual_says(toy_model, tmp_path):
    root, copy = Path(__file__).parents[2], tmp_path / "site" / "ownfunds"
    for folder in ("configs", "core", "expectations", "flows", "tasks"):
        shutil.copytree(root / folder, copy / folder)
    for toy, home, register, start, entry in (
        (
            pure_endowment,
            "tasks/models",
            "tasks/models/registry.py",
            "Any]] = [",
            "PureEndowment()",
        ),
        (curve_twist, "core/risk", "core/risk/kinds.py", "by_name(", "KIND"),
        (loss_bands, "tasks/steps", "flows/pipeline.py", "orsa.STEP,", "STEP"),
    ):
        name = Path(shutil.copy(toy.__file__, copy / home)).stem
        imported = f"from ownfunds.{home.replace('/', '.')} import {name}"
        edit(copy / register, "from ownfunds", f"{imported}\nfrom ownfunds")
        edit(copy / register, start, f"{start}{name}.{entry},")
    command = [*COMMAND, "run", "toy.yaml", "--set", f"risk_drivers.only={TWIST}", "--json"]
    environment = os.environ | {"PYTHONPATH": str(copy.parent)}
    run = json.loads(subprocess.check_output(command, env=environment))
    assert states(run)["bands"] == "ran"
    assert run["results"]["scr"] == pytest.approx(1050 * DISCOUNT * np.expm1(0.075), rel=0.005)


def test_the_toy_models_file_is_checked(toy_model):
    edit("toy.csv", "600", "-600")
    with pytest.raises(InputError, match="toy.csv, row 3, sum_assured: -600 must be at least 0"):
        flows.run("toy.yaml")


def test_an_effect_that_is_declared_and_not_applied_stops_the_run(toy_model, monkeypatch):
    declared = (effects.Expenses, effects.LapseRates)
    monkeypatch.setattr(pure_endowment.EndowmentConfig, "effects", lambda _: declared)
    lapse = "{kind: lapse-factor, range: [0.4, 1.6], real_world: {quantile: 0.995, value: 1.4}}"
    with pytest.raises(OwnfundsError, match="The gate validate.effects failed.*lapse: 0 must"):
        flows.run("toy.yaml", overrides=[f"risk_drivers.lapse={lapse}"])


def test_a_step_cannot_overwrite_a_result(project, first, monkeypatch):
    def compute(settings, context):
        return replace(loss_bands.compute(settings, context), results={"scr": 1.0})

    monkeypatch.setattr(
        pipeline, "STEPS", [*pipeline.STEPS, replace(loss_bands.STEP, compute=compute)]
    )
    with pytest.raises(OwnfundsError, match="scr and bands both give the result scr") as caught:
        flows.run("config.yaml")
    assert caught.value.run["results"] == first["results"]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: by_name(*KINDS.values(), KINDS["curve-shift"]), "Two kinds.*'curve-shift'"),
        (lambda: config_with(*[pure_endowment.EndowmentConfig] * 2), "Two models"),
        (lambda: replace(loss_bands.STEP, compute=partial(loss_bands.compute)), "plain function"),
        (lambda: replace(loss_bands.STEP, reads="scr/losses.parquet"), "comma missing"),
        (lambda: Rule("sums", "Sums are fine", "sum", "Correct it."), "cannot fail"),
    ],
)
def test_a_slip_in_a_declaration_is_refused(slip, message):
    with pytest.raises((TypeError, ValueError), match=message):
        slip()
