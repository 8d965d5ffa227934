"""Timing that a noisy machine cannot tilt: contestants take turns, and each keeps its best."""

import platform
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

# The benchmarks value the same books as the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))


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
