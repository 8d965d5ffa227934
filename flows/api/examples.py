"""What a user starts from: the shipped examples, and a schema for editors."""

import os
from pathlib import Path
from typing import Any

from ownfunds import configs
from ownfunds.core.errors import InputError, suggest
from ownfunds.tasks.audit.folders import members

DEFAULT = "variable-annuity"
_FOLDER = Path(configs.__file__).with_name("examples")


def example_config(name: str = DEFAULT) -> Path:
    names = sorted(path.parent.name for path in _FOLDER.glob("*/config.yaml"))
    if name not in names:
        raise InputError(f"There is no example '{name}'. {suggest(name, names)}")
    return _FOLDER / name / "config.yaml"


def init(directory: str | os.PathLike[str], *, example: str = DEFAULT) -> dict[str, Any]:
    """Write an editable configuration and its input files. Nothing is overwritten."""
    folder = Path(directory)
    shipped = example_config(example).parent
    files = {folder / path.relative_to(shipped): path for path in sorted(members(shipped))}
    for parent in sorted({target.parent for target in files}):
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is a file. Give a folder.")
    if taken := [target for target in files if target.exists()]:
        raise InputError(f"{taken[0]} exists already. Choose another folder.")
    for target, source in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
    return {"config": str(folder / "config.yaml"), "files": [str(target) for target in files]}


def schema(out: str | os.PathLike[str]) -> dict[str, Any]:
    """Write the configuration's JSON Schema."""
    from ownfunds.configs.json_schema import json_schema
    from ownfunds.tasks.audit.files import json_bytes, write_new
    from ownfunds.tasks.models.registry import model_schema

    write_new(Path(out), json_bytes(json_schema(model_schema())))
    return {"out": str(out)}
