"""The names of the present values that a model returns."""

import numpy as np

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, suggest

# Present values [path] by name. Every model gives `bel`. It may give `leakage`, `assets` (which
# count in own funds), `unit_funds` (which do not), `pvfp`, `own_funds`, and any others. With `left`
# and `covered`, it says what is still at stake at the horizon, and what is at stake today.
Values = dict[str, Floats]
PART = "bel."  # starts the names of values that add up to `bel`
REINSURANCE_OF = "assets."  # with a product's name, the value of its reinsurance
ITEM = "item."  # starts the names of flows that add up to it too, each with its sign
CONTROL = "control."  # starts the names of values whose true mean is zero
ALTERNATIVE = "/"  # parts another strategy's name from that of its value


def target_values(values: Values, target: str) -> Floats:
    """The values of that name. Unless the model gives them, own funds and PVFP are assets - BEL."""
    if target in values:
        return values[target]
    if target in ("pvfp", "own_funds"):
        return values.get("assets", 0.0) - values["bel"]
    known = [name for name in values if not name.startswith(CONTROL)]
    raise InputError(f"proxy.targets: The model gives no '{target}'. {suggest(target, known)}")


def share_left(left: float, covered: float, bel: float) -> float:
    """What is at stake at the horizon, as a share of what is covered today.

    A book that has yet to be paid in covers nothing today, so there the BEL is the measure.
    """
    return left / (covered or abs(bel) or 1.0)


def is_control(name: str) -> bool:
    """Whether values of that name have a true mean of zero."""
    return name.startswith(CONTROL) or name.rpartition(ALTERNATIVE)[2] == "leakage"


def with_assets(values: Values, amounts: Floats | float) -> Values:
    """The values with further assets, whose `amounts` are the same on all of a point's paths."""
    if not values:
        return values
    added = {
        name: v + amounts
        for name, v in values.items()
        if name.rpartition(ALTERNATIVE)[2] == "own_funds"
    }
    return values | added | {"assets": values.get("assets", np.zeros_like(values["bel"])) + amounts}


def holds_assets(values: Values, target: str) -> bool:
    """Whether that target of these values rises with further assets."""
    name = target.rpartition(ALTERNATIVE)[2]
    return name in ("assets", "own_funds") or (target == "pvfp" and target not in values)
