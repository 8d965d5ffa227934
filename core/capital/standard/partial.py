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
# By stress: its risk, and the drivers without which the model lacks it for a product.
_OF_POLICIES = {
    "spread": ("spread", effects.BondFundLevel),
    "mortality": ("mortality", effects.DeathRates),
    "longevity": ("longevity", effects.DeathRates),
    "lapse_up": ("lapse", effects.LapseRates),
    "lapse_down": ("lapse", effects.LapseRates),
    "lapse_mass": ("lapse", effects.MassLapse),
    "expense": ("expense", effects.Expenses),
    "catastrophe": ("catastrophe", effects.MortalityCatastrophe),
}
_IMMATERIAL = 0.01  # of a risk's standard charge


class Modelled(NamedTuple):
    """The value at risk of one sub-module's drivers alone."""

    drivers: Sequence[str]
    by_part: Mapping[str, float]  # by `Part.label`; they add up to it
    rates_rise: bool = False  # in the draws that set it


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
    drivers: Sequence[Driver]  # that are risks of their own
    holdings: pd.DataFrame
    moved_indices: Mapping[tuple[str, str], str]  # the treatments of those that some book reads
    currency: str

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
        for stress, (risk, family) in _OF_POLICIES.items():
            losses = self.company.changes[stress].gross
            if stress == "spread":
                losses = losses * (self.company.changes[stress].unit_funds != 0)
            pairs = zip(self.company.parts, losses, strict=True)
            left = {p.label: loss for p, loss in pairs if loss > 0 and not self._moves(p, family)}
            name = {"lapse_mass": "mass lapse", "spread": "the bond funds"}.get(stress, risk)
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

    def _moves(self, part: Part, family: type[effects.Effect]) -> bool:
        return any(
            has_effect(driver, family)
            and part.book in (driver.books or [part.book])
            and part.name in (driver.products or [part.name])
            for driver in self.drivers
        )
