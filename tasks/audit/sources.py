"""A run's input files, as its manifest records them."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath

from ownfunds.tasks.audit.folders import is_packed
from ownfunds.tasks.audit.manifest import InputFile
from ownfunds.tasks.audit.store import Artefact
from ownfunds.tasks.audit.users_libraries import users_libraries

_CODE = re.compile(r"(book|books\.[^.]+|reconcile\.heavy)\.(source|modules\.\w+)")


def input_files(
    names: Mapping[str, str],
    contents: Mapping[str, bytes | Path],
    place: Callable[[str, bytes | Path], Artefact],
) -> dict[str, InputFile]:
    """All by configuration key. `place` stores a file, or only says where it would be."""
    code = {key: _bytes(contents[key]) for key in names if is_code(key)}
    files = dict[str, InputFile]()
    for key, name in names.items():
        stored_as = f"{name}.zip" if is_packed(code.get(key, b"")) else name
        files[key] = {**place(stored_as, contents[key]), "name": name}
        if section := section_of_code(key):
            modules = _own_modules(section, names, code)
            files[key]["libraries"] = users_libraries(code[key], name, modules, section)
    return files


def is_code(key: str) -> bool:
    """Whether the key names the user's Python, which may be a file or a folder."""
    return section_of_code(key) is not None


def section_of_code(key: str) -> str | None:
    """The section of the model whose Python this key names, if it names any."""
    return match[1] if (match := _CODE.fullmatch(key)) else None


def package_name(folder: str) -> str:
    """That by which a `source` that is a folder may import itself."""
    return PureWindowsPath(folder).name


def _own_modules(section: str, names: Mapping[str, str], code: Mapping[str, bytes]) -> list[str]:
    lead = f"{section}.modules."
    modules = [key.removeprefix(lead) for key in names if key.startswith(lead)]
    if is_packed(code.get(source := f"{section}.source", b"")):
        modules.append(package_name(names[source]))
    return modules


def _bytes(content: bytes | Path) -> bytes:
    return content.read_bytes() if isinstance(content, Path) else content
