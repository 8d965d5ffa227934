"""All the standard charges, from the books' stressed values and the holdings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.kinds import DERIVATIVES
from ownfunds.core.capital.standard.aggregation import Modules
from ownfunds.core.capital.standard.charges import scenario_charges
from ownfunds.core.capital.standard.company import Accounts, Change, Charge, Part, shared
from ownfunds.core.capital.standard.exposures import Exposures, Reinsurance, Reinsurer
from ownfunds.core.capital.standard.parameters import Rules

_LIFE_STRESSES = ("mortality", "longevity", "expense", "lapse_up", "lapse_down", "lapse_mass")


@dataclass(frozen=True)
class Assembly:
    """`holdings` are classified, and each has its `part`."""

    parts: Sequence[Part]
    changes: Mapping[str, Change]  # by stress, with the holdings
    holdings: pd.DataFrame
    by_holding: Mapping[str, Floats]  # by market stress: the rise [holding] in each one's value
    reinsurers: Mapping[str, Reinsurer]
    given: Mapping[str, float]  # the charges for disability and revision
    accounts: Accounts
    rules: Rules

    @property
    def rates_rise(self) -> bool:
        """Whether the charge for interest rate risk is that of the rise."""
        return self._scenario_charges[1]

    def charges(self) -> dict[str, Charge]:
        """By risk. Discretionary benefits absorb nothing of concentration and default."""
        charges, _ = self._scenario_charges
        alike = {risk: shared(amount, self._sizes) for risk, amount in self.given.items()}
        alike["concentration"] = self._exposures.concentration()
        alike["default"] = self._exposures.default(self._saved_by_derivatives())
        return charges | {risk: Charge(amounts, amounts) for risk, amounts in alike.items()}

    def lasting_default(self) -> Floats:
        """[part]: the charge for default risk that the risk margin covers."""
        return self._exposures.lasting_default(self._sizes)

    @cached_property
    def _scenario_charges(self) -> tuple[dict[str, Charge], bool]:
        return scenario_charges(self.changes, self.rules)

    @cached_property
    def _as_held(self) -> Modules:
        """The gross modules with all reinsurance and derivatives."""
        return self._modules({})

    @property
    def _sizes(self) -> Floats:
        return np.array([part.size_today("flows") for part in self.parts])

    @cached_property
    def _exposures(self) -> Exposures:
        recoverables = np.array([part.recoverables for part in self.parts])
        moves = (np.abs(self.changes[name].recoverables) for name in _LIFE_STRESSES)
        unceded = {name: c.recoverables for name, c in self.changes.items()}
        saved = self._modules(unceded).life - self._as_held.life
        reinsurance = Reinsurance(
            self.reinsurers, recoverables.sum(), max(saved, 0.0), sum(moves, np.abs(recoverables))
        )
        return Exposures(self.holdings, reinsurance, self.accounts, self.rules)

    def _saved_by_derivatives(self) -> float:
        is_derivative = self.holdings["kind"].isin(DERIVATIVES).to_numpy()
        parts = self.holdings["part"].to_numpy(int)
        gains = {
            name: np.bincount(parts, changes * is_derivative, len(self.parts)).astype(float)
            for name, changes in self.by_holding.items()
        }
        return max(self._modules(gains).market - self._as_held.market, 0.0)

    def _modules(self, forgone: Mapping[str, Floats]) -> Modules:
        """The gross modules of a company that lacked these gains [part], by stress."""
        changes = {
            name: c._replace(net=c.net + forgone.get(name, 0), gross=c.gross + forgone.get(name, 0))
            for name, c in self.changes.items()
        }
        charges, rates_rise = scenario_charges(changes, self.rules)
        totals = {risk: float(charge.gross.sum()) for risk, charge in charges.items()}
        return Modules.of(totals | dict(self.given), rates_rise, self.rules)
