"""Folders with a file for each variable. All are made up; one is laid out as a vendor's is."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ownfunds import flows
from ownfunds.core.esg.series import Series

from scenario_files import CASES, mapping, read

FOLDERS = CASES / "folder-vendor"
TERMS = np.array([0.0833333, 0.25, 0.5, 0.75, *range(1, 31), 40, 50])
YEARS = np.arange(51)
CURVE = "Simulation_CourbeDesTaux/Courbe_Taux_dans_{}_an_HLG-HW_20170321_15h58m44s_QZCsto _.csv"
OTHERS = "Simulation_Indices/ActionsAutres.csv"
LINKS = f"""\
Fichier;Nom;Type;num_index
ActionsGlobales.csv;Made up;Action;1
ActionsAutres.csv;Made up;Action;2
Immobilier.csv;Made up;Immo;1
Inflation.csv;Made up;Inflation;1
{Path(CURVE.format(0)).name};Made up;yield_curve;1
Deflateur.csv;Made up;deflateur;1
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, heads, values, blank_rows=0):
    lines = [
        ";".join(f"{x:.7g}" for x in heads),
        *(";".join(f"{x:.9f}" for x in r) for r in values),
    ]
    text = "\r\n".join([*lines, *[";" * (len(heads) - 1)] * blank_rows, ""]).replace(".", ",")
    Path("in", name).parent.mkdir(parents=True, exist_ok=True)
    Path("in", name).write_bytes(text.encode())


@pytest.fixture
def vendor():
    """Rates of 2% for ever. The values are [scenario, year]."""
    rng = np.random.default_rng(1)

    def index(count, drift, volatility):
        logs = rng.normal(drift - volatility**2 / 2, volatility, (count, 50)).cumsum(axis=1)
        return np.exp(np.hstack([np.zeros((count, 1)), logs]))

    files = {
        "Simulation_Deflateurs/Deflateur.csv": index(50, -0.02, 0),
        "Simulation_Indices/ActionsGlobales.csv": index(50, 0.02, 0.1),
        OTHERS: index(49, 0.02, 0.12),
        "Simulation_Indices/Immobilier.csv": index(50, 0.02, 0.05),
        "Simulation_Indices/Inflation.csv": index(50, 0.01, 0.01),
    }
    for rating in ("AAA", "AA", "A", "BBB", "BB", "B", "NR"):
        files[f"Simulation_Credits/HLG-HW_20170321_16h01m02sQ{rating}.csv"] = index(30, -0.01, 0.01)
    for name, values in files.items():
        save(name, YEARS, values)
    for year in range(11):
        save(CURVE.format(year), TERMS, np.full((30, 36), np.expm1(0.02)), 200)
    Path("in/noms_liens.csv").write_text(LINKS)
    return files


def grid(path):
    return pd.read_csv(path, sep=";", decimal=",").iloc[:, 1:].to_numpy()


@pytest.mark.parametrize(
    ("name", "columns", "years"),
    [("flat", None, 4), ("nested", None, 4), ("short-curves", None, 2), ("flat", "map.yaml", 4)],
)
def test_long_names_subfolders_and_short_curves(cli, name, columns, years):
    options = ["--columns", FOLDERS / columns] if columns else []
    assert cli("scenarios", "convert", FOLDERS / name, "out.csv", *options)[0] == 0
    scenarios = read(Path("out.csv"))
    assert scenarios.bond(5) == pytest.approx(np.full((years, 4), np.exp(-0.1)))
    (index,) = scenarios.keys("index")
    assert scenarios.series[index][1] == pytest.approx(
        np.exp(0.02) * np.array([0.9, 1.1, 0.8, 1.2])
    )
    status, out, _ = cli("scenarios", "test", FOLDERS / name, *options)
    assert status == 0 and out.endswith("Passed.\n")


