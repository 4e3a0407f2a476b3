"""Where hidden steps change a size or bring in weights or noise, the figure shows or says so."""

import pytest
import torch
import torch.nn.functional as F
from diagram.test_true_words import Net, Pair, learned, words
from torch import nn

import netfig

both_views = pytest.mark.parametrize("view", ["diagram()", "net2vis()"])


def between(step, view="diagram()", **parts):
    """The words of a figure with a step between two dense layers."""
    model = Net(lambda m, x: m.b(step(m, m.a(x))), a=nn.Linear(4, 8), **parts)
    model.b = nn.Linear(step(model, torch.zeros(2, 8)).shape[1], 2)
    return words(model, [2, 4], view)


@both_views
@pytest.mark.parametrize(
    ("step", "said"),
    [
        (lambda m, h: h.repeat(1, 2), "reads 16"),
        (lambda m, h: (h[:, :, None] * h[:, None]).flatten(1), "reads 64"),
        (lambda m, h: torch.cat([h, torch.full_like(h[:, :1], 0.5)], 1), "constant extra channels"),
        (lambda m, h: h * (torch.rand(2, 8) > 0.5), "arithmetic with noise"),
        (lambda m, h: h[:, torch.rand(8).argsort()], "random selection"),
        (lambda m, h: h * m.gamma, "learned gamma"),
        (lambda m, h: (h.view(2, 2, 4) * m.gamma.view(2, 4)).sum(-1), "Learned dot product"),
    ],
)
def test_a_hidden_step_is_told(step, said, view):
    assert said in between(step, view, gamma=learned(8))


def test_flattening_needs_no_note():
    model = Net(lambda m, x: m.b(m.a(x).flatten(1)), a=nn.Conv2d(3, 4, 3), b=nn.Linear(144, 2))
    assert "reads" not in words(model, [1, 3, 8, 8])


def test_a_split_is_told():
    assert "channel splits" in between(lambda m, h: h[:, :3])


def test_the_features_of_a_time_step_are_told():
    def program(m, x):
        angles = x[:, None] * torch.arange(4)
        return m.a(torch.cat([angles.sin(), angles.cos()], -1))

    assert "sinusoidal features" in words(Net(program, a=nn.Linear(8, 2)), [2])


def unshuffled(x):
    return x.view(1, 4, 3, 2, 3, 2).permute(0, 1, 3, 5, 2, 4).reshape(1, 16, 3, 3)


def shuffled(x):
    return x.view(1, 1, 2, 2, 6, 6).permute(0, 1, 4, 2, 5, 3).reshape(1, 1, 12, 12)


def quartered(x):
    return x.view(1, 4, 2, 3, 2, 3).permute(0, 1, 2, 4, 3, 5).reshape(1, 16, 3, 3)


@pytest.mark.parametrize("step", [unshuffled, shuffled, quartered, lambda x: x.reshape(1, 16, 3, 3)])
def test_reshapes_that_trade_pixels_for_channels_are_drawn(step):
    sample = torch.randn(1, 4, 6, 6)
    result = step(sample)
    known = {"Space to depth": F.pixel_unshuffle(sample, 2), "Depth to space": F.pixel_shuffle(sample, 2)}
    title = next((name for name, own in known.items() if torch.equal(own, result)), "Reshape")
    model = Net(lambda m, x: m.b(step(m.a(x))), a=nn.Conv2d(3, 4, 1), b=nn.Conv2d(result.shape[1], 2, 1))
    assert title in words(model, [1, 3, 6, 6])


@pytest.mark.parametrize(("name", "text"), [("fields", False), ("wte", True)])
def test_only_a_text_has_tokens_and_a_vocabulary(name, text):
    parts = {name: nn.Embedding(50, 8), "head": nn.Linear(8, 3)}
    said = words(Net(lambda m, x: m.head(getattr(m, name)(x)), **parts), "2x9:int64", "net2vis()")
    assert ("vocab 50" in said, "9 tokens" in said, "50 entries" in said) == (text, text, not text)


@both_views
def test_a_stacked_recurrent_layer_is_named_once(view):
    def program(m, x, y):
        memory, y = m.a(m.source(x))[0], m.target(y)
        return m.b(m.cross(y, memory, memory)[0])[0]

    model = Pair(
        program,
        source=nn.Embedding(50, 4),
        target=nn.Embedding(50, 8),
        a=nn.LSTM(4, 4, 2, batch_first=True, bidirectional=True),
        cross=nn.MultiheadAttention(8, 2, batch_first=True),
        b=nn.GRU(8, 8, batch_first=True),
    )
    text = words(model, {"x": "2x9:int64", "y": "2x5:int64"}, view)
    assert text.count("LSTM") == 1 and ("2 layers" in text or "LSTM ×2" in text)


def test_a_product_for_each_head_counts_them_all():
    def program(m, x, y):
        z = m.w(x).view(-1, 4, 8)
        scores = (z * m.a).sum(-1)[:, None] + (z * m.b).sum(-1)[None]
        weights = scores.masked_fill(y[..., None] == 0, -1e9).softmax(1)
        return torch.einsum("ijh,jhf->ihf", weights, z).flatten(1)

    model = Pair(program, w=nn.Linear(5, 32), a=learned(4, 8), b=learned(4, 8))
    assert "4×8" in words(model, {"x": [30, 5], "y": [30, 30]}, "net2vis()")


def test_the_width_that_a_block_gives_is_not_inner():
    def block():
        def program(m, x):
            z = m.f(x).tanh() * m.g(x).sigmoid()
            return x + m.res(z), m.skip(z)

        return Net(
            program, **{n: nn.Conv1d(8, 16 if n == "skip" else 8, 1) for n in ("f", "g", "res", "skip")}
        )

    def program(m, x):
        total = 0
        for layer in m.layers:
            x, skip = layer(x)
            total = total + skip
        return m.out(total)

    model = Net(program, layers=nn.ModuleList(block() for _ in range(4)), out=nn.Conv1d(16, 2, 1))
    with pytest.warns(UserWarning, match="reaches no output"):
        assert "inner" not in words(model, [1, 8, 50], "net2vis()")


def test_labels_for_each_pixel_have_no_channels():
    model = Pair(lambda m, x, y: F.cross_entropy(m.a(x), y), a=nn.Conv2d(3, 5, 1))
    labels = netfig.inspect(model, {"x": "1x3x8x8", "y": "1x8x8:int64"}).by_id["y"]
    assert (labels.resolution, labels.channels) == ((8, 8), None)


def test_a_module_that_only_regroups_keeps_its_name():
    class Fold(nn.Module):
        def forward(self, x):
            return unshuffled(x)

    assert "Fold" in words(nn.Sequential(nn.Conv2d(3, 4, 1), Fold(), nn.Conv2d(16, 2, 1)), [1, 3, 6, 6])
