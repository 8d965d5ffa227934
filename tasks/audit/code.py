"""Which source files and libraries a step rests on, found by following its imports."""

import ast
import inspect
import io
import platform
import sys
import zipfile
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from ownfunds.tasks.audit.files import digest, sha256

# Not resolved: an editable install is a tree of links.
_ROOT = Path(__file__).parents[2]
_FOLDERS = ("configs", "core", "expectations", "flows", "tasks")
_TEMPLATES = (".html", ".css")
ABSENT = "not installed"
_DISTRIBUTIONS = {"yaml": ("PyYAML",), "numba": ("numba", "llvmlite")}


@cache
def sources() -> dict[str, bytes]:
    """Every source file and template, with the same line ends on every system."""
    paths = (path for folder in _FOLDERS for path in (_ROOT / folder).rglob("*"))
    files = {p.relative_to(_ROOT).as_posix(): p for p in paths if p.suffix in (".py", *_TEMPLATES)}
    return {name: files[name].read_bytes().replace(b"\r\n", b"\n") for name in sorted(files)}


@cache
def reach(*modules: str) -> tuple[dict[str, str], dict[str, str]]:
    """The hashes of the files, and the versions of the libraries, that `modules` can reach.

    One of `modules` that is not ours, such as a step in another package, counts as a file.
    """
    files: dict[str, bytes] = {}
    libraries: set[str] = set()
    foreign = [name for name in modules if not name.startswith("ownfunds.")]
    waiting = [name for name in modules if name not in foreign]
    for name in foreign:
        files[name] = inspect.getsource(import_module(name)).encode()
        waiting.extend(_imported(files[name]))
    while waiting:
        package, *parts = waiting.pop().split(".")
        if package != "ownfunds":
            libraries.add(package)
            continue
        for name in set(_files(*parts)) - files.keys():
            files[name] = sources()[name]
            if name.endswith(".py"):
                waiting.extend(_imported(files[name]))
    names = {d for n in libraries - sys.stdlib_module_names for d in _DISTRIBUTIONS.get(n, (n,))}
    versions = {"python": platform.python_version()} | {n: version(n) for n in sorted(names)}
    return {name: sha256(files[name]) for name in sorted(files)}, versions


@cache
def _files(*parts: str) -> list[str]:
    """What an import runs: the module, the packages above it, and the templates beside them."""
    if not parts:
        return []
    stem = "/".join(parts)
    modules = [name for name in (f"{stem}.py", f"{stem}/__init__.py") if name in sources()]
    beside = [name for name in _templates() if name.rpartition("/")[0] == stem]
    return [*_files(*parts[:-1]), *modules, *beside]


@cache
def _templates() -> list[str]:
    return [name for name in sources() if name.endswith(_TEMPLATES)]


@cache
def _imported(source: bytes) -> list[str]:
    """At any depth of the file. The linter forbids relative imports."""
    modules = []
    nodes = list[ast.AST](ast.parse(source).body)
    for node in nodes:
        # Expressions hold no import, and are most of the tree.
        nodes += (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr))
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
    return modules


@cache
def version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ABSENT


@cache
def environment() -> dict[str, Any]:
    files = {name: sha256(text) for name, text in sources().items()}
    packages = {str(d.name): d.version for d in metadata.distributions() if d.name}
    return {
        "ownfunds": version("ownfunds"),
        "source_hash": digest(files),
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": dict(sorted(packages.items(), key=lambda item: item[0].lower())),
        "source": files,
    }


def archive() -> bytes:
    """The source as a zip whose bytes depend on nothing else."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        for name, text in sources().items():
            bundle.writestr(zipfile.ZipInfo(f"ownfunds/{name}"), text)
    return buffer.getvalue()
