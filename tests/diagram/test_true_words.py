"""What boxes and the last line say of models as researchers write them, against what their code does."""

import re

import pytest
import torch
import torch.nn.functional as F
from torch import nn

import netfig


class Net(nn.Module):
    def __init__(self, program, **parts):
        super().__init__()
        self.program = program
        for name, part in parts.items():
            setattr(self, name, part)

    def forward(self, x):
        return self.program(self, x)


class Pair(Net):
    def forward(self, x, y):
        return self.program(self, x, y)


def learned(*shape):
    return nn.Parameter(torch.randn(shape))


def words(model, input, view="diagram()"):
    return words_of(netfig.inspect(model, input), view)


def words_of(network, view="diagram()"):
    svg = netfig.compile(f"view v = net | {view}", models={"net": network}).svg
    texts = re.findall(r"<text\b[^>]*>(.*?)</text>", svg, re.DOTALL)
    return " ".join(re.sub("<[^>]+>", "", text) for text in texts)


def attention():
    return nn.MultiheadAttention(8, 2, batch_first=True)


def resampled(m, x):
    x, z = m.a(x), m.latents.expand(2, -1, -1)
    return z + m.cross(z, x, x)[0]


@pytest.mark.parametrize("view", ["diagram()", "layer_table()"])
@pytest.mark.parametrize(
    ("name", "part", "program", "title"),
    [
        ("latents", learned(6, 8), resampled, "Latents 6×8"),
        ("memory", learned(6, 8), lambda m, x: m.memory + m.a(x).mean(1, keepdim=True), "Memory 6×8"),
        ("table", learned(6, 8), lambda m, x: m.table + m.a(x), "Position embedding"),
        (
            "prompt",
            nn.Embedding(3, 8),
            lambda m, x: torch.cat([m.prompt(torch.arange(3)).expand(2, -1, -1), m.a(x)], 1),
            "Prompt 3×8",
        ),
        ("rows", nn.Embedding(9, 8), lambda m, x: m.a(x) + m.rows(torch.arange(6)), "Position embedding"),
        ("poses", learned(2, 3, 8), lambda m, x: torch.cat([m.poses, m.a(x)], 1), "Poses"),
        ("prototypes", learned(2, 3, 8), lambda m, x: torch.cat([m.prototypes, m.a(x)], 1), "Prototypes"),
    ],
)
def test_only_a_table_that_is_added_to_a_sequence_holds_positions(view, name, part, program, title):
    model = Net(program, a=nn.Linear(8, 8), cross=attention(), **{name: part})
    text = words(model, [2, 6, 8], view).replace(",", "")
    assert title in text and ("Position" in text) == ("Position" in title)


def speech(m, x):
    for at, conv in enumerate(m.convs):
        x = F.gelu(conv(x) if at else m.norm(conv(x)))
    x = (x + m.wide(x)[..., :-1]).transpose(1, 2)
    return m.encoder(x)


def test_the_last_line_counts_what_is_partly_drawn_and_a_crop_is_told():
    layer = nn.TransformerEncoderLayer(8, 2, 16, activation="gelu", batch_first=True)
    model = Net(
        speech,
        convs=nn.ModuleList(nn.Conv1d(8, 8, 3) for _ in range(3)),
        norm=nn.GroupNorm(2, 8),
        wide=nn.Conv1d(8, 8, 4, padding=2),
        encoder=nn.TransformerEncoder(layer, 2),
    )
    text = words(model, [1, 8, 26])
    assert "GELU (3 of 5)" in text and "GroupNorm after 1 of 4 convolutions" in text
    assert re.search("21×8,? cropped to 20", text) and "cropping" in text


def test_a_learned_scalar_is_drawn_when_its_attribute_is_selected():
    inner = Net(lambda m, x: m.a(x) * m.logit_scale.exp(), a=nn.Linear(4, 4), logit_scale=learned())
    model = Net(lambda m, x: m.head(x) / 2, head=inner)
    assert "Logit scale" not in words(model, [2, 4])
    text = words(model, [2, 4], "diagram(names: {logit_scale: Temperature})")
    assert "Temperature" in text and "Not drawn: other arithmetic" in text
    assert "Logit scale" in words(model, [2, 4], 'diagram(highlight: ["head.logit_scale"])')


