"""The solvency position: the balance sheet, own funds by tier, the SCR and the MCR."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.standard import adjustments, minimum
from ownfunds.core.capital.standard.company import (
    OTHER_LIFE,
    UNIT_LINKED,
    WITH_PROFIT,
    Company,
    shared,
    unshared,
)
from ownfunds.core.capital.standard.margin import RiskMargin
from ownfunds.core.capital.standard.minimum import Minimum
from ownfunds.core.capital.standard.requirement import Requirement
from ownfunds.core.capital.standard.tiers import Tiers


class Allocation(NamedTuple):
    """Shares of the SCR, in four ways that each add up to it."""

    risks: dict[str, float]  # and adjustments
    books: dict[str, float]  # with the holdings outside any
    products: dict[str, float]  # by `Part.label`
    by_risk_and_book: dict[str, dict[str, float]]


@dataclass(frozen=True)
class Position:
    """Amounts are domestic. Unit-linked funds count on both sides of the balance sheet."""

    company: Company
    margin: RiskMargin

    @property
    def risk_margin(self) -> float:
        """That of the whole company."""
        return float(self.margin.by_part.sum())

    def margin_of(self, *lines: str) -> float:
        """The risk margin of these lines of business."""
        pairs = zip(self.company.parts, self.margin.by_part, strict=True)
        return float(sum(amount for part, amount in pairs if part.line in lines))

    def provisions_of(self, *lines: str) -> float:
        """The technical provisions of these lines of business."""
        return self.company.best_estimate(*lines) + self.margin_of(*lines)

    @property
    def technical_provisions(self) -> float:
        """Best estimates with the unit-linked funds, and the risk margin."""
        return self.company.best_estimate() + self.risk_margin

    @cached_property
    def deferred_tax(self) -> float:
        """The net liability. An asset is negative, and needs future profits unless it is stated."""
        accounts = self.company.accounts
        if accounts.tax_equity is None:
            return accounts.deferred_tax or 0.0
        gains = self._assets_before_tax - self._liabilities_before_tax - accounts.tax_equity
        return accounts.tax_rate * max(gains, -accounts.future_profits)

    @property
    def tax_asset(self) -> float:
        """The net deferred tax asset, or 0."""
        return max(-self.deferred_tax, 0.0)

    @property
    def tax_liability(self) -> float:
        """The net deferred tax liability, or 0."""
        return max(self.deferred_tax, 0.0)

    @property
    def total_assets(self) -> float:
        """With any net deferred tax asset."""
        return self._assets_before_tax + self.tax_asset

    @property
    def total_liabilities(self) -> float:
        """With the subordinated ones, and any net deferred tax liability."""
        return self._liabilities_before_tax + self.tax_liability

    @property
    def excess_of_assets(self) -> float:
        """Assets less liabilities."""
        return self.total_assets - self.total_liabilities

    @property
    def basic_own_funds(self) -> Tiers:
        """A net deferred tax asset is in tier 3."""
        accounts, tax_asset = self.company.accounts, self.tax_asset
        unrestricted = self.excess_of_assets - accounts.foreseeable_dividends - tax_asset
        return Tiers(
            unrestricted, accounts.restricted_tier_1, accounts.tier_2, accounts.tier_3 + tax_asset
        )

    @property
    def ancillary_own_funds(self) -> Tiers:
        """They can be called, and never cover the MCR."""
        accounts = self.company.accounts
        return Tiers(tier_2=accounts.ancillary_tier_2, tier_3=accounts.ancillary_tier_3)

    @property
    def available_own_funds(self) -> Tiers:
        """Basic and ancillary ones, before the limits on the tiers."""
        return self.basic_own_funds.plus(self.ancillary_own_funds)

    @property
    def eligible_for_scr(self) -> Tiers:
        """Within the limits on the tiers."""
        return self.available_own_funds.eligible_for_scr(self.scr, self.company.rules)

    @property
    def eligible_for_mcr(self) -> Tiers:
        """Within the limits on the tiers."""
        return self.basic_own_funds.eligible_for_mcr(self.minimum.mcr, self.company.rules)

    @cached_property
    def requirement(self) -> Requirement:
        """The SCR before deferred tax and any add-on."""
        return Requirement.of(self.company)

    @property
    def tax_adjustment(self) -> float:
        """What deferred tax absorbs, as a negative."""
        accounts = self.company.accounts
        capacity = self.deferred_tax + accounts.tax_rate * accounts.future_profits
        return adjustments.tax_adjustment(self.requirement.total, accounts.tax_rate, capacity)

    @property
    def deferred_tax_after_loss(self) -> float:
        """The net liability once it has absorbed its part of the SCR's loss."""
        return self.deferred_tax + self.tax_adjustment

    @property
    def tax_liability_released(self) -> float:
        """The part of `tax_adjustment` that the liability pays for. Future profits pay the rest."""
        return max(self.deferred_tax_after_loss, 0.0) - self.tax_liability

    @property
    def scr(self) -> float:
        """With any add-on."""
        return self.requirement.total + self.tax_adjustment + self.company.add_on

    @property
    def contributions(self) -> dict[str, Floats]:
        """[part], by risk and adjustment. Together they add up to the SCR."""
        by_part = self.requirement.by_part
        return {
            **self.requirement.contributions,
            "tax_adjustment": shared(self.tax_adjustment, by_part),
            "add_on": unshared(self.company.add_on, len(by_part)),
        }

    @property
    def allocation(self) -> Allocation:
        """The sums of the contributions."""
        parts, contributions = self.company.parts, self.contributions
        owners = np.array([part.book or part.label for part in parts])

        def by_book(amounts: Floats) -> dict[str, float]:
            return {str(book): float(amounts[owners == book].sum()) for book in owners}

        totals = np.sum(list(contributions.values()), axis=0)
        return Allocation(
            {risk: float(amounts.sum()) for risk, amounts in contributions.items()},
            by_book(totals),
            {part.label: float(total) for part, total in zip(parts, totals, strict=True)},
            {risk: by_book(amounts) for risk, amounts in contributions.items()},
        )

    @cached_property
    def minimum(self) -> Minimum:
        """The MCR."""
        total = self.company.total

        def net(line: str) -> float:
            return self.company.best_estimate(line) - total("recoverables", line)

        volumes = minimum.Volumes(
            guaranteed=net(WITH_PROFIT) - total("discretionary"),
            discretionary=total("discretionary"),
            unit_linked=net(UNIT_LINKED),
            other=net(OTHER_LIFE),
            capital_at_risk=total("capital_at_risk"),
        )
        return Minimum.of(volumes, self.scr, self.company.mcr_floor, self.company.rules)

    @property
    def ratios(self) -> dict[str, float]:
        """Eligible own funds over the SCR and over the MCR. Without a requirement there is none."""
        pairs = {
            "solvency_ratio": (self.eligible_for_scr.total, self.scr),
            "mcr_ratio": (self.eligible_for_mcr.total, self.minimum.mcr),
        }
        return {name: funds / needed for name, (funds, needed) in pairs.items() if needed > 0}

    @property
    def _assets_before_tax(self) -> float:
        of_parts = map(self.company.total, ("investments", "recoverables", "unit_funds"))
        return sum(of_parts) + self.company.accounts.assets

    @property
    def _liabilities_before_tax(self) -> float:
        accounts = self.company.accounts
        return self.technical_provisions + accounts.other_liabilities + accounts.subordinated
