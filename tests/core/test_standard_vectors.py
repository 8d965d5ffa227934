"""The standard formula against published values, and the properties that it must have.

Each vector has a number, a source, and a tolerance of half its last digit. Vectors 6 and 20, and
the extrapolation of vector 7 on its own, are in test_three_curves.py.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from ownfunds.core.assets.credit import GOVERNMENT
from ownfunds.core.assets.ratings import GRADES, RATINGS
from ownfunds.core.capital.standard import adjustments, default, market, minimum, rates
from ownfunds.core.capital.standard.aggregation import LIFE, MARKET, RISKS, Modules
from ownfunds.core.capital.standard.parameters import PACKAGE, RULES, WORKBOOK
from ownfunds.core.capital.standard.tiers import Tiers
from ownfunds.core.capital.standard.treatments import (
    COVERED,
    EXEMPT,
    ORDINARY,
    PROPERTY,
    SOVEREIGN,
    treatments_of,
)
from ownfunds.core.curves import smoothing_point
from ownfunds.core.curves.curve import Curve
from ownfunds.core.curves.instruments import Instruments
from ownfunds.core.curves.smith_wilson import SmithWilson
from ownfunds.core.risk.life_shocks import LifeShock

OLD, NEW = RULES["2016"], RULES["2027"]
YEARS = np.arange(1.0, 151)
DERIVED = "the workbook's formula"  # for inputs that the workbook does not have
CURVE_X = rates.LiquidPart(
    Curve.from_rates(
        [15, 20, 25, 30, 40, 50], [0.03043, 0.03133, 0.0315, 0.031431, 0.03106, 0.03031], "annual"
    ),
    weights={20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03},
    ufr=0.033,
    speed=0.11,
)


@pytest.fixture(params=RULES)
def rules(request):
    return RULES[request.param]


def vectors(names, *rows):
    """A row is the vector's number, its source, the inputs, the result and the tolerance."""
    cases = [
        pytest.param(*inputs, pytest.approx(result, abs=tolerance), id=f"vector {number}, {source}")
        for number, source, *inputs, result, tolerance in rows
    ]
    return pytest.mark.parametrize([*names.split(), "published"], cases)


def flat(percent):
    return Curve.from_rates(YEARS, np.full(150, percent / 100), "annual")


def with_adjustment(liquid, adjustment):
    return replace(liquid, curve=smoothing_point.adjusted(liquid.curve, 20, adjustment))


def curves_of(liquid, adjustment=0.0):
    return rates.Curves(liquid.extrapolated(), with_adjustment(liquid, adjustment).extrapolated())


def flat_to_20_years(percent):
    curve = Curve.from_rates(YEARS[:20], np.full(20, percent / 100), "annual")
    return rates.LiquidPart(curve, {20: 1.0}, 0.033, 0.11)


def exposures(rows):
    return pd.DataFrame(rows, columns=["name", "value", "rating", "treatment"])


def counterparties(rows):
    return pd.DataFrame(rows, columns=["name", "loss", "rating"])


# Interest rates, in percent


@vectors(
    "term basic adjusted direction",
    (1, PACKAGE, 10, 3.092, 3.092, "up", [4.39064] * 2, 5e-6),
    (1, PACKAGE, 10, 3.092, 3.092, "down", [2.13348] * 2, 5e-6),
    (2, WORKBOOK, 30, 2.730, 2.887, "up", [3.730, 3.887], 5e-4),
    (2, WORKBOOK, 30, 2.730, 2.887, "down", [1.973, 2.130], 5e-4),
    (3, PACKAGE, 2, -0.5, -0.5, "up", [0.5] * 2, 1e-12),
    (3, PACKAGE, 2, -0.5, -0.5, "down", [-0.5] * 2, 1e-12),
    (3, DERIVED, 1, -2, -2, "up", [-0.6] * 2, 1e-12),  # the package has -1
    (3, PACKAGE, 1, -2, -2, "down", [-2] * 2, 1e-12),
)
def test_the_rate_shocks_of_2016_are_as_published(term, basic, adjusted, direction, published):
    shocked = rates.shocked_curves(rates.Curves(flat(basic), flat(adjusted)), None, direction, OLD)
    assert [100 * curve.annual_spot(term) for curve in shocked] == published


