"""Keras itself, and every way in which a model can reach the source."""

import json
import os
import warnings

import pytest
from support import run_operator

from netfig.compiler.sources.keras.job import choose_backend
from netfig.compiler.sources.keras.live import read_model

_before = dict(os.environ)
choose_backend()
keras = pytest.importorskip("keras")
# The child process has to make its own choice.
for _name in os.environ.keys() - _before.keys():
    del os.environ[_name]

KERAS_3 = keras.__version__ >= "3"
needs_keras_3 = pytest.mark.skipif(not KERAS_3, reason="needs Keras 3")
FORMS = ("live", "json", "bare", "keras", "h5")


def without_records(data):
    """A config with no shapes but those of its inputs, so that only the rules can give them."""
    if isinstance(data, list):
        return [without_records(item) for item in data]
    if not isinstance(data, dict):
        return data
    dropped = {"build_config"} | ({"shape"} if "keras_history" in data else set())
    return {key: without_records(item) for key, item in data.items() if key not in dropped}


def read(model, form, folder, warns=False, **options):
    if form == "live":
        found = []
        network = read_model(model, options.get("input"), warn=lambda message, hint: found.append(message))
    else:
        path = folder / f"model.{form}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if form == "json":
                path.write_text(model.to_json())
            elif form == "bare":
                path.write_text(json.dumps(without_records(json.loads(model.to_json()))))
            else:
                model.save(str(path))
        network, ctx = run_operator("keras", folder, path=path.name, **options)
        found = [warning.message for warning in ctx.warnings]
    assert bool(found) == warns, found
    seen = set()
    for layer in network.layers:
        assert layer.id not in seen and seen.issuperset(layer.inputs)
        assert len(layer.axes) == len(layer.shape or ()) and "." not in layer.axes
        seen.add(layer.id)
    json.dumps(network.to_json())
    return network


def of_kind(network, kind):
    return [layer for layer in network.layers if layer.kind == kind]


def output_shapes(network):
    return [layer.shape for layer in of_kind(network, "output")]


def assert_agrees(network, model):
    assert output_shapes(network) == [tuple(tensor.shape) for tensor in model.outputs]
    assert network.params == sum(layer.params for layer in network.layers) == model.count_params()
