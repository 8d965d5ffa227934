"""The insurer's heavy model, as the step `reconcile` values it: a Python class or a program."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from ownfunds.configs.base import Section
from ownfunds.configs.models.own_model import ExternalConfig, PythonConfig
from ownfunds.configs.reconcile import HEAVY
from ownfunds.configs.schema import Config
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.tasks.artefacts.drivers import load_drivers
from ownfunds.tasks.artefacts.heavy import load_tables
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.models.external import program_valuer
from ownfunds.tasks.models.external_jobs import Program
from ownfunds.tasks.models.plugin import Recipe, load_plugin
from ownfunds.tasks.models.users_code import UsersCode


class HeavyModel(Section):
    terms: PythonConfig | Program
    series: list[Series] | None  # that it reads, if not all

    @classmethod
    def of(cls, heavy: PythonConfig | ExternalConfig, config: Config) -> Self:
        terms = heavy if isinstance(heavy, PythonConfig) else Program.of(heavy, config, HEAVY)
        return cls(terms=terms, series=heavy.series(config.markets))

    @contextmanager
    def valuer(self, context: Context) -> Iterator[Valuer]:
        """A program's results may be awaited: the block then ends in `Waiting`."""
        terms = self.terms
        stress = Stress(load_drivers(context), self.series)
        if isinstance(terms, Program):
            with program_valuer(terms, context, stress) as valuer:
                yield valuer
        else:
            code = UsersCode.stored(context, terms.source, terms.modules, HEAVY)
            recipe = Recipe(terms, code, load_tables(context, terms.tables), stress.drivers)
            yield Valuer(load_plugin(recipe), stress, context.executor)
