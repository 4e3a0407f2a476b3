"""Files of Keras 1 and 2, and bad files. None of this needs Keras."""

import copy
import json
import random
import subprocess
import sys
import zipfile

import pytest
from support import run_operator

from netfig.compiler.operator import StepError

h5py = pytest.importorskip("h5py")


def layer(cls, name, *nodes, **config):
    return {"class_name": cls, "name": name, "config": {"name": name, **config}, "inbound_nodes": list(nodes)}


def sequential(*layers):
    return {"class_name": "Sequential", "config": list(layers)}


def functional(layers, output):
    inputs = [[found["name"], 0, 0] for found in layers if found["class_name"] == "InputLayer"]
    config = {"name": "net", "layers": layers, "input_layers": inputs, "output_layers": [[output, 0, 0]]}
    return {"class_name": "Model", "config": config}


def read(folder, content, name="model.json", **options):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return run_operator("keras", folder, path=name, **options)


def rows(network):
    return [(x.kind, x.shape, x.params) for x in network.layers[1:-1]]


THEANO = sequential(
    layer(
        "Convolution2D",
        "conv",
        batch_input_shape=[None, 3, 12, 10],
        nb_filter=4,
        nb_row=3,
        nb_col=2,
        subsample=[2, 1],
        border_mode="valid",
        dim_ordering="th",
        activation="relu",
    ),
    layer("UpSampling2D", "up", size=[2, 2]),
    layer("Flatten", "flat"),
    layer("Dropout", "drop", p=0.25),
    layer("Dense", "out", output_dim=2, bias=False),
)
OPERATIONS = functional(
    [
        layer("InputLayer", "x", batch_input_shape=[None, None, 6, 4]),
        layer("TFOpLambda", "split", ["x", 0, 0, {"num_or_size_splits": 2, "axis": -1}], function="split"),
        layer("TFOpLambda", "gate", ["split", 0, 0, {"y": ["split", 0, 1]}], function="math.multiply"),
        layer(
            "TFOpLambda",
            "twice",
            ["_CONSTANT_VALUE", -1, 2.0, {"y": ["gate", 0, 0]}],
            function="math.multiply",
        ),
        layer("TFOpLambda", "shape", ["twice", 0, 0, {}], function="compat.v1.shape"),
        layer(
            "SlicingOpLambda", "batch", ["shape", 0, 0, {"slice_spec": 0}], function="__operators__.getitem"
        ),
        layer("TFOpLambda", "rows", ["twice", 0, 0, {"shape": [["batch", 0, 0], -1, 2]}], function="reshape"),
        layer("LSTM", "lstm", [["rows", 0, 0, {}]], units=3),
        layer("TFOpLambda", "cost", ["gate", 0, 0, {}], function="math.reduce_mean"),
        layer("AddLoss", "loss", [["cost", 0, 0, {}]]),
    ],
    "lstm",
)


def test_keras_1_with_channels_first(tmp_path):
    network, ctx = read(tmp_path, THEANO)
    assert rows(network) == [
        ("conv", (None, 4, 5, 9), 76),
        ("upsample", (None, 4, 10, 18), 0),
        ("reshape", (None, 720), 0),
        ("dropout", (None, 720), 0),
        ("dense", (None, 2), 1440),
    ]
    assert (network.name, network.by_id["up"].axes, network.by_id["drop"].attrs) == (
        "model",
        "bcss",
        {"rate": 0.25},
    )
    assert not ctx.warnings


def test_keras_1_merges_sequentials(tmp_path):
    branches = [sequential(layer("Dense", name, batch_input_shape=[None, 3], output_dim=2)) for name in "ab"]
    network, _ = read(
        tmp_path, sequential(layer("Merge", "both", layers=branches, mode="concat", concat_axis=-1))
    )
    assert (network.by_id["both"].inputs, network.by_id["both"].shape, network.params) == (
        ("a", "b"),
        (None, 4),
        16,
    )


