"""A configuration file, and the input files that it names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ownfunds.configs.common import RunConfig
from ownfunds.configs.files import FileConfig
from ownfunds.configs.renamed import Key, current_path, with_current_names, with_released_names
from ownfunds.configs.schema import Config
from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.folders import packed
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.sources import is_code
from ownfunds.tasks.formats.documents import overridden, parse_mapping, validated
from ownfunds.tasks.formats.text import read_bytes
from ownfunds.tasks.models.registry import model_schema


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    content: bytes
    config: RunConfig

    def input_paths(self) -> dict[str, Path]:
        # A configuration written on Windows must work elsewhere too.
        names = {key: name.replace("\\", "/") for key, name in self.config.files().items()}
        return {key: self.path.parent / name for key, name in names.items()}

    def read_inputs(self) -> dict[str, bytes | Path]:
        return {key: self._content(key, path) for key, path in self.input_paths().items()}

    def _content(self, key: str, path: Path) -> bytes | Path:
        """Scenario files stay on disk, and a folder of Python becomes one file."""
        if key.startswith("scenarios.") and path.is_file():
            return path
        read = packed if is_code(key) and path.is_dir() else read_bytes
        return read(path, f"{self.path}: {key}")


def load_config(path: Path, overrides: Sequence[str] = ()) -> ConfigFile:
    content = read_bytes(path)
    return ConfigFile(path, content, parse_config(content, str(path), overrides))


def parse_config(content: bytes, name: str, overrides: Sequence[str] = ()) -> RunConfig:
    data, lines = parse_mapping(content, name)
    return configured(schema_of(data), data, name, lines, overrides)


def schema_of(data: Mapping[str, Any]) -> type[RunConfig]:
    return (
        model_schema() if data.keys() & {"economies", "scenarios", "book", "books"} else FileConfig
    )


def configured(
    schema: type[RunConfig],
    data: dict[str, Any],
    name: str,
    lines: Mapping[Key, int],
    overrides: Sequence[str],
) -> RunConfig:
    """An override may use either name of a renamed key, whichever the file uses."""
    places = {current_path(key): line for key, line in lines.items()}
    changes = list(map(_with_current_key, overrides))
    return overridden(schema, with_current_names(data), name, places, changes)


def _with_current_key(override: str) -> str:
    key, equals, value = override.partition("=")
    return ".".join(map(str, current_path(tuple(key.strip().split("."))))) + equals + value


def as_stored(config: RunConfig) -> dict[str, Any]:
    """As a manifest holds it."""
    return dict(with_released_names(config.model_dump(mode="json")))


def load_model_config(path: Path) -> Config:
    if not isinstance(config := load_config(path).config, Config):
        raise InputError(f"{path} has no `book`, `economies` and `scenarios`, which this needs.")
    return config


def stored_config(manifest: Manifest) -> RunConfig:
    name = f"The configuration of the run {manifest['run']}"
    return validated(schema_of(manifest["config"]), manifest["config"], name)
