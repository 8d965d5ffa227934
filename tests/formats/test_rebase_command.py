import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from ownfunds import flows
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.payoffs import deflated, traded
from ownfunds.core.esg.swaptions import Swaptions
from ownfunds.tasks.formats.scenarios.native import long_table

from books import GMAB, GMWB, SLOPED, annuity_book, generator, policy, sixteen_factors, valuer_of
from scenario_files import MOODYS, PROPHET, read, stream_in_small_blocks

UP = "EUR: {swaption_volatility: {shift: 0.001, expiries: [1, 2, 5, 10], tenors: [5, 10]}}"
TERMS = tuple(np.arange(1.0, 21))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(count=1000, terms=TERMS, market=None, **model):
    source = generator(**{"years": 30} | model)
    scenarios = Generator.complete(
        market or source.market, source.grid, source.source, terms, (5.0,)
    ).simulate(count, "base")
    pq.write_table(long_table(scenarios, 1), "base.parquet")
    return scenarios


def rebased(targets, source="base.parquet", out="out.parquet", **options):
    Path("targets.yaml").write_text(targets)
    summary = flows.rebase(source, out, targets="targets.yaml", **options)
    return read(Path(out)), json.loads(Path(summary["audit_log"]).read_text())


def volatility(scenarios, curve, expiry, tenor, sides=(1, -1)):
    """Plain NumPy, from every yearly bond. A side is 1 for the payer, and -1 for the receiver."""
    annuity = curve.discount(expiry + np.arange(1, tenor + 1)).sum()
    strike = (curve.discount(expiry) - curve.discount(expiry + tenor)) / annuity
    bonds = np.array([scenarios.bond(n)[expiry] for n in range(1, tenor + 1)])
    swaps = scenarios.deflator[expiry] * (1 - bonds[-1] - strike * bonds.sum(axis=0))
    payoffs = np.maximum(np.outer(sides, swaps), 0).mean(axis=0)
    return scenarios.sample.mean(payoffs) / annuity / np.sqrt(expiry / (2 * np.pi))


def test_a_shift_meets_the_curve_keeps_every_martingale_and_shifts_back(monkeypatch):
    stream_in_small_blocks(monkeypatch)
    base = made(40, (1.0, 10.0), sixteen_factors(numeraire=8), years=6, per_year=2)
    shifts = (
        "EUR: {curve: {shift: 100 bp}, real_curve: {shift: 0.005}}\nUSD: {curve: {shift: -0.02}}"
    )
    new, log = rebased(shifts)
    steps, sizes = np.arange(13), {"EUR": (0.01, 0.005), "USD": (-0.02, 0), "GBP": (0, 0)}
    for key in traded(base):
        shift = sizes[key.economy][key.kind in ("cpi", "real_zcb")] * (
            key.kind not in ("index", "fx", "cash")
        )
        ratios = deflated(new, key, steps) / deflated(base, key, steps)
        assert (
            np.abs(ratios * np.exp(shift * (base.times + key.term))[:, None] - 1).max() < 1e-12
        ), key
    for name, before in log["martingales"]["before"].items():
        assert log["martingales"]["after"][name] == pytest.approx(before, abs=1e-12)
    assert all(row["realised"] == pytest.approx(row["target"], abs=1e-14) for row in log["curves"])
    assert log["effective_scenarios"] == pytest.approx(40)
    back, _ = rebased(
        shifts.replace("shift: ", "shift: -").replace("--", ""), "out.parquet", "back.parquet"
    )
    for key, values in base.series.items():
        np.testing.assert_allclose(back.series[key], values, rtol=1e-12)


