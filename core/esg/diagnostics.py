"""All tests of a scenario set, gathered a block at a time."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ownfunds.core.arrays import Floats
from ownfunds.core.esg import price_tests
from ownfunds.core.esg.economy import Market
from ownfunds.core.esg.exposures import Exposures
from ownfunds.core.esg.generator import Generator, Simulation
from ownfunds.core.esg.payoffs import Bonds, Curves, SparseBonds
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import BONDS, Series
from ownfunds.core.rng.grid import Grid
from ownfunds.core.rng.normality import NormalityTests
from ownfunds.core.tallies import Correlations

ROUNDING = 1e-10  # all that a set without volatility may miss by
FILE_ROUNDING = 1e-5  # files often hold six decimals
_COLUMNS = ["kind", "series", "asset", "time", "tenor", "error", "std_error", "allowance"]
_INTERPOLATION = 0.01  # of a swaption's price, for bond terms that a file lacks


class ScenarioTests:
    """Martingale, repricing, correlation and randomness tests, gathered a block at a time.

    With the `model` that made the set, all of them run. Without one, the set's prices are compared
    with each other, and with `curves` if there are any.
    """

    def __init__(self, model: tuple[Market, Grid] | None, curves: Curves | None = None) -> None:
        self._curves = curves
        self._model = model
        self._price_tests = list[price_tests.PriceTest]()
        self._levels = Correlations()
        self._shocks = Correlations()
        self._paired: list[Series] = []
        self._normality = NormalityTests()
        self._simulated = False

    def add(self, scenarios: ScenarioSet, bonds: Mapping[str, Bonds] | None = None) -> None:
        """Take in a block of scenarios.

        `bonds` price a bond of any term, by economy. Without them the set's bonds are interpolated.
        """
        if not self._price_tests:
            self._prepare(scenarios, exact=bonds is not None)
        if bonds is None:
            economies = self._model[0].economies if self._model else {}
            bonds = {c: SparseBonds(scenarios.of(c), e.rates.curve) for c, e in economies.items()}
            self._test_numbers(self._index_shocks(scenarios), scenarios)
        for test in self._price_tests:
            test.tally.add(test.errors(scenarios, bonds), scenarios.sample)
        if self._paired:
            levels = np.log([scenarios.series[key][self._year] for key in self._paired])
            self._levels.add(levels[None], scenarios.sample)

    def add_simulation(self, block: Simulation) -> None:
        """Take in a block straight from the generator, whose random numbers are tested too."""
        self.add(block.scenarios, block.rates)
        self._shocks.add(block.shocks.swapaxes(0, 1), block.scenarios.sample)
        draws = zip(self._market.factors, block.noise.increments, strict=True)
        self._test_numbers(dict(draws), block.scenarios)

    def table(self, significance: float, rounding: float = ROUNDING) -> pd.DataFrame:
        """A row a test. It passes when `score`, its error over its limit, is at most 1.

        `limit` is the half width of the classical interval, widened (Bonferroni) so that a
        correct set fails any of the tests with a chance of about `significance`.
        """
        if not (parts := [*(test.rows() for test in self._price_tests), *self._others()]):
            return pd.DataFrame(columns=[*_COLUMNS, "limit", "score"], dtype=float)
        tests = pd.concat(parts, ignore_index=True)
        tests = tests.reindex(columns=_COLUMNS).fillna({"series": "", "allowance": 0.0})
        reach = ndtri(1 - significance / (2 * len(tests)))
        tests["limit"] = reach * tests["std_error"] + tests.pop("allowance") + rounding
        return tests.assign(score=tests["error"].abs() / tests["limit"])

    @property
    def _market(self) -> Market:
        return self._exposures.market

    def _test_numbers(self, draws: Mapping[str, Floats], scenarios: ScenarioSet) -> None:
        stride = 2 if scenarios.sample.antithetic else 1  # a mirror image is no new draw
        for name, normals in draws.items():
            self._normality.add(name, normals[:, ::stride])

    def _index_shocks(self, scenarios: ScenarioSet) -> dict[str, Floats]:
        """The normals [step, scenario] that a file's domestic indices give away."""
        if (
            not self._model
            or self._market.numeraire
            or len(scenarios.times) != self._model[1].steps + 1
        ):
            return {}
        shocks = {}
        grid = self._model[1]
        for key in filter(self._market.holds, scenarios.keys("index")):
            sizes = self._market.domestic.indices[key.name].deviations(grid)[:, None]
            if sizes.all():
                returns = np.diff(np.log(scenarios.series[key] * scenarios.deflator), axis=0)
                shocks[str(key)] = returns / sizes + sizes / 2
        return shocks

    def _prepare(self, first: ScenarioSet, exact: bool) -> None:
        if self._model is None:
            self._price_tests = list(price_tests.model_free(first, self._curves))
            return
        self._simulated = exact
        years, steps = price_tests.whole_years(first)
        self._exposures = Exposures(*self._model, years)
        self._year = steps[0]
        self._price_tests = [*price_tests.martingales(self._exposures, first)]
        for economy in filter(self._market.economies.__contains__, first.economies):
            longest = (
                np.inf if exact else max([0, *(k.term for k in first.of(economy).keys("zcb"))])
            )
            for test in price_tests.swaptions(self._market, economy, first, longest):
                if not exact:
                    test.columns["allowance"] += _INTERPOLATION
                self._price_tests.append(test)
        self._price_tests += price_tests.puts(self._exposures, first)
        self._first_year = Exposures(*self._model, years[:1])
        self._paired = [key for key in _one_for_each_asset(first) if self._varies(key)]

    def _varies(self, key: Series) -> bool:
        year = self._first_year
        return self._market.holds(key) and year.variance(year.level(key))[0] > 1e-12

    def _others(self) -> Iterator[pd.DataFrame]:
        if len(self._paired) > 1:
            year = self._first_year
            levels = [*map(self._first_year.level, self._paired)]
            covariance = np.array([[year.covariance(a, b)[0] for a in levels] for b in levels])
            expected = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
            rows = _correlations([*map(str, self._paired)], self._levels, expected)
            yield rows.assign(
                time=year.times[0], allowance=rows["allowance"] + self._market.formula_error
            )
        if self._simulated:
            yield _correlations(self._market.factors, self._shocks, self._market.correlations)
        if len(rows := self._normality.rows()):
            yield rows.assign(kind="randomness")


