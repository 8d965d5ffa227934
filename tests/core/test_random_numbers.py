from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest, qmc

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.bridge import quick_normals, subdivide
from ownfunds.core.rng.components import components, coordinates
from ownfunds.core.rng.correlation import correlation_matrix, lower_factor
from ownfunds.core.rng.generators import GeneratorName, Source
from ownfunds.core.rng.grid import Grid
from ownfunds.core.rng.mixing import mixed
from ownfunds.core.rng.normality import NormalityTests
from ownfunds.core.rng.sequences import faure, torus
from ownfunds.core.rng.sobol import shifted_sobol, sobol_uniforms
from ownfunds.core.rng.streams import bulk_stream, stream


def test_a_stream_is_fixed_by_its_seed_and_name():
    draws = [stream(*key).random() for key in [(1, "a"), (1, "a"), (2, "a"), (1, "b")]]
    assert draws[0] == draws[1]
    assert len(set(draws)) == 3


@given(st.integers(0, 1000))
def test_sobol_points_are_strictly_inside_and_fill_every_stratum(seed):
    points = sobol_uniforms(20, 64, stream(seed, "sobol"))
    assert ((points > 0) & (points < 1)).all()
    assert (np.sort(np.floor(64 * points), axis=0) == np.arange(64)[:, None]).all()


@pytest.mark.parametrize("years", [1, 2, 7, 60, 150])
@pytest.mark.parametrize("kind", ["rate", "price"])
def test_paths_are_built_by_an_orthogonal_map_from_their_largest_part_down(kind, years):
    variances, matrix = components(kind, years)
    assert matrix @ matrix.T == pytest.approx(np.eye(years), abs=1e-12)
    assert (np.diff(variances) < 0).all()
    assert sorted(coordinates((kind, "residual"), years)[0]) == list(range(years))


def test_months_add_up_to_their_year_and_are_independent_standard_normals():
    rng = bulk_stream(1, "months")
    annual = rng.standard_normal((1, 2, 100_000))
    (months,) = subdivide(annual, 12, rng)
    assert months.reshape(2, 12, -1).sum(axis=1) == pytest.approx(np.sqrt(12) * annual[0])
    assert np.cov(months) == pytest.approx(np.eye(24), abs=0.02)
    assert kstest(quick_normals(rng, 2, 200_000).ravel(), "norm").pvalue > 0.01


def draws(name, count, per_year=1, seed=1, start=0):
    source = Source(name, seed, start)
    blocks = source.blocks("base", count, Grid(3, per_year), ("rate", "price"), 1)
    return np.concatenate([np.vstack([b.increments, b.residuals]) for b in blocks], axis=-1)


def test_antithetic_neighbours_mirror_each_other():
    normals = draws("mt-antithetic", 10, 12)
    assert (normals[..., 0::2] == -normals[..., 1::2]).all()


@pytest.mark.parametrize("per_year", [1, 4])
@pytest.mark.parametrize("name", get_args(GeneratorName))
def test_every_generator_draws_independent_normals_that_no_later_scenario_changes(name, per_year):
    normals = draws(name, 20_002, per_year)
    assert np.cov(flat := normals.reshape(-1, 20_002)) == pytest.approx(
        np.eye(len(flat)), abs=0.045
    )
    assert (draws(name, 6, per_year) == normals[..., :6]).all()
    assert not np.isin(draws(name, 6, per_year, seed=2), normals).any()


@pytest.mark.parametrize("name", [n for n in get_args(GeneratorName) if n.endswith("hybrid")])
def test_a_sequence_can_start_later(name):
    assert draws(name, 5, start=37) == pytest.approx(draws(name, 42)[..., 37:], abs=1e-14)


def test_a_digital_shift_keeps_sobols_own_differences():
    points = (shifted_sobol(5, 0, stream(1, "shift"))(64) * 2**30).astype(int)
    assert (points ^ points[0] == qmc.Sobol(5, scramble=False).random(64) * 2**30).all()


@given(st.integers(0, 1000))
def test_faures_points_put_one_in_every_box_of_their_base(seed):
    points = faure(5, 0, stream(seed, "faure"))(125)
    for shape in ([5, 5, 5, 1, 1], [1, 25, 1, 1, 5], [1, 1, 1, 125, 1]):
        assert len(np.unique(np.floor(points * shape), axis=0)) == 125


def test_the_torus_steps_by_the_roots_of_the_primes():
    steps = np.diff(torus(4, 10**7, stream(1, "torus"))(9), axis=0) % 1
    assert steps == pytest.approx(np.tile(np.sqrt([2, 3, 5, 7]) % 1, (8, 1)), abs=1e-14)


@pytest.mark.parametrize(
    ("spoil", "test"),
    [
        (lambda z: z, None),
        (lambda z: z + 0.02, "mean"),
        (lambda z: 1.02 * z, "variance"),
        (lambda z: np.clip(z, -2.57, 2.57), "share in the 1% tails"),
        (lambda z: z[1:] + 0.03 * z[:-1], "correlation with the next step"),
    ],
)
def test_the_battery_tells_what_is_wrong_with_the_draws(spoil, test):
    normality = NormalityTests()
    normality.add("x", spoil(stream(1, "battery").standard_normal((100, 2000))))
    scores = (rows := normality.rows().set_index("asset"))["error"].abs() / rows["std_error"]
    assert scores.idxmax() == f"{test} of x" if test else scores.max() < 3
    assert (scores.max() > 5) == bool(test)


@pytest.mark.parametrize(
    "pairs",
    [[("a", "b", 0.5), ("c", "b", -0.3)], [("a", "b", 1), ("a", "c", 0.4), ("b", "c", 0.4)]],
)
def test_the_factor_reproduces_the_matrix_even_if_singular(pairs):
    matrix = correlation_matrix(["a", "b", "c"], pairs)
    factor = mixed(lower_factor(matrix), np.eye(3))
    assert factor @ factor.T == pytest.approx(matrix, abs=1e-14)
    assert (np.triu(factor, 1) == 0).all()


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)], "a, b, c are impossible"),
        ([("a", "b", 0.1), ("b", "a", 0.2)], "twice"),
        ([("a", "a", 0.5)], "itself"),
        ([("a", "bb", 0.5)], "Did you mean 'b'"),
    ],
)
def test_bad_correlations_are_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        correlation_matrix(["a", "b", "c", "d"], pairs)


def test_errors_average_antithetic_pairs_first_and_means_use_weights():
    values = stream(1, "values").standard_normal(100)
    pairs = values.reshape(-1, 2).mean(axis=1)
    assert Sample.equal(100).std_error(values) == pytest.approx(values.std(ddof=1) / 10)
    assert Sample.equal(100, True).std_error(values) == pytest.approx(pairs.std(ddof=1) / 50**0.5)
    uneven = Sample(np.array([0.5, 0.5, 0.0]))
    assert (uneven.mean(np.array([1.0, 3, 100])), uneven.effective_count) == pytest.approx((2, 2))


def test_points_that_are_no_sobol_sequence_are_refused(monkeypatch):
    monkeypatch.setattr("scipy.stats.qmc.Sobol.random", lambda self, n: np.full((n, self.d), 0.3))
    with pytest.raises(OwnfundsError, match="Sobol table is damaged"):
        sobol_uniforms(3, 64, stream(1, "sobol"))