def test_a_rescaled_file_equals_one_generated_on_the_new_curve():
    Path("new.csv").write_text("term,rate\n2,1%\n12,4%\n30,2%")
    curve = "curve: {file: new.csv, compounding: annual}"
    direct = made(
        32, (3.0, 20.0), curve=Curve.from_rates([2, 12, 30], [0.01, 0.04, 0.02], "annual")
    )
    made(32, (3.0, 20.0), curve=Curve.flat(0.02, "continuous"))
    new, log = rebased(f"EUR: {{{curve}, old_curve: {{flat_rate: 0.02, compounding: continuous}}}}")
    for key, values in direct.series.items():
        np.testing.assert_allclose(new.series[key], values, rtol=1e-12)
    implied, other = rebased(f"EUR: {{{curve}}}", out="implied.parquet")
    assert implied.bond(20)[0] == pytest.approx(direct.bond(20)[0], rel=1e-14)
    assert implied.deflator == pytest.approx(direct.deflator, rel=0.1)  # 32 paths tell no more
    assert [entry["old_curves"]["EUR.curve"] for entry in (log, other)] == [
        "given",
        "implied from the file",
    ]


@pytest.mark.parametrize("name", ["sobol-hybrid", "mt-antithetic"])
def test_ten_basis_points_more_volatility(name):
    curve = Curve.flat(0.03, "annual")
    base = made(name=name, curve=curve)
    new, log = rebased(UP.replace("{", "{old_curve: {flat_rate: 0.03, compounding: annual}, ", 1))
    for expiry in (1, 2, 5, 10):
        for tenor in (5, 10):
            before, after = (volatility(s, curve, expiry, tenor) for s in (base, new))
            assert after - before == pytest.approx(0.001, abs=0.25e-4), (expiry, tenor)
            before, after = (volatility(s, curve, expiry, tenor, [-1]) for s in (base, new))
            assert after - before == pytest.approx(0.001, abs=2e-4), (expiry, tenor)
    for term in (0, 1, 10, 20):
        means = new.sample.mean(new.deflator * new.bond(term))
        assert means == pytest.approx(curve.discount(new.times + term), rel=0.01)
    assert new.sample.mean(new.deflator * new.index("equity")) == pytest.approx(1, rel=0.01)
    assert log["effective_scenarios"] == pytest.approx(new.sample.effective_count)
    assert log["effective_scenarios"] >= 850


def test_values_agree_with_a_recalibrated_generator_within_sampling_error():
    made(years=50)
    new, _ = rebased(UP.replace("2, 5, 10],", "2, 5, 10, 20],"))
    swaptions = Swaptions.at_the_money(SLOPED, np.array([5.0]), np.array([10]))
    base_volatility = swaptions.normal_volatilities(
        generator().market.domestic.rates.swaption_prices(swaptions)
    )[0]
    fresh = generator(sigma=0.01 * (1 + 0.001 / base_volatility)).simulate(32768, "fresh")
    for product in (GMAB, GMWB):
        valuer = valuer_of(annuity_book({"all": (product, policy())}))
        values, truth = (valuer.unstressed(s)["bel"] for s in (new, fresh))
        assert abs(new.sample.mean(values) - truth.mean()) < 1.96 * new.sample.std_error(values)
    realised, expected = (
        volatility(new, SLOPED, 7, 3),
        volatility(made(16384, sigma=0.01 * (1 + 0.001 / base_volatility)), SLOPED, 7, 3),
    )
    assert realised == pytest.approx(expected, rel=0.04)


def test_sparse_terms_quotes_and_keeping_the_volatility():
    full, sparse = made(), made(terms=(2.0, 10.0))
    Path("quotes.csv").write_text("expiry,tenor,normal_volatility\n5,7,90bp\n1M,5,80bp")
    new, log = rebased("EUR: {swaption_volatility: quotes.csv}")
    weighted = full.__class__(full.times, new.sample, "EUR", full.series)
    assert volatility(weighted, SLOPED, 5, 7) == pytest.approx(0.009, abs=1e-4)
    assert (
        "1 quotes of quotes.csv were left out" in log["warnings"][0] and sparse.count == new.count
    )

    made()
    up = Curve(SLOPED.terms, SLOPED.zero_rates + 0.03)
    loose, kept = (
        rebased(f"EUR: {{curve: {{shift: 0.03}}{more}}}", out=f"{len(more)}.parquet")[0]
        for more in ("", ", swaption_volatility: keep")
    )
    before = volatility(full, SLOPED, 5, 10)
    assert volatility(loose, up, 5, 10) > before + 2e-4
    assert volatility(kept, up, 5, 10) == pytest.approx(before, abs=0.25e-4)


