"""The nested run: against the bare kernel, with and without its ladder, and on Dask."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ownfunds.configs.operations import Execution
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.executor import Threads
from ownfunds.flows.api.examples import example_config
from ownfunds.flows.services.cluster import Cluster

from timing import best_seconds, heading, line, measured  # isort: skip
from books import GMWB, annuity_book, generator  # isort: skip
from kernel import policies  # isort: skip
from support import CASE_STUDY  # isort: skip
from unserved import Steps  # isort: skip

REFERENCE = 11_921
WHOLE = "nested={outer: 100000, inner: 500, challengers: false}"


def throughput(config: Path) -> None:
    heading("The case study's GMWB at 100,000 x 500 paths, on two threads")
    steps = Steps(config, WHOLE, "execution.workers=2", skip=["validate"])
    scenarios = generator().simulate(4096, "bare")
    figures = steps.until("nested")["nested"]["figures"]
    many, one = (annuity_book({"GMWB": (GMWB, policies(count))}) for count in (400, 1))
    job = scenarios, Shocks(4096)
    alone = scenarios.take(np.arange(1024)), Shocks(1024)
    seconds = best_seconds(
        {
            "nested": lambda: steps.again("nested"),
            "bare": lambda: list(Threads(2).map(many.value, job, [()] * 32)),
            "one policy": lambda: list(Threads(2).map(one.value, alone, [()] * 400)),
        },
        6,
    )
    nested = seconds["nested"] / figures["paths"]
    bare = seconds["bare"] / (32 * 400 * 4096)
    line(
        "The whole step; its throughput over the bare kernel's",
        f"{seconds['nested']:.1f} s; {bare / nested:.0%}",
    )
    line(
        "Over the bare kernel's on one policy",
        f"{seconds['one policy'] / (400 * 1024) / nested:.0%}",
    )
    _, memory, _ = measured(
        "run", config, "--set", WHOLE, "--workspace", config.with_name("workspace")
    )
    line("A whole run's memory, servers included", f"{memory:.2f} GB")


def accuracy(config: Path) -> None:
    heading("Its gap to the reference SCR, worst of five seeds")
    for mode in ("full", "adaptive"):
        overrides = WHOLE, f"nested.mode={mode}"
        runs = [
            Steps(config, *overrides, f"seed={n}", skip=["validate"]).until("nested")["nested"][
                "figures"
            ]
            for n in range(1, 6)
        ]
        gaps = [
            max((run[key] / REFERENCE - 1 for run in runs), key=abs)
            for key in ("simulated", "unrefined")
        ]
        line(
            mode,
            f"{gaps[0]:+.2%} ({gaps[1]:+.2%} before refinement), at most "
            f"{max(run['paths'] for run in runs):,} paths",
        )


def fund(outer: int, inner: int) -> Steps:
    heading(f"The group-life example at {outer:,} x {inner} paths")
    nested = f"nested={{outer: {outer}, inner: {inner}, challengers: false}}"
    steps = Steps(example_config("group-life"), nested, skip=["validate"])
    record = steps.until("nested")["nested"]
    line(
        "Two threads; the proxy's gap",
        f"{record['seconds']:.0f} s; {record['figures']['gap']:+.2%}",
    )
    return steps


def workers(steps: Steps) -> None:
    record = steps.until("nested")["nested"]
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for count in (1, 2) * 3:
        with Cluster(Execution(engine="dask"), count) as steps.runner.executor:
            steps.runner.executor.client()
            start = time.perf_counter()
            same = steps.again("nested")["outputs"] == record["outputs"]
            seconds[count].append(time.perf_counter() - start)
        line(f"{count} Dask worker(s)", f"{seconds[count][-1]:.0f} s, same bits: {same}")
    line("Two workers over one, each at its best", f"{min(seconds[1]) / min(seconds[2]):.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folder = Path(shutil.copytree(CASE_STUDY.parent, Path(scratch, "gmwb")))
        header, _, row = (folder / "policies.csv").read_text().splitlines()
        (folder / "policies.csv").write_text(f"{header}\n{row}\n")
        throughput(folder / "config.yaml")
        accuracy(folder / "config.yaml")
        workers(fund(8192, 256))
