"""Tables as Prophet, the ECB, the US Treasury and actuarial associations publish them."""

import io
import json
import zipfile
from contextlib import suppress
from datetime import date

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest
import QuantLib as ql
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ownfunds import flows
from ownfunds.configs.base import Reading
from ownfunds.core.curves.par_yields import from_par
from ownfunds.core.errors import InputError
from ownfunds.flows.api.examples import example_config
from ownfunds.tasks.formats.history import joined_history, read_history
from ownfunds.tasks.formats.market import read_swaptions
from ownfunds.tasks.formats.mortality import read_mortality
from ownfunds.tasks.formats.policies import read_policies
from ownfunds.tasks.formats.sheets import Source
from ownfunds.tasks.formats.tables import read_any

from unserved import Steps

PROPHET_MAP = {
    "columns": {
        "POLICY_NUMBER": "id",
        "INIT_POLS_IF": "count",
        "AGE_AT_ENTRY": "entry_age",
        "DURATIONIF_M": "duration_months",
        "SUM_ASSURED": "account_value, benefit_base",
    },
    "constants": {"product": "gmab", "equity_share": "35%"},
}
TABLE = "NUMLINES, 2\n!3,age,sex,rate\n&,age,sex,rate\n*,1,M,0.1\n*,1,F,0.2\n\nThe end\n"
GRID = "Made up\nExpiry / tenor (bp);1Y;10Y\n6M;60,5;70\n5Y;;80\n"
LIST = "expiry,tenor,normal_volatility\n0.5,1,0.00605\n0.5,10,0.007\n5,10,0.008\n"
HISTORY = "Date,1 Mo,2 Mo,3 Mo,2 Yr\n2024-12-31,4.4,4.39,4.37,4.25\n"
XML = """<XTbML><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef><AxisDef>
<AxisName>Duration</AxisName></AxisDef></MetaData><Values><Axis t="40"><Axis><Y t="0">0.1</Y>
<Y t="1">0.2</Y></Axis></Axis></Values></Table><Table><MetaData><AxisDef><AxisName>Age</AxisName>
</AxisDef></MetaData><Values><Axis><Y t="42">1</Y></Axis></Values></Table></XTbML>"""


def source(content, **reading):
    data = content.encode() if isinstance(content, str) else content.read_bytes()
    return Source("f", data, Reading(**reading))


def test_every_prophet_sample(reference_data):
    counts = {"my_table.fac": 20, "leading_metadata.rpt": 3, "C123456.rpt": 3, "C123456.PRO": 3}
    for path in (p for p in reference_data.glob("prophet/*/*") if p.suffix):
        assert len(read_any(source(path)).frame) == counts.get(path.name, 2), path.name
    points = source(reference_data / "prophet/mpfi/C123456.PRO", **PROPHET_MAP)
    row = read_policies(points, ["GMAB"], ["M", "F"]).frame.iloc[1].tolist()
    assert row == ["B1234567", "GMAB", 1, 32, 2, 250000.5, 250000.5, 0.35, "M"]


def test_one_sex_of_a_prophet_table():
    assert read_mortality(source(TABLE, where={"Sex": "f"}), False).frame["q"].to_dict() == {5: 0.2}


@pytest.mark.parametrize(
    ("text", "reading", "message"),
    [
        (TABLE.replace(", 2", ", 3"), {}, "NUMLINES is 3, but 2 rows"),
        (TABLE + "*,2,M,0.1\n", {}, "row 8: This follows the table's end"),
        (TABLE, {"columns": {"rat": "q"}}, "no column 'rat'. Did you mean 'rate'"),
        (TABLE, {"where": {"sex": "X"}}, "no row whose sex is 'X'"),
        (TABLE, {"constants": {"age": 5}}, "has a column age"),
        (TABLE, {"constants": {"height": 5}}, "No column 'height'"),
    ],
)
def test_refusals(text, reading, message):
    with pytest.raises(InputError, match=message):
        read_mortality(source(text, **reading), False)


def test_the_dav_table_by_column_letters(reference_data):
    path = reference_data / "mortality/Germany_Endowments_DAV2008T.csv"
    women = read_mortality(source(path, columns={"column K": "age", "column O": "q"}), False).frame
    assert women["age"].tolist() == [*range(122)] and women["q"].iloc[[0, -1]].tolist() == [
        0.003797,
        1,
    ]


def test_select_rates_follow_the_policys_duration(reference_data, tmp_path):
    header = "id,product,count,age,duration,account_value,benefit_base,equity_share\n"
    (tmp_path / "p.csv").write_text(
        header + "".join(f"{n},GMAB,1,60,{n},1,1,0\n" for n in range(3))
    )
    book = [
        f"book.policies={tmp_path / 'p.csv'}",
        f"book.mortality={reference_data / 'mortality/t2360.xml'}",
    ]
    steps = Steps(example_config("orsa"), *book, "orsa=null", "scenarios.count=16", gates=True)
    policies = steps.model()[0].segments["GMAB"].points
    # AM92: q[60], q[60]+1 and q62; q[59]+1, q61 and q62; then the ultimate rates.
    expected = [
        [0.005774, 0.00868, 0.010112],
        [0.00776, 0.009009, 0.010112],
        [0.008022, 0.009009, 0.010112],
    ]
    assert policies.lives.death_rates[policies.life, :3].tolist() == expected


