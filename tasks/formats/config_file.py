"""A configuration file, and the input files that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ownfunds.configs.common import RunConfig
from ownfunds.configs.schema import Config, schema_of
from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.formats.documents import overridden, parse_mapping, validated
from ownfunds.tasks.formats.text import read_bytes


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
        """Scenario files stay on disk."""
        return {
            key: path
            if key.startswith("scenarios.") and path.is_file()
            else read_bytes(path, f"{self.path}: {key}")
            for key, path in self.input_paths().items()
        }


def load_config(path: Path, overrides: Sequence[str] = ()) -> ConfigFile:
    content = read_bytes(path)
    return ConfigFile(path, content, parse_config(content, str(path), overrides))


def parse_config(content: bytes, name: str, overrides: Sequence[str] = ()) -> RunConfig:
    data, lines = parse_mapping(content, name)
    return overridden(schema_of(data), data, name, lines, overrides)


def load_model_config(path: Path) -> Config:
    if not isinstance(config := load_config(path).config, Config):
        raise InputError(f"{path} has no `book`, `economies` and `scenarios`, which this needs.")
    return config


def stored_config(manifest: Manifest) -> RunConfig:
    name = f"The configuration of the run {manifest['run']}"
    return validated(schema_of(manifest["config"]), manifest["config"], name)
