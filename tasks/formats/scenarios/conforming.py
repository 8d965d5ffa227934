"""The user's scenario file as a run's base set: on the run's grid, with the series it needs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import InputError
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.payoffs import SparseBonds, pricer
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import BONDS, Series
from ownfunds.tasks.formats.scenarios.reading import ScenarioFile


def held_terms(file: ScenarioFile, economies: list[str], kind: str) -> set[float]:
    """Those that the file has in all of these economies."""
    terms = [{key.term for key in file.first.of(code).keys(kind)} for code in economies]
    return set.intersection(*terms) if terms else set()


def conformed(file: ScenarioFile, like: Generator) -> Iterator[ScenarioSet]:
    """With the generator's times and series, and weights that add up to 1."""
    times = like.grid.times
    steps = file.first.steps_at(like.grid.times)
    if file.currency != like.market.currency:
        raise InputError(
            f"{file.name} is in {file.currency}, not {like.market.currency}. Check the file, or "
            "set its `currency`."
        )
    for time in times[steps < 0]:
        raise InputError(
            f"{file.name} is missing the time {time:.4g}. Lower `scenarios.years` or "
            "`scenarios.steps_per_year`."
        )
    total = sum(block.sample.weights.sum() for block in file.sets())
    for block in file.sets():
        series = {key: _series(file.name, block, key, steps, like) for key in like.series}
        yield ScenarioSet(
            times,
            replace(block.sample, weights=block.sample.weights / total),
            block.currency,
            series,
        )


def _series(name: str, block: ScenarioSet, key: Series, steps: Ints, like: Generator) -> Floats:
    economy_set = block.of(key.economy)
    economy = like.market.economies[key.economy]
    if (
        key.kind == "zcb"
        and key not in block.series
        and key.term < max([0, *(k.term for k in economy_set.keys("zcb"))])
    ):
        return np.exp(SparseBonds(economy_set, economy.rates.curve).log_bond(key.term, steps))
    if key.kind == "price_index" and key not in block.series:
        paid = economy.indices[key.name].dividend_yield * like.grid.times[:, None]
        return np.asarray(
            _series(name, block, key._replace(kind="index"), steps, like) * np.exp(-paid)
        )
    if key.economy in block.economies and key.kind == "cash":
        return np.asarray(economy_set.cash[steps] / economy_set.cash[0])
    if key.economy in block.economies and key.kind == "deflator":
        return pricer(block, key.economy, steps)
    if key not in block.series:
        raise InputError(
            f"{name} has no {key}, only {', '.join(map(str, block.series))}. Add it, or map it "
            "under `columns`."
        )
    values = block.series[key][steps]
    if economy.fx and key.kind == "fx" and abs(values[0, 0] / economy.fx.spot - 1) > 1e-4:
        raise InputError(
            f"{name} starts {key} at {values[0, 0]:g}, not at the spot of {economy.fx.spot:g}. "
            "Make them agree."
        )
    return values if key.kind in (*BONDS, "fx") else np.asarray(values / values[0])
