"""Finds the algorithm that ``"module:name"`` names. This runs the module's code."""

import functools
import importlib
import importlib.machinery
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import Any

from ..._errors import InputError, suggestion

_LOCK = threading.RLock()


def loaded_method(method: Any, folder: Path, place: str) -> Any:
    """Return the object that ``method`` names if it is ``"module:name"``, and else ``method``.

    The module is looked for in ``folder``, and then among the installed ones.
    """
    if not isinstance(method, str) or ":" not in method:
        return method
    module_name, _, name = (part.strip() for part in method.partition(":"))
    module_name = module_name.removesuffix(".py")
    if not all(word.isidentifier() for word in f"{module_name}.{name}".split(".")):
        raise InputError(f'{place}: expected "module:name", such as "swarm:search", got {method!r}')
    try:
        module = _imported(module_name, folder.absolute())
    except (Exception, SystemExit) as error:
        if f"{module_name}.".startswith(f"{getattr(error, 'name', None)}."):
            file = folder / f"{module_name.replace('.', '/')}.py"
            raise InputError(f"{place}: there is no file {file}, and no such module") from None
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: importing {module_name} raised {reason}") from error
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [n for n, value in vars(module).items() if callable(value) and n[0] != "_"]
        hint = suggestion(name, names)
        raise InputError(f"{place}: {module_name} has no {name!r}; {hint}") from None


class _FreshLoader(importlib.machinery.SourceFileLoader):
    """Always compiles the source, since a cached file misses an edit within the same second."""

    def get_code(self, fullname: str) -> Any:
        return self.source_to_code(self.get_data(self.path), self.path)


class _FolderFinder:
    """Finds the modules and packages of one folder, and remembers their names."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.found = folder, set[str]()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if path is not None and name.partition(".")[0] not in self.found:
            return None
        for folder in path or [self.folder]:
            spec = importlib.machinery.FileFinder(str(folder), (_FreshLoader, [".py"])).find_spec(
                name
            )
            # A plain folder counts as a package only if no installed package has its name.
            if spec and (spec.loader or path or not importlib.machinery.PathFinder.find_spec(name)):
                self.found.add(name)
                return spec
        return None


def _imported(name: str, folder: Path) -> ModuleType:
    """Import a module, reading anew all that it takes from ``folder``, and leave no trace of them.

    So an edited file is seen, and two studies may each have their own module of the same name.
    """
    finder, package = _FolderFinder(folder), name.partition(".")[0]
    with _LOCK:
        is_beside = _FolderFinder(folder).find_spec(package) is not None
        hidden = {
            own: sys.modules.pop(own)
            for own in list(sys.modules)
            if is_beside and own.partition(".")[0] == package
        }
        sys.meta_path.insert(0, finder)
        try:
            return importlib.import_module(name)
        finally:
            sys.meta_path.remove(finder)
            for own in finder.found:
                sys.modules.pop(own, None)
            sys.modules.update(hidden)
