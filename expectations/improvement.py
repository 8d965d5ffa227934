"""Suites for mortality improvement. Frames have `age`, and are indexed by the file's rows."""

from collections.abc import Iterator

import pandas as pd

from ownfunds.configs.models.lives import IMPROVEMENT_RATES
from ownfunds.expectations.mortality import age_rules, with_steps_in_age
from ownfunds.expectations.suite import Rule, Suite, warning_suite

_DECIMALS = "Give the yearly fall in q as a decimal: write 1.5% as 0.015, or set `unit: percent`"
_LEAST_PEAK = 0.001  # no plausible scale is above it once divided by 100
_OLD_AGE = 90


def scale(frame: pd.DataFrame, file: str, sex: str) -> list[Suite]:
    """Every column but `age` holds yearly rates of improvement, or trends."""
    table = frame.sort_values("age", kind="stable")
    columns = list(table.columns.drop("age"))
    name = f"improvement_{sex}"
    title = f"Improvement ({sex})"
    suites = [Suite(with_steps_in_age(table), age_rules(name, title), file)]
    for number, column in enumerate(columns, start=1):
        numbered = f"{name}_{number}" if len(columns) > 1 else name
        suites += _rates(table, column, file, numbered, title)
    return [*suites, *_doubts(table, columns, file, sex)]


def base_year(year: int, valuation_year: int, sex: str) -> Iterator[Suite]:
    if year > valuation_year + 1:
        yield warning_suite(
            f"improvement_{sex}_base_year",
            f"Improvement ({sex}): the base year is not in the future",
            f"The base year is {year}, so until then the improvement is applied backwards.",
            "Give the calendar year for which the mortality table holds.",
        )


def missing_trends(file: str, sex: str) -> Suite:
    return warning_suite(
        f"improvement_{sex}_missing",
        f"Improvement ({sex}): a generational table has its trends",
        f"{file} holds the death rates of 1999, and they are used for every year.",
        "Give the trends under `improvement`.",
    )


def _rates(table: pd.DataFrame, column: str, file: str, name: str, title: str) -> Iterator[Suite]:
    """Rates that make no sense cannot be waived, and are not reported twice."""
    possible = Rule(
        f"{name}_rates", f"{title}: rates are decimals", column, f"{_DECIMALS}.", -0.5, 0.5
    )
    yield Suite(table, [possible], file)
    if table[column].between(-0.5, 0.5).all():
        remedy = f"{_DECIMALS}; or else waive inputs.{name}_plausible."
        rule = Rule(
            f"{name}_plausible", f"{title}: rates are plausible", column, remedy, *IMPROVEMENT_RATES
        )
        yield Suite(table, [rule], file)


def _doubts(table: pd.DataFrame, columns: list[str], file: str, sex: str) -> Iterator[Suite]:
    name = f"improvement_{sex}"
    title = f"Improvement ({sex})"
    rates = table[columns].to_numpy()
    if 0 < (peak := abs(rates).max()) < _LEAST_PEAK:
        finding = f"{file}: No rate is above {peak:g}, as when percentages are divided twice."
        yield warning_suite(
            f"{name}_floor", f"{title}: rates are not too low", finding, "Check the unit."
        )
    if rates.mean() < 0:
        finding = f"{file}: The rates are negative on average, so mortality rises."
        remedy = "Write a fall in mortality as a positive rate."
        yield warning_suite(f"{name}_sign", f"{title}: mortality falls", finding, remedy)
    if (last_age := table["age"].max()) < _OLD_AGE and rates[-1].any():
        finding = f"{file} ends at age {last_age}, and mortality above that does not improve."
        remedy = "Extend the scale, or end it with a rate of 0."
        yield warning_suite(f"{name}_reach", f"{title}: old ages are covered", finding, remedy)
