"""Makes the config objects that a model's class takes, from the mappings that a spec can hold."""

from __future__ import annotations

import argparse
import dataclasses
import enum
import inspect
import sys
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ....grammar.diagnostics import did_you_mean
from .failure import ModelError, describe

CLASS_KEY = "__class__"
"""In a mapping, it names the class that the other entries are given to."""

_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
_NAMESPACES = (argparse.Namespace, types.SimpleNamespace)


class Fields(dict[Any, Any]):
    """A dict whose entries are attributes too, for code that does not say which of the two it takes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            given = ", ".join(map(str, self)) or "nothing"
            raise AttributeError(f"'{name}' is not given, only {given}", name=name, obj=self)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    @property
    def __dict__(self) -> dict[Any, Any]:  # type: ignore[override]
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Fields, (dict(self),)


def call_with_objects(
    target: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any], load: Callable[[str], Any]
) -> Any:
    """Call `target`, with each mapping as the object that its parameter takes. `load` finds a named class."""
    maker = _Maker(load)
    while True:
        made_args, made_kwargs = maker.arguments(target, args, _gathered(target, args, kwargs))
        try:
            return target(*made_args, **made_kwargs)
        except Exception as error:
            if maker.learn_class(target, error):
                continue
            if not maker.is_blamed(error):
                raise
            # The code wants a plain dict after all, whatever its annotation says.
            try:
                return target(*args, **kwargs)
            except Exception:
                raise error from error.__cause__


def annotation_of(function: Any, parameter: inspect.Parameter) -> Any:
    """Also where it is written as text. None if it names what is imported only for type checking."""
    if not isinstance(parameter.annotation, str):
        return None if parameter.annotation is parameter.empty else parameter.annotation
    owner = function
    if isinstance(function, type):
        owner = next(each for each in function.__mro__ if "__init__" in vars(each) or each is object)
        owner = function if owner is object else owner
    module = sys.modules.get(getattr(owner, "__module__", ""))
    names = {**getattr(module, "__dict__", {}), **(vars(owner) if isinstance(owner, type) else {})}
    holder = types.SimpleNamespace(__annotations__={"it": parameter.annotation})
    try:
        return typing.get_type_hints(holder, names)["it"]
    except Exception:
        return None


def record_class(annotation: Any) -> type | None:
    """The class that an annotation asks for in place of a mapping, if a mapping will not do."""
    options = _options(annotation)
    classes = [typing.get_origin(each) or each for each in options]
    if Any in classes or not all(isinstance(each, type) for each in classes):
        return None
    if any(issubclass(each, Mapping) or each is object for each in classes):
        return None
    return next((each for each in classes if _is_record(each)), None)


def _is_record(cls: type) -> bool:
    if cls.__module__ in ("builtins", "collections.abc", "typing", "pathlib") or issubclass(cls, enum.Enum):
        return False
    return not inspect.isabstract(cls) and not getattr(cls, "_is_protocol", False)


def _options(annotation: Any) -> list[Any]:
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        return _options(typing.get_args(annotation)[0])
    if origin in (typing.Union, types.UnionType):
        return [option for each in typing.get_args(annotation) for option in _options(each)]
    return [] if annotation in (None, type(None)) else [annotation]


def _parameters(target: Any) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(target).parameters)
    except (TypeError, ValueError):
        return {}


def _wanted(target: Any, parameter: inspect.Parameter | None) -> Any:
    if parameter is None:
        return None
    annotation, default = annotation_of(target, parameter), parameter.default
    declared = getattr(target, "config_class", None) if parameter.name == "config" else None
    if isinstance(declared, type):
        return declared
    if annotation is None and dataclasses.is_dataclass(default) and not isinstance(default, type):
        return type(default)
    return annotation


def _gathered(target: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Mapping[str, Any]:
    """Where only a config is missing, the arguments that `target` does not take are that config's."""
    parameters = _parameters(target)
    missing = [
        each
        for each in list(parameters.values())[len(args) :]
        if each.default is each.empty and each.kind not in _VARIADIC and each.name not in kwargs
    ]
    cls = record_class(_wanted(target, missing[0])) if len(missing) == 1 else None
    if cls is None or hasattr(cls, "forward") or cls.__module__.partition(".")[0] in ("torch", "numpy"):
        return kwargs
    own = {name: value for name, value in kwargs.items() if name in parameters}
    return {**own, missing[0].name: {name: value for name, value in kwargs.items() if name not in own}}


