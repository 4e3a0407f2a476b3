"""Whole graphs in every form: random ones, and nested and shared models."""

import random

import pytest
from keras_source.saving import (
    FORMS,
    KERAS_3,
    assert_agrees,
    keras,
    needs_keras_3,
    of_kind,
    output_shapes,
    read,
)

L = keras.layers
pytestmark = pytest.mark.filterwarnings("ignore:When providing", "ignore:.*with a mask attached")


def random_model(seed):
    """A model, and for each of its layers the names of those it reads and its shape."""
    rng = random.Random(seed)
    data_format = rng.choice(["channels_last", "channels_first"])
    axis = -1 if data_format == "channels_last" else 1
    tensors, truth, unread = {}, {}, set()

    def add(layer, *sources):
        operands = [tensors[name] for name in sources]
        tensors[layer.name] = layer(operands if len(operands) > 1 else operands[0])
        truth[layer.name] = (sources, tuple(tensors[layer.name].shape))
        unread.difference_update(sources)
        unread.add(layer.name)

    def space(name):
        return truth[name][1][1:-1] if axis == -1 else truth[name][1][2:]

    for name in ("left", "right")[: rng.randint(1, 2)]:
        tensors[name] = keras.Input((17, 22, 3) if axis == -1 else (3, 17, 22), name=name)
        truth[name] = ((), tuple(tensors[name].shape))
        unread.add(name)
    starts = list(tensors)
    for name in starts:
        add(L.ReLU(), name)
    for _ in range(14):
        source = rng.choice(list(tensors)[-4:])
        kernel = min(rng.randint(1, 4), *space(source))
        window = {"strides": rng.choice([1, 1, 2]), "padding": rng.choice(["same", "same", "valid"])}
        window["data_format"] = data_format
        alike = [name for name in tensors if space(name) == space(source)]
        same = [name for name in alike if truth[name][1] == truth[source][1]]
        cls, args, options, others = rng.choice(
            [
                (L.Conv2D, (rng.randint(1, 6), kernel), window, []),
                (L.SeparableConv2D, (rng.randint(1, 6), kernel), window, []),
                (L.Conv2DTranspose, (rng.randint(1, 6), kernel), window, []),
                (L.MaxPooling2D, (kernel,), window, []),
                (L.BatchNormalization, (axis,), {}, []),
                (L.Concatenate, (axis,), {}, rng.choices(alike, k=2)),
                (L.Add, (), {}, [rng.choice(same)]),
            ]
        )
        add(cls(*args, **options), source, *others)
    model = keras.Model([tensors[name] for name in starts], [tensors[name] for name in sorted(unread)])
    return model, truth


@pytest.mark.parametrize("seed", range(7))
def test_random_graph(seed, tmp_path):
    model, truth = random_model(seed)
    for form in FORMS:
        network = read(model, form, tmp_path)
        assert_agrees(network, model)
        layers = [layer for layer in network.layers if layer.kind != "output"]
        assert {layer.id: (layer.inputs, layer.shape) for layer in layers} == truth
        assert all(layer.params == model.get_layer(layer.id).count_params() for layer in layers)


def random_nest(rng, depth, made):
    """A model of two vectors that reuses layers and models. `made` holds those that may be called again."""
    inputs = [keras.Input((4,)), keras.Input((4,))]
    # Beside each tensor stands the expression that it is.
    values = [(inputs[0], "{0}"), (inputs[1], "{1}")]
    for _ in range(3):
        if made and rng.random() < 0.5:
            part, results = rng.choice(made)
        elif depth and rng.random() < 0.6:
            made.append(random_nest(rng, depth - 1, made))
            part, results = made[-1]
        else:
            layer = L.Dense(4)
            made.append((layer, [layer.name + "({0})"]))
            part, results = made[-1]
        operands = [values[-1], rng.choice(values)]
        if isinstance(part, keras.Model):
            tensors = part([tensor for tensor, _ in operands])
        else:
            tensors = [part(operands[0][0])]
        values += [(x, text.format(*(text for _, text in operands))) for x, text in zip(tensors, results)]
    joined = L.Add()([values[-1][0], *inputs]), f"add({values[-1][1]},{{0}},{{1}})"
    outputs = [values[-2] if len(values) > 5 and rng.random() < 0.5 else values[-1], joined]
    return keras.Model(inputs, [x for x, _ in outputs]), [text for _, text in outputs]


@pytest.mark.parametrize("seed", range(7))
def test_random_nested_and_shared_models(seed, tmp_path):
    model, expected = random_nest(random.Random(seed), 2, [])
    # Keras 2 saves a layer that two models share with the calls of only one, and cannot load that itself.
    for form in FORMS if KERAS_3 else ("live", "json"):
        network = read(model, form, tmp_path)
        texts = {layer.id: f"{{{index}}}" for index, layer in enumerate(of_kind(network, "input"))}
        for layer in network.layers[2:]:
            name = "add" if layer.kind == "add" else layer.id.rpartition(".")[2].partition("#")[0]
            operands = ",".join(texts[source] for source in layer.inputs)
            texts[layer.id] = operands if layer.kind == "output" else f"{name}({operands})"
        assert [texts[layer.id] for layer in of_kind(network, "output")] == expected, form
        # The other forms do not always mark a layer that two models share, and Keras loads it as two.
        if form in ("live", "keras"):
            assert (form, network.params) == (form, model.count_params())


