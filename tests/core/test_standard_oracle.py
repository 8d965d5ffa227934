"""The standard formula against stored results of the solvency2 package, under both sets of rules.

The package differs in these known ways, and a test below holds each gap to its cause:

- Until 2027 it takes the rise of a negative rate from the rate, not from its absolute value.
- From 2027 it floors the fallen rates before it extrapolates, and not only afterwards.
- From 2027 it gives another state's debt of step 3 the concentration threshold of step 2.
- Until 2027 it counts 18%, not 90%, of the collateral of a reinsurer whose assets are pledged.

It also shocks the rates between liquid maturities, where we interpolate the shocked ones. So each
curve here is liquid in the year before its first smoothing point, and is compared at no such gap.
That difference is tested with vector 7, in test_standard_vectors.py.

For 2027 it has no table of covered bonds or pegged currencies, and no floor below one year.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ownfunds.core.capital import risk_margin
from ownfunds.core.capital.standard import adjustments, default, market, minimum, rates
from ownfunds.core.capital.standard.aggregation import LIFE, MARKET, Modules, aggregated
from ownfunds.core.capital.standard.parameters import RULES
from ownfunds.core.capital.standard.tiers import Tiers
from ownfunds.core.curves import smoothing_point
from ownfunds.core.curves.curve import Curve
from ownfunds.core.risk.life_shocks import LifeShock

TOPICS = json.loads((Path(__file__).parents[1] / "cases/standard-formula/cases.json").read_text())
OLD, NEW = RULES["2016"], RULES["2027"]


@pytest.fixture(params=RULES)
def rules(request):
    return RULES[request.param]


def cases(topic, rules):
    """The inputs and the result of each case for which the package has one."""
    place = TOPICS[topic]["columns"].index(rules.name)
    found = [(*row[:-2], row[place]) for row in TOPICS[topic]["rows"] if row[place] is not None]
    assert found
    return found


def stored(result, tolerance=1e-12):
    return pytest.approx(result, rel=1e-10, abs=tolerance)


def test_spread_shocks_agree_in_every_row_and_band(rules):
    treatments, ratings, durations, falls = zip(*cases("spreads", rules), strict=True)
    assert market.spread_falls(np.array(durations), ratings, treatments, rules) == stored(falls)


def shocked(rate, term, direction, rules):
    curve = Curve.from_rates([term], [rate], "annual")
    basic, _ = rates.shocked_curves(rates.Curves(curve, curve), None, direction, rules)
    return basic.annual_spot(term)


def test_risen_rates_agree_but_for_the_absolute_value_until_2027(rules):
    for term, rate, (up, _) in cases("rates", rules):
        ours = shocked(rate, term, "up", rules)
        if rules is OLD and ours > rate + 0.01 + 1e-12 and rate < 0:
            assert up == stored(rate + 0.01)
        else:
            assert ours == stored(up), (term, rate)


def test_fallen_rates_agree_with_their_floor(rules):
    for term, rate, (_, down) in cases("rates", rules):
        if down is not None:
            assert shocked(rate, term, "down", rules) == stored(down), (term, rate)


def test_the_curves_of_2027_agree_but_for_the_early_floor():
    floored_early = 0
    for terms, quotes, weights, ufr, adjustment, at, results in cases("curves", NEW):
        liquid = rates.LiquidPart(
            Curve.from_rates(terms, quotes, "annual"), dict(weights), ufr, 0.11
        )
        raised = smoothing_point.adjusted(liquid.curve, weights[0][0], adjustment)
        curves = rates.Curves(liquid.extrapolated(), replace(liquid, curve=raised).extrapolated())
        assert curves.basic.annual_spot(at) == stored(results[0])
        assert curves.adjusted.annual_spot(at) == stored(results[1])

        ours = rates.shocked_curves(curves, liquid, "down", NEW).basic.annual_spot(at)
        fallen = liquid.shocked("down", NEW)
        spots = fallen.curve.annual_spot(terms)
        floors = np.interp(terms, [7, 20], [-0.0125, -0.00893])
        if (spots < floors).any():
            floored_early += 1
            assert (ours <= np.array(results[2]) + 1e-12).all()
            floored = Curve.from_rates(terms, np.maximum(spots, floors), "annual")
            ours = replace(fallen, curve=floored).extrapolated().annual_spot(at)
            ours = np.maximum(ours, np.interp(at, [7, 20], [-0.0125, -0.00893]))
        assert ours == stored(results[2])
    assert floored_early == 2


def test_symmetric_adjustments_agree(rules):
    for index, average, result in cases("symmetric_adjustment", rules):
        assert market.symmetric_adjustment(index, average, rules) == stored(result)


def test_the_falls_of_equity_and_property_agree(rules):
    for treatment, adjustment, result in cases("price_falls", rules):
        assert market.price_falls(adjustment, rules)[treatment] == stored(result)


def test_currency_shocks_agree_for_every_pair_of_pegs(rules):
    for foreign, domestic, result in cases("currencies", rules):
        assert market.currency_shock(foreign, domestic, rules) == stored(result)


def test_concentration_agrees_but_for_one_threshold_of_other_states_from_2027(rules):
    for rows, assets, result in cases("concentration", rules):
        table = pd.DataFrame(rows, columns=["name", "value", "rating", "treatment"])
        if rules is NEW:  # a threshold of 3% in place of 1.5%
            is_eased = (table["treatment"] == "other-sovereign") & (table["rating"] == "BBB")
            table.loc[is_eased, "value"] -= 0.015 * assets
        assert market.concentration(table, assets, rules).sum() == stored(result), rows


def test_the_market_and_life_modules_and_the_basic_scr_agree(rules):
    for of_market, of_default, of_life, rates_rise, result in cases("modules", rules):
        charges = zip((*MARKET, "default", *LIFE), (*of_market, of_default, *of_life), strict=True)
        modules = Modules.of(dict(charges), rates_rise, rules)
        assert [modules.market, modules.life, modules.total] == stored(result)


def test_the_two_types_of_equity_and_of_default_combine_alike(rules):
    for module, first, second, result in cases("two_types", rules):
        pairs = [("1", "2", rules[f"{module}_correlation"])]
        assert aggregated({"1": first, "2": second}, pairs)[0] == stored(result)


def test_charges_on_type_1_exposures_agree(rules):
    for rows, result in cases("type_1", rules):
        table = pd.DataFrame(rows, columns=["name", "loss", "rating"])
        assert default.type_1(table, rules) == stored(result), rows


def test_charges_on_type_2_exposures_agree(rules):
    for overdue, other, result in cases("type_2", rules):
        assert default.type_2(overdue, other, rules) == stored(result)


def test_losses_with_reinsurers_agree_but_for_pledged_ones_collateral_until_2027(rules):
    """The package's text for 2016 points to the factor of cleared derivatives. 2027 has 90%."""
    for recoverables, mitigation, collateral, is_pledged, result in cases("reinsurers", rules):
        counted = collateral * (0.18 / 0.9 if is_pledged and rules is OLD else 1)
        ours = default.reinsurer_loss(recoverables, mitigation, counted, is_pledged, rules)
        assert ours == stored(result)


