import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.audit.files import flatten
from ownfunds.tasks.formats.config_file import as_stored, parse_config
from ownfunds.tasks.formats.yaml_text import parse_yaml

EXAMPLE = example_config().read_text()
IMPOSSIBLE = "[[level, equity, 0.9], [level, slope, 0.9], [slope, equity, -0.9]]"


def parse(text=EXAMPLE, *overrides):
    return parse_config(text.encode() if isinstance(text, str) else text, "c.yaml", overrides)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "file: curve.csv",
            "file: kurve.csv",
            "economies.EUR.curve: The file {}/kurve.csv does not exist",
        ),
        ("seed: 1", "sed: 1", "line 8: sed: Unknown key. Did you mean 'seed'?"),
        (
            "ufr: 0.033",
            "ufr: 3.25",
            "ufr: 3.25 is outside -0.1 to 0.5. Rates are decimals. For 3.25%, write 0.0325.",
        ),
        ("count: 4096", "count: -5", "scenarios.count: -5 should be greater than or equal to 16."),
        (
            "- [level, equity, 0.25]",
            "\n    ".join(f"- {pair}" for pair in yaml.safe_load(IMPOSSIBLE)),
            "capital.correlations: The correlations of level, slope, equity",
        ),
    ],
    ids=["missing file", "unknown key", "percent", "negative count", "correlations"],
)
def test_a_mistake_gets_one_clear_message_before_anything_starts(cli, tmp_path, old, new, message):
    cli("init", tmp_path)
    (tmp_path / "config.yaml").write_text(EXAMPLE.replace(old, new, 1))
    status, out, err = cli("run", tmp_path / "config.yaml", "--workspace", tmp_path / "w", "--json")
    assert status == 2
    assert err == f"Error: {json.loads(out)['error']}\n"
    assert err.count("\n") == 1
    assert "config.yaml" in err
    assert message.format(tmp_path) in err
    assert not (tmp_path / "w").exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "economies.EUR.curve={flat_rate: 3.25, compounding: annual}",
            r"\(--set\): .*flat_rate: 3.25 is outside",
        ),
        ("economies.EUR.curve={flat_rate: 0.03}", "curve.compounding: This key is missing"),
        ("economies.EUR.indices.equity.volatility=25", "write 0.25"),
        ("economies.EUR.rates.volatility=0.01", "exactly one of: volatility, swaptions"),
        ("economies.EUR.curve_history=null", "level.kind: This needs `curve_history`"),
        ("book.products.GMAB.lapse.base.1=4.5", "lapse.base.1: 4.5 is outside"),
        ("book.products.GMAB.withdrawal_rate=0.04", "applies only to a withdrawal guarantee"),
        ("book.products.GMAB.bond_term=9", "bond terms differ"),
        ("book.products.GMAB.index=equty", "Did you mean 'equity'"),
        ("book.mortality={makham: {a: 0, b: 0, c: 1.1}}", "book.mortality.makham: .*'makeham'"),
        ("risk_drivers.equity.range=[-60, 60]", "write -0.6"),
        ("risk_drivers.lapse.range=[1.1, 2]", "must include the base value, 1"),
        ("risk_drivers.equity.real_world.value=0.39", "must be below the base"),
        ("risk_drivers.lapse.real_world=null", "capital needs it"),
        ("risk_drivers.slope.component=1", "same risk as 'level'"),
        ("capital.level=99.5", "write 0.995"),
        ("capital.correlations=[[bond_fund, equity, 0.1]]", "'bond_fund' cannot be correlated"),
        ("scenarios.correlations=[[EUR.rates, EUR.equity, 30]]", "write 0.3"),
        ("scenarios.count=true", "Expected a number"),
        ("proxy.inner=5000", "more than the 4096 scenarios"),
        ("valuation_date=20251231", "written as 2025-12-31"),
        ("currency=USD", "an economy named USD"),
        ("schedule.timezone=Europe/Zurch", "Did you mean 'Europe/Zurich'"),
        ("waivers={validate.mean: ok}", "at least 10 characters"),
        ("waivers={inputs.policy_counts: we know better}", "cannot be waived"),
        ("risk_drivers.lapse.kind=other", "Give the driver's kind"),
        ("risk_drivers.lapse.products=[GMXB]", "no product 'GMXB'"),
        ("risk_drivers.level.real_world.distribution=lognormal", "needs a `floor`"),
        (
            "risk_drivers.level.real_world.distribution=student-t",
            "degrees_of_freedom: This key is missing",
        ),
        ("risk_drivers.x={kind: parameter, parameter: roll_up, range: [0, 0.03]}", "values differ"),
        (
            "risk_drivers.x={kind: parameter, parameter: fund_charge, range: [0, 3]}",
            "range: 3 is outside",
        ),
        (
            "risk_drivers.x={kind: parameter, parameter: term, range: [0, 3]}",
            "no parameter of GMAB",
        ),
        ("proxy.targets=[pvpf]", "Did you mean 'pvfp'"),
        ("capital.draws_file=draws.csv", "Remove the correlations"),
        ("seed", "Write KEY=VALUE"),
        ("seed.a=1", "'seed' has no 'a'"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(override, message):
    with pytest.raises(InputError, match=message) as caught:
        parse(EXAMPLE, override)
    assert "\n" not in str(caught.value)


def test_the_resolved_configuration_reads_back_as_itself():
    config = parse()
    assert type(config).model_validate(json.loads(config.model_dump_json())) == config


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_notepad_work(codec):
    assert parse(f"# für Q4\n{EXAMPLE}".replace("\n", "\r\n").encode(codec)) == parse()


def test_rates_may_carry_their_unit():
    assert parse(EXAMPLE, "capital.level=99.5%", "book.products.GMAB.fund_charge=150 bp") == parse()


def test_yaml_has_no_surprises():
    text = "{NO: no, 1: 010, a: 1e-4, b: 18:00, c: '5', d: !!python/name:os.getcwd x}"
    assert parse_yaml(text, "")[0] == {
        "NO": "no",
        "1": 10,
        "a": 1e-4,
        "b": "18:00",
        "c": "5",
        "d": "x",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXAMPLE + "seed: 2", "'seed' is given twice, first on line 8"),
        ("a:\n\tb: 1", "line 2: .* not tabs"),
        ("a: &a [*a]", "Check its aliases"),
        (
            "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            "Check its aliases",
        ),
        ("[" * 5000, "nested too deeply"),
        ("", "holds no keys"),
    ],
    ids=range(6),
)
def test_bad_yaml_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


