"""A curve from a table of quotes, by the configuration's rule."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from ownfunds.configs.base import Section
from ownfunds.configs.market_data import NEW_RULE_FROM, USUAL_SPEED, CurveSource, Extrapolation
from ownfunds.core.curves import smoothing_point
from ownfunds.core.curves.continuation import (
    Continuation,
    SmithWilsonContinuation,
    SmoothingContinuation,
)
from ownfunds.core.curves.curve import Curve
from ownfunds.core.curves.instruments import Instruments
from ownfunds.core.curves.smith_wilson import SmithWilson
from ownfunds.core.rebase.rescale import moved_alike

_FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4}


class Built(NamedTuple):
    curve: Curve
    figures: dict[str, Any]  # that building it gave
    continuation: Continuation | None = None  # None unless the curve is known to be extrapolated


class CurveRule(Section):
    instrument: Literal["zero", "par-swap"]
    credit_adjustment: float
    extrapolation: Extrapolation | None  # with its method and its adjustment settled
    notional_adjustment: float | None

    @classmethod
    def of(cls, source: CurveSource, valuation_date: date | None) -> Self:
        rule = source.extrapolation
        return cls(
            instrument=source.instrument or "zero",
            credit_adjustment=source.credit_adjustment or 0.0,
            extrapolation=rule.on(valuation_date) if rule else None,
            notional_adjustment=rule.notional_adjustment(valuation_date) if rule else None,
        )

    @property
    def adjustment(self) -> float:
        """The volatility adjustment that this rule adds."""
        return (self.extrapolation and self.extrapolation.volatility_adjustment) or 0.0

    def with_adjustment(self, adjustment: float) -> Self:
        if self.extrapolation is None:
            return self
        rule = self.extrapolation.model_copy(update={"volatility_adjustment": adjustment})
        return self.model_copy(update={"extrapolation": rule})

    def build(self, quotes: pd.DataFrame, published: Mapping[str, Any] | None = None) -> Built:
        """From the columns `term`, `rate` and `compounding`, in order of term.

        Quotes from EIOPA's workbook come with its `published` parameters. They are extrapolated
        already, so they take only the adjustment from this rule.
        """
        if not published:
            return self._from_quotes(quotes)
        curve = Curve.from_rates(quotes["term"], quotes["rate"], "annual")
        if self.extrapolation is None:
            return Built(curve, {}, _published_continuation(curve, published))
        point = self.extrapolation.last_liquid_point or published["last_liquid_point"]
        liquid = self.extrapolation.model_copy(update={"last_liquid_point": point})
        rule = self.model_copy(update={"extrapolation": liquid})
        basic, adjusted = (r._from_quotes(quotes) for r in (rule.with_adjustment(0.0), rule))
        return adjusted._replace(curve=moved_alike(curve, basic.curve, adjusted.curve))

    def liquid_part(
        self, quotes: pd.DataFrame, published: Mapping[str, Any] | None
    ) -> dict[str, Any] | None:
        """Of a basic curve, as the rule of 2027 would extrapolate it. None if no rule does.

        Without weights, the last liquid point stands for the first smoothing point.
        """
        rule, given = self.extrapolation, published or {}
        ufr = rule.ufr if rule else (given.get("ufr_percent") or 0) / 100
        curve, _ = self._quoted(quotes)
        point = (rule and rule.last_liquid_point) or given.get("last_liquid_point")
        if not rule and not (ufr and point):
            return None
        weights = (rule and rule.weights) or {point or float(curve.terms[-1]): 1.0}
        terms = np.union1d(curve.terms[curve.terms < max(weights)], list(weights))
        is_new = published and date.fromisoformat(published["date"]) >= NEW_RULE_FROM
        return {
            "terms": terms,
            "rates": -curve.log_discount(terms) / terms,
            "weights": sorted(weights.items()),
            "ufr": ufr,
            "speed": rule.speed if rule else (is_new and given["alpha"]) or USUAL_SPEED,
        }

    def _quoted(self, quotes: pd.DataFrame) -> tuple[Curve, Instruments]:
        terms = quotes["term"].to_numpy(float)
        rates = quotes["rate"].to_numpy(float) - self.credit_adjustment
        compounding = quotes["compounding"].iloc[0]
        if self.instrument == "zero":
            liquid = Curve.from_rates(terms, rates, compounding)
            return liquid, Instruments.zero_coupon(liquid)
        instruments = Instruments.par_swaps(terms, rates, _FREQUENCIES[compounding])
        return instruments.bootstrap(), instruments

    def _from_quotes(self, quotes: pd.DataFrame) -> Built:
        liquid, instruments = self._quoted(quotes)
        rule = self.extrapolation
        if rule is None:
            return Built(liquid, {})
        if rule.method == "smith-wilson":
            return _smith_wilson(instruments, rule)
        return _smoothed(liquid, rule)


def _smith_wilson(instruments: Instruments, rule: Extrapolation) -> Built:
    last = float(rule.last_liquid_point or instruments.terms[-1])
    point = last + rule.convergence_period if rule.convergence_period else max(last + 40, 60)

    def fitted(liquid: Instruments) -> SmithWilson:
        if rule.alpha is None:
            return SmithWilson.converging(liquid, rule.ufr, point)
        return SmithWilson.through(liquid, rule.ufr, rule.alpha)

    model = fitted(instruments.up_to(last))
    if rule.volatility_adjustment:
        model = fitted(model.adjusted(rule.volatility_adjustment))
    curve = model.curve()
    figures = {"method": rule.method, "alpha": model.alpha, "last_liquid_point": last}
    return Built(curve, figures, SmithWilsonContinuation.of(curve, last, rule.ufr, model.alpha))


def _smoothed(liquid: Curve, rule: Extrapolation) -> Built:
    weights = dict(sorted((rule.weights or {}).items()))
    point = min(weights)
    if rule.volatility_adjustment:
        liquid = smoothing_point.adjusted(liquid, point, rule.volatility_adjustment)
    forward = smoothing_point.last_liquid_forward(liquid, point, weights)
    curve = smoothing_point.extrapolate(liquid, point, forward, rule.ufr, rule.speed)
    figures = {
        "method": rule.method,
        "first_smoothing_point": point,
        "last_liquid_forward": forward,
    }
    before = min(point - 1, float(liquid.terms[liquid.terms < point].max(initial=0)))
    continuation = SmoothingContinuation(rule.speed, before, [*weights], [*weights.values()])
    return Built(curve, figures, continuation)


def _published_continuation(curve: Curve, published: Mapping[str, Any]) -> Continuation | None:
    point, ufr, alpha = (published[key] for key in ("last_liquid_point", "ufr_percent", "alpha"))
    if not (point and ufr and alpha):
        return None
    if date.fromisoformat(published["date"]) < NEW_RULE_FROM:
        return SmithWilsonContinuation.of(curve, point, ufr / 100, alpha)
    return SmoothingContinuation(alpha, point - 1, [point], [1.0])  # the weights are not in it
