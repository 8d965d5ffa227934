"""The user's own Python, as files or packages, loaded from the run's stored copy."""

import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from multiprocessing.util import Finalize
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from ownfunds.configs.base import TableFile
from ownfunds.core.errors import InputError, OwnfundsError
from ownfunds.tasks.audit import folders
from ownfunds.tasks.audit.manifest import SOURCE
from ownfunds.tasks.audit.sources import package_name
from ownfunds.tasks.audit.users_libraries import not_installed
from ownfunds.tasks.engine.context import Context
from ownfunds.tasks.models.private_imports import PrivatePackage

MAIN = "ownfunds_plugin"  # the module that `source` becomes


@dataclass(frozen=True)
class StoredModule:
    module: str  # the name that imports it
    name: str  # of the user's file or folder
    content: bytes = field(repr=False)

    def write(self, root: Path) -> dict[str, str]:
        """Returns the user's name for each file, by its path."""
        if not folders.is_packed(self.content):
            (path := root / f"{self.module}.py").write_bytes(self.content)
            return {str(path): self.name}
        names = {}
        for member, content in folders.unpacked(self.content, self.name).items():
            (path := root / self.module / member).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            names[str(path)] = folders.name_within(self.name, member)
        return names


@dataclass(frozen=True)
class UsersCode:
    """It holds the bytes, and so can be sent to a worker, which loads them anew."""

    source: StoredModule
    modules: tuple[StoredModule, ...] = ()
    section: str = "book"  # of the configuration

    @classmethod
    def stored(
        cls,
        context: Context,
        source: TableFile,
        modules: Mapping[str, TableFile],
        section: str = "book",
    ) -> Self:
        def read(module: str, key: str, file: TableFile) -> StoredModule:
            return StoredModule(module, file.file, context.content(f"{SOURCE}/{section}.{key}"))

        others = tuple(read(name, f"modules.{name}", file) for name, file in modules.items())
        return cls(read(MAIN, "source", source), others, section)

    def load(self) -> "Loaded":
        """Each call gives new modules, which share nothing with those of another."""
        self._check()
        return Loaded(self)

    @property
    def members(self) -> dict[str, str]:
        """Each module, by the names that import it."""
        members = {stored.module: stored.module for stored in (self.source, *self.modules)}
        if folders.is_packed(self.source.content):
            members.setdefault(package_name(self.source.name), MAIN)
        return members

    @property
    def untracked(self) -> set[str]:
        """What the code imports though no step's key would see it change."""
        return {
            package
            for stored in (self.source, *self.modules)
            for package in not_installed(stored.content, stored.name, self.members)
        }

    def _check(self) -> None:
        for name in self.members.keys() & {*sys.modules, *sys.stdlib_module_names}:
            key = "source" if self.members[name] == MAIN else f"modules.{name}"
            raise InputError(f"{self.section}.{key}: Python has a module named {name}. Rename it.")
        if any(stored.module == MAIN for stored in self.modules):
            raise InputError(f"{self.section}.modules.{MAIN}: This name is taken. Rename it.")
        name, content = self.source.name, self.source.content
        if folders.is_packed(content) and "__init__.py" not in folders.unpacked(content, name):
            raise InputError(
                f"{self.section}.source: The folder {name} has no __init__.py. Add one that "
                "defines or imports the model."
            )


class Loaded:
    """The user's modules in this process. Their files stay on disk for as long as it lives."""

    module: ModuleType  # the main one
    names: dict[str, str]  # the user's name for each file, by its path as in `co_filename`

    def __init__(self, code: UsersCode) -> None:
        self._code = code
        self._root = Path(tempfile.mkdtemp(prefix="ownfunds-code-")).resolve()
        self._package = PrivatePackage(self._root, code.members, code.untracked)
        # Unlike weakref's finaliser, this one also runs when a worker process ends.
        Finalize(self, _remove, (self._package, self._root), exitpriority=0)
        self.names = {}
        for stored in (code.source, *code.modules):
            self.names |= stored.write(self._root)
        self.module = self.call(self._package.import_module, MAIN)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A fault in the user's code becomes a message with its file and line."""
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            fault = self._in_users_words(f"{type(error).__name__}: {error}")
            raise OwnfundsError(f"{self._place(error)}: {fault}") from None

    def _place(self, error: BaseException) -> str:
        frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):
            frames.append((error.filename or "", error.lineno))
        places = [f"{self.names[file]}, line {line}" for file, line in frames if file in self.names]
        return places[-1] if places else self._code.source.name

    def _in_users_words(self, text: str) -> str:
        """Without the names of the temporary copy."""
        for stored in (self._code.source, *self._code.modules):
            copy = str(self._root / stored.module)
            text = text.replace(f"{copy}.py", stored.name).replace(copy, stored.name.rstrip("/\\"))
        main = package_name(self._code.source.name).removesuffix(".py")
        return text.replace(f"{self._package.name}.", "").replace(MAIN, main)


def _remove(package: PrivatePackage, root: Path) -> None:
    package.close()
    shutil.rmtree(root, ignore_errors=True)
