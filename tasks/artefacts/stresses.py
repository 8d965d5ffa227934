"""The standard formula's market stresses, and what the step `stresses` stores of a book."""

from typing import Any, Self

import numpy as np

from ownfunds.configs.base import Section
from ownfunds.configs.schema import Config
from ownfunds.configs.standard_formula import StandardFormula, index_names
from ownfunds.core.capital.standard import market, treatments
from ownfunds.core.capital.standard.parameters import RULES, Rules
from ownfunds.core.capital.standard.rates import Curves, LiquidPart
from ownfunds.core.capital.standard.stresses import Markets, MarketStress
from ownfunds.core.curves.curve import Curve
from ownfunds.tasks.artefacts.market import BASIC_RATES, LIQUID, RATES, StoredRates
from ownfunds.tasks.engine.context import Context

MARKET_READS = (RATES, BASIC_RATES, LIQUID)
# In the book's currency. By product, the means of its base values, and its losses by stress.
PRODUCTS = "stresses/products.json"
# The book's losses [scenario], as `STRESS gross` and `STRESS net`.
PATHS = "stresses/losses.parquet"


class MarketSettings(Section):
    rules: str
    symmetric_adjustment: float
    indices: list[tuple[str, str]]  # every one of the run, with its currency
    stated_indices: list[tuple[str, str, str]]  # those with a treatment from the user
    unit_bond_rating: str | None

    @classmethod
    def of(cls, config: Config, section: StandardFormula) -> Self:
        rules = RULES[section.rules_on(config.valuation_date)]
        adjustment = market.within_corridor(section.symmetric_adjustment or 0.0, rules)
        if index := section.equity_index:
            adjustment = market.symmetric_adjustment(index.today, index.average, rules)
        names = index_names(config.markets)
        return cls(
            rules=rules.name,
            symmetric_adjustment=adjustment,
            indices=sorted(set(names.values())),
            stated_indices=[(*names[name], kind) for name, kind in section.indices.items()],
            unit_bond_rating=None
            if section.unit_bond_rating == "exempt"
            else section.unit_bond_rating,
        )

    @property
    def in_force(self) -> Rules:
        return RULES[self.rules]

    @property
    def stated(self) -> dict[tuple[str, str], str]:
        return {(code, name): treatment for code, name, treatment in self.stated_indices}

    @property
    def treatments(self) -> dict[tuple[str, str], str]:
        """Of every index."""
        return {key: treatments.default_of_index(key[1]) for key in self.indices} | self.stated

    def stresses(self, context: Context) -> dict[str, MarketStress]:
        economies = context.document(RATES)["economies"]
        liquid = context.document(LIQUID)["economies"]
        markets = Markets(
            curves=load_curves(context),
            liquid={code: _liquid_part(**stored) for code, stored in liquid.items()},
            real_curves=frozenset(code for code, economy in economies.items() if economy["real"]),
            indices=self.treatments,
            symmetric_adjustment=self.symmetric_adjustment,
            unit_bond_rating=self.unit_bond_rating,
        )
        return dict(markets.stresses(self.in_force))


def load_curves(context: Context) -> dict[str, Curves]:
    """By currency, the domestic one first."""
    basic, used = (context.document(*n)["economies"] for n in ((BASIC_RATES, RATES), (RATES,)))
    return {
        code: Curves(*(StoredRates(**each[code]["rates"]).curve for each in (basic, used)))
        for code in used
    }


def _liquid_part(terms: Any, rates: Any, weights: Any, ufr: float, speed: float) -> LiquidPart:
    curve = Curve(np.array(terms), np.array(rates))
    # Short rates have the largest shocks, which a first quote far out would not give them.
    terms = np.append(np.arange(1.0, terms[0]), terms)
    return LiquidPart(Curve(terms, -curve.log_discount(terms) / terms), dict(weights), ufr, speed)
