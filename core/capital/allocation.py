"""Who bears a modelled SCR: each part's mean loss in the draws that set it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.capital.requirement import Requirement
from ownfunds.core.proxy.polynomial import Polynomial

OwnFunds = Callable[[Floats], Floats]  # [point], of points [point, driver]


def fitted_parts(
    like: Polynomial, points: Floats, controls: Floats, values: Mapping[str, Floats]
) -> dict[str, OwnFunds]:
    """A polynomial for each part, through its `values` [point] at the fitting `points`.

    All have the terms of the company's proxy, so that they add up to nearly that. They also have
    every term of the second degree, since what cancels in the company may matter to a part.
    `controls` [point, control] have a true mean of zero.
    """
    steps = np.eye(points.shape[1] + 1, dtype=np.int64)[:, 1:]
    second = [first + other for first, other in combinations_with_replacement(steps, 2)]
    few = second if 2 * len(second) < len(points) else steps
    degrees = np.unique(np.vstack([like.degrees, few]), axis=0)
    blank = Polynomial(like.domain, degrees, np.zeros(len(degrees)))
    scales = np.abs(controls).max(axis=0, initial=1e-300)
    design = np.hstack([blank.terms(points), controls / scales])
    solved = np.linalg.lstsq(design, np.array(list(values.values())).T, rcond=1e-10)[0]
    return {
        name: replace(blank, coefficients=coefficients[: len(degrees)])
        for name, coefficients in zip(values, solved.T, strict=True)
    }


@dataclass(frozen=True)
class Allocation:
    """The own funds of the `parts` add up to the company's."""

    requirement: Requirement
    parts: Mapping[str, OwnFunds]

    def only(self, risks: Collection[str]) -> "Allocation":
        """If these drivers alone moved."""
        draws = self.requirement.world.only(self.requirement.draws, risks)
        return replace(self, requirement=replace(self.requirement, draws=draws, joined={}))

    @property
    def deciding_draws(self) -> Floats:
        """[draw, driver]: those that set the SCR."""
        return np.asarray(self.requirement.draws[self.requirement.deciding])

    def shares(self) -> dict[str, float]:
        """By part and by risk not modelled. They are scaled to add up to the SCR exactly."""
        requirement = self.requirement
        points = np.vstack([requirement.loss.proxy.domain.base, self.deciding_draws])
        values = {name: own_funds(points) for name, own_funds in self.parts.items()}
        losses = {name: float(v[0] - v[1:].mean()) for name, v in values.items()}
        for name, joined in requirement.joined.items():
            losses[name] = float(joined[requirement.deciding].mean())
        # In proportion to their sizes, since parts that hedge each other may add up to little.
        size = sum(map(abs, losses.values())) or 1.0
        rest = requirement.scr - sum(losses.values())
        return {name: loss + rest * abs(loss) / size for name, loss in losses.items()}