def test_tensorflow_functions_of_keras_2(tmp_path):
    network, _ = read(tmp_path, OPERATIONS, input=[1, 5, 6, 4])
    assert rows(network) == [
        ("slice", (1, 5, 6, 2), 0),
        ("multiply", (1, 5, 6, 2), 0),
        ("math", (1, 5, 6, 2), 0),
        ("reshape", (1, 30, 2), 0),
        ("recurrent", (1, 3), 72),
    ]


def test_operands_that_keras_2_did_not_save(tmp_path):
    lost = layer("TFOpLambda", "sum", ["_CONSTANT_VALUE", -1, "bc->b", {}], function="einsum")
    with pytest.raises(StepError, match="does not record what 'sum' reads"):
        read(tmp_path, functional([layer("InputLayer", "x", batch_input_shape=[None, 2]), lost], "sum"))


def write_h5(path, config=None):
    with h5py.File(path, "w") as file:
        group = file.create_group("model_weights") if config else file
        group.attrs["layer_names"] = ["odd"]
        group.create_dataset("odd/odd/gain:0", (7,), "f")
        if config:
            file.attrs["model_config"] = json.dumps(config)
    return path.read_bytes()


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path.read_bytes()


def test_the_content_decides(tmp_path):
    text = json.dumps(THEANO, indent=1)
    contents = [
        write_h5(tmp_path / "scratch", THEANO),
        write_zip(tmp_path / "scratch", {"zipped/config.json": text}),
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.encode("utf-16"),
        text,  # saved with json.dump, so a string in JSON
        {"format": "layers-model", "modelTopology": {"model_config": THEANO}},
    ]
    expected = rows(read(tmp_path, THEANO)[0])
    assert [rows(read(tmp_path, content, "model.keras")[0]) for content in contents] == [expected] * 6


@pytest.mark.parametrize(
    ("name", "before"), [("config.json", b""), ("keras_metadata.pb", b"\n\x9a\x07\x1a\x04root*\x80")]
)
def test_a_folder(name, before, tmp_path):
    (tmp_path / "saved").mkdir()
    (tmp_path / "saved" / name).write_bytes(before + json.dumps(THEANO).encode())
    network, ctx = read(tmp_path, None, "saved")
    assert network.params == 1516
    assert any(str(file).endswith(name) for file in ctx.files)


def test_unknown_layers_keep_their_name_and_their_code_is_not_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    config = sequential(
        layer("Lambda", "first", batch_input_shape=[None, 4], function=[code, None, None], output_shape=[9]),
        layer("Addons>Gain", "odd"),
        layer("Dense", "out", units=2),
    )
    network, ctx = read(tmp_path, config)
    assert [(x.op, x.shape, x.params) for x in network.layers[1:-1]] == [
        ("Lambda", (None, 9), 0),
        ("Gain", (None, 9), 0),
        ("Dense", (None, 2), 20),
    ]
    assert network.notes == ("Gain: shape assumed unchanged.", "Gain: parameters not known, and not counted.")
    assert len(ctx.warnings) == 2 and not (tmp_path / "ran").exists()
    assert read(tmp_path, write_h5(tmp_path / "scratch", config))[0].by_id["odd"].params == 7


