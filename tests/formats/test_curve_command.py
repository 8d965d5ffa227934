import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from python_calamine import CalamineWorkbook

from ownfunds import flows
from ownfunds.core.curves.instruments import Instruments
from ownfunds.core.curves.smith_wilson import SmithWilson
from ownfunds.flows import InputError

DAYS = ["20160131", "20201231", "20221231", "20250131", "20251231"]
YEARS = np.arange(1.0, 151)
TERMS = [*range(1, 14), 15, 20, 25, 30, 40, 50]
SWAPS = [2.176, 2.2621, 2.3795, 2.48, 2.569, 2.651, 2.732, 2.8, 2.8631, 2.927, 2.979, 3.027]
SWAPS += [3.0779, 3.143, 3.233, 3.25, 3.2431, 3.206, 3.131]
RULE = ["instrument=par-swap", "compounding=annual", "unit=percent", "credit_adjustment=10 bp"]
RULE += ["extrapolation={ufr: 0.033, last_liquid_point: 20}"]
RULE += ["extrapolation.weights={20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}"]


def sheet(path, name):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python(skip_empty_area=False)


def workbook(reference_data, day):
    return reference_data / f"eiopa/EIOPA_RFR_{day}_Term_Structures.xlsx"


def spots(document):
    return np.array(list(document["spot_rates"].values()))


@pytest.fixture
def swaps(tmp_path):
    pd.DataFrame({"term": TERMS, "rate": SWAPS}).to_csv(tmp_path / "swaps.csv", index=False)
    return tmp_path / "swaps.csv"


@pytest.mark.parametrize("day", DAYS)
def test_every_published_curve_reads_exactly(reference_data, day):
    for with_va, name in enumerate(["RFR_spot_no_VA", "RFR_spot_with_VA"]):
        columns = [
            c
            for c in zip(*sheet(workbook(reference_data, day), name), strict=True)
            if "_LLP_" in str(c[2])
        ]
        assert len(columns) > 40
        for column in columns:
            document = flows.curve(
                workbook(reference_data, day), currency=column[2].partition("_")[0], with_va=with_va
            )
            assert spots(document).tolist() == list(np.round(column[10:160], 14)), column[2]
            assert document["valuation_date"].replace("-", "") == day


@pytest.mark.parametrize("suffix", ["no_VA", "with_VA"])
def test_smith_wilson_reproduces_every_curve_from_eiopas_qb_file(reference_data, suffix):
    weights = list(
        zip(
            *sheet(reference_data / "eiopa/EIOPA_RFR_20221231_Qb_SW.xlsx", f"SW_Qb_{suffix}"),
            strict=True,
        )
    )
    published = zip(*sheet(workbook(reference_data, "20221231"), f"RFR_spot_{suffix}"), strict=True)
    curves = [column for column in published if "_LLP_" in str(column[2])]
    for times, values, column in zip(weights[2::3], weights[3::3], curves, strict=True):
        pairs = np.array(
            [pair for pair in zip(times[10:], values[10:], strict=True) if pair[0] != ""]
        )
        curve = SmithWilson(column[6] / 100, column[7], *pairs.T).curve()
        assert curve.annual_spot(YEARS) == pytest.approx(column[10:160], abs=0.51e-5), column[2]


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("with_va", [False, True])
def test_rebuilt_from_the_liquid_rates_the_euro_curve_matches_as_far_as_rounding_allows(
    reference_data, tmp_path, day, with_va
):
    plain, target = (
        flows.curve(workbook(reference_data, day), with_va=va) for va in (False, with_va)
    )
    published = target["parameters"]
    rule = f"extrapolation={{ufr: {published['ufr_percent']}%, "
    rule += f"volatility_adjustment: {round(published['va_bp'] or 0)} bp}}"

    def rebuilt(rates):
        pd.DataFrame({"term": YEARS[:20], "rate": rates}).to_csv(tmp_path / "c.csv", index=False)
        return flows.curve(
            tmp_path / "c.csv",
            valuation_date=plain["valuation_date"],
            overrides=["compounding=annual", rule],
        )

    ours = rebuilt(spots(plain)[:20])
    # Each liquid rate may be off by half its last digit; the last few steer the extrapolation.
    moves = [
        spots(rebuilt(spots(plain)[:20] + 0.5e-5 * row)) - spots(ours) for row in np.eye(20)[-4:]
    ]
    assert (np.abs(spots(ours) - spots(target)) <= np.abs(moves).sum(axis=0) + 1.01e-5).all()
    assert ours["parameters"]["alpha"] == pytest.approx(published["alpha"], abs=0.005)


