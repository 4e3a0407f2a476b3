"""One entry of a saved config: a layer with its options, and the values that Keras encodes in them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from ...data.network import Shape
from .legacy import modernise
from .model import Spec, Step, checked_shape, input_step

KERAS_MODULE = re.compile(r"(tf_keras|keras|tensorflow\.(python\.)?keras)(\.|$)")


@dataclass(frozen=True)
class Port:
    """A tensor as the file names it: a layer, which call of it, and which result."""

    layer: str
    call: int
    port: int
    shape: Shape | None = None


def port_of(layer: Any, call: Any, port: Any, shape: Any = None) -> Port:
    if not (
        isinstance(layer, str) and isinstance(call, int) and isinstance(port, int) and min(call, port) >= 0
    ):
        raise ValueError(f"{[layer, call, port]} does not name a tensor")
    return Port(layer, call, port, None if shape is None else checked_shape(shape))


def read_layer(entry: dict[str, Any], ordering: str | None = None) -> Spec:
    """One layer, also the one inside a wrapper."""
    cls, config = str(entry["class_name"]), entry.get("config") or {}
    if not isinstance(config, dict):
        config = {}
    name = str(entry.get("name") or config.get("name") or cls.lower())
    module = entry.get("module")
    spec = Spec(name, cls.rpartition(">")[2], config)
    spec.foreign = ">" in cls or ("module" in entry and not KERAS_MODULE.match(module or ""))
    if shared := entry.get("shared_object_id"):
        spec.identity = str(shared)
    if cls in ("TFOpLambda", "SlicingOpLambda") and "function" in config:
        spec.cls, spec.operation = str(config["function"]), True
    elif cls in ("InstanceMethod", "InstanceProperty", "ClassMethod"):
        spec.cls, spec.operation = config.get("method_name") or config.get("attr_name") or cls, True
    elif cls == "TensorFlowOpLayer":
        spec.cls, spec.operation = str(config["node_def"]["op"]), True
    elif ".ops" in (module or "") and not spec.foreign:
        spec.operation = True
    elif "module" not in entry and "trainable" not in config and has_keras3_calls(entry):
        # In an .h5 file of Keras 3, only this tells the operation Add from the layer Add.
        spec.operation = True
    elif not spec.foreign:
        spec.config = modernise(spec.cls, config, ordering)[1]
    return spec


def has_keras3_calls(entry: dict[str, Any]) -> bool:
    return any(isinstance(node, dict) and "args" in node for node in entry.get("inbound_nodes") or ())


def plain(value: Any) -> Any:
    """Unwraps the tuples, slices and tensors that Keras encodes as objects."""
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)  # Sizes that were computed with "/" are saved as 32.0.
    if isinstance(value, slice):
        return {"start": value.start, "stop": value.stop, "step": value.step}
    if not isinstance(value, dict):
        return value
    cls, config = value.get("class_name"), value.get("config")
    if cls in ("__tuple__", "TensorShape"):
        items = value.get("items", config)
        return plain(items["value"] if isinstance(items, dict) else items)
    if isinstance(config, dict):
        if cls == "__keras_tensor__":
            shape = plain(config.get("shape"))
            name, call, port = config["keras_history"]
            return port_of(name, call, port, shape)
        if cls in ("__tensor__", "__numpy__"):
            return config["value"]
        if cls == "__slice__":
            return plain(config)
    return ... if cls == "__ellipsis__" else {key: plain(item) for key, item in value.items()}


def built_for(entry: dict[str, Any]) -> Shape | None:
    """The shape that a layer was built for, if it takes one tensor."""
    shape: Any = (entry.get("build_config") or {}).get("input_shape")
    flat = isinstance(shape, list) and all(size is None or isinstance(size, int) for size in shape)
    return tuple(shape) if flat else None


def declared_input(spec: Spec) -> Step:
    config = spec.config
    shape = config.get("batch_shape") or config.get("batch_input_shape")
    return input_step(spec.name, shape, config.get("input_dtype") or config.get("dtype"))
