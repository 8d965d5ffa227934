"""A company as the standard formula needs it: its parts, their losses and its other accounts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.risk_margin import CostOfCapital
from ownfunds.core.capital.standard.adjustments import Volumes
from ownfunds.core.capital.standard.parameters import Rules

WITH_PROFIT, UNIT_LINKED, OTHER_LIFE = LINES = ("with-profit", "unit-linked", "other life")
HOLDINGS = "(holdings)"  # the name of the part that has the holdings outside any model


def label_of(book: str, name: str) -> str:
    """The label of a book's part, in which an empty name is left out."""
    return ".".join(filter(None, (book, name)))


@dataclass(frozen=True)
class Part:
    """A product, a whole book that has none, or holdings. Amounts are domestic."""

    book: str  # empty for what belongs to no book
    name: str  # of the product, if it is one
    line: str = ""  # of business; empty for holdings
    currency: str = ""  # of the book
    investments: float = 0.0
    recoverables: float = 0.0  # from reinsurers, less what is owed to them
    unit_funds: float = 0.0
    bel: float = 0.0  # before reinsurance, and without the unit-linked funds
    discretionary: float = 0.0  # the future discretionary benefits within the BEL
    capital_at_risk: float = 0.0  # after reinsurance
    has_guarantees: bool = False  # or options, whose value needs scenarios
    # The sizes [year from 0] that its risks run off with, as `ValuesRunOffs` names them.
    run_offs: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Its book and its name."""
        return label_of(self.book, self.name)

    @property
    def best_estimate(self) -> float:
        """The BEL with the unit-linked funds."""
        return self.bel + self.unit_funds

    def size_today(self, size: str) -> float:
        """The first year of that run-off, or 0 if the model tells none."""
        return next(iter(self.run_offs.get(size, ())), 0.0)


class Change(NamedTuple):
    """What one stress does to each part. Arrays are [part]."""

    net: Floats  # the loss of own funds, where discretionary benefits respond
    gross: Floats  # the same, where they keep their value
    investments: Floats  # the rise in them, as in the next two
    recoverables: Floats
    unit_funds: Floats

    @classmethod
    def none(cls, parts: int) -> "Change":
        """That of a stress which moves nothing."""
        return cls(*np.zeros((len(cls._fields), parts)))

    @classmethod
    def of_investments(cls, rises: Floats) -> "Change":
        """That of holdings, which no liability follows."""
        return cls.none(len(rises))._replace(net=-rises, gross=-rises, investments=rises)

    @classmethod
    def by_conversion(cls, parts: Sequence[Part], currency: str, change: float) -> "Change":
        """That of the books in a currency whose price changes by that share."""
        amounts = [
            np.array([p.bel, p.investments, p.recoverables, p.unit_funds])
            * (p.currency == currency)
            for p in parts
        ]
        bel, investments, recoverables, unit_funds = change * np.array(amounts).T
        losses = bel - investments - recoverables
        return cls(losses, losses, investments, recoverables, unit_funds)

    def plus(self, other: "Change") -> "Change":
        """Both together."""
        return Change(*np.add(self, other))

    @property
    def assets(self) -> Floats:
        """The rise in all assets."""
        return self.investments + self.recoverables + self.unit_funds


class Charge(NamedTuple):
    """A capital charge, as each part's share of it [part]."""

    gross: Floats
    net: Floats


@dataclass(frozen=True)
class Accounts:
    """What the company states of its balance sheet. No stress moves these amounts."""

    intangibles: float = 0.0
    receivables: float = 0.0  # from policyholders and intermediaries
    overdue_receivables: float = 0.0  # from intermediaries, for more than three months
    other_assets: float = 0.0
    other_liabilities: float = 0.0
    share_capital: float = 0.0
    share_premium: float = 0.0
    foreseeable_dividends: float = 0.0
    # Subordinated liabilities that count as own funds
    restricted_tier_1: float = 0.0
    tier_2: float = 0.0
    tier_3: float = 0.0
    ancillary_tier_2: float = 0.0
    ancillary_tier_3: float = 0.0
    tax_rate: float = 0.0
    deferred_tax: float | None = None  # the net liability, or else it follows from the next
    tax_equity: float | None = None  # assets less liabilities in the tax accounts
    future_profits: float = 0.0  # taxable, and proven to remain after the SCR's loss

    @property
    def subordinated(self) -> float:
        """All subordinated liabilities."""
        return self.restricted_tier_1 + self.tier_2 + self.tier_3

    @property
    def assets(self) -> float:
        """All stated assets."""
        return self.intangibles + self.receivables + self.overdue_receivables + self.other_assets


@dataclass(frozen=True)
class Company:
    """All that its capital and own funds follow from. The last part belongs to no book."""

    rules: Rules
    parts: Sequence[Part]
    changes: Mapping[str, Change]  # by stress
    charges: Mapping[str, Charge]  # by risk, with those of each direction and kind of lapse
    rates_rise: bool  # whether the charge for interest rate risk is that of the rise
    lasting_default: Floats  # [part]: the default charge of an insurer that took over the books
    accounts: Accounts
    volumes: Volumes
    add_on: float
    mcr_floor: float
    cost_of_capital: CostOfCapital
    discounts: Floats  # [year from 0], on the basic domestic curve
    modelled: Sequence[str] = ()  # the risks whose charges are the internal model's

    def by_part(self, amount: str) -> Floats:
        """[part]: that field of each."""
        return np.array([getattr(part, amount) for part in self.parts], float)

    def total(self, amount: str, *lines: str) -> float:
        """The sum of that field, over all parts or over those of these lines of business."""
        return float(sum(getattr(p, amount) for p in self.parts if not lines or p.line in lines))

    def best_estimate(self, *lines: str) -> float:
        """The BEL with the unit-linked funds and before reinsurance, of these lines or of all."""
        return self.total("bel", *lines) + self.total("unit_funds", *lines)


def shared(amount: float, keys: Floats) -> Floats:
    """The amount [part] in proportion to the keys. Without any, the last part has it all."""
    if (total := keys.sum()) != 0:
        return amount * keys / total
    return unshared(amount, len(keys))


def unshared(amount: float, parts: int) -> Floats:
    """The amount [part], all with the last part, which belongs to no book."""
    return np.append(np.zeros(parts - 1), amount)
