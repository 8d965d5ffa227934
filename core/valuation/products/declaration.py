"""What a product's formulas declare: its state, its terms and its flows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from ownfunds.core.errors import InputError
from ownfunds.core.formulas import Role
from ownfunds.core.valuation.compiled.fingerprint import fingerprint

_ROLES = "Outgo, Expense, Income, Charge, FromFunds, IntoFunds, Recovery or CededPremium"
# Values that every book gives, and columns that stand beside the flows.
_TAKEN = {"bel", "assets", "own_funds", "pvfp", "tax", "leakage", "left", "covered", "unit_funds"}
_TAKEN |= {"in_force_left", "scenario", "weight", "year", "in_force", "funds", "net"}
_TAKEN |= {"net_deflated"}

Term = float | bool | tuple[float, ...]  # the value of a field


class Field(NamedTuple):
    """A field of the state, the terms or the flows."""

    name: str
    kind: type  # float, bool or tuple
    marks: tuple[Any, ...]  # those of its annotation in `core.formulas`
    default: Any  # None where it has none


class Flow(NamedTuple):
    """A named cash flow of one policy."""

    name: str
    role: Role
    at_start: bool
    indexed_by: str  # "expense", "indexed" or "": which index turns it into money of its date


@dataclass(frozen=True)
class Formulas:
    """A product's step function, and the named tuples that it takes and gives.

    `files` gives the user's own name for each source file, for messages.
    """

    step: FunctionType
    state_class: Any
    terms_class: Any
    flows_class: Any
    files: Mapping[str, str]
    recipe: tuple[Any, ...]  # a function and its arguments, by which a worker makes them anew

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe[0], self.recipe[1:]

    @classmethod
    def of(
        cls,
        module: ModuleType,
        files: Mapping[str, str] | None = None,
        recipe: tuple[Any, ...] = (),
    ) -> "Formulas":
        """Take `step`, `State`, `Terms` and `Flows` from a module, and check their form."""
        recipe = recipe or (_imported, module.__name__)
        files = files or {str(module.__file__): str(module.__file__)}
        name = files.get(str(module.__file__), module.__name__)
        step = getattr(module, "step", None)
        if not isinstance(step, FunctionType) or step.__code__.co_argcount != 4:
            raise InputError(f"{name} must define a function `step(state, terms, market, period)`.")
        for wanted in ("State", "Terms", "Flows"):
            if not hasattr(getattr(module, wanted, None), "_field_defaults"):
                raise InputError(f"{name} must define `class {wanted}(NamedTuple)`.")
        formulas = cls(step, module.State, module.Terms, module.Flows, files, recipe)
        formulas._check(name)
        return formulas

    @cached_property
    def state(self) -> list[Field]:
        """The state of one policy."""
        return self._fields(self.state_class)

    @cached_property
    def terms(self) -> list[Field]:
        """What stays as it is during the projection."""
        return self._fields(self.terms_class)

    @cached_property
    def flows(self) -> list[Flow]:
        """The flows, in the order in which the step returns them."""
        return [
            Flow(
                name,
                next(mark for mark in marks if isinstance(mark, Role)),
                "at start" in marks,
                next((mark for mark in ("expense", "indexed") if mark in marks), ""),
            )
            for name, _, marks, _ in self._fields(self.flows_class)
        ]

    @property
    def is_users(self) -> bool:
        """Whether they are a user's, and so get checks that ours have had in the tests."""
        return self.recipe[0] is not _imported

    @cached_property
    def has_funds(self) -> bool:
        """Whether a policy holds unit-linked funds, whose money must be conserved."""
        return any("fund" in field.marks for field in self.state)

    @cached_property
    def has_guarantees(self) -> bool:
        """Whether its state holds an amount that is promised."""
        return any("guarantee" in field.marks for field in self.state)

    @property
    def has_amounts(self) -> bool:
        """Whether its state says how much is at stake."""
        return self.has_funds or self.has_guarantees

    @cached_property
    def source_hash(self) -> str:
        """The hash under which the compiled step is cached."""
        return fingerprint(self.step)

    def _fields(self, kind: Any) -> list[Field]:
        hints = get_type_hints(kind, self.step.__globals__, include_extras=True)
        fields = []
        for name in kind._fields:
            marks = getattr(hints.get(name), "__metadata__", ())
            plain = get_args(hints[name])[0] if marks else hints.get(name, float)
            base = {int: float}.get(plain, get_origin(plain) or plain)
            fields.append(Field(name, base, marks, kind._field_defaults.get(name)))
        return fields

    def _check(self, file: str) -> None:
        allowed = {
            "State": (self.state, (float, tuple)),
            "Terms": (self.terms, (float, bool, tuple)),
        }
        for name, (fields, kinds) in allowed.items():
            for field in (field for field in fields if field.kind not in kinds):
                choices = ", ".join(kind.__name__ for kind in kinds)
                raise InputError(
                    f"{file}, {name}.{field.name}: Give it one of the types {choices}."
                )
        for name, _, marks, _ in self._fields(self.flows_class):
            if not any(isinstance(mark, Role) for mark in marks):
                raise InputError(f"{file}, Flows.{name}: Say whose money it is: {_ROLES}.")
            if name in _TAKEN:
                raise InputError(f"{file}, Flows.{name}: The results use this name. Rename it.")
        for flow in (flow for flow in self.flows if flow.role.funds):
            if not self.has_funds:
                raise InputError(
                    f"{file}, Flows.{flow.name}: It enters or leaves the unit-linked funds, so a "
                    "field of State must have the type Fund."
                )
            if flow.indexed_by:
                raise InputError(f"{file}, Flows.{flow.name}: A fund's money cannot be indexed.")
        if not any(flow.role.bel for flow in self.flows):
            raise InputError(f"{file}, Flows: None counts in the BEL. Add an Outgo or an Income.")


def _imported(module: str) -> Formulas:
    return Formulas.of(import_module(module))
