import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ownfunds import flows
from ownfunds.core.esg.series import Series
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.formats.scenarios.native import long_table

from books import generator
from scenario_files import MOODYS, NATIVE, PROPHET, read, stream_in_small_blocks
from unserved import Steps

DATED = ["valuation_date=2025-12-31"]


@pytest.fixture(params=["whole", "streamed"])
def either_way(request, monkeypatch):
    if request.param == "streamed":
        stream_in_small_blocks(monkeypatch)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Three economies, with the model recorded in the file."""
    sizes = "scenarios.count=512", "scenarios.years=12", "scenarios.steps_per_year=1"
    context = Steps(example_config("three-currencies"), *sizes).context("scenarios")
    path = tmp_path_factory.mktemp("exported") / "base.parquet"
    path.write_bytes(context.content("scenarios/scenarios.parquet"))
    return path


def written(folder, text, name="in.csv"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        ("native", "a.csv"),
        ("native", "a.tsv"),
        ("prophet", "a.fac"),
        ("moodys", "a.csv"),
        ("moodys", "a.parquet"),
        ("variables", "a"),
    ],
)
def test_every_layout_round_trips(exported, tmp_path, either_way, layout, name):
    frame = pd.read_parquet(exported).query("scenario <= 14 and time <= 4")
    frame.assign(weight=frame["scenario"] / 105).to_parquet(tmp_path / "in.parquet", index=False)
    done = flows.convert_scenarios(
        tmp_path / "in.parquet", tmp_path / name, layout=layout, overrides=DATED
    )
    warned = [warning.partition(".")[0] for warning in done["warnings"]]
    assert warned == ([] if layout == "native" else ["The scenarios have unequal weights"])
    flows.convert_scenarios(tmp_path / name, tmp_path / "back.parquet")
    before, after = read(tmp_path / "in.parquet"), read(tmp_path / "back.parquet")
    assert (before.sample.weights == after.sample.weights).all()
    assert (before.times == after.times).all() and after.currency == "EUR"
    for key, values in before.series.items():
        np.testing.assert_allclose(after.series[key], values, rtol=4e-16 * (layout == "moodys"))


def test_prophets_table_with_uneven_dates_and_rows_in_any_order(tmp_path):
    path = written(tmp_path, PROPHET, "in.fac")
    scenarios = read(path)
    assert scenarios.times == pytest.approx([0, 1 / 12, 1])
    assert scenarios.bond(10).tolist() == [[0.75, 0.75], [0.76, 0.74], [0.77, 0.73]]
    assert scenarios.index("equity")[2].tolist() == [110, 95]
    flows.convert_scenarios(path, tmp_path / "out.fac")
    assert "*,2,EUR,EQUITY,DIV_YLD,0,3,2.9,2.8" in (tmp_path / "out.fac").read_text()


def test_moodys_columns_and_the_length_of_its_steps(tmp_path):
    scenarios = read(written(tmp_path, MOODYS))
    assert scenarios.times == pytest.approx([0, 1 / 12])
    assert scenarios.bond(1)[1] == pytest.approx([1 / 1.025, 1 / 1.035])
    assert scenarios.deflator[1] == pytest.approx([1 / 1.0025, 1 / 1.0024])
    assert scenarios.index("equity")[1].tolist() == [1.02, 0.99]
    unclear = written(tmp_path, MOODYS.replace(",0.03,", ",0.001,"))
    with pytest.raises(flows.InputError, match="Set `steps_per_year`"):
        read(unclear)
    assert read(unclear, steps_per_year=4).times[1] == 0.25


def test_one_file_a_variable_as_french_teams_save_it(tmp_path):
    files = {
        "Déflateur.csv": "0;1\n1;0,97\n1;0,96\n;\n;\n",
        "Actions.csv": "1;1,1\n1;0,9\n",
        "Courbe_année_0.csv": "1;10\n0,02;0,03\n",
        "Courbe_année_1.csv": "1;10\n0,01;0,02\n0,03;0,04\n;\n",
        "Lisez-moi.txt": "Made up.",
    }
    for name, text in files.items():
        written(tmp_path, text, name)
    scenarios = read(tmp_path)
    assert scenarios.deflator[1].tolist() == [0.97, 0.96]
    assert scenarios.index("equity")[1].tolist() == [1.1, 0.9]
    assert scenarios.bond(10) == pytest.approx(np.array([[1.03, 1.03], [1.02, 1.04]]) ** -10)
    # Neither bond has an earlier way to buy its payment, to be compared with.
    not_tested = flows.check_scenarios(tmp_path)["not_tested"]
    assert not_tested == ["Lisez-moi.txt", "EUR.zcb.1", "EUR.zcb.10"]
    (tmp_path / "Courbe_année_1.csv").unlink()
    with pytest.raises(flows.InputError, match="missing the file of EUR.zcb for the year 1"):
        read(tmp_path)


def test_a_column_map_covers_other_layouts_and_text_stays_text(tmp_path, cli):
    path = written(
        tmp_path,
        "Made up;;\nSim;Jahr;DF;r1;note\nb;1;0,9;3%;=x\nb;0;1;2%;007\na;0;1;2%;\na;1;0,8;0,01;\n",
    )
    names = written(
        tmp_path, "Sim: scenario\nJahr: time\nDF: CHF.deflator\nr1: CHF.spot.1", "map.yaml"
    )
    assert cli("scenarios", "convert", path, tmp_path / "out.csv", "--columns", names)[0] == 0
    assert (tmp_path / "out.csv").read_text().splitlines()[:3] == [
        "scenario,time,CHF.deflator,CHF.zcb.1,note",
        f"b,0,1,{float(np.exp(-np.log1p(0.02)))},007",
        f"b,1,0.9,{float(np.exp(-np.log1p(0.03)))},'=x",
    ]


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (NATIVE, "2,1,0.75,0.98,0.99,=d\n", "", "scenario 2 is missing time 1"),
        (NATIVE, "2,1,", "2,0,", "scenario 2 has duplicate rows for time 0"),
        (
            NATIVE,
            "0.98",
            "-0.98",
            "scenario 2, time 1, EUR.deflator: -0.98 gives no positive price",
        ),
        (NATIVE, "0.99", "0", "scenario 2, time 1, EUR.zcb.1: 0 gives no positive"),
        (NATIVE, "0.99", "nan", "scenario 2, time 1, EUR.zcb.1: 'nan' is not a number"),
        (NATIVE, "0.99", "", "EUR.zcb.1: The cell is empty"),
        (NATIVE, "2,1,0.75", "2,1,0.5", "scenario 2, time 1, weight: .* must not vary"),
        (NATIVE, "0.75", "-0.75", "negative weight"),
        (NATIVE, "2,0,0.75,1,0.97", "2,0,0.75,1,0.9", "must start at 0.97"),
        (NATIVE, ",0,0.", ",2,0.", "missing time 0"),
        (NATIVE, "EUR.deflator", "deflator", "has no deflator"),
        (NATIVE, "note", "eur.ZCB.1.0", "mean the same"),
        (NATIVE, "time", "year", "no header"),
        (
            PROPHET,
            "*,2,EUR,ZCB,PRICE,10,0.75,0.74,0.73\n",
            "",
            "simulation 2 is missing the row EUR,ZCB,PRICE,10",
        ),
        (PROPHET, "2,EUR,EQUITY,DIV_YLD", "2,EUR,VALN,DEF", "simulation 2 has duplicate rows"),
        (PROPHET, "202601", "Jan", "'Jan' is no date"),
        (MOODYS, ",0.03,", ",3,", "Rates are decimals"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_nothing_is_written(tmp_path, text, old, new, message):
    with pytest.raises(flows.InputError, match=f"in.csv.*{message}"):
        flows.convert_scenarios(written(tmp_path, text.replace(old, new)), tmp_path / "out.parquet")
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.sampled_from([NATIVE, PROPHET, MOODYS]), st.data())
def test_any_damage_is_read_or_refused_but_never_crashes(tmp_path, text, data):
    start = data.draw(st.integers(0, len(text)))
    new = data.draw(st.sampled_from(["", ",", "\n", '"', "*", "0", "-", ".", "e9", "x"]))
    path = written(tmp_path, text[:start] + new + text[start + data.draw(st.integers(0, 40)) :])
    try:
        scenarios = read(path)
    except flows.InputError as error:
        assert "in.csv" in str(error)
        return
    assert scenarios.count in (1, 2)  # damage can remove a scenario, but never add one
    assert scenarios.times[0] == 0 and (np.diff(scenarios.times) > 0).all()
    for values in scenarios.series.values():
        assert values.shape == (len(scenarios.times), scenarios.count)
        assert np.isfinite(values).all()


def test_an_exported_file_is_tested_against_its_model_or_else_its_own_prices(
    exported, tmp_path, cli
):
    status, out, _ = cli("scenarios", "test", exported, "--json")
    verdict = json.loads(out)
    assert (status, verdict["against"], verdict["scenarios"]) == (0, "its model", 512)
    assert list(verdict["worst_scores"]) == ["martingale", "repricing", "correlation", "randomness"]
    status, out, _ = cli(
        "scenarios", "test", exported, "--no-model", "--report", tmp_path / "a.html"
    )
    assert status == 0 and "against its own prices" in out
    assert "USD exchange rate" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize("model", [True, False])
@pytest.mark.parametrize(
    "column", ["EUR.deflator", "EUR.index.property", "USD.fx", "GBP.cpi", "USD.zcb.1"]
)
def test_a_planted_drift_fails_the_test(exported, tmp_path, column, model):
    table = pq.read_table(exported)
    drifted = table[column].to_numpy() * np.exp(0.02 * table["time"].to_numpy())
    pq.write_table(
        table.set_column(table.column_names.index(column), column, pa.array(drifted)),
        tmp_path / "a.parquet",
    )
    verdict = flows.check_scenarios(tmp_path / "a.parquet", model=model)
    assert not verdict["passed"]
    assert column in {test["series"] for test in verdict["tests"] if test["score"] > 1}


def test_shuffled_indices_fail_on_their_correlation(exported, tmp_path, cli):
    table, name = pq.read_table(exported), "EUR.index.property"
    excess = (table[name].to_numpy() * table["EUR.deflator"].to_numpy()).reshape(512, -1)
    shuffled = (
        np.random.default_rng(1).permutation(excess).ravel() / table["EUR.deflator"].to_numpy()
    )
    pq.write_table(
        table.set_column(table.column_names.index(name), name, pa.array(shuffled)),
        tmp_path / "a.parquet",
    )
    status, out, _ = cli("scenarios", "test", tmp_path / "a.parquet")
    assert status == 1 and "EUR.index.equity with EUR.index.property" in out


def test_without_a_model_correct_pseudo_random_files_pass(tmp_path):
    for seed in range(10):
        pq.write_table(
            long_table(generator(name="mt", seed=seed).simulate(500, "base"), 1),
            tmp_path / "a.parquet",
        )
        assert flows.check_scenarios(tmp_path / "a.parquet")["passed"]


@given(st.sampled_from(["zcb", "real_zcb"]), st.floats(1e-5, 100))
def test_a_series_is_read_back_from_its_name(kind, term):
    assert Series.parse(str(Series("USD", kind, term))) == Series("USD", kind, term)
