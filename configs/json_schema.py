"""The configuration's JSON Schema, for editors. Rules between keys are checked only by a run."""

from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from ownfunds.configs.base import Section
from ownfunds.configs.files import FileConfig
from ownfunds.configs.renamed import CURRENT_NAMES
from ownfunds.configs.schema import Config
from ownfunds.core.risk.kinds import KINDS

_WITH_UNIT = {"type": "string", "pattern": r"^[-+]?[\d._]+([eE][-+]?\d+)? ?(%|bp)?$"}


def json_schema(config: type[Config]) -> dict[str, Any]:
    """With the short forms that validators expand: paths, units, and one table for all sexes."""
    either: Any = config | FileConfig
    schema = TypeAdapter(either).json_schema()
    parts = schema["$defs"]
    for node in list(_nodes(schema)):
        if node.get("type") in ("number", "integer"):
            _also(node, _WITH_UNIT)
    for keys in (part.get("properties", {}) for part in parts.values()):
        if "mortality" in keys:
            _also(keys["mortality"], {"$ref": "#/$defs/Mortality"})
        if "improvement" in keys:
            _also(keys["improvement"], {"$ref": "#/$defs/ImprovementScale"})
        keys |= {old: keys[new] for old, new in CURRENT_NAMES.items() if new in keys}
    parts["RiskDriver"]["properties"]["kind"]["enum"] = list(KINDS)
    _also(parts["RiskMargin"]["properties"]["rule"], {"enum": [2016, 2027]})
    _also(parts["Marginal"], {"const": "implied"})
    for section in _sections(Section):
        if hasattr(section, "_from_path") and section.__name__ in parts:
            _also(parts[section.__name__], {"type": "string"})
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "ownfunds"} | schema


def _also(node: dict[str, Any], other: dict[str, Any]) -> None:
    original = dict(node)
    node.clear()
    node["anyOf"] = [original, other]


def _nodes(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _nodes(child)


def _sections(parent: type[Section]) -> set[type[Section]]:
    return {parent}.union(*map(_sections, parent.__subclasses__()))
