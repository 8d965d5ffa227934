"""The policies, their products and their mortality."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs.base import Number, Reading, Section, Share, TableFile, Whole, rate, refusal

EVERYONE = "all"  # the key of a mortality table that serves every sex
SmallRate = Annotated[Number, rate(0, 0.2)]


class Makeham(Section):
    a: Number = Field(ge=0, le=1)
    b: Number = Field(ge=0, le=1)
    c: Number = Field(gt=1, le=2)


class Mortality(Reading):
    makeham: Makeham | None = None
    file: str | None = Field(None, min_length=1)
    close: bool | None = None  # nobody survives the year after the table's last age
    ultimate: bool | None = None  # use a select table's ultimate rates throughout
    select_by: Literal["entry-age", "attained-age"] | None = None  # the rows of an XTbML table

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("makeham", "file")
        self.only_for(self.file is not None, "a file", "close", "ultimate", "select_by", "unit")
        return self


class Lapse(Section):
    base: tuple[Share, ...] = Field((0.0,), min_length=1)
    dynamic: Literal["none", "moneyness", "rate-spread"] = "none"
    floor: Share = 0.0


class Product(Section):
    guarantee: Literal["accumulation", "withdrawal", "death", "income"]
    term: Whole | None = Field(None, ge=1, le=150)
    deferral: Whole | None = Field(None, ge=0, le=150)
    withdrawal_rate: SmallRate | None = None
    income_rate: SmallRate | None = None
    roll_up: SmallRate = 0.0
    ratchet: bool = False
    death_guarantee: bool | None = None
    guarantee_charge: SmallRate = 0.0
    fund_charge: SmallRate = 0.0
    fund_charge_kept: Share = 0.0
    index: str | None = None
    bond_term: Number = Field(gt=0, le=100)
    expense: Number = Field(0.0, ge=0, le=1e12)
    expense_inflation: Annotated[Number, rate(-0.1, 0.2)] = 0.0
    lapse: Lapse = Lapse()

    @model_validator(mode="after")
    def _fits_guarantee(self) -> Self:
        withdrawal = self.guarantee == "withdrawal"
        self.needed_for(self.guarantee == "accumulation", "an accumulation guarantee", "term")
        self.needed_for(self.guarantee == "income", "an income guarantee", "term", "income_rate")
        self.only_for(self.guarantee == "income", "an income guarantee", "income_rate")
        self.needed_for(withdrawal, "a withdrawal guarantee", "withdrawal_rate")
        self.only_for(withdrawal, "a withdrawal guarantee", "withdrawal_rate", "deferral")
        self.only_for(not withdrawal, "accumulation, income and death guarantees", "term")
        if self.guarantee == "death" and self.death_guarantee is False:
            raise refusal("This contradicts `guarantee: death`. Remove it.", "death_guarantee")
        if withdrawal and self.roll_up and not self.deferral:
            raise refusal("The base rolls up only during `deferral`, which is 0.", "roll_up")
        return self

    def parameters(self) -> dict[str, float]:
        """The numbers that a risk driver can move. Terms in years would make the value jump."""
        own = {n: v for n, v in self if isinstance(v, float) and n != "bond_term"}
        lapses = {f"lapse.base.{year}": value for year, value in enumerate(self.lapse.base)}
        return own | lapses | {"lapse.floor": self.lapse.floor}

    def with_parameter(self, name: str, value: float) -> "Product":
        """Checked like any other product."""
        holder = data = self.model_dump(mode="json")
        *path, last = (int(part) if part.isdecimal() else part for part in name.split("."))
        for part in path:
            holder = holder[part]  # type: ignore[index]
        holder[last] = value  # type: ignore[index]
        return Product.model_validate(data)


class Lives(Section):
    """What every book of our own models has."""

    mortality: dict[str, Mortality] = Field(min_length=1)

    @field_validator("mortality", mode="before")
    @classmethod
    def _one_table(cls, data: Any) -> Any:
        single = isinstance(data, str) or (isinstance(data, dict) and _names_a_source(data))
        return {EVERYONE: data} if single else data

    @model_validator(mode="after")
    def _tables_are_distinct(self) -> Self:
        if EVERYONE in self.mortality and len(self.mortality) > 1:
            raise refusal(f"'{EVERYONE}' cannot stand beside other tables.", "mortality")
        require_distinct("mortality", self.mortality)
        return self


class Book(Lives):
    model: Literal["variable-annuity"] = "variable-annuity"
    policies: TableFile
    products: dict[str, Product] = Field(min_length=1)
    assets: TableFile | None = None  # the insurer's own, and its hedges
    # Present value of the benefits still in force at the horizon, as a share of today's.
    horizon_tolerance: Share = 0.001

    @model_validator(mode="after")
    def _products_are_distinct(self) -> Self:
        require_distinct("products", self.products)
        return self


def require_distinct(key: str, codes: Collection[str]) -> None:
    if len({code.casefold() for code in codes}) < len(codes):
        raise refusal("Two names differ only in letter case. Rename one.", key)


def _names_a_source(data: dict[str, Any]) -> bool:
    """As opposed to a mapping from sex to table. Misspelt keys count, to get the right error."""
    return any(key in Mortality.model_fields for key in data) or any(
        isinstance(value, dict) and set(value) == set(Makeham.model_fields)
        for value in data.values()
    )
