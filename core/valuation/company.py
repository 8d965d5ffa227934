"""A company's books, valued as one on the same scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.shocks import shocks_at
from ownfunds.core.valuation.pooling import for_company, summed
from ownfunds.core.valuation.valuer import Valuer
from ownfunds.core.valuation.values import Values


class Book(NamedTuple):
    """A book's valuer, whose drivers are the company's in the same order."""

    valuer: Valuer
    currency: str
    spot: float  # the domestic price of that currency


@dataclass(frozen=True)
class CompanyValuer(Valuer):
    """It asks each book's own valuer, and never its `model`."""

    books: Mapping[str, Book] = field(default_factory=dict)

    def on_samples(self, scenarios: ScenarioSet, points: Floats, samples: Ints) -> Values:
        """Return the books' summed values [point, inner], and each one's BEL as in `bel.NAME`."""
        shocks = shocks_at(self.drivers, points)
        converted = []
        for name, (valuer, currency, spot) in self.books.items():
            own = replace(valuer, executor=self.executor, chunk=self.chunk)
            values = own.on_samples(scenarios.of(currency), points, samples)
            rates = spot * shocks.exchange_factor(currency)[:, None]
            converted.append(for_company(name, values, rates))
        self.progress(samples.size)
        return summed(converted)
