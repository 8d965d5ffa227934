"""Migration and default against the one-factor closed form and a published matrix."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from ownfunds.core.assets.migration import Migration
from ownfunds.core.assets.ratings import GRADES
from ownfunds.core.rng.sobol import sobol_normals
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.transitions import read_transitions

SPREADS = np.array([0.003, 0.005, 0.008, 0.013, 0.03, 0.05, 0.1])
ONLY_DEFAULT = np.column_stack([0.98 * np.eye(7), np.full(7, 0.02)])


def migration(ratings, matrix, correlation, issuers=""):
    holdings = pd.DataFrame({"rating": ratings, "issuer": issuers})
    flows = pd.DataFrame({"holding": holdings.index, "date": 5.0, "lag": 0.0, "value": 100.0})
    keys = {"correlation": correlation, "recovery": 0.4, "spreads": SPREADS, "unrated_as": "BB"}
    return Migration.of(holdings, flows, matrix, **keys)


def test_a_large_uniform_portfolio_has_vasiceks_losses():
    rng = np.random.default_rng(1)
    factors = sobol_normals(1, 8192, rng)[0]
    losses = -migration(["BB"] * 4000, ONLY_DEFAULT, 0.2).portfolio_returns(factors, rng)
    levels = np.array([0.5, 0.9, 0.99, 0.995])
    shares = norm.cdf((norm.ppf(0.02) + 0.2**0.5 * norm.ppf(levels)) / 0.8**0.5)
    assert np.quantile(losses, levels) == pytest.approx(0.6 * shares, rel=0.03)
    assert losses.mean() == pytest.approx(0.6 * 0.02, rel=0.01)


def test_migration_frequencies_match_the_published_matrix(reference_data):
    file = reference_data / "credit" / "JLT.csv"
    matrix = read_transitions(Source("JLT.csv", file.read_bytes())).frame.to_numpy()
    model = migration(np.repeat(GRADES, 100), matrix, 0.25)
    rng = np.random.default_rng(2)
    states = model.states(sobol_normals(1, 8192, rng)[0], rng)
    published = pd.read_csv(file).to_numpy()
    for grade, row in enumerate(published[:7]):
        seen = np.bincount(states[:, model.grades == grade].ravel(), minlength=8) / 819200
        assert (np.abs(seen - row) <= 4 * np.sqrt(row * (1 - row) / 819200) + 2e-4 * row).all()


def test_an_issuers_bonds_default_together_and_a_downgrade_costs_its_spread():
    rng = np.random.default_rng(3)
    factors = rng.standard_normal(2000)
    together = migration(["A", "unrated"], ONLY_DEFAULT, 0.0, ["Bank", "BANK"])
    assert set(together.portfolio_returns(factors, rng).round(9)) == {0, -0.6}
    assert -0.3 in migration(["A", "A"], ONLY_DEFAULT, 0.0).portfolio_returns(factors, rng).round(9)
    downgraded = migration(["A"], np.eye(7, 8, 1), 0.3).portfolio_returns(factors[:5], rng)
    assert downgraded == pytest.approx(np.full(5, np.expm1(-0.005 * 5)))


def test_fewer_draws_are_the_first_of_more():
    model = migration(["B"] * 3000, ONLY_DEFAULT, 0.2)
    factors = np.random.default_rng(4).standard_normal(1000)
    many, few = (
        model.portfolio_returns(factors[:n], np.random.default_rng(5)) for n in (1000, 400)
    )
    assert (many[:400] == few).all()
