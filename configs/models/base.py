"""What the `book` section of every liability model declares."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar

from ownfunds.configs.assets import AssetsFile
from ownfunds.configs.base import Currency, Section, Share, refusal
from ownfunds.configs.markets import Markets
from ownfunds.core.esg.series import Series
from ownfunds.core.risk.effects import Effect


class BookConfig(Section):
    """A subclass narrows `model` to its own name, and adds its own keys."""

    model: str
    currency: Currency | None = None  # of its amounts; default: the run's
    # The present value of what is still in force at the horizon, as a share of today's.
    horizon_tolerance: Share = 0.001

    # Whether the user supplies the calculation, and whether its results come back in files.
    is_users: ClassVar[bool] = False
    results_in_files: ClassVar[bool] = False
    # Whether a driver that moves nothing only warns. Otherwise the model may have forgotten it.
    tolerates_idle_drivers: ClassVar[bool] = False
    # Whether the model can be valued at a later date, for `orsa` and `capital.horizon_months`.
    rolls_forward: ClassVar[bool] = False
    # Whether the model projects its `assets_file` itself. Otherwise they are valued outside it.
    holds_assets: ClassVar[bool] = False

    @property
    def assets_file(self) -> AssetsFile | None:
        """What `book.assets` says, if the model has that key."""
        return None

    @property
    def needs_scenarios(self) -> bool:
        """Whether any flow depends on the market. If none does, the curve is all that it needs."""
        return True

    @abstractmethod
    def series(self, markets: Markets) -> list[Series] | None:
        """What the model reads of a scenario set, or None for all of it."""

    @abstractmethod
    def outputs(self) -> Collection[str] | None:
        """The values that can be a proxy's targets, or None if only a valuation can tell."""

    @abstractmethod
    def effects(self) -> tuple[type[Effect], ...]:
        """The effects of drivers that the model applies. Other drivers are refused, unless they
        act on the scenarios themselves."""

    def check(self, markets: Markets) -> None:
        """Raises a refusal, at its path from the top, if the book does not fit the markets."""

    def check_foreign(self) -> None:
        """The same, if the book cannot be in another currency than the run."""

    def default_targets(self) -> tuple[str, ...]:
        return ("bel",)

    def parameters_by_product(self) -> Mapping[str, Mapping[str, float]]:
        """The products that a driver can name, and of each the numbers that a driver can move."""
        return {}

    def check_parameter(self, product: str, parameter: str, value: float) -> None:
        """Raises pydantic's error if the product cannot have that value."""

    def lacking_surrender_value(self) -> list[str]:
        """The savings products that do not say what a surrender pays."""
        return []

    def check_mass_lapse(self, products: Collection[str]) -> None:
        for name in (name for name in self.lacking_surrender_value() if name in products):
            raise refusal(f"This needs book.products.{name}.surrender_share, if only 0.")

    def fund_bond_terms(self) -> set[float]:
        """The terms of the bonds in unit-linked funds, which an implied return follows."""
        return set()

    def waits_for_results(self) -> bool:
        """Whether a run must stop until the user has delivered each valuation."""
        return False
