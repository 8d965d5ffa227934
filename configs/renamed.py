"""Keys that have been renamed since they were released. Either name is accepted.

A manifest stores the released names, so that programs which read it keep working.
"""

from collections.abc import Mapping
from typing import Any

Key = tuple[str | int, ...]
_ANY = "*"

# Each section's path, and in it the current name by the released one.
_RENAMED: dict[Key, dict[str, str]] = {
    ("scenarios",): {"error_sets": "replications"},
    ("capital",): {"outside_capital": "risks_not_modelled"},
    ("orsa",): {"premiums": "risk_premia"},
    ("orsa", "cte"): {"premium_range": "risk_premium_range"},
    ("book", "segments", _ANY): {"take_up": "lump_sum_rate", "take_up_slope": "lump_sum_slope"},
}
CURRENT_NAMES = {old: new for names in _RENAMED.values() for old, new in names.items()}


def current_path(path: Key) -> Key:
    """A key's path, under the current names."""
    return tuple(_names_in(path[:n]).get(str(part), part) for n, part in enumerate(path))


def with_current_names(document: Any) -> Any:
    """A copy. Where both names of a key are given, both stay, for the schema to refuse."""
    return _translated(document, (), back=False)


def with_released_names(document: Any) -> Any:
    """A copy, as a manifest stores it."""
    return _translated(document, (), back=True)


def as_of_book(path: Key) -> Key:
    """A path within one of the `books`, as if that were the `book`."""
    return ("book", *path[2:]) if path[:1] == ("books",) and len(path) > 1 else path


def _names_in(section: Key) -> Mapping[str, str]:
    section = as_of_book(section)
    return _RENAMED.get(section) or _RENAMED.get((*section[:-1], _ANY), {})


def _translated(node: Any, path: Key, back: bool) -> Any:
    if not isinstance(node, dict):
        return node
    names = {new: old for old, new in _names_in(path).items()} if back else _names_in(path)
    free = {old: new for old, new in names.items() if new not in node}
    return {free.get(k, k): _translated(value, (*path, k), back) for k, value in node.items()}
