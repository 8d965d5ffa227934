"""Imports of the user's modules, kept apart from those of every other run in the process.

Each load has a package with a name of its own, and the user's modules are its members. They get
an `__import__` that turns `import rules` into an import of that member, whenever it is executed.
"""

import builtins
import importlib
import secrets
import sys
from collections.abc import Collection, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "ownfunds_user_"


class PrivatePackage:
    """The modules in a folder. `members` has their names there, by the names that import them.

    The `barred` names cannot be imported, even if the code adds a folder to `sys.path`.
    """

    def __init__(self, folder: Path, members: Mapping[str, str], barred: Collection[str]) -> None:
        self._barred = barred
        self.name = _PREFIX + secrets.token_hex(8)
        self.members = members
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._folder = folder
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self.import_module, __getattr__=lambda name: getattr(importlib, name)
        )
        spec = ModuleSpec(self.name, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[self.name] = module_from_spec(spec)
        _OPEN[self.name] = self
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)

    def import_module(self, name: str, package: str | None = None) -> ModuleType:
        """As importlib's function, but the user's names lead to this package's members."""
        self._require_allowed(name)
        return importlib.import_module(self._private(name), package and self._private(package))

    def close(self) -> None:
        _OPEN.pop(self.name, None)
        for name in [name for name in list(sys.modules) if name.startswith(self.name)]:
            sys.modules.pop(name, None)
        for path in list(sys.path_importer_cache):
            if str(path).startswith(str(self._folder)):
                sys.path_importer_cache.pop(path, None)

    def _require_allowed(self, name: str) -> None:
        if (top := name.partition(".")[0]) in self._barred:
            raise ModuleNotFoundError(
                f"'{top}' is no installed package. Install it, list it under `modules`, or import "
                f"it as a part of your package, such as by `from . import {top}`.",
                name=top,
            )

    def _private(self, name: str) -> str:
        top, dot, rest = name.partition(".")
        return f"{self.name}.{self.members[top]}{dot}{rest}" if top in self.members else name

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        if not level:
            self._require_allowed(name)
        if level or top not in self.members:
            module = builtins.__import__(name, globals, locals, fromlist or (), level)
            return self._importlib if module is importlib else module
        module = builtins.__import__(self._private(name), globals, locals, fromlist or ())
        # `import a.b` binds `a`.
        return module if fromlist else self.import_module(top)


_OPEN: dict[str, PrivatePackage] = {}


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = _OPEN[self.name.partition(".")[0]].builtins
        super().exec_module(module)

    def set_data(self, *_arguments: Any, **_options: Any) -> None:
        """No bytecode is written, since the folder is used once."""


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, _target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in _OPEN:
            _refuse_other_copy(name)
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


def _refuse_other_copy(name: str) -> None:
    """A library that the user's code asks for a module by name would not find the stored copy."""
    owners = {key for key, package in _OPEN.copy().items() if name in package.members}
    frame = sys._getframe() if owners else None
    while frame := frame and frame.f_back:
        if str(frame.f_globals.get("__name__")).partition(".")[0] in owners:
            raise ImportError(
                f"A library cannot find your module '{name}' by its name. Import it, and give the "
                "library the module itself or its `__name__`."
            )
