"""Reads a ModelProto that the caller holds."""

from __future__ import annotations

import warnings
from typing import Any

from ...data.network import Network
from .files import Store
from .reader import read
from .scopes import model_class

_DEFAULT_NAMES = ("main_graph", "torch_jit", "torch-jit-export", "tf2onnx")


def read_model(model: Any, inputs: Any = None) -> Network:
    """The network of a model, which is left as it was. `inputs` is anything that the `input` option takes."""
    name = model_class(model.graph) or ("" if model.graph.name in _DEFAULT_NAMES else model.graph.name)
    return read(
        model, inputs, name, Store(), lambda message, hint: warnings.warn(f"{message}; {hint}", stacklevel=2)
    )
