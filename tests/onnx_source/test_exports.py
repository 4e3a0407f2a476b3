"""Models that torch exported, against torch's own counts and results."""

import io
import warnings

import onnx
import pytest
import torch
from onnx_source.graphs import inner, kinds
from torch import nn
from torch_source.oracle import Module, count

from netfig.compiler.sources.onnx.live import read_model


def exported(model, sample, opset=17, **options):
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            model.eval(), (sample,), file, dynamo=False, opset_version=opset, input_names=["x"], **options
        )
    return onnx.load_from_string(file.getvalue())


def residual():
    body = nn.Sequential(nn.Conv2d(4, 4, 3, padding=1, bias=False), nn.BatchNorm2d(4), nn.ReLU())
    return Module(lambda m, x: x + m.body(x), body=body)


def unet(m, x):
    skip = m.first(x)
    return m.last(torch.cat([m.up(m.down(skip)), skip], 1))


def patches(m, x):
    tokens = m.patch(x).flatten(2).transpose(1, 2)
    tokens = torch.cat([m.token.expand(x.shape[0], -1, -1), tokens], 1) + m.positions
    return m.head(m.block(tokens)[:, 0])


def tied():
    model = nn.Sequential(nn.Embedding(20, 8), nn.LayerNorm(8), nn.Linear(8, 20, bias=False))
    model[2].weight = model[0].weight
    return model


def encoder():
    return nn.TransformerEncoderLayer(8, 2, 16, activation="gelu", batch_first=True)


IMAGE, TOKENS = torch.ones(2, 4, 8, 8), torch.ones(2, 5, 8)
MODELS = {
    "residual": (lambda: nn.Sequential(residual(), residual(), nn.Flatten(), nn.Linear(256, 3)), IMAGE),
    "unet": (
        lambda: Module(
            unet,
            first=nn.Conv2d(4, 6, 3, padding=1),
            down=nn.MaxPool2d(2),
            up=nn.ConvTranspose2d(6, 5, 2, 2),
            last=nn.Conv2d(11, 1, 1),
        ),
        IMAGE,
    ),
    "encoder": (lambda: nn.Sequential(encoder(), encoder()), TOKENS),
    "patches": (
        lambda: Module(
            patches,
            patch=nn.Conv2d(4, 8, 4, 4),
            token=nn.Parameter(torch.randn(1, 1, 8)),
            positions=nn.Parameter(torch.randn(1, 5, 8)),
            block=encoder(),
            head=nn.Linear(8, 3),
        ),
        IMAGE,
    ),
    "lstm": (
        lambda: Module(lambda m, x: m.rnn(x)[0], rnn=nn.LSTM(8, 6, 2, batch_first=True, bidirectional=True)),
        TOKENS,
    ),
    "tied": (tied, torch.ones(2, 5, dtype=torch.long)),
}


@pytest.mark.parametrize("opset", [14, 20])
@pytest.mark.parametrize("name", MODELS)
def test_an_export_has_the_parameters_and_result_of_its_model(name, opset):
    torch.manual_seed(0)
    build, sample = MODELS[name]
    model = build()
    # Folding would merge each batch norm into its convolution.
    options = {"dynamic_axes": {"x": {0: "batch"}}, "do_constant_folding": name != "residual"}
    network = read_model(exported(model, sample, opset, **options))
    assert network.params == count(model)
    assert network.layers[-1].shape == ("batch", *model(sample).shape[1:])
    assert "custom" not in kinds(network)


@pytest.mark.parametrize(
    ("layer", "kind", "function"),
    [
        (nn.GELU(), "activation", "gelu"),
        (nn.GELU("tanh"), "activation", "gelu"),
        (nn.SiLU(), "activation", "silu"),
        (nn.Hardswish(), "activation", "hardswish"),
        (nn.LayerNorm(8), "norm", "layer"),
        (nn.GroupNorm(2, 4), "norm", "group"),
        (nn.InstanceNorm2d(4), "norm", "instance"),
    ],
    ids=str,
)
def test_a_layer_that_an_old_opset_spells_out_is_one_again(layer, kind, function):
    (found,) = inner(read_model(exported(nn.Sequential(layer), IMAGE, 11)))
    assert (found.kind, found.attrs["function"], found.params) == (kind, function, count(layer))


@pytest.mark.parametrize("axes", [1, (2, 3), (1, 2, 3)])
@pytest.mark.parametrize("keepdim", [False, True])
@pytest.mark.parametrize("correction", [0, 1])
@pytest.mark.parametrize("function", ["std", "var"])
@pytest.mark.parametrize("how", [{"opset": 13}, {"opset": 18}, {"dynamic_axes": {"x": {0: "n", 2: "h"}}}])
def test_a_spread_is_one_reduction_and_no_pool(function, correction, keepdim, axes, how):
    model = Module(
        lambda m, x: getattr(m.conv(x), function)(axes, bool(correction), keepdim), conv=nn.Conv2d(4, 3, 1)
    )
    _, found = inner(read_model(exported(model, IMAGE, **how)))
    assert (found.kind, found.attrs["function"], len(found.shape)) == ("reduce", function, model(IMAGE).dim())


@pytest.mark.parametrize(
    "forward",
    [
        lambda x: x.square().mean((2, 3)),
        lambda x: (x - x.mean((2, 3), True)).abs().mean((2, 3)),
        lambda x: (x - x.mean((2, 3), True)).square().sum((2, 3)),
        lambda x: (x - x.mean(1, True)).square().mean((2, 3)),
    ],
)
def test_what_only_resembles_a_spread_is_not_called_one(forward):
    found = inner(read_model(exported(Module(lambda m, x: forward(x)), IMAGE)))
    assert found and not {each.attrs.get("function") for each in found} & {"std", "var"}


def test_a_reduction_after_a_spread_stays():
    found = inner(read_model(exported(Module(lambda m, x: x.std(1).sum(1)), IMAGE)))
    assert [each.attrs["function"] for each in found] == ["std", "sum"]


def test_layers_keep_their_names_and_modules():
    network = read_model(exported(Module(lambda m, x: m.b(m.a(x)), a=residual(), b=residual()), IMAGE))
    convs = [layer for layer in network.layers if layer.kind == "conv"]
    assert [layer.id for layer in convs] == ["a.body.0", "b.body.0"]
    assert [module.id for module in network.scope(convs[1])] == ["b.body", "b"]
    assert network.layers[-1].attrs["name"] == "output"
