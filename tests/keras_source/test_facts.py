"""The facts that Keras declares, from live models and from each kind of file."""

import json

import numpy as np
import pytest
from diagram.test_true_words import words_of
from keras_source.saving import keras, needs_keras_3, of_kind, read
from support import run_operator

from netfig.compiler.data.facts import facts
from netfig.compiler.sources.network.frozen import dumps, loads

pytestmark = needs_keras_3
layers = keras.layers
FORMS = ("live", "json", "keras")


def trained(model):
    return sum(int(np.prod(weight.shape)) for weight in model.trainable_weights)


@pytest.mark.parametrize("form", FORMS)
def test_frozen_layers_and_the_trainable_count(form, tmp_path):
    inner = [layers.Dense(5, name="a"), layers.BatchNormalization(name="b"), layers.Dense(5, name="c")]
    base = keras.Sequential([keras.Input((4,)), *inner, layers.Dropout(0.1)])
    base.trainable = False
    inner[2].trainable = True
    model = keras.Sequential([keras.Input((4,)), base, layers.BatchNormalization(), layers.Dense(2)])
    network = read(model, form, tmp_path)
    assert [layer.id for layer in network.layers if layer.attrs.get("frozen")] == ["a", "b"]
    assert network.trainable == trained(model)
    base.trainable = True
    assert read(model, form, tmp_path).trainable is None


@pytest.mark.parametrize("form", FORMS)
def test_adapters_stand_beside_their_layers(form, tmp_path):
    parts = [
        layers.Embedding(20, 8, name="words"),
        layers.Conv1D(6, 3, activation="relu", name="conv"),
        layers.Dense(7, use_bias=False, name="dense"),
    ]
    model = keras.Sequential([keras.Input((9,), dtype="int32"), *parts])
    for part in parts:
        part.enable_lora(2)
    network = read(model, form, tmp_path)
    assert (network.params, network.trainable) == (model.count_params(), trained(model))
    assert [layer.id for layer in network.layers if layer.attrs.get("frozen")] == ["words", "dense"]
    down = network.by_id["conv.lora_a"]
    assert (down.channels, down.params, down.attrs["adapts"]) == (2, 3 * 8 * 2, "conv")
    assert network.by_id[network.by_id["dense"].inputs[0]].attrs["activation"] == "relu"
    assert loads(dumps(network)) == network


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("mode", ["int8", "int4"])
def test_a_quantised_layer(form, mode, tmp_path):
    model = keras.Sequential([keras.Input((8,)), layers.Dense(4, name="a"), layers.Dense(2, name="b")])
    model.layers[0].quantize(mode)
    network = read(model, form, tmp_path)
    assert [facts(network.by_id[key]) for key in "ab"] == [[mode], []]


@pytest.mark.parametrize("form", FORMS)
def test_attention(form, tmp_path):
    x, memory = keras.Input((6, 8), name="x"), keras.Input((5, 8), name="memory")
    mask = keras.Input((6, 5), dtype="bool", name="mask")
    y = layers.GroupQueryAttention(2, 4, 2, name="own")(x, x, use_causal_mask=True)
    y = layers.MultiHeadAttention(2, 4, name="other")(y, memory, attention_mask=mask)
    y = keras.ops.stop_gradient(y) + np.arange(48, dtype="float32").reshape(6, 8)
    network = read(keras.Model([x, memory, mask], y), form, tmp_path)
    own, other = network.by_id["own"], network.by_id["other"]
    assert (facts(own), facts(other)) == (["4 heads", "2 KV", "causal"], ["2 heads"])
    assert own.attrs["keys"] == "self" and other.attrs.get("keys") != "self"
    assert (other.attrs["reads"], other.attrs["indices"]) == (["own", "memory", "memory"], ["mask"])
    assert [layer.shape for layer in of_kind(network, "constant")] == [(6, 8)]
    assert "stop_gradient" in [layer.attrs.get("form") for layer in network.layers]


