"""Plain lists of layers."""

import json

import pytest
from support import run_operator

from netfig.compiler.operator import StepError

CLEAN = [
    {"type": "conv", "channels": 8, "kernel": 5, "stride": 2},
    "relu",
    "gap",
    {"type": "dense", "units": 2},
]


def read(layers, **options):
    return run_operator("network", ".", layers=layers, **options)[0]


def facts(network):
    return [(layer.kind, layer.shape, layer.params) for layer in network.layers]


def test_sizes_are_inferred():
    assert facts(read(CLEAN, input=[3, 16, 16]))[1:-1] == [
        ("conv", (1, 8, 8, 8), 608),
        ("activation", (1, 8, 8, 8), 0),
        ("pool", (1, 8), 0),
        ("dense", (1, 2), 18),
    ]


@pytest.mark.parametrize(
    "data",
    [
        {"input": "3x16x16", "layers": CLEAN},
        {"Input Shape": [None, 3, 16, 16], "Layers": CLEAN},
        [{"type": "input", "shape": [1, 3, 16, 16]}, *CLEAN],
        ["input(3, 16, 16)", "conv(8, 5, 2) -> relu", "gap", "dense(2)"],
        [
            {"Type": " Conv2D", "filters": "8", "kernelSize": [5, 5], "strides": 2.0, "activation": "ReLU"}
            | {"input_shape": [3, 16, 16], "name": None},
            {"layer": "Global Average Pooling."},
            {"kind": "ｆｃ", "in_features": 8, "out_features": 2},
        ],
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spellings_give_the_clean_result(tmp_path, data, encoding):
    text = json.dumps(data, indent=1, ensure_ascii=False)
    (tmp_path / "tiny.json").write_text(text, encoding=encoding, newline="\r\n")
    network, ctx = run_operator("network", tmp_path, path="tiny.json")
    assert facts(network) == facts(read(CLEAN, input=[3, 16, 16]))
    assert (network.name, ctx.warnings, ctx.files) == ("tiny", [], {tmp_path / "tiny.json"})


def test_types_alone_are_enough():
    network = read(["conv", "tanh", "average pool", "dropout", "fully connected"])
    assert [layer.kind for layer in network.layers][1:-1] == [
        "conv",
        "activation",
        "pool",
        "dropout",
        "dense",
    ]
    assert network.layers[1].shape == (1, None, None, None)
    assert network.params == 0 and "leaves out 2" in network.notes[0]


def test_what_is_stated_beats_what_is_inferred():
    layers = [{"type": "conv", "shape": [None, 26, 26, 32]}, {"type": "dense", "shape": [10], "params": 7}]
    assert facts(read(layers, input=[28, 28, 1]))[1:3] == [
        ("conv", (1, 26, 26, 32), 320),
        ("dense", (1, 10), 7),
    ]


@pytest.mark.parametrize(
    "rest",
    [
        ["relu", {"type": "add", "skip": "a"}, "tanh"],
        ["relu", {"type": "add", "inputs": [-1, 0]}, "tanh"],
        ["relu", {"type": "tanh", "skip": 0}],
        [{"layers": ["relu"], "skip": True}, "tanh"],
        ["relu -> add(a)", "tanh"],
    ],
)
def test_skips(rest):
    layers = read([{"type": "dense", "units": 4, "name": "a"}, *rest], input=[4]).layers
    assert [layer.kind for layer in layers[2:5]] == ["activation", "add", "activation"]
    assert set(layers[3].inputs) == {"a", layers[2].id}


def test_repeats_are_modules():
    network = read(
        [{"type": "Unit", "repeat": 3, "layers": [{"type": "dense", "units": 2, "repeat": 2}]}], input=[2]
    )
    assert ([module.id for module in network.modules], network.params) == (["Unit1", "Unit2", "Unit3"], 36)


def test_what_is_not_understood_is_reported():
    layers = [{"type": "conv", "channels": 2, "strid": 2}, "dropuot", "Capsule"]
    network, ctx = run_operator("network", ".", layers=layers)
    assert [warning.hint for warning in ctx.warnings] == ["did you mean 'stride'?", "did you mean 'dropout'?"]
    assert (network.layers[3].kind, network.layers[3].op) == ("custom", "Capsule")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either `path` or `layers`"),
        ({"layers": []}, "no list of layers"),
        ({"layers": ["relu", 3]}, "layer 2 is 3, not a layer"),
        ({"layers": [{"layers": [{"units": 3}]}]}, "layer 1.1 has no 'type'"),
        ({"layers": [{"type": "dense", "units": 0}]}, r"layer 1 \(dense\).*whole number"),
        ({"layers": ["relu", {"type": "add", "skip": "b"}]}, "'b', which is no earlier layer"),
        ({"layers": ["relu", "dense(3)", {"type": "add", "skip": 0}], "input": [4]}, "cannot join 3 and 4"),
        ({"layers": ["conv(3"]}, "in layer 1.*never closed"),
        ({"layers": ["relu"], "input": [0]}, "the input must be a whole number"),
        ({"layers": [{"type": "relu", "repeat": 10**6}]}, "MAX_REPEAT"),
    ],
)
def test_errors(options, message):
    with pytest.raises(StepError, match=message):
        run_operator("network", ".", **options)
