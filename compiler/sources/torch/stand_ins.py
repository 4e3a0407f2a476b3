"""Stand-ins for modules, classes and functions that are slow to import. Each loads the real one when used."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from types import new_class
from typing import Any

_PLACEMENTS = ("Shard", "Replicate", "Partial")
"""transformers makes these as it loads, for its tables of ways to shard a model. A trace shards nothing."""


class StandIn:
    """A module that is loaded when something other than the given names is asked of it."""

    def __init__(self, module: str, **names: Any) -> None:
        self.__dict__.update(names, _module=module)

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


def is_loaded(stand_in: StandIn) -> bool:
    """Whether the real module is."""
    return stand_in._module in sys.modules


def deferring(module: str, names: Iterable[str]) -> StandIn:
    """A module whose classes and functions of these names can be imported without loading it."""
    return StandIn(module, **{name: _Deferred(name, (), {"__module__": module}) for name in names})


class _Deferred(type):
    def __new__(cls, name: str, bases: tuple[type, ...], names: dict[str, Any]) -> Any:
        if not bases:
            return super().__new__(cls, name, bases, names)
        real = tuple(_real(base) if isinstance(base, _Deferred) else base for base in bases)
        return new_class(name, real, exec_body=lambda body: body.update(names))

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        def make() -> Any:
            return _real(cls)(*args, **kwargs)

        return _Unmade(make) if cls.__name__ in _PLACEMENTS and cls.__module__ not in sys.modules else make()

    def __getattr__(cls, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(_real(cls), name)

    def __setattr__(cls, name: str, value: Any) -> None:
        setattr(_real(cls), name, value)

    def __instancecheck__(cls, instance: Any) -> bool:
        return cls.__module__ in sys.modules and isinstance(instance, _real(cls))


def _real(deferred: _Deferred) -> Any:
    return getattr(import_module(deferred.__module__), deferred.__name__)


class _Unmade:
    """An object that is made when something is asked of it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._made = cache(make)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._made(), name)
