"""What joins a liability model to the steps. `registry` lists the adapters."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.schema import Config
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.model import Model, RollsForward
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values
from ownfunds.expectations.suite import Suite
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.intake.reader import Intake, Part

Book = TypeVar("Book", bound=BookConfig)
Files = TypeVar("Files", bound=Section)
Terms = TypeVar("Terms", bound=Section)


class Adapter(ABC, Generic[Book, Files, Terms]):
    """`Files` is the slice of the configuration that the step `inputs` sees, and `Terms` is the
    one that the valuing steps see. The narrower they are, the less is computed again after an edit.
    Either may simply be the whole book.
    """

    @property
    @abstractmethod
    def section(self) -> type[Book]:
        """The schema of the model's `book`."""

    @abstractmethod
    def files(self, book: Book, config: Config) -> Files:
        """What `read` needs."""

    @abstractmethod
    def read(self, files: Files, intake: Intake) -> Iterable[Part]:
        """A function for each file, which reads it, states its suites, and returns clean tables.

        The valuing steps can open those that `ownfunds.tasks.artefacts.book` names.
        """

    @abstractmethod
    def terms(self, book: Book, config: Config) -> Terms:
        """What `valuer` needs."""

    @abstractmethod
    def valuer(
        self, terms: Terms, context: Context, generator: Generator, stress: Stress
    ) -> AbstractContextManager[Valuer]:
        """The valuer, for as long as a step needs it. Most adapters get this from `InProcess`."""

    @abstractmethod
    def describe(self, book: Mapping[str, Any]) -> str:
        """A sentence for the report, from the book's configuration."""

    @abstractmethod
    def bel_parts(self, means: Mapping[str, float]) -> dict[str, float]:
        """The report's rows that add up to the BEL, by label, from the mean of each value."""

    def not_covered(self) -> list[str]:
        """For the report's list of what the figures leave out."""
        return []


class InProcess(Adapter[Book, Files, Terms]):
    """The adapter of a model that ownfunds runs itself, on threads or on Dask."""

    @abstractmethod
    def model(self, terms: Terms, context: Context, generator: Generator) -> Model:
        """The model, from its terms and its stored tables."""

    @contextmanager
    def valuer(
        self, terms: Terms, context: Context, generator: Generator, stress: Stress
    ) -> Iterator[Valuer]:
        yield Valuer(self.model(terms, context, generator), stress, context.executor)


@runtime_checkable
class ChecksProjection(Protocol):
    """With this, an adapter adds gates to the step `project`."""

    @abstractmethod
    def projection_suites(
        self, valuer: Valuer, scenarios: ScenarioSet, base: pd.DataFrame
    ) -> list[Suite]:
        """`base` has the values of each base scenario."""


@runtime_checkable
class WritesNewBusiness(Protocol):
    """`orsa.new_business` needs this of an adapter."""

    @abstractmethod
    def new_business(
        self, terms: Any, context: Context, generator: Generator
    ) -> Mapping[int, RollsForward]:
        """Each planning year's new business, as a book of its own."""


@runtime_checkable
class HoldsAssets(Protocol):
    """The standard formula needs this of an adapter whose model projects its own holdings."""

    @abstractmethod
    def model_holding(
        self,
        terms: Any,
        context: Context,
        generator: Generator,
        holdings: pd.DataFrame,
        flows: pd.DataFrame,
    ) -> Model:
        """The model with these priced holdings in the place of its own."""


@runtime_checkable
class ListsCashFlows(Protocol):
    """The command `cashflows` needs this of an adapter."""

    @abstractmethod
    def cash_flows(
        self,
        terms: Any,
        context: Context,
        generator: Generator,
        path: ScenarioSet,
        policy: str | None,
    ) -> tuple[Values, float]:
        """Columns [year from 0, 1] on that one path, by uncompiled code; and their BEL."""
