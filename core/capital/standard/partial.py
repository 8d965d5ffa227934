"""A partial internal model, whose charges take the place of standard ones (Article 239)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ownfunds.core.arrays import Floats
from ownfunds.core.assets.credit import selected
from ownfunds.core.assets.kinds import INDEXED
from ownfunds.core.capital.standard import treatments
from ownfunds.core.capital.standard.company import Charge, Company, Part
from ownfunds.core.risk import effects
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.kinds import OfAKind, has_effect

_RISKS: dict[str, tuple[type[effects.Effect], ...]] = {
    "interest": (effects.CurveMove, effects.RealCurveMove, effects.RateVolatility),
    "equity": (effects.IndexLevel, effects.IndexVolatility),  # or property, as the index is
    "spread": (*effects.CREDIT, effects.BondFundLevel),
    "currency": (effects.ExchangeRateLevel,),
    "longevity": (effects.DeathRates,),  # or mortality, as its losses come
    "lapse": (effects.LapseRates, effects.MassLapse),
    "expense": (effects.Expenses, effects.ExpenseInflation),
    "catastrophe": (effects.MortalityCatastrophe,),
}
# By stress: its risk, and in words the kinds of driver without which the model lacks it.
_OF_POLICIES: dict[str, tuple[str, dict[str, type[effects.Effect]]]] = {
    "spread": ("spread", {"the bond funds": effects.BondFundLevel}),
    "mortality": ("mortality", {"mortality": effects.DeathRates}),
    "longevity": ("longevity", {"longevity": effects.DeathRates}),
    "lapse_up": ("lapse", {"lapse rates": effects.LapseRates}),
    "lapse_down": ("lapse", {"lapse rates": effects.LapseRates}),
    "lapse_mass": ("lapse", {"mass lapse": effects.MassLapse}),
    "expense": (
        "expense",
        {"expenses": effects.Expenses, "expense inflation": effects.ExpenseInflation},
    ),
    "catastrophe": ("catastrophe", {"a catastrophe": effects.MortalityCatastrophe}),
}
_OFFSET = 0.1
_IMMATERIAL = 0.01  # of a risk's standard charge


class Modelled(NamedTuple):
    """The value at risk of one sub-module's drivers alone."""

    drivers: Sequence[str]
    by_part: Mapping[str, float]  # by `Part.label`; they add up to it
    rates_rise: bool = False  # in the draws that set it

    @property
    def offsetting_parts(self) -> list[str]:
        """Those that gain, if together they take more than a tenth off the others' losses."""
        gains = {label: -amount for label, amount in self.by_part.items() if amount < 0}
        losses = sum(amount for amount in self.by_part.values() if amount > 0)
        is_material = sum(gains.values()) > _OFFSET * losses
        return [label for label in gains if gains[label] > _IMMATERIAL * losses and is_material]


def risk_of(driver: OfAKind, treatment: str, kills_more: bool) -> str | None:
    """The sub-module of a driver, if its kind tells one.

    `treatment` is that of its index. `kills_more` says whether it loses by more deaths.
    """
    risk = next((name for name, kinds in _RISKS.items() if has_effect(driver, *kinds)), None)
    if risk == "equity" and treatment == treatments.PROPERTY:
        return "property"
    return "mortality" if risk == "longevity" and kills_more else risk


def with_modelled(
    company: Company, modelled: Mapping[str, Modelled], gaps: Mapping[str, list[str]]
) -> Company:
    """A risk with `gaps` keeps its standard charge, unless the modelled one is larger.

    The model's losses are net. Their gross ones add what the standard stress finds absorbed.
    """
    charges = dict(company.charges)
    replaced = []
    for risk, model in modelled.items():
        standard = charges[risk]
        net = _by_part(model.by_part, company.parts)
        if risk not in gaps or net.sum() > standard.net.sum():
            absorbed = standard.gross - standard.net
            charges[risk] = Charge(net + absorbed * (absorbed.sum() > 0), net)
            replaced.append(risk)
    rates_rise = modelled["interest"].rates_rise if "interest" in replaced else company.rates_rise
    return replace(company, charges=charges, rates_rise=rates_rise, modelled=replaced)


