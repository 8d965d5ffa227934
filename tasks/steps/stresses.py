"""Step `stresses`: one book's full valuation under each stress of the standard formula."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.schema import Config
from ownfunds.core.capital.risk_margin import DISCOUNTED_YEARS
from ownfunds.core.capital.standard import holdings, life
from ownfunds.core.capital.standard.books import Stressed, StressedBook, Trial
from ownfunds.core.capital.standard.stresses import MarketStress
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.series import Series
from ownfunds.core.estimates import Sample
from ownfunds.core.risk import effects
from ownfunds.core.risk.books import seen_from
from ownfunds.core.risk.drivers import Driver, Setting
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.valuation.stress_abilities import HasProducts
from ownfunds.expectations import standard_formula as expect
from ownfunds.tasks.artefacts import assets
from ownfunds.tasks.artefacts.drivers import DRIVERS, load_drivers
from ownfunds.tasks.artefacts.scenarios import SCENARIOS
from ownfunds.tasks.artefacts.stresses import MARKET_READS, MarketSettings
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.engine.memory import SCENARIO_KEYS, Memory
from ownfunds.tasks.engine.step import Outcome, Step
from ownfunds.tasks.models import settings as book
from ownfunds.tasks.models.adapter import HoldsAssets


class Settings(Section):
    book: book.BookSettings
    markets: MarketSettings
    is_group_pension_fund: bool
    bond_term: float | None  # of the bond funds in the user's own model, if a driver tells it
    without_surrender_value: list[str]  # savings products that do not say what a mass lapse pays


def settings(config: Config) -> Settings | None:
    if not (section := config.standard_formula) or not config.book:
        return None
    implied = (d.real_world.term for d in config.drivers.values() if d.real_world and d.is_implied)
    return Settings(
        book=book.BookSettings.of(config),
        markets=MarketSettings.of(config, section),
        is_group_pension_fund=config.branch in section.group_pension_funds,
        bond_term=next(implied, None) if config.book.is_users else None,
        without_surrender_value=config.book.lacking_surrender_value(),
    )


def memory(config: Config) -> Memory:
    return Memory(config.scenarios.count * config.numbers_per_scenario(), SCENARIO_KEYS, tables=1)


def compute(settings: Settings, context: Context) -> Outcome:
    source = settings.book.scenario_source(context)
    generator, scenarios = source.generator, source.stored()
    rules = settings.markets.in_force
    trials = _market_trials(settings, context, generator)
    trials["expense"] = Trial(life.expense_shock(rules))
    shocks = life.life_shocks(settings.is_group_pension_fund, rules)
    stressed = StressedBook(
        scenarios, trials, shocks, generator.home.rates.curve.discount(np.arange(DISCOUNTED_YEARS))
    )
    if settings.book.is_users:
        known = settings.book.as_seen(load_drivers(context))
        stressed = replace(stressed, named=partial(_as_the_user_names, known, settings.bond_term))
    with settings.book.valuer(context, source) as valuer:
        products = stressed.products(valuer)
        is_reinsured = isinstance(valuer.model, HasProducts)
    names = [*trials, *shocks]
    idle = [name for name in names if not any(_moves(p, name) for p in products.values())]
    document: dict[str, Any] = {
        "products": {n: _summary(p, names, scenarios.sample) for n, p in products.items()},
        "assets_are_reinsurance": is_reinsured,
        "indices": _moved_indices(trials, idle, generator),
    }
    paths = {
        f"{name} {basis}": sum(product.losses(name)[basis] for product in products.values())
        for name in names
        for basis in ("gross", "net")
    }
    not_taken = _not_taken(settings, products, idle)
    suites = [expect.stresses_not_taken(not_taken)] if not_taken else []
    if settings.book.is_users and _gains_on_equities(document["products"][""]):
        suites.append(expect.gains_as_equities_fall())
    if any(product.capital_at_risk is None for product in products.values()):
        suites.append(expect.no_capital_at_risk())
    if any(product.discretionary < 0 for product in products.values()):
        suites.append(expect.no_discretionary_benefits())
    if settings.without_surrender_value:
        suites.append(expect.no_surrender_value(settings.without_surrender_value))
    outputs = {"products.json": document, "losses.parquet": pd.DataFrame(paths)}
    return Outcome(outputs, suites, figures={"not_taken": not_taken})


def _market_trials(settings: Settings, context: Context, generator: Generator) -> dict[str, Trial]:
    """Only those that can reach the book."""
    adapter = settings.book.adapter
    portfolio = assets.load_portfolio(context, assets.INSIDE)
    if portfolio:
        portfolio = holdings.classified(
            portfolio, settings.markets.stated, settings.markets.in_force
        )

    def trial(stress: MarketStress) -> Trial:
        if portfolio is None or not isinstance(adapter, HoldsAssets):
            return Trial(_reaching(stress.for_model(generator.currency), settings, generator))
        drivers, factors = stress.for_fund(portfolio.holdings, portfolio.flows)
        model = None
        if any(np.any(factor != 1) for factor in factors):
            tables = holdings.scaled(portfolio.holdings, portfolio.flows, factors)
            model = adapter.model_holding(settings.book.terms, context, generator, *tables)
        return Trial(_reaching(drivers, settings, generator), model)

    trials = {name: trial(stress) for name, stress in settings.markets.stresses(context).items()}
    return {name: trial for name, trial in trials.items() if trial.settings or trial.model}


def _reaching(given: Sequence[Setting], settings: Settings, generator: Generator) -> list[Setting]:
    """Those that move something which the book reads, as the book sees them."""
    series = settings.book.series or generator.series
    economies = {generator.currency, *(key.economy for key in series)}

    def reaches(driver: Driver) -> bool:
        if has_effect(driver, effects.BondFundLevel):
            return any(key.kind == "zcb" for key in series) and not (
                settings.book.is_users and settings.bond_term is None
            )
        if has_effect(driver, effects.IndexLevel):
            return Series(driver.economy, "index", name=driver.index) in series
        is_converted = has_effect(driver, effects.ExchangeRateLevel) and generator.viewpoint
        return driver.economy in economies and not is_converted

    domestic = generator.market.currency
    return [Setting(seen_from(d, generator.currency, domestic), v) for d, v in given if reaches(d)]


def _as_the_user_names(
    known: Sequence[Driver], bond_term: float | None, settings: Sequence[Setting]
) -> list[Setting]:
    """A configured driver carries a stress of its kind, since the model may read it by name."""
    named = []
    for driver, value in settings:
        if has_effect(driver, effects.BondFundLevel):
            value = float(np.interp(bond_term or 0.0, driver.terms, driver.moves))
            driver = replace(driver, terms=(1.0,), moves=(1.0,))
        keys = driver.kind, driver.economy, driver.index
        alike = (d.name for d in known if (d.kind, d.economy, d.index) == keys)
        if not has_effect(driver, effects.CurveMove):  # that is in the scenarios already
            driver = replace(driver, name=next(alike, driver.name))
        named.append(Setting(driver, value))
    return named


def _moves(product: Stressed, stress: str) -> bool:
    return any(amounts.any() for amounts in product.changes.get(stress, {}).values())


def _gains_on_equities(summary: dict[str, Any]) -> bool:
    return any(losses["net"] < 0 for name, losses in summary["losses"].items() if "equity" in name)


def _not_taken(settings: Settings, products: dict[str, Stressed], idle: list[str]) -> list[str]:
    """A built-in model applies every stress, so one that moves nothing is no risk of its book."""
    if not settings.book.is_users:
        return []
    (whole,) = products.values()
    if np.any(whole.base.get("assets")):
        return [*idle, "spread, concentration and default on the model's own `assets`"]
    return idle


def _moved_indices(
    trials: dict[str, Trial], idle: Sequence[str], generator: Generator
) -> list[tuple[str, str]]:
    return [
        (driver.economy or generator.currency, driver.index)
        for name, trial in trials.items()
        for driver, _ in trial.settings
        if driver.index and name not in idle
    ]


def _summary(product: Stressed, stresses: Sequence[str], sample: Sample) -> dict[str, Any]:
    base = product.base
    return {
        "line": product.line,
        "unit_funds": float(sample.mean(base["unit_funds"])) if "unit_funds" in base else 0.0,
        "discretionary": max(product.discretionary, 0.0),
        "capital_at_risk": product.capital_at_risk or 0.0,
        "has_guarantees": bool(np.ptp(base["bel"]) > 0),
        "run_offs": product.run_offs,
        "losses": {
            stress: {name: float(sample.mean(v)) for name, v in product.losses(stress).items()}
            for stress in stresses
        },
    }


STEP = Step(
    "stresses",
    settings,
    (*book.READS, SCENARIOS, assets.MARKET, *MARKET_READS),
    compute,
    gates=("leakage",),
    optional=True,
    memory=memory,
)


def step_for(section: BookConfig) -> Step[Settings]:
    """The user's own model may know a stress only by the name of a configured driver."""
    return replace(STEP, reads=(*STEP.reads, DRIVERS[0])) if section.is_users else STEP
