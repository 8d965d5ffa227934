"""What the life drivers and inflation come to for one product, step by step."""

from collections.abc import Collection

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.risk import effects
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.compiled.roots import LOW_LAPSE_LIMIT
from ownfunds.core.valuation.products.segment import Inflation, Segment

DECREMENTS = effects.LapseRates, effects.DeathRates, effects.MortalityCatastrophe, effects.MassLapse


def decrement_stresses(product: str, shocks: Shocks, starts: Floats) -> dict[str, Floats]:
    """Return [step, path] the fields of a `LifeStress` that the drivers need.

    Any stress on deaths brings all three of its first fields, so that few kernels are compiled.
    `starts` [step] are the times in years at which the steps start. An axis may have length 1.
    """
    years = np.floor(starts + 1e-9).astype(int)
    factors = shocks.death_factors(product, years[-1] + 1)
    extra = shocks.extra_deaths(product, years[-1] + 1)
    moves_deaths = factors is not None or extra is not None
    stresses = {}
    if moves_deaths or shocks.of(effects.LapseRates, product=product):
        struck = starts[:, None] >= shocks.start - 1e-9 if shocks.start else np.ones((1, 1), bool)
        stresses["lapse_factor"] = np.where(struck, shocks.lapse_factor(product), 1.0)
    if moves_deaths:
        stresses["death_factor"] = np.ones((1, 1)) if factors is None else factors[years]
        stresses["extra_deaths"] = np.zeros((1, 1)) if extra is None else extra[years]
    if shocks.of(effects.MassLapse, product=product):
        stresses["mass_lapse"] = shocks.mass_lapse(product)[None]
    return stresses


def converts_deaths(segment: Segment, stresses: Collection[object]) -> bool:
    """Return whether annual death rates become monthly ones beforehand, and not in every kernel.

    That needs monthly steps, and none of the `decrement_stresses` that move the death rates.
    """
    return segment.points.step_months == 1 and "death_factor" not in stresses


def has_low_lapses(segment: Segment) -> bool:
    """Return whether its monthly lapse rates are likely to be within LOW_LAPSE_LIMIT."""
    return segment.points.step_months == 1 and max(segment.base_lapses) <= LOW_LAPSE_LIMIT / 2


def mass_lapse_step(product: str, shocks: Shocks, step_months: int) -> int:
    """Return the step at whose start a mass lapse falls, or -1 without such a driver."""
    if not shocks.of(effects.MassLapse, product=product):
        return -1
    return round(12 * shocks.start / step_months)


def flow_indices(
    segment: Segment, shocks: Shocks, starts: Floats, cash: Floats
) -> dict[str, Floats]:
    """Return [step, path] the factors that turn today's money into that of each step.

    They are keyed by `Flow.indexed_by`, and an axis may have length 1. They rise by whole years.
    `cash` is the cash account [year, path]. Only amounts that follow consumer prices need it.
    """
    years = np.floor(starts + 1e-9).astype(int)
    dates = np.arange(years[-1] + 1.0)

    def index(inflation: Inflation) -> Floats:
        if inflation != "inflation":
            return np.asarray((1 + inflation) ** (segment.written + dates[:, None]))
        # Real rates follow their forwards, so prices move with the nominal ones.
        assert segment.real_curve  # noqa: S101
        real = segment.real_curve.discount(segment.written + dates)[:, None]
        moved = real * np.exp(shocks.real_log_discount_change(dates))
        return np.asarray(moved * cash[: len(dates)])

    indices = {"": np.ones((1, 1))}
    used = {flow.indexed_by for flow in segment.formulas.flows}
    if "indexed" in used:
        benefits = index(segment.indexation)
        indices["indexed"] = benefits[years] / benefits[0]
    if "expense" in used:
        indices["expense"] = index(segment.expense_inflation)[years]
        if shocks.of(effects.Expenses, effects.ExpenseInflation, product=segment.name):
            rate = 0.0 if segment.expense_inflation == "inflation" else segment.expense_inflation
            indices["expense"] = indices["expense"] * shocks.expense_stress(
                segment.name, starts, rate
            )
    return indices
