"""The adapter of a cash-flow model that is another program."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pyarrow as pa

from ownfunds.configs.base import Section
from ownfunds.configs.models.own_model import ExternalConfig
from ownfunds.configs.schema import Config
from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.stress import Stress
from ownfunds.core.valuation.model import Model
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.exports import csv_bytes
from ownfunds.tasks.formats.intake.reader import Intake, Part
from ownfunds.tasks.formats.scenarios.reading import Block
from ownfunds.tasks.formats.scenarios.writing import in_layout
from ownfunds.tasks.models.adapter import Adapter
from ownfunds.tasks.models.external_jobs import Exchange, Program

_WRITTEN_PATHS = 2048  # at a time


class ExternalProgram(Adapter[ExternalConfig, Section, Program]):
    section = ExternalConfig

    def files(self, _book: ExternalConfig, _config: Config) -> Section:
        return Section()

    def read(self, _files: Section, _intake: Intake) -> list[Part]:
        """The program reads its own files."""
        return []

    def terms(self, book: ExternalConfig, config: Config) -> Program:
        return Program.of(book, config)

    def valuer(
        self, terms: Program, context: Context, _generator: Generator, stress: Stress
    ) -> AbstractContextManager[Valuer]:
        return program_valuer(terms, context, stress)

    def describe(self, book: Mapping[str, Any]) -> str:
        return (
            f"The model is another program, in the version that its user calls {book['version']}."
        )

    def bel_parts(self, _means: Mapping[str, float]) -> dict[str, float]:
        return {}


@contextmanager
def program_valuer(program: Program, context: Context, stress: Stress) -> Iterator[Valuer]:
    with Exchange(program, context) as exchange:
        yield _ExternalValuer(cast(Model, exchange), stress)


@dataclass(frozen=True)
class _ExternalValuer(Valuer):
    """It makes one job of a whole valuation, and so never asks its model for a chunk's values."""

    def on_samples(self, scenarios: ScenarioSet, points: Floats, samples: Ints) -> Values:
        exchange = cast(Exchange, self.model)

        def blocks() -> Iterator[Block]:
            for first in range(0, samples.size, _WRITTEN_PATHS):
                paths = np.arange(first, min(first + _WRITTEN_PATHS, samples.size))
                point, inner = np.divmod(paths, samples.shape[1])
                stressed = self.stress(scenarios, points[point], samples[point, inner])[0]
                ids = pa.chunked_array([(paths + 1).repeat(len(stressed.times))])
                yield Block(in_layout(exchange.layout, stressed, ids, False), stressed)

        # Every driver is named, so that the program need not know the base values.
        columns = exchange.base_values | dict(
            zip((d.name for d in self.drivers), points.T.repeat(samples.shape[1], 1), strict=True)
        )
        cells = [np.broadcast_to(values, samples.size).tolist() for values in columns.values()]
        rows = zip(range(1, samples.size + 1), *cells, strict=True)
        values = exchange.values(blocks(), csv_bytes([["scenario", *columns], *rows]), samples.size)
        self.progress(samples.size)
        return {name: rows.reshape(samples.shape) for name, rows in values.items()}
