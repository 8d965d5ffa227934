"""The suite of conventional policies. Frames are indexed by row number."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from ownfunds.core.liabilities.conventional.product import ANNUITIES
from ownfunds.expectations.models import products
from ownfunds.expectations.suite import Rule, Suite

_ASSURANCES = ("term", "whole-life", "endowment")
_ALL = (*_ASSURANCES, *ANNUITIES, "unit-linked")
# By column: the benefits that need a value in it, and those for which one has a meaning.
_COLUMNS = {
    "term": (("term", "endowment"), tuple(set(_ALL) - {"whole-life"})),
    "sum_assured": (_ASSURANCES, _ALL),
    "premium": ((*_ASSURANCES, "deferred-annuity", "unit-linked"), tuple(set(_ALL) - {"annuity"})),
    "annuity": (ANNUITIES, ANNUITIES),
    "deferral": (("deferred-annuity",), ("deferred-annuity",)),
    "account_value": (("unit-linked",), ("unit-linked",)),
}


def policies(
    frame: pd.DataFrame,
    file: str,
    benefits: Mapping[str, str],
    sexes: list[str],
    surrendered: Collection[str],
) -> Suite:
    """`surrendered` are the products whose surrender value is a share of the sum assured."""
    suite = products.policies(frame, file, dict.fromkeys(benefits), sexes)
    frame = frame.assign(**{column: np.nan for column in _COLUMNS if column not in frame})

    def rows_of(kinds: Collection[str], more: Collection[str] = ()) -> pd.Series:
        chosen = {name: benefit in kinds or name in more for name, benefit in benefits.items()}
        return products.by_product(frame, chosen) == 1

    for column, (needing, using) in _COLUMNS.items():
        rows = rows_of(needing, surrendered if column == "sum_assured" else ())
        remedy = "The policy's product needs this. Fill it, with 0 for no amount."
        suite = products.with_filled(suite, frame[column], rows, remedy)
        remedy = "The policy's product has no use for this. Empty the cell, or correct the product."
        suite = products.with_unused(suite, frame[column], rows_of({*_ALL} - {*using}), remedy)
    for rule, values in _between_cells(frame, rows_of(_ASSURANCES), rows_of(ANNUITIES)):
        suite = products.with_rule(suite, rule, values)
    for column in ("sum_assured", "premium", "annuity", "account_value"):
        suite = products.with_range(suite, column, 0, None)
    return products.with_years(products.with_years(suite, "deferral", 0), "premium_term", 0)


def _between_cells(
    frame: pd.DataFrame, assurances: pd.Series, annuities: pd.Series
) -> Iterator[tuple[Rule, pd.Series]]:
    remedy = "Both count from the policy's start. Correct one of them."
    title = "Each deferred annuity starts before its term"
    yield (
        Rule("policy_deferrals", title, "term less deferral", remedy, 1),
        (frame["term"] - frame["deferral"]).fillna(1),
    )
    remedy = "Give the deferral in years from the policy's start. If it is meant, waive this gate."
    title = "Deferred annuities start at a plausible age"
    start = frame["age"] - frame["duration"] + frame["deferral"].where(frame["deferral"] > 0)
    yield (
        Rule("policy_starts_plausible", title, "age at the annuity's start", remedy, high=90),
        start.fillna(0),
    )
    remedy = "Check that the two columns are not swapped. If they are meant, waive this gate."
    title = "No assurance's yearly premium is above its sum"
    excess = (frame["premium"] - frame["sum_assured"]).where(assurances)
    yield (
        Rule("policy_premiums_plausible", title, "premium less sum_assured", remedy, high=0),
        excess.fillna(0),
    )
    remedy = "Give the yearly amount under annuity. If it is meant, waive this gate."
    title = "No annuity has only a sum assured"
    alone = frame["sum_assured"].where(annuities & (frame["annuity"] == 0))
    yield (
        Rule("policy_annuities_plausible", title, "sum_assured without an annuity", remedy, high=0),
        alone.fillna(0),
    )
