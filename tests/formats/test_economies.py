"""From quote files to calibrated models, through the real steps and gates."""

import pytest
import QuantLib as ql

from ownfunds import flows

from unserved import Steps

EQUITY = "economies.EUR.indices.equity"
SMALL = "scenarios.count=64", "scenarios.years=10", "scenarios.steps_per_year=1"


@pytest.fixture
def steps(tmp_path):
    flows.init(tmp_path, example="three-currencies")

    def made(*overrides, gates=False, **files):
        for name, text in files.items():
            (tmp_path / f"{name.replace('_', '-')}.csv").write_text(text)
        market = [
            f"economies.{code}.rates={{mean_reversion: 0.03, volatility: 0}}"
            for code in ("EUR", "GBP")
        ]
        return Steps(tmp_path / "config.yaml", *SMALL, *market, *overrides, gates=gates)

    return made


def test_put_prices_allow_for_dividends(steps):
    price = ql.blackFormula(
        ql.Option.Put,
        0.9,
        ql.InterestRate(0.01, ql.Actual365Fixed(), ql.Continuous, 1).compoundFactor(5),
        0.2 * 5**0.5,
    )
    quotes = f"expiry,strike,put_price\n5Y,90%,{price * 0.8187307530779818}"
    flat = "economies.EUR.curve={flat_rate: 0.04, compounding: continuous}"
    fitted = steps(flat, equity_options=quotes).until("calibrate")["calibrate"]["figures"]
    assert fitted["volatilities"]["EUR"]["equity"]["volatilities"] == pytest.approx([0.2])


def test_mixed_and_weighted_quotes_calibrate_a_market_model_under_a_bond_numeraire(steps):
    quotes = "expiry,tenor,volatility,type,shift,weight\n"
    quotes += "5,5,90bp,Normal,0,1\n10,10,12%,lognormal,3%,2\n2,2,4%,normal,0,0"
    model = (
        "economies.USD.rates={model: lmm, swaptions: usd-swaptions.csv, decay: 0.2, hump: 0, "
        "decorrelation: 1}"
    )
    run = steps(model, "scenarios.numeraire=bond", gates=True, usd_swaptions=quotes)
    assert run.failed_gates("scenarios") == []
    assert run.until("calibrate")["calibrate"]["figures"]["USD"]["max_error"] < 1e-7
    assert "calibrate.USD.converged" in [
        check["name"] for check in run.until("calibrate")["calibrate"]["checks"]
    ]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"usd_swaptions": "expiry,tenor,volatility\n5,5,0.2"},
            "lacks the column normal_volatility",
        ),
        ({"usd_swaptions": "expiry,tenor,lognormal_volatility\n5,5,0.2"}, "Add the column shift"),
        ({"usd_swaptions": "expiry,tenor,normal_vol,type\n5,5,0.01,black"}, "row 2, type: 'black'"),
        ({"usd_swaptions": "expiry,tenor,normal_vol,strike\n5,5,0.01,0.02"}, "row 2, strike"),
        ({"usd_swaptions": "expiry,tenor,normal_vol,weight\n5,5,0.01,0"}, "All are 0"),
        ({"equity_options": "expiry,strike,implied_volatility\n5,0.8,0.2"}, "at the money forward"),
        ({"equity_options": "expiry,strike,put_price\n5,1,2"}, "5-year put on EUR.index.equity"),
    ],
)
def test_quotes_that_could_be_misread_are_refused(steps, files, message):
    with pytest.raises(flows.InputError, match=message):
        steps(**files).until("calibrate")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("economies.USD.fx=null", "USD.fx: This key is missing"),
        ("economies.EUR.fx={spot: 1, volatility: 0.1}", "Only other currencies"),
        ("economies.USD.rates.shift=0.02", "applies only to the model lmm"),
        ("economies.EUR.rates.model=g2++", "is needed for a given volatility"),
        ("economies.USD.rates.bounds={corelation: [-0.9, 0]}", "Did you mean 'correlation'"),
        ("economies.USD.real_rates.volatility=60", "Rates are decimals"),
        ("economies.USD.indices={fx: {volatility: 0.1}}", "names another factor"),
        ("scenarios.correlations=[[USD.rates2, USD.rates, 0.5]]", "independent by construction"),
        ("scenarios.numeraire_term=30", "applies only to a bond"),
        ("risk_drivers={up: {kind: curve-shift, range: [-0.01, 0.01]}}", "risk drivers need it"),
    ],
)
def test_models_that_make_no_sense_are_refused(steps, override, message):
    with pytest.raises(flows.InputError, match=message):
        steps(override)
