"""Files of holdings and of transitions: what is read, warned of and refused."""

import pytest

from ownfunds.core.assets.ratings import rating_of
from ownfunds.core.errors import InputError
from ownfunds.tasks.engine.failures import gate_failure
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.transitions import read_transitions

from portfolios import holdings_run, portfolio_of

HEADER = "id,kind,amount,price,maturity_date,coupon,rating"
GOOD = "A,bond,1000,99.5,2030-06-30,0.03,AA"


def refusal(folder, table, *overrides):
    steps = holdings_run(folder, table, *overrides, gates=True)
    with pytest.raises(InputError) as caught:
        if steps.failed_gates("inputs"):
            raise gate_failure("inputs", steps.until("inputs")["inputs"])
        steps.until("assets")
    return str(caught.value)


def findings(folder, table, *overrides):
    records = holdings_run(folder, table, *overrides, gates=True).until("assets").values()
    return {
        c["name"]: " ".join(c["failures"]) for r in records for c in r["checks"] if not c["passed"]
    }


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,bond,1000,-99.5,2030-06-30,0.03,A", "price: -99.5 is negative"),
        ("B,bond,1000,99.5,2025-12-31,0.03,A", "maturity: It matured on 2025-12-31"),
        ("B,bond,1000,99.5,2030-06-30,0.03,A++", "rating: 'A++' is no known rating"),
        ("B,bond,1000,0.995,2030-06-30,0.03,A", "price: It is 2.4% of the risk-free value"),
        ("B,bond,1000,0,2030-06-30,0,A", "price: It is 0.0% of the risk-free value"),
        ("B,bond,1000,995,2030-06-30,0.03,CCC", "price: It is 9"),
        ("B,bond,1000,99.5,,0.03,A", "term: The cell is empty"),
        ("B,bond,,99.5,2030-06-30,0.03,A", "amount: The cell is empty"),
        ("B,zero,1000,90,2030-06-30,0.03,A", "coupon: A zero pays none"),
        ("B,convertible,1000,90,2030-06-30,0.03,A", "kind"),
        ("B,fund,1000,,,,", "index"),
    ],
)
def test_a_bad_holding_is_refused_by_its_row(tmp_path, row, message):
    assert f"assets.csv, row 3, {message}" in refusal(tmp_path, f"{HEADER}\n{GOOD}\n{row}\n")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "market_value,term,coupon\nB,bond,1000,-990,5,0.03",
            "market_value: -990.00 makes the price",
        ),
        ("market_value,term,coupon\nB,bond,1000,990,-0.1,0.03", "term"),
        ("market_value,term,strike\nB,put,1000,950,5,0.9", "market_value: No volatility gives"),
        (
            "market_value,term,coupon,side\nB,swap,1000,500,5,0.03,payer",
            "market_value: The curves give",
        ),
        ("term,coupon,side\nB,swap,1000,5,0.03,long", "side"),
        ("term,coupon,frequency\nB,bond,1000,5,0.03,5", "frequency: '5' is not known"),
        ("term,coupon,currency\nB,bond,1000,5,0.03,JPY", "currency"),
        ("term,coupon,index_ratio,currency\nB,linker,1000,5,0.01,1.1,USD", "currency"),
        ("term,maturity_date,coupon\nB,bond,1000,9,2030-06-30,0.03", "term: 9 years do not end"),
        ("held_through\nB,equity,1000,nothing", "held_through"),
    ],
)
def test_other_faults_are_refused_by_their_row(tmp_path, table, message):
    assert f"assets.csv, row 2, {message}" in refusal(tmp_path, f"id,kind,amount,{table}\n")


def test_a_custodians_export_is_read(tmp_path):
    table = (
        "ISIN;Asset Class;Nominal;Clean Price;Accrued Interest;Maturity;Coupon (%);"
        "Coupon Frequency;S&P;Moody's;Fitch;Sector;Issuer Name;Ccy\n"
        "X1;Bond;1.000.000;98,50;12.500,00;15.08.2031;3,25;Semi-annual;AA-;A1;BBB+;Sovereign;State;eur\n"
        "X2;Zero Coupon;200.000;80,00;;30.06.2030;;;NR;Baa3;;Industrial;Firm;USD\n"
    )
    holdings = portfolio_of(tmp_path, table).holdings
    assert list(holdings["value"]) == pytest.approx([997_500, 160_000 * 0.85])
    assert list(holdings["rating"]) == ["A", "BBB"]
    assert list(holdings["sector"]) == ["government", "industrial"]
    assert list(holdings["frequency"]) == [2, 1]


