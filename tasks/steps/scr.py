"""Step `scr`: real-world draws through the proxy."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ownfunds.core.capital import measures
from ownfunds.core.capital.requirement import Loss, Requirement
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.values import ALTERNATIVE
from ownfunds.expectations import proxy as expect
from ownfunds.expectations.orsa import basic_curve, no_balance_sheet
from ownfunds.tasks.artefacts.balance_sheet import BALANCE, Balance, sheet
from ownfunds.tasks.artefacts.capital import READS
from ownfunds.tasks.artefacts.capital import CapitalSettings as Settings
from ownfunds.tasks.artefacts.proxy import load_proxy
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.step import Outcome, Step

_CONFIDENCE = 0.9


def compute(settings: Settings, context: Context) -> Outcome:
    proxy, capital, distribution = load_proxy(context), settings.capital, settings.distribution
    found = settings.requirement(context, proxy)
    figures = _figures(settings, found)
    figures["target"] = distribution.target(proxy)
    figures["alternatives"] = {
        name.partition(ALTERNATIVE)[0]: replace(
            found,
            loss=Loss(target, -1),
            joined=dict(found.joined) | settings.decay(context, name, -1, len(found.draws)),
        ).scr
        for name, target in proxy.targets.items()
        if name.endswith(f"{ALTERNATIVE}own_funds") and not capital.outside_capital
    }
    return _balance_sheet(settings, context, found, figures) | Outcome(
        {"losses.parquet": pd.DataFrame({"loss": found.losses})},
        [expect.capital(figures["outside"], figures["tail_outside"], capital.max_outside)],
        {"scr": figures["scr"]},
        figures,
    )


def _balance_sheet(
    settings: Settings, context: Context, found: Requirement, figures: dict[str, Any]
) -> Outcome:
    if settings.distribution.scale < 1:  # a solvency ratio needs a whole year's SCR
        return Outcome({})
    if (balance := Balance.stored(settings.margin, context, figures["target"])) is None:
        return Outcome({}, [no_balance_sheet()] * context.has(BALANCE))
    unhedged = balance.unhedged(found)
    results = sheet(balance.assets, balance.bel, unhedged * float(balance.factor()), figures["scr"])
    margin = balance.settings.model_dump(exclude={"run_off"}) | {"scr": unhedged}
    suites = [basic_curve()] if settings.adjusted and unhedged else []
    return Outcome({}, suites, dict(results), {"risk_margin": margin})


def _figures(settings: Settings, found: Requirement) -> dict[str, Any]:
    capital, domain, losses = settings.capital, found.loss.proxy.domain, found.losses
    standalone, error, total = found.standalone(), found.proxy_error(), settings.total
    reach, (outside, tail_outside) = ndtri((1 + _CONFIDENCE) / 2) * error, found.shares_outside()
    return {
        "scr": total(found.scr),
        "simulated": found.scr,  # before the square-root formula
        "interval": [total(found.scr - reach), total(found.scr + reach)]
        if np.isfinite(error)
        else None,
        "confidence": _CONFIDENCE,
        "sampling_error": measures.sampling_error(losses, capital.measure, capital.level),
        "measure": capital.measure,
        "level": capital.level,
        "regime": capital.regime,
        "draws": len(losses),
        "loss": "rise" if found.loss.sign > 0 else "fall",
        "value_at_risk": measures.value_at_risk(losses, capital.level),
        "expected_shortfall": measures.expected_shortfall(losses, capital.level),
        "standalone": standalone,
        "diversification": sum(standalone.values()) - found.scr,
        "contributions": found.contributions(stream(settings.seed, "contributions")),
        "outside_capital": total(found.scr) - found.scr,  # what the formula adds
        "critical_scenario": dict(zip(domain.names, found.critical_scenario(), strict=True)),
        "outside": outside,
        "tail_outside": tail_outside,
    }


STEP = Step("scr", Settings.of, (*READS, BALANCE), compute)