def test_the_2027_rule_matches_its_test_vector_and_is_chosen_by_date(swaps, cli):
    settings = [word for setting in RULE for word in ("--set", setting)]
    new = json.loads(cli("curve", swaps, "--valuation-date", "2027-01-30", *settings, "--json")[1])
    assert new["parameters"]["last_liquid_forward"] == pytest.approx(0.0322488713, abs=1e-10)
    assert [round(new["spot_rates"][year], 5) for year in ("20", "60", "150")] == [
        0.03209,
        0.03266,
        0.03287,
    ]
    assert "smith-wilson" in cli("curve", swaps, "--valuation-date", "2027-01-29", *settings)[1]
    assert (
        flows.curve(swaps, overrides=[*RULE, "extrapolation.method=smoothing-point"])["spot_rates"]
        == new["spot_rates"]
    )


def test_smith_wilson_reprices_the_swaps_and_its_alpha_is_the_least_that_converges():
    swaps = Instruments.par_swaps(np.array(TERMS, float), np.array(SWAPS) / 100, 2).up_to(20)
    model = SmithWilson.converging(swaps, 0.04, 60)
    assert swaps.payments @ model.curve().discount(swaps.times) == pytest.approx(1, abs=1e-11)

    def gap(alpha):
        before, after = SmithWilson.through(swaps, 0.04, alpha).discount(np.array([59.999, 60.001]))
        return abs(np.log(before / after) / 0.002 - np.log(1.04))

    assert gap(model.alpha) <= 1e-4 < gap(model.alpha - 1e-6)


def test_the_bootstrap_matches_quantlib():
    today, days = ql.Date(15, 1, 2025), ql.SimpleDayCounter()
    ql.Settings.instance().evaluationDate = today
    helpers = []
    for term, rate in zip(TERMS, SWAPS, strict=True):
        dates = ql.MakeSchedule(today, today + ql.Period(term, ql.Years), ql.Period(ql.Annual))
        helpers.append(
            ql.FixedRateBondHelper(ql.makeQuoteHandle(100.0), 0, 100.0, dates, [rate / 100], days)
        )
    peer = ql.PiecewiseLogLinearDiscount(today, helpers, days)
    ours = Instruments.par_swaps(np.array(TERMS, float), np.array(SWAPS) / 100, 1).bootstrap()
    assert ours.discount(YEARS[:50]) == pytest.approx(
        [peer.discount(t) for t in YEARS[:50]], rel=1e-9
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("unit=decimal", "row 2, rate: 2.176 is outside"),
        ("extrapolation.method=null", "depends on the valuation date"),
        ("extrapolation={ufr: 0.033, method: smoothing-point}", "needs `extrapolation.weights`"),
        ("extrapolation.weights={20: 0.5, 30: 0.4}", "add up to 0.9"),
        ("extrapolation.weights={20: 0.5, 35: 0.5}", "a rate at 35 years"),
        (
            "extrapolation={ufr: 0.033, method: smith-wilson, last_liquid_point: 14}",
            "No rate is quoted at 14",
        ),
        ("compounding=continuous", "how often the fixed leg pays"),
    ],
)
def test_a_curve_that_cannot_be_built_is_refused(swaps, change, message):
    with pytest.raises(InputError, match=message):
        flows.curve(swaps, overrides=[*RULE, "extrapolation.method=smoothing-point", change])
