"""The shipped examples."""

import os
from pathlib import Path
from typing import Any

from ownfunds import configs
from ownfunds.core.errors import InputError, suggest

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
    files = {
        folder / path.name: path
        for path in sorted(example_config(example).parent.iterdir())
        if path.is_file()
    }
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder.")
    if taken := [target for target in files if target.exists()]:
        raise InputError(f"{taken[0]} exists already. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for target, source in files.items():
        target.write_bytes(source.read_bytes())
    return {"config": str(folder / "config.yaml"), "files": [str(target) for target in files]}
