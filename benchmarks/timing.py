"""Timing that a noisy machine cannot tilt: contestants take turns, and each keeps its best."""

import io
import json
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

# The benchmarks value the same books as the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
FIRST_RELEASE = "11a0da5"
COMMAND = [sys.executable, "-P", "-m", "ownfunds.flows.cli"]


def best_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int = 7) -> dict[str, float]:
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def heading(text: str) -> None:
    print(f"\n{text} ({platform.machine()}, Python {platform.python_version()})")


def line(label: str, value: str) -> None:
    print(f"  {label:<62} {value}", flush=True)


def reference_data() -> Path | None:
    """The public files that the tests use, if they are there."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("OWNFUNDS_REFERENCE_DATA", default))
    if not folder.is_dir():
        line("Skipped: the public reference files are absent", "set OWNFUNDS_REFERENCE_DATA")
    return folder if folder.is_dir() else None


def measured(*arguments: object) -> tuple[dict[str, Any], float, float]:
    """What a command prints, the gigabytes that all its processes hold at most, and its seconds."""
    start = time.perf_counter()
    peak = 0
    with tempfile.TemporaryFile() as out:
        command = [*COMMAND, *map(str, arguments), "--json"]
        process = psutil.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        out.seek(0)
        document = json.load(out)
    if process.returncode:
        sys.exit(f"ownfunds {arguments[0]} failed: {document.get('error')}")
    return document, peak / 1e9, time.perf_counter() - start


def first_release(folder: Path) -> dict[str, str] | None:
    """The environment in which Python imports that release, if git has it."""
    command = [shutil.which("git") or "git", "archive", FIRST_RELEASE]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "ownfunds", filter="data")
    return os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}
