"""Step `leakage`: test that the model conserves money, then use leakage as a control variate."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation import leakage
from ownfunds.core.valuation.controls import base_controls
from ownfunds.core.valuation.estimator import Estimator, book_size, own_funds_move_apart
from ownfunds.core.valuation.leakage import RESULT_FILE_ROUNDING, ROUNDING
from ownfunds.core.valuation.mean_leakage import MeanLeakage
from ownfunds.core.valuation.values import ALTERNATIVE, CONTROL, Values, with_assets
from ownfunds.expectations import projection as expect
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.artefacts import values as stored
from ownfunds.tasks.artefacts.drivers import (
    DRIVERS,
    POINTS,
    SAMPLES,
    load_samples,
)
from ownfunds.tasks.artefacts.proxy import exact_table
from ownfunds.tasks.artefacts.values import load_values
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output, ReportPart, Step


class Settings(Section):
    antithetic: bool
    significance: float
    rounding: float
    is_exact: bool  # no flow depends on the market, so nothing is invested that could leak
    targets: tuple[str, ...]
    needs_own_funds: bool  # capital is computed, on a target that the user has not chosen


def settings(config: Config) -> Settings | None:
    if config.book is None:
        return None
    capital = config.capital_in_force
    return Settings(
        antithetic=config.scenarios.antithetic,
        significance=config.scenarios.significance,
        rounding=RESULT_FILE_ROUNDING if config.book.results_in_files else ROUNDING,
        is_exact=not config.book.needs_scenarios,
        targets=config.targets,
        needs_own_funds=bool(capital and not capital.target and "own_funds" not in config.targets),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    base = load_values(context, stored.BASE)
    deterministic = load_values(context, stored.DETERMINISTIC)
    outside = assets.load_portfolio(context, assets.OUTSIDE)
    if settings.needs_own_funds and (
        outside or np.any(base.get("assets")) or own_funds_move_apart(deterministic)
    ):
        raise InputError(
            "proxy.targets: The model has assets, or own funds that move apart from its BEL, so "
            "capital must be on `own_funds`. Add that target; or name another as `capital.target`."
        )
    sample = Sample(base["weight"], settings.antithetic)
    size = float(sample.mean(book_size(base))) * settings.rounding / ROUNDING
    plain = Estimator(base, sample, load_values(context, stored.REPLICATIONS), size, adjust=False)
    if "leakage" in base:
        outcome = _tested(settings, context, plain, deterministic)
    else:
        suites = [] if settings.is_exact else [expect.leakage_unknown()]
        outcome = Outcome({}, suites, figures={"applied": False})
    # The adjustment would hide a real leak, so even a waived gate leaves it out.
    estimator = replace(plain, adjust=outcome.figures["applied"])
    if outside:
        plain, estimator = (_beside(e, outside.today) for e in (plain, estimator))
    # Real-world paths are no martingales, so leakage on them has no mean of zero.
    fitting = plain if context.has(stored.ROLLED_FORWARD) else estimator
    outputs = _fitting_data(settings, context, fitting) if context.has(stored.OUTER) else {}
    outputs["verdict.json"] = {"applied": estimator.adjust, "size": size}
    outcome |= _results(estimator, deterministic)
    if estimator.base.keys() & {"unit_funds", "assets"}:
        today = {name: outcome.results.get(name, 0.0) for name in ("assets", "bel")}
        outputs["balance.json"] = today | context.document(stored.RUN_OFF)
    return outcome | Outcome(outputs)


def _beside(estimator: Estimator, amount: float) -> Estimator:
    """With the holdings outside the model, which have no sampling error and cannot leak."""
    base, replications = (with_assets(v, amount) for v in (estimator.base, estimator.replications))
    return replace(estimator, base=base, replications=replications)


def _tested(
    settings: Settings, context: Context, plain: Estimator, deterministic: Values
) -> Outcome:
    shares = pd.Series(plain.deterministic_leakage(deterministic))
    shares.index = ["the base", *(f"outer point {number}" for number in range(1, len(shares)))]
    target = "pvfp" if "pvfp" in plain.base else "bel"
    control = plain.control(target)
    test = MeanLeakage.of(plain, settings.significance)
    figures = {
        "applied": bool(shares.max() <= settings.rounding and not test.leaks),
        "target": target,
        "limit": test.limit,
        "materiality": test.materiality,
        "error_sets": len(plain.replications.get("bel", ())),
        "classical": asdict(control) | {"coefficient": control.coefficient},
        "deterministic_share": shares.max(),
        **plain.gain(target),
    }
    outputs = {}
    deterministic_years = other_years = ""
    if context.has(stored.LEAKS):
        alone, others = _by_year(settings, context.table(stored.LEAKS), plain)
        outputs["years.parquet"] = others.assign(deterministic=alone["mean"])
        deterministic_years, other_years = map(leakage.leaking_years, (alone, others))
    suites = [
        expect.deterministic_leakage(shares, settings.rounding, deterministic_years),
        expect.mean_leakage(test.mean, test.limit, other_years),
    ]
    if abs(test.mean) <= test.limit:  # one fault, one gate to waive
        suites.append(expect.material_leakage(test.pooled, test.materiality, test.is_significant))
    return Outcome(outputs, suites, {"leakage": control.leakage_mean}, figures)


def _by_year(settings: Settings, table: pd.DataFrame, plain: Estimator) -> list[pd.DataFrame]:
    """Of the deterministic scenario, and of the others."""
    times = np.append(0, table.columns.to_numpy(float))
    weights = plain.sample.weights[: len(table) - 1]
    samples = Sample.equal(1), Sample(weights / weights.sum(), settings.antithetic)
    return [
        leakage.by_year(leaks, times, sample, settings.significance, plain.size)
        for leaks, sample in zip(np.hsplit(table.to_numpy().T, [1]), samples, strict=True)
    ]


def _results(estimator: Estimator, deterministic: Values) -> Outcome:
    base = estimator.base
    bel, pvfp = map(estimator.estimate, ("bel", "pvfp"))
    results = {"bel": bel["value"], "bel_std_error": bel["std_error"], "pvfp": pvfp["value"]}
    for name in ("assets", "tax"):
        if name in base:
            results[name] = estimator.estimate(name)["value"]
    if "pvfp" in base:
        results["pvfp_std_error"] = pvfp["std_error"]
        results["tvog"] = deterministic["pvfp"][0] - pvfp["value"]
    names = [key.partition(ALTERNATIVE)[0] for key in base if key.endswith(f"{ALTERNATIVE}pvfp")]
    alternatives = {
        name: _alternative(name + ALTERNATIVE, estimator, deterministic) for name in names
    }
    return Outcome({}, results=results, figures={"alternatives": alternatives})


def _alternative(prefix: str, estimator: Estimator, deterministic: Values) -> dict[str, Any]:
    return {
        "bel": estimator.estimate(f"{prefix}bel"),
        "pvfp": estimator.estimate(f"{prefix}pvfp"),
        "gain": estimator.estimate(f"{prefix}pvfp", less="pvfp"),
        "deterministic": deterministic[f"{prefix}pvfp"][0],
    }


def _fitting_data(settings: Settings, context: Context, estimator: Estimator) -> dict[str, Output]:
    """Each target at the outer points and at the base, and zero-mean controls for the fit."""
    outer = load_values(context, stored.OUTER)
    rolled_forward = load_values(context, stored.ROLLED_FORWARD)
    controls = {n: v for n, v in outer.items() if n.startswith(CONTROL) and estimator.adjust}
    controls |= base_controls(
        rolled_forward or estimator.base, estimator.sample, *load_samples(context)
    )
    outputs: dict[str, Output] = {}
    if (amounts := assets.at_fitting_points(context)) is not None:
        outputs["exact.parquet"] = exact_table(amounts, outer, settings.targets)
        outer = with_assets(outer, amounts[1:])
        rolled_forward = with_assets(rolled_forward, amounts[0])
    return outputs | {
        "targets.parquet": pd.DataFrame(
            {t: estimator.adjusted(outer, t) for t in settings.targets}
        ),
        "controls.parquet": pd.DataFrame(controls),
        "anchors.json": _anchors(settings.targets, estimator, rolled_forward),
    }


def _anchors(targets: tuple[str, ...], today: Estimator, rolled_forward: Values) -> dict[str, Any]:
    """Over a horizon the base is the rolled-forward book. Its change from today is time decay."""
    if not rolled_forward:
        return {"targets": {t: today.estimate(t) for t in targets}}
    later = replace(today, base=rolled_forward, replications={})
    anchors = {t: later.estimate(t) for t in targets}
    return {
        "targets": anchors,
        "decay": {t: anchors[t]["value"] - today.estimate(t)["value"] for t in targets},
    }


STEP = Step(
    "leakage",
    settings,
    ("project/*", SAMPLES, DRIVERS[0], POINTS[0], *assets.READS),
    compute,
    report=ReportPart(
        "ownfunds.tasks.report.sections.leakage", (stored.BASE, "leakage/years.parquet")
    ),
)
# For a company's book: its own gates, and no fitting data.
OF_BOOK = replace(
    STEP,
    reads=(stored.BASE, stored.DETERMINISTIC, stored.REPLICATIONS, stored.LEAKS, stored.RUN_OFF),
)
