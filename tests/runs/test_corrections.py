"""A replay that differs names the later corrections that could explain it, and no others."""

import copy
import json
import re
import subprocess
import sys
import tomllib
import zipfile
from dataclasses import replace
from functools import wraps
from pathlib import Path

import pandas as pd
import pytest

from ownfunds import flows
from ownfunds.flows import InputError, pipeline
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.audit import code
from ownfunds.tasks.audit.corrections import CORRECTIONS, Reread
from ownfunds.tasks.audit.divergence import Divergence, _same_values
from ownfunds.tasks.audit.explanation import explain, how_to_replay
from ownfunds.tasks.audit.versions import version_of
from ownfunds.tasks.formats.config_file import parse_config

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/released/1/pack.zip"
STEPS = [step.name for step in pipeline.STEPS]
FIRST_RELEASE = {
    "ownfunds": "0.1.0",
    "python": "3.11.7",
    "source": {"tasks/formats/scenarios/deflators.py": ""},
}
EARLY_BUILD = FIRST_RELEASE | {"source": {}}
FIGURES = {"bel": "leakage", "scr": "scr", "risk_margin": "scr", "chance_below_100": "orsa"}
FIGURES["scr_nested"] = "nested"


def test_the_upgrade_notes_list_the_corrections_as_the_source_has_them():
    rows = []
    for section in (ROOT / "docs/upgrading.md").read_text("utf-8").split("\n## "):
        if version := re.match(r"Corrected in (\S+)", section):
            cells = re.findall(r"^\| (.+) \| `(\w+)` \| (.+) \|$", section, re.M)
            rows += [(version[1], *row) for row in cells]
    assert rows == [(c.version, c.runs, c.step, c.wrong) for c in CORRECTIONS]


def test_this_version_has_every_correction_and_each_names_a_step():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert {correction.step for correction in CORRECTIONS} <= set(STEPS)
    assert {c.version for c in CORRECTIONS if c.version.split(".") > version.split(".")} == set()
    uninstalled = code.environment() | {"ownfunds": "not installed"}
    assert ".".join(map(str, version_of(uninstalled))) == CORRECTIONS[0].version


def example(name, **changes):
    """An example's configuration as a manifest stores it, with dotted keys changed."""
    config = parse_config(example_config(name).read_bytes(), "").model_dump(mode="json")
    for key, value in changes.items():
        *parents, last = key.split(".")
        section = config
        for parent in parents:
            section = section[parent]
        section[last] = copy.deepcopy(value)
    return config


def explained(config, changed, figures, files=(), failed=None, environment=FIRST_RELEASE):
    manifest = {"config": config, "environment": environment, "results": FIGURES}
    divergence = Divergence(
        {step: {"output"} for step in changed} if isinstance(changed, list) else changed,
        files,
        {figure: FIGURES[figure] for figure in figures},
        failed,
    )
    return explain(manifest, divergence, lambda step: STEPS[STEPS.index(step) + 1 :])


def assert_names(answer, *phrases):
    texts = [f"{c['runs']}. {c['wrong']}" for c in answer["corrections"]]
    assert len(texts) == len(phrases), texts
    assert all(phrase in text for phrase, text in zip(phrases, texts, strict=True)), texts


LATER = {"valuation_date": "2027-03-31"}
SST = {"capital.measure": "es", "capital.level": 0.99}
OWN_MARGIN = {"capital.risk_margin.cost_of_capital": 0.06, "capital.risk_margin.taper": 1.0}
BY_DATE = {"economies.EUR.curve.extrapolation": {"ufr": 0.033}}
NO_LAPSES = {"book.products.GMWB.lapse.base": [0.0]}


@pytest.mark.parametrize(
    ("name", "changes", "changed", "figures", "phrases"),
    [
        ("orsa", {}, ["project"], ["bel"], ["empty fund"]),
        ("orsa", NO_LAPSES, ["project"], ["bel"], []),
        ("orsa", {"book.products.GMWB.guarantee": "death"}, ["project"], ["bel"], []),
        ("orsa", {}, ["scr"], ["scr"], []),  # its valuations are the same
        ("group-life", {}, ["project"], ["scr"], ["smoothed rate"]),
        ("group-life", {}, ["project"], ["bel"], []),  # the base has no shock
        ("group-life", {"risk_drivers": None}, ["project"], ["scr"], []),
        ("group-life", {}, {"leakage": {"applied"}}, ["bel"], ["leakage gate"]),
        ("group-life", {}, {"leakage": {"classical"}}, ["bel"], []),
        ("group-life", LATER | SST, ["scr"], ["risk_margin"], ["Swiss run dated"]),
        ("group-life", LATER | SST, ["scr"], ["scr"], []),
        ("group-life", SST | {"valuation_date": "2027-01-29"}, ["scr"], ["risk_margin"], []),
        ("group-life", LATER | {"capital.risk_margin.rule": "2027"}, ["scr"], ["risk_margin"], []),
        ("group-life", LATER | OWN_MARGIN, ["scr"], ["risk_margin"], []),
        ("group-life", LATER, ["scr"], ["risk_margin"], []),  # in francs, but at value at risk
        ("orsa", LATER | SST | BY_DATE, ["calibrate"], ["bel"], ["EU's extrapolation"]),
        ("orsa", LATER | BY_DATE, ["calibrate"], ["bel"], []),
        ("orsa", LATER, ["scr"], ["risk_margin"], []),
        ("orsa", SST, ["orsa"], ["chance_below_100"], ["earlier Swiss run"]),
        ("orsa", SST | {"orsa.years": 1}, ["orsa"], ["chance_below_100"], []),
    ],
)
def test_a_correction_is_named_only_where_it_fits(name, changes, changed, figures, phrases):
    answer = explained(example(name, **changes), changed, figures)
    assert_names(answer, *phrases)
    assert answer["unexplained"] == ([] if phrases else figures)


