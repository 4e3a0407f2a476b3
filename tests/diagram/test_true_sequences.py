"""What boxes say of forecasters, agents, recommenders and graph networks, against what their code does."""

import pytest
import torch
import torch.nn.functional as F
from diagram.test_true_words import Net, Pair, learned, words
from torch import nn

import netfig
from netfig.compiler.analyses.network.graph import Graph
from netfig.compiler.analyses.network.naming import describe


def mlp(width):
    return nn.Sequential(nn.Linear(8, 16), nn.ReLU(), nn.Linear(16, width))


@pytest.mark.parametrize("view", ["diagram()", "net2vis()"])
def test_a_division_is_no_product(view):
    text = words(Net(lambda m, x: m.a(x / x.std(1, keepdim=True)), a=nn.Linear(3, 4)), [2, 9, 3], view)
    assert "Divide" in text and "Std. deviation" in text


@pytest.mark.parametrize("batch", [1, 2])
def test_channels_that_passed_through_the_batch_come_back(batch):
    def patched(m, x):
        patches = x.transpose(1, 2).unfold(-1, 16, 16).reshape(batch * 7, 6, 16)
        return m.a(m.b(patches)[0].flatten(1)).view(batch, 7, 24).transpose(1, 2)

    model = Net(patched, a=nn.Linear(96, 24), b=nn.GRU(16, 16, batch_first=True))
    assert "Output 24×7" in words(model, [batch, 96, 7])


@pytest.mark.parametrize(("other", "residual"), [(mlp(1), False), (nn.Linear(8, 6), True)])
def test_a_residual_block_has_a_shortcut(other, residual):
    model = Net(lambda m, x: m.a(x) + m.b(x), a=mlp(6), b=other)
    graph = Graph(netfig.inspect(model, [2, 8]))
    leaves = [key for key, face in graph.faces.items() if face not in ("input", "output")]
    assert describe(graph, leaves, "branch") == ("Residual block" if residual else "Multi-branch block")


def test_a_mean_that_is_subtracted_from_another_value_is_drawn():
    def program(m, x):
        advantage = m.a(x)
        return m.v(x) + advantage - advantage.mean(1, keepdim=True)

    assert "Mean" in words(Net(program, a=mlp(6), v=mlp(1)), [2, 8])


@pytest.mark.parametrize(
    ("name", "scores", "said"), [("steps", 3, False), ("steps", 50, True), ("wte", 3, True)]
)
def test_a_table_holds_tokens_if_its_name_or_the_head_says_so(name, scores, said):
    parts = {name: nn.Embedding(50, 8), "head": nn.Linear(8, scores)}
    text = words(Net(lambda m, x: m.head(getattr(m, name)(x)), **parts), "2x9:int64")
    assert "50×8" in text and ("Token embedding" in text) == said


def test_every_third_token_is_no_crop():
    text = words(Net(lambda m, x: m.b(m.a(x)[:, 1::3]), a=nn.Linear(4, 8), b=nn.Linear(8, 2)), [2, 12, 4])
    assert "Select tokens 4 of 12" in text and "crop" not in text


def test_graph_attention_keeps_its_heads_and_its_nodes_are_no_features():
    def program(m, x, y):
        z = m.w(x).view(-1, 4, 8)
        scores = F.leaky_relu((z * m.a).sum(-1)[:, None] + (z * m.b).sum(-1)[None])
        weights = scores.masked_fill(y[..., None] == 0, -1e9).softmax(1)
        return torch.einsum("ijh,jhf->ihf", weights, z).flatten(1)

    model = Pair(program, w=nn.Linear(5, 32), a=learned(4, 8), b=learned(4, 8))
    input = {"x": [30, 5], "y": [30, 30]}
    assert "Matrix product 4×8" in words(model, input)
    assert netfig.inspect(model, input).by_id["leaky_relu"].channels == 4


@pytest.mark.parametrize(
    ("shape", "program", "said"),
    [
        ((6,), lambda m, x: m.a(x) + m.spread.exp() * torch.randn(1, 6), True),
        (
            (1, 6),
            lambda m, x: torch.distributions.Normal(m.a(x), m.spread.expand(1, 6).exp()).rsample(),
            True,
        ),
        ((1, 6), lambda m, x: F.linear(m.a(x), m.spread * torch.randn(1, 6)), False),
    ],
)
def test_noise_with_a_learned_spread_is_drawn_but_noisy_weights_are_not(shape, program, said):
    text = words(Net(program, a=nn.Linear(4, 6), spread=learned(*shape)), [1, 4])
    assert ("Noise" in text or "Sampling" in text) == said
