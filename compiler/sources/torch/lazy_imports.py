"""Importing this module keeps libraries from loading what a trace never uses. It is for the child only.

Loading Dynamo takes nearly as long as loading torch, and a trace compiles nothing. Some imports ask for it
all the same: torch's `meta` kernels and transformers, to mark functions for the compiler, and torchvision
and transformers, for something that they seldom call. They get stand-ins, as do the solver that
transformers takes from SciPy, the classes with which it shards a model over GPUs, its code for images, which
loads torchvision, and the SymPy that the `meta` kernels keep at hand. All else gets the real thing. This
replaces `builtins.__import__`, so it is done only for the releases of torch that it was tried with, and only
until Dynamo is loaded after all. Other releases are slower to trace.
"""

from __future__ import annotations

import builtins
import sys
from functools import cache
from typing import Any, Unpack

import torch

from .plain_sizes import PLAIN_SIZES, SYMBOLIC_SHAPES
from .stand_ins import StandIn, deferring, is_loaded

TRIED = ("2.13.", "2.14.")
_DYNAMO = "torch._dynamo"
_import = builtins.__import__


def _unmarked(code: Any = None, *args: Any, **kwargs: Any) -> Any:
    """In place of a decorator that tells the compiler how to treat a function."""
    return _unmarked if code is None else code


_MARKS = StandIn(_DYNAMO, disable=_unmarked, allow_in_graph=_unmarked, assume_constant_result=_unmarked)
_SELDOM_CALLED = {
    "scipy.optimize": "linear_sum_assignment",
    f"{_DYNAMO}.utils": "is_compile_supported",
    f"{_DYNAMO}._trace_wrapped_higher_order_op": "TransformGetItemToIndex",
}
_SYMPY = deferring("sympy", ["Basic"])
_SYMBOLIC_MAX = deferring("torch.utils._sympy.functions", ["Max"])
_CORNERS = deferring("transformers.image_transforms", ["center_to_corners_format"])
_UNPACK = StandIn("transformers.processing_utils", Unpack=Unpack)
_LIGHTER: dict[str, tuple[str, tuple[str, ...] | None, StandIn]] = {
    "sympy": ("torch._prims_common", None, _SYMPY),
    "torch.utils._sympy.functions": ("torch._prims_common", ("Max",), _SYMBOLIC_MAX),
    "transformers.image_transforms": ("transformers.loss.", ("center_to_corners_format",), _CORNERS),
    "image_transforms": ("transformers.loss.", ("center_to_corners_format",), _CORNERS),
    "processing_utils": ("transformers.", ("Unpack",), _UNPACK),
}
"""By a module's name as an import spells it: who imports it, for which names, and what serves as well."""
_SHARDING = tuple(
    f"torch.distributed.{part}" for part in ("tensor", "fsdp", "_composable", "_functional_collectives")
)


def _import_lazily(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> Any:
    if _DYNAMO in sys.modules:
        if builtins.__import__ is _import_lazily:
            builtins.__import__ = _import
    elif name == _DYNAMO or (name in _SELDOM_CALLED and name not in sys.modules):
        importer = _name_in(globals)
        if name == _DYNAMO and not fromlist and importer in ("torch._compile", "torch.compiler"):
            return StandIn("torch", _dynamo=_MARKS)
        wanted = name.startswith(_DYNAMO) or importer.startswith("transformers.")
        if wanted and fromlist == (_SELDOM_CALLED.get(name),):
            return deferring(name, fromlist)
    elif name == SYMBOLIC_SHAPES:
        if fromlist and name not in sys.modules and _name_in(globals).partition(".")[0] == "torch":
            return PLAIN_SIZES
    elif name in _LIGHTER:
        importers, names, lighter = _LIGHTER[name]
        if fromlist == names and _name_in(globals).startswith(importers) and not is_loaded(lighter):
            return lighter
    elif name.startswith(_SHARDING) and fromlist and name not in sys.modules:
        # An import inside a function is about to be used.
        if globals is locals and _name_in(globals).startswith("transformers."):
            # peft counts on transformers having imported it. Loading the module sets this anew.
            part = name.split(".")[2]
            vars(torch.distributed).setdefault(part, StandIn(f"torch.distributed.{part}"))
            return deferring(name, fromlist)
    elif name == "utils.import_utils" and _name_in(globals) == "transformers":
        _scan_once(_import(name, globals, locals, fromlist, level))
    return _import(name, globals, locals, fromlist, level)


def _name_in(globals: Any) -> str:
    return str((globals or {}).get("__name__"))


def _scan_once(utilities: Any) -> None:
    """As it loads, transformers goes through every line of all its models for their `__all__`, and twice."""
    scan = getattr(utilities, "create_import_structure_from_path", None)
    if scan and hasattr(scan, "cache_info") and scan.cache_info().maxsize:
        utilities.create_import_structure_from_path = cache(scan.__wrapped__)
        if fetch := getattr(utilities, "fetch__all__", None):
            utilities.fetch__all__ = lambda text: fetch(text[text.rfind("\n__all__") + 1 :])


if torch.__version__.startswith(TRIED) and _DYNAMO not in sys.modules:
    builtins.__import__ = _import_lazily
    # Loading Dynamo sets this attribute anew.
    vars(torch)["_dynamo"] = _MARKS
    # Code may count on a kernel having imported it. Loading the module sets this anew too.
    vars(torch.fx.experimental).setdefault("symbolic_shapes", PLAIN_SIZES)
