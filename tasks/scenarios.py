"""Step `scenarios`: the base set of risk-neutral scenarios, and its tests."""

from ownfunds.configs.base import Correlations, Section
from ownfunds.configs.schema import Config
from ownfunds.core.esg.diagnostics import market_consistency, rmsre
from ownfunds.core.esg.economy import Economy, Generator
from ownfunds.core.rng.correlation import correlation_matrix
from ownfunds.core.rng.generators import GeneratorName, Grid
from ownfunds.expectations import market as expect
from ownfunds.tasks.formats.scenario_file import to_frame
from ownfunds.tasks.handoff.market import generator_document, rates_model
from ownfunds.tasks.step import Context, Outcome, Step

_RATES = "calibrate/rates.json"
_ALWAYS = {10.0}  # the bond behind rate-driven lapses


class Settings(Section):
    seed: int
    currency: str
    generator: GeneratorName
    count: int
    years: int
    steps_per_year: int
    index_volatilities: dict[str, float]
    factors: list[str]
    correlations: Correlations
    bond_terms: tuple[float, ...]
    significance: float


def settings(config: Config) -> Settings:
    # A fund buys its bond at a step's start and sells it, one step shorter, at the end.
    bought = {product.bond_term for product in config.products.values()}
    sold = {term - 1 / config.scenarios.steps_per_year for term in bought}
    return Settings(
        seed=config.seed,
        currency=config.currency,
        index_volatilities={name: i.volatility for name, i in config.economy.indices.items()},
        factors=config.factors,
        bond_terms=tuple(sorted(term for term in bought | sold | _ALWAYS if term > 1e-9)),
        **config.scenarios.model_dump(exclude={"error_sets"}),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    correlations = correlation_matrix(settings.factors, settings.correlations)
    economy = Economy(
        rates_model(context.document(_RATES)), settings.index_volatilities, correlations
    )
    grid = Grid(settings.years, settings.steps_per_year)
    generator = Generator(economy, grid, settings.generator, settings.bond_terms, settings.seed)
    simulation = generator.simulate(settings.count, "scenarios")
    tests = market_consistency(economy, simulation, settings.significance)
    outputs = {
        "generator.json": generator_document(generator, settings.currency),
        "scenarios.parquet": to_frame(simulation.scenarios, settings.currency),
        "tests.parquet": tests,
    }
    figures = {"tests": len(tests), "rmsre": rmsre(tests)}
    return Outcome(outputs, expect.market_consistency(tests), figures=figures)


STEP = Step("scenarios", settings, (_RATES,), compute)
