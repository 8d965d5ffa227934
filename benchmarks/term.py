"""A million term policies by month, against lifelib's BasicTerm_ME on the same model points."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import yaml

from ownfunds.core.risk.shocks import Shocks

from timing import best_seconds, heading, line, measured  # isort: skip
from books import generator  # isort: skip
from lifelib_term import TERM, basic_term, book_of, policies_of, set_points  # isort: skip

POLICIES = 1_000_000


def policy_months(policies: pd.DataFrame) -> int:
    """Those in force. lifelib also computes the months after a policy's term."""
    return int((12 * policies["term"] - policies["duration_months"]).sum())


def repeated(table: pd.DataFrame, count: int) -> pd.DataFrame:
    return table.sample(count, replace=True, random_state=1, ignore_index=True)


def against_lifelib(folder: Path) -> pd.DataFrame:
    heading("Nanoseconds for each policy and month in force, on one core")
    space = basic_term(folder)
    points, few = space.model_point(), policies_of(space)
    million = repeated(few, POLICIES).assign(id=range(POLICIES))
    path = generator(years=1).deterministic()
    ready = book_of(space, million)

    def projection() -> None:
        ready.segments["term"].projections.clear()
        ready.value(path, Shocks(1))

    def peer(table: pd.DataFrame) -> Callable[[], None]:
        def run() -> None:
            set_points(space, table)
            space.result_pv()

        return run

    many = repeated(points, 50_000)  # a million would need some 40 GB
    jobs = {
        f"lifelib, {len(points):,} policies": (peer(points), few),
        f"lifelib, {len(many):,} policies": (peer(many), repeated(few, len(many))),
        "Ours, a million: the projection": (projection, million),
        "Ours, a million: with sorting and death rates": (
            lambda: book_of(space, million).value(path, Shocks(1)),
            million,
        ),
    }
    seconds = best_seconds({label: job for label, (job, _) in jobs.items()}, 4)
    each = {label: 1e9 * seconds[label] / policy_months(jobs[label][1]) for label in jobs}
    best_peer = min(value for label, value in each.items() if label.startswith("lifelib"))
    for label, value in each.items():
        line(label, f"{value:.2f} ns" + (f": {best_peer / value:.0f}x" if "Ours" in label else ""))
    return million


def whole_run(folder: Path, policies: pd.DataFrame) -> None:
    heading("A whole run of that million from a CSV file")
    entry = (policies.pop("age_months") - policies["duration_months"]) // 12
    policies.assign(entry_age=entry, product="TERM").to_csv(folder / "policies.csv", index=False)
    product = {"benefit": "term", "expense": TERM.expense, "commission": list(TERM.commission)}
    config = {
        "format": 1,
        "name": "term",
        "valuation_date": "2025-12-31",
        "currency": "EUR",
        "economies": {"EUR": {"curve": {"flat_rate": 0.02, "compounding": "annual"}}},
        "book": {
            "model": "conventional",
            "policies": "policies.csv",
            "mortality": {"makeham": {"a": 0.0002, "b": 2.7e-6, "c": 1.124}},
            "products": {"TERM": product | {"lapse": {"base": list(TERM.base_lapses)}}},
        },
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    for label, *options in (("With Prefect and MLflow",), ("Without", "--no-tracking")):
        run, memory, seconds = measured(
            "run", folder / "config.yaml", "--workspace", folder / label, *options
        )
        steps = ", ".join(f"{n} {run['steps'][n]['seconds']:.1f} s" for n in ("inputs", "project"))
        line(label, f"{memory:.2f} GB, {seconds:.0f} s; {steps}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        whole_run(Path(scratch), against_lifelib(Path(scratch)))
