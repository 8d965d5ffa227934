"""A book of any model, as the steps see it: its slices of the configuration, and its valuer."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any, Self

from pydantic import SerializeAsAny, SerializerFunctionWrapHandler, model_serializer

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.core.esg.series import Series
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.stresses import OverHorizon
from ownfunds.core.risk import effects
from ownfunds.core.risk.books import for_book
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.tasks.artefacts import book
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.artefacts.scenarios import GENERATOR, ScenarioSource
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.intake.reader import Intake, Part
from ownfunds.tasks.models.adapter import Adapter
from ownfunds.tasks.models.registry import adapter_for

READS = (*book.READS, GENERATOR)  # of any step that values the book


class _Slice(Section):
    model: str
    terms: SerializeAsAny[Section]  # as the model's adapter chose them

    @property
    def adapter(self) -> Adapter[Any, Any, Any]:
        return adapter_for(self.model)

    @model_serializer(mode="wrap")
    def _as_configured(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that `status` names a change as `book.products...`. No key may hide another."""
        fields = serialize(self)
        if (fields.keys() & fields["terms"].keys()) - {"model"}:
            return dict(fields)
        return dict(fields.pop("terms") | fields)


class BookFiles(_Slice):
    """For the step `inputs`."""

    @classmethod
    def of(cls, config: Config) -> Self | None:
        if config.book is None:
            return None
        model = config.book.model
        return cls(model=model, terms=adapter_for(model).files(config.book, config))

    def read(self, intake: Intake) -> Iterable[Part]:
        return self.adapter.read(self.terms, intake)


class _Viewpoint(Section):
    """That of one book of a company."""

    book: str
    currency: str
    domestic: str


class BookSettings(_Slice):
    """For the steps that value the book."""

    series: list[Series] | None  # that the model reads, if not all
    reweighted: bool  # if so, the weights need every series
    horizon_months: int | None
    viewpoint: _Viewpoint | None

    @classmethod
    def of(cls, config: Config) -> Self | None:
        if config.book is None:
            return None
        currencies = {"currency": config.book_markets.currency, "domestic": config.currency}
        return cls(
            viewpoint=_Viewpoint(book=config.branch, **currencies) if config.branch else None,
            model=config.book.model,
            terms=adapter_for(config.book.model).terms(config.book, config),
            series=config.needed_series,
            reweighted=any(has_effect(d, effects.RateVolatility) for d in config.drivers.values()),
            horizon_months=config.horizon_months,
        )

    @property
    def is_users(self) -> bool:
        return bool(self.adapter.section.is_users)

    @property
    def results_in_files(self) -> bool:
        return bool(self.adapter.section.results_in_files)

    @property
    def tolerates_idle_drivers(self) -> bool:
        return bool(self.adapter.section.tolerates_idle_drivers)

    def scenario_source(self, context: Context) -> ScenarioSource:
        needed = None if self.reweighted else self.series
        return ScenarioSource(context, needed, self.viewpoint.currency if self.viewpoint else None)

    def as_seen(self, drivers: list[Driver]) -> list[Driver]:
        """The company's drivers, as they act on this book."""
        if not (view := self.viewpoint):
            return drivers
        return [for_book(driver, view.book, view.currency, view.domestic) for driver in drivers]

    def valuer(self, context: Context, source: ScenarioSource) -> AbstractContextManager[Valuer]:
        """An external model's results may be awaited: the block then ends in `Waiting`."""
        drivers = self.as_seen(load_drivers(context))
        stress = Stress(drivers, self.series)
        if self.horizon_months:
            world = RealWorldPaths.of(source.generator, drivers, {})
            stress = OverHorizon(drivers, self.series, world=world, years=self.horizon_months / 12)
        return self.adapter.valuer(self.terms, context, source.generator, stress)
