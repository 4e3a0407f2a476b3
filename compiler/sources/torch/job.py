"""The torch source's work in the child process: load the user's code, build the model and trace it."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch

from ...data.network import Network
from ...runtime.child.failure import ModelError
from ...runtime.child.reads import note_package
from ...runtime.child.seeding import seed
from ...runtime.child.target import call_target, load_target
from ..inputs import Inputs, parse_inputs
from .building import on_cpu, without_weights
from .guess import trace_guessing
from .limits import bounded_memory
from .origins import watch_construction
from .tracing import check_module, out_of_memory, trace
from .wrappers import disable_compilers


def trace_reference(model: str, args: list[Any], kwargs: dict[str, Any], input: Any, memory: float) -> Any:
    disable_compilers()
    watch_construction()
    seed()
    with on_cpu():
        target = load_target(model)
    is_instance = isinstance(target, torch.nn.Module) or _is_keras(target)
    if is_instance and (args or kwargs):
        raise ModelError(
            f"'{model}' is a model already, so it takes no arguments", option="args" if args else "kwargs"
        )
    if not is_instance and not callable(target):
        raise ModelError(f"'{model}' is a {type(target).__name__}, not a model or a function that builds one")
    if is_instance or ("keras" in sys.modules and not _is_torch_class(target)):
        # Keras may run on torch, and does not expect its weights to be taken away.
        built = target if is_instance else call_target(target, args, kwargs)
        return _from_keras(built, input) if _is_keras(built) else trace_built(lambda: built, input, memory)
    return trace_built(lambda: call_target(target, args, kwargs), input, memory, model.rpartition(":")[2])


def trace_built(build: Callable[[], Any], input: Any, memory: float, factory: str = "") -> dict[str, Any]:
    """Build a model, with no weights if it allows that, and trace it. `guessed` is the input it chose."""

    def for_real() -> Any:
        seed()
        with on_cpu():
            return build()

    rebuild: Callable[[], Any] | None = None
    try:
        with without_weights():
            model = build()
        rebuild = lambda: _module_of(for_real())  # noqa: E731
    except ModelError as error:
        model = _within(memory, for_real, error)
    if _is_keras(model):
        return _from_keras(for_real(), input)
    model = _module_of(model)
    for cls in {type(module) for module in model.modules()}:
        note_package(cls.__module__)

    def run(inputs: Inputs, thorough: bool = True) -> Network:
        return trace(
            model,
            inputs,
            memory=memory,
            thorough=thorough,
            rebuild=rebuild,
            bounded=lambda: bounded_memory(memory),
        )

    network, guessed = trace_guessing(model, run) if input is None else (run(parse_inputs(input)), None)
    if factory and type(model) is torch.nn.Sequential:
        network = replace(network, name=factory)
    return {"network": network.to_json(), "places": network.places, "guessed": guessed}


def _within(memory: float, build: Callable[[], Any], weightless: ModelError) -> Any:
    try:
        with bounded_memory(memory):
            return build()
    except ModelError as error:
        if not out_of_memory(error):
            raise
        if not re.search("meta|from the weights", weightless.message, re.IGNORECASE):
            raise weightless from weightless.__cause__
        raise ModelError(
            f"the model can only be built with real weights, and they need more than {memory:g} GB",
            hint="raise `memory`, or do not read the values of weights while building",
        ) from error


def _module_of(built: Any) -> Any:
    if isinstance(built, tuple | list):
        # Factories often return the model together with its tokenizer, transform or optimiser.
        modules = [each for each in built if isinstance(each, torch.nn.Module)]
        built = modules[0] if len(modules) == 1 else built
    return check_module(built)


def _is_torch_class(target: Any) -> bool:
    return isinstance(target, type) and issubclass(target, torch.nn.Module) and not _of_keras(target)


def _of_keras(cls: type) -> bool:
    return any(base.__module__.partition(".")[0] in ("keras", "tf_keras") for base in cls.__mro__)


def _is_keras(model: Any) -> bool:
    return _of_keras(type(model))


def _from_keras(model: Any, input: Any) -> dict[str, Any]:
    from ..keras.job import read_built

    return {**read_built(model, input), "guessed": None}
