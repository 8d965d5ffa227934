"""Mean present values and their standard errors, with or without leakage as a control variate."""

from dataclasses import dataclass, replace

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.estimates import Sample
from ownfunds.core.valuation.leakage import (
    RESULT_FILE_ROUNDING,
    ControlVariate,
    control_variate,
    spread,
)
from ownfunds.core.valuation.values import ALTERNATIVE, Values, target_values

_APART = 0.005  # of the BEL's range


@dataclass(frozen=True)
class Estimator:
    """Estimates from the base set's present values, in the domestic currency."""

    base: Values  # [scenario]
    sample: Sample
    replications: Values  # [replication]: the means of any independent sets like the base set
    size: float  # the amount that rounding is measured against
    adjust: bool  # whether leakage is used as a control variate

    def control(self, target: str) -> ControlVariate:
        """The regression of the target on leakage, over the base set."""
        values = target_values(self.base, target)
        return control_variate(values, self.base[_leakage_of(target)], self.sample, self.size)

    def adjusted(self, values: Values, target: str) -> Floats:
        """The target among any `values`, less their leakage times the base set's coefficient."""
        plain = target_values(values, target)
        if not self.adjust:
            return plain
        return plain - self.control(target).coefficient * values[_leakage_of(target)]

    def estimate(self, target: str, less: str | None = None) -> dict[str, float]:
        """The mean `value` and its `std_error`: of the target, or of the target `less` another.

        The error comes from any replications, since the classical formula overstates that of
        Sobol scenarios.
        """

        def of(values: Values) -> Floats:
            return self.adjusted(values, target) - (self.adjusted(values, less) if less else 0.0)

        base = of(self.base)
        error = spread(of(self.replications)) if self.replications else self.sample.std_error(base)
        return {"value": float(self.sample.mean(base)), "std_error": float(error)}

    def gain(self, target: str) -> dict[str, float | None]:
        """The target's standard error without and with the control variate, and their ratio.

        `equivalent_scenarios` independent ones, unadjusted, would be as accurate.
        """
        before = replace(self, adjust=False).estimate(target)["std_error"]
        after = replace(self, adjust=True).estimate(target)["std_error"]
        deviation = float(np.std(target_values(self.base, target)))
        return {
            "plain_error": before,
            "adjusted_error": after,
            "gain": before / after if after else 1.0,
            "equivalent_scenarios": (deviation / after) ** 2 if after else None,
        }

    def deterministic_leakage(self, deterministic: Values) -> Floats:
        """Leakage [point] in the deterministic scenario, as a share of the book's size."""
        sizes = book_size(deterministic)
        if not deterministic.keys() & {"unit_funds", "assets"}:
            # A guarantee alone may be worth nothing in that scenario.
            sizes = np.maximum(sizes, self.sample.mean(book_size(self.base)))
        return np.asarray(np.abs(deterministic["leakage"]) / sizes)


def book_size(values: Values) -> Floats:
    """[path]: the larger of the assets and of the unit-linked funds plus the BEL's magnitude."""
    funds = values.get("unit_funds", 0.0) + np.abs(values["bel"])
    return np.maximum(np.maximum(funds, np.abs(values.get("assets", 0.0))), 1e-300)


def own_funds_move_apart(values: Values) -> bool:
    """Whether, over `values` [point], own funds move by more than the BEL explains."""
    if "own_funds" not in values:
        return False
    rounding = RESULT_FILE_ROUNDING * np.abs(values["own_funds"]).max()
    unexplained = np.ptp(values["own_funds"] + values["bel"])
    return bool(unexplained > _APART * np.ptp(values["bel"]) + rounding)


def _leakage_of(target: str) -> str:
    """Each of a fund's other strategies has a leakage of its own."""
    return "".join(target.rpartition(ALTERNATIVE)[:2]) + "leakage"