BAD = {
    "is empty": lambda path: b"",
    "is empty$": lambda path: b" \n",
    "is cut short: its JSON": lambda path: json.dumps(THEANO).encode()[:200],
    "not valid JSON at line 1, column 2": lambda path: b"{'class_name': 'Sequential', 'config': []}",
    "not valid JSON at line 1": lambda path: json.dumps(THEANO).encode()[:-1] + b",}",
    "JSON, but not a Keras model": lambda path: {"model_type": "bert"},
    "neither JSON, HDF5 nor": lambda path: b"\x08\x07\x12\x00\x81\x00\x00\xff",
    "neither JSON": lambda path: b"<!DOCTYPE html>",
    "nested too deeply": lambda path: b"[" * 200_000,
    "Git LFS pointer": lambda path: b"version https://git-lfs.github.com/spec/v1\n",
    "is a pickle": lambda path: b"\x80\x04\x95",
    "holds only weights, and no graph": write_h5,
    "holds only weights": lambda path: write_zip(path, {"model.weights.h5": ""}),
    "HDF5 file that is cut short": lambda path: write_h5(path, THEANO)[:3000],
    "zip archive that is cut short": lambda path: write_zip(path, {"config.json": json.dumps(THEANO)})[:100],
    "PyTorch checkpoint": lambda path: write_zip(path, {"archive/data.pkl": ""}),
    "saved 'Net', a class whose graph is in its Python code": lambda path: {
        "class_name": "Net",
        "config": {},
    },
    "has no layers": lambda path: sequential(),
    "layer 'gone' that it does not define": lambda path: functional(OPERATIONS["config"]["layers"], "gone"),
    "form a loop": lambda path: functional([layer("Dense", "a", [["a", 0, 0]], units=1)], "a"),
    r"layer 'b' \(Reshape\) cannot reshape \(4\) to \(3\)": lambda path: sequential(
        layer("Reshape", "b", batch_input_shape=[None, 4], target_shape=[3])
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_file_names_its_cause(message, tmp_path):
    with pytest.raises(StepError, match=message) as error:
        read(tmp_path, BAD[message](tmp_path / "scratch"))
    if "weights" in message:
        assert "model.save()" in error.value.hint


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"input": [1, 5, 7, 4]}, r"'x' is \(None, None, 6, 4\), which \(1, 5, 7, 4\) does not fit"),
        ({"input": {"y": [1, 5]}}, "no input 'y'"),
        ({"input": [[1, 5], [1, 5]]}, "has 1 input, but `input` gives 2"),
        ({"input": "wide"}, "'wide' is not a shape"),
        ({"args": [1]}, "takes no `args`"),
        ({"model": "a.py:b"}, "both `path` and `model`"),
    ],
)
def test_bad_options(options, message, tmp_path):
    with pytest.raises(StepError, match=message) as error:
        read(tmp_path, OPERATIONS, **options)
    assert error.value.option in options


def damaged(config, rng):
    """A copy with one value replaced or removed."""
    config, places = copy.deepcopy(config), []

    def visit(value):
        for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
            places.append((value, key))
            visit(value[key])

    visit(config)
    holder, key = rng.choice(places)
    holder[key] = rng.choice([None, "7", -3, 0, 2.5, [], {}, [None], [[1]], True, ...])
    if holder[key] is ...:
        del holder[key]
    return config


@pytest.mark.parametrize("config", [THEANO, OPERATIONS], ids=["sequential", "functional"])
def test_a_damaged_config_gives_a_message_or_a_sound_network(config, tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(150):
        try:
            network, _ = read(tmp_path, damaged(config, rng))
        except StepError:
            refused += 1
            continue
        sizes = [size for found in network.layers for size in (*(found.shape or ()), found.params)]
        assert all(size is None or (type(size) is int and size >= 0) for size in sizes)
    assert 0 < refused < 150


def test_reading_json_loads_no_library(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(THEANO))
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['keras', 'tensorflow', 'torch', 'h5py', 'numpy']));"
        f"sys.path[:] = {sys.path!r}; from support import run_operator;"
        f"print(run_operator('keras', {str(tmp_path)!r}, path='model.json')[0].params)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "1516", done.stderr


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [("input_layer_3", "dense_12", ["input", "output"]), ("pixels", "digit", ["pixels", "digit"])],
)
def test_only_names_that_the_author_chose_label_the_ends(first, last, labels, tmp_path):
    config = sequential(layer("InputLayer", first, batch_shape=[None, 4]), layer("Dense", last, units=2))
    assert [x.attrs["name"] for x in read(tmp_path, config)[0].layers[::2]] == labels
