"""The GMWB from formulas, beside the first release's hand-written kernels.

Each release works in a process of its own, on the same files, and the two take turns.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from timing import first_release, heading, line

TESTS = Path(__file__).parents[1] / "tests"
WORKER = Path(__file__).with_name("formulas_worker.py")
PLAIN = "risk_drivers=null", "capital=null", "scenarios.count=4096"
NESTED = "nested={outer: 100000, inner: 500, challengers: false}", "execution.workers=2"
# By label: what is timed, the number of policies, and the settings.
JOBS = {
    "Annual steps, 1,000 policies on 4,096 paths": ("value", 1000, *PLAIN),
    "Monthly steps, 200 policies on 4,096 paths": (
        "value",
        200,
        *PLAIN,
        "scenarios.steps_per_year=12",
    ),
    "The step nested, one policy at 100,000 x 500": ("nested", 1, *NESTED),
}


def write_book(folder: Path, count: int) -> Path:
    """The case study's GMWB, or else so many made-up ones, which are in force for all 50 years."""
    shutil.copytree(TESTS / "case_study", folder)
    table = pd.read_csv(folder / "policies.csv").query("product == 'GMWB'")
    if count > 1:
        rng = np.random.default_rng(1)
        table = pd.concat([table] * count).assign(
            id=range(count),
            age=rng.integers(55, 70, count),
            duration=rng.integers(0, 12, count),
            account_value=rng.uniform(5e4, 1.2e5, count).round(),
            equity_share=rng.uniform(0.2, 0.65, count).round(2),
        )
    table.to_csv(folder / "policies.csv", index=False)
    return folder / "config.yaml"


def race(releases: list[tuple[dict[str, str], Path]], arguments: list[str]) -> list[list[float]]:
    """Each release's best seconds, and its result."""
    workers = [
        subprocess.Popen(
            [sys.executable, "-P", WORKER, tests, *arguments],
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for env, tests in releases
    ]

    def turn(worker: subprocess.Popen[str]) -> list[float]:
        print(file=worker.stdin, flush=True)
        return [float(word) for word in worker.stdout.readline().split()]

    rounds = [[turn(worker) for worker in workers] for _ in range(12)]
    for worker in workers:
        worker.communicate()
    return np.min(rounds, axis=0).tolist()


def main() -> None:
    heading("The GMWB: seconds of the first release, of this version, and their ratio")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if (env := first_release(folder / "first")) is None:
            line("Skipped: git lacks the first release", "")
            return
        releases = [(env, folder / "first" / "ownfunds" / "tests"), (dict(os.environ), TESTS)]
        for label, (job, count, *settings) in JOBS.items():
            config = write_book(folder / str(count), count)
            (old, old_result), (new, result) = race(releases, [job, str(config), *settings])
            gap = abs(result / old_result - 1)
            line(label, f"{old:.3f}, {new:.3f}: {new / old:.2f}; results differ by {gap:.0e}")


if __name__ == "__main__":
    main()
