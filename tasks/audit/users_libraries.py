"""The libraries that the user's Python imports, with their versions."""

import ast
import sys
from collections.abc import Collection, Iterator
from functools import cache
from importlib import metadata, util

from ownfunds.core.errors import InputError
from ownfunds.tasks.audit.code import ABSENT, version
from ownfunds.tasks.audit.folders import is_packed, python_files

_IMPORTERS = ("import_module", "__import__")


def users_libraries(
    content: bytes, name: str, modules: Collection[str], section: str
) -> dict[str, str]:
    """Of a stored file or folder. `modules` are the user's own, in that `section`."""
    versions: dict[str, str] = {}
    for package, place in _foreign(content, name, modules).items():
        if distributions := _distributions(package):
            versions |= {distribution: version(distribution) for distribution in distributions}
        elif is_packed(content) and not _can_be_imported(package):
            # A package may hold tests or optional parts that the model never imports.
            versions[package] = ABSENT
        else:
            raise InputError(
                f"{place} imports '{package}', which is no installed package. Install it, or list "
                f"its file or folder under `{section}.modules`, so that a change in it is seen."
            )
    return dict(sorted(versions.items()))


def not_installed(content: bytes, name: str, modules: Collection[str]) -> set[str]:
    """What the code imports, though it is neither one of `modules` nor a library."""
    return {package for package in _foreign(content, name, modules) if not _distributions(package)}


def _foreign(content: bytes, name: str, modules: Collection[str]) -> dict[str, str]:
    """The packages that are not Python's, ours or the user's, each with a place that imports it."""
    known = {*sys.stdlib_module_names, *modules, "ownfunds", "__main__"}
    return {
        package: f"{file}, line {line}"
        for file, source in python_files(content, name).items()
        for package, line in _packages(source, file).items()
        if package not in known
    }


def _packages(source: bytes, name: str) -> dict[str, int]:
    """The top-level packages that a file imports, each with a line that does."""
    try:
        tree = ast.parse(source, name)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{name} is not valid Python: {error}.") from None
    packages: dict[str, int] = {}
    for module, line in _imports(tree):
        if (package := module.partition(".")[0]).isidentifier():
            packages.setdefault(package, line)
    return packages


def _imports(tree: ast.AST) -> Iterator[tuple[str, int]]:
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=aliases):
                yield from ((alias.name, node.lineno) for alias in aliases)
            case ast.ImportFrom(module=str(module), level=0):
                yield module, node.lineno
            # A model that modelx has exported imports its libraries in this way.
            case ast.Call(
                func=ast.Name(id=called) | ast.Attribute(attr=called),
                args=[ast.Constant(value=str(module)), *_],
            ) if called in _IMPORTERS:
                yield module, node.lineno


@cache
def _distributions(package: str) -> list[str]:
    if version(package) != ABSENT:
        return [package]
    return metadata.packages_distributions().get(package, [])


def _can_be_imported(package: str) -> bool:
    return package in sys.modules or util.find_spec(package) is not None
