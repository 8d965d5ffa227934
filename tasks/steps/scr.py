"""Step `scr`: real-world draws through the proxy."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ownfunds.configs.common import RunConfig
from ownfunds.core.capital import measures
from ownfunds.core.capital.balance_sheet import solvency
from ownfunds.core.capital.requirement import Loss, Requirement
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.values import ALTERNATIVE
from ownfunds.expectations import proxy as expect
from ownfunds.expectations.orsa import basic_curve, no_balance_sheet
from ownfunds.tasks.artefacts import balance_sheet, omissions
from ownfunds.tasks.artefacts.balance_sheet import BALANCE, load_balance_sheet
from ownfunds.tasks.artefacts.capital import READS
from ownfunds.tasks.artefacts.capital import CapitalSettings as Settings
from ownfunds.tasks.artefacts.drivers import DRIVERS
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import Memory
from ownfunds.tasks.engine.step import Outcome, ReportPart, Step
from ownfunds.tasks.formats.proxy_file import Proxy

_CONFIDENCE = 0.9


def memory(config: RunConfig) -> Memory:
    draws = config.capital_in_force.draws if config.capital_in_force else 0
    return Memory(draws * (4 * len(config.drivers) + 8), "`capital.draws`")


def compute(settings: Settings, context: Context) -> Outcome:
    proxy = load_proxy(context)
    requirement = settings.requirement(context, proxy)
    figures = _figures(settings, requirement)
    figures["target"] = settings.distribution.target(proxy)
    figures["alternatives"] = _alternatives(settings, context, proxy, requirement)
    suite = expect.capital(
        figures["outside"], figures["tail_outside"], settings.capital.max_outside
    )
    return _balance_sheet(settings, context, requirement, figures) | Outcome(
        {"losses.parquet": pd.DataFrame({"loss": requirement.losses})},
        [suite, *omissions.from_capital(settings.rigid_bond_funds, context)],
        {settings.result: figures["scr"]},
        figures,
    )


def _alternatives(
    settings: Settings, context: Context, proxy: Proxy, requirement: Requirement
) -> dict[str, float]:
    """The SCR under each of a fund's other strategies, on the same draws."""
    scrs = {}
    for name, polynomial in proxy.targets.items():
        if name.endswith(f"{ALTERNATIVE}own_funds") and not settings.capital.risks_not_modelled:
            decay = settings.decay(context, name, -1, len(requirement.draws))
            other = replace(
                requirement, loss=Loss(polynomial, -1), joined={**requirement.joined, **decay}
            )
            scrs[name.partition(ALTERNATIVE)[0]] = other.scr
    return scrs


def _balance_sheet(
    settings: Settings, context: Context, requirement: Requirement, figures: dict[str, Any]
) -> Outcome:
    if settings.distribution.scale < 1:  # a solvency ratio needs a whole year's SCR
        return Outcome({})
    sheet = load_balance_sheet(settings.margin, context, figures["target"], lambda: requirement)
    if sheet is None or settings.margin is None:
        return Outcome({}, [no_balance_sheet()] if context.has(BALANCE) else [])
    unhedgeable = sheet.unhedgeable_scr(requirement)
    results = solvency(sheet.surplus, unhedgeable * float(sheet.margin_factor()), figures["scr"])
    margin = settings.margin.model_dump(exclude={"run_off"}) | {
        "scr": unhedgeable * sheet.basic_share
    }
    suites = [basic_curve()] if settings.is_only_adjusted and unhedgeable else []
    suites += omissions.from_margin(sheet, requirement, settings.capital, context)
    return Outcome({}, suites, results, {"risk_margin": margin})


def _figures(settings: Settings, requirement: Requirement) -> dict[str, Any]:
    capital = settings.capital
    total = settings.total
    losses = requirement.losses
    standalone = requirement.standalone()
    interval = requirement.interval(_CONFIDENCE)
    outside, tail_outside = requirement.shares_outside()
    return {
        "scr": total(requirement.scr),
        "simulated": requirement.scr,  # before the square-root formula
        "interval": interval and list(map(total, interval)),
        "confidence": _CONFIDENCE,
        "sampling_error": measures.sampling_error(losses, capital.measure, capital.level),
        "measure": capital.measure,
        "level": capital.level,
        "regime": capital.regime,
        "draws": len(losses),
        "loss": "rise" if requirement.loss.sign > 0 else "fall",
        "value_at_risk": measures.value_at_risk(losses, capital.level),
        "expected_shortfall": measures.expected_shortfall(losses, capital.level),
        "standalone": standalone,
        "diversification": sum(standalone.values()) - requirement.scr,
        "contributions": requirement.contributions(stream(settings.seed, "contributions")),
        "outside_capital": total(requirement.scr) - requirement.scr,  # of risks not modelled
        "critical_scenario": dict(
            zip(requirement.loss.proxy.domain.names, requirement.critical_scenario(), strict=True)
        ),
        "outside": outside,
        "tail_outside": tail_outside,
    }


STEP = Step(
    "scr",
    Settings.of,
    (*READS, *balance_sheet.READS, *omissions.READS),
    compute,
    gates=("validate",),
    memory=memory,
    report=ReportPart("ownfunds.tasks.report.sections.scr", (*DRIVERS, "scr/*")),
)