KEYS = sorted({key.rsplit(".", n)[0] for key in flatten(parse().model_dump()) for n in range(3)})


@settings(max_examples=400)
@given(
    st.sampled_from(KEYS),
    st.sampled_from(
        ["", "0", "-1", "1e400", "x", "[]", "{}", "[[]]", "{a: {}}", "true", "[1, a, 2]"]
    ),
)
def test_any_value_at_any_key_is_taken_or_refused_but_never_crashes(key, value):
    try:
        outcome = parse(EXAMPLE, f"{key}={value}")
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Config) or outcome.startswith(("c.yaml", "--set"))


RENAMED = [
    ("variable-annuity", "scenarios.error_sets", "scenarios.replications", "5"),
    (
        "variable-annuity",
        "capital.outside_capital",
        "capital.risks_not_modelled",
        "{scr: 9, correlation: 0}",
    ),
    ("orsa", "orsa.premiums", "orsa.risk_premia", "{equity: 0.01}"),
    ("orsa", "orsa.cte.premium_range", "orsa.cte.risk_premium_range", "0.01"),
    (
        "group-life",
        "book.segments.mandatory.take_up",
        "book.segments.mandatory.lump_sum_rate",
        "0.1",
    ),
    (
        "group-life",
        "book.segments.mandatory.take_up_slope",
        "book.segments.mandatory.lump_sum_slope",
        "1",
    ),
]


@pytest.mark.parametrize(
    ("example", "old", "new", "value"), RENAMED, ids=[row[1] for row in RENAMED]
)
def test_a_renamed_key_works_under_either_name(example, old, new, value):
    text = example_config(example).read_text()
    config = parse(text, f"{new}={value}")
    assert parse(text, f"{old}={value}") == config != parse(text)
    stored = as_stored(config)
    assert any(key.startswith(old) for key in flatten(stored))
    assert parse(json.dumps(stored)) == config
    assert parse(json.dumps(as_stored(parse(text))), f"{new}={value}") == config


def test_both_names_of_a_key_are_refused_and_an_old_one_keeps_its_line():
    line = EXAMPLE.partition("scenarios: {count")[0].count("\n") + 1
    with pytest.raises(InputError, match="another name for `replications`"):
        parse(
            EXAMPLE.replace(
                "scenarios: {count", "scenarios: {error_sets: 3, replications: 4, count"
            )
        )
    with pytest.raises(InputError, match=f"c.yaml, line {line}: scenarios.replications: 'x'"):
        parse(EXAMPLE.replace("scenarios: {count", "scenarios: {error_sets: x, count"))
