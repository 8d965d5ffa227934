"""The whole configuration of a run on cash-flow models."""

from itertools import combinations
from typing import Self

from pydantic import (
    PrivateAttr,
    field_validator,
    model_validator,
)

from ownfunds.configs import company
from ownfunds.configs.assets import AssetsFile
from ownfunds.configs.base import (
    Currency,
    Day,
    Name,
    refusal,
    require_known,
    within,
)
from ownfunds.configs.capital import Capital
from ownfunds.configs.common import RunConfig
from ownfunds.configs.drivers import RiskDriver, check_drivers, check_later_dates
from ownfunds.configs.economy import Economy
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.nested import Nested
from ownfunds.configs.operations import Schedule
from ownfunds.configs.orsa import Orsa
from ownfunds.configs.reconcile import Reconcile
from ownfunds.configs.scenarios import NO_SCENARIOS, Scenarios
from ownfunds.configs.standard_formula import BalanceSheet, StandardFormula
from ownfunds.configs.swiss import with_swiss_curves
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect

_WITH_FORMULA = "a run with `standard_formula`"


class Config(RunConfig):
    """A run on a model. `with_models` gives the subclass that knows the registered models."""

    valuation_date: Day
    currency: Currency
    risk_drivers: dict[Name, RiskDriver] | None = None
    economies: dict[Currency, Economy]
    scenarios: Scenarios = NO_SCENARIOS
    book: BookConfig | None = None  # without any, a run only makes scenarios
    books: dict[Name, BookConfig] | None = None
    assets: AssetsFile | None = None  # the company's holdings outside any book
    standard_formula: StandardFormula | None = None
    balance_sheet: BalanceSheet | None = None
    nested: Nested | None = None
    reconcile: Reconcile | None = None
    orsa: Orsa | None = None
    schedule: Schedule = Schedule()

    _branch: str = PrivateAttr("")  # the company's book that stands here as `book`
    _swiss_curves = field_validator("economies")(with_swiss_curves)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.book and self.books:
            raise refusal("Give either `book` or `books`.", "books")
        self.markets.check(self.valuation_date, self.needs_scenarios)
        self.only_for(bool(self.standard_formula), _WITH_FORMULA, "balance_sheet")
        for name, driver in self.drivers.items():
            with within("risk_drivers", name):
                driver.only_for(bool(self.standard_formula), _WITH_FORMULA, "sub_module")
        if self.company:
            self._check_company()
        elif self.standard_formula:
            raise refusal("This key is missing, and the standard formula needs it.", "books")
        elif self.book:
            self._check_book(self.book)
        elif self.drivers:
            raise refusal("This key is missing, and risk drivers need it.", "book")
        if self.nested:
            with within("nested"):
                self.nested.check(self.capital_in_force, self.all_books.values())
        if self.reconcile:
            with within("reconcile"):
                self.reconcile.check(self.capital_in_force)
        self._check_proxy_and_capital()
        if self.horizon_months:
            with within("capital", "horizon_months"):
                self._capital_at_later_dates().check_horizon(self.scenarios.steps_per_year)
                if self.horizon_months < 12 and any(d.migrates for d in self.drivers.values()):
                    raise refusal("A transition matrix is a whole year's. Remove it, or use 12.")
                if self.orsa:
                    raise refusal("The step `orsa` has horizons of its own. Remove one of the two.")
        if self.orsa:
            with within("orsa"):
                self.orsa.check(self.markets, self.drivers, self._capital_at_later_dates())
        return self

    def _check_book(self, book: BookConfig) -> None:
        book.check(self.markets)
        self._check_asset_files()
        if not self.drivers:
            return
        with within("risk_drivers"):
            check_drivers(self.drivers, self.markets, book, bool(self.asset_files))
        with within("proxy"):
            self.proxy.check(len(self.drivers), self.scenarios)
        if (outputs := book.outputs()) is not None:
            outputs = {*outputs, *(("assets", "own_funds") if self.outside_assets else ())}
            for target in self.targets:
                require_known("target", target, sorted(outputs), "proxy", "targets")

    def _check_company(self) -> None:
        books = self.company
        company.check_books(books, self.book_keys, self.markets)
        self._check_asset_files()
        alone = "a run with one domestic `book`, and without `standard_formula`"
        self.only_for(False, alone, "orsa", "reconcile")
        with within("capital"):
            (self.capital or Capital()).only_for(False, alone, "horizon_months", "target", "loss")
        if self.standard_formula:
            with within("standard_formula"):
                self.standard_formula.check(self.markets, list(books))
        if not self.drivers:
            return
        with within("risk_drivers"):
            company.check_drivers(self.drivers, self.markets, books, bool(self.asset_files))
        with within("proxy"):
            self.proxy.check(len(self.drivers), self.scenarios)
            outputs = ["own_funds", "bel", "assets", *(f"bel.{name}" for name in books)]
            for target in self.targets:
                require_known("target", target, outputs, "targets")
            if "own_funds" not in self.targets:
                raise refusal("A company's capital is on `own_funds`. Add it.", "targets")
        if self.standard_formula and (capital := self.capital_in_force):
            company.check_partial_model(self.drivers, capital)

    def _check_asset_files(self) -> None:
        for (first, one), (second, other) in combinations(self.asset_files.items(), 2):
            if one.is_same_table(other):
                message = f"This is `{second}` again, and would count twice. Remove one."
                raise refusal(message, *first.split("."))

    def _capital_at_later_dates(self) -> Capital:
        check_later_dates(self.drivers, self.book)
        if (capital := self.capital_in_force) is None:
            raise refusal("This needs risk drivers with `real_world`.")
        return capital

    @property
    def markets(self) -> Markets:
        return Markets(self.currency, self.economies, self.scenarios)

    @property
    def all_books(self) -> dict[str, BookConfig]:
        """By name. That of `book` is "book"."""
        return self.books or ({"book": self.book} if self.book else {})

    @property
    def book_keys(self) -> dict[str, str]:
        """Each book's place in the configuration."""
        return {name: f"books.{name}" if self.books else "book" for name in self.all_books}

    @property
    def company(self) -> dict[str, BookConfig]:
        """The books, if each is a branch of the DAG."""
        is_foreign = self.book_markets.currency != self.currency
        is_company = self.books or self.standard_formula or is_foreign
        return self.all_books if is_company and not self._branch else {}

    def of_book(self, name: str) -> Self:
        """As the steps on that book's branch see it: with no other book, and no other holdings."""
        alone = self.model_copy(update={"book": self.company[name], "books": None, "assets": None})
        alone._branch = name
        return alone

    @property
    def branch(self) -> str:
        """The name of the book, if this is from `of_book`."""
        return self._branch

    @property
    def book_markets(self) -> Markets:
        """With the currency of the `book` as the domestic one."""
        return company.markets_of(self.book, self.markets) if self.book else self.markets

    @property
    def needs_scenarios(self) -> bool:
        books = self.all_books.values()
        return not books or any(book.needs_scenarios for book in books)

    @property
    def asset_files(self) -> dict[str, AssetsFile]:
        """By their configuration keys."""
        files = {f"{self.book_keys[n]}.assets": b.assets_file for n, b in self.all_books.items()}
        return {key: file for key, file in ({"assets": self.assets} | files).items() if file}

    @property
    def outside_assets(self) -> dict[str, AssetsFile]:
        """Those of the `asset_files` whose holdings no model projects. A branch leaves them out."""
        books = self.all_books.items()
        inside = [f"{self.book_keys[name]}.assets" for name, book in books if book.holds_assets]
        files = {} if self._branch else self.asset_files
        return {key: file for key, file in files.items() if key not in inside}

    def book_of_assets(self, key: str) -> str:
        """The name of the book whose holdings stand under that key, if they are a book's."""
        return next((n for n, place in self.book_keys.items() if key == f"{place}.assets"), "")

    @property
    def is_adjusted(self) -> bool:
        """Whether any curve is asked to take a volatility adjustment."""
        return any(economy.curve.is_adjusted for economy in self.economies.values())

    @property
    def can_change_curves(self) -> bool:
        """Whether the books can be valued on other curves, without waiting for further results."""
        books = self.all_books.values()
        return bool(books) and not any(book.results_in_files for book in books)

    @property
    def horizon_months(self) -> int | None:
        return self.capital.horizon_months if self.capital else None

    @property
    def drivers(self) -> dict[str, RiskDriver]:
        """Over a true horizon, the funds' bonds follow the curve by themselves."""
        drivers = super().drivers.items()
        return {name: d for name, d in drivers if not (self.horizon_months and d.is_implied)}

    @property
    def bond_terms(self) -> set[float]:
        domestic = (b for b in self.all_books.values() if b.currency in (None, self.currency))
        return {term for book in domestic for term in book.fund_bond_terms()}

    @property
    def targets(self) -> tuple[str, ...]:
        if self.company or self._branch:
            return self.proxy.targets or ("own_funds", "bel")
        targets = self.book.default_targets() if self.book else ("bel",)
        if self.outside_assets and "own_funds" not in targets:
            targets = ("own_funds", *targets)
        return self.proxy.targets or targets

    @property
    def needed_series(self) -> list[Series] | None:
        """What the run's valuations read of a scenario set, or None for all of it."""
        by_book = [b.series(company.markets_of(b, self.markets)) for b in self.all_books.values()]
        if not by_book or None in by_book:
            return None
        series = [key for keys in by_book for key in keys or ()]
        if cut := self.orsa and self.orsa.new_business and self.orsa.new_business.cut:
            series = [*series, Series(self.currency, "index", name=cut.index)]
        if self.outside_assets:  # for the payouts of puts, and as state variables
            series = [
                *series,
                *(Series(self.currency, "index", name=n) for n in self.markets.domestic.indices),
            ]
        return list(dict.fromkeys(series))

    def numbers_per_scenario(self, whole: bool = False) -> int:
        """For estimates of memory: as the model reads a scenario, or else all its series."""
        scenarios = self.scenarios
        if scenarios.file:  # its size is not known beforehand
            return 0
        stored = sum(
            len(scenarios.bond_terms) + 1 + len(e.indices) for e in self.economies.values()
        )
        read = len(self.needed_series or ()) or stored
        times = scenarios.years * scenarios.steps_per_year + 1
        return times * (max(stored, read) if whole else read)

    def base_value(self, driver: RiskDriver) -> float | None:
        books = company.acted_on(driver, self.all_books).values()
        bases = (
            company.for_products_of(driver, book).base_in(self.markets, book)
            for book in books
            if book.parameters_by_product() or not has_effect(driver, effects.ProductParameter)
        )
        return next(bases, None)
