"""Curves and scenario generators as stored."""

from typing import Any

import numpy as np

from ownfunds.core.curves.curve import Curve
from ownfunds.core.esg.economy import Economy, Generator
from ownfunds.core.esg.hull_white import HullWhite
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rng.generators import Grid
from ownfunds.tasks.formats.scenario_file import from_frame
from ownfunds.tasks.step import Context

GENERATOR, SCENARIOS = "scenarios/generator.json", "scenarios/scenarios.parquet"


def rates_document(model: HullWhite) -> dict[str, Any]:
    return {
        "model": "hull-white",
        "mean_reversion": model.mean_reversion,
        "volatility": model.volatility,
        "terms": model.curve.terms,
        "continuous_zero_rates": model.curve.zero_rates,
    }


def rates_model(document: dict[str, Any]) -> HullWhite:
    curve = Curve(np.array(document["terms"]), np.array(document["continuous_zero_rates"]))
    return HullWhite(curve, document["mean_reversion"], document["volatility"])


def generator_document(generator: Generator, currency: str) -> dict[str, Any]:
    return {
        "currency": currency,
        "generator": generator.name,
        "seed": generator.seed,
        "years": generator.grid.years,
        "steps_per_year": generator.grid.steps_per_year,
        "bond_terms": generator.bond_terms,
        "index_volatilities": dict(generator.economy.index_volatilities),
        "correlations": generator.economy.correlations,
        "rates": rates_document(generator.economy.rates),
    }


def load_generator(context: Context) -> Generator:
    stored = context.document(GENERATOR)
    rates, correlations = rates_model(stored["rates"]), np.array(stored["correlations"])
    return Generator(
        Economy(rates, stored["index_volatilities"], correlations),
        Grid(stored["years"], stored["steps_per_year"]),
        stored["generator"],
        tuple(stored["bond_terms"]),
        stored["seed"],
    )


def load_scenarios(context: Context) -> ScenarioSet:
    generator, currency = load_generator(context), context.document(GENERATOR)["currency"]
    return from_frame(context.table(SCENARIOS), currency, generator.grid, generator.antithetic)
