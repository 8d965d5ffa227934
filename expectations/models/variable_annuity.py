"""The suite of variable annuities' policies. Frames are indexed by row number."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from ownfunds.expectations.models import products
from ownfunds.expectations.suite import CORRECT_THE_CELL, Rule, Suite

_RATES = "withdrawal_rate", "income_rate", "roll_up", "guarantee_charge", "fund_charge"
_AS_DECIMAL = "Write 1.5% as 0.015 or as 1.5%."


def policies(
    frame: pd.DataFrame,
    file: str,
    terms: Mapping[str, int | None],
    sexes: list[str],
    funds: Collection[str] = (),
    limited: Collection[str] = (),
    ignoring: Mapping[str, Collection[str]] | None = None,
) -> Suite:
    """`funds` are the columns of any named funds, and `limited` the products with a total.

    `ignoring` has, for columns that replace a product's key, the products without that key.
    """
    suite = products.policies(frame, file, terms, sexes)
    if limited:
        remedy = "Give what is left of the guaranteed total."
        rows = frame["product"].isin(list(limited))
        rule = Rule(
            "policy_balances",
            "Each guaranteed total has something left",
            "withdrawal_balance",
            remedy,
            0.01,
        )
        suite = products.with_rule(
            suite, rule, frame["withdrawal_balance"].fillna(0).where(rows, 1)
        )
    for key, names in (ignoring or {}).items():
        remedy = f"Give the product a `{key}` too, or empty the cell."
        suite = products.with_unused(suite, frame[key], frame["product"].isin(list(names)), remedy)
    suite = _with_funds(suite, funds) if funds else _with_account(suite)
    bases = Rule(
        "policy_bases",
        "Benefit bases are not negative",
        "benefit_base",
        CORRECT_THE_CELL,
        0,
        style=",.2f",
    )
    suite = replace(suite, rules=[*suite.rules, bases])
    for column in _RATES:
        suite = products.with_range(suite, column, 0, 0.2, _AS_DECIMAL)
    suite = products.with_years(products.with_years(suite, "deferral", 0), "renews_every", 1)
    return products.with_range(suite, "expense", 0, None)


def _with_account(suite: Suite) -> Suite:
    rules = [
        Rule(
            "policy_funds",
            "Account values are not negative",
            "account_value",
            CORRECT_THE_CELL,
            0,
            style=",.2f",
        ),
        Rule(
            "policy_equity_shares",
            "Equity shares are shares",
            "equity_share",
            "Write 35% as 0.35 or as 35%.",
            0,
            1,
        ),
    ]
    return replace(suite, rules=[*suite.rules, *rules])


def _with_funds(suite: Suite, funds: Collection[str]) -> Suite:
    frame = suite.frame
    for column in funds:
        suite = products.with_range(suite, column, 0, None)
    if "account_value" not in frame:
        return suite
    rule = Rule(
        "policy_fund_totals",
        "Each account value is the sum of its funds",
        "gap from the funds' sum, beyond rounding",
        "Give each of the policy's funds under `book.funds`, or correct the cells.",
        high=0,
        style=",.2f",
    )
    gaps = (frame["account_value"] - frame[list(funds)].sum(axis=1)).abs()
    return products.with_rule(suite, rule, (gaps - len(funds) / 2).clip(lower=0).fillna(0))
