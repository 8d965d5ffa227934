"""Refusals for runs that age the book: a true horizon, and the planning period."""

from typing import TYPE_CHECKING

from ownfunds.configs.base import plausible, refusal, require_known
from ownfunds.configs.drivers import KINDS
from ownfunds.configs.orsa import Cte, Orsa
from ownfunds.configs.own_models import OwnModel
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect, kind_of

if TYPE_CHECKING:
    from ownfunds.configs.schema import Config


def check_horizons(config: "Config") -> None:
    if months := config.capital and config.capital.horizon_months:
        key = ("capital", "horizon_months")
        _can_age(config, *key)
        if months * config.scenarios.steps_per_year % 12:
            raise refusal("This must be a whole number of the scenarios' steps.", *key)
        given = config.capital
        if months < 12 and given and (given.defaults or given.outside_capital):
            raise refusal("Outside risks are a whole year's. Remove them, or use 12.", *key)
        if config.orsa:
            raise refusal("The step `orsa` has horizons of its own. Remove one of the two.", *key)
    if orsa := config.orsa:
        _can_age(config, "orsa")
        for name in orsa.premiums:
            require_known("index", name, config.economy.indices, "orsa", "premiums", name)
        if orsa.years:
            _planning(config, orsa)
        if orsa.cte:
            _cte(config, orsa, orsa.cte)


def _can_age(config: "Config", *key: str) -> None:
    if config.book is None or isinstance(config.book, OwnModel):
        raise refusal("This needs a `book` of one of the two built-in models.", *key)
    if config.capital_in_force is None:
        raise refusal("This needs risk drivers with `real_world`.", *key)
    for name, driver in config.drivers.items():
        if driver.kind in ("parameter", "bond-fund-return") and not driver.is_implied:
            raise refusal(f"The driver '{name}' has no meaning at a later date. Remove it.", *key)


def _planning(config: "Config", orsa: Orsa) -> None:
    if orsa.years >= config.scenarios.years:
        raise refusal("This must be less than `scenarios.years`.", "orsa", "years")
    capital = config.capital
    if capital and (capital.defaults or (capital.draws_file and capital.draws_file.losses)):
        raise refusal("Outside losses cannot be projected. Use `capital.outside_capital`.", "orsa")
    if cut := orsa.new_business and orsa.new_business.cut:
        key: tuple[str, ...] = ("orsa", "new_business", "cut", "index")
        require_known("index", cut.index, config.economy.indices, *key)
    carried = {name: d for name, d in config.drivers.items() if kind_of(d).carried}
    for path, moves in orsa.named_paths.items():
        for name, values in moves.items():
            key = ("orsa", "named_paths", path, name)
            require_known("driver of a curve, an index or a currency named", name, carried, *key)
            if len(values) > orsa.years:
                raise refusal(f"Give at most {orsa.years} moves, one for each year.", *key)
            for value in values:
                if reason := plausible(value, *KINDS[carried[name].kind][:2]):
                    raise refusal(reason, *key)


def _cte(config: "Config", orsa: Orsa, cte: Cte) -> None:
    if config.scenarios.file:
        raise refusal("This needs our own generator, not `scenarios.file`.", "orsa", "cte")
    if not orsa.premiums:
        raise refusal(
            "Give the indices' real-world premiums, which `cte` needs.", "orsa", "premiums"
        )
    usable = [
        name
        for name, driver in config.drivers.items()
        if not has_effect(driver, effects.RateVolatility)
    ]
    for name in cte.drivers:
        require_known(
            "driver that can be a parameter named", name, usable, "orsa", "cte", "drivers"
        )
