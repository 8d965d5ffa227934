"""Several books' values, each adjusted for leakage and converted, and their sum."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.estimator import Estimator
from ownfunds.core.valuation.leakage import ROUNDING
from ownfunds.core.valuation.values import PART, REINSURANCE_OF, Values, target_values

_AMOUNTS = ("bel", "assets", "unit_funds", "tax")


@dataclass(frozen=True)
class BookValues:
    """What one book's projection gave, in its own currency."""

    base: Values  # [scenario]
    replications: Values  # [replication]
    outer: Values  # [point]
    pool: tuple[str, str]  # its model and its currency
    spot: float  # the domestic price of that currency
    size: float  # as `Estimator` takes it
    adjust: bool


@dataclass(frozen=True)
class Pools:
    """Books of one model and currency share their summed leakage as the control variate.

    So a book that is cut in two keeps its value, whereas two regressions would change it.
    """

    books: Mapping[str, BookValues]
    sample: Sample

    def adjusted(self, book: str, which: str) -> Values:
        """That book's `base`, `replications` or `outer` values, adjusted and at today's rate."""
        own = self.books[book]
        if not (values := getattr(own, which)):
            return {}
        pool = [other for other in self.books.values() if other.pool == own.pool and other.adjust]
        estimator = Estimator(own.base, self.sample, {}, sum(b.size for b in pool), own.adjust)
        if own.adjust:
            estimator = replace(estimator, base=own.base | _leakage(b.base for b in pool))
            values = values | _leakage(getattr(other, which) for other in pool)
        names = [n for n in values if n in _AMOUNTS or n.startswith((PART, REINSURANCE_OF))]
        return {n: own.spot * estimator.adjusted(values, n) for n in (*names, "own_funds", "pvfp")}

    def estimator(self, *books: str) -> Estimator:
        """Of the sum of these books, or of all."""
        base, replications = (
            summed(self.adjusted(book, which) for book in books or self.books)
            for which in ("base", "replications")
        )
        return Estimator(base, self.sample, replications, 0.0, adjust=False)


def summed(books: Iterable[Values]) -> Values:
    """The sums by name. A book that lacks a value adds nothing to it."""
    total: Values = {}
    for values in books:
        total |= {name: total.get(name, 0.0) + amounts for name, amounts in values.items()}
    return total


def for_company(book: str, values: Values, rates: Floats | float) -> Values:
    """What a book adds to the company's values, at these exchange `rates`."""
    kept: Values = {
        name: values[name] for name in ("bel", "unit_funds", "leakage") if name in values
    }
    kept["assets"] = values.get("assets", np.zeros_like(values["bel"]))
    kept["own_funds"] = target_values(values, "own_funds")
    kept[PART + book] = values["bel"]
    return {name: rates * amounts for name, amounts in kept.items()}


def own_funds_by_product(values: Values) -> Values:
    """By the product's name. What belongs to none, if there is any, stands under ""."""
    products = [name.removeprefix(PART) for name in values if name.startswith(PART)]
    parts = {n: values.get(REINSURANCE_OF + n, 0.0) - values[PART + n] for n in products}
    rest = values["own_funds"] - sum(parts.values())
    is_rounding = np.abs(rest).max() <= ROUNDING * np.abs(values["bel"]).max()
    return parts if parts and is_rounding else parts | {"": rest}


def _leakage(books: Iterable[Values]) -> Values:
    return {"leakage": np.sum([values["leakage"] for values in books], axis=0)}