def test_losses_on_derivatives_agree(rules):
    *inputs, results = np.array(cases("derivatives", rules)).T
    assert default.derivative_losses(*inputs, rules) == stored(results)


def test_losses_on_mortgages_agree(rules):
    *inputs, results = np.array(cases("mortgages", rules)).T
    assert default.mortgage_losses(*inputs, rules) == stored(results)


def test_the_charge_on_a_defaulted_loan_is_its_whole_loss_from_2027():
    *inputs, results = np.array(cases("defaulted_loans", NEW)).T
    assert default.defaulted_losses(*inputs, NEW) == stored(results)


def test_operational_risk_agrees(rules):
    for basic, *volumes, result in cases("operational", rules):
        ours = adjustments.operational(basic, adjustments.Volumes(*volumes), rules)
        assert ours == stored(result)


def test_both_adjustments_and_the_scr_agree(rules):
    for gross, net, benefits, operational, rate, liability, result in cases("adjustments", rules):
        provisions = adjustments.provisions_adjustment(gross, net, benefits)
        loss = gross + operational + provisions
        tax = adjustments.tax_adjustment(loss, rate, liability)
        assert [provisions, tax, loss + tax] == stored(result)


def test_the_linear_and_the_final_mcr_agree(rules):
    for volumes, scr, result in cases("minimum", rules):
        ours = minimum.Minimum.of(minimum.Volumes(*volumes), scr, rules["mcr_floor"], rules)
        assert [ours.linear, ours.mcr] == stored(result)


def test_eligible_own_funds_are_the_most_that_the_package_accepts(rules):
    for funds, scr, mcr, (for_scr, for_mcr) in cases("tiers", rules):
        # The stored limits were found by bisection.
        assert Tiers(*funds).eligible_for_scr(scr, rules) == stored(for_scr, 1e-8)
        assert Tiers(*funds).eligible_for_mcr(mcr, rules) == stored(for_mcr, 1e-8)


def test_risk_margins_agree(rules):
    for scrs, spots, result in cases("risk_margin", rules):
        discounts = (1 + np.array(spots)) ** -np.arange(1.0, len(spots) + 1)
        factor = risk_margin.RULES[rules.name].factor(np.array(scrs), discounts)
        assert scrs[0] * factor == stored(result)


def test_shocked_lapse_rates_agree(rules):
    rise, fall, largest = rules["lapse_shocks"]
    shocks = LifeShock(lapse_factor=rise), LifeShock(lapse_factor=fall, largest_fall=largest)
    for rate, result in cases("lapses", rules):
        assert [shock.lapse_rates(np.array([rate]))[0] for shock in shocks] == stored(result)


def test_the_life_shocks_and_the_other_plain_parameters_agree(rules):
    for name, result in cases("parameters", rules):
        assert rules[name] == stored(result), name
