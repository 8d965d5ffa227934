"""The suite of conventional policies. Frames are indexed by row number."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ownfunds.expectations.models import products
from ownfunds.expectations.suite import Suite

_ASSURANCES = ("term", "whole-life", "endowment")
_ANNUITIES = ("annuity", "deferred-annuity")
_ALL = (*_ASSURANCES, *_ANNUITIES, "unit-linked")
# By column: the benefits that need a value in it, and those for which one has a meaning.
_COLUMNS = {
    "term": (("term", "endowment"), tuple(set(_ALL) - {"whole-life"})),
    "sum_assured": (_ASSURANCES, _ALL),
    "premium": ((*_ASSURANCES, "deferred-annuity", "unit-linked"), tuple(set(_ALL) - {"annuity"})),
    "annuity": (_ANNUITIES, _ANNUITIES),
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
    for column, (needing, using) in _COLUMNS.items():
        cells = frame[column] if column in frame else pd.Series(np.nan, frame.index)
        needed = {name: benefit in needing for name, benefit in benefits.items()}
        if column == "sum_assured":
            needed |= dict.fromkeys(surrendered, True)
        is_needed = products.by_product(frame, needed) == 1
        is_idle = products.by_product(frame, {n: b not in using for n, b in benefits.items()}) == 1
        fits = cells.notna().where(is_needed, cells.fillna(0) == 0)
        remedy = (
            f"A {column} is needed for the benefits {', '.join(needing)}"
            + (
                f", and has no meaning for {', '.join(b for b in _ALL if b not in using)}"
                if using != _ALL
                else ""
            )
            + ". Correct the cell or the product, and write 0 for no amount."
        )
        suite = products.with_cells(suite, column, is_needed | is_idle, fits, remedy)
    for column in ("sum_assured", "premium", "annuity", "account_value"):
        suite = products.with_range(suite, column, 0, None)
    return products.with_years(products.with_years(suite, "deferral", 0), "premium_term", 0)
