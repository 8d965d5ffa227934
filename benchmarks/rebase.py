"""Reweighting against the entropy-pooling package, at scale, and the paper's three examples."""

import tempfile
from pathlib import Path

import entropy_pooling
import numpy as np
from threadpoolctl import threadpool_limits

from ownfunds import flows
from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.payoffs import deflated, price_today
from ownfunds.core.rebase import targets
from ownfunds.core.rebase.entropy import reweight
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.formats.scenarios.native import write_own

from timing import best_seconds, heading, line, measured  # isort: skip
from books import generator  # isort: skip
from unserved import Steps  # isort: skip

CURVE = Curve.flat(0.03, "continuous")
UP = "swaption_volatility: {shift: 0.001, expiries: [1, 5, 10], tenors: [5, 10]}"


def hull_white(terms: tuple[float, ...], **model: object) -> Generator:
    source = generator(CURVE, years=30, **model)
    return Generator.complete(source.market, source.grid, source.source, terms)


def saved(source: Generator, count: int, path: Path) -> Path:
    with path.open("wb") as stream:
        write_own(stream, (block.scenarios for block in source.blocks(count, "base")), None)
    return path


def ten_basis_points(folder: Path) -> None:
    heading("1,000 Hull-White scenarios of 30 years, 10 bp up: the worst of ten seeds")
    (folder / "up.yaml").write_text(
        f"EUR: {{{UP}, old_curve: {{flat_rate: 0.03, compounding: continuous}}}}"
    )
    for name in ("sobol-hybrid", "mt-antithetic"):
        files = [
            saved(
                hull_white(tuple(np.arange(1.0, 11)), name=name, seed=n),
                1000,
                folder / f"{name}{n}.parquet",
            )
            for n in range(1, 11)
        ]
        logs = [
            flows.rebase(file, file.with_suffix(".up.parquet"), targets=folder / "up.yaml")
            for file in files
        ]
        worst = {
            kind: 1e4
            * max(
                abs(r["realised"] - r["target"])
                for log in logs
                for r in log["figures"]
                if r["kind"] == kind
            )
            for kind in ("volatility", "parity", "martingale")
        }
        effective = [log["effective_scenarios"] for log in logs]
        line(
            name,
            f"{worst['volatility']:.2f} bp, parity {worst['parity']:.1f} bp, martingales "
            f"{worst['martingale'] / 100:.2f}%, effective {min(effective):.0f} to "
            f"{max(effective):.0f}",
        )


def solver() -> None:
    heading("Solving for weights, with every target met to 1e-6 or as near as the peer gets")
    source = hull_white((10.0,))
    for count in (1000, 10_000):
        scenarios = source.simulate(count, "base")
        prior = scenarios.sample.weights
        pairs = (np.array([1.0, 2, 5, 10, 20]), np.full(5, 10))
        straddles = targets.swaption_volatilities(scenarios, "EUR", CURVE, *pairs)[0]
        gaps = [straddles / (straddles @ prior + 0.001)[:, None] - 1]
        for key, steps in targets.martingale_steps(scenarios, 36).items():
            if key.kind != "zcb":  # the peer takes only targets that can all be met
                gaps.append(
                    deflated(scenarios, key, steps)
                    / price_today(key, scenarios.times[steps], source.market.curves)[:, None]
                    - 1
                )
        matrix = np.vstack(gaps)
        equations = np.vstack([np.ones(count), matrix]), np.eye(len(matrix) + 1, 1)
        jobs = {
            "ours": lambda m=matrix, p=prior: (
                reweight(m, np.full(len(m), 1e9), p, accuracy=1e-7).weights
            ),
            **{
                method: lambda m=method, p=prior, e=equations: entropy_pooling.ep(
                    p[:, None], *e, method=m
                )[:, 0]
                for method in ("TNC", "L-BFGS-B")
            },
        }
        seconds = best_seconds(jobs)
        for name, job in jobs.items():
            line(
                f"{count:,} scenarios, {len(matrix)} targets: {name}",
                f"{1e3 * seconds[name]:.1f} ms, error {np.abs(matrix @ job()).max():.0e}: "
                f"{seconds[name] / seconds['ours']:.1f}x",
            )


def large_files(folder: Path) -> None:
    heading("A Parquet file of 30 years and 6 series, to a new curve and both volatilities")
    (folder / "all.yaml").write_text(
        f"EUR: {{{UP}, curve: {{shift: 0.01}}, index_volatility: {{equity: 0.3}}}}"
    )
    for count in (100_000, 1_000_000):
        file = saved(hull_white((1.0, 3.0, 5.0, 10.0)), count, folder / "large.parquet")
        _, memory, seconds = measured(
            "rebase", file, folder / f"{count}.parquet", "--targets", folder / "all.yaml"
        )
        line(f"{count:,} scenarios", f"{memory:.2f} GB, {seconds:.0f} s")


def many_points(folder: Path) -> None:
    heading("The shipped example with 25,000 outer points, each reweighted")
    driver = (
        "{kind: rate-volatility, range: [-0.0012, 0.0012], real_world: {quantile: 0.995, value: "
        "0.001}}"
    )
    keys = (
        f"risk_drivers.rate_volatility={driver}",
        "proxy={outer: 25000, inner: 10}",
        "validation.scenarios=8192",
    )
    run, memory, seconds = measured(
        "run", "--workspace", folder / "workspace", *(f"--set={key}" for key in keys)
    )
    line(
        "Whole run, servers included; of it the step rebase",
        f"{memory:.2f} GB, {seconds:.0f} s; {run['steps']['rebase']['seconds']:.0f} s",
    )
    line(
        "Fewest effective scenarios; the proxy's mean deviation",
        f"{run['figures']['rebase']['effective_scenarios']:.0f}; "
        f"{run['results']['proxy_mean_deviation']:.2%}",
    )


def examples() -> None:
    heading("The paper's examples: mean deviation over single and combined stresses, of the base")
    for name in ("puts", "maturity-guarantees", "cliquets"):
        line(name, f"{Steps(example_config(name)).results('validate')['proxy_mean_deviation']:.4%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        solver()
        for part in (ten_basis_points, large_files, many_points):
            part(Path(scratch))
        examples()
