import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

from ownfunds.tasks.audit import code

from support import STEPS, own_server_env, states

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_the_shipped_example_outside_the_checkout(tmp_path):
    source = shutil.copytree(
        ROOT,
        tmp_path / "source",
        ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "*workspace"),
    )
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"],
        cwd=source,
        check=True,
        capture_output=True,
    )
    (wheel,) = source.glob("dist/*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.partition("/")[0].partition("-")[0] for name in names} == {"ownfunds"}
    assert {f"ownfunds/{name}" for name in code.sources()} < set(names)

    # A new environment with the wheel alone, which borrows the libraries but not the checkout.
    venv.create(tmp_path / "env")
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env", "platbase": tmp_path / "env"})
    scripts = Path(paths["scripts"])
    pip = [sys.executable, "-m", "pip", "--python", shutil.which("python", path=scripts)]
    subprocess.run([*pip, "install", "--quiet", "--no-deps", "--no-index", wheel], check=True)
    Path(paths["purelib"], "libraries.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source)

    command = [shutil.which("ownfunds", path=scripts), "run", "--json"]
    done = subprocess.run(
        command, cwd=tmp_path, env=own_server_env(), stdout=subprocess.PIPE, check=True
    )
    run = json.loads(done.stdout)
    assert states(run) == dict.fromkeys([*STEPS, "nested"], "ran")
    assert [check["name"] for check in run["checks"] if not check["passed"]] == ["scr.margin_risks"]
    assert Path(run["report"]).is_relative_to(tmp_path)
