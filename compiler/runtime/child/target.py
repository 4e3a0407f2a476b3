"""Finds what "module:name" or "file.py:name" refers to, and calls it. Runs in the child."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.error import URLError

from ....grammar.diagnostics import did_you_mean
from .failure import ModelError, describe
from .objects import CLASS_KEY, Fields, call_with_objects
from .reads import note_file, note_package

_NO_DOWNLOAD = (
    "a figure needs no pretrained weights, so switch their download off in `kwargs`, "
    "as with {weights_backbone: null} or {pretrained: false}"
)


def load_target(reference: str) -> Any:
    """The object that a reference names. Files are relative to the working folder, which is the spec's."""
    where, _, name = reference.rpartition(":")
    if not where or not all(part.isidentifier() for part in name.split(".")):
        raise ModelError(
            f"'{reference}' does not name a model",
            hint='write "module:name" or "file.py:name", where name is a class, a function or a model',
        )
    found: Any = _load_module(where)
    for part in name.split("."):
        if not hasattr(found, part):
            raise ModelError(f"'{where}' has no '{name}'", hint=did_you_mean(part, dir(found)))
        found = getattr(found, part)
    return found


def call_target(target: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
    """Call a class or a factory. Whatever goes wrong becomes a ModelError, caused by the original."""
    name = getattr(target, "__name__", type(target).__name__)
    try:
        return call_with_objects(target, args, kwargs, load_target)
    except ModelError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, TypeError) and _raised_by_the_call(error):
            raise ModelError(
                f"{name} cannot be called with these arguments: {error}",
                option="kwargs" if kwargs else "args" if args else "model",
                hint=f"give its arguments as `args` or `kwargs`{_signature(target)}",
            ) from error
        downloads = isinstance(error, URLError | ConnectionError) or "download" in str(error).lower()
        hint = _NO_DOWNLOAD if downloads else None
        if isinstance(error, AttributeError) and isinstance(error.obj, Fields):
            hint = (
                f'add it, or name the class that has the defaults: {{{CLASS_KEY}: "config.py:Config", ...}}'
            )
        raise ModelError(f"building {name} failed: {describe(error)}", hint=hint) from error


def _raised_by_the_call(error: BaseException) -> bool:
    """And not by the code that was called."""
    ours = (__file__, call_with_objects.__code__.co_filename)
    return all(frame.f_code.co_filename in ours for frame, _ in traceback.walk_tb(error.__traceback__))


def _signature(target: Callable[..., Any]) -> str:
    try:
        return f"; it takes ({', '.join(inspect.signature(target).parameters)})"
    except (TypeError, ValueError):
        return ""


def _load_module(where: str) -> ModuleType:
    try:
        if where.endswith(".py"):
            return _load_file(where)
        top = where.partition(".")[0]
        note_package(top)
        note_file(f"{top}.py")
        if where in sys.modules and Path(f"{where}.py").is_file():
            # The user's file has the name of a module that is loaded already, such as "code".
            return _load_file(f"{where}.py")
        return importlib.import_module(where)
    except ModelError:
        raise
    except (Exception, SystemExit) as error:
        hint = None
        if isinstance(error, ModuleNotFoundError) and error.name:
            note_file(error.name.replace(".", "/") + ".py")
            hint = f"install '{error.name.partition('.')[0]}', or put it in the spec's folder"
        elif isinstance(error, SystemExit):
            hint = 'keep code that runs as a script under `if __name__ == "__main__":`'
        raise ModelError(f"importing '{where}' failed: {describe(error)}", hint=hint) from error


def _load_file(where: str) -> ModuleType:
    path = Path(os.path.expanduser(where)).resolve()
    note_file(path)
    if not path.is_file():
        close = did_you_mean(path.name, [file.name for file in path.parent.glob("*.py")])
        hint = close or "the path is relative to the spec"
        raise ModelError(f"there is no file '{where}'", hint=hint)
    root, parts = path.parent, [] if path.stem == "__init__" else [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    if root == path.parent and "from ." in path.read_text("latin-1") and root.name.isidentifier():
        # Relative imports need a package, and a folder with no __init__.py can serve as one.
        root, parts = root.parent, [root.name, *parts]
    if root != path.parent and parts[0] not in sys.modules and "." not in path.stem:
        sys.path.insert(0, str(root))
        sys.path.append(str(path.parent))
        return importlib.import_module(".".join(parts))
    sys.path.insert(0, str(path.parent))
    name = path.stem if path.stem not in sys.modules else f"{path.stem}_of_the_spec"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