def test_select_durations_may_count_from_zero():
    assert read_mortality(source(XML), False).frame.to_numpy().tolist() == [
        [40, 0.1, 0],
        [41, 0.2, 1],
        [42, 1, -1],
    ]


def test_swaptions_as_a_grid_or_a_list():
    grid, listed = (read_swaptions(source(text)).frame.to_numpy().tolist() for text in (GRID, LIST))
    assert grid == listed


def test_the_ecbs_files_join_in_a_run(reference_data):
    first, *others = map(str, reference_data.glob("curve-history/ECB*"))
    history = {
        "file": first,
        "compounding": "continuous",
        "more": {f"f{n}": f for n, f in enumerate(others)},
    }
    steps = Steps(
        example_config(), f"economies.EUR.curve_history={json.dumps(history)}", gates=True
    )
    frame = steps.context("inputs").table("inputs/history.parquet")
    assert frame.iloc[0].tolist() == [
        date(2004, 9, 6),
        0.02034172,
        0.02298838,
        0.03457222,
        0.0420922,
        0.0498868,
    ]
    assert steps.failed_gates("inputs") == []


def test_the_treasurys_par_yields_against_quantlib(reference_data):
    frame, left_out = joined_history(
        [read_history(source(p)) for p in reference_data.glob("curve-history/*treasury*.csv")]
    )
    assert left_out == ["the term 0.333"] and frame["30.0"].iloc[-1] == 0.0478
    par, today, basis = (
        frame.iloc[-1].drop("date"),
        ql.Date(15, 1, 2025),
        ql.Thirty360(ql.Thirty360.BondBasis),
    )
    ql.Settings.instance().evaluationDate = today
    bonds = []
    for months in range(6, 361, 6):
        dates = ql.MakeSchedule(today, today + ql.Period(months, ql.Months), ql.Period("6M"))
        coupon = float(np.interp(months / 12, par.index.astype(float), par.astype(float)))
        bonds.append(
            ql.FixedRateBondHelper(
                ql.makeQuoteHandle(100), 0, 100, dates, [coupon], basis, ql.Unadjusted
            )
        )
    zero = ql.PiecewiseLogLinearDiscount(today, bonds, basis).zeroRate(
        20.0, ql.Compounded, ql.Semiannual
    )
    assert from_par(frame, "semiannual")["20.0"].iloc[-1] == pytest.approx(zero.rate(), abs=1e-9)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "age", 1
    book.save(data)
    assert zipfile.is_zipfile(data)
    with pytest.raises(InputError, match="stray cells"):
        read_mortality(Source("f", data.getvalue()), False)


def test_a_run_that_cannot_fit_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match=r"needs about .* GB.*scenarios.count"):
        flows.run(
            overrides=["scenarios={count: 4194304, years: 150, steps_per_year: 12}"],
            workspace=tmp_path,
        )


def test_the_json_schema_takes_every_example_and_no_misspelt_key(tmp_path):
    flows.schema(tmp_path / "schema.json")
    checker = jsonschema.Draft202012Validator(json.loads((tmp_path / "schema.json").read_text()))
    for path in example_config().parents[1].glob("*/config.yaml"):
        config = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
        checker.validate(config)
        assert not checker.is_valid(config | {"scenarios": {"years": 5, "cuont": 64}})


@settings(max_examples=400)
@given(
    st.sampled_from(
        [
            (
                TABLE,
                lambda text: read_mortality(
                    source(text, columns={"rate": "q"}, where={"sex": "M"}), False
                ),
            ),
            (
                TABLE,
                lambda text: read_mortality(
                    source(text, columns={"column A": "age", "column C": "q"}), False
                ),
            ),
            (TABLE, lambda text: read_any(source(text))),
            (XML, lambda text: read_mortality(source(text), False)),
            (GRID, lambda text: read_swaptions(source(text))),
            (
                HISTORY,
                lambda text: joined_history(
                    [read_history(source(text)), read_history(source(HISTORY))]
                ),
            ),
        ]
    ),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), st.text('!*&,;"\n 019.-%eY<>/', max_size=3)),
        max_size=3,
    ),
)
def test_any_damage_is_read_or_refused_but_never_crashes(case, edits):
    text, read = case
    for share, cut, inserted in edits:
        place = int(share * len(text))
        text = text[:place] + inserted + text[place + cut :]
    with suppress(InputError):
        parsed = read(text)
        assert isinstance(parsed[0] if isinstance(parsed, tuple) else parsed.frame, pd.DataFrame)