@pytest.mark.parametrize("day", ["20201231", "20221231"])
@pytest.mark.parametrize("direction", rates.DIRECTIONS)
def test_every_shocked_curve_of_eiopas_workbook_is_reproduced(reference_data, day, direction):
    """Vector 2 in full. The rates of 2020 are negative in many currencies."""
    book = CalamineWorkbook.from_path(
        reference_data / f"eiopa/EIOPA_RFR_{day}_Term_Structures.xlsx"
    )

    def spots(sheet):
        columns = zip(*book.get_sheet_by_name(sheet).to_python(skip_empty_area=False), strict=True)
        return {c[1]: np.array(c[10:160], float) for c in columns if "_LLP_" in str(c[2])}

    before = [spots(f"RFR_spot_{kind}_VA") for kind in ("no", "with")]
    after = [spots(f"Spot_{kind}_VA_shock_{direction.upper()}") for kind in ("NO", "WITH")]
    assert len(before[0]) > 40
    for country in before[0]:
        curves = rates.Curves(*(Curve.from_rates(YEARS, s[country], "annual") for s in before))
        shocked = rates.shocked_curves(curves, None, direction, OLD)
        for ours, theirs in zip(shocked, after, strict=True):
            gap = np.abs(ours.annual_spot(YEARS) - theirs[country]).max()
            assert gap <= 0.5e-5 + 1e-12, country  # the workbook rounds to five decimals


@vectors(
    "terms",
    (4, WORKBOOK, [30, 60], [2.887, 3.120], 0.0015),  # the liquid rates are rounded
    (4, "a refit to rounded rates", [30], [2.888], 5e-4),
)
def test_smith_wilson_gives_the_euro_curve_of_december_2022_with_its_adjustment(terms, published):
    basic = [3.176, 3.295, 3.203, 3.152, 3.131, 3.110, 3.091, 3.086, 3.088, 3.092]
    basic += [3.100, 3.085, 3.071, 3.053, 3.022, 2.974, 2.916, 2.859, 2.807, 2.765]
    liquid = Curve.from_rates(YEARS[:20], np.array(basic) / 100 + 0.0019, "annual")
    curve = SmithWilson.through(Instruments.zero_coupon(liquid), 0.0345, 0.117071).curve()
    assert 100 * curve.annual_spot(terms) == published


@vectors(
    "term rate direction",
    (5, WORKBOOK, 1, 2.076, "up", 5.48236, 5e-6),
    (5, WORKBOOK, 1, 2.076, "down", -0.28808, 5e-6),
    (5, PACKAGE, 10, -1, "down", -1.167615, 5e-7),  # the floor
    (8, "the workbook's method", 60, -1, "down", 1.21150, 5e-6),  # the package has 1.25685
)
def test_the_rate_shocks_of_2027_are_as_published(term, rate, direction, published):
    liquid = flat_to_20_years(rate)
    for curve in rates.shocked_curves(curves_of(liquid), liquid, direction, NEW):
        assert 100 * curve.annual_spot(term) == published


@vectors(
    "direction adjustment",
    (7, WORKBOOK, "up", 0, 4.008083, 5e-7),
    (7, WORKBOOK, "up", 0.0034, 4.120093, 5e-7),
    (7, WORKBOOK, "down", 0, 0.999360, 5e-7),
)
def test_the_shocked_last_liquid_forward_is_as_published(direction, adjustment, published):
    shocked = with_adjustment(CURVE_X.shocked(direction, NEW), adjustment)
    assert 100 * shocked.last_liquid_forward == published


@vectors(
    "direction term",
    (7, WORKBOOK, "up", 21, 4.761, 5e-4),
    (7, "the workbook's method", "down", 60, 2.12899, 5e-6),  # the package has 2.13068
)
def test_the_shocked_curve_is_extrapolated_as_published(direction, term, published):
    shocked = rates.shocked_curves(curves_of(CURVE_X, 0.0034), CURVE_X, direction, NEW)
    assert 100 * shocked.basic.annual_spot(term) == published


