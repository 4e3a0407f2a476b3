"""Sees through what wraps a model for speed: torch.compile, DataParallel and their kin."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch


def _wrapped(module: Any) -> Any:
    if isinstance(module, torch.nn.DataParallel | torch.nn.parallel.DistributedDataParallel):
        return module.module
    return dict(module.named_children()).get("_orig_mod")


def unwrap(module: Any) -> Any:
    while (inner := _wrapped(module)) is not None:
        module = inner
    return module


def module_paths(model: Any) -> dict[int, str]:
    """Each module's first path, by its id. The model itself and all wrappers have the empty path."""
    paths: dict[int, str] = {}

    def visit(module: Any, path: str) -> None:
        if id(module) in paths:
            return
        if (inner := _wrapped(module)) is not None:
            paths[id(module)] = ""
            visit(inner, path)
            return
        paths[id(module)] = path
        for name, child in module.named_children():
            visit(child, f"{path}.{name}" if path else name)

    visit(model, "")
    return paths


def class_name(module: Any) -> str:
    if isinstance(module, torch.jit.ScriptModule):
        return str(getattr(module, "original_name", "ScriptModule"))
    if torch.nn.utils.parametrize.is_parametrized(module):
        return type(module).__bases__[0].__name__
    return type(module).__name__


@contextmanager
def eagerly() -> Iterator[None]:
    """Compiled code and fused kernels would hide the layers."""
    with ExitStack() as stack:
        stack.callback(torch.backends.mha.set_fastpath_enabled, torch.backends.mha.get_fastpath_enabled())
        torch.backends.mha.set_fastpath_enabled(False)
        # A distribution checks the values of its arguments, which would force a run with real weights.
        distribution = torch.distributions.Distribution
        stack.callback(distribution.set_default_validate_args, distribution._validate_args)
        distribution.set_default_validate_args(False)
        # Nothing can have been compiled unless Dynamo is loaded, and loading it takes seconds.
        if "torch._dynamo" in sys.modules and hasattr(torch.compiler, "set_stance"):
            stack.enter_context(torch.compiler.set_stance("force_eager"))
        yield


def disable_compilers() -> None:
    """For a child process: models and helpers stay the Python code that they were written as."""

    def unchanged(code: Any = None, *args: Any, **kwargs: Any) -> Any:
        code = kwargs.get("obj", kwargs.get("func", kwargs.get("model"))) if code is None else code
        return unchanged if code is None else code

    torch.compile = torch.jit.script = torch.jit.trace = unchanged
