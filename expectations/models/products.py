"""Suites for the policies of any product, and for hedges. Frames are indexed by row number."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite, warning_suite


def policies(
    frame: pd.DataFrame, file: str, terms: Mapping[str, int | None], sexes: list[str]
) -> Suite:
    """The rules for any product. `terms` are the products', for policies without their own."""
    term = by_product(frame, terms)
    if "term" in frame:
        term = frame["term"].fillna(term)
    table = frame.assign(**{
        "term less duration": (term - frame["duration"]).fillna(1).astype(float),
        "age less duration": frame["age"] - frame["duration"],
    })  # fmt: skip
    define = "Correct the cell, or define it under book.{} in the configuration."
    matured = "The policy has matured. Remove it, or correct its duration."
    rules = [
        Rule(
            "policy_ids",
            "Each policy id stands once",
            "id",
            "Give each row its own id.",
            unique=True,
        ),
        Rule(
            "policy_products",
            "Products are defined",
            "product",
            define.format("products"),
            one_of=list(terms),
        ),
        Rule(
            "policy_sexes",
            "Each life has a mortality table",
            "sex",
            define.format("mortality"),
            one_of=sexes,
        ),
        Rule("policy_counts", "Counts are not negative", "count", CORRECT_THE_CELL, 0),
        Rule("policy_ages", "Ages are plausible", "age", CORRECT_THE_CELL, 0, 120),
        Rule("policy_durations", "Durations are not negative", "duration", CORRECT_THE_CELL, 0),
        Rule(
            "policy_entry_ages",
            "No policy began before birth",
            "age less duration",
            "Durations are in completed years.",
            0,
        ),
        Rule("policy_in_force", "No policy has matured", "term less duration", matured, 1),
    ]
    return with_years(Suite(table, rules, file), "term", 1)


def by_product(frame: pd.DataFrame, values: Mapping[str, Any]) -> pd.Series:
    """Each row's value, by its product. It is NaN where there is none."""
    numbers, products = frame["product"].factorize()
    return pd.Series(np.array([values.get(name) for name in products], float)[numbers], frame.index)


def with_rule(suite: Suite, rule: Rule, values: pd.Series) -> Suite:
    """With a further rule, on a column that is made of these values."""
    frame = suite.frame.assign(**{rule.column: values.astype(float)})
    return replace(suite, frame=frame, rules=[*suite.rules, rule])


def with_range(
    suite: Suite, column: str, low: float, high: float | None, remedy: str = ""
) -> Suite:
    """With bounds on the filled cells of a column, if the table has it."""
    if column not in suite.frame:
        return suite
    name = f"policy_{column.replace('.', '_')}"
    rule = Rule(name, f"Each {column} is plausible", column, remedy or CORRECT_THE_CELL, low, high)
    return with_rule(suite, rule, suite.frame[column].fillna(low))


def with_years(suite: Suite, column: str, least: int) -> Suite:
    """With rules for a column of whole years, if the table has it."""
    if column not in suite.frame:
        return suite
    remedy = "Give it in whole years."
    fraction = f"fraction of {column}"
    rule = Rule(f"policy_{column}_whole", f"Each {column} is whole", fraction, remedy, 0, 0)
    suite = with_rule(suite, rule, suite.frame[column].fillna(0) % 1)
    return with_range(suite, column, least, 150, remedy)


def with_filled(suite: Suite, cells: pd.Series, rows: pd.Series, remedy: str) -> Suite:
    """With the rule that these rows have a value among the cells of a column."""
    title = f"Each {cells.name} that a product needs is given"
    rule = Rule(
        f"policy_{cells.name}_given", title, f"empty cells under {cells.name}", remedy, high=0
    )
    return with_rule(suite, rule, cells.isna() & rows) if rows.any() else suite


def with_unused(suite: Suite, cells: pd.Series, rows: pd.Series, remedy: str) -> Suite:
    """With the rule that these rows have no value among the cells of a column, or 0."""
    title = f"No {cells.name} is given that its product would ignore"
    rule = Rule(f"policy_{cells.name}_unused", title, f"unused {cells.name}", remedy, 0, 0)
    return with_rule(suite, rule, cells.fillna(0) * rows) if rows.any() else suite


def ending_within_horizon(products: Sequence[str]) -> Suite:
    return warning_suite(
        "horizon_dates",
        "No guarantee falls due before the capital's horizon",
        f"Policies of {', '.join(products)} end before the horizon. The year's moves are spread "
        "evenly, so their guarantees see too little of them, and the SCR is too low.",
        "Remove `capital.horizon_months`, so that the moves strike at once.",
    )
