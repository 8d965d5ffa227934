"""The economies and the scenario settings together, as other sections are checked against them."""

from dataclasses import dataclass
from datetime import date

from ownfunds.configs.base import refusal, require_correlations, within
from ownfunds.configs.economy import Economy
from ownfunds.configs.scenarios import Scenarios


@dataclass(frozen=True)
class Markets:
    currency: str
    economies: dict[str, Economy]
    scenarios: Scenarios

    @property
    def domestic(self) -> Economy:
        return self.economies[self.currency]

    @property
    def domestic_first(self) -> dict[str, Economy]:
        return {self.currency: self.domestic} | self.economies

    @property
    def default_index(self) -> str:
        return next(iter(self.domestic.indices)) if len(self.domestic.indices) == 1 else "equity"

    @property
    def factors(self) -> list[str]:
        """The scenario generator's factors, in the order of their correlation matrix."""
        return [name for code, e in self.domestic_first.items() for name in e.factors(code)]

    def check(self, valuation_date: date, needs_scenarios: bool) -> None:
        if needs_scenarios and self.scenarios.is_deterministic:
            raise refusal(
                "This is missing. Add it, since only a book whose flows do not depend on the "
                "market can do without stochastic scenarios.",
                "scenarios",
            )
        if self.currency not in self.economies:
            message = f"Give an economy named {self.currency}, like the currency."
            raise refusal(message, "economies")
        for code, economy in self.economies.items():
            with within("economies", code):
                economy.check_exchange_rate(code, self.currency)
                economy.check_models(self.scenarios.file is None, needs_scenarios)
                economy.check_extrapolation(valuation_date)
        with within("scenarios"):
            self._check_correlations()

    def _check_correlations(self) -> None:
        independent = [pair for c, e in self.economies.items() for pair in e.rate_factors(c)]
        for first, second, _ in self.scenarios.correlations:
            if first != second and sorted((first, second)) in independent:
                raise refusal(
                    f"{first} and {second} are independent by construction. The model's own "
                    "parameters set how its rates move together.",
                    "correlations",
                )
        require_correlations(self.factors, self.scenarios.correlations)
