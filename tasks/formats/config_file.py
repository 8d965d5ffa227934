"""A configuration file, and the input files that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ownfunds.configs.schema import Config
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.formats.documents import parse_document, validated
from ownfunds.tasks.formats.text import read_bytes


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    content: bytes
    config: Config

    def input_paths(self) -> dict[str, Path]:
        # A configuration written on Windows must work elsewhere too.
        names = {key: name.replace("\\", "/") for key, name in self.config.files().items()}
        return {key: self.path.parent / name for key, name in names.items()}

    def read_inputs(self) -> dict[str, bytes]:
        paths = self.input_paths()
        return {key: read_bytes(path, f"{self.path}: {key}") for key, path in paths.items()}


def load_config(path: Path, overrides: Sequence[str] = ()) -> ConfigFile:
    content = read_bytes(path)
    return ConfigFile(path, content, parse_document(Config, content, str(path), overrides))


def stored_config(manifest: Manifest) -> Config:
    return validated(Config, manifest["config"], f"The configuration of the run {manifest['run']}")
