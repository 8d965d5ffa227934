"""Reading and checking a million made-up policies, beside the first release."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ownfunds import flows

from timing import first_release, heading, line

POLICIES = 1_000_000
MAIN = "import sys; from ownfunds.flows.cli.app import main; sys.exit(main())"


def write_book(folder: Path) -> Path:
    flows.init(folder)
    rng = np.random.default_rng(1)
    table = pd.read_csv(folder / "policies.csv", skiprows=1)
    table = table.sample(POLICIES, replace=True, random_state=rng)
    table["id"] = [f"P{number:08}" for number in range(POLICIES)]
    for name in ("account_value", "benefit_base"):
        table[name] = (table[name] * rng.uniform(0.5, 1.5, POLICIES)).round(2)
    table.to_csv(folder / "policies.csv", index=False)
    return folder / "config.yaml"


def until_inputs(config: Path, env: dict[str, str], *options: str) -> tuple[float, float, float]:
    """The seconds of the step and of the whole command, and the command's peak in gigabytes."""
    with tempfile.TemporaryDirectory() as workspace, tempfile.TemporaryFile() as out:
        arguments = ["run", config, "--until", "inputs", "--workspace", workspace, "--json"]
        start = time.perf_counter()
        command = [sys.executable, "-P", "-c", MAIN, *arguments, *options]
        process = subprocess.Popen(command, env=env, stdout=out, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        out.seek(0)
        run = json.load(out)
    if status:
        sys.exit(run["error"])
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return run["steps"]["inputs"]["seconds"], seconds, peak / 1e9


def main() -> None:
    heading("A million policies, up to the step inputs")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = write_book(folder / "book")
        jobs = {
            "This version": (dict(os.environ),),
            "This version, untracked": (dict(os.environ), "--no-tracking"),
        }
        if env := first_release(folder / "first"):
            jobs = {"The first release": (env,), **jobs}
        rounds = [[until_inputs(config, *job) for job in jobs.values()] for _ in range(3)]
    best = np.min(rounds, axis=0)
    for label, figures in zip(jobs, best, strict=True):
        line(f"{label}: step, command, peak", "{:.1f} s, {:.1f} s, {:.2f} GB".format(*figures))
        if env and label != "The first release":
            line("  over the first release's", "{:.2f}, {:.2f}, {:.2f}".format(*figures / best[0]))


if __name__ == "__main__":
    main()