def test_a_reversed_embedding_is_tied(tmp_path):
    ids, table = keras.Input((6,), dtype="int32"), layers.ReversibleEmbedding(20, 8)
    network = read(keras.Model(ids, table(table(ids), reverse=True)), "json", tmp_path)
    assert [facts(layer) for layer in network.layers[1:3]] == [[], ["tied"]]


def keras_2(folder, *entries):
    """Each entry is a class, a name, options, and the layers that it reads."""
    start = ("InputLayer", "x", {"batch_input_shape": [None, 8, 8, 3]})
    rows = [
        {
            "class_name": cls,
            "name": name,
            "config": {"name": name, **config},
            "inbound_nodes": [[[source, 0, 0, {}] for source in sources]] if sources else [],
        }
        for cls, name, config, *sources in (start, *entries)
    ]
    ends = {"input_layers": [["x", 0, 0]], "output_layers": [[entries[-1][1], 0, 0]]}
    (folder / "m.json").write_text(json.dumps({"class_name": "Model", "config": {"layers": rows, **ends}}))
    return run_operator("keras", folder, path="m.json")[0]


def test_widths_survive_a_wrong_guess_at_a_lambda(tmp_path):
    window = {"kernel_size": [3, 3], "padding": "same"}
    network = keras_2(
        tmp_path,
        ("Conv2D", "down", {"filters": 16, "strides": [2, 2], **window}, "x"),
        ("Lambda", "fold", {}, "x"),
        ("Concatenate", "both", {}, "fold", "down"),
        ("Conv2D", "wide", {"filters": 128, **window}, "both"),
    )
    assert network.by_id["wide"].shape == (None, 4, 4, 128)
    assert network.by_id["fold"].shape == (None, None, None, None)
    assert network.notes[0] == "Lambda: shape not known."


def test_a_random_function_is_noise(tmp_path):
    network = keras_2(
        tmp_path,
        ("TFOpLambda", "sizes", {"function": "compat.v1.shape"}, "x"),
        ("TFOpLambda", "drawn", {"function": "random.normal"}, "sizes"),
        ("Add", "sum", {}, "x", "drawn"),
    )
    assert (network.by_id["drawn"].kind, network.by_id["drawn"].shape) == ("noise", (None, 8, 8, 3))


def halves(x):
    return [layers.Dense(3)(x), layers.Dense(3)(x)]


@pytest.mark.parametrize("form", ["live", "json"])
@pytest.mark.parametrize(
    ("shape", "program", "said", "unsaid"),
    [
        ((4,), lambda x: keras.ops.divide(*halves(x)), "Divide", "arithmetic"),
        ((4,), lambda x: x / 2, "arithmetic", "Divide"),
        ((8, 8, 3), lambda x: layers.Conv2D(2, 1)(x[:, ::2, ::2]), "Subsampling 4×4 of 8×8", "crop"),
        ((8, 8, 4), lambda x: layers.Conv2D(2, 1)(x[..., ::2]), "Conv", "Subsampling"),
        ((5, 8, 8, 1), lambda x: layers.ConvLSTM2D(2, 3)(x), "ConvLSTM 3×3", "Image"),
        ((4,), lambda x: layers.CategoryEncoding(9, "multi_hot")(x), "Multi-hot", "arithmetic"),
        ((4,), lambda x: layers.GaussianNoise(0.1)(x), "Gaussian noise", "Dropout"),
        ((4,), lambda x: layers.Dot(1, normalize=True)(halves(x)), "Cosine similarity", "product"),
    ],
)
def test_what_the_diagram_says(shape, program, said, unsaid, form, tmp_path):
    x = keras.Input(shape)
    text = words_of(read(keras.Model(x, layers.Dense(2)(program(x))), form, tmp_path))
    assert said in text and unsaid not in text


def test_unnamed_inputs_are_numbered_within_their_model(tmp_path):
    _, *inputs = (keras.Input((4,)) for _ in range(3))
    text = words_of(read(keras.Model(inputs, layers.Add()(inputs)), "live", tmp_path))
    assert "Input 1" in text and "Input 2" in text
