"""Models that a spec names by their code, which runs in a child process."""

import json
import os
from importlib.util import find_spec

import pytest
from support import run_operator

from netfig.compiler.operator import StepError
from netfig.compiler.sources.keras.job import choose_backend

CODE = """
import keras
from sizes import HIDDEN

def build(classes, *, steps):
    return keras.Sequential([keras.Input((steps, 2)), keras.layers.GRU(HIDDEN), keras.layers.Dense(classes)])
"""


@pytest.mark.skipif(not find_spec("keras"), reason="needs Keras")
def test_a_function_with_arguments(tmp_path, monkeypatch):
    monkeypatch.delenv("KERAS_BACKEND", raising=False)
    (tmp_path / "net.py").write_text(CODE)
    (tmp_path / "sizes.py").write_text("HIDDEN = 4")
    options = {"args": [3], "kwargs": {"steps": None}, "input": "1x9x2"}
    network, ctx = run_operator("keras", tmp_path, path="net.py:build", **options)
    assert [layer.shape for layer in network.layers] == [(1, 9, 2), (1, 4), (1, 3), (1, 3)]
    assert (network.name, network.params) == ("build", 96 + 15)
    assert {"net.py", "sizes.py"} <= {os.path.basename(file) for file in ctx.files}
    assert "keras" in ctx.packages


@pytest.mark.parametrize(
    ("options", "message", "option"),
    [
        ({"model": "net.py:build"}, "expected a Keras model, but got a dict", "model"),
        ({"path": "net.py:built"}, "'net.py' has no 'built'", "path"),
        ({"model": "net.py:SIZE"}, "not a model or a function", "model"),
        ({"path": "net.py"}, "the model in it is not named", "path"),
        ({}, "no model is given", None),
    ],
)
def test_a_bad_reference(options, message, option, tmp_path):
    (tmp_path / "net.py").write_text("SIZE = 3\ndef build(): return {}")
    with pytest.raises(StepError, match=message) as error:
        run_operator("keras", tmp_path, **options)
    assert error.value.option == option


@pytest.mark.parametrize(
    ("variable", "setting", "chosen"),
    [("mine", "numpy", "mine"), ("", "numpy", "numpy"), ("", "absent", "torch")],
)
def test_the_users_backend_comes_first(variable, setting, chosen, tmp_path, monkeypatch):
    (tmp_path / "keras.json").write_text(json.dumps({"backend": setting}))
    monkeypatch.setattr(os, "environ", {"KERAS_HOME": str(tmp_path), "KERAS_BACKEND": variable})
    monkeypatch.setattr("netfig.compiler.sources.keras.job.find_spec", {"numpy", "torch"}.__contains__)
    choose_backend()
    assert os.environ["KERAS_BACKEND"] == chosen
