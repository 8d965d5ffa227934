"""A YAML or JSON document checked against a schema, with errors that name the line and key."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.text import decode
from ownfunds.tasks.formats.yaml_text import Key, parse_yaml

Schema = TypeVar("Schema", bound=BaseModel)
_OVERRIDDEN = 0  # in place of a line number
_PLAINER = {
    "model_type": "should be a mapping of keys and values",
    "dict_type": "should be a mapping of keys and values",
    "tuple_type": "should be a list, such as [1, 2]",
    "string_type": "should be text; put it in quotes",
    "float_parsing": "should be a number with a decimal point, such as 0.0325",
}


def parse_mapping(content: bytes, name: str) -> tuple[dict[str, Any], dict[Key, int]]:
    data, lines = parse_yaml(decode(content, name)[0], name)
    if not isinstance(data, dict):
        raise InputError(f"{name} holds no keys. `ownfunds init DIR` writes an example.")
    return data, lines


def overridden(
    schema: type[Schema],
    data: dict[str, Any],
    name: str,
    lines: dict[Key, int],
    overrides: Sequence[str],
) -> Schema:
    """`overrides` are KEY=VALUE, with a dotted key and a value in YAML."""
    for override in overrides:
        _override(data, lines, override)
    return validated(schema, data, name, lines)


def validated(
    schema: type[Schema], data: Any, name: str, lines: Mapping[Key, int] | None = None
) -> Schema:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        # A bad item also makes its list look short.
        faults = [f for f in error.errors() if f["type"] != "too_short" or not f["input"]]
        messages = [_message(fault, name, lines or {}) for fault in faults or error.errors()]
        raise InputError("\n".join(messages)) from None


def _override(data: dict[str, Any], lines: dict[Key, int], override: str) -> None:
    path, equals, text = override.partition("=")
    if not equals or not path.strip():
        raise InputError(f"--set {override}: Write KEY=VALUE, such as --set scenarios.count=4096.")
    value, inner = parse_yaml(text, f"--set {path}")
    parts = path.strip().split(".")
    key = []
    holder: Any = data
    for depth, part in enumerate(parts, start=1):
        if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
            key.append(int(part))
        elif isinstance(holder, dict):
            key.append(part)  # type: ignore[arg-type]
            lines.setdefault(tuple(key), _OVERRIDDEN)
            if holder.get(part) is None:
                holder[part] = {}
        else:
            raise InputError(f"--set {path}: '{'.'.join(parts[: depth - 1])}' has no '{part}'.")
        if depth < len(parts):
            holder = holder[key[-1]]
    holder[key[-1]] = value
    lines.update({(*key, *below): _OVERRIDDEN for below in ((), *inner)})


def _message(fault: ErrorDetails, name: str, lines: Mapping[Key, int]) -> str:
    path = (*fault["loc"], *fault.get("ctx", {}).get("key", ()))
    parts = [part for part in path if not re.fullmatch(r"\[[\w-]+\]", str(part))]  # pydantic's own
    # Short forms, such as a path in place of a mapping, have parts that the file does not show.
    written: Key = ()
    for part in parts:
        written = (*written, part) if (*written, part) in lines else written
    shown = written if written and written[-1] == parts[-1] else parts
    line = lines.get(written) if written else None
    place = "" if line is None else " (--set)" if line == _OVERRIDDEN else f", line {line}"
    return f"{name}{place}: {'.'.join(map(str, shown))}: {_reason(fault)}"


def _reason(fault: ErrorDetails) -> str:
    if fault["type"] == "refusal":
        return str(fault["ctx"]["message"])
    if fault["type"] == "missing":
        return "This is missing. Add it."
    value = fault["input"]
    subject = (
        "This"
        if isinstance(value, dict | list)
        else "An empty value"
        if value is None
        else repr(value)
    )
    rule = _PLAINER.get(fault["type"]) or re.sub(r"^\w+ (?=should)", "", fault["msg"])
    return f"{subject[:80]} {rule}."
