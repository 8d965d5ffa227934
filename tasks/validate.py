"""Step `validate`: the proxy against full valuations on scenarios that it has never seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.book import Product
from ownfunds.configs.risk import Validation
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats
from ownfunds.core.capital.requirement import nearest_to_quantile
from ownfunds.core.models.valuation import Valuer
from ownfunds.core.proxy.polynomial import Polynomial
from ownfunds.core.proxy.validation import compare, summarise, validation_points
from ownfunds.core.rebase.drivers import Driver
from ownfunds.core.rng.streams import stream
from ownfunds.expectations import proxy as expect
from ownfunds.tasks.formats.proxy_file import PROXY, read_proxy
from ownfunds.tasks.handoff import book, market
from ownfunds.tasks.handoff.drivers import DRIVERS, load_drivers
from ownfunds.tasks.handoff.real_world import Distribution
from ownfunds.tasks.step import Context, Outcome, Step

_REPLICATES = 8  # independent sets, whose spread gives each valuation's error
# Fixed, so that trying another confidence level does not validate anew.
_CAPITAL_LEVEL, _CAPITAL_DRAWS = 0.995, 32768


class Settings(Section):
    seed: int
    products: dict[str, Product]
    validation: Validation
    distribution: Distribution | None


def settings(config: Config) -> Settings | None:
    if not config.drivers:
        return None
    return Settings(
        seed=config.seed,
        products=config.products,
        validation=config.validation,
        distribution=Distribution.of(config),
    )


def compute(settings: Settings, context: Context) -> Outcome:
    proxy, drivers = read_proxy(context.content(PROXY), PROXY).first, load_drivers(context)
    capital, rng = _capital_region(settings, proxy, drivers), stream(settings.seed, "validation")
    points = validation_points(proxy.domain, settings.validation.combined, capital, rng)

    generator = market.load_generator(context)
    count = 2 * -(-settings.validation.scenarios // (2 * _REPLICATES))  # even, for antithetics
    model = book.load_book(context, settings.products, generator.grid.years)
    progress = context.progress(_REPLICATES * count * len(points.values))
    valuer = Valuer(model, drivers, context.workers, progress)
    values = [
        valuer.on_all(generator.simulate(count, f"validation {number}").scenarios, points.values)
        for number in range(_REPLICATES)
    ]
    replicates = np.array([value["bel"] for value in values])

    table = compare(points, proxy(points.values), replicates)
    figures = summarise(table, replicates, values[0]["assets"][0])
    outputs = {
        "comparison.parquet": table,
        "points.parquet": pd.DataFrame(points.values, columns=proxy.domain.names),
    }
    suite = expect.validation(figures, settings.validation.tolerances)
    results = {"proxy_mean_deviation": figures["mean_to_base"]}
    return Outcome(outputs, [suite], results, figures | {"points": len(table)})


def _capital_region(settings: Settings, proxy: Polynomial, drivers: Sequence[Driver]) -> Floats:
    if settings.distribution is None:
        return np.zeros((0, len(drivers)))
    rng = stream(settings.seed, "capital region")
    draws = settings.distribution.over(drivers).draw(_CAPITAL_DRAWS, rng)
    return nearest_to_quantile(proxy, draws, _CAPITAL_LEVEL, settings.validation.capital_points)


_READS = (book.POLICIES, book.MORTALITY, market.GENERATOR, DRIVERS, PROXY)
STEP = Step("validate", settings, _READS, compute)
