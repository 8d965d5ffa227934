"""The charges that follow from who owes the company money: concentration and default."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.kinds import DEBT, DERIVATIVES
from ownfunds.core.assets.ratings import UNRATED
from ownfunds.core.capital.standard import default, market, treatments
from ownfunds.core.capital.standard.charges import correlated
from ownfunds.core.capital.standard.company import Accounts, shared, unshared
from ownfunds.core.capital.standard.parameters import Rules


class Reinsurer(NamedTuple):
    """One that takes a `share` of all treaties."""

    rating: str = UNRATED
    share: float = 1.0
    collateral: float = 0.0  # risk-adjusted
    is_pledged: bool = False  # whether 60% or more of its assets are


@dataclass(frozen=True)
class Reinsurance:
    """All treaties together."""

    reinsurers: Mapping[str, Reinsurer]
    recoverables: float
    mitigation: float  # of the charge for life risk
    keys: Floats  # [part]: by which the parts share its default risk

    def exposures(self, rules: Rules) -> pd.DataFrame:
        """A row for each reinsurer and part."""
        rows = []
        for name, (rating, share, collateral, is_pledged) in self.reinsurers.items():
            amounts = share * self.recoverables, share * self.mitigation, collateral
            losses = shared(default.reinsurer_loss(*amounts, is_pledged, rules), self.keys)
            rows += [(_key(name), loss, rating, part) for part, loss in enumerate(losses)]
        return pd.DataFrame(rows, columns=["name", "loss", "rating", "part"])


@dataclass(frozen=True)
class Exposures:
    """Each result is [part]. The `holdings` are classified, and each has its `part`."""

    holdings: pd.DataFrame
    reinsurance: Reinsurance
    accounts: Accounts
    rules: Rules

    def concentration(self) -> Floats:
        """Equity without an issuer is taken as diversified, and each property row as one."""
        holdings = self.holdings[~self.holdings["in_default"]]
        is_property = (holdings["treatment"] == treatments.PROPERTY) & (holdings["kind"] != "fund")
        is_named = (holdings["issuer"] != "") | holdings["kind"].isin(DEBT)
        names = _names(holdings).where(~is_property, "row " + holdings.index.astype(str))
        exposures = holdings.assign(name=names)[is_property | is_named]
        assets = holdings["value"].sum() + self.accounts.other_assets
        return self._by_part(exposures, market.concentration(exposures, assets, self.rules))

    def default(self, mitigation: float) -> Floats:
        """`mitigation` is the charge for market risk that all derivatives save together."""
        exposures = [self._cash(), self._derivatives(mitigation)]
        loans = self._loans()
        return self._default(exposures, loans + unshared(self._receivables, len(loans)))

    def lasting_default(self, sizes: Floats) -> Floats:
        """That on reinsurers and receivables alone. The parts share the latter by their `sizes`."""
        return self._default([], shared(self._receivables, sizes))

    @property
    def _receivables(self) -> float:
        accounts = self.accounts
        return default.type_2(accounts.overdue_receivables, accounts.receivables, self.rules)

    def _default(self, exposures: Sequence[pd.DataFrame], type_2: Floats) -> Floats:
        table = pd.concat([self.reinsurance.exposures(self.rules), *filter(len, exposures)])
        chances = table["rating"].map(self.rules["default_probabilities"])
        deviations = table["loss"].clip(lower=0) * np.sqrt(chances * (1 - chances))
        type_1 = shared(default.type_1(table, self.rules), self._by_part(table, deviations))
        return correlated(type_1, type_2, self.rules["default_correlation"])

    def _cash(self) -> pd.DataFrame:
        is_exempt = self.holdings["treatment"] == treatments.EXEMPT  # at a central bank
        cash = self.holdings[(self.holdings["kind"] == "cash") & ~is_exempt]
        return _at_banks(cash, cash["value"].to_numpy(float))

    def _derivatives(self, mitigation: float) -> pd.DataFrame:
        """They share the mitigation by their notional amounts."""
        held = self.holdings[self.holdings["kind"].isin(DERIVATIVES)]
        notional = (held["amount"] * held["exchange_rate"]).abs().to_numpy(float)
        shares = mitigation * notional / (notional.sum() or 1.0)
        values = held["value"].to_numpy(float)
        return _at_banks(
            held, default.derivative_losses(values, shares, _collateral(held), self.rules)
        )

    def _loans(self) -> Floats:
        loans = self.holdings[self.holdings["in_default"] & self.holdings["kind"].isin(DEBT)]
        values, collateral = loans["value"].to_numpy(float), _collateral(loans)
        on_mortgages = default.mortgage_losses(values, collateral, self.rules)
        charges = self.rules["type_2_factors"]["other"] * on_mortgages
        if (is_defaulted := (loans["treatment"] == treatments.DEFAULTED).to_numpy()).any():
            in_full = default.defaulted_losses(values, collateral, self.rules)
            charges = np.where(is_defaulted, in_full, charges)
        return self._by_part(loans, charges)

    def _by_part(self, rows: pd.DataFrame, amounts: Floats | pd.Series) -> Floats:
        parts = len(self.reinsurance.keys)
        return np.bincount(rows["part"].to_numpy(int), np.asarray(amounts, float), parts).astype(
            float
        )


def _at_banks(holdings: pd.DataFrame, losses: Floats) -> pd.DataFrame:
    ratings = holdings["rating"].replace({"": "unrated bank", UNRATED: "unrated bank"})
    return holdings[["part"]].assign(name=_names(holdings), loss=losses, rating=ratings)


def _collateral(holdings: pd.DataFrame) -> Floats:
    return (holdings["collateral"].fillna(0.0) * holdings["exchange_rate"]).to_numpy(float)


def _names(holdings: pd.DataFrame) -> pd.Series:
    """A holding without an issuer is a name of its own, also where several files hold it."""
    names = holdings["issuer"].where(holdings["issuer"] != "", "holding " + holdings["id"])
    return names.astype(str).map(_key)


def _key(name: str) -> str:
    return " ".join(name.casefold().split())
