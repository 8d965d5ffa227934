"""What a company's branches have stored, on the run's curves or on others."""

from dataclasses import replace
from typing import Self

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.pooling import BookValues, Pools
from ownfunds.tasks.artefacts import values as stored
from ownfunds.tasks.artefacts.market import BASIC_RATES, Curves, on_curves
from ownfunds.tasks.artefacts.values import load_values
from ownfunds.tasks.engine.branches import Branch
from ownfunds.tasks.engine.context import Context

VERDICT = "leakage/verdict.json"  # whether a book's leakage is `applied`, and the book's `size`
# Of each branch, for `Books.pools`:
POOLED = (stored.BASE, stored.REPLICATIONS, VERDICT)
KEPT_STEPS = ("project", "leakage", "stresses")  # whose outputs `without_va.NAME` keeps
PARTS = "leakage/parts.parquet"  # own funds [point], by the label of each book's product


class Book(Section):
    key: str
    model: str
    currency: str
    spot: float


class Books(Section):
    books: dict[str, Book]
    antithetic: bool

    @classmethod
    def of(cls, config: Config) -> Self:
        books = {}
        for name, book in config.company.items():
            code = book.currency or config.currency
            spot = config.economies[code].spot
            key = config.book_keys[name]
            books[name] = Book(key=key, model=book.model, currency=code, spot=spot)
        return cls(books=books, antithetic=config.scenarios.antithetic)

    def contexts(self, context: Context) -> dict[str, Context]:
        """As each book's branch sees it."""
        return {n: Branch(n, book.key).context(context) for n, book in self.books.items()}

    def pools(self, context: Context) -> Pools:
        books = {}
        for name, own in self.contexts(context).items():
            book, verdict = self.books[name], own.document(VERDICT)
            values = (load_values(own, n) for n in (stored.BASE, stored.REPLICATIONS, stored.OUTER))
            base, replications, outer = values
            pool = book.model, book.currency
            books[name] = BookValues(
                base, replications, outer, pool, book.spot, verdict["size"], verdict["applied"]
            )
        return Pools(books, Sample(base["weight"], self.antithetic))


def with_curves(context: Context, curves: Curves) -> Context:
    """The context of a run on those curves, with what each `without_va.NAME` valued on them."""
    prefix = on_curves("calibrate/", curves)
    inputs = {name: file for name, file in context.inputs.items() if name != BASIC_RATES}
    for name, file in context.inputs.items():
        step, _, output = name.partition("/")
        if name.startswith(prefix):
            inputs[f"calibrate/{name.removeprefix(prefix)}"] = file
        elif step.startswith("without_va.") and output.startswith(f"{curves}."):
            _, repeated, output = output.split(".", 2)
            inputs[f"{step.replace('without_va', repeated, 1)}/{output}"] = file
    return replace(context, inputs=inputs)
