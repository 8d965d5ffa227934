"""The market stresses, each of which applies itself to holdings and to a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.kinds import INDEXED
from ownfunds.core.capital.standard import market, treatments
from ownfunds.core.capital.standard.parameters import Rules
from ownfunds.core.capital.standard.rates import DIRECTIONS, Curves, LiquidPart, shocked_curves
from ownfunds.core.curves.curve import LAST_TERM
from ownfunds.core.risk.drivers import Setting, set_to

_MONTHS = np.arange(1, 12 * LAST_TERM + 1) / 12  # a driver is exact at these terms


class Factors(NamedTuple):
    """On the values of holdings, as `assets.pricing` gives them."""

    flows: Floats | float = 1.0  # [flow]
    held: Floats | float = 1.0  # [holding]: on what follows cash or an index


class MarketStress(ABC):
    """A driver's `economy` is always named here, also where it is the domestic one."""

    @abstractmethod
    def factors(self, holdings: pd.DataFrame, flows: pd.DataFrame) -> Factors:
        """What it does to all holdings but options."""

    @abstractmethod
    def for_options(self) -> list[Setting]:
        """The drivers under which options are valued."""

    def for_model(self, currency: str) -> list[Setting]:  # noqa: ARG002
        """The drivers for a book in that currency, with any unit-linked funds."""
        return self.for_options()

    def for_fund(
        self, holdings: pd.DataFrame, flows: pd.DataFrame
    ) -> tuple[list[Setting], Factors]:
        """The drivers for a model that projects these holdings, and what they leave undone."""
        return [], self.factors(holdings, flows)


@dataclass(frozen=True)
class RateStress(MarketStress):
    """One currency's curves move. Expected inflation stays, so real rates move with them."""

    currency: str
    before: Curves
    after: Curves
    has_real_curve: bool

    def factors(self, holdings: pd.DataFrame, flows: pd.DataFrame) -> Factors:  # noqa: ARG002
        """Each flow is discounted on the shocked basic curve, at its spread."""
        return Factors(self._on_flows(flows, "basic"))

    def for_options(self) -> list[Setting]:
        """The move in the basic curve."""
        return self._curve("basic")

    def for_model(self, currency: str) -> list[Setting]:
        """The move in the liabilities' curve, which bond funds follow."""
        returns = np.expm1(self._change(_MONTHS, "adjusted"))
        bond_funds = set_to("bond-fund-return", 1.0, terms=_MONTHS, moves=returns)
        return [*self._curve("adjusted"), *([bond_funds] if currency == self.currency else [])]

    def for_fund(
        self, holdings: pd.DataFrame, flows: pd.DataFrame
    ) -> tuple[list[Setting], Factors]:
        """The model prices bonds on the liabilities' curve, but they move with the basic one."""
        rest = self.factors(holdings, flows).flows / self._on_flows(flows, "adjusted")
        return self._curve("adjusted"), Factors(rest)

    def _change(self, terms: Floats, curve: str) -> Floats:
        before, after = (getattr(curves, curve) for curves in (self.before, self.after))
        return np.asarray(after.log_discount(terms) - before.log_discount(terms))

    def _on_flows(self, flows: pd.DataFrame, curve: str) -> Floats:
        changes = self._change(flows["date"].to_numpy(float), curve)
        return np.exp(np.where(flows["currency"] == self.currency, changes, 0.0))

    def _curve(self, curve: str) -> list[Setting]:
        moves = -self._change(_MONTHS, curve) / _MONTHS
        shift = set_to("curve-component", 1.0, economy=self.currency, terms=_MONTHS, moves=moves)
        inflation = set_to("inflation-shift", 0.0, economy=self.currency)
        return [shift, inflation] if self.has_real_curve else [shift]


