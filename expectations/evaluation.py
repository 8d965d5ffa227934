"""Runs suites through Great Expectations."""

import sys
import threading
from collections.abc import Sequence
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

from ownfunds.core.errors import OwnfundsError
from ownfunds.expectations.suite import YES_NO, Rule, Suite

# A context shared between threads gives wrong answers.
_LOCK = threading.Lock()
_LARGEST = sys.float_info.max
_MOST_FAILURES = 20
_LONG = 10_000  # rows


def evaluate(suites: Sequence[Suite]) -> list[dict[str, Any]]:
    """A result for each rule. A missing column or no rows never pass, nor does NaN a range."""
    if not suites:
        return []
    with _LOCK:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("run").add_dataframe_asset("table")
        batches = asset.add_batch_definition_whole_dataframe("whole")
        return [result for suite in suites for result in _validate(batches, suite)]


def _validate(batches: Any, suite: Suite) -> list[dict[str, Any]]:
    missing = [rule.column for rule in suite.rules if rule.column not in suite.frame]
    if missing or suite.frame.empty:
        fault = (
            f"lacks the columns {missing}, and has {list(suite.frame)}" if missing else "is empty"
        )
        raise OwnfundsError(f"The table for the check '{suite.rules[0].name}' {fault}.")
    # Great Expectations skips NaN. As infinity it breaks the finite bounds that each rule gets.
    columns = {rule.column: suite.frame[rule.column].reset_index(drop=True) for rule in suite.rules}
    frame = pd.DataFrame({n: _without_nan(column) for n, column in columns.items()}, copy=False)
    if len(frame) > _LONG:
        frame = frame[np.logical_or.reduce([_tells(r, frame[r.column]) for r in suite.rules])]
    expectations = [_expectation(rule, index) for index, rule in enumerate(suite.rules)]
    outcome = batches.get_batch({"dataframe": frame}).validate(
        gx.ExpectationSuite("suite", expectations),
        result_format={"result_format": "SUMMARY", "partial_unexpected_count": _MOST_FAILURES},
    )
    results = {result.expectation_config.meta["rule"]: result for result in outcome.results}
    return [_record(suite, rule, results[index]) for index, rule in enumerate(suite.rules)]


def _without_nan(column: pd.Series) -> pd.Series:
    return column.fillna(np.inf) if column.dtype.kind == "f" and column.hasnans else column


def _tells(rule: Rule, column: pd.Series) -> np.ndarray:
    """The rows of a long table that decide a rule, and so are all that Great Expectations needs."""
    if rule.unique:
        rows = column.duplicated(keep=False)
    elif rule.one_of is not None:
        rows = ~column.isin(list(rule.one_of))
    else:
        rows = ~column.between(*_bounds(rule))
        rows.iloc[[column.argmin(), column.argmax()]] = True
    rows.iloc[0] = True
    return np.asarray(rows)


def _bounds(rule: Rule) -> tuple[float, float]:
    return -_LARGEST if rule.low is None else rule.low, _LARGEST if rule.high is None else rule.high


def _expectation(rule: Rule, index: int) -> Any:
    common: dict[str, Any] = {
        "column": rule.column,
        "severity": rule.severity,
        "meta": {"rule": index},
    }
    if rule.unique:
        return gxe.ExpectColumnValuesToBeUnique(**common)
    if rule.one_of is not None:
        return gxe.ExpectColumnValuesToBeInSet(value_set=list(rule.one_of), **common)
    low, high = _bounds(rule)
    return gxe.ExpectColumnValuesToBeBetween(min_value=low, max_value=high, **common)


def _record(suite: Suite, rule: Rule, result: Any) -> dict[str, Any]:
    if "unexpected_count" not in result.result:
        raise OwnfundsError(f"The check '{rule.name}' could not run: {result.exception_info}")
    column = suite.frame[rule.column]
    limit = _limit(rule)
    failures = [
        rule.finding
        or f"{_place(suite, rule, row)}{_shown(rule, column.iloc[row])} must be {limit}."
        for row in result.result["partial_unexpected_index_list"]
    ]
    return {
        "name": rule.name,
        "title": rule.title,
        "severity": rule.severity,
        "passed": bool(result.success),
        "observed": _observed(rule, column),
        "value": _value(rule, column),
        "limit": limit,
        "failed_rows": int(result.result["unexpected_count"]),
        "failures": failures,
        "remedy": rule.remedy,
    }


def _place(suite: Suite, rule: Rule, position: int) -> str:
    row = suite.frame.index[position]
    where = row if isinstance(row, str) else f"row {row}"
    if suite.file:
        return f"{suite.file}, {where}, {rule.column}: "
    return f"{where}: " if where else ""


def _shown(rule: Rule, value: Any) -> str:
    if rule.style == YES_NO:
        return "yes" if value else "no"
    return f"'{value[:60]}'" if isinstance(value, str) else format(value, rule.style)


def _limit(rule: Rule) -> str:
    if rule.unique:
        return "unique"
    if rule.one_of is not None:
        return f"one of {', '.join(rule.one_of)}"
    low, high = (None if end is None else _shown(rule, end) for end in (rule.low, rule.high))
    if low and high:
        return low if rule.low == rule.high else f"from {low} to {high}"
    return f"at least {low}" if low else f"at most {high}"


def _observed(rule: Rule, column: pd.Series) -> str:
    if rule.unique or rule.one_of is not None:
        return f"{column.nunique():,} distinct in {len(column):,}"
    low, high = (_shown(rule, end) for end in (column.min(skipna=False), column.max(skipna=False)))
    if rule.low is None or low == high:
        return high
    return low if rule.high is None else f"{low} to {high}"


def _value(rule: Rule, column: pd.Series) -> float | None:
    """What `_observed` shows, unrounded, where that is one finite number."""
    is_in_words = rule.unique or rule.one_of is not None or rule.style == YES_NO
    if is_in_words or not np.isfinite(column).all():
        return None
    if rule.low is None or column.min() == column.max():
        return float(column.max())
    return float(column.min()) if rule.high is None else None
