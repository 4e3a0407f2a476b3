"""What the diagram says of exported research models, against what their code does."""

import pytest
import torch
import torch.nn.functional as F
from diagram.test_true_words import Net, attention, learned, words_of
from onnx_source.test_exports import exported
from torch import nn
from torch_source.oracle import count

from netfig.compiler.sources.onnx.live import read_model


def modulated(m, x):
    start = F.interpolate(m.start.repeat(x.shape[0], 1, 1, 1), scale_factor=2)
    kernel = (m.kernel * m.a(x).view(2, 1, 6, 1, 1)).view(10, 6, 3, 3)
    return F.conv2d(start.reshape(1, 12, 8, 8), kernel, padding=1, groups=2).view(2, 5, 8, 8)


def policy(m, x):
    mean = m.a(x)
    return mean + m.spread.exp() * torch.randn_like(mean), m.b(x)


def pooled(m, x):
    x, seeds = m.a(x), m.seeds.repeat(x.shape[0], 1, 1)
    return seeds + m.cross(seeds, x, x)[0]


def forecast(m, x):
    mean = x.mean(1, keepdim=True)
    patches = (x - mean).transpose(1, 2).unfold(-1, 3, 3).reshape(7, 3, 3)
    return m.b(m.a(patches).flatten(1)).view(1, 7, 24).transpose(1, 2) + mean


def two(width=4):
    return {"a": nn.Linear(4, width, bias=False), "b": nn.Linear(width, 4)}


CASES = {
    "modulated": (
        lambda: Net(modulated, start=learned(1, 6, 4, 4), kernel=learned(1, 5, 6, 3, 3), a=nn.Linear(4, 6)),
        (2, 4),
        ["Start 4×4×6", "Upsampling", "8×8×5", "computed kernel"],
        "groups",
    ),
    "policy": (lambda: Net(policy, spread=learned(4), **two()), (1, 4), ["Noise", "output.1"], "Spread"),
    "queries": (
        lambda: Net(pooled, a=nn.Linear(4, 8), seeds=learned(1, 3, 8), cross=attention()),
        (2, 9, 4),
        ["Seeds 3×8", "Cross-attention", "2 heads"],
        "gathering",
    ),
    "forecast": (
        lambda: Net(forecast, a=nn.Linear(3, 4), b=nn.Linear(12, 24)),
        (1, 9, 7),
        ["Output 24×7"],
        "7×24",
    ),
    "frames": (
        lambda: Net(lambda m, x: m.a(x[:, :, ::4]), a=nn.Conv1d(3, 2, 1)),
        (1, 3, 16),
        ["Subsampling 4 of 16"],
        "crop",
    ),
    "tokens": (
        lambda: Net(lambda m, x: m.b(m.a(x)[:, 1::3]), **two()),
        (2, 12, 4),
        ["Select tokens 4 of 12"],
        "crop",
    ),
    "identity": (
        lambda: Net(lambda m, x: m.a(x).view(-1, 3, 3) + torch.eye(3), a=nn.Linear(4, 9)),
        (2, 4),
        ["Fixed tensor"],
        "Position",
    ),
    "second call": (
        lambda: Net(lambda m, x: m.a(x) + m.a(m.b(x)), a=nn.Linear(4, 4), b=nn.Linear(4, 4)),
        (2, 4),
        ["shared weights"],
        "tied",
    ),
    "maxout": (
        lambda: Net(lambda m, x: torch.max(m.a(x), m.b(x)), **two()),
        (2, 4),
        ["Maximum"],
        "arithmetic",
    ),
    "one bias": (
        lambda: Net(lambda m, x: m.a(x) + m.bias, a=nn.Linear(4, 2), bias=learned(1)),
        (2, 4),
        ["11 parameters"],
        "10 parameters",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_what_the_diagram_says(name):
    make, shape, said, unsaid = CASES[name]
    model = make()
    network = read_model(exported(model, torch.ones(shape)))
    text = words_of(network)
    assert [each for each in said if each not in text] == [] and unsaid not in text, text
    assert network.params == count(model)
