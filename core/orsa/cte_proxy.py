"""A proxy of CTE capital in the real-world parameters, checked against brute force."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.options import Option
from ownfunds.core.esg.generator import Generator
from ownfunds.core.orsa import cte
from ownfunds.core.proxy.fitting import Method, fit_proxy
from ownfunds.core.proxy.polynomial import Domain, Polynomial
from ownfunds.core.rebase.design import outer_points
from ownfunds.core.risk.drivers import Driver, base_point
from ownfunds.core.rng.streams import stream
from ownfunds.core.valuation.model import HasOutgo, require
from ownfunds.core.valuation.valuer import Valuer

_SET = 1 << 13  # scenarios at a time
_METHOD = Method(max_degree=12)  # a CTE is flat at zero before it rises


@dataclass(frozen=True, kw_only=True)
class CteDesign:
    """The levels and sizes, named as in the configuration's section `orsa.cte`."""

    levels: Sequence[float]
    drivers: Sequence[str]
    risk_premium_range: float
    outer: int
    inner: int
    validation_points: int
    validation_scenarios: int


class CteProxy(NamedTuple):
    """At one level. The `value` and `proxy` are amounts; the other figures are shares of them."""

    polynomial: Polynomial
    figures: dict[str, float]


def cte_proxies(
    design: CteDesign,
    risk_premia: Mapping[str, float],
    valuer: Valuer,
    generator: Generator,
    hedges: Sequence[Option] = (),
) -> dict[str, CteProxy]:
    """Fit a proxy for each level, by a name such as `cte90`.

    `risk_premia` are continuous yearly returns over cash, by index.
    """
    losses = _loss_valuer(design, risk_premia, valuer, hedges)
    drivers = losses.drivers
    generator = replace(generator, market=replace(generator.market, numeraire=None))
    rng = stream(generator.source.seed, "cte")
    points = rng.permutation(outer_points(drivers, design.outer, rng))
    values = _fitting_losses(losses, generator, points, design.inner)
    estimates = cte.tail_means(values, design.levels)
    biases = cte.small_sample_bias(values, design.levels)
    checked = np.vstack([base_point(drivers), outer_points(drivers, design.validation_points, rng)])
    truths = _brute_force(losses, generator, checked, design)
    by_level = zip(design.levels, estimates, biases, truths, strict=True)
    return {
        f"cte{100 * level:g}": _fitted(Domain.of(drivers), points, estimate, bias, checked, truth)
        for level, estimate, bias, truth in by_level
    }


def _loss_valuer(
    design: CteDesign, risk_premia: Mapping[str, float], valuer: Valuer, hedges: Sequence[Option]
) -> Valuer:
    drivers = [driver for driver in valuer.drivers if driver.name in design.drivers]
    indices = {f"{index}_premium": index for index in risk_premia}
    for name, index in indices.items():
        premium, reach = risk_premia[index], design.risk_premium_range
        drivers.append(Driver(name, "other", premium - reach, premium + reach, premium, index))
    return replace(
        valuer,
        model=cte.GreatestLoss(require(valuer.model, HasOutgo, "orsa.cte"), hedges),
        stress=cte.WithRiskPremia(drivers, valuer.stress.series, indices=indices),
    )


def _fitting_losses(losses: Valuer, generator: Generator, points: Floats, inner: int) -> Floats:
    """Each point has scenarios of its own: an error that they shared would stay in the proxy."""
    size = _SET // inner
    samples = np.arange(size * inner).reshape(size, -1)
    rows = []
    for number, first in enumerate(range(0, len(points), size)):
        block = points[first : first + size]
        scenarios = generator.simulate(samples.size, f"cte {number}")
        rows.append(losses.on_samples(scenarios, block, samples[: len(block)])["bel"])
    return np.vstack(rows)


def _brute_force(losses: Valuer, generator: Generator, points: Floats, design: CteDesign) -> Floats:
    count = -(-design.validation_scenarios // _SET)
    sets = (generator.simulate(_SET, f"cte validation {number}") for number in range(count))
    everything = np.tile(np.arange(_SET), (len(points), 1))
    values = [losses.on_samples(scenarios, points, everything)["bel"] for scenarios in sets]
    return cte.tail_means(np.hstack(values), design.levels)


def _fitted(
    domain: Domain, points: Floats, estimates: Floats, bias: Floats, checked: Floats, truth: Floats
) -> CteProxy:
    no_controls = np.zeros((0, len(points)))
    corrected = fit_proxy(domain, points, estimates - bias, no_controls, _METHOD).polynomial
    uncorrected = fit_proxy(domain, points, estimates, no_controls, _METHOD).polynomial
    size = truth.mean() or 1.0
    smallest = 0.01 * size  # below it, a relative error says nothing
    relative_errors = np.abs(corrected(checked) / np.maximum(truth, smallest) - 1)
    figures = {
        "value": truth[0],
        "proxy": corrected.at_base,
        "deviation": np.abs(corrected(checked) - truth).mean() / size,
        "worst_deviation": relative_errors[truth > smallest].max(initial=0),
        "uncorrected_deviation": np.abs(uncorrected(checked) - truth).mean() / size,
        "bias": bias.mean() / (estimates.mean() or 1.0),
    }
    return CteProxy(corrected, figures)