def test_a_vendors_folder_is_converted_as_far_as_all_its_files_go(vendor):
    done = flows.convert_scenarios("in", "out.parquet")
    scenarios = read(Path("out.parquet"))
    assert pytest.approx(vendor[OTHERS][:30, :11]) == scenarios.index("actions_autres").T
    assert pytest.approx(vendor["Simulation_Indices/Inflation.csv"][:30, :11]) == scenarios.cpi.T
    assert len(scenarios.keys("index")) == 3 and len(scenarios.keys("zcb")) == 36
    assert scenarios.bond(40) == pytest.approx(np.exp(-0.8))
    warnings = "\n".join(done["warnings"])
    for text in (f"49 in {OTHERS}", "first 30 scenarios, to year 10", "sQBBB.csv"):
        assert text in warnings
    assert "annual spot rates" in done["notes"][-1] and "noms_liens" not in warnings

    ignored = mapping(Simulation_CourbeDesTaux="ignore", **{"*Credits*": "ignore"})
    flows.convert_scenarios("in", "long.parquet", columns=ignored)
    assert pytest.approx(vendor[OTHERS]) == read(Path("long.parquet")).index("actions_autres").T


def test_a_vendors_folder_is_tested_to_the_end_of_each_file(vendor, cli):
    status, out, _ = cli("scenarios", "test", "in", "--report", "page.html")
    assert status == 0 and "Passed" not in out and "left unread: 7" in out
    assert "Not all was read" in Path("page.html").read_text()
    late = np.exp(0.05 * np.maximum(YEARS - 20, 0))
    # A deflator that drifts against the indices leaves their own tests as they were.
    for name, values in vendor.items():
        save(name, YEARS, values / late if "Deflateur" in name else values * late)
    failures = flows.check_scenarios("in")["failures"]
    assert failures and all("deflator against the curve" in text for text in failures)
    save(OTHERS, YEARS, vendor[OTHERS] * late**4)
    assert any("actions_autres" in text for text in flows.check_scenarios("in")["failures"])


def test_a_vendors_folder_is_rebased_whole_and_its_hash_covers_subfolders(vendor):
    def rebased(targets, out):
        Path("up.yaml").write_text(targets)
        done = flows.rebase("in", out, targets="up.yaml")
        return done, json.loads(Path(done["audit_log"]).read_text())["input"]["sha256"]

    done, before = rebased("EUR: {curve: {shift: 0.01}, inflation: keep}", "out")
    expected = vendor[OTHERS] * np.exp(0.01 * YEARS)
    assert grid("out/EUR.index.actions_autres.csv") == pytest.approx(expected)
    assert grid("out/EUR.cpi.csv") == pytest.approx(vendor["Simulation_Indices/Inflation.csv"])
    assert grid("out/EUR.zcb_10.csv") == pytest.approx(np.tile(np.exp(-0.03 * TERMS), (30, 1)))
    assert len(done["not_rebased"]) == 7 and "holds only" not in str(done["warnings"])
    save(OTHERS, YEARS, vendor[OTHERS][::-1])
    done, after = rebased("EUR: {real_curve: {flat_rate: 0, compounding: annual}}", "cut")
    assert after != before
    # Without real bonds, the old real curve is known only as far as all files go.
    assert grid("cut/EUR.cpi.csv").shape == (30, 11) and "holds only" in str(done["warnings"])


def test_the_vendors_list_names_files_and_misses_them(vendor):
    Path("in", OTHERS).rename("in/Simulation_Indices/SmallCaps.csv")
    Path("in/noms_liens.csv").write_text(LINKS + "SmallCaps.csv;Made up;Action;3\n")
    assert Series("EUR", "index", name="small_caps") in read(Path("in")).series
    assert "lists 'ActionsAutres.csv', which it lacks" in flows.check_scenarios("in")["warnings"][0]


@pytest.fixture
def flat():
    return Path(shutil.copytree(FOLDERS / "flat", "in"))


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"Deflatuer": "EUR.deflator"}, "no 'Deflatuer'. Did you mean 'Deflateur'"),
        ({"ActionsGlobales": "equity"}, "'equity', for 'ActionsGlobales', is no name"),
        ({"ActionsGlobales": "time"}, "is no name for a file"),
        ({"Courbe_Taux_dans_0_an_run1": "EUR.zcb"}, "is no name for a file"),
        ({"Courbe_Taux": "EUR.zcb_0"}, "a file for each year"),
        ({"Courbe_Taux_dans_2_an_run1": "EUR.zcb_1"}, "mean the same"),
        ({"Courbe_Taux_dans_2_an_run1": "ignore"}, "missing the file of EUR.zcb for the year 2"),
        ({"Deflateur.csv": "EUR.deflator", "Deflateur": "ignore"}, "Other entries map all"),
        ({"*Credit*": "ignore"}, "matches nothing"),
    ],
)
def test_a_map_entry_that_cannot_act_is_refused(flat, entries, message):
    with pytest.raises(flows.InputError, match=message):
        read(flat, columns=entries)