@pytest.mark.parametrize("form", FORMS)
def test_a_siamese_tower_is_drawn_twice_and_counted_once(form, tmp_path):
    tower = keras.Sequential([keras.Input((6,)), L.Dense(5, name="a"), L.Dense(3, name="b")], name="tower")
    left, right = keras.Input((6,), name="left"), keras.Input((6,), name="right")
    model = keras.Model([left, right], L.Subtract(name="gap")([tower(left), tower(right)]))
    network = read(model, form, tmp_path)
    assert_agrees(network, model)
    found = [(x.id, x.module, x.params, x.attrs.get("shares")) for x in of_kind(network, "dense")]
    assert found == [
        ("a", "tower", 35, None),
        ("b", "tower", 18, None),
        ("a#2", "tower#2", 0, "a"),
        ("b#2", "tower#2", 0, "b"),
    ]
    assert {network.by_id["a"].inputs, network.by_id["a#2"].inputs} == {("left",), ("right",)}
    assert [module.cls for module in network.modules] == ["tower", "tower"]


@pytest.mark.parametrize("form", FORMS)
def test_dicts_are_wired_by_key(form, tmp_path):
    wide, narrow = keras.Input((9,), name="wide"), keras.Input((2,), name="narrow")
    inner = keras.Model(
        {"z": wide, "a": narrow}, {"y": L.Dense(3, name="w")(wide), "b": L.Dense(4, name="n")(narrow)}
    )
    first, second = keras.Input((9,), name="first"), keras.Input((2,), name="second")
    made = inner({"z": first, "a": second})
    network = read(keras.Model([first, second], {"score": made["y"], "extra": made["b"]}), form, tmp_path)
    assert (network.by_id["w"].inputs, network.by_id["n"].inputs) == (("first",), ("second",))
    assert {x.attrs["name"]: x.inputs for x in of_kind(network, "output")} == {
        "score": ("w",),
        "extra": ("n",),
    }


@pytest.mark.parametrize("form", FORMS)
def test_states_are_edges_and_masks_are_not(form, tmp_path):
    source, target = keras.Input((None,), name="source"), keras.Input((None,), name="target")
    _, *state = L.LSTM(4, return_state=True, name="encoder")(
        L.Embedding(9, 3, mask_zero=True, name="e")(source)
    )
    embedded = L.Embedding(9, 3, mask_zero=True, name="f")(target)
    model = keras.Model(
        [source, target], L.LSTM(4, return_sequences=True, name="decoder")(embedded, initial_state=state)
    )
    network = read(model, form, tmp_path)
    assert_agrees(network, model)
    assert {x.id: x.inputs for x in network.layers if x.inputs} == {
        "e": ("source",),
        "f": ("target",),
        "encoder": ("e",),
        "decoder": ("f", "encoder"),
        "output": ("decoder",),
    }
    assert (network.by_id["target"].axes, network.by_id["f"].axes) == ("bt", "btc")


@pytest.mark.parametrize("form", FORMS)
def test_a_model_applied_to_each_frame(form, tmp_path):
    each = keras.Sequential([keras.Input((8, 8, 3)), L.Conv2D(4, 3, name="conv"), L.Flatten()])
    model = keras.Sequential([keras.Input((5, 8, 8, 3)), L.TimeDistributed(each), L.GRU(2)])
    network = read(model, form, tmp_path)
    assert_agrees(network, model)
    assert (network.by_id["conv"].shape, network.by_id["conv"].resolution) == ((None, 5, 6, 6, 4), (6, 6))


@pytest.mark.parametrize("form", FORMS)
def test_input_fills_open_sizes(form, tmp_path):
    base = keras.Sequential([keras.Input((None, None, 3)), L.Conv2D(4, 3, strides=2)])
    model = keras.Sequential([keras.Input((None, None, 3)), base, L.MaxPooling2D()])
    assert output_shapes(read(model, form, tmp_path)) == [(None, None, None, 4)]
    assert output_shapes(read(model, form, tmp_path, input="1x33x65x3")) == [(1, 8, 16, 4)]
    assert output_shapes(read(model, form, tmp_path, input=[33, 65, 3])) == [(None, 8, 16, 4)]


class Scale(L.Layer):
    def build(self, input_shape):
        self.gain = self.add_weight(name="gain", shape=(input_shape[-1],), initializer="ones")

    def call(self, x):
        return x * self.gain


@pytest.mark.parametrize("form", ["live", "keras", "h5"])
def test_custom_layers_are_counted_from_their_weights(form, tmp_path):
    inner = keras.Sequential([keras.Input((7,)), L.Dense(3), Scale(name="inner")])
    x = keras.Input((7,))
    model = keras.Model(x, Scale(name="last")(inner(Scale(name="first")(x))))
    # The shape of the last result is in no file.
    network = read(model, form, tmp_path, warns=form != "live")
    assert_agrees(network, model)
    assert [(x.id, x.op, x.params) for x in of_kind(network, "custom")] == [
        ("first", "Scale", 7),
        ("inner", "Scale", 3),
        ("last", "Scale", 3),
    ]


@needs_keras_3
def test_an_application(tmp_path):
    model = keras.applications.MobileNetV3Small(weights=None, input_shape=(64, 64, 3), alpha=0.75)
    for form in ("live", "bare"):
        network = read(model, form, tmp_path)
        assert_agrees(network, model)
        assert not of_kind(network, "custom")
        assert all(network.by_id[layer.name].shape == layer.output.shape for layer in model.layers)
