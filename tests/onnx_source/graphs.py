"""Small ONNX models in onnx's own text syntax, and what onnx itself says about them."""

import numpy as np
import onnx
from onnx import numpy_helper
from onnx.reference import ReferenceEvaluator


def model_of(text, opset=18, **weights):
    """A weight is an array, or the shape of one to fill at random."""
    header = f'<ir_version: 10, opset_import: ["" : {opset}, "mine" : 1, "com.microsoft" : 1]>\n'
    model, random = onnx.parser.parse_model(header + text), np.random.default_rng(0)
    for name, given in weights.items():
        array = random.normal(size=given).astype(np.float32) if isinstance(given, tuple) else given
        model.graph.initializer.append(numpy_helper.from_array(array, name))
    return model


def evaluated(model, **sizes):
    """The shape of every tensor in a real run, with `sizes` for the symbols."""
    feeds = {}
    for info in model.graph.input:
        tensor = info.type.tensor_type
        shape = [sizes[dim.dim_param] if dim.dim_param else dim.dim_value for dim in tensor.shape.dim]
        feeds[info.name] = np.ones(shape, onnx.helper.tensor_dtype_to_np_dtype(tensor.elem_type))
    results = ReferenceEvaluator(model).run(None, feeds, intermediate=True)
    return {name: value.shape for name, value in results.items() if hasattr(value, "shape")}


def inner(network):
    return [layer for layer in network.layers if layer.kind not in ("input", "output")]


def kinds(network):
    return [layer.kind for layer in inner(network)]
