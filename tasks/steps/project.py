"""Step `project`: the cash-flow model on the base set and on each outer point's scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.risk_margin import run_off_by_year
from ownfunds.core.errors import InputError
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.valuation.leakage import leakage_by_step
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import share_left
from ownfunds.expectations import projection as expect
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.artefacts import drivers
from ownfunds.tasks.artefacts.scenarios import SCENARIOS
from ownfunds.tasks.audit.files import sha256
from ownfunds.tasks.audit.manifest import RESULTS
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Output, Step
from ownfunds.tasks.handoff.builtin_models import POLICIES
from ownfunds.tasks.models import settings as book

_DETERMINISTIC_POINTS = 127  # outer points that join the base in the test for zero leakage
_TRACED = 1024  # scenarios whose leakage is followed step by step
_FEW, _SAME = 8, 1e-6  # paths that are valued again alone; and a share of the largest value
_USED = ["bel", "assets", "own_funds", "pvfp", "leakage"]
_YEARS = 301.0  # of discount factors, for risk margins at later dates too


class Settings(Section):
    book: book.BookSettings
    error_sets: int  # pseudo-random scenarios need none: they show their own error
    horizon_tolerance: float


def settings(config: Config) -> Settings | None:
    if config.book is None:
        return None
    return Settings(
        book=book.BookSettings.of(config),
        error_sets=config.scenarios.error_sets if config.scenarios.quasi_random else 0,
        horizon_tolerance=config.book.horizon_tolerance,
    )


def compute(settings: Settings, context: Context) -> Outcome:
    supply = settings.book.supply(context)
    generator, scenarios = supply.generator, supply.stored()
    with settings.book.valuer(context, supply) as valuer:
        samples, ratios = (
            drivers.load_samples(context)
            if valuer.drivers
            else (np.zeros((0, 0), dtype=np.int64), 1.0)
        )
        tracked = replace(
            valuer,
            progress=context.progress(scenarios.count * (1 + settings.error_sets) + samples.size),
        )
        base, tested = pd.DataFrame(tracked.unstressed(scenarios)), base_point(valuer.drivers)[None]
        outputs: dict[str, Output] = {}
        if settings.error_sets:
            outputs["error_sets.parquet"] = _error_sets(
                tracked, generator, base["bel"].to_numpy(), settings
            )
        suites = _own_paths(valuer, scenarios, base) if settings.book.python else []
        if valuer.drivers:
            points = drivers.load_points(context)
            fitting = replace(
                tracked, model=getattr(valuer.model, "for_fitting", lambda: valuer.model)()
            )
            outputs["outer.parquet"] = pd.DataFrame(
                fitting.means(scenarios, points, samples, ratios)
            )
            tested = np.vstack([tested, points[:_DETERMINISTIC_POINTS]])
        if settings.book.horizon_months:
            outputs["aged.parquet"] = pd.DataFrame(valuer.at(scenarios, tested[0]))
        discounts = generator.market.domestic.rates.curve.discount(np.arange(_YEARS))
        left = run_off_by_year(valuer.model, scenarios, discounts)
        outputs["run_off.json"] = {"run_off": left.tolist(), "discounts": discounts.tolist()}
        calm = generator.deterministic()
        outputs["deterministic.parquet"] = pd.DataFrame(valuer.deterministic(calm, tested))
        outputs |= _by_time(valuer, scenarios, calm)
    return _base(settings, base, scenarios, context) | Outcome(outputs, suites)


def _own_paths(valuer: Valuer, scenarios: ScenarioSet, base: pd.DataFrame) -> list[Suite]:
    few = pd.DataFrame(valuer.unstressed(scenarios.take(np.arange(min(scenarios.count, _FEW)))))
    few = few[few.columns.intersection(_USED)]
    gaps = (few - base[: len(few)][few.columns]).abs().max() / (
        base[few.columns].abs().max().max() or 1.0
    )
    averaged = (few.nunique()[gaps > _SAME] == 1).any()
    return [expect.own_paths(gaps, _SAME, bool(averaged))]


def _base(
    settings: Settings, base: pd.DataFrame, scenarios: ScenarioSet, context: Context
) -> Outcome:
    means = {str(name): float(scenarios.sample.mean(base[name].to_numpy())) for name in base}
    table = base.assign(weight=scenarios.sample.weights)
    table.insert(0, "scenario", np.arange(1, len(table) + 1))
    figures, suites = dict[str, object](means=means), []
    if context.has(POLICIES):
        policies = context.table(POLICIES)
        figures |= {"model_points": len(policies), "policies": policies["count"].sum()}
    if "left" in means and "covered" in means:
        figures["share_left"] = share = share_left(means["left"], means["covered"], means["bel"])
        suites.append(expect.horizon(share, settings.horizon_tolerance))
    results = {name: base[name].iloc[0] for name in ("unit_funds",) if name in base}
    return Outcome({"base.parquet": table}, suites, results, figures)


def _error_sets(
    valuer: Valuer, generator: Generator, base: Floats, settings: Settings
) -> pd.DataFrame:
    """Mean values, a row for each independent randomisation of the set whose BELs are `base`."""
    rows, seen = [], {sha256(base.tobytes())}
    for number in range(settings.error_sets):
        scenarios = generator.simulate(len(base), f"error set {number}")
        values = valuer.unstressed(scenarios)
        rows.append({name: float(scenarios.sample.mean(own)) for name, own in values.items()})
        # Every job numbers its scenarios from 1, so a file copied to another job would fit there.
        key = sha256(values["bel"].tobytes())
        if settings.book.external and key in seen and np.ptp(values["bel"]):
            raise InputError(
                f"Jobs with different scenarios hold the same {RESULTS}. Run the model on each "
                "job's own scenarios."
            )
        seen.add(key)
    return pd.DataFrame(rows)


def _by_time(valuer: Valuer, scenarios: ScenarioSet, calm: ScenarioSet) -> dict[str, Output]:
    """Leakage step by step, in the deterministic scenario and some others; and any accounts."""
    outputs: dict[str, Output] = {}
    if flows := getattr(valuer.model, "flows", None):
        some = scenarios.take(np.arange(min(scenarios.count, _TRACED)))
        leaks = np.hstack([leakage_by_step(flows(s), s.deflator) for s in (calm, some)])
        outputs["leaks.parquet"] = pd.DataFrame(
            leaks.T, columns=list(map(repr, scenarios.times[1:].tolist()))
        )
    if accounts := getattr(valuer.model, "accounts", None):
        keys = {
            "scenario": np.arange(1, scenarios.count + 1, dtype=np.int32).repeat(
                len(scenarios.times)
            ),
            "year": np.tile(scenarios.times.astype(np.int16), scenarios.count),
        }
        columns = {"deflator": scenarios.deflator} | accounts(scenarios)
        outputs["accounts.parquet"] = pd.DataFrame(
            keys | {n: v.T.ravel() for n, v in columns.items()}, copy=False
        )
    return outputs


STEP = Step("project", settings, (*book.READS, SCENARIOS, "rebase/*"), compute)