@pytest.mark.parametrize(
    ("target", "expected"),
    [("0.6", [0.6, 0.6]), ("{1: 0.3, 10: 20%}", [0.3, 0.2]), ("{shift: -0.1}", [0.15, 0.15])],
)
def test_index_volatility_is_scaled_first_and_then_weighted(target, expected):
    made(2048, (10.0,))
    new, log = rebased(f"EUR: {{index_volatility: {{equity: {target}}}}}")
    deflated_index = (new.deflator * new.index("equity"))[[1, 10]]
    logs = np.log(deflated_index)
    deviations = np.sqrt(new.sample.mean((logs - new.sample.mean(logs)[:, None]) ** 2) / [1, 10])
    assert deviations == pytest.approx(expected, rel=0.02)
    assert new.sample.mean(deflated_index) == pytest.approx(1, abs=0.01)
    assert log["effective_scenarios"] > 2000


@pytest.mark.parametrize(
    ("targets", "status", "message"),
    [
        (UP.replace("0.001", "0.02"), 1, "missed. The worst is the EUR"),
        (
            UP + "\nmin_effective: 0.99\ntolerance: {martingale: 0.05}",
            1,
            "effective scenarios.*The worst is the EUR 10 x 10",
        ),
        (UP + "\nimportance: {volatility: 1}", 1, "targets were missed"),
        (UP.replace("0.001", "-0.015"), 2, "must be positive"),
        (UP.replace("[1, 2", "[1.5, 2"), 2, "no time 1.5"),
        (UP.replace("[5, 10]", "[25]"), 2, "beyond the longest bond"),
        ("EUR: {curve: {shift: 1}}", 2, "line 1: EUR.curve.shift: .*For 1%, write 0.01"),
        ("EUR: {curve: {shfit: 0.01}}", 2, "Did you mean 'shift'"),
        ("EUR: {index_volatility: {equty: 0.3}}", 2, "Did you mean 'equity'"),
        ("EUR: {index_volatility: {equity: 30}}", 2, "Rates are decimals"),
        ("USD: {curve: {shift: 0.01}}", 2, "no such economy"),
        ("EUR: {real_curve: {shift: 0.01}}", 2, "no EUR.cpi"),
        (
            "EUR: {curve: {shift: 0.01}, old_curve: {flat_rate: 0.05, compounding: annual}}",
            2,
            "old_curve: It is",
        ),
        ("importance: {volatility: 5}", 2, "sets no target"),
    ],
)
def test_what_cannot_be_met_is_named_and_nothing_is_written(cli, targets, status, message):
    made(300, (1.0, 20.0), years=10)
    Path("targets.yaml").write_text(targets)
    exit_status, out, _ = cli(
        "rebase", "base.parquet", "out.csv", "--targets", "targets.yaml", "--json"
    )
    assert exit_status == status
    assert re.search(message, json.loads(out)["error"]), out
    assert sorted(path.name for path in Path().iterdir()) == ["base.parquet", "targets.yaml"]


def test_equal_weights_cost_accuracy_that_is_reported():
    made()
    weighted, _ = rebased(UP)
    equal, log = rebased(UP, out="equal.parquet", resample=3000)
    assert equal.count == 3000 and np.ptp(equal.sample.weights) == 0
    row = next(row for row in log["figures"] if row["name"] == "EUR 5 x 10 swaption")
    assert volatility(equal, SLOPED, 5, 10) == pytest.approx(row["realised"], rel=1e-9)
    assert (
        log["resample"]["worst_errors_with_weights"]["volatility"]
        < log["resample"]["worst_errors"]["volatility"]
        < 0.03
    )
    assert log["effective_scenarios"] < weighted.sample.effective_count


