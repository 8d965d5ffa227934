"""The shipped example: its numerical steps against the services' start, and its memory."""

import subprocess
import tempfile
from pathlib import Path

from ownfunds.tasks.audit.workspace import Workspace

from timing import COMMAND, best_seconds, heading, line, measured

RUNS = {
    "New workspace": ("--set", "seed=1"),
    "New seed": ("--set", "seed=2"),
    "New seed, untracked": ("--set", "seed=3", "--no-tracking"),
    "Nothing stale": ("--set", "seed=3"),
    "Nothing stale, untracked": ("--set", "seed=3", "--no-tracking"),
}


def listing(folder: str) -> None:
    workspace = Workspace(Path(folder))
    entry = {
        k: v for k, v in workspace.ledger.entries("run")[0].items() if k not in ("hash", "previous")
    }
    for number in range(1000 - len(workspace.runs())):
        workspace.ledger.append(**entry | {"run": f"{number:012x}"})
    lines = {"help": ["--help"], "runs": ["runs", "--workspace", folder]}
    seconds = best_seconds(
        {n: lambda a=a: subprocess.check_output([*COMMAND, *a]) for n, a in lines.items()}
    )
    line("`runs` at 1,000 runs, `--help`", f"{seconds['runs']:.2f} s, {seconds['help']:.2f} s")


def main() -> None:
    heading("The shipped example")
    with tempfile.TemporaryDirectory() as workspace:
        for label, arguments in RUNS.items():
            run, peak, wall = measured("run", "--workspace", workspace, *arguments)
            steps = [step for name, step in run["steps"].items() if name != "report"]
            numerics = sum(step["computing_seconds"] for step in steps if step["state"] == "ran")
            line(
                f"{label}: numerical steps, starting the services",
                f"{numerics:.1f} s, {run['services_seconds']:.1f} s",
            )
            line(f"{label}: whole command, peak memory", f"{wall:.1f} s, {peak:.2f} GB")
        listing(workspace)


if __name__ == "__main__":
    main()