def examine(
    generator: Generator, count: int, stream_name: str, significance: float
) -> pd.DataFrame:
    """Simulate `count` scenarios and test them. The result is `ScenarioTests.table`."""
    scenario_tests = ScenarioTests((generator.market, generator.grid))
    for block in generator.blocks(count, stream_name):
        scenario_tests.add_simulation(block)
    return scenario_tests.table(significance)


def rmsre(tests: pd.DataFrame) -> float:
    """The root mean square of the relative errors of all martingale and repricing `tests`."""
    errors = tests.loc[tests["kind"].isin(["martingale", "repricing"]), "error"].to_numpy()
    return float(np.sqrt(np.mean(errors**2)))


def _one_for_each_asset(scenarios: ScenarioSet) -> Iterator[Series]:
    for economy_set in map(scenarios.of, scenarios.economies):
        yield from (key for kind in BONDS for key in economy_set.keys(kind)[-1:])
        yield from (*economy_set.keys("index"), *economy_set.keys("fx"))


def _correlations(names: list[str], tally: Correlations, expected: Floats) -> pd.DataFrame:
    """Errors are on Fisher's scale, stretched to be differences of correlations when small."""
    upper = np.triu_indices(len(names), 1)
    most = 1 - 1e-12
    observed, model = (np.clip(matrix[upper], -most, most) for matrix in (tally.matrix, expected))
    slope = 1 - model**2
    return pd.DataFrame({
        "kind": "correlation",
        "asset": [f"{first} with {second}" for first, second in combinations(names, 2)],
        "error": (np.arctanh(observed) - np.arctanh(model)) * slope,
        "std_error": slope / np.sqrt(tally.draws - 2),
        "allowance": 1e-8,
    })  # fmt: skip
