"""The base scenario set as stored, and independent sets like it."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.errors import InputError
from ownfunds.core.esg.generator import Generator
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.esg.series import Series, with_basics
from ownfunds.core.rebase.rescale import to_curves
from ownfunds.tasks.artefacts.market import StoredGenerator
from ownfunds.tasks.audit.store import Artefact
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.formats.documents import validated
from ownfunds.tasks.formats.scenarios import native
from ownfunds.tasks.formats.scenarios.reading import ScenarioFile

GENERATOR = "scenarios/generator.json"
SCENARIOS = "scenarios/scenarios.parquet"
# Only where the scenarios are the user's: the file to validate on, which may be the base again.
SECOND = "scenarios/validation.parquet"


class ScenarioSource:
    """Of just the series that are `needed`, if those are named.

    Its sets are turned to a foreign book's `currency`, if one is given.
    """

    def __init__(
        self,
        context: Context,
        needed: Collection[Series] | None = None,
        currency: str | None = None,
    ) -> None:
        self._context = context
        stored = StoredGenerator(**context.document(GENERATOR))
        generator = stored.built()
        self.from_file = stored.from_file
        self.generator = replace(
            generator,
            series=with_basics(needed or generator.series, generator.series),
            viewpoint="" if currency in (None, generator.currency) else str(currency),
        )

    def stored(self, name: str = SCENARIOS) -> ScenarioSet:
        like = self.generator.deterministic()
        paired = self.generator.source.antithetic
        like = replace(like, sample=replace(like.sample, antithetic=paired))
        return native.read_own(self._context.path(name), like)

    def moved_from(self, curves: Mapping[tuple[str, bool], Curve]) -> Artefact:
        """The base set, which is on these curves, rescaled to the generator's and stored anew."""

        def change(key: tuple[str, bool], times: Floats) -> Floats:
            new = self.generator.market.curves[key]
            return (new.log_discount(times) - curves[key].log_discount(times))[:, None]

        moved = to_curves(self.stored(), {key: partial(change, key) for key in curves})
        return self._context.store.put_streamed(
            "scenarios.parquet", lambda stream: native.write_own(stream, [moved], None)
        )

    def independent(self, count: int, name: str) -> ScenarioSet:
        """Where the scenarios are the user's, their second file, whatever its size."""
        if self.from_file:
            return self.stored(SECOND)
        return self.generator.simulate(count + count % 2, name)


def recorded_generator(file: ScenarioFile) -> Generator | None:
    """That of an exported file."""
    if (text := file.rows.metadata.get(native.MODEL.encode())) is None:
        return None
    try:
        return validated(StoredGenerator, json.loads(text), f"The model in {file.name}").built()
    except (ValueError, KeyError, TypeError):
        raise InputError(f"The model in {file.name} is damaged. Export the file again.") from None
