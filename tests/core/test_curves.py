import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ownfunds.configs.market_data import CurveSource
from ownfunds.core.curves.components import principal_components
from ownfunds.core.curves.curve import Curve
from ownfunds.core.curves.instruments import Instruments
from ownfunds.core.curves.smith_wilson import SmithWilson
from ownfunds.core.errors import InputError
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.artefacts.curves import CurveRule
from ownfunds.tasks.formats.config_file import load_config
from ownfunds.tasks.formats.history import read_history
from ownfunds.tasks.formats.market import read_curve
from ownfunds.tasks.formats.sheets import Source

from books import SLOPED


@given(st.floats(-0.02, 0.2), st.floats(0.01, 150))
def test_a_flat_curve_is_flat_at_every_term_in_each_compounding(rate, time):
    assert Curve.flat(rate, "annual").discount(time) == pytest.approx((1 + rate) ** -time)
    assert Curve.flat(rate, "continuous").discount(time) == pytest.approx(np.exp(-rate * time))
    assert Curve.flat(rate, "semiannual").discount(time) == pytest.approx(
        (1 + rate / 2) ** (-2 * time)
    )


def test_interpolation_and_extrapolation_match_quantlib():
    today = ql.Date(1, 1, 2025)
    dates = [today + int(365 * term) for term in (0, *SLOPED.terms)]
    peer = ql.DiscountCurve(dates, [1, *SLOPED.discount(SLOPED.terms)], ql.Actual365Fixed())
    times = [0.3, 1.5, 7.7, 33, 40, 90]
    assert SLOPED.discount(times) == pytest.approx(
        [peer.discount(t, True) for t in times], rel=1e-12
    )


@pytest.mark.parametrize("terms", [[2, 1], [1, 1], [0, 1]])
def test_terms_must_rise(terms):
    with pytest.raises(InputError, match="increasing"):
        Curve.from_rates(terms, [0.01, 0.02], "annual")


def test_smith_wilson_keeps_the_liquid_rates_and_tends_to_the_ultimate_rate():
    curve = SmithWilson.through(Instruments.zero_coupon(SLOPED), 0.033, 0.12).curve()
    assert curve.discount(SLOPED.terms) == pytest.approx(SLOPED.discount(SLOPED.terms), rel=1e-12)
    assert curve.discount(149) / curve.discount(150) - 1 == pytest.approx(0.033, abs=1e-7)


def test_the_shipped_curve_is_eiopas(reference_data):
    path, example = (
        reference_data / "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx",
        load_config(example_config()),
    )
    published = read_curve(Source("", path.read_bytes()), CurveSource(file="x"), "EUR")
    settings = example.config.markets.economies["EUR"].curve
    quoted = read_curve(
        Source("", example.read_inputs()["economies.EUR.curve"]), settings, "EUR"
    ).frame
    assert list(quoted["rate"]) == list(published.frame["rate"][:20])
    assert settings.extrapolation.alpha == pytest.approx(published.how["alpha"])
    curve = CurveRule.of(settings, None).build(quoted.assign(compounding="annual")).curve
    # Rates rounded to 0.1 bp leave the last forward uncertain by about 2 bp.
    assert curve.annual_spot(published.frame["term"]) == pytest.approx(
        published.frame["rate"], abs=1e-4
    )


def test_components_of_the_euro_history_have_the_known_shares(reference_data):
    frame = read_history(
        Source("", (reference_data / "curve-history/eur-month-end.csv").read_bytes())
    ).frame
    months = np.array([12 * day.year + day.month for day in frame.pop("date")])
    components = principal_components(months, frame.columns.to_numpy(float), frame.to_numpy())
    assert components.variance_shares[:3] == pytest.approx([0.886, 0.099, 0.012], abs=5e-4)
    changes = frame.set_axis(months).reindex(range(months[0], months[-1] + 1)).diff(12).dropna()
    assert components.changes == len(changes)
    assert components.moves.T @ components.moves == pytest.approx(
        2.5758293**2 * changes.cov().to_numpy(), rel=1e-6
    )
    assert (components.moves[0] > 0).all()
    assert (components.moves[1:, -1] > 0).all()


def test_a_component_is_the_one_in_200_move_and_gaps_pair_no_wrong_months():
    level = np.random.default_rng(1).normal(0, 0.01, 120).cumsum()
    kept, shape = np.delete(np.arange(120), [30, 31, 77]), np.array([1.0, 0.8, 0.5])
    components = principal_components(kept, np.array([1.0, 5, 10]), -np.outer(level, shape)[kept])
    moves = [level[m] - level[m - 12] for m in kept if m - 12 in kept]
    assert components.moves == pytest.approx(2.5758293 * np.std(moves, ddof=1) * shape[None])


def test_a_short_history_is_refused():
    with pytest.raises(InputError, match="18 twelve-month changes"):
        principal_components(np.arange(30), np.ones(1), np.arange(30.0)[:, None])
