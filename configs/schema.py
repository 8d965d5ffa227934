"""A whole configuration: of a run on our own models, or of one on the user's files."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from ownfunds.configs import consistency
from ownfunds.configs.base import Currency, Day, Name, Number, Section, TableFile, refusal
from ownfunds.configs.common import RunConfig
from ownfunds.configs.drivers import DriverRange, RiskDriver
from ownfunds.configs.economy import Economy
from ownfunds.configs.horizon_checks import check_horizons
from ownfunds.configs.market import CurveHistory
from ownfunds.configs.models.participating import FundBook
from ownfunds.configs.models.variable_annuity import Book, Product
from ownfunds.configs.nested import Nested
from ownfunds.configs.operations import Schedule
from ownfunds.configs.orsa import Orsa
from ownfunds.configs.own_models import ExternalModel, PythonModel
from ownfunds.configs.proxy import Valuations
from ownfunds.configs.scenarios import Scenarios
from ownfunds.core.errors import suggest

_BOOKS: dict[str, type[Section]] = {
    "variable-annuity": Book,
    "participating-fund": FundBook,
    "python": PythonModel,
    "external": ExternalModel,
}


class Config(RunConfig):
    valuation_date: Day
    currency: Currency
    risk_drivers: dict[Name, RiskDriver] | None = None
    economies: dict[Currency, Economy]
    scenarios: Scenarios
    book: Book | FundBook | PythonModel | ExternalModel | None = (
        None  # without it, a run only makes scenarios
    )
    nested: Nested | None = None
    orsa: Orsa | None = None
    schedule: Schedule = Schedule()

    @field_validator("book", mode="before")
    @classmethod
    def _by_model(cls, data: Any) -> Any:
        """So that a fault is reported once, for the model that is named."""
        model = (
            data.get("model", "variable-annuity") if isinstance(data, dict) else "variable-annuity"
        )
        if str(model) not in _BOOKS:
            raise refusal(f"There is no model '{model}'. {suggest(str(model), _BOOKS)}", "model")
        return (
            data
            if data is None or isinstance(data, Section)
            else _BOOKS[model].model_validate(data)
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        consistency.check_model_run(self)
        check_horizons(self)
        return self

    @property
    def drivers(self) -> dict[str, RiskDriver]:
        """Over a true horizon, the funds' bonds follow the curve by themselves."""
        ageing = self.capital and self.capital.horizon_months
        return {n: d for n, d in super().drivers.items() if not (ageing and d.is_implied)}

    @property
    def economy(self) -> Economy:
        return self.economies[self.currency]

    @property
    def all_economies(self) -> dict[str, Economy]:
        """The domestic one first."""
        return {self.currency: self.economy} | self.economies

    @property
    def default_index(self) -> str:
        return next(iter(self.economy.indices)) if len(self.economy.indices) == 1 else "equity"

    @property
    def products(self) -> dict[str, Product]:
        """Of a book of annuities, with the index filled in."""
        return {
            name: product.model_copy(update={"index": product.index or self.default_index})
            for name, product in (self.book.products if isinstance(self.book, Book) else {}).items()
        }

    @property
    def alternatives(self) -> list[str]:
        """The targets of a fund's other strategies."""
        return [f"{name}/own_funds" for name in getattr(self.book, "alternatives", ())]

    @property
    def bond_terms(self) -> set[float]:
        return {product.bond_term for product in self.products.values()}

    @property
    def factors(self) -> list[str]:
        """The scenario generator's factors, in the order of their correlation matrix."""
        return [name for code, e in self.all_economies.items() for name in e.factors(code)]

    @property
    def targets(self) -> tuple[str, ...]:
        default = (
            ("own_funds", "bel", *self.alternatives)
            if getattr(self.book, "assets", None)
            else ("bel",)
        )
        return self.proxy.targets or default

    def base_value(self, driver: DriverRange) -> float | None:
        if driver.kind == "index-volatility":
            return (
                self.economies[driver.economy or self.currency]
                .indices[str(driver.index)]
                .volatility
            )
        if driver.kind == "parameter":
            product = self.products[next(iter(driver.products or self.products))]
            return product.parameters().get(str(driver.parameter))
        return super().base_value(driver)


class Fitting(Valuations):
    controls: tuple[str, ...] = ()  # columns of the results whose true mean is zero


class FileConfig(RunConfig):
    """A proxy from any model's results, or capital from any proxy."""

    name: str = Field("files", min_length=1, max_length=100)
    fitting: Fitting | None = None
    proxy_file: TableFile | None = None
    # For an implied bond-fund return:
    curve_history: CurveHistory | None = None
    bond_term: Number | None = Field(None, gt=0, le=100)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        consistency.check_file_run(self)
        return self

    @property
    def has_proxy(self) -> bool:
        return True

    @property
    def fits_proxy(self) -> bool:
        return self.fitting is not None

    @property
    def bond_terms(self) -> set[float]:
        return {self.bond_term} if self.bond_term else set()


def schema_of(data: dict[str, Any]) -> type[RunConfig]:
    return Config if data.keys() & {"economies", "scenarios", "book"} else FileConfig
