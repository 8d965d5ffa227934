"""What differs between two runs, or two states of a step."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ownfunds.tasks.audit.files import flatten
from ownfunds.tasks.audit.manifest import Manifest

Changes = dict[str, dict[str, Any]]  # by dotted key: `old` and `new`
_BOOK = re.compile(r"book|books\.[^.]+")


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Changes:
    before = flatten(dict(old))
    after = flatten(dict(new))
    changed = {
        key: {"old": before.get(key), "new": after.get(key)}
        for key in before | after
        if before.get(key) != after.get(key)
    }
    return changed | _reordered(old, new, "")


def _reordered(old: Any, new: Any, path: str) -> Changes:
    """The order of drivers, indices and products decides which random numbers each one gets."""
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return {}
    changed = {}
    # The order of the book's own keys is the schema's, which differs between releases.
    if old.keys() == new.keys() and list(old) != list(new) and not _BOOK.fullmatch(path):
        changed[f"order of {path or 'keys'}"] = {"old": list(old), "new": list(new)}
    for key in (key for key in old if key in new):
        changed |= _reordered(old[key], new[key], f"{path}.{key}".lstrip("."))
    return changed


def described(key: str, change: dict[str, Any]) -> str:
    return f"{key}: {_shown(change['old'])} -> {_shown(change['new'])}"


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value[:12] if len(value) == 64 and value.isalnum() else value
    return "none" if value is None else json.dumps(value)


def between(old: Manifest, new: Manifest) -> dict[str, Any]:
    def hashes(manifest: Manifest) -> dict[str, str]:
        return {key: file["sha256"] for key, file in sorted(manifest["sources"].items())}

    def setting(manifest: Manifest) -> dict[str, Any]:
        return {k: v for k, v in manifest["environment"].items() if not k.startswith("source")}

    results = changes(old["results"], new["results"])
    for change in results.values():
        change["change"] = None if None in change.values() else change["new"] - change["old"]
    return {
        "a": old["run"],
        "b": new["run"],
        "configuration": changes(old["config"], new["config"]),
        "inputs": changes(hashes(old), hashes(new)),
        "code": changes(old["environment"]["source"], new["environment"]["source"]),
        "environment": changes(setting(old), setting(new)),
        "results": results,
    }