@pytest.mark.parametrize(
    ("count", "option", "said"), [(2, "auto", 2), (5, "auto", 0), (2, "false", 0), (5, "true", 5)]
)
def test_trained_is_said_of_a_few_boxes_or_as_the_author_asks(count, option, said):
    head = (nn.Linear(2 + at, 3 + at) for at in range(count))
    model = nn.Sequential(nn.Linear(500, 2).requires_grad_(False), *head)
    assert words(model, [1, 500], f"diagram(detail: layers, trained: {option})").count("trained") == said


def test_a_siamese_network_with_its_loss():
    def program(m, x, y):
        left, right = F.normalize(m.a(x).mean(1)), F.normalize(m.a(y).amax(1), p=1)
        return F.mse_loss(left, right)

    text = words(Pair(program, a=nn.Linear(4, 4)), {"x": [2, 5, 4], "y": [2, 5, 4]})
    for name in ("Global average pool", "Global max pool", "L2 normalisation", "L1 norm", "MSE loss"):
        assert name in text
    assert text.count("shared weights") == 1


def test_one_index_for_each_sample_is_no_token_and_generated_weights_give_their_rows():
    def program(m, x, y):
        return torch.bmm(m.a(m.tasks(y)).view(-1, 13, 5), x.unsqueeze(-1)).squeeze(-1)

    text = words(Pair(program, tasks=nn.Embedding(3, 4), a=nn.Linear(4, 65)), {"x": [7, 5], "y": "7:int64"})
    assert "Matrix product 13" in text and "Token" not in text and not re.search(r"\b7\b", text)


def test_steps_that_change_sizes_have_boxes():
    def program(m, x):
        x = m.a(torch.cat([x, x.sin(), x.cos(), (2 * x).sin(), (2 * x).cos()], -1))
        return x.gather(1, torch.rand(2, 12).argsort(1)[:, :4, None].expand(-1, -1, 8))

    text = words(Net(program, a=nn.Linear(15, 8)), [2, 12, 3])
    assert "Fourier features 15" in text and "Select tokens 4 of 12" in text


def test_slots_that_are_drawn_at_random_are_data_and_no_weights():
    def program(m, x):
        slots = m.mean + m.spread.exp() * torch.randn(2, 3, 8)
        weights = (m.q(slots) @ m.k(x).mT).softmax(1)
        return (weights / weights.sum(-1, keepdim=True)) @ m.v(x)

    parts = {name: nn.Linear(8, 8) for name in "qkv"}
    model = Net(program, mean=learned(1, 1, 8), spread=learned(1, 1, 8), **parts)
    dense = [layer for layer in netfig.inspect(model, [2, 6, 8]).layers if layer.kind == "dense"]
    assert {layer.id: layer.params for layer in dense} == dict.fromkeys("qkv", 72)
    text = words(model, [2, 6, 8])
    assert "Noise" in text and "Gate" not in text and "Sum" not in text


def test_the_other_views_tell_a_crop_and_what_is_partly_hidden():
    def program(m, x):
        return F.relu(m.last(F.relu(x + m.wide(x)[..., :-1])))

    model = Net(program, wide=nn.Conv1d(8, 8, 4, padding=2), last=nn.Conv1d(8, 8, 1))
    assert re.findall(r"\b2[01]\b", words(model, [1, 8, 20], "net2vis()")) == ["20", "21", "20"]
    assert "activation (some ReLU)" in words(model, [1, 8, 20], "hide(relu_2) | snac()")


@pytest.mark.parametrize("view", ["diagram()", "net2vis()"])
def test_the_larger_of_two_branches_is_drawn(view):
    model = Net(lambda m, x: torch.maximum(m.a(x), m.b(x)), a=nn.Linear(8, 8), b=nn.Linear(8, 8))
    assert "Maximum" in words(model, [1, 8], view)


def test_a_difference_in_a_loop_is_not_called_a_sum():
    def smoothed(m, x):
        state = torch.zeros(1, 8)
        for step in x.unbind(1):
            state = m.b(m.a(step) - state)
        return state

    said = words(Net(smoothed, a=nn.Linear(8, 8), b=nn.Linear(8, 8)), [1, 6, 8])
    assert "Subtract" in said and "Add" not in said
