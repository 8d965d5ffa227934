"""YAML as people mean it: no octal 010, no NO for false, no silent duplicate keys."""

import re
from typing import Any

import yaml

from ownfunds.core.errors import InputError

Key = tuple[str | int, ...]
MOST_NODES = 100_000
MOST_DEPTH = 32
MOST_CHARACTERS = 1 << 20
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_MERGE = "<<"


def parse_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    """Plain data with text keys, and the line of each key. Tags are never acted on."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{name} is longer than the limit of {MOST_CHARACTERS:,} characters.")
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "Indent with spaces, not tabs." if "\\t" in str(error.problem) else (
            "Check the indentation, brackets and quotes; write Windows paths without quotes."
        )  # fmt: skip
        raise InputError(
            f"{name}{line}: This is not valid YAML: {error.problem}. {remedy}"
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(f"{name} has control characters or is nested too deeply.") from None
    builder = _Builder(name)
    return (None if root is None else builder.build(root, ())), builder.lines


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes = 0
        self.lines: dict[Key, int] = {}

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self.nodes += 1
        if self.nodes > MOST_NODES or depth > MOST_DEPTH:
            raise InputError(
                f"{self.name} expands to more than {MOST_NODES:,} values or {MOST_DEPTH} levels. "
                "Check its aliases."
            )
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        return _plain(node.value) if getattr(node, "style", None) is None else node.value

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for label, value in node.value:
            line = label.start_mark.line + 1
            if not isinstance(label, yaml.ScalarNode):
                raise InputError(f"{self.name}, line {line}: A key must be plain text.")
            if label.value in mapping:
                raise InputError(
                    f"{self.name}, line {line}: The key '{label.value}' is given twice, first on "
                    f"line {self.lines[(*key, label.value)]}. Remove one."
                )
            self.lines[(*key, label.value)] = line
            mapping[label.value] = self.build(value, (*key, label.value), depth)
        merged = mapping.pop(_MERGE, [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                line = self.lines[(*key, _MERGE)]
                raise InputError(f"{self.name}, line {line}: Only mappings can be merged.")
            mapping = other | mapping
        return mapping


def _plain(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,30}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return text
