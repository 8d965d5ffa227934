"""A hash of source code, and of every function and value that it can reach.

numba's own cache notices changes to one file only, and none to the constants that it has frozen.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numpy", "numba", "llvmlite", "scipy", *sys.stdlib_module_names}


def fingerprint(*items: Any) -> str:
    """Return a hash that is the same in every process. Comments and line numbers do not count."""
    words = _words(items, set(), set())
    return hashlib.sha256("\0".join(words).encode()).hexdigest()[:32]


def is_from_library(item: Any) -> bool:
    """Whether it belongs to Python or to the numerical libraries."""
    module = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
    return str(module).partition(".")[0] in _LIBRARIES


def names_in(code: CodeType) -> set[str]:
    """Return the globals and attributes that the code names, in inner functions too."""
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _words(item: Any, names: set[str], seen: set[Any]) -> Iterator[str]:
    """`names` are those that the code in hand may ask of a module."""
    yield type(item).__name__
    if hasattr(item, "__wrapped__") and not is_from_library(item):
        item = inspect.unwrap(item)
    for part in _parts(item, names, seen):
        if isinstance(part, str):
            yield part
        else:
            inner = names_in(item.__code__) if isinstance(item, FunctionType) else names
            yield from _words(part, inner, seen)
    yield "end"


def _parts(item: Any, names: set[str], seen: set[Any]) -> list[Any]:
    if isinstance(item, ModuleType | FunctionType | type):
        visit = (item, frozenset(names)) if isinstance(item, ModuleType) else item
        if is_from_library(item) or visit in seen:
            return [
                str(getattr(item, "__module__", "")) if visit not in seen else "",
                item.__name__,
            ]
        seen.add(visit)
    match item:
        case FunctionType():
            used = sorted(names_in(item.__code__) & item.__globals__.keys())
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            globals_ = [(name, item.__globals__[name]) for name in used]
            return [item.__code__, item.__defaults__, item.__kwdefaults__, cells, globals_]
        case CodeType():
            return [item.co_code.hex(), item.co_consts, item.co_names, item.co_varnames]
        case ModuleType():
            return [(name, vars(item)[name]) for name in sorted(names & vars(item).keys())]
        case type():
            return [(name, member) for name, member in vars(item).items() if _is_code(name, member)]
        case tuple() | list():
            return [getattr(item, "_fields", ()), *item] if hasattr(item, "_fields") else list(item)
        case dict():
            return list(item.items())
        case set() | frozenset():
            return sorted(map(repr, item))
        case np.ndarray():
            return [f"{item.dtype} {item.shape}", hashlib.sha256(item.tobytes()).hexdigest()]
    return [repr(item)]


def _is_code(name: str, member: Any) -> bool:
    """Of a class's members: its methods, a named tuple's fields, and an enumeration's values."""
    is_method = isinstance(member, FunctionType) and name != "__new__"
    return is_method or name in ("_fields", "_field_defaults", "_member_map_")