@vectors("", (7, WORKBOOK, 4.120093, 5e-7))
def test_the_risen_curve_with_the_adjustment_starts_from_the_published_forward(published):
    _, curve = rates.shocked_curves(curves_of(CURVE_X, 0.0034), CURVE_X, "up", NEW)
    ultimate = np.log(1.0345)
    for years in (1, 40, 130):
        excess = curve.log_discount(20) - curve.log_discount(20 + years) - years * ultimate
        assert 100 * (ultimate + excess * 0.11 / -np.expm1(-0.11 * years)) == published


@vectors(
    "at",
    (7, PACKAGE, [60], [2.13068], 5e-6),
    (7, PACKAGE, [1, 5, 10, 17], [0.11806, 1.1158, 1.2158, 1.05438], 5e-6),
)
def test_the_packages_fallen_curve_is_ours_with_every_year_to_20_liquid(at, published):
    terms = np.union1d(CURVE_X.curve.terms, YEARS[:20])
    curve = Curve.from_rates(terms, CURVE_X.curve.annual_spot(terms), "annual")
    liquid = replace(CURVE_X, curve=curve)
    shocked = rates.shocked_curves(curves_of(liquid), liquid, "down", NEW)
    assert 100 * shocked.basic.annual_spot(at) == published


@vectors("", (8, PACKAGE, 1.25685, 5e-6))
def test_the_packages_fallen_curve_is_ours_with_an_early_floor(published):
    liquid = flat_to_20_years(-1)
    floored = rates.shocked_curves(curves_of(liquid), liquid, "down", NEW).basic
    curve = replace(liquid.shocked("down", NEW), curve=floored).extrapolated()
    assert 100 * curve.annual_spot(60) == published


# The other market risks


@vectors(
    "treatment rating duration",
    (9, PACKAGE, ORDINARY, "BBB", 7.5, 0.1625, 1e-12),
    (9, PACKAGE, ORDINARY, "A", 0.4, 0.014, 1e-12),
    (9, PACKAGE, ORDINARY, "AA", 12, 0.095, 1e-12),  # the text of 2015 gives 0.094
    (9, PACKAGE, ORDINARY, "unrated", 12, 0.259, 1e-12),
    (10, PACKAGE, COVERED, "AAA", 8, 0.05, 1e-12),  # for 2027 this is assumed
    (10, PACKAGE, SOVEREIGN, "A", 12, 0.094, 1e-12),
)
def test_the_spread_shocks_are_as_published(treatment, rating, duration, published, rules):
    assert market.spread_falls(np.array([duration]), [rating], [treatment], rules)[0] == published


@vectors("index", (11, PACKAGE, 110, [0.01, 0.01], 1e-12), (11, PACKAGE, 140, [0.1, 0.13], 1e-12))
def test_the_symmetric_adjustment_is_as_published(index, published):
    assert [market.symmetric_adjustment(index, 100, rules) for rules in (OLD, NEW)] == published


@vectors("", (12, PACKAGE, [9.45], 1e-12))
def test_the_charge_for_concentration_is_as_published(published, rules):
    assert market.concentration(exposures([("a", 50, "BBB", ORDINARY)]), 1000, rules) == published


@vectors(
    "rates_rise",
    (13, PACKAGE, True, [388.9730, 388.9730], 5e-5),
    (13, PACKAGE, False, [437.3786, 428.7190], 5e-5),
)
def test_the_market_module_is_as_published(rates_rise, published):
    charges = dict(zip(MARKET, [100, 200, 50, 150, 20, 30], strict=True))
    assert [Modules.of(charges, rates_rise, rules).market for rules in (OLD, NEW)] == published


# From the other modules to the SCR and the MCR


@vectors("", (14, PACKAGE, 11.33863, 5e-6))
def test_the_charge_on_type_1_exposures_is_as_published(published, rules):
    assert default.type_1(counterparties([("a", 100, "A"), ("b", 50, "BBB")]), rules) == published


@vectors("", (15, PACKAGE, 191.5724, 5e-5))
def test_the_life_module_is_as_published(published, rules):
    charges = dict(zip(LIFE, [30, 80, 10, 40, 5, 120, 15], strict=True))
    assert Modules.of(charges, True, rules).life == published


