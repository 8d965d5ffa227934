"""Python models that are packages, with relative imports, late imports and data files."""

import gc
import json
import os
import pickle
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pytest

from ownfunds import flows
from ownfunds.flows.schedule.job import Job
from ownfunds.tasks.audit import folders
from ownfunds.tasks.audit.code import version
from ownfunds.tasks.audit.workspace import Workspace
from ownfunds.tasks.models.users_code import MAIN, StoredModule, UsersCode

from own_models import CONFIG, PLUGIN, PUT, python_book
from support import edit, manifest_of
from unserved import Steps

PACKAGE = {
    "__init__.py": "from .terms import strike\n",
    "terms.py": "def strike():\n    from .data.reader import read\n    return read()\n",
    "data/reader.py": """\
from importlib import import_module
from pathlib import Path


def read():
    import rules.data.unit
    import_module("scipy")
    text = Path(__file__).with_name("strike.txt").read_text()
    return float(text) * rules.data.unit.ONE * import_module("rules.data.unit").ONE
""",
    "data/unit.py": "ONE = 1\n",
    "data/strike.txt": "100",
    "tests/test_terms.py": "import some_test_tool\n",
}
MODEL = PLUGIN.replace("import STRIKE", "import strike").replace("STRIKE", "strike()")
BOOK = python_book(modules={"rules": "rules"})


def write(folder, files):
    for name, text in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)


def code(folder, main="import rules"):
    rules = StoredModule("rules", folder, folders.packed(Path(folder), ""))
    return UsersCode(StoredModule(MAIN, "model.py", main.encode()), (rules,))


@pytest.fixture
def package(own_files):
    write("rules", PACKAGE)
    Path("rules.py").unlink()
    Path("model.py").write_text(MODEL)


def test_a_package_is_stored_with_the_run_and_is_part_of_the_keys(package, plots_drawn_once):
    run = flows.run("own.yaml", overrides=[BOOK], until="leakage")
    assert run["results"]["bel"] == pytest.approx(PUT + 3, rel=0.01)
    stored = manifest_of(run)["sources"]["book.modules.rules"]
    assert stored["libraries"] == {"scipy": version("scipy"), "some_test_tool": "not installed"}
    assert zipfile.ZipFile(Path(run["workspace"], stored["path"])).namelist() == sorted(PACKAGE)
    flows.export("latest", "pack.zip")

    def project():
        return flows.status("own.yaml", overrides=[BOOK])["steps"]["project"]["state"]

    write("rules", {"__pycache__/terms.pyc": "", ".git/HEAD": "", "data/~$open.xlsx": ""})
    os.utime("rules/terms.py", (1e9, 1e9))
    assert project() == "current"
    edit("rules/data/strike.txt", "100", "110")
    assert project() != "current"
    assert flows.run("own.yaml", overrides=[BOOK], until="leakage")["results"]["bel"] > PUT + 7
    replayed = flows.verify("pack.zip", recompute=True, trust_code=True)
    assert replayed["recomputed"]["verdict"] == "identical"


@pytest.mark.slow
def test_dask_workers_give_the_same_bits(package):
    dask = "execution={engine: dask, workers: 1}"
    run = flows.run("own.yaml", overrides=[BOOK, dask], until="project")
    outputs = Steps("own.yaml", BOOK).until("project")["project"]["outputs"]
    assert manifest_of(run)["steps"]["project"]["outputs"] == outputs


def test_the_source_may_be_a_package_that_imports_itself_by_name(package):
    main = {"__init__.py": "from puts.model import Put", "model.py": MODEL}
    write("puts", main)
    book = python_book(source="puts/", modules={"rules": "rules"})
    assert Steps("own.yaml", book).results("leakage")["bel"] == pytest.approx(PUT + 3, rel=0.01)
    Path("puts/__init__.py").unlink()
    with pytest.raises(flows.InputError, match="book.source: The folder puts/ has no __init__.py"):
        Steps("own.yaml", book).until("project")


def test_packages_of_one_name_never_mix(package):
    write("other", PACKAGE | {"data/strike.txt": "70", "data/unit.py": "ONE = 2"})
    sent = pickle.loads(pickle.dumps(code("other")))  # noqa: S301 - as Dask sends it
    loads = [code("rules").load(), sent.load()] * 8
    with ThreadPoolExecutor(4) as pool:
        strikes = list(pool.map(lambda loaded: loaded.call(loaded.module.rules.strike), loads))
    assert strikes == [100, 280] * 8
    assert "rules" not in sys.modules


