"""A curve from a table of quotes, by the configuration's rule."""

from datetime import date
from typing import Any, Literal, Self

import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.market_data import CurveSource, Extrapolation
from ownfunds.core.curves import smoothing_point
from ownfunds.core.curves.curve import Curve
from ownfunds.core.curves.instruments import Instruments
from ownfunds.core.curves.smith_wilson import SmithWilson

_FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4}
Built = tuple[Curve, dict[str, Any]]  # with the figures that building it gave


class CurveRule(Section):
    instrument: Literal["zero", "par-swap"]
    credit_adjustment: float
    extrapolation: Extrapolation | None  # with its method settled

    @classmethod
    def of(cls, source: CurveSource, valuation_date: date | None) -> Self:
        rule = source.extrapolation
        return cls(
            instrument=source.instrument or "zero",
            credit_adjustment=source.credit_adjustment or 0.0,
            extrapolation=rule.on(valuation_date) if rule else None,
        )

    def build(self, quotes: pd.DataFrame) -> Built:
        """From the columns `term`, `rate` and `compounding`, in order of term."""
        terms = quotes["term"].to_numpy(float)
        rates = quotes["rate"].to_numpy(float) - self.credit_adjustment
        compounding = quotes["compounding"].iloc[0]
        rule = self.extrapolation
        if self.instrument == "zero":
            liquid = Curve.from_rates(terms, rates, compounding)
            instruments = Instruments.zero_coupon(liquid)
        else:
            instruments = Instruments.par_swaps(terms, rates, _FREQUENCIES[compounding])
            liquid = instruments.bootstrap()
        if rule is None:
            return liquid, {}
        return (
            _smith_wilson(instruments, rule)
            if rule.method == "smith-wilson"
            else _smoothed(liquid, rule)
        )


def _smith_wilson(instruments: Instruments, rule: Extrapolation) -> Built:
    last = rule.last_liquid_point or instruments.terms[-1]
    point = last + rule.convergence_period if rule.convergence_period else max(last + 40, 60)

    def fitted(liquid: Instruments) -> SmithWilson:
        if rule.alpha is None:
            return SmithWilson.converging(liquid, rule.ufr, point)
        return SmithWilson.through(liquid, rule.ufr, rule.alpha)

    model = fitted(instruments.up_to(last))
    if rule.volatility_adjustment:
        model = fitted(model.adjusted(rule.volatility_adjustment))
    return model.curve(), {
        "method": rule.method,
        "alpha": model.alpha,
        "last_liquid_point": float(last),
    }


def _smoothed(liquid: Curve, rule: Extrapolation) -> Built:
    weights = rule.weights or {}
    point = min(weights)
    forward = smoothing_point.last_liquid_forward(liquid, point, weights)
    curve = smoothing_point.extrapolate(liquid, point, forward, rule.ufr, rule.speed)
    return curve, {
        "method": rule.method,
        "first_smoothing_point": point,
        "last_liquid_forward": forward,
    }
