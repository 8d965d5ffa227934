"""Mistakes in a product's formulas, each told with its file and line."""

import dis
import re
import traceback
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from ownfunds.core.errors import InputError, suggest
from ownfunds.core.valuation.compiled import kernels
from ownfunds.core.valuation.compiled.compiler import Compiled
from ownfunds.core.valuation.products.declaration import Formulas
from ownfunds.core.valuation.products.path_market import PathMarket
from ownfunds.core.valuation.products.segment import Segment
from ownfunds.core.valuation.products.tracing import Call, calls, opening_state
from ownfunds.core.valuation.products.unset_names import unset_names

_ALLOWED = (
    "Formulas may use numbers, tuples, arithmetic, `if`, `for` over a `range`, `min`, `max`, "
    "`abs`, `sum`, the module `math` and functions of your own."
)
_UNCHANGED = 1e-9


def compiled_address(segment: Segment, key: Hashable, layout: Callable[[], kernels.Layout]) -> int:
    """Return where the product's kernel is, or say which line of the formulas does not compile.

    `key` tells the layout from the segment's others.
    """
    formulas, addresses = segment.formulas, segment.packed.kernels
    try:
        if key not in addresses:
            addresses[key] = kernels.address(formulas.step, formulas.source_hash, layout())
            _require_names_set(formulas)
        return addresses[key]
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise InputError(_not_compiled(formulas, str(error))) from None


def try_out(segment: Segment, market: PathMarket, policy: int = 0, path: int = 0) -> None:
    """Run a policy through the uncompiled formulas, and refuse the first thing that goes wrong."""
    formulas = segment.formulas
    state = opening_state(segment, policy)
    for call in calls(segment, policy, market, path, pauses=True):
        with _explained(segment, policy, call), np.errstate(all="ignore"):
            returned = call.made(formulas.step, state)
        _check_form(formulas, state, returned)
        if name := _not_finite(returned):
            with _explained(segment, policy, call), np.errstate(divide="raise", invalid="raise"):
                call.made(formulas.step, state)
            when = _when(segment, policy, call)
            raise InputError(f"{place_of(formulas)}: `step` gives no finite {name} {when}.")
        if call.event == "pause":
            _check_pause(segment, policy, call, state, returned)
        if not kernels.is_share(returned[2]):
            raise InputError(
                f"{place_of(formulas)}: The share that stays is {returned[2]:.4g} "
                f"{_when(segment, policy, call)}. It must lie between 0 and 1."
            )
        state = returned[0]


def _check_pause(segment: Segment, policy: int, call: Call, state: Any, returned: Any) -> None:
    """Shocks act in a step of no length, so such a step must do nothing by itself."""
    after, flows, staying = returned
    size = max(np.abs(np.hstack([1, *state])))
    changes = [(f"Flows.{name}", 0.0, amount, size) for name, amount in flows._asdict().items()]
    for name, before, now in zip(state._fields, state, after, strict=True):
        pairs = zip(np.atleast_1d(before), np.atleast_1d(now), strict=True)
        changes += [(f"State.{name}", *pair, size) for pair in pairs]
    changes.append(("the share that stays", 1.0, staying, 1.0))
    moved = [
        f"{name} moves from {right:,.6g} to {given:,.6g}"
        for name, right, given, scale in changes
        if abs(given - right) > _UNCHANGED * scale
    ]
    if moved:
        raise InputError(
            f"{place_of(segment.formulas)}: In a step of no length nothing may happen, but "
            f"{', and '.join(moved[:4])} {_when(segment, policy, call)}. Multiply yearly amounts "
            "by `period.length`, and convert annual rates with `per_step` or `lapsing`. In such a "
            "step every growth is 1, and so must be the share that stays."
        )


@contextmanager
def _explained(segment: Segment, policy: int, call: Call) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        formulas = segment.formulas
        frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        what = f"{type(error).__name__}: {error}".removesuffix(": ").removesuffix(".")
        if isinstance(error, FloatingPointError):
            what = "This divides by zero, or has no finite value,"
        what = re.sub(r"ownfunds_user_\w+\.", "", what)
        known = getattr(getattr(error, "obj", None), "_fields", None)
        advice = ""
        if isinstance(error, AttributeError) and known:
            advice = f" {suggest(error.name or '', known)}"
        elif isinstance(error, TypeError | IndexError) and re.search("tuple ind", what):
            advice = " To look up a policy year in a tuple, use `by_year`."
        raise InputError(
            f"{place_of(formulas, frames)}: {what} {_when(segment, policy, call)}.{advice}"
        ) from None


