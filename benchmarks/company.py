"""The standard formula against one base valuation, and the shipped company against one book."""

import tempfile
from pathlib import Path

import numpy as np

from ownfunds.flows.api.examples import example_config

from timing import best_seconds, heading, line, measured  # isort: skip
import companies  # isort: skip
from portfolios import corporate_bonds  # isort: skip
from unserved import Steps  # isort: skip

POLICIES, BONDS = 1_000_000, 10_000


def standard_formula(folder: Path) -> None:
    heading(f"The standard formula for {POLICIES:,} conventional policies and {BONDS:,} bonds")
    bonds = corporate_bonds(BONDS).assign(issuer=[f"Issuer {n % 800}" for n in np.arange(BONDS)])
    config = companies.write(folder, {"life": companies.policies(POLICIES), "assets": bonds})
    for workers in (1, 2):
        steps = Steps(config, f"execution.workers={workers}", skip=["report"])
        steps.until("solvency")
        jobs = {
            "base": ["project.life"],
            "formula": ["stresses.life", "standard_formula", "solvency"],
        }
        seconds = best_seconds(
            {job: lambda n=names, s=steps: [*map(s.again, n)] for job, names in jobs.items()}, 3
        )
        base, formula = seconds.values()
        line(
            f"On {workers} core(s): the base valuation, the standard formula",
            f"{base:.1f} s, {formula:.1f} s, which is {formula / base:.1f} times as long",
        )
    _, peak, wall = measured("run", config, "--workspace", folder / "workspace")
    line("The whole command, and its peak memory", f"{wall:.0f} s, {peak:.1f} GB")


def shipped(folder: Path) -> None:
    heading("The shipped examples, each in a new workspace")
    runs: dict[str, list[tuple[float, float]]] = {"variable-annuity": [], "company": []}
    for turn in range(3):
        for name, measures in runs.items():
            workspace = folder / f"{name}-{turn}"
            _, peak, wall = measured("run", example_config(name), "--workspace", workspace)
            measures.append((wall, peak))
    for name, measures in runs.items():
        wall, peak = min(measures)
        ratio = wall / min(runs["variable-annuity"])[0]
        line(name, f"{wall:.0f} s, {peak:.1f} GB, {ratio:.1f} times the first")


if __name__ == "__main__":
    for benchmark in (standard_formula, shipped):
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(Path(scratch))