def test_figures_before_a_corrections_step_stay_unexplained():
    answer = explained(example("group-life", **LATER | SST), ["scr"], ["bel", "risk_margin"])
    assert (answer["corrections"][0]["figures"], answer["unexplained"]) == (
        ["risk_margin"],
        ["bel"],
    )


CSV = {"format": "csv", "ignored_columns": []}
SELECT = {"format": "xtbml", "select_by": "entry-age"}


@pytest.mark.parametrize(
    ("file", "failed", "phrases"),
    [
        (Reread("book.assets", CSV, False), None, []),
        (Reread("book.assets", CSV, True), None, ["totals"]),
        (Reread("book.assets", CSV | {"ignored_columns": ["Ccy"]}, False), None, ["merged"]),
        (
            Reread("book.assets", CSV | {"ignored_columns": ["market_value"]}, False),
            None,
            ["valued as risk-free", "merged"],
        ),
        (Reread("book.assets", {"format": "excel"}, False), None, ["percent", "merged"]),
        (Reread("book.assets", CSV, False, "'#N/A' is no value"), "inputs", ["#N/A"]),
        (Reread("book.policies", CSV, False, "as if cut off"), "inputs", ["last row"]),
        (Reread("book.mortality.M", SELECT, True), None, ["select table"]),
    ],
)
def test_a_misread_input_is_named_by_the_file_whose_table_changed(file, failed, phrases):
    config = example("orsa", **{"book.mortality.M": {"file": "am92.xml"}})
    figures = [] if failed else ["bel"]
    assert_names(explained(config, ["inputs"], figures, [file], failed), *phrases)


def test_a_table_counts_as_changed_by_its_values_alone():
    table = pd.DataFrame({"id": ["1", "2"], "age": [40, 50]})
    assert _same_values(table, table.astype({"age": float}).assign(months=0, note=None))
    assert not _same_values(table, table.assign(age=[40, 50.5]))
    assert not _same_values(table, table[:1])


def test_the_source_tells_the_first_release_from_earlier_builds_of_that_number():
    case = (example("orsa"), ["orsa"], ["chance_below_100"])
    assert_names(explained(*case))
    assert_names(explained(*case, environment=EARLY_BUILD), "kept the rule")
    assert_names(explained(*case, environment=FIRST_RELEASE | {"ownfunds": "not installed"}))
    manifest = {"environment": EARLY_BUILD, "run": "", "code": {"path": ""}}
    assert "an early build of ownfunds 0.1.0" in how_to_replay(manifest)[0]


OPTIONS = {"economies.EUR.indices.equity": {"options": {"file": "options.csv"}}}
FILE = {"file": "any.csv"}


@pytest.mark.parametrize(
    ("changes", "step", "figure", "phrases"),
    [
        ({}, "nested", "scr_nested", []),
        ({"nested": {"mode": "quantile"}}, "nested", "scr_nested", ["scatter"]),
        ({"nested": {"outer": 9}, "capital.draws_file": FILE}, "nested", "scr_nested", ["sampled"]),
        ({"scenarios.file": FILE}, "scenarios", "bel", ["rows of totals", "domestic `fx`"]),
        ({"scenarios.file": FILE}, "project", "risk_margin", ["stratified"]),
        ({"book": {"model": "python"}}, "project", "bel", ["took the default"]),
        (OPTIONS | {"capital.horizon_months": 6}, "project", "scr", ["After the horizon"]),
        (OPTIONS | {"orsa.years": 1}, "orsa", "chance_below_100", ["In later years"]),
        ({"book": {"model": "participating-fund"}}, "scr", "risk_margin", ["starts empty"]),
    ],
)
def test_an_early_builds_corrections_fit_its_settings(changes, step, figure, phrases):
    config = example("orsa", **NO_LAPSES | {"book.assets": None} | changes)
    assert_names(explained(config, [step], [figure], environment=EARLY_BUILD), *phrases)


