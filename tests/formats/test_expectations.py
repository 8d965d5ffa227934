from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from ownfunds.core.errors import OwnfundsError
from ownfunds.expectations.evaluation import evaluate
from ownfunds.expectations.suite import Rule, Suite

POSITIVE = Rule("positive", "Values are positive", "x", "Mend it.", low=0)


def judged(values, rule=POSITIVE):
    return evaluate(
        [Suite(pd.DataFrame({"x": values}, index=range(2, len(values) + 2)), [rule], "f.csv")]
    )[0]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, -1e-300])
def test_nan_and_infinity_never_pass(bad):
    result = judged([1.0, bad, 2.0])
    assert not result["passed"]
    assert result["failures"] == [f"f.csv, row 3, x: {bad:g} must be at least 0."]


@pytest.mark.parametrize(
    ("frame", "message"),
    [({"x": []}, "is empty"), ({"y": [1]}, r"lacks the columns \['x'\], and has \['y'\]")],
)
def test_no_rows_and_no_column_never_pass(frame, message):
    with pytest.raises(OwnfundsError, match=message):
        evaluate([Suite(pd.DataFrame(frame), [POSITIVE])])


def test_all_failures_are_counted_though_few_are_listed():
    result = judged([-1.0] * 500)
    assert (result["failed_rows"], len(result["failures"])) == (500, 20)


def test_threads_get_their_own_answers():
    values = [1.0, -1.0] * 6
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda x: judged([x])["passed"], values)) == [x > 0 for x in values]
