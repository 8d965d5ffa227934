"""A run's steps as a directed acyclic graph (DAG)."""

from collections.abc import Callable, Sequence
from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.audit.manifest import APPROVED, SOURCE
from ownfunds.tasks.engine.step import Step

_NOT_STEPS = (SOURCE, APPROVED.partition("/")[0])


class Graph:
    """A step waits for those that it reads from, and for those that it names as gates."""

    def __init__(self, steps: Sequence[Step[Any]], order: Sequence[str]) -> None:
        """`order` names every registered step, with those that this run leaves out."""
        self.steps = {step.name: step for step in steps}
        self.order = list(order)
        self.parents: dict[str, list[str]] = {}
        self.ancestors: dict[str, list[str]] = {}
        for step in steps:
            self._require_sound(step)
            earlier = list(self.parents)
            parents = [name for name in earlier if step.needs(name) or name in step.gates]
            reached = {name for parent in parents for name in (parent, *self.ancestors[parent])}
            self.parents[step.name] = parents
            self.ancestors[step.name] = [name for name in earlier if name in reached]

    def descendants(self, name: str) -> list[str]:
        return [later for later, ancestors in self.ancestors.items() if name in ancestors]

    def up_to(self, last: str | None) -> list[str]:
        """The run's steps that are registered no later than `last`."""
        if last is None:
            return list(self.steps)
        wanted = self.order[: self.order.index(self.require_known(last)) + 1]
        return [name for name in self.steps if name in wanted]

    def require_known(self, name: str) -> str:
        if name not in self.order:
            raise InputError(f"There is no step '{name}'. {suggest(name, self.order)}")
        return name

    def _require_sound(self, step: Step[Any]) -> None:
        """A misspelt name would otherwise drop an input or a gate in silence."""
        if self.order.count(step.name) != 1 or step.name in _NOT_STEPS:
            raise ValueError(f"The name '{step.name}' is taken. Give the step another.")
        earlier = self.order[: self.order.index(step.name)]
        read = [pattern.partition("/")[0] for pattern in step.reads]
        for name in (*(name for name in read if name not in _NOT_STEPS), *step.gates):
            if name not in earlier:
                raise ValueError(
                    f"The step {step.name} needs '{name}', which is not registered before it. "
                    f"{suggest(name, earlier)}"
                )


GraphOf = Callable[[RunConfig], Graph]
