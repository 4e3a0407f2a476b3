"""Runs a layer's own `call` on symbolic tensors, so that Keras records the graph of a subclass.

No numbers are computed, and code that needs some fails, so a graph that comes out is the true one.
"""

from __future__ import annotations

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...data.network import Shape
from .model import leaves
from .objects import dtype_of, is_symbolic, library_of, parts_of, shape_of, weights_of


@dataclass
class Trace:
    outputs: Any = None
    weights: list[tuple[Any, Any]] = field(default_factory=list)
    """Each stand-in for one of the layer's own weights, with that weight."""


def placeholder(keras: Any, shape: Shape | None, dtype: str | None) -> Any:
    sizes = tuple(size if isinstance(size, int) else None for size in shape or ())
    if hasattr(keras, "KerasTensor"):
        return keras.KerasTensor(sizes, dtype or "float32")
    return keras.Input(batch_shape=sizes, dtype=dtype)


def substituted(function: Any, tree: Any) -> Any:
    """`tree` with its leaves replaced. Tuples stay tuples, since the user's code gets the result."""
    if isinstance(tree, dict):
        return {key: substituted(function, branch) for key, branch in tree.items()}
    if isinstance(tree, list | tuple):
        items = [substituted(function, branch) for branch in tree]
        if hasattr(tree, "_make"):
            return tree._make(items)
        return items if isinstance(tree, list) else tuple(items)
    return function(tree)


@contextmanager
def forgetting_calls(model: Any) -> Iterator[None]:
    """Keras keeps every symbolic call with its layer. The caller's model must not keep ours."""
    layers = [model, *parts_of(model)]
    lists = [getattr(layer, name, []) for layer in layers for name in ("_inbound_nodes", "_outbound_nodes")]
    lengths = [len(nodes) for nodes in lists]
    try:
        yield
    finally:
        for nodes, length in zip(lists, lengths):
            del nodes[length:]


def trace(layer: Any, args: list[Any], kwargs: dict[str, Any]) -> Trace:
    """Raises whatever the layer's code raises."""
    keras, found = library_of(layer), Trace()
    training = inspect.signature(layer.call).parameters.get("training")
    if training and training.default is training.empty and len(args) < 2:
        kwargs = {"training": False} | kwargs
    with warnings.catch_warnings(), _symbolic_weights(keras, layer, found), _symbolic_constants(keras):
        warnings.simplefilter("ignore")
        found.outputs = layer.call(*args, **kwargs)
    if not any(map(is_symbolic, leaves(found.outputs))):
        raise TypeError("it returns no tensor that depends on its input")
    return found


@contextmanager
def _symbolic_weights(keras: Any, layer: Any, found: Trace) -> Iterator[None]:
    """Work on a weight alone, such as repeating a class token, would run at once and leave no record."""
    state, weights = vars(layer), {id(weight) for weight in weights_of(layer)}
    own = {name: value for name, value in state.items() if id(value) in weights}
    # `add_loss` refuses symbolic tensors, and losses are no part of the picture.
    stand_ins: dict[str, Any] = dict.fromkeys(("add_loss", "add_metric"), lambda *args, **kwargs: None)
    for name, weight in own.items():
        stand_ins[name] = placeholder(keras, shape_of(weight), dtype_of(weight))
        found.weights.append((stand_ins[name], weight))
    before = dict(state)
    state.update(stand_ins)
    try:
        yield
    finally:
        # The layer may also have kept a result, such as its last attention scores.
        for name in [name for name, value in state.items() if name in stand_ins or is_symbolic(value)]:
            del state[name]
            if name in before:
                state[name] = before[name]


@contextmanager
def _symbolic_constants(keras: Any) -> Iterator[None]:
    """So would a layer that is called on constants, as a table of positions is."""
    base = keras.layers.Layer
    original, thread, depth = base.__call__, threading.get_ident(), 0

    def stand_in(value: Any) -> Any:
        return placeholder(keras, shape_of(value), dtype_of(value)) if hasattr(value, "dtype") else value

    def call(layer: Any, *args: Any, **kwargs: Any) -> Any:
        nonlocal depth
        if threading.get_ident() != thread:
            return original(layer, *args, **kwargs)
        if depth == 0 and not any(map(is_symbolic, leaves([args, kwargs]))):
            args = substituted(stand_in, args)
        depth += 1
        try:
            return original(layer, *args, **kwargs)
        finally:
            depth -= 1

    base.__call__ = call
    try:
        yield
    finally:
        base.__call__ = original