def test_a_table_of_shocks_makes_a_batch_or_nothing(cli):
    base = made(256, (10.0,), years=5)
    rows = "name;EUR.curve.shift;EUR.index_volatility.equity\nup;1%;\ndown;-0,005;0,3\n"
    Path("shocks.csv").write_text(rows + "bad;;30\n")
    status, _, error = cli("rebase", "base.parquet", "batch", "--shocks", "shocks.csv")
    assert status == 2 and "shocks.csv, row 4" in error and not Path("batch").exists()
    Path("shocks.csv").write_text(rows)
    assert cli("rebase", "base.parquet", "batch", "--shocks", "shocks.csv")[0] == 0
    for name, shift in (("up", 0.01), ("down", -0.005)):
        assert read(Path(f"batch/{name}.parquet")).bond(10) == pytest.approx(
            base.bond(10) * np.exp(-10 * shift)
        )
    log = json.loads(Path("batch/down.parquet.audit.json").read_text())
    assert log["index_volatilities"]["EUR.index.equity"]["realised"] == pytest.approx(0.3, rel=0.01)


def test_the_output_keeps_the_layout_and_what_is_not_understood():
    Path("in.fac").write_text(PROPHET)
    new, log = rebased("EUR: {curve: {shift: 0.01}}", "in.fac", "out.fac")
    lines = Path("out.fac").read_text().splitlines()
    assert lines[0] == PROPHET.splitlines()[1] and "*,2,EUR,EQUITY,DIV_YLD,0,3,2.9,2.8" in lines
    assert log["not_rebased"] == ["EUR,EQUITY,DIV_YLD,0"]
    assert new.index("equity")[:, 0] == pytest.approx([100, 101, 110] * np.exp(0.01 * new.times))

    Path("in.csv").write_text(MOODYS)
    rebased("EUR: {curve: {shift: 0.01}}", "in.csv", "out.csv")
    before, after = pd.read_csv("in.csv"), pd.read_csv("out.csv")
    assert list(after) == list(before)
    assert np.log((1 + after.iloc[:, 3]) / (1 + before.iloc[:, 3])).to_numpy() == pytest.approx(
        0.01
    )


def test_targets_in_two_forms_are_refused_rather_than_dropped():
    made(64, years=5)
    with pytest.raises(flows.InputError, match="not both"):
        rebased("EUR: {curve: {shift: 0.01}}\neconomies: {USD: {curve: {shift: 0.02}}}")


def test_a_quote_file_in_a_table_of_shocks_is_beside_the_table():
    made(512, years=12)
    Path("batch").mkdir()
    Path("batch/shocks.csv").write_text("name,EUR.swaption_volatility\nup,q.csv")
    Path("batch/q.csv").write_text("expiry,tenor,normal_volatility\n5,5,90bp")
    Path("q.csv").write_text("This one must not be read.")
    Path("targets.yaml").write_text("min_effective: 0.2")
    assert (
        flows.rebase("base.parquet", "out", targets="targets.yaml", shocks="batch/shocks.csv")[
            "effective_scenarios"
        ]
        < 512
    )


@pytest.mark.parametrize(
    "table",
    [
        "name,EUR.curve.shift\n,%\nup,0.25",
        "name;EUR.curve.shift (%)\nup;0,25",
        "name,EUR.curve.shift (bp),Comment\nup,25,Rates rise",
    ],
)
def test_the_units_of_a_table_of_shocks_are_applied(table):
    base = made(20, (1.0,), years=3)
    Path("shocks.csv").write_text(table)
    flows.rebase("base.parquet", "batch", shocks="shocks.csv")
    Path("plain.csv").write_text("name,EUR.curve.shift\nup,0.0025")
    flows.rebase("base.parquet", "plain", shocks="plain.csv")
    shifted = read(Path("batch/up.parquet")).deflator
    assert np.array_equal(shifted, read(Path("plain/up.parquet")).deflator)
    assert shifted[1] / base.deflator[1] == pytest.approx(1 - 0.0025, abs=1e-4)
