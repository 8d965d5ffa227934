"""Step `project`: the cash-flow model on the base set and on each outer point's scenarios."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.risk_margin import DISCOUNTED_YEARS, run_off_by_year
from ownfunds.core.errors import InputError
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import base_point
from ownfunds.core.risk.exposures import RISKS
from ownfunds.core.valuation.exposures import measured_exposures
from ownfunds.core.valuation.leakage import leakage_by_step
from ownfunds.core.valuation.liability_profile import rate_risk, yearly_flows
from ownfunds.core.valuation.model import HasLiabilityFlows, KeepsAccounts, Model, TracesLeakage
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import share_left
from ownfunds.expectations import projection as expect
from ownfunds.tasks.artefacts import drivers
from ownfunds.tasks.artefacts.book import POLICIES
from ownfunds.tasks.artefacts.scenarios import SCENARIOS
from ownfunds.tasks.artefacts.values import REPLICATIONS, ROLLED_FORWARD
from ownfunds.tasks.audit.files import sha256
from ownfunds.tasks.audit.manifest import RESULTS
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import SCENARIO_KEYS, Memory
from ownfunds.tasks.engine.step import Outcome, Output, ReportPart, Step
from ownfunds.tasks.models import settings as book
from ownfunds.tasks.models.adapter import ChecksProjection

_DETERMINISTIC_POINTS = 127  # outer points that join the base in the test for zero leakage
_TRACED = 1024  # scenarios whose leakage is followed step by step
_NO_SAMPLES = np.zeros((0, 0), dtype=np.int64), 1.0
_REPLICATIONS, _ROLLED_FORWARD = (
    n.removeprefix("project/") for n in (REPLICATIONS, ROLLED_FORWARD)
)


class Settings(Section):
    book: book.BookSettings
    replications: int  # pseudo-random scenarios need none: they show their own error
    horizon_tolerance: float
    measured_risks: list[str]  # so that the step `scr` can tell what the drivers leave out
    has_assets: bool  # to compare the liabilities with


def settings(config: Config) -> Settings | None:
    if config.book is None:
        return None
    return Settings(
        book=book.BookSettings.of(config),
        replications=config.scenarios.replications if config.scenarios.quasi_random else 0,
        horizon_tolerance=config.book.horizon_tolerance,
        measured_risks=_measured_risks(config.book)
        if config.drivers and not config.standard_formula
        else [],
        has_assets=bool(config.asset_files) and not config.branch,
    )


def _measured_risks(section: BookConfig) -> list[str]:
    """The user's own model is never given a driver that the user has not configured."""
    applied = () if section.is_users else section.effects()
    return [name for name, risk in RISKS.items() if issubclass(risk.family, applied)]


def memory(config: Config) -> Memory:
    sets = 2 if config.scenarios.quasi_random else 1  # each replication is made beside the base set
    return Memory(
        sets * config.scenarios.count * config.numbers_per_scenario(), SCENARIO_KEYS, tables=1
    )


def compute(settings: Settings, context: Context) -> Outcome:
    source = settings.book.scenario_source(context)
    generator = source.generator
    scenarios = source.stored()
    outputs: dict[str, Output] = {}
    with settings.book.valuer(context, source) as valuer:
        samples, ratios = drivers.load_samples(context) if valuer.drivers else _NO_SAMPLES
        paths = scenarios.count * (1 + settings.replications) + samples.size
        counting = replace(valuer, progress=context.progress(paths))
        base = pd.DataFrame(counting.unstressed(scenarios))
        if settings.replications:
            outputs[_REPLICATIONS] = _replications(
                counting, generator, base["bel"].to_numpy(), settings
            )
        suites = []
        if isinstance(adapter := settings.book.adapter, ChecksProjection):
            suites = adapter.projection_suites(valuer, scenarios, base)
        tested = base_point(valuer.drivers)[None]
        if valuer.drivers:
            points = drivers.load_points(context)
            means = counting.for_fitting().means(scenarios, points, samples, ratios)
            outputs["outer.parquet"] = pd.DataFrame(means)
            tested = np.vstack([tested, points[:_DETERMINISTIC_POINTS]])
        if settings.book.horizon_months:
            outputs[_ROLLED_FORWARD] = pd.DataFrame(valuer.at(scenarios, tested[0]))
        if risks := settings.measured_risks:
            outputs["exposures.json"] = {"losses": measured_exposures(valuer, scenarios, risks)}
        outputs["run_off.json"] = _run_off(valuer.model, scenarios, generator)
        deterministic = generator.deterministic()
        outputs["deterministic.parquet"] = pd.DataFrame(valuer.deterministic(deterministic, tested))
        if isinstance(valuer.model, TracesLeakage):
            outputs["leaks.parquet"] = _leaks(valuer.model, scenarios, deterministic)
        if settings.has_assets and isinstance(valuer.model, HasLiabilityFlows):
            flows = yearly_flows(valuer.model, scenarios, generator.home.rates.curve)
            outputs["liabilities.json"] = {
                "flows": flows,
                "rate_risk": rate_risk(valuer, scenarios),
            }
        if isinstance(valuer.model, KeepsAccounts):
            outputs["accounts.parquet"] = _accounts(valuer.model, scenarios)
    return _base(settings, base, scenarios, context) | Outcome(outputs, suites)


