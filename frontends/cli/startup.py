"""What the command leaves out to start sooner. It changes the whole process, so the Python API does not."""

from __future__ import annotations

import atexit
import gc
import importlib
import sys
from types import ModuleType
from typing import Any


def collect_seldom() -> None:
    """A small build would spend a fifth of its time looking for garbage among its imports, and again at exit.

    It makes fewer objects than this threshold, so it never looks.
    """
    gc.set_threshold(200_000, 5, 100)
    atexit.register(gc.freeze)


def skip_pydantic_plugins() -> None:
    """They only watch validation, and the search for them takes a twentieth of a small build.

    PYDANTIC_DISABLE_PLUGINS would save half of that, and would reach the processes of users' models too.
    """
    loader = _NoPlugins("pydantic.plugin._loader")
    sys.modules.setdefault(loader.__name__, loader)


class _NoPlugins(ModuleType):
    def get_plugins(self) -> tuple[()]:
        return ()

    def __getattr__(self, name: str) -> Any:
        """The module is pydantic's private one. A version that wants more of it gets the real one."""
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)
