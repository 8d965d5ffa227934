"""The cash-flow model of any kind: its slice of the configuration, and a valuer for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from ownfunds.configs.base import Section
from ownfunds.configs.models.participating import FundBook, FundRules
from ownfunds.configs.models.variable_annuity import Product
from ownfunds.configs.own_models import ExternalModel, PythonModel
from ownfunds.configs.schema import Config
from ownfunds.core.esg.series import Series
from ownfunds.core.orsa.outer_paths import RealWorldPaths
from ownfunds.core.orsa.stresses import OverHorizon
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.artefacts.scenarios import GENERATOR, ScenarioSource
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.handoff import builtin_models as builtin
from ownfunds.tasks.handoff.series import needed_series
from ownfunds.tasks.models.external_jobs import Exchange, Program
from ownfunds.tasks.models.plugin import Plugin

READS = (
    *(builtin.POLICIES, builtin.MORTALITY, builtin.ASSETS, "inputs/table.*", GENERATOR),
    *(f"{SOURCE}/book.{key}" for key in ("source", "modules.*", "files.*")),
)


class BookSettings(Section):
    """One of the four models."""

    products: dict[str, Product] | None = None
    fund: FundRules | None = None
    python: PythonModel | None = None
    external: Program | None = None
    series: list[Series] | None = None  # that it reads, if not all
    reweighted: bool = False  # the weights need every series
    horizon_months: int | None = None

    @classmethod
    def of(cls, config: Config) -> Self | None:
        book, needed = config.book, needed_series(config)
        common = {
            "series": needed,
            "horizon_months": config.capital and config.capital.horizon_months,
            "reweighted": any(
                has_effect(d, effects.RateVolatility) for d in config.drivers.values()
            ),
        }
        if isinstance(book, FundBook):
            return cls(
                **common,
                fund=FundRules(**{key: getattr(book, key) for key in FundRules.model_fields}),
            )
        if isinstance(book, ExternalModel):
            return cls(**common, external=Program.of(book, config))
        if isinstance(book, PythonModel):
            return cls(**common, python=book)
        return cls(**common, products=config.products) if book else None

    @property
    def users(self) -> bool:
        return bool(self.python or self.external)

    def supply(self, context: Context) -> ScenarioSource:
        return ScenarioSource(context, None if self.reweighted else self.series)

    @contextmanager
    def valuer(self, context: Context, supply: ScenarioSource) -> Iterator[Valuer]:
        """An external model's results may be awaited: the block then ends in `Waiting`."""
        stress = Stress(load_drivers(context), self.series)
        if self.horizon_months:
            world = RealWorldPaths.of(supply.generator, stress.drivers, {})
            stress = OverHorizon(
                stress.drivers, self.series, world=world, years=self.horizon_months / 12
            )
        options = stress, context.executor
        if self.external:
            with Exchange(self.external, context) as exchange:
                yield exchange.valuer(stress)
        elif self.python:
            yield Valuer(Plugin.stored(self.python, context), *options)
        elif self.fund:
            yield Valuer(builtin.load_fund(context, self.fund, supply.generator), *options)
        else:
            yield Valuer(
                builtin.load_annuities(context, self.products or {}, supply.generator), *options
            )
