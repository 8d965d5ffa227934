"""The compiled GMWB against the NumPy reference and lifelib, and on two threads against one."""

import shutil
import tempfile
import time
import warnings
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd

from ownfunds import flows
from ownfunds.core.risk.shocks import Shocks

from timing import best_seconds, heading, line, measured  # isort: skip
import annuity_reference as reference  # isort: skip
from annuity_reference import Policies  # isort: skip
from books import annuity_book, valuer_of, GMWB, MAKEHAM, generator  # isort: skip

SCENARIOS = 4096
YEARS = 50


def policies(count: int) -> Policies:
    """Made up, and all in force for the whole projection."""
    rng = np.random.default_rng(1)
    return Policies(
        count=rng.uniform(1, 40, count),
        duration=rng.integers(0, 12, count),
        account_value=rng.uniform(5e4, 1.2e5, count),
        benefit_base=np.full(count, 1e5),
        equity_share=rng.uniform(0.2, 0.65, count),
        life=rng.integers(0, 15, count),
        death_rates=np.array([MAKEHAM.at(age + np.arange(YEARS)) for age in range(55, 70)]),
    )


def lifelib_nanoseconds() -> float:
    """A different product: a monthly savings contract with a maturity guarantee."""
    source = Path(lifelib.__file__).parent / "libraries" / "savings" / "CashValue_ME_EX4"
    best = float("inf")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        space = modelx.read_model(shutil.copytree(source, Path(scratch, "model"))).Projection
        for _ in range(3):
            space.clear_all()
            space.inv_return_table()  # scenarios are not timed on either side
            start = time.perf_counter()
            space.result_pv()
            best = min(best, time.perf_counter() - start)
        return 1e9 * best / (len(space.model_point()) * space.max_proj_len())


def against_numpy(per_year: int, count: int) -> float:
    scenarios = generator(per_year=per_year).simulate(SCENARIOS, "benchmark")
    job = (GMWB, policies(count), scenarios, Shocks(SCENARIOS))
    book = annuity_book({"GMWB": job[:2]}, per_year)
    seconds = best_seconds(
        {"kernel": lambda: book.value(*job[2:]), "numpy": lambda: reference.project(*job)}, 5
    )
    kernel, plain = (1e9 * s / (count * SCENARIOS * scenarios.grid.steps) for s in seconds.values())
    label = f"{count} policies, {per_year} step(s) a year"
    line(
        f"{label}: formulas, NumPy reference",
        f"{kernel:.2f} ns, {plain:.1f} ns: {plain / kernel:.0f}x",
    )
    return kernel


def threads() -> None:
    scenarios = generator().simulate(4 * SCENARIOS, "benchmark")
    one, two = (
        valuer_of(annuity_book({"GMWB": (GMWB, policies(1000))}), workers=n) for n in (1, 2)
    )
    seconds = best_seconds(
        {"one": lambda: one.unstressed(scenarios), "two": lambda: two.unstressed(scenarios)}
    )
    first = one.unstressed(scenarios)
    second = two.unstressed(scenarios)
    same = all(first[name].tobytes() == second[name].tobytes() for name in first)
    line(
        "1,000 policies: two threads over one",
        f"{seconds['one'] / seconds['two']:.2f}x, same bits: {same}",
    )


def large_book() -> None:
    heading("A whole run of the shipped products on 1,000 scenarios, each policy on its own")
    with tempfile.TemporaryDirectory() as folder:
        flows.init(folder)
        table = pd.read_csv(Path(folder, "policies.csv"), skiprows=1)
        rng = np.random.default_rng(1)
        keys = (
            "risk_drivers=null",
            "capital=null",
            "nested=null",
            "scenarios.count=1000",
            "scenarios.generator=mt",
        )
        for count in (10_000, 100_000):
            book = table.sample(count, replace=True, random_state=1).assign(
                id=range(count), count=1
            )
            book["account_value"] *= rng.uniform(0.5, 1.5, count)
            book.to_csv(Path(folder, "policies.csv"), index=False)
            run, memory, _ = measured(
                "run",
                Path(folder, "config.yaml"),
                "--workspace",
                Path(folder, "w"),
                *(f"--set={key}" for key in keys),
            )
            steps = ", ".join(
                f"{name} {run['steps'][name]['seconds']:.1f} s" for name in ("inputs", "project")
            )
            line(f"{count:,} policies", f"{memory:.2f} GB; {steps}")


def main() -> None:
    heading("Time per policy, scenario and step, on one core")
    kernel = against_numpy(1, 400)
    against_numpy(12, 60)
    peer = lifelib_nanoseconds()
    line("lifelib CashValue_ME_EX4 (a different product)", f"{peer:.0f} ns: {peer / kernel:.0f}x")
    threads()
    large_book()


if __name__ == "__main__":
    main()
