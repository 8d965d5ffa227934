"""The configuration of a run on the user's own fitting files or proxy."""

from typing import Self

from pydantic import (
    Field,
    model_validator,
)

from ownfunds.configs.base import (
    Number,
    TableFile,
    refusal,
    within,
)
from ownfunds.configs.common import RunConfig
from ownfunds.configs.drivers import RiskDriver
from ownfunds.configs.market_data import CurveHistory
from ownfunds.configs.proxy import Valuations
from ownfunds.core.risk import effects
from ownfunds.core.risk.kinds import has_effect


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