def _base(
    settings: Settings, base: pd.DataFrame, scenarios: ScenarioSet, context: Context
) -> Outcome:
    means = {str(name): float(scenarios.sample.mean(base[name].to_numpy())) for name in base}
    table = base.assign(weight=scenarios.sample.weights)
    table.insert(0, "scenario", np.arange(1, len(table) + 1))
    figures: dict[str, object] = {"means": means}
    suites = []
    if context.has(POLICIES):
        policies = context.table(POLICIES)
        count = policies["count"].sum() if "count" in policies else len(policies)
        figures |= {"model_points": len(policies), "policies": count}
    if "left" in means and "covered" in means:
        figures["share_left"] = share = share_left(means["left"], means["covered"], means["bel"])
        suites.append(expect.horizon(share, settings.horizon_tolerance))
    results = {name: base[name].iloc[0] for name in ("unit_funds",) if name in base}
    return Outcome({"base.parquet": table}, suites, results, figures)


def _replications(
    valuer: Valuer, generator: Generator, base: Floats, settings: Settings
) -> pd.DataFrame:
    """Mean values, a row for each independent randomisation of the set whose BELs are `base`."""
    rows = []
    seen = {sha256(base.tobytes())}
    for number in range(settings.replications):
        # A stream's name decides its random numbers, so this one keeps its first name.
        scenarios = generator.simulate(len(base), f"error set {number}")
        values = valuer.unstressed(scenarios)
        rows.append({name: float(scenarios.sample.mean(paths)) for name, paths in values.items()})
        # Every job numbers its scenarios from 1, so a file copied to another job would fit there.
        key = sha256(values["bel"].tobytes())
        if settings.book.results_in_files and key in seen and np.ptp(values["bel"]):
            raise InputError(
                f"Jobs with different scenarios hold the same {RESULTS}. Run the model on each "
                "job's own scenarios."
            )
        seen.add(key)
    return pd.DataFrame(rows)


def _run_off(model: Model, scenarios: ScenarioSet, generator: Generator) -> dict[str, Any]:
    discounts = generator.home.rates.curve.discount(np.arange(DISCOUNTED_YEARS))
    run_off = run_off_by_year(model, scenarios, discounts)
    return {"run_off": run_off.tolist(), "discounts": discounts.tolist()}


def _leaks(
    model: TracesLeakage, scenarios: ScenarioSet, deterministic: ScenarioSet
) -> pd.DataFrame:
    """A column for each step, and a row for the deterministic scenario and then for some others."""
    some = scenarios.take(np.arange(min(scenarios.count, _TRACED)))
    leaks = np.hstack([leakage_by_step(model.flows(s), s.deflator) for s in (deterministic, some)])
    return pd.DataFrame(leaks.T, columns=list(map(repr, scenarios.times[1:].tolist())))


def _accounts(model: KeepsAccounts, scenarios: ScenarioSet) -> pd.DataFrame:
    keys = {
        "scenario": np.arange(1, scenarios.count + 1, dtype=np.int32).repeat(len(scenarios.times)),
        "year": np.tile(scenarios.times.astype(np.int16), scenarios.count),
    }
    columns = {"deflator": scenarios.deflator} | model.accounts(scenarios)
    return pd.DataFrame(keys | {name: v.T.ravel() for name, v in columns.items()}, copy=False)


STEP = Step(
    "project",
    settings,
    (*book.READS, SCENARIOS, "rebase/*"),
    compute,
    memory=memory,
    report=ReportPart(
        "ownfunds.tasks.report.sections.project",
        ("project/base.parquet", "project/accounts.parquet"),
    ),
)
