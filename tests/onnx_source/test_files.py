"""Files: the real graphs that come with onnx, weights that are kept apart, and damage."""

import gzip
import json
import math
import pickle
import random
from pathlib import Path

import onnx
import pytest
from onnx_source.graphs import model_of
from support import run_operator

import netfig
from netfig.compiler.operator import StepError
from netfig.compiler.sources.onnx.live import read_model

LIGHT = Path(onnx.__file__).parent / "backend/test/data/light"
NAMES = "bvlc_alexnet densenet121 inception_v1 inception_v2 resnet50 shufflenet squeezenet vgg19 zfnet512"
# The counts of the same architectures in torchvision and Caffe.
PUBLISHED = {
    "resnet50": 25_557_032,
    "vgg19": 143_667_240,
    "densenet121": 7_978_856,
    "bvlc_alexnet": 60_965_224,
}


def small():
    text = """net (float[N,3,16,16] x) => (y) {
        a = Conv(x, filters, bias) b = Relu(a) c = Reshape(b, flat) y = Gemm(c, matrix)
    }"""
    flat = onnx.numpy_helper.to_array(onnx.helper.make_tensor("", 7, [2], [0, -1]))
    return model_of(text, filters=(16, 3, 5, 5), bias=(16,), flat=flat, matrix=(2304, 2))


@pytest.mark.parametrize("name", NAMES.split())
def test_a_real_graph_has_the_shapes_that_onnx_infers(name):
    network, ctx = run_operator("onnx", LIGHT, path=f"light_{name}.onnx")
    graph = onnx.shape_inference.infer_shapes(onnx.load(LIGHT / f"light_{name}.onnx"), data_prop=True).graph
    shapes = {
        info.name: tuple(dim.dim_value for dim in info.type.tensor_type.shape.dim)
        for info in [*graph.input, *graph.value_info, *graph.output]
    }
    for op in ("Conv", "Gemm", "MaxPool", "AveragePool", "Concat", "Relu", "Softmax"):
        expected = [shapes[node.output[0]] for node in graph.node if node.op_type == op]
        assert [layer.shape for layer in network.layers if layer.op == op] == expected
    weights = [each for node in graph.node if node.op_type in ("Conv", "Gemm") for each in node.input[1:]]
    counted = sum(layer.params for layer in network.layers if layer.kind in ("conv", "dense"))
    assert counted == sum(math.prod(shapes[each]) for each in weights)
    assert network.params == PUBLISHED.get(name, network.params)
    assert [layer.kind for layer in network.layers].count("input") == 1 and not ctx.warnings


def save_apart(folder, threshold):
    onnx.save(
        small(),
        folder / "net.onnx",
        save_as_external_data=True,
        location="net.data",
        size_threshold=threshold,
    )


def test_external_weights_need_not_be_there(tmp_path):
    save_apart(tmp_path, 1024)
    (tmp_path / "net.data").unlink()
    network, ctx = run_operator("onnx", tmp_path, path="net.onnx")
    assert network == read_model(small()) and not ctx.warnings
    assert network.params == 1200 + 16 + 4608


def test_external_constants_are_read_or_else_missed_aloud(tmp_path):
    save_apart(tmp_path, 0)
    network, ctx = run_operator("onnx", tmp_path, path="net.onnx")
    assert network == read_model(small()) and tmp_path / "net.data" in ctx.files
    (tmp_path / "net.data").unlink()
    network, ctx = run_operator("onnx", tmp_path, path="net.onnx")
    assert network.params == 5824 and "'net.data' cannot be read" in ctx.warnings[0].message


def test_a_data_file_outside_the_folder_is_not_opened(tmp_path):
    save_apart(tmp_path, 0)
    model = onnx.load(tmp_path / "net.onnx", load_external_data=False)
    for tensor in model.graph.initializer:
        tensor.external_data[0].value = "../net.data"
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/net.onnx").write_bytes(model.SerializeToString())
    _, ctx = run_operator("onnx", tmp_path, path="inner/net.onnx")
    assert ctx.files == {tmp_path / "inner/net.onnx"} and ctx.warnings


def test_the_order_of_nodes_does_not_matter():
    model = small()
    model.graph.node.reverse()
    assert read_model(model) == read_model(small())


def test_a_live_model_is_drawn_and_left_as_it_was(tmp_path):
    model = small()
    netfig.draw(model, input={"N": 2}).save(tmp_path / "net.svg")
    assert 'class="glyph"' in (tmp_path / "net.svg").read_text("utf-8")
    assert model == small()


def test_the_command_line_knows_a_model_by_its_content(project, cli):
    (project / "net.model").write_bytes(small().SerializeToString())
    facts = json.loads(cli("inspect", "net.model", "--input", "N=4").out)
    assert (facts["params"], facts["layers"][-1]["shape"]) == (5824, [4, 2])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (small().SerializeToString()[:900], "cut short or damaged"),
        (gzip.compress(small().SerializeToString()), "is compressed"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"<!DOCTYPE html><html>", "is a web page"),
        (b"\x89HDF\r\n\x1a\n", "is an HDF5 file"),
        (pickle.dumps({"weight": [1.0]}), "such as a torch checkpoint"),
        (b'\x10\0\0\0\0\0\0\0{"w":{}}', "holds weights and no graph"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_model_is_named(tmp_path, data, message):
    (tmp_path / "net.onnx").write_bytes(data)
    with pytest.raises(StepError, match=message) as error:
        run_operator("onnx", tmp_path, path="net.onnx")
    assert error.value.option == "path" and error.value.hint


def test_damaged_bytes_give_a_network_or_a_message(tmp_path):
    save_apart(tmp_path, 1024)
    data, chance, read = (tmp_path / "net.onnx").read_bytes(), random.Random(0), 0
    for _ in range(150):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] = chance.randrange(256)
        (tmp_path / "net.onnx").write_bytes(damaged)
        try:
            network, _ = run_operator("onnx", tmp_path, path="net.onnx")
        except StepError:
            continue
        read += 1
        facts = json.loads(json.dumps(network.to_json()))
        assert all(set(layer["inputs"]) <= network.by_id.keys() for layer in facts["layers"])
    assert 15 < read < 135
