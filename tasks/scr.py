"""Step `scr`: real-world draws through the proxy."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ownfunds.configs.base import Section
from ownfunds.configs.capital import Capital
from ownfunds.configs.common import RunConfig
from ownfunds.core.arrays import Floats
from ownfunds.core.capital import measures, outside
from ownfunds.core.capital.real_world import RealWorld
from ownfunds.core.capital.requirement import Loss, Requirement
from ownfunds.core.errors import InputError
from ownfunds.core.models.interface import ALTERNATIVE
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import proxy as expect
from ownfunds.tasks.handoff import real_world
from ownfunds.tasks.handoff.drivers import DRIVERS, load_drivers
from ownfunds.tasks.handoff.proxy import PROXY, load_proxy
from ownfunds.tasks.step import Context, Outcome, Step

_CONFIDENCE = 0.9


class Settings(Section):
    seed: int
    capital: Capital
    distribution: real_world.Distribution


def settings(config: RunConfig) -> Settings | None:
    capital, distribution = config.capital_in_force, real_world.Distribution.of(config)
    if capital is None or distribution is None:
        return None
    return Settings(seed=config.seed, capital=capital, distribution=distribution)


def compute(settings: Settings, context: Context) -> Outcome:
    proxy, capital, distribution = load_proxy(context), settings.capital, settings.distribution
    world = distribution.world(load_drivers(context))
    draws = distribution.draws(world, context, capital.draws, stream(settings.seed, "real world"))
    if len(draws) < capital.fewest_draws:
        raise InputError(
            f"capital.draws_file: {len(draws):,} draws leave too thin a tail at the level "
            f"{capital.level:g}. Supply {capital.fewest_draws:,} or more."
        )
    joined = _joined(settings, context, world, draws)
    found = Requirement(
        distribution.loss(proxy), world, draws, capital.measure, capital.level, joined
    )
    figures = _figures(settings, found)
    figures["target"] = distribution.target(proxy)
    figures["alternatives"] = {
        name.partition(ALTERNATIVE)[0]: replace(found, loss=Loss(target, -1)).scr
        for name, target in proxy.targets.items()
        if name.endswith(f"{ALTERNATIVE}own_funds") and not capital.outside_capital
    }
    return Outcome(
        {"losses.parquet": pd.DataFrame({"loss": found.losses})},
        [expect.capital(figures["outside"], figures["tail_outside"], capital.max_outside)],
        {"scr": figures["scr"]},
        figures,
    )


def _joined(
    settings: Settings, context: Context, world: RealWorld, draws: Floats
) -> dict[str, Floats]:
    """Outside losses, draw by draw."""
    columns = settings.capital.draws_file.losses if settings.capital.draws_file else ()
    joined = {name: context.table(real_world.DRAWS)[name].to_numpy() for name in columns}
    for name, firm in settings.capital.defaults.items():
        driver, rng = draws[:, world.column(firm.driver)], stream(settings.seed, f"default {name}")
        joined[name] = firm.loss * outside.defaults(driver, firm.probability, firm.correlation, rng)
    return joined


def _figures(settings: Settings, found: Requirement) -> dict[str, Any]:
    capital, domain, losses = settings.capital, found.loss.proxy.domain, found.losses
    other, standalone, error = capital.outside_capital, found.standalone(), found.proxy_error()

    def total(inside: float) -> float:
        return (
            outside.square_root_formula(max(inside, 0), other.scr, other.correlation)
            if other
            else inside
        )

    value_at_risk = measures.value_at_risk(losses, capital.level)
    beyond, reach = (
        np.asarray(domain.outside(found.draws).any(axis=1)),
        ndtri((1 + _CONFIDENCE) / 2) * error,
    )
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
        "value_at_risk": value_at_risk,
        "expected_shortfall": measures.expected_shortfall(losses, capital.level),
        "standalone": standalone,
        "diversification": sum(standalone.values()) - found.scr,
        "contributions": found.contributions(stream(settings.seed, "contributions")),
        "outside_capital": total(found.scr) - found.scr,  # what the formula adds
        "critical_scenario": dict(zip(domain.names, found.critical_scenario(), strict=True)),
        "outside": beyond.mean(),
        "tail_outside": beyond[losses >= value_at_risk].mean(),
    }


STEP = Step("scr", settings, (*DRIVERS, *PROXY, *real_world.READS), compute)
