"""What a cash-flow model must offer, and the further abilities that it may declare.

A model declares an ability by inheriting its protocol. If a method is then missing or misspelt,
mypy says so, and the model cannot be made.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar, runtime_checkable

from ownfunds.core.arrays import Floats
from ownfunds.core.errors import OwnfundsError
from ownfunds.core.esg.scenario_set import ScenarioSet
from ownfunds.core.risk.drivers import Driver
from ownfunds.core.risk.shocks import Shocks
from ownfunds.core.valuation.values import Values

# Two of the names in `RollsForward.state_at_end`.
RETAINED = "retained"
TAX = "tax"


class Model(Protocol):
    """A cash-flow model. Amounts are in the domestic currency."""

    @abstractmethod
    def value(self, scenarios: ScenarioSet, shocks: Shocks) -> Values:
        """Present values [path], which must include `bel`.

        A path's values must not depend on which other paths come with it.
        A driver of a product's parameter has one value for all the paths.
        """


@runtime_checkable
class TracesLeakage(Model, Protocol):
    """With this, a leak is placed in time."""

    @abstractmethod
    def flows(self, scenarios: ScenarioSet) -> Values:
        """[time, path]: the `assets`, and under any other names what is paid out of them."""


@runtime_checkable
class KeepsAccounts(Model, Protocol):
    """With this, the step `project` stores the accounts of every scenario."""

    @abstractmethod
    def accounts(self, scenarios: ScenarioSet) -> Values:
        """[time, path]: each year's flows and closing balances, not deflated."""


@runtime_checkable
class RunsOff(Model, Protocol):
    """With this, the risk margin needs no run-off from the user."""

    @abstractmethod
    def run_off(self, scenarios: ScenarioSet) -> Floats:
        """[time, path], deflated: the measure of the book that its capital follows."""


@runtime_checkable
class HasLiabilityFlows(Model, Protocol):
    """With this, the report sets the liabilities' cash flows and duration beside the assets'."""

    @abstractmethod
    def liability_flows(self, scenarios: ScenarioSet) -> Floats:
        """[step, path], deflated: the net outgo that adds up to the BEL."""


@runtime_checkable
class HasControls(Model, Protocol):
    """With this, the proxy's fit gets controls that take noise out."""

    @abstractmethod
    def for_fitting(self) -> Model:
        """The same model, whose values also hold controls with a true mean of zero."""


@runtime_checkable
class HasAlternatives(Model, Protocol):
    """A model that values other strategies beside its own."""

    @abstractmethod
    def without_alternatives(self) -> Model:
        """The same model, without the cost of those strategies."""


@runtime_checkable
class HasReference(Model, Protocol):
    """With this, the gate `nested.kernel` holds a fast model to its plain definition."""

    @abstractmethod
    def beside_reference(self) -> tuple[Model, Model]:
        """The fast model and the reference, both on a book that is small enough for the latter."""

    def reference_paths(self) -> int:
        """On how many paths the two are compared."""
        return 32


@runtime_checkable
class HasSweep(Model, Protocol):
    """With this, the nested run values many outer points on one scenario set at once."""

    @abstractmethod
    def sweep(
        self, scenarios: ScenarioSet, drivers: Sequence[Driver], target: str
    ) -> Callable[[Shocks], Floats] | None:
        """A function that gives the target [point, scenario], for shocks with a path a point.

        It is None where the sweep cannot apply one of the drivers, or give that target.
        """


@runtime_checkable
class HasJobSize(Protocol):
    """With this, the nested run cuts its work into jobs of the model's own choice."""

    @abstractmethod
    def job_paths(self) -> int:
        """How many paths make a job that is worth sending to a worker."""


@runtime_checkable
class RollsForward(Model, Protocol):
    """The planning period needs this."""

    @abstractmethod
    def state_at_end(self, scenarios: ScenarioSet) -> Values:
        """[path], at the set's last time: the state variables, and the present value of all that
        has been RETAINED for shareholders or paid in TAX."""


@runtime_checkable
class RemembersMarkets(Model, Protocol):
    """With this, new business starts from the markets' history, and not only from their state."""

    @abstractmethod
    def starting_after(self, past: ScenarioSet) -> RollsForward:
        """The same business, written at the end of these paths, and to be valued only on them."""


@runtime_checkable
class HasOutgo(Model, Protocol):
    """CTE capital needs this."""

    @abstractmethod
    def outgo(self, scenarios: ScenarioSet, shocks: Shocks) -> Floats:
        """[step, path]: what the shareholders lose at each step's end, not deflated."""


Ability = TypeVar("Ability")


def require(model: Model, ability: type[Ability], purpose: str) -> Ability:
    """The model, typed by an ability without which `purpose` cannot be served."""
    if not isinstance(model, ability):
        raise OwnfundsError(
            f"{purpose} needs a model that declares `{ability.__name__}`, and "
            f"{type(model).__name__} does not. Choose another model."
        )
    return model
