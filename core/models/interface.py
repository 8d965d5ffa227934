"""What the pipeline needs from a cash-flow model."""

from typing import Protocol

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import InputError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.rebase.drivers import Shocks

# Present values [path] by name. Every model gives `bel`, `leakage`, `assets` (at time 0) and
# `left` (what is still at stake at the horizon), and may add to these.
Values = dict[str, Floats]
PART = "bel."  # starts the names of values that add up to `bel`
CONTROL = "control."  # starts the names of values whose true mean is zero


class Model(Protocol):
    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """A path's values must not depend on which other paths come with it.

        Drivers of the kind `parameter` have one value for all the paths.
        """
        ...


def target_values(values: Values, target: str) -> Floats:
    """Without backing assets or tax, shareholders own just what the BEL leaves."""
    if target in ("pvfp", "own_funds"):
        return -values["bel"]
    if target not in values:
        raise InputError(
            f"proxy.targets: The model gives no '{target}'. Has that product any policy?"
        )
    return values[target]