def _by_part(amounts: Mapping[str, float], parts: Sequence[Part]) -> Floats:
    """[part]. The products of a book that the standard formula takes whole are added up."""
    places = {part.label: place for place, part in enumerate(parts)}
    totals = np.zeros(len(parts))
    for label, amount in amounts.items():
        totals[places[label if label in places else label.partition(".")[0]]] += amount
    return totals


@dataclass(frozen=True)
class Coverage:
    """What the standard formula stresses and no driver moves. `holdings` are classified."""

    company: Company
    by_risk: Mapping[str, Sequence[Driver]]  # the drivers of each modelled sub-module
    holdings: pd.DataFrame
    moved_indices: Mapping[tuple[str, str], str]  # the treatments of those that some book reads
    currency: str

    @property
    def drivers(self) -> list[Driver]:
        """Those of all sub-modules."""
        return [driver for drivers in self.by_risk.values() for driver in drivers]

    def gaps(self) -> dict[str, list[str]]:
        """By risk, in words. What makes under 1% of a standard charge is no gap."""
        gaps: dict[str, list[str]] = {}
        for risk, what, loss in (
            *self._of_policies(),
            *self._of_currencies(),
            *self._of_holdings(),
        ):
            if loss > _IMMATERIAL * self.company.charges[risk].gross.sum():
                gaps[risk] = list(dict.fromkeys([*gaps.get(risk, []), what]))
        return gaps

    def _of_policies(self) -> Iterator[tuple[str, str, float]]:
        for stress, (risk, families) in _OF_POLICIES.items():
            change = self.company.changes[stress]
            losses = change.gross * (change.unit_funds != 0) if stress == "spread" else change.gross
            losing = [pair for pair in zip(self.company.parts, losses, strict=True) if pair[1] > 0]
            for name, family in families.items():
                left = {p.label: loss for p, loss in losing if not self._moves(p, family, risk)}
                yield risk, f"{name} of {', '.join(left)}", sum(left.values())

    def _of_currencies(self) -> Iterator[tuple[str, str, float]]:
        families = {"interest": effects.CurveMove, "currency": effects.ExchangeRateLevel}
        for stress, change in self.company.changes.items():
            risk, code = stress.partition("_")[0], stress.partition(".")[2]
            if risk in families and code not in {key[0] for key in self._keys(families[risk])}:
                what = f"the {code} curve" if risk == "interest" else f"the price of {code}"
                yield risk, what, float(change.gross.sum())

    def _of_holdings(self) -> Iterator[tuple[str, str, float]]:
        holdings = self.holdings
        levels = self._keys(effects.IndexLevel)
        keys = zip(holdings["currency"], holdings["index"], strict=True)
        is_unmoved = holdings["kind"].isin(INDEXED) & np.array(
            [k not in levels for k in keys], bool
        )
        is_property = holdings["treatment"] == treatments.PROPERTY
        spreads = [d for d in self.drivers if has_effect(d, effects.CreditSpread)]
        widening = sum(selected(holdings, d.ratings, d.sectors) for d in spreads)
        for risk, losses in (
            ("equity", holdings["value"] * (is_unmoved & ~is_property)),
            ("property", holdings["value"] * (is_unmoved & is_property)),
            ("spread", holdings["value"] * holdings["spread_fall"] * (widening == 0)),
        ):
            names = ", ".join(holdings["id"][losses > 0][:3])
            yield risk, f"holdings such as {names}", losses.sum()
        for key, treatment in self.moved_indices.items():
            if key not in levels:
                risk = "property" if treatment == treatments.PROPERTY else "equity"
                yield risk, f"the index {key[1]}", np.inf

    def _keys(self, family: type[effects.Effect]) -> set[tuple[str, str]]:
        return {
            (d.economy or self.currency, d.index) for d in self.drivers if has_effect(d, family)
        }

    def _moves(self, part: Part, family: type[effects.Effect], risk: str) -> bool:
        return any(
            has_effect(driver, family)
            and part.book in (driver.books or [part.book])
            and part.name in (driver.products or [part.name])
            for driver in self.by_risk.get(risk, ())
        )
