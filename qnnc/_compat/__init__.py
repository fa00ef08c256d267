"""Keeps the module paths and names of earlier releases working. `moved` lists them.

An old path gives the very module that the new one does, so patching or pickling through either is
the same. Nothing is imported until it is asked for.
"""

import sys
from collections.abc import Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from qnnc._compat.moved import MEMBERS, MODULES, NAMES

_HOLD_OLD_NAMES = {*NAMES, *MEMBERS, *(path.rpartition(".")[0] for path in MODULES)}


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top, _, name = fullname.partition(".")
        if top == "qnnc" and name in MODULES:
            return ModuleSpec(fullname, _OldPath(), is_package=MODULES[name] is None)
        if top != "qnnc" or name not in _HOLD_OLD_NAMES:
            return None
        if spec := PathFinder.find_spec(fullname, path):
            loader: Any = spec.loader
            loader.exec_module = partial(_execute_and_add_old_names, loader.exec_module)
        return spec


class _OldPath(Loader):
    def exec_module(self, module: ModuleType) -> None:
        if new := MODULES[module.__name__.removeprefix("qnnc.")]:
            sys.modules[module.__name__] = import_module(f"qnnc.{new}")
        else:
            _execute_and_add_old_names(lambda _: None, module)


def _execute_and_add_old_names(execute: Any, module: ModuleType) -> None:
    execute(module)
    path = module.__name__.removeprefix("qnnc.")
    vars(module)["__getattr__"] = partial(_old_attribute, path)
    for owner, old, new in MEMBERS.get(path, ()):
        _add_old_member(getattr(module, owner), old, new)


def _old_attribute(path: str, name: str) -> Any:
    if f"{path}.{name}" in MODULES:
        return import_module(f"qnnc.{path}.{name}")
    if name in NAMES.get(path, ()):
        return resolve_name(f"qnnc.{NAMES[path][name]}")
    raise AttributeError(f"module 'qnnc.{path}' has no attribute {name!r}")


def _add_old_member(kind: Any, old: str, new: str) -> None:
    """Let a method or a field answer to its old name, also as a keyword of the constructor."""
    setattr(kind, old, getattr(kind, new))
    if new not in getattr(kind, "__dataclass_fields__", ()):
        return
    construct = kind.__init__

    @wraps(construct)
    def with_old_keyword(*values: Any, **keywords: Any) -> None:
        construct(*values, **{new if key == old else key: v for key, v in keywords.items()})

    kind.__init__ = with_old_keyword
    setattr(kind, old, property(lambda self: getattr(self, new)))


sys.meta_path.insert(0, _Finder())
