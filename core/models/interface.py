"""What the pipeline needs from a cash-flow model."""

from typing import Protocol

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.drivers import Shocks

# Present values [path] by name. Every model gives `bel`. It may give `leakage`, `assets` (which
# count in own funds), `unit_funds` (which do not), `pvfp`, `own_funds`, and any others. With `left`
# and `covered`, it says what is still at stake at the horizon, and what is at stake today.
Values = dict[str, Floats]
PART = "bel."  # starts the names of values that add up to `bel`
CONTROL = "control."  # starts the names of values whose true mean is zero
ALTERNATIVE = "/"  # parts another strategy's name from that of its value


class Model(Protocol):
    """It may also have `flows(scenarios)`: the `assets` [time, path] that leakage follows, and
    what is paid out of them at each time, under any other names."""

    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """A path's values must not depend on which other paths come with it.

        Drivers of the kind `parameter` have one value for all the paths.
        """
        ...


def target_values(values: Values, target: str) -> Floats:
    """Unless the model says otherwise, shareholders own just what the BEL leaves of the assets."""
    if target in values:
        return values[target]
    if target in ("pvfp", "own_funds"):
        return values.get("assets", 0.0) - values["bel"]
    known = [name for name in values if not name.startswith(CONTROL)]
    raise InputError(f"proxy.targets: The model gives no '{target}'. {suggest(target, known)}")


def share_left(left: float, covered: float, bel: float) -> float:
    """A book that has yet to be paid in covers nothing today, so there the BEL is the measure."""
    return left / (covered or abs(bel) or 1.0)


def is_control(name: str) -> bool:
    return name.startswith(CONTROL) or name.rpartition(ALTERNATIVE)[2] == "leakage"
