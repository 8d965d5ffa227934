"""How a move in the liquid part of a curve goes on beyond it, if the curve is extrapolated anew."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.curves.curve import Curve
from ownfunds.core.curves.smith_wilson import wilson

# ln(new discount factor / old one) [term, path], for terms in years.
Change = Callable[[Floats], Floats]
_LEAST_SHARE = 0.01  # of a discount factor: Smith-Wilson turns negative under extreme moves


@dataclass(frozen=True)
class SmithWilsonContinuation:
    """Smith-Wilson through the moved discount factors, with the UFR and alpha as they are."""

    ufr: float
    alpha: float
    terms: Sequence[float]  # the liquid ones
    discounts: Sequence[float]

    @classmethod
    def of(cls, curve: Curve, point: float, ufr: float, alpha: float) -> "SmithWilsonContinuation":
        """For a curve that is liquid up to `point` years, and is met at each whole year."""
        terms = np.union1d(np.arange(1.0, point), [point])
        return cls(ufr, alpha, terms.tolist(), curve.discount(terms).tolist())

    @property
    def point(self) -> float:
        """The last liquid point, in years."""
        return self.terms[-1]

    def beyond(self, change: Change, times: Floats) -> Floats:
        """The change [time, path] at later `times`, from that of the liquid terms."""
        levels, lasting, fading = self._weights
        moved = levels[:, None] * np.expm1(change(np.array(self.terms)))
        decay = np.exp(-self.alpha * times)
        # Summed in order, so that no bit depends on the number of paths or on an array's layout.
        before = 1 + sum(lasting * (levels - 1)) - decay * sum(fading * (levels - 1))
        shift = sum(lasting[:, None] * moved) - decay[:, None] * sum(fading[:, None] * moved)
        return np.asarray(np.log1p(np.maximum(shift / before[:, None], _LEAST_SHARE - 1)))

    @cached_property
    def _weights(self) -> tuple[Floats, Floats, Floats]:
        """Beyond the last term, the fit is a constant less a decaying part. Both are linear in
        the liquid discount factors over the ultimate ones, which come first here."""
        terms = np.array(self.terms)
        parts = np.array([self.alpha * terms, np.sinh(self.alpha * terms)])
        lasting, fading = np.linalg.solve(wilson(terms, terms, self.alpha), parts.T).T
        return np.array(self.discounts) * (1 + self.ufr) ** terms, lasting, fading


@dataclass(frozen=True)
class SmoothingContinuation:
    """The rule of 2027, from the moved last liquid forward rate."""

    speed: float
    before: float  # the term from which the forward rate into the first smoothing point runs
    terms: Sequence[float]  # that have a weight, the first smoothing point first
    weights: Sequence[float]

    @property
    def point(self) -> float:
        """The first smoothing point, in years."""
        return self.terms[0]

    def beyond(self, change: Change, times: Floats) -> Floats:
        """The change [time, path] at later `times`, from that of the liquid terms."""
        others = np.array([self.before, *self.terms[1:]])
        at_point, *at_others = change(np.array([self.point, *others]))
        rise = sum(
            weight * (at_point - at_other) / (term - self.point)
            for weight, term, at_other in zip(self.weights, others, at_others, strict=True)
        )
        reach = -np.expm1(-self.speed * (times - self.point)) / self.speed
        return np.asarray(at_point - reach[:, None] * rise)


Continuation = SmithWilsonContinuation | SmoothingContinuation


def continued(change: Change, rule: Continuation, times: Floats) -> Floats:
    """The change [time, path] that is as given up to the rule's point, and follows it beyond."""
    changes = change(times)
    if (is_later := times > rule.point).any():
        changes[is_later] = rule.beyond(change, times[is_later])
    return changes


def stored_continuation(document: Mapping[str, Any]) -> Continuation:
    """The rule from its fields, as they are stored."""
    return (SmithWilsonContinuation if "alpha" in document else SmoothingContinuation)(**document)
