"""CTE capital, and its proxy in the real-world parameters."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ownfunds.configs.orsa import Cte
from ownfunds.core.esg.generator import Generator
from ownfunds.core.orsa import cte
from ownfunds.core.proxy.fitting import Method, fit_proxy
from ownfunds.core.proxy.polynomial import Domain
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.expectations import orsa as expect
from ownfunds.tasks.engine.step import Outcome
from ownfunds.tasks.formats.proxy_file import Proxy, proxy_document

_SET = 1 << 13  # scenarios at a time
_METHOD = Method(max_degree=12)  # a CTE is flat at zero before it rises


def tail_capital(
    given: Cte, premiums: dict[str, float], valuer: Valuer, generator: Generator
) -> Outcome:
    drivers = [driver for driver in valuer.drivers if driver.name in given.drivers] + [
        Driver(
            f"{name}_premium",
            "other",
            value - given.premium_range,
            value + given.premium_range,
            value,
            name,
        )
        for name, value in premiums.items()
    ]
    losses = replace(
        valuer,
        model=cte.GreatestLoss(valuer.model),
        stress=cte.WithRiskPremia(
            drivers, valuer.stress.series, indices={f"{n}_premium": n for n in premiums}
        ),
    )
    generator, rng = (
        replace(generator, market=replace(generator.market, numeraire=None)),
        stream(generator.source.seed, "cte"),
    )

    # Each point has scenarios of its own: an error that they shared would stay in the proxy.
    points, size = rng.permutation(outer_points(drivers, given.outer, rng)), _SET // given.inner
    blocks = [points[first : first + size] for first in range(0, len(points), size)]
    own = np.arange(size * given.inner).reshape(size, -1)
    values = np.vstack([
        losses.on_samples(generator.simulate(own.size, f"cte {n}"), block, own[: len(block)])["bel"]
        for n, block in enumerate(blocks)
    ])  # fmt: skip
    plain, biases = (
        cte.tail_means(values, given.levels),
        cte.small_sample_bias(values, given.levels),
    )

    checked, count = (
        np.vstack([base_point(drivers), outer_points(drivers, given.validation_points, rng)]),
        given.validation_scenarios,
    )
    sets = (generator.simulate(_SET, f"cte validation {n}") for n in range(-(-count // _SET)))
    everything = np.tile(np.arange(_SET), (len(checked), 1))
    actual = cte.tail_means(
        np.hstack([losses.on_samples(s, checked, everything)["bel"] for s in sets]), given.levels
    )

    proxies, figures = {}, {}
    for level, own, bias, truth in zip(given.levels, plain, biases, actual, strict=True):
        name, size_of = f"cte{100 * level:g}", truth.mean() or 1.0
        proxies[name], biased = (
            fit_proxy(
                Domain.of(drivers), points, found, np.zeros((0, len(points))), _METHOD
            ).polynomial
            for found in (own - bias, own)
        )
        figures[name] = {
            "value": truth[0],
            "proxy": proxies[name].at_base,
            "deviation": np.abs(proxies[name](checked) - truth).mean() / size_of,
            "worst_deviation": np.abs(
                proxies[name](checked) / np.maximum(truth, 0.01 * size_of) - 1
            )[truth > 0.01 * size_of].max(initial=0),
            "uncorrected_deviation": np.abs(biased(checked) - truth).mean() / size_of,
            "bias": bias.mean() / (own.mean() or 1.0),
        }
    deviations = pd.Series({name: found["deviation"] for name, found in figures.items()})
    return Outcome(
        {"cte_proxy.json": proxy_document(Proxy(proxies))},
        [expect.cte(deviations, given.tolerance)],
        {name: found["value"] for name, found in figures.items()},
        {"cte": figures},
    )