def _check_form(formulas: Formulas, state: Any, returned: Any) -> None:
    kinds = formulas.state_class, formulas.flows_class, int | float | np.number
    fits = (
        isinstance(returned, tuple) and len(returned) == 3 and all(map(isinstance, returned, kinds))
    )
    if not fits:
        raise InputError(
            f"{place_of(formulas)}: `step` must return a State, the Flows, and the share of the "
            "policies that stay in force."
        )
    shapes = [*map(np.shape, state), *[()] * len(returned[1])]
    named = [*returned[0]._asdict().items(), *returned[1]._asdict().items()]
    for (name, value), shape in zip(named, shapes, strict=True):
        if np.shape(value) != shape or np.asarray(value).dtype.kind not in "fiub":
            wanted = f"a tuple of {shape[0]} numbers" if shape else "a number"
            raise InputError(
                f"{place_of(formulas)}: `step` gives {name} as {value!r}, not {wanted}."
            )


def _not_finite(returned: Any) -> str:
    named = [*returned[0]._asdict().items(), *returned[1]._asdict().items()]
    named.append(("share that stays", returned[2]))
    return next((name for name, value in named if not np.isfinite(value).all()), "")


def _when(segment: Segment, policy: int, call: Call) -> str:
    year = int(call.period.time) + 1
    return f"for policy {segment.points.id_of(policy)} of {segment.name}, in projection year {year}"


def place_of(formulas: Formulas, frames: Any = ()) -> str:
    """Name the last of the frames (file, line) that is the user's, or else the step's start."""
    code = formulas.step.__code__
    own = [(code.co_filename, code.co_firstlineno), *frames]
    file, line = [frame for frame in own if frame[0] in formulas.files][-1]
    return f"{formulas.files[file]}, line {line}"


def _not_compiled(formulas: Formulas, dump: str) -> str:
    dump = re.sub(r"\x1b\[[\d;]*m", "", dump)
    # numba names the innermost place first, by a path that may be relative.
    frames = [
        (file, int(line))
        for shown, line in re.findall(
            r'(?:File |at |from )"?([^\s"]+\.py)"?(?:, line | \()(\d+)', dump
        )
        for file in formulas.files
        if file.endswith(shown.lstrip("./\\"))
    ]
    reason = f"This line cannot be compiled. {_ALLOWED}"
    if name := re.search(r"Untyped global name '(\w+)'|name '(\w+)' is not defined", dump):
        reason = f"`{name[1] or name[2]}` is not defined, or cannot be used here. {_ALLOWED}"
        frames = frames or list(_uses(formulas, name[1] or name[2]))
    elif field := re.search(
        r"Unknown attribute '([^_]\w*)' of type (State|Terms|Market|Period)", dump
    ):
        reason = f"{field[2]} has no field `{field[1]}`."
    elif re.search(r"(Cannot|Can't) unify", dump):
        reason = (
            "A name or a result has different types on different branches. Give it one, and write "
            "0.0 for 0."
        )
    return f"{place_of(formulas, frames[:1])}: {reason}"


def _uses(formulas: Formulas, name: str) -> Iterator[tuple[str, int]]:
    """The files and lines in which the user's functions look up that name."""
    for code in _compiled_code(formulas):
        for instruction in dis.get_instructions(code):
            if instruction.opname == "LOAD_GLOBAL" and instruction.argval == name:
                line = instruction.positions and instruction.positions.lineno
                yield code.co_filename, line or 0


def _require_names_set(formulas: Formulas) -> None:
    for code in _compiled_code(formulas) if formulas.is_users else ():
        for name, line in unset_names(code):
            raise InputError(
                f"{place_of(formulas, [(code.co_filename, line)])}: `{name}` is set on only some "
                "of the ways to this line. Give it a value before the `if` or the `for`."
            )


def _compiled_code(formulas: Formulas) -> list[CodeType]:
    """That of the user's functions which the step can reach."""
    codes = (function.__code__ for function, _ in list(Compiled.functions))
    return [code for code in codes if code.co_filename in formulas.files]
