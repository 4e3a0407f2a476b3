"""Models whose work depends on the sample: mixtures of experts, and detectors."""

import pytest
import torch
from torch import nn
from torch_source.oracle import Module, count, kinds, linears, of_kind

from netfig.compiler.sources.torch.live import trace_module


def by_mask(m, x):
    weight, choice = m.gate(x).softmax(-1).max(-1)
    mixed = torch.zeros_like(x)
    for index, expert in enumerate(m.experts):
        if (mask := choice == index).any():
            mixed[mask] += expert(x[mask]) * weight[mask, None]
    return mixed


def by_index(m, x):
    tokens = x.flatten(0, 1)
    weight, choice = m.gate(tokens).softmax(-1).topk(2)
    mixed = torch.zeros_like(tokens)
    for index in choice.unique().tolist():
        row, rank = torch.where(choice == index)
        mixed.index_add_(0, row, m.experts[index](tokens[row]) * weight[row, rank, None])
    return mixed.view_as(x)


def mixture(route):
    experts = nn.ModuleList(nn.Sequential(nn.Linear(4, 8), nn.GELU(), nn.Linear(8, 4)) for _ in range(16))
    return Module(route, gate=nn.Linear(4, 16), experts=experts)


@pytest.mark.parametrize("route", [by_mask, by_index])
def test_a_list_of_experts_is_one_layer_whichever_of_them_ran(route):
    model = nn.Sequential(mixture(route), mixture(route))
    network = trace_module(model, [1, 5, 4])
    found = of_kind(network, "experts")
    assert [(each.id, each.attrs["experts"], each.params) for each in found] == [
        ("0.experts", 16, 16 * 76),
        ("1.experts", 16, 16 * 76),
    ]
    first, second = ([each.kind for each in network.layers if each.module == key] for key in "01")
    assert first == second
    assert sum(layer.params for layer in network.layers) == count(model)
    assert found[0].channels == 4


def test_a_stack_of_experts_is_one_layer():
    class Stack(nn.Module):
        def __init__(self):
            super().__init__()
            self.up, self.act = nn.Parameter(torch.ones(6, 4, 4)), nn.SiLU()

        def forward(self, x, choice):
            return self.act(torch.einsum("btc,btcd->btd", x, self.up[choice]))

    model = Module(lambda m, x: m.stack(x, m.gate(x).argmax(-1)), stack=Stack(), gate=nn.Linear(4, 6))
    layer = trace_module(model, [1, 5, 4]).by_id["stack"]
    assert (layer.kind, layer.attrs["experts"], layer.params, layer.inputs) == (
        "experts",
        6,
        96,
        ("x", "argmax"),
    )


def test_blocks_that_follow_a_selection_are_no_experts():
    def program(m, x):
        keep = x[:, 0] >= 0
        y = x[keep]
        for block in m.blocks:
            y = y + block(y)
        x[keep] = y
        return x

    network = trace_module(Module(program, blocks=nn.ModuleList(linears("abc").values())), [5, 4])
    assert [layer.id for layer in of_kind(network, "dense")] == ["blocks.0", "blocks.1", "blocks.2"]


def detect(m, x):
    boxes, scores = m.box(x), m.score(x).softmax(-1)
    found = []
    for label in range(scores.shape[1]):
        keep = scores[:, label] > m.threshold
        found.append(boxes[keep].clamp(0, 1))
    return {"boxes": torch.cat(found), "features": m.side(x)}


@pytest.mark.parametrize("threshold", [0.0, 0.2, 2.0])
def test_the_filtering_of_boxes_is_one_layer_whatever_survives(threshold):
    model = Module(
        detect, box=nn.Linear(4, 4), score=nn.Linear(4, 5), side=nn.Linear(4, 2), threshold=threshold
    )
    network = trace_module(model, [30, 4])
    (layer,) = of_kind(network, "custom")
    assert (layer.op, set(layer.inputs), layer.channels) == ("Post-processing", {"box", "score"}, 4)
    assert kinds(network) == ["input", "dense", "dense", "custom", "dense", "output", "output"]
    assert network.by_id["boxes"].inputs == (layer.id,)
    assert layer.shape[0] != 0


def test_a_short_selection_stays_as_it_was_written():
    network = trace_module(Module(lambda m, x: m.a(x[x[:, 0] >= 0]), **linears("a")), [5, 4])
    assert kinds(network) == ["input", "slice", "math", "slice", "dense", "output"]