def test_the_files_stay_for_as_long_as_the_code_is_loaded(package):
    loaded = code("rules").load()
    path = loaded.module.rules.strike.__code__.co_filename
    module = loaded.module.__name__
    assert loaded.names[path] == "rules/terms.py"
    gc.collect()
    assert Path(path).is_file()
    del loaded
    gc.collect()
    assert not Path(path).parents[1].exists() and module not in sys.modules


def test_a_library_never_gets_the_copy_outside_the_run(package, monkeypatch):
    monkeypatch.syspath_prepend(".")
    main = "import rules\nfrom importlib import resources\nSTRIKE = resources.files({})"
    with pytest.raises(flows.OwnfundsError, match="model.py, line 3: .* the module itself"):
        code("rules", main.format("'rules'")).load()
    loaded = code("rules", main.format("rules")).load()
    assert str(loaded.module.STRIKE / "terms.py") in loaded.names


def test_a_module_that_only_sys_path_leads_to_is_refused(package, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("rules", {"__init__.py": "import sys\nsys.path += __path__\nimport terms"})
    with pytest.raises(flows.OwnfundsError, match="__init__.py, line 3: .*`from . import terms`"):
        code("rules").load()


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("data/strike.txt", "high", "^rules/data/reader.py, line 9: ValueError"),
        ("data/strike.txt", None, "line 8: FileNotFoundError: .*'rules.data.strike.txt'"),
        ("data/unit.py", None, "line 6: ModuleNotFoundError: No module named 'rules.data.unit'"),
        ("data/unit.py", "import absent", "^rules/data/unit.py, line 1: ModuleNotFoundError"),
        ("data/unit.py", "\nONE =", "^rules/data/unit.py is not valid Python.*line 2"),
        ("data/unit.py", "import own_models", "unit.py, line 1 imports 'own_models', which is no"),
    ],
)
def test_a_fault_names_the_users_file_and_line(package, file, text, message):
    Path("rules", file).unlink()
    if text:
        write("rules", {file: text})
    with pytest.raises(flows.OwnfundsError, match=message):
        Steps("own.yaml", BOOK).until("project")


def test_folders_that_cannot_be_stored_are_refused(package):
    Path("empty").mkdir()
    with pytest.raises(flows.InputError, match="book.modules.rules: empty holds no Python file"):
        Steps("own.yaml", python_book(modules={"rules": "empty"}))
    flows.run("own.yaml", overrides=[BOOK], until="inputs")
    with pytest.raises(flows.InputError, match="book.source: . holds the workspace"):
        Steps("own.yaml", python_book(source="."))


def test_a_stored_folder_of_a_later_version_is_refused(package):
    later = folders.packed(Path("rules"), "").replace(b"folder 1", b"folder 2")
    with pytest.raises(flows.InputError, match="rules has the format version 2"):
        folders.unpacked(later, "rules")


def test_a_schedule_does_not_wait_for_a_package_that_is_there(package):
    Path("own.yaml").write_text(CONFIG + BOOK.replace("=", ": ", 1))
    job = Job(Path("own.yaml"), Workspace.open("workspace", create=True))
    assert job.missing(date(2025, 12, 31)) == []


def test_a_python_model_takes_the_drivers_of_mass_lapse_catastrophe_and_inflation(own_files):
    stressed = (
        'expenses = shocks.expense_stress("all", scenarios.times, 0)[2]'
        "\n        put = put * (1 - shocks.mass_lapse()) + expenses"
        '\n        deaths = shocks.extra_deaths("all", 2)'
        "\n        put = put + (0 if deaths is None else 1000 * deaths[0])"
        "\n        return {"
    )
    edit("model.py", "return {", stressed)
    tails = {"mass-lapse": 0.4, "mortality-catastrophe": 0.0015, "expense-inflation": 0.01}
    drivers = {kind: {"kind": kind, "range": [0, tail]} for kind, tail in tails.items()}
    steps = Steps("own.yaml", python_book(), f"risk_drivers={json.dumps(drivers)}", "capital=null")
    values = steps.context("project").table("project/deterministic.parquet")["bel"][1:]
    points = steps.context("project").table("rebase/points.parquet")[: len(values)]
    expected = 3 + (1 + points["expense-inflation"]) ** 2 + 1000 * points["mortality-catastrophe"]
    assert values.to_numpy() == pytest.approx(expected.to_numpy())
