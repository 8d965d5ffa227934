"""The proxy against accurate values: on the paper's case study, and on real internal models."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.core.curves.curve import Curve
from ownfunds.tasks.formats.proxy_file import read_proxy

from timing import heading, line, reference_data  # isort: skip
from support import CASE_STUDY  # isort: skip
from unserved import Steps  # isort: skip
from books import annuity_book, valuer_of, DRIVERS, GMAB, GMWB, PAPER_POINTS, generator, policy  # isort: skip

DATA = reference_data()
# Each book, its row in the case study's policy file, and the reference SCR.
BOOKS = {"GMAB": (GMAB, policy(50, 0.35), 1, 8299), "GMWB": (GMWB, policy(), 2, 11921)}


def run(config: Path, overrides: Sequence[str]) -> tuple[Any, dict[str, Any]]:
    """The product's own steps, without services or gates: the proxy, and the steps' records."""
    steps = Steps(config, *overrides, skip=["validate"])
    return read_proxy(steps.context("scr").content("fit/proxy.json"), "").first, steps.until("scr")


def accurate(name: str) -> np.ndarray:
    valuer = valuer_of(annuity_book({name: BOOKS[name][:2]}), DRIVERS, workers=2)
    source = generator(Curve.flat(0.0325, "continuous"), years=BOOKS[name][0].term or 50)
    sets = (source.simulate(65536, f"accurate {n}") for n in range(2))
    return np.mean([valuer.on_all(scenarios, PAPER_POINTS)["bel"] for scenarios in sets], axis=0)


def case_study(name: str, scratch: Path) -> None:
    truth = accurate(name)
    rows = CASE_STUDY.with_name("policies.csv").read_text().splitlines()
    (scratch / "one.csv").write_text(f"{rows[0]}\n{rows[BOOKS[name][2]]}\n")
    large = ["proxy={outer: 65536, inner: 16}", "scenarios.count=65536"]
    for label, changes, seeds in (
        ("5,000 x 10, 5 seeds", [], range(1, 6)),
        ("65,536 x 16", large, [1]),
    ):
        errors = []
        gaps = []
        for seed in seeds:
            proxy, steps = run(
                CASE_STUDY, [f"book.policies={scratch / 'one.csv'}", f"seed={seed}", *changes]
            )
            errors.append(np.mean(np.abs(proxy(PAPER_POINTS) - truth)) / abs(truth[0]))
            gaps.append(steps["scr"]["results"]["scr"] / BOOKS[name][3] - 1)
        line(
            f"{name}, {label}: deviation (worst); worst SCR gap",
            f"{np.mean(errors):.2%} ({max(errors):.2%}); {max(gaps, key=abs):+.2%}",
        )


def internal_model(portfolio: str, scratch: Path) -> None:
    folder = DATA / "dav-proxy" / portfolio
    config = scratch / "files.yaml"
    config.write_text("format: 1")
    files = [
        f"fitting.inputs={folder}/train_input_reconstructed.csv",
        f"fitting.results={folder}/train_result.csv",
    ]
    proxy, steps = run(config, files)
    errors = []
    for part in ("validation", "nested"):
        points, values = (
            pd.read_csv(folder / f"{part}_{kind}.csv", index_col=0) for kind in ("input", "result")
        )
        errors.append(np.mean(np.abs(proxy(points.to_numpy()) - values.loc[points.index, "o1"])))
    seconds = steps["fit"]["computing_seconds"]
    line(
        f"{portfolio}: validation / nested",
        f"{errors[0]:.4f} / {errors[1]:.4f} ({len(proxy.coefficients)} terms, {seconds:.0f} s)",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        heading("Mean deviation at the paper's points, as a share of base BEL")
        for name in BOOKS:
            case_study(name, Path(scratch))
        if not DATA:
            return
        heading(
            "Mean absolute error on the DAV's portfolios, whose fitting inputs are reconstructed"
        )
        for portfolio in ("portfolio1", "portfolio2"):
            internal_model(portfolio, Path(scratch))


if __name__ == "__main__":
    main()
