"""A company's step `leakage`: each book's values are adjusted and converted, and then added up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.capital.standard.company import label_of
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.core.valuation.controls import base_controls
from ownfunds.core.valuation.estimator import Estimator
from ownfunds.core.valuation.pooling import Pools, for_company, own_funds_by_product, summed
from ownfunds.core.valuation.values import CONTROL, PART, Values, with_assets
from ownfunds.tasks.artefacts import assets, omissions
from ownfunds.tasks.artefacts import values as stored
from ownfunds.tasks.artefacts.company import POOLED, Books
from ownfunds.tasks.artefacts.drivers import (
    DRIVERS,
    POINTS,
    SAMPLES,
    load_drivers,
    load_points,
    load_samples,
)
from ownfunds.tasks.artefacts.market import RATES
from ownfunds.tasks.artefacts.proxy import exact_table
from ownfunds.tasks.artefacts.stresses import load_curves
from ownfunds.tasks.engine.branches import Branch
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output, ReportPart, Step

_OF_EACH_BOOK = (*POOLED, stored.OUTER, stored.RUN_OFF, omissions.EXPOSURES)


class Settings(Section):
    company: Books
    targets: tuple[str, ...]
    has_balance_sheet: bool  # then the step `solvency` gives the assets and the risk margin


def settings(config: Config) -> Settings:
    return Settings(
        company=Books.of(config),
        targets=config.targets,
        has_balance_sheet=config.standard_formula is not None,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    pools = settings.company.pools(context)
    outside = assets.load_portfolio(context, assets.OUTSIDE)
    held = outside.today if outside else 0.0
    results = _results(pools, held)
    books = {name: _figures(pools.estimator(name)) for name in pools.books}
    results |= {PART + name: book["bel"] for name, book in books.items()}
    outputs = _fitting_data(settings, context, pools, held) if context.has(*POINTS) else {}
    if settings.has_balance_sheet:
        results["investments"] = results.pop("assets")
    else:
        outputs |= _for_margin(settings.company, context, results)
    return Outcome(outputs, results=results, figures={"books": books})


def _figures(estimator: Estimator) -> dict[str, float]:
    means = {name: estimator.estimate(name)["value"] for name in estimator.base}
    return means | {"bel_std_error": estimator.estimate("bel")["std_error"]}


def _results(pools: Pools, held: float) -> dict[str, float]:
    figures = _figures(pools.estimator())
    results: dict[str, float] = {
        name: figures[name]
        for name in ("bel", "bel_std_error", "tax", "unit_funds")
        if name in figures
    }
    results["pvfp"] = figures["pvfp"] + held
    results["assets"] = figures.get("assets", 0.0) + held
    leaking = [book for book in pools.books.values() if "leakage" in book.base]
    if leaking:
        results["leakage"] = sum(
            b.spot * float(pools.sample.mean(b.base["leakage"])) for b in leaking
        )
    return results


def _for_margin(company: Books, context: Context, results: dict[str, float]) -> dict[str, Output]:
    """The books' run-offs and their exposures to life risks, added up."""
    run_offs = []
    exposures: dict[str, dict[str, float]] = {}
    for name, own in company.contexts(context).items():
        spot = company.books[name].spot
        document = own.document(stored.RUN_OFF)
        run_offs.append(spot * np.array(document["run_off"]))
        for risk, losses in omissions.load_exposures(own).items():
            known = exposures.setdefault(risk, {})
            known |= {key: known.get(key, 0.0) + spot * loss for key, loss in losses.items()}
    years = max(map(len, run_offs)) if all(map(len, run_offs)) else 0
    curve = next(iter(load_curves(context).values())).adjusted
    balance = {
        "assets": results["assets"],
        "bel": results["bel"],
        "run_off": sum(np.pad(sizes, (0, years))[:years] for sizes in run_offs),
        "discounts": curve.discount(np.arange(len(document["discounts"]))),
    }
    return {"balance.json": balance, "exposures.json": {"losses": exposures}}


def _fitting_data(
    settings: Settings, context: Context, pools: Pools, held: float
) -> dict[str, Output]:
    shocks = shocks_at(load_drivers(context), load_points(context))
    factors = {n: shocks.exchange_factor(b.currency) for n, b in settings.company.books.items()}
    adjusted = {name: pools.adjusted(name, "outer") for name in pools.books}
    outer = summed(for_company(name, values, factors[name]) for name, values in adjusted.items())
    parts = {
        label_of(name, product): factors[name] * own_funds
        for name, values in adjusted.items()
        for product, own_funds in own_funds_by_product(values).items()
    }
    outputs: dict[str, Output] = {"parts.parquet": pd.DataFrame(parts)}
    if (amounts := assets.at_fitting_points(context)) is not None:
        outputs["exact.parquet"] = exact_table(amounts, outer, settings.targets)
        outer = with_assets(outer, amounts[1:])
    return outputs | {
        "targets.parquet": pd.DataFrame({target: outer[target] for target in settings.targets}),
        "controls.parquet": pd.DataFrame(_controls(context, pools)),
        "anchors.json": {"targets": _anchors(settings.targets, pools, held)},
    }


def _controls(context: Context, pools: Pools) -> Values:
    """Those of a pool's books are added up, so that a book that is cut in two keeps its proxy."""
    controls: Values = {}
    for pool in dict.fromkeys(book.pool for book in pools.books.values()):
        books = [book for book in pools.books.values() if book.pool == pool]
        outer = summed(book.outer for book in books if book.adjust)
        own = {name: values for name, values in outer.items() if name.startswith(CONTROL)}
        own |= base_controls(summed(b.base for b in books), pools.sample, *load_samples(context))
        controls |= {f"{name} {' '.join(pool)}": values for name, values in own.items()}
    return controls


def _anchors(targets: Sequence[str], pools: Pools, held: float) -> dict[str, Any]:
    def of_company(which: str) -> Values:
        adjusted = {name: pools.adjusted(name, which) for name in pools.books}
        total = summed(for_company(n, values, 1.0) for n, values in adjusted.items() if values)
        return with_assets(total, held)

    estimator = Estimator(of_company("base"), pools.sample, of_company("replications"), 0.0, False)
    return {target: estimator.estimate(target) for target in targets}


def step_after(branches: Sequence[Branch]) -> Step[Settings]:
    of_books = (name for branch in branches for name in branch.outer(_OF_EACH_BOOK))
    return Step(
        "leakage",
        settings,
        (*of_books, SAMPLES, DRIVERS[0], POINTS[0], RATES, *assets.READS),
        compute,
        report=ReportPart("ownfunds.tasks.report.sections.books"),
    )