def test_the_corrections_of_assets_and_of_the_adjustment_fit_their_settings():
    plain, adjusted = (
        example("orsa", **NO_LAPSES, **{"economies.EUR.curve.with_va": v}) for v in (False, True)
    )
    assert_names(explained(plain, ["scr"], ["risk_margin"]))
    assert_names(explained(plain, ["project"], ["scr"]), "Puts had")
    assert_names(explained(adjusted, ["scr"], ["risk_margin"]), "margin took the adjustment")
    assert_names(explained(adjusted, ["project"], ["bel"]), "discounted the assets")


def test_a_run_of_this_version_has_no_later_correction():
    assert_names(explained(example("orsa"), STEPS, FIGURES, environment=code.environment()))


@pytest.fixture
def inputs_read_otherwise(monkeypatch):
    """Takes a function that changes the tables of the step `inputs`."""
    step, *later = pipeline.STEPS

    def install(change):
        @wraps(step.compute)
        def compute(settings, context):
            outcome = step.compute(settings, context)
            return replace(outcome, outputs=change(dict(outcome.outputs)))

        monkeypatch.setattr(pipeline, "STEPS", [replace(step, compute=compute), *later])

    return install


@pytest.fixture
def earlier_pack(project, monkeypatch):
    """A valuation whose record says that the first release made it."""
    environment = code.environment() | FIRST_RELEASE
    with monkeypatch.context() as patch:
        patch.setattr(code, "environment", lambda: environment)
        flows.run("config.yaml", until="leakage")
    return flows.export("latest", "pack.zip")["file"]


def test_a_replay_names_the_correction_and_still_fails(earlier_pack, inputs_read_otherwise, cli):
    def corrected(tables):
        quotes = tables["swaptions.parquet"]
        swapped = quotes.assign(expiry=quotes["tenor"], tenor=quotes["expiry"])
        return tables | {"swaptions.parquet": swapped.astype(quotes.dtypes.to_dict())}

    inputs_read_otherwise(corrected)
    status, out, _ = cli("verify", earlier_pack, "--recompute")
    assert status == 1 and "DOES NOT VERIFY" in out and "Recomputed: different" in out
    assert re.search(r"version 0.3.0 may explain .*bel.*\n  It affects: A grid of swaption", out)
    assert "fractions" not in out and "No known correction" not in out
    assert "The run was made by ownfunds 0.1.0" in out


def test_a_run_that_dropped_its_months_is_explained(project, inputs_read_otherwise, monkeypatch):
    def in_whole_years(tables):
        policies = tables["policies.parquet"].drop(columns="duration_months")
        return tables | {"policies.parquet": policies}

    table = pd.read_csv("policies.csv", skiprows=1)
    table.assign(duration=table["duration"] + 0.5).to_csv("policies.csv", index=False)
    earlier = code.environment() | {
        "source": {"tasks/audit/corrections.py": ""},
        "ownfunds": "0.3.0",
    }
    with monkeypatch.context() as patch:
        patch.setattr(code, "environment", lambda: earlier)
        inputs_read_otherwise(in_whole_years)
        flows.run("config.yaml", until="leakage")
    inputs_read_otherwise(lambda tables: tables)
    answer = flows.verify("latest", recompute=True)
    assert not answer["verified"]
    assert_names(answer["recomputed"], "rounded down to whole years")


def test_a_file_that_is_now_refused_is_explained(earlier_pack, inputs_read_otherwise):
    def refuse(_):
        raise InputError("policies.csv, row 3, count: '#N/A' is no value.")

    inputs_read_otherwise(refuse)
    answer = flows.verify(earlier_pack, recompute=True)
    assert not answer["verified"]
    assert_names(answer["recomputed"], "#N/A")


def test_the_released_pack_replays_as_the_advice_says(tmp_path, monkeypatch, cli):
    """Nothing known explains a broken step. Its own source still opens the unzipped pack."""

    def broken(*_):
        raise flows.OwnfundsError("It is broken.")

    first, second, *later = pipeline.STEPS
    monkeypatch.setattr(pipeline, "STEPS", [first, replace(second, compute=broken), *later])
    monkeypatch.chdir(tmp_path)
    status, out, _ = cli("verify", RELEASED, "--recompute")
    assert status == 1 and "No known correction explains this." in out and "may explain" not in out
    assert "a copy of ownfunds that recorded no version" in out
    zipfile.ZipFile(RELEASED).extractall("pack")
    zipfile.ZipFile(re.search(r"Unzip (pack/\S+)", out)[1]).extractall("source")
    arguments = re.search(r"In `source`: python (.*) --recompute", out)[1].split()
    done = subprocess.run(
        [sys.executable, *arguments, "--json"], cwd="source", capture_output=True, check=True
    )
    answer = json.loads(done.stdout)
    assert answer["verified"] and "match" not in answer  # as that source answers
