"""A book of assurances, annuities and regular-premium unit-linked policies."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ownfunds.configs.base import Number, Share, SmallRate, Whole, rate, refusal, within
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.products import (
    AS_LIST,
    BaseLapse,
    FundMix,
    Inflation,
    ProductKeys,
    ProductsConfig,
)
from ownfunds.core.valuation.products.quantities import MarketFields

Shares = Annotated[tuple[Annotated[Number, rate(0, 2)], ...], Field(min_length=1), AS_LIST]
SurrenderShares = Annotated[tuple[Share, ...], Field(min_length=1), AS_LIST]
_SAVINGS = ("endowment", "whole-life", "deferred-annuity")
_FLOWS = ("premiums", "commission", "expenses", "death_benefits")


class Product(ProductKeys):
    benefit: Literal[
        "term", "whole-life", "endowment", "annuity", "deferred-annuity", "unit-linked"
    ]
    expense: Number = Field(0.0, ge=0, le=1e12)
    expense_inflation: Inflation = 0.0
    indexation: Inflation | None = None  # of the benefits
    commission: Shares = (0.0,)
    lapse: BaseLapse | None = None
    surrender_share: SurrenderShares | None = None
    quota_share: Share | None = None
    reinsurance_commission: Share | None = None
    contract_boundary: Whole | None = Field(None, ge=1, le=150)  # years between repricings
    fund: FundMix | None = None
    allocation: Shares | None = None
    fund_charge: SmallRate | None = None
    fund_charge_kept: Share | None = None
    future_premiums: bool | None = None

    @model_validator(mode="after")
    def _fits_benefit(self) -> Self:
        linked = self.benefit == "unit-linked"
        self.needed_for(linked, "a unit-linked product", "fund")
        of_linked = "fund", "allocation", "fund_charge", "fund_charge_kept", "future_premiums"
        self.only_for(linked, "a unit-linked product", *of_linked)
        self.only_for(not linked, "products without funds", "indexation", "quota_share")
        self.only_for(self.quota_share is not None, "a `quota_share`", "reinsurance_commission")
        self.only_for(self.benefit != "annuity", "policies that can be surrendered", "lapse")
        saves = self.benefit in _SAVINGS
        self.only_for(saves or linked, "policies with a surrender value", "surrender_share")
        if saves and self.surrender_share is None and (self.lapse or self.contract_boundary):
            raise refusal(
                "This key is missing. Give 0 if a surrender pays nothing.", "surrender_share"
            )
        is_annuity = self.benefit.endswith("annuity")
        self.only_for(not is_annuity, "other products than annuities", "contract_boundary")
        return self

    def flows(self) -> list[str]:
        """Those that count in the BEL, and so can be a proxy's targets."""
        further = {
            "annuities": self.benefit.endswith("annuity"),
            "maturities": self.benefit == "endowment",
            "surrenders": self.surrender_share is not None and not self.fund,
            "charges_kept": self.fund is not None,
        }
        return [*_FLOWS, *(flow for flow, is_paid in further.items() if is_paid)]

    def parameters(self) -> dict[str, float]:
        numbers = {name: value for name, value in self if isinstance(value, float)}
        numbers |= {name: v[0] for name, v in self if isinstance(v, tuple) and len(v) == 1}
        return numbers | (self.lapse.parameters() if self.lapse else {})


class ConventionalConfig(ProductsConfig):
    model: Literal["conventional"]
    products: dict[str, Product] = Field(min_length=1)

    tolerates_idle_drivers = True

    @model_validator(mode="after")
    def _selection_starts_with_the_policy(self) -> Self:
        deferred = any(product.benefit == "deferred-annuity" for product in self.products.values())
        for sex, table in self.mortality.items():
            if deferred and table.select_factors and not table.ultimate:
                raise refusal(
                    "These count from the first payment, but select years here count from the "
                    "policy's start. Use the aggregate table for deferred annuities.",
                    *("mortality", sex, "select_factors"),
                )
        return self

    @property
    def needs_scenarios(self) -> bool:
        return any(product.fund for product in self.products.values())

    def check(self, markets: Markets) -> None:
        super().check(markets)
        for name, product in self.products.items():
            if product.fund:
                with within("book", "products", name, "fund"):
                    product.fund.check(markets)

    def lacking_surrender_value(self) -> list[str]:
        products = self.products.items()
        return [name for name, p in products if p.benefit in _SAVINGS and p.surrender_share is None]

    def markets_of_products(self, _markets: Markets) -> Iterator[MarketFields]:
        return ({"fund": p.fund.growth} for p in self.products.values() if p.fund)

    def outputs(self) -> list[str]:
        flows = dict.fromkeys(flow for p in self.products.values() for flow in p.flows())
        return ["bel", "pvfp", "own_funds", *flows, *(f"bel.{name}" for name in self.products)]

    def default_targets(self) -> tuple[str, ...]:
        is_reinsured = any(product.quota_share is not None for product in self.products.values())
        return ("own_funds", "bel") if is_reinsured else super().default_targets()

    def fund_bond_terms(self) -> set[float]:
        return {p.fund.bond_term for p in self.products.values() if p.fund and p.fund.bond_term}
