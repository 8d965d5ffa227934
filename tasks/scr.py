"""Step `scr`: real-world draws through the proxy."""

from dataclasses import asdict

import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.risk import Capital
from ownfunds.configs.schema import Config
from ownfunds.core.capital.requirement import losses_at, requirement
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import proxy as expect
from ownfunds.tasks.formats.proxy_file import PROXY, read_proxy
from ownfunds.tasks.handoff.drivers import DRIVERS, load_drivers
from ownfunds.tasks.handoff.real_world import Distribution
from ownfunds.tasks.step import Context, Outcome, Step


class Settings(Section):
    seed: int
    capital: Capital
    distribution: Distribution


def settings(config: Config) -> Settings | None:
    capital, distribution = config.capital_in_force, Distribution.of(config)
    if capital is None or distribution is None:
        return None
    return Settings(seed=config.seed, capital=capital, distribution=distribution)


def compute(settings: Settings, context: Context) -> Outcome:
    proxy, capital = read_proxy(context.content(PROXY), PROXY).first, settings.capital
    world = settings.distribution.over(load_drivers(context))
    draws = world.draw(capital.draws, stream(settings.seed, "real world"))
    found = requirement(proxy, world, draws, capital.measure, capital.level)
    return Outcome(
        {"losses.parquet": pd.DataFrame({"loss": losses_at(proxy, draws)})},
        [expect.capital(found.outside, found.tail_outside, capital.max_outside)],
        {"scr": found.scr},
        asdict(found) | capital.model_dump(include={"measure", "level", "draws"}),
    )


STEP = Step("scr", settings, (DRIVERS, PROXY), compute)