class _Maker:
    def __init__(self, load: Callable[[str], Any]) -> None:
        self._load = load
        self._made: set[str] = set()
        self._learned: dict[frozenset[Any], type] = {}

    def arguments(
        self, target: Any, args: Sequence[Any], kwargs: Mapping[str, Any], option: str | None = None
    ) -> tuple[list[Any], dict[str, Any]]:
        parameters = _parameters(target)
        slots = [each for each in parameters.values() if each.kind < each.VAR_POSITIONAL]
        placed = [
            self._argument(target, slots[at] if at < len(slots) else None, value, option or "args")
            for at, value in enumerate(args)
        ]
        named = {
            name: self._argument(target, parameters.get(name), value, option or "kwargs")
            for name, value in kwargs.items()
        }
        return placed, named

    def learn_class(self, target: Any, error: Exception) -> bool:
        """If a setting was missed, take the one dataclass beside the model that has it and those given."""
        if not (isinstance(error, AttributeError) and isinstance(error.obj, Fields)):
            return False
        given = frozenset(error.obj)
        beside = getattr(sys.modules.get(getattr(target, "__module__", "")), "__dict__", {}).values()
        fitting = {
            each
            for each in beside
            if isinstance(each, type)
            and dataclasses.is_dataclass(each)
            and given <= _parameters(each).keys()
            and (error.name in _parameters(each) or hasattr(each, str(error.name)))
        }
        if len(fitting) != 1 or given in self._learned:
            return False
        self._learned[given] = fitting.pop()
        return True

    def is_blamed(self, error: Exception) -> bool:
        """Whether an error is about the type of an object that was made here."""
        if isinstance(error, AttributeError) and not hasattr(dict, str(error.name)):
            return False
        return "Fields" in self._made or any(name in str(error) for name in self._made)

    def _argument(self, target: Any, parameter: inspect.Parameter | None, value: Any, option: str) -> Any:
        if type(value) not in (dict, list):
            return value
        default = getattr(parameter, "default", None)
        wanted = _wanted(target, parameter)
        changes_default = (
            type(value) is dict and CLASS_KEY not in value and type(default) is record_class(wanted)
        )
        if changes_default and dataclasses.is_dataclass(default):
            kept = (each.name for each in dataclasses.fields(default) if each.init)
            value = {**{name: getattr(default, name) for name in kept}, **value}
        return self._value(value, wanted, option)

    def _value(self, value: Any, wanted: Any, option: str) -> Any:
        if type(value) is list:
            inner = next((found[0] for each in _options(wanted) if (found := typing.get_args(each))), None)
            return [self._value(item, inner, option) for item in value]
        if type(value) is not dict:
            return value
        settings = dict(value)
        if CLASS_KEY in settings:
            return self._object(self._named(settings.pop(CLASS_KEY), option), settings, option)
        if cls := record_class(wanted) or self._learned.get(frozenset(settings)):
            return self._object(cls, settings, option)
        entries = {key: self._value(item, None, option) for key, item in settings.items()}
        if dict in [typing.get_origin(each) or each for each in _options(wanted)]:
            return entries
        self._made.add("Fields")
        return Fields(entries)

    def _named(self, reference: Any, option: str) -> Any:
        try:
            found = self._load(reference) if isinstance(reference, str) else reference
        except ModelError as error:
            error.option = option
            raise
        if not callable(found):
            hint = f'name a class, as in {{{CLASS_KEY}: "config.py:Config", depth: 2}}'
            raise ModelError(f"{CLASS_KEY} is {reference!r}, which is no class", option=option, hint=hint)
        return found

    def _object(self, cls: Any, settings: dict[str, Any], option: str) -> Any:
        name = getattr(cls, "__name__", str(cls))
        self._made.add(name)
        _check_names(cls, name, settings, option)
        settings = self.arguments(cls, (), settings, option)[1]
        try:
            if _takes_nothing(cls):
                made = cls()
                vars(made).update(settings)
                return made
            return cls(**settings)
        except Exception as error:
            message = f"making a {name} of these settings failed: {describe(error)}"
            raise ModelError(message, option=option) from error


def _takes_nothing(cls: Any) -> bool:
    """Such a class has its defaults as attributes."""
    return isinstance(cls, type) and not issubclass(cls, _NAMESPACES) and not _parameters(cls)


def _check_names(cls: Any, name: str, settings: Mapping[str, Any], option: str) -> None:
    if cls in _NAMESPACES:
        return
    parameters = _parameters(cls)
    known = [key for key, each in parameters.items() if each.kind not in _VARIADIC]
    if _takes_nothing(cls):
        known = [
            key for key in (*dir(cls()), *getattr(cls, "__annotations__", ())) if not key.startswith("_")
        ]
    known += getattr(cls, "attribute_map", ())
    # A class that takes any name would keep a misspelt one, and build the model with its default.
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    for key in settings:
        if key in known or hasattr(cls, key):
            continue
        close = did_you_mean(key, known, cutoff=0.9 if takes_any else 0.6)
        if close or not takes_any:
            hint = close or f"it has {', '.join(known) or 'none'}"
            raise ModelError(f"{name} has no setting '{key}'", option=option, hint=hint)
