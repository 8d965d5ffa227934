"""What the steps that value a whole company need of its books."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Self, cast

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.company import Book, CompanyValuer
from ownfunds.core.valuation.executor import Threads
from ownfunds.core.valuation.model import Model
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.artefacts.scenarios import ScenarioSource
from ownfunds.tasks.engine.branches import Branch
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.models.settings import BookSettings


class CompanySettings(Section):
    """It stands wherever a `BookSettings` does."""

    books: dict[str, BookSettings]
    keys: dict[str, str]  # their places in the configuration
    series: list[Series] | None
    horizon_months: None = None

    @classmethod
    def of(cls, config: Config) -> Self:
        books = {name: BookSettings.of(config.of_book(name)) for name in config.company}
        return cls(books=books, keys=config.book_keys, series=config.needed_series)

    @property
    def reweighted(self) -> bool:
        return any(book.reweighted for book in self.books.values())

    @property
    def is_users(self) -> bool:
        return any(book.is_users for book in self.books.values())

    @property
    def tolerates_idle_drivers(self) -> bool:
        return all(book.tolerates_idle_drivers for book in self.books.values())

    def scenario_source(self, context: Context) -> ScenarioSource:
        return ScenarioSource(context, None if self.reweighted else self.series)

    @contextmanager
    def valuer(self, context: Context, _source: ScenarioSource) -> Iterator[Valuer]:
        books = {}
        with ExitStack() as stack:
            for name, settings in self.books.items():
                branch = Branch(name, self.keys[name])
                own = branch.context(context)
                source = settings.scenario_source(own)
                with branch.naming_the_book():
                    valuer = stack.enter_context(settings.valuer(own, source))
                # The company's own executor takes its place, and this one may go to a worker.
                alone = replace(valuer.without_alternatives(), executor=Threads())
                books[name] = Book(alone, source.generator.currency, source.generator.home.spot)
            stress = Stress(load_drivers(context), self.series)
            yield CompanyValuer(cast(Model, None), stress, context.executor, books=books)


Valued = BookSettings | CompanySettings


def valued_by(config: Config) -> Valued | None:
    return CompanySettings.of(config) if config.company else BookSettings.of(config)