@vectors(
    "shock",
    (15, PACKAGE, LifeShock(lapse_factor=1.5), [0.15, 1], 1e-12),
    (15, PACKAGE, LifeShock(lapse_factor=0.5, largest_fall=0.2), [0.05, 0.6], 1e-12),
)
def test_the_shocked_lapse_rates_are_as_published(shock, published):
    assert shock.lapse_rates(np.array([0.1, 0.8])) == published


@vectors("", (16, PACKAGE, 499.89999, 5e-6))  # the root of 249,900
def test_the_basic_scr_is_as_published(published, rules):
    assert Modules.of({"equity": 400, "default": 30, "lapse": 200}, True, rules).total == published


@vectors("", (17, PACKAGE, 45.4, 1e-12))
def test_operational_risk_is_as_published(published, rules):
    volumes = adjustments.Volumes(1000 - 200, 600 - 150, 8000 - 2000, 12)
    assert adjustments.operational(500, volumes, rules) == published


@vectors("", (18, PACKAGE, [-120, 425, -60, 365], 1e-12))
def test_both_adjustments_and_the_scr_are_as_published(published):
    provisions = adjustments.provisions_adjustment(500, 350, 120)
    loss = 500 + provisions + 45
    tax = adjustments.tax_adjustment(loss, 0.25, 60)  # any rate from 60 / 425 releases it all
    assert [provisions, loss, tax, loss + tax] == published


@vectors(
    "scr",
    (19, PACKAGE, 100, [39.9, 39.9], 1e-12),
    (19, PACKAGE, 60, [39.9, 27], 1e-12),
    (19, PACKAGE, 200, [39.9, 50], 1e-12),
    (19, PACKAGE, 8, [39.9, 4], 1e-12),
)
def test_the_linear_and_the_final_mcr_are_as_published(scr, published, rules):
    volumes = minimum.Volumes(1000, 200, 500, 300, 5000)  # in millions
    ours = minimum.Minimum.of(volumes, scr, rules["mcr_floor"] / 1e6, rules)
    assert [ours.linear, ours.mcr] == published


# Edge cases


@pytest.mark.parametrize("rows", [[], [("a", 0.0, "A")], [("a", -5.0, "A")]])
def test_counterparties_with_nothing_to_lose_have_no_charge(rows):
    assert default.type_1(counterparties(rows), OLD) == 0


def test_a_tables_column_may_say_whether_a_reinsurers_assets_are_pledged():
    losses = [default.reinsurer_loss(100, 0, 0, flag, OLD) for flag in np.array([False, True])]
    assert losses == [50, 90]


@pytest.mark.parametrize(
    ("issuer", "currency", "treatment"),
    [
        ("Ireland", "EUR", EXEMPT),
        ("Kingdom of Norway", "NOK", EXEMPT),
        ("Republic of Poland", "EUR", ORDINARY),
        ("United Kingdom of Great Britain and Northern Ireland", "GBP", SOVEREIGN),
        ("United Kingdom of Great Britain and Northern Ireland", "EUR", ORDINARY),
    ],
)
def test_only_an_eea_state_in_its_own_currency_is_exempt(issuer, currency, treatment):
    bond = {"kind": "bond", "sector": GOVERNMENT, "issuer": issuer, "currency": currency}
    holdings = pd.DataFrame([bond | {"index": "", "treatment": ""}])
    assert treatments_of(holdings, {}).tolist() == [treatment]


# Properties

ANY_RULES = st.sampled_from([OLD, NEW])
AMOUNTS = st.integers(0, 10_000).map(lambda tenths: tenths / 10)
NAMES = st.sampled_from("abc")
TREATMENTS = st.sampled_from([ORDINARY, COVERED, SOVEREIGN, EXEMPT, PROPERTY])
EXPOSURES = st.lists(st.tuples(NAMES, AMOUNTS, st.sampled_from(RATINGS), TREATMENTS), min_size=1)
CHARGES = st.fixed_dictionaries(dict.fromkeys(RISKS, AMOUNTS))


@given(CHARGES, st.booleans(), ANY_RULES)
def test_the_weighted_charges_add_up_to_the_basic_scr(charges, rates_rise, rules):
    modules = Modules.of(charges, rates_rise, rules)
    assert sum(modules.weights[r] * charges[r] for r in RISKS) == pytest.approx(modules.total)
    assert modules.total <= sum(charges.values()) + 1e-9


