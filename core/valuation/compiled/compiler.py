"""Plain Python functions as machine code, cached under the hash of their source."""

import threading
from collections.abc import Callable, Mapping
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any, ClassVar

from numba import njit
from numba.extending import is_jitted

from ownfunds.core import formulas
from ownfunds.core.valuation.compiled import lanes, roots
from ownfunds.core.valuation.compiled.fingerprint import fingerprint, is_from_library, names_in

_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "nsz"},  # nothing is reordered, and NaN keeps its meaning
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing is allocated, so no array needs its references counted
}
_VECTORISED: dict[Any, Any] = {
    formulas.each: lanes.each,
    formulas.lapsing: roots.lapsing,
    formulas.monthly_rate: roots.monthly_rate,
}


class Compiled:
    """What this process has compiled. It is no part of any fingerprint."""

    lock = threading.RLock()
    functions: ClassVar[dict[tuple[FunctionType, bool], Any]] = {}
    kernels: ClassVar[dict[str, tuple[int, Any]]] = {}  # each with its address


def compiled(function: Callable[..., Any], key: Any = (), **names: Any) -> Any:
    """Return the compiled function, with all that it calls compiled into it.

    `names` replace some of its globals, and `key` must tell those apart from any others.
    """
    assert isinstance(function, FunctionType)  # noqa: S101
    with Compiled.lock:
        copy = _translated(function, False, names)
        # The name is that of the cache's files, so no two versions ever share one.
        copy.__qualname__ = f"{function.__name__}_{fingerprint(function, key, _own_hash())}"
        return njit(cache=True, **_OPTIONS)(copy)


@cache
def compiled_once(function: Callable[..., Any]) -> Any:
    """Return the compiled function, which is the same on every call."""
    return compiled(function)


def inlined(function: Any, checks_bounds: bool = False) -> Any:
    """Return the function as compiled code can call it."""
    with Compiled.lock:
        if (function, checks_bounds) not in Compiled.functions:
            options = _OPTIONS | {"boundscheck": checks_bounds, "no_cpython_wrapper": True}
            compile_inline = njit(forceinline=True, **options)
            # A bare copy stands in while its names are followed, since they may lead back to it.
            bare = _copy(function, {}, function.__closure__)
            Compiled.functions[function, checks_bounds] = compile_inline(bare)
            translated = _translated(function, checks_bounds, {})
            Compiled.functions[function, checks_bounds] = compile_inline(translated)
        return Compiled.functions[function, checks_bounds]


@cache
def _own_hash() -> str:
    return fingerprint(compiled)


def _translated(function: FunctionType, checks: bool, given: Mapping[str, Any]) -> FunctionType:
    """A copy of the function that finds compiled functions under the names that it uses."""
    used = names_in(function.__code__)

    def translated(item: Any) -> Any:
        if is_jitted(item) and item.py_func.__module__ != __name__:
            item = item.py_func  # the user has compiled it
        if isinstance(item, FunctionType) and not is_from_library(item):
            item = _VECTORISED.get(item, item)
            return inlined(item, checks) if isinstance(item, FunctionType) else item
        if isinstance(item, ModuleType) and not is_from_library(item):
            module = ModuleType(item.__name__)
            for name in used & vars(item).keys():
                setattr(module, name, translated(vars(item)[name]))
            return module
        return item

    names = {
        name: translated(function.__globals__[name]) for name in used & {*function.__globals__}
    }
    cells = tuple(CellType(translated(cell.cell_contents)) for cell in function.__closure__ or ())
    return _copy(function, {"sum": lanes.total, **names, **given}, cells)


def _copy(function: FunctionType, names: dict[str, Any], cells: Any) -> FunctionType:
    # Cached code imports its functions' modules, and the user's cannot be imported by name.
    names = names | {"__name__": __name__}
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