@dataclass(frozen=True)
class PriceStress(MarketStress):
    """Equities of one type fall, or else property does."""

    falls: Mapping[str, float]  # by treatment
    indices: treatments.Indices

    def factors(self, holdings: pd.DataFrame, flows: pd.DataFrame) -> Factors:  # noqa: ARG002
        """Each holding falls as its own treatment says."""
        falls = holdings["treatment"].where(holdings["kind"].isin(INDEXED)).map(self.falls)
        return Factors(held=1 - falls.astype(float).fillna(0.0).to_numpy())

    def for_options(self) -> list[Setting]:
        """Each index falls as its treatment says."""
        return [
            set_to("index-return", -self.falls[treatment], economy=currency, index=index)
            for (currency, index), treatment in self.indices.items()
            if treatment in self.falls
        ]


@dataclass(frozen=True)
class SpreadStress(MarketStress):
    """Bonds and loans fall by their `spread_fall`, and the volatility adjustment stays."""

    unit_bond_rating: str | None  # of the bonds in unit-linked funds, unless they are exempt
    rules: Rules

    def factors(self, holdings: pd.DataFrame, flows: pd.DataFrame) -> Factors:
        """All flows of a holding fall alike."""
        return Factors(1 - flows["holding"].map(holdings["spread_fall"]).to_numpy(float))

    def for_options(self) -> list[Setting]:
        """No option depends on spreads."""
        return []

    def for_model(self, currency: str) -> list[Setting]:  # noqa: ARG002
        """A bond fund's term stands for its duration."""
        if self.unit_bond_rating is None:
            return []
        ratings, kinds = [self.unit_bond_rating] * len(_MONTHS), [""] * len(_MONTHS)
        falls = market.spread_falls(_MONTHS, ratings, kinds, self.rules)
        return [set_to("bond-fund-return", 1.0, terms=_MONTHS, moves=-falls)]


@dataclass(frozen=True)
class CurrencyStress(MarketStress):
    """One foreign currency's price changes by a share."""

    currency: str
    change: float

    def factors(self, holdings: pd.DataFrame, flows: pd.DataFrame) -> Factors:
        """All that is in that currency changes with it."""
        tables = (flows, holdings)
        return Factors(
            *(1 + self.change * (t["currency"] == self.currency).to_numpy() for t in tables)
        )

    def for_options(self) -> list[Setting]:
        """The exchange rate."""
        return [set_to("exchange-rate", self.change, economy=self.currency)]

    def for_fund(
        self,
        holdings: pd.DataFrame,  # noqa: ARG002
        flows: pd.DataFrame,  # noqa: ARG002
    ) -> tuple[list[Setting], Factors]:
        """The model applies it, and so its hedge counts."""
        return self.for_options(), Factors()


@dataclass(frozen=True)
class Markets:
    """What the market stresses are made from. Mappings are by currency, the domestic one first."""

    curves: Mapping[str, Curves]
    liquid: Mapping[str, LiquidPart]
    real_curves: frozenset[str]
    indices: treatments.Indices  # every index of the run
    symmetric_adjustment: float
    unit_bond_rating: str | None

    def stresses(self, rules: Rules) -> Iterator[tuple[str, MarketStress]]:
        """Yield each stress with its name, such as `interest_up.EUR` or `equity.type-1`."""
        for code, curves in self.curves.items():
            for way in DIRECTIONS:
                shocked = shocked_curves(curves, self.liquid.get(code), way, rules)
                stress = RateStress(code, curves, shocked, code in self.real_curves)
                yield f"interest_{way}.{code}", stress
        falls = market.price_falls(self.symmetric_adjustment, rules)
        for name, members in treatments.BY_STRESS.items():
            yield name, PriceStress({member: falls[member] for member in members}, self.indices)
        yield "spread", SpreadStress(self.unit_bond_rating, rules)
        domestic, *foreign = self.curves
        for code in foreign:
            shock = market.currency_shock(code, domestic, rules)
            yield f"currency_up.{code}", CurrencyStress(code, shock)
            yield f"currency_down.{code}", CurrencyStress(code, -shock)
