import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.core.estimates import Sample
from ownfunds.core.rng.bridge import bridge_increments, subdivide
from ownfunds.core.rng.correlation import correlate, correlation_matrix
from ownfunds.core.rng.generators import Grid, draw_noise
from ownfunds.core.rng.sobol import sobol_uniforms
from ownfunds.core.rng.streams import stream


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
def test_the_bridge_is_an_orthogonal_map(years):
    matrix = bridge_increments(np.eye(years))
    assert matrix @ matrix.T == pytest.approx(np.eye(years), abs=1e-12)


def test_months_add_up_to_their_year_and_are_independent_standard_normals():
    rng = stream(1, "months")
    annual = rng.standard_normal((2, 100_000))
    months = subdivide(annual, 12, rng)
    assert months.reshape(2, 12, -1).sum(axis=1) == pytest.approx(np.sqrt(12) * annual)
    assert np.cov(months) == pytest.approx(np.eye(24), abs=0.02)


def test_antithetic_neighbours_mirror_each_other():
    noise = draw_noise("mt-antithetic", Grid(3, 12), 2, 10, stream(1, "pairs"))
    assert (noise.increments[..., 0::2] == -noise.increments[..., 1::2]).all()
    assert (noise.residuals[..., 0::2] == -noise.residuals[..., 1::2]).all()


@pytest.mark.parametrize(
    "pairs",
    [[("a", "b", 0.5), ("c", "b", -0.3)], [("a", "b", 1), ("a", "c", 0.4), ("b", "c", 0.4)]],
)
def test_the_factor_reproduces_the_matrix_even_if_singular(pairs):
    matrix = correlation_matrix(["a", "b", "c"], pairs)
    factor = correlate(matrix, np.eye(3))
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