@given(CHARGES, st.booleans(), ANY_RULES)
def test_each_weight_is_the_derivative_of_the_basic_scr(charges, rates_rise, rules):
    charges = {risk: charge + 1 for risk, charge in charges.items()}  # away from the kink at 0
    for risk, weight in Modules.of(charges, rates_rise, rules).weights.items():
        low, high = (
            Modules.of(charges | {risk: charges[risk] + step}, rates_rise, rules).total
            for step in (-1e-4, 1e-4)
        )
        assert weight == pytest.approx((high - low) / 2e-4, abs=1e-6)


@given(EXPOSURES, ANY_RULES)
def test_the_shares_of_concentration_add_up_to_the_root_of_the_names_squares(rows, rules):
    table = exposures(rows)
    alone = [market.concentration(part, 2000, rules).sum() for _, part in table.groupby("name")]
    shares = market.concentration(table, 2000, rules)
    assert (shares >= 0).all()
    assert shares.sum() == pytest.approx(np.linalg.norm(alone))


@given(EXPOSURES, st.floats(0.01, 0.99), ANY_RULES)
def test_splitting_a_row_changes_no_share_of_concentration(rows, part, rules):
    (name, value, *rest), *others = rows
    split = [(name, part * value, *rest), (name, (1 - part) * value, *rest), *others]
    first, second, *later = market.concentration(exposures(split), 2000, rules)
    whole = market.concentration(exposures(rows), 2000, rules)
    assert [first + second, *later] == pytest.approx(whole)


@given(st.lists(st.tuples(NAMES, AMOUNTS, st.sampled_from(RATINGS)), min_size=1), ANY_RULES)
def test_a_type_1_charge_is_within_the_losses_and_the_same_for_halved_rows(rows, rules):
    charge = default.type_1(counterparties(rows), rules)
    halves = [(name, loss / 2, rating) for name, loss, rating in rows] * 2
    assert 0 <= charge <= sum(loss for _, loss, _ in rows) + 1e-9
    assert default.type_1(counterparties(halves), rules) == pytest.approx(charge)


@given(st.floats(0, 200), st.sampled_from([ORDINARY, COVERED, SOVEREIGN]), ANY_RULES)
def test_a_worse_rating_never_has_a_smaller_spread_shock(duration, treatment, rules):
    falls = market.spread_falls(np.full(7, duration), GRADES, [treatment] * 7, rules)
    assert (np.diff(falls, prepend=0, append=1) >= 0).all()


@given(st.floats(-2, 8), st.floats(0, 0.01))
def test_the_curves_of_2027_rise_everywhere_and_never_fall_below_the_floor(rate, adjustment):
    liquid = flat_to_20_years(rate)
    curves = curves_of(liquid, adjustment)
    floor = np.interp(YEARS, [7, 20], [-0.0125, -0.00893])
    risen, fallen = (rates.shocked_curves(curves, liquid, d, NEW) for d in ("up", "down"))
    for base, up, down in zip(curves, risen, fallen, strict=True):
        assert (up.annual_spot(YEARS) > base.annual_spot(YEARS)).all()
        assert (down.annual_spot(YEARS) >= floor - 1e-15).all()


@given(st.builds(Tiers, st.floats(-500, 1000), AMOUNTS, AMOUNTS, AMOUNTS), AMOUNTS, ANY_RULES)
def test_eligible_own_funds_respect_every_limit(funds, required, rules):
    for_scr = funds.eligible_for_scr(required, rules)
    for_mcr = funds.eligible_for_mcr(required, rules)
    for eligible in (for_scr, for_mcr):
        assert eligible.unrestricted == funds.unrestricted
        assert min(eligible[1:]) >= 0
        assert eligible.total <= funds.total + 1e-9
        assert eligible.restricted <= 0.2 * max(sum(eligible[:2]), 0) + 1e-9
    assert for_scr.tier_2 + for_scr.tier_3 <= 0.5 * required + 1e-9
    assert for_scr.tier_3 <= min(0.15 * required, funds.tier_3)
    assert for_mcr.tier_2 <= 0.2 * required
    assert for_mcr.tier_3 == 0
