"""A whole run at ten times the policies, the scenarios and the outer points."""

import tempfile
from pathlib import Path

import pandas as pd

from ownfunds import flows

from timing import heading, line, measured  # isort: skip

CASES = {
    "As shipped": [],
    "Policies": ["book.policies=more.csv"],
    "Scenarios": ["scenarios.count=40960"],
    "Outer points": ["proxy.outer=20480"],
}

if __name__ == "__main__":
    heading("The shipped example without its nested check, and with ten times as many of each")
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(flows.init(scratch)["config"])
        table = pd.read_csv(config.with_name("policies.csv"), skiprows=1)
        more = pd.concat([table] * 10)
        more.assign(id=range(len(more))).to_csv(config.with_name("more.csv"), index=False)
        for seed, (name, changes) in enumerate(CASES.items(), start=1):
            settings = [f"--set={change}" for change in (*changes, "nested=null", f"seed={seed}")]
            run, memory, _ = measured(
                "run", config, *settings, "--workspace", Path(scratch, "runs")
            )
            seconds = sum(step.get("seconds") or 0 for step in run["steps"].values())
            line(name, f"{seconds:.0f} s in the steps, {memory:.2f} GB")
