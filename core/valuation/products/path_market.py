"""The scenarios and shocks as one product's formulas see them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ownfunds.core.arrays import Floats, Ints
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.bridge_noise import BridgeNoise, bridged
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.compiled.records import CARRY, CASH, GROWTH, JUMP, NOISE, PLAIN, RATE
from ownfunds.core.valuation.products.annuity_prices import annuity_price
from ownfunds.core.valuation.products.life_stress import decrement_stresses, mass_lapse_step
from ownfunds.core.valuation.products.quantities import (
    AnnuityPrice,
    Growth,
    SpotRate,
    cash_growth,
    flattened,
)
from ownfunds.core.valuation.products.segment import Segment

# A row is named by the position of its quantity among the product's, or else by a word.
RowName = int | str


@dataclass(frozen=True)
class PathMarket:
    """Rows of values [time, path], on the steps of the product.

    A growth is that of the step which ends at the time; at time 0 it is the shocks' jump.
    A noise, or a stress of the decrements, is that of the step which ends at the time.
    """

    names: list[RowName]
    kinds: list[int]  # of the rows, as `records` numbers them
    rows: Floats  # [row, time, path]
    annuities: Floats  # [life, path]: the price at the policy's term, if the formulas ask for it
    deflator: Floats  # [time, path]
    cash: Floats  # [time, path]; it has no times where the product does not need it
    shocked: bool
    mass_lapse_step: int

    @classmethod
    def of(cls, segment: Segment, scenarios: ScenarioSet, shocks: Shocks) -> "PathMarket":
        """Take what the product reads. Its steps may be shorter than those of the scenarios."""
        if shocks.paths != scenarios.count:
            raise OwnfundsError("The shocks do not fit the scenarios.")
        months = segment.points.step_months
        steps = _Steps(scenarios, 12 // scenarios.grid.steps_per_year // months)
        lapse_step = mass_lapse_step(segment.name, shocks, months)
        rows: dict[RowName, tuple[int, Floats | float, Floats | float]] = {}  # kind, first, later
        annuities = np.zeros((0, scenarios.count))
        bridge = BridgeNoise(scenarios) if segment.points.has_part_steps else None
        jumps = partial(_jumps, scenarios, shocks)
        for place, quantity in enumerate(flattened(segment.market)):
            if isinstance(quantity, Growth):
                growth = steps.growth(quantity.over_steps(scenarios), jumps(quantity))
                rows[place] = GROWTH, quantity.jump(shocks), growth
            elif isinstance(quantity, SpotRate):
                rates = steps.level(quantity.at_times(scenarios))
                rows[place] = RATE, rates[0], rates[1:]
            elif isinstance(quantity, AnnuityPrice):
                rates = steps.level(quantity.rate.at_times(scenarios))
                noise = quantity.rate.noise(bridge, shocks) if bridge else np.zeros_like(rates)
                annuities = _annuity_prices(segment, rates, noise, jumps(quantity.rate), shocks)
            if bridge and isinstance(quantity, Growth | SpotRate):
                rows[f"noise {place}"] = NOISE, 0.0, quantity.noise(bridge, shocks)
                if shocks.horizon:
                    rows[f"jump {place}"] = JUMP, 0.0, jumps(quantity)
        starts = np.arange(steps.count) * months / 12
        for name, values in decrement_stresses(segment.name, shocks, starts).items():
            rows[name] = PLAIN, 0.0, values
        cash = np.zeros((0, scenarios.count))
        if lapse_step >= 0 or _needs_cash(segment):
            cash = steps.cash()
            rows |= {"cash": (CASH, 1.0, cash[1:] / cash[:-1]), "carry": (CARRY, 1.0, 1.0)}
        table = np.empty((len(rows), steps.count + 1, scenarios.count))
        for row, (_, first, later) in zip(table, rows.values(), strict=True):
            row[0], row[1:] = first, later
        return cls(
            names=list(rows),
            kinds=[kind for kind, _, _ in rows.values()],
            rows=table,
            annuities=annuities,
            deflator=steps.deflator(),
            cash=cash,
            shocked=bool(shocks.of(effects.IndexLevel, effects.BondFundLevel)),
            mass_lapse_step=lapse_step,
        )

    def of_paths(self, paths: Ints) -> "PathMarket":
        """Return what the compiled loop reads of these paths."""
        rows, annuities = (values.take(paths, axis=-1) for values in (self.rows, self.annuities))
        return replace(self, rows=rows, annuities=annuities)


@dataclass(frozen=True)
class _Steps:
    """The product's steps, of which `parts` make one step of the scenarios.

    Cash then grows evenly, and all of a step's return over cash falls in its middle part. So no
    part gives away a later one's return, and money is still conserved. A stress at
    the step's start falls in its first part.
    """

    scenarios: ScenarioSet
    parts: int

    @property
    def count(self) -> int:
        return self.scenarios.grid.steps * self.parts

    def growth(self, whole: Floats, jumps: Floats) -> Floats:
        if self.parts == 1:
            return whole
        cash = cash_growth(self.scenarios)
        growth = np.repeat(cash ** (1 / self.parts), self.parts, axis=0)
        growth[:: self.parts] *= np.exp(jumps)
        growth[self.parts // 2 :: self.parts] *= whole / cash / np.exp(jumps)
        return growth

    def level(self, values: Floats) -> Floats:
        """It moves with the returns, in the middle part."""
        if self.parts == 1:
            return values
        return values[(np.arange(self.count + 1) + (self.parts - 1) // 2) // self.parts]

    def cash(self) -> Floats:
        cash = self.scenarios.cash
        if self.parts == 1:
            return cash
        shares = np.arange(self.parts)[:, None] / self.parts
        within = cash[:-1, None] * cash_growth(self.scenarios)[:, None] ** shares
        return np.vstack([within.reshape(self.count, -1), cash[-1]])

    def deflator(self) -> Floats:
        """A flow earns cash until the end of the scenarios' step, and is deflated from there."""
        if self.parts == 1:
            return self.scenarios.deflator
        ends = -(-np.arange(self.count + 1) // self.parts)
        return np.asarray((self.scenarios.deflator * self.scenarios.cash)[ends] / self.cash())


def _jumps(scenarios: ScenarioSet, shocks: Shocks, quantity: Growth | SpotRate) -> Floats:
    """[step, path]: a stress at a later date is a part of the next step's change in the paths."""
    steps = len(scenarios.times) - 1
    if not shocks.horizon or not shocks.horizon.jump:
        return np.zeros((steps, 1))
    is_struck = np.arange(steps) == scenarios.steps_at([shocks.start])[0]
    return np.outer(is_struck, quantity.change_in(shocks.horizon.jump))


def _needs_cash(segment: Segment) -> bool:
    linked = "inflation" in (segment.expense_inflation, segment.indexation)
    early = any(flow.at_start for flow in segment.formulas.flows)
    return linked or early or segment.points.has_part_steps


def _annuity_prices(
    segment: Segment, spot: Floats, noise: Floats, jumps: Floats, shocks: Shocks
) -> Floats:
    annuitants = segment.points.lives.annuitants
    step_months = segment.points.step_months
    years = max(months // 12 + len(rates) for months, rates in annuitants)
    factors = shocks.death_factors(segment.name, years)
    factors = np.ones((years, shocks.paths)) if factors is None else factors
    prices = np.zeros((len(annuitants), shocks.paths))
    for life, (months, rates) in enumerate(annuitants):
        step, within = divmod(months, step_months)
        if step + bool(within) < len(spot):  # a rolled-forward book's paths end sooner
            rate = spot[step]
            if within:
                change = spot[step + 1] - rate
                rate = rate + bridged(change, noise[step], jumps[step], within / step_months)
            prices[life] = annuity_price(rates, factors[months // 12 :], rate)
    return prices
