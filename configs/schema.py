"""A whole configuration: of a run on a cash-flow model, or of one on the user's files."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, Self, get_args

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from ownfunds.configs.assets import AssetsFile
from ownfunds.configs.base import (
    Currency,
    Day,
    Name,
    Number,
    TableFile,
    refusal,
    require_known,
    within,
)
from ownfunds.configs.capital import Capital
from ownfunds.configs.common import RunConfig
from ownfunds.configs.drivers import RiskDriver, check_drivers, check_later_dates
from ownfunds.configs.economy import Economy
from ownfunds.configs.market_data import CurveHistory
from ownfunds.configs.markets import Markets
from ownfunds.configs.models.base import BookConfig
from ownfunds.configs.nested import Nested
from ownfunds.configs.operations import Schedule
from ownfunds.configs.orsa import Orsa
from ownfunds.configs.proxy import Valuations
from ownfunds.configs.reconcile import Reconcile
from ownfunds.configs.scenarios import NO_SCENARIOS, Scenarios
from ownfunds.configs.swiss import with_swiss_curves
from ownfunds.core.esg.series import Series
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect

DEFAULT_MODEL = "variable-annuity"


class Config(RunConfig):
    """A run on a model. `config_with` gives the subclass that knows the registered models."""

    valuation_date: Day
    currency: Currency
    risk_drivers: dict[Name, RiskDriver] | None = None
    economies: dict[Currency, Economy]
    scenarios: Scenarios = NO_SCENARIOS
    book: BookConfig | None = None  # without it, a run only makes scenarios
    assets: AssetsFile | None = None  # the company's holdings outside the book
    nested: Nested | None = None
    reconcile: Reconcile | None = None
    orsa: Orsa | None = None
    schedule: Schedule = Schedule()

    _swiss_curves = field_validator("economies")(with_swiss_curves)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        self.markets.check(self.valuation_date, self.book is None or self.book.needs_scenarios)
        if self.book:
            self._check_book(self.book)
        elif self.drivers:
            raise refusal("This key is missing, and risk drivers need it.", "book")
        if self.nested:
            with within("nested"):
                self.nested.check(self.capital_in_force, self.book)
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
        if self.assets and self.assets.is_same_table(book.assets_file):
            raise refusal(
                "This is `book.assets` again, and would count twice. Remove one.", "assets"
            )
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

    def _capital_at_later_dates(self) -> Capital:
        check_later_dates(self.drivers, self.book)
        if (capital := self.capital_in_force) is None:
            raise refusal("This needs risk drivers with `real_world`.")
        return capital

    @property
    def markets(self) -> Markets:
        return Markets(self.currency, self.economies, self.scenarios)

    @property
    def asset_files(self) -> dict[str, AssetsFile]:
        """By their configuration keys."""
        files = {"assets": self.assets, "book.assets": self.book.assets_file if self.book else None}
        return {key: file for key, file in files.items() if file}

    @property
    def outside_assets(self) -> dict[str, AssetsFile]:
        """Those of the `asset_files` whose holdings the model does not project."""
        inside = "book.assets" if self.book and self.book.holds_assets else None
        return {key: file for key, file in self.asset_files.items() if key != inside}

    @property
    def is_adjusted(self) -> bool:
        """Whether any curve is asked to take a volatility adjustment."""
        return any(economy.curve.is_adjusted for economy in self.economies.values())

    @property
    def can_change_curves(self) -> bool:
        """Whether the book can be valued on other curves, without waiting for further results."""
        return bool(self.book and not self.book.results_in_files)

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
        return self.book.fund_bond_terms() if self.book else set()

    @property
    def targets(self) -> tuple[str, ...]:
        targets = self.book.default_targets() if self.book else ("bel",)
        if self.outside_assets and "own_funds" not in targets:
            targets = ("own_funds", *targets)
        return self.proxy.targets or targets

    @property
    def needed_series(self) -> list[Series] | None:
        """What the run's valuations read of a scenario set, or None for all of it."""
        if self.book is None or (series := self.book.series(self.markets)) is None:
            return None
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
        return driver.base_in(self.markets, self.book) if self.book else None


def model_name(section: type[BookConfig]) -> str:
    """What `book.model` says for this section."""
    names = get_args(section.model_fields["model"].annotation)
    if len(names) != 1:
        raise TypeError(f'{section.__name__} must declare its name, as `model: Literal["NAME"]`.')
    return str(names[0])


@cache
def config_with(*sections: type[BookConfig]) -> type[Config]:
    """The schema whose `book` is one of these, chosen by `book.model`."""
    names = [model_name(section) for section in sections]
    if taken := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two models are named '{taken[0]}'. Rename the new one.")

    def known(book: Any) -> Any:
        require_known("model", _model_of(book), names, "model")
        if isinstance(book, dict) and "model" not in book:
            _require_default_model(book, sections)
        return book

    # A tag in square brackets is left out of the key that an error message names.
    tagged: list[Any] = [Annotated[s, Tag(f"[{model_name(s)}]")] for s in sections]
    chosen = Discriminator(lambda book: f"[{_model_of(book)}]")
    book: Any = Annotated[reduce(or_, tagged), chosen, BeforeValidator(known)]
    return create_model("Config", __base__=Config, book=(book | None, None))


def _require_default_model(book: dict[str, Any], sections: Sequence[type[BookConfig]]) -> None:
    """A book that fits only another model would otherwise get a list of unknown keys."""

    def fits(section: type[BookConfig]) -> bool:
        try:
            section.model_validate(book | {"model": model_name(section)})
        except ValidationError:
            return False
        return True

    fitting = [model_name(section) for section in sections if fits(section)]
    if fitting and DEFAULT_MODEL not in fitting:
        raise refusal(f"This key is missing. The other keys fit `model: {fitting[0]}`.", "model")


def _model_of(book: Any) -> str:
    if isinstance(book, BookConfig):
        return book.model
    return str(book.get("model", DEFAULT_MODEL)) if isinstance(book, dict) else DEFAULT_MODEL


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
    def _sections_agree(self) -> Self:
        if self.fitting and self.proxy_file:
            raise refusal("Give either `fitting` or `proxy_file`.")
        for name, driver in self.drivers.items():
            with within("risk_drivers", name):
                self._check_driver(driver)
        if self.capital and self.capital.horizon_months:
            message = "A proxy from files cannot be rolled forward. Remove this."
            raise refusal(message, "capital", "horizon_months")
        if self.capital and not self.drivers:
            raise refusal("This key is missing, and capital needs it.", "risk_drivers")
        self._check_proxy_and_capital()
        return self

    def _check_driver(self, driver: RiskDriver) -> None:
        if driver.stated_base() is None:
            raise refusal("This key is missing. Give the unstressed value.", "base")
        if driver.migrates:
            raise refusal(
                "A run on files has no holdings to migrate. Give a distribution.", "real_world"
            )
        is_followed = any(other.is_implied for other in self.drivers.values())
        needs_history = is_followed and has_effect(driver, effects.PrincipalComponent)
        if needs_history and self.curve_history is None:
            raise refusal("An implied return needs `curve_history` for this.")

    @property
    def has_proxy(self) -> bool:
        return True

    @property
    def fits_proxy(self) -> bool:
        return self.fitting is not None

    @property
    def bond_terms(self) -> set[float]:
        return {self.bond_term} if self.bond_term else set()