def test_a_map_can_say_how_rates_compound(flat):
    scenarios = read(flat, columns={"Courbe_Taux_dans": "EUR.continuous_spot"})
    assert scenarios.bond(5) == pytest.approx(np.exp(-5 * 0.020201340))


def test_unread_files_fail_the_test_and_stop_a_rebase_until_the_user_speaks(flat, cli):
    for n, path in enumerate(sorted(flat.glob("Courbe*"))):
        path.rename(flat / f"table{n}x.csv")
    status, out, error = cli("scenarios", "test", flat)
    assert status == 1 and "2 files were read, and 4" in out and "table0x.csv" in error
    up = CASES / "rebase-inflation/up.yaml"
    with pytest.raises(flows.InputError, match="look like prices.*left out: 'table0x.csv'"):
        flows.rebase(flat, "out", targets=up)
    named = mapping(**{f"table{n}x": f"EUR.zcb_{n}" for n in range(4)})
    flows.rebase(flat, "out", targets=up, columns=named)
    assert read(Path("out")).bond(2) == pytest.approx(np.exp(-0.06))


def test_files_that_only_resemble_a_series_stay_unread(flat):
    shutil.copytree(FOLDERS / "short-curves", flat / "last year")
    curve = flat / "Courbe_Taux_dans_1_an_run1.csv"
    shutil.copy(curve, flat / "Courbe_Taux_dans_4_an_reel.csv")
    (flat / "Inflation.csv").write_text("0;1;2;3\n" + "0,02;0,02;0,01;0,03\n" * 4)
    (flat / "._Deflateur.csv").write_bytes(b"\0\5")
    verdict = flows.check_scenarios(flat)
    assert len(verdict["unread"]) == 6 and "Inflation.csv" in verdict["unread"]
    assert read(flat).series.keys() == read(FOLDERS / "flat").series.keys()


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("#N/A;#N/A;#N/A;#N/A\n", "'#N/A' is an error value"),
        ("1;#N/A;1,1;1,2\n", "row 6, column 2: '#N/A' is not a number"),
        ("1,000000000;1,1\n", "row 6, column 3: The cell is empty"),
        ("1,000000000;1,100000000;1,100000000;1,2", "as if cut off"),
        ("4;4,080805360;4,163243097;4,247346186\n", "must start at 1"),
    ],
)
def test_a_last_row_that_is_no_scenario_is_refused(flat, ending, message):
    for name in ("Deflateur.csv", "ActionsGlobales.csv"):
        with (flat / name).open("a") as stream:
            stream.write(ending if name[0] == "A" else "1;0,98;0,96;0,94\n")
    with pytest.raises(flows.InputError, match=message):
        flows.check_scenarios(flat)


def test_titles_totals_and_means_are_named(flat):
    path = flat / "ActionsGlobales.csv"
    text = path.read_text()
    path.write_text(f"Made up;;;\n{text}Moyenne;1,02;1,04;1,06\nSource : made up\n")
    verdict = flows.check_scenarios(flat)
    assert verdict["scenarios"] == 4 and "'Moyenne', 'Source : made up'" in verdict["warnings"][0]
    path.write_text(f"{text}1;1,020201340;1,040810774;1,061836547\n")
    assert "row 6: This is the mean" in flows.check_scenarios(flat)["warnings"][0]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(st.sampled_from(sorted(FOLDERS.glob("short-curves/*"))), st.data())
def test_any_damage_to_a_folder_is_read_or_refused(path, data):
    shutil.copytree(path.parent, "in", dirs_exist_ok=True)
    text = path.read_text()
    start = data.draw(st.integers(0, len(text)))
    new = data.draw(st.sampled_from(["", ";", ",", "\n", '"', "0", "-", "e9", "x", "\nTotal"]))
    Path("in", path.name).write_text(
        text[:start] + new + text[start + data.draw(st.integers(0, 200)) :]
    )
    try:
        scenarios = read(Path("in"))
    except flows.InputError:
        return
    assert scenarios.count <= 4 and (scenarios.deflator[0] == pytest.approx(1, abs=1e-4))
    assert all(np.isfinite(values).all() for values in scenarios.series.values())