def test_ratings_of_each_scale():
    symbols = [
        "Aaa",
        "aa+",
        "A2",
        "BBB-",
        "Ba1",
        "B (high)",
        "Caa2",
        "D",
        "3",
        "CQS 0",
        "NR",
        "A*-",
    ]
    expected = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CCC", "BBB", "AAA", "unrated", "A"]
    assert list(map(rating_of, symbols)) == expected
    assert {rating_of(symbol) for symbol in ("AAAA", "7", "good", "A-1", "P-1")} == {None}


def test_a_bond_without_a_price_is_warned_of_and_the_ledger_is_a_gate(tmp_path):
    table = "id,kind,amount,market_value,term,coupon\nA,bond,1000,990,5,0.03\nC,cash,10,,,\n"
    ledger = "assets={{file: assets.csv, ledger_total: {}}}".format
    assert findings(tmp_path, table, ledger(1000.05)) == {}
    assert (
        "worth 1,000.00, and the ledger says 1,001.00"
        in findings(tmp_path, table, ledger(1001))["assets.ledger"]
    )
    assert holdings_run(tmp_path, table, ledger(1001), gates=True).failed_gates("assets") == [
        "assets.ledger"
    ]
    assert (
        "risk-free: B, worth"
        in findings(tmp_path, f"{table}B,bond,1000,,5,0.03\n")["assets.prices"]
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "price,accrued,market_value,term,coupon\nA,bond,1000,99,15,990,5.5,0.03",
            "the clean value",
        ),
        ("price,market_value,term,coupon\nA,bond,1000,101,860,5.5,0.03", "does not fit the price"),
        ("price,accrued,term,coupon\nA,bond,5e6,101,1.25,5.5,0.03", "less than a day's interest"),
        ("term,strike,side\nA,put,1000,5,0.9,sell", "Give a sale a negative amount"),
        ("term,strike,volatility\nA,put,1000,5,0.9,0.0022", "It is under 2%"),
        ("term,strike,currency\nA,forward,1000,0.5,1.176,USD", "The strike looks inverted"),
        ("term,strike,currency\nA,forward,1000,0.5,0.9,USD", ""),
        ("price,market_value,term,coupon,Cpn Freq\nA,bond,1000,101,1024,5.02,0.03,2", ""),
    ],
)
def test_doubtful_cells_are_warned_of(tmp_path, table, message):
    found = " ".join(findings(tmp_path, f"id,kind,amount,{table}\n").values())
    assert message in found
    assert bool(found) == bool(message)


def matrix(header="from,AAA,AA,A,BBB,BB,B,CCC/C,D", stay="0.9", fall="0.1"):
    names = header.split(",")[1:8]
    rows = [
        [n, *(stay if c == r else fall if c == r + 1 else "0" for c in range(8))]
        for r, n in enumerate(names)
    ]
    return "\n".join([header, *map(",".join, rows)]).encode() + b"\n"


def test_a_transition_matrix_is_read_with_labels_and_percent_signs():
    frame = read_transitions(Source("m.csv", matrix(stay="90%", fall="10.01%"))).frame
    assert frame.sum(axis=1).to_numpy() == pytest.approx(1)
    assert frame["default"].iloc[6] == pytest.approx(0.1, abs=1e-4)
    swapped = read_transitions(Source("m.csv", matrix("from,AA,AAA,A,BBB,BB,B,CCC,D"))).frame
    assert swapped.to_numpy()[:2, :3].tolist() == [[0.9, 0, 0.1], [0.1, 0.9, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matrix(stay="0.85"), "row 2: The chances add up to 0.95"),
        (matrix(stay="90", fall="10"), "row 2, AAA: Give a chance from 0 to 1"),
        (matrix("from,AA,AA+,A,BBB,BB,B,CCC,D"), "has no AAA among AA, AA"),
        (b"from,A,D\nA,0.9,0.1\n", "1 rows and 2 columns"),
    ],
)
def test_a_bad_transition_matrix_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read_transitions(Source("m.csv", content))
