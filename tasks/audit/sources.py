"""A run's input files, as its manifest records them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ownfunds.tasks.audit.code import users_libraries
from ownfunds.tasks.audit.manifest import InputFile
from ownfunds.tasks.audit.store import Artefact

_SOURCE = "book.source"
_MODULE = "book.modules."


def input_files(
    names: Mapping[str, str],
    contents: Mapping[str, bytes | Path],
    place: Callable[[str, bytes | Path], Artefact],
) -> dict[str, InputFile]:
    """All by configuration key. `place` stores a file, or only says where it would be."""
    modules = [key.removeprefix(_MODULE) for key in names if key.startswith(_MODULE)]
    files = dict[str, InputFile]()
    for key, name in names.items():
        files[key] = {**place(name, content := contents[key]), "name": name}
        if is_code(key):
            text = content.read_bytes() if isinstance(content, Path) else content
            files[key]["libraries"] = users_libraries(text, name, modules)
    return files


def is_code(key: str) -> bool:
    return key == _SOURCE or key.startswith(_MODULE)
