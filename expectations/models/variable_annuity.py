"""Suites for variable annuities and their hedges. Frames are indexed by row number."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite


def policies(
    frame: pd.DataFrame, file: str, terms: Mapping[str, int | None], sexes: list[str]
) -> Suite:
    numbers, products = frame["product"].factorize()
    term = np.array([terms.get(name) or np.nan for name in products])[numbers]
    table = frame.assign(**{
        "term less duration": (term - frame["duration"]).fillna(1).astype(float),
        "age less duration": frame["age"] - frame["duration"],
    })  # fmt: skip
    define = "Correct the cell, or define it under book.{} in the configuration."
    matured = "The policy has matured. Remove it, or correct its duration."
    share = "Write 35% as 0.35 or as 35%."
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
        Rule(
            "policy_funds",
            "Account values are not negative",
            "account_value",
            CORRECT_THE_CELL,
            0,
            style=",.2f",
        ),
        Rule(
            "policy_bases",
            "Benefit bases are not negative",
            "benefit_base",
            CORRECT_THE_CELL,
            0,
            style=",.2f",
        ),
        Rule("policy_equity_shares", "Equity shares are shares", "equity_share", share, 0, 1),
    ]
    return Suite(table, rules, file)


def hedges(
    frame: pd.DataFrame, file: str, indices: Sequence[str], years: int, per_year: int
) -> list[Suite]:
    puts, linked = frame[frame["kind"] == "put"], frame[frame["kind"].isin(["put", "equity"])]
    steps = puts["term"] * per_year
    rules = [
        Rule(
            "put_terms",
            "Puts expire within the projection",
            "term",
            "Raise `scenarios.years`.",
            1 / per_year - 1e-6,
            years,
        ),
        Rule(
            "put_dates",
            "Puts expire on the time grid",
            "steps off the grid",
            "Round the term, or use shorter steps.",
            0,
            1e-6,
        ),
        Rule(
            "put_strikes",
            "Strikes are plausible",
            "strike",
            "Write it as a share of today's level.",
            0.05,
            10,
        ),
    ]
    known = Rule("asset_indices", "Indices are defined", "index", CORRECT_THE_CELL, one_of=indices)
    suites = (
        (puts.assign(**{"steps off the grid": (steps - steps.round()).abs()}), rules),
        (linked, [known]),
    )
    return [Suite(rows, rows_rules, file) for rows, rows_rules in suites if len(rows)]
