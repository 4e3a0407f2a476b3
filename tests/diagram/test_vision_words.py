"""What figures say of the idioms of vision and scientific models, against what their code does."""

import pytest
import torch
import torch.nn.functional as F
from diagram.test_true_words import Net, Pair, learned, words
from torch import nn

IMAGE = [2, 4, 8, 8]


def conv(before=4, after=4):
    return nn.Conv2d(before, after, 1)


def modulated(m, x, style):
    kernel = m.kernel * m.affine(style).view(2, 1, 4, 1, 1)
    return F.conv2d(x.reshape(1, 8, 8, 8), kernel.view(-1, 4, 3, 3), padding=1, groups=2).view(2, 5, 8, 8)


def test_a_kernel_for_each_sample_makes_neither_groups_nor_more_channels():
    text = words(Pair(modulated, kernel=learned(1, 5, 4, 3, 3), affine=nn.Linear(6, 4)), [IMAGE, [2, 6]])
    assert "computed kernel" in text and "groups" not in text and "×10" not in text


def test_a_generator_shows_its_learned_start_and_its_scaled_noise():
    def program(m, z):
        x = m.a(m.start.repeat(2, 1, 1, 1)) + m.strength * torch.randn(2, 1, 8, 8)
        return x * m.b(z)[..., None, None]

    model = Net(program, start=learned(1, 4, 8, 8), strength=learned(1), a=conv(), b=nn.Linear(6, 4))
    text = words(model, [2, 6])
    assert all(word in text for word in ("Start", "8×8×4", "Conv 1×1", "Noise")) and "64×4" not in text


def test_a_sampling_grid_has_two_channels():
    def program(m, x):
        return F.affine_grid(m.a(x).view(2, 2, 3), [2, 1, 7, 9], align_corners=False)

    assert "7×9×2" in words(Net(program, a=nn.Linear(4, 6)), [2, 4])


@pytest.mark.parametrize(
    ("equation", "shape", "each"), [("bixy,ioxy->boxy", (4, 3, 8, 8), True), ("bixy,io->boxy", (4, 3), False)]
)
def test_a_matrix_for_each_position_is_no_plain_dense_layer(equation, shape, each):
    model = Net(lambda m, x: torch.einsum(equation, m.a(x), m.w), a=conv(), w=learned(*shape))
    assert ("weights per position" in words(model, IMAGE)) == each


@pytest.mark.parametrize(
    ("make", "drawn"), [(lambda: torch.linspace(0, 1, 8), True), (lambda: torch.zeros(8), False)]
)
def test_coordinates_beside_the_data_are_no_padding(make, drawn):
    model = Net(lambda m, x: m.a(torch.cat([x, make().expand(2, 1, 8, 8)], 1)), a=conv(5))
    assert ("Fixed tensor" in words(model, IMAGE)) == drawn


def merged(x):
    return torch.cat([x[:, :, row::2, column::2] for row in (0, 1) for column in (0, 1)], 1)


def gated(x):
    value, gate = x.chunk(2, 1)
    return value.tanh() * gate.sigmoid()


STEPS = ("Space to depth", "Subsampling", "Product of halves", "Channel mean and max", "Sine")


@pytest.mark.parametrize(
    ("step", "width", "title"),
    [
        (merged, 16, "Space to depth"),
        (lambda x: F.pixel_unshuffle(x, 2), 16, "Space to depth"),
        (lambda x: x[:, :, ::2, ::2], 4, "Subsampling"),
        (gated, 2, "Product of halves"),
        (lambda x: torch.cat([x.mean(1, True), x.max(1, True)[0]], 1), 2, "Channel mean and max"),
        (lambda x: torch.sin(30 * x), 4, "Sine"),
        (lambda x: x[:, :, :4, :4], 4, None),
        (lambda x: x[:, ::2], 2, None),
        (lambda x: x * x.sigmoid(), 4, None),
    ],
)
def test_a_step_is_drawn_where_the_next_layer_would_seem_to_do_its_work(step, width, title):
    text = words(Net(lambda m, x: m.b(step(m.a(x))), a=conv(), b=conv(width)), IMAGE)
    assert [each for each in STEPS if each in text] == [title] * bool(title)


@pytest.mark.parametrize("name", ["mask", "gain"])
def test_a_masked_kernel_says_so(name):
    model = Net(lambda m, x: F.conv2d(x, m.kernel * getattr(m, name)), kernel=learned(4, 4, 3, 3))
    model.register_buffer(name, torch.ones(3, 3).tril())
    assert ("masked" in words(model, IMAGE)) == (name == "mask")


def test_a_global_feature_beside_local_ones_is_no_dense_connection():
    def program(m, x):
        for layer in m.layers:
            x = torch.cat([x, layer(x).amax((2, 3), keepdim=True).expand(-1, -1, 8, 8)], 1)
        return x

    text = words(Net(program, layers=nn.ModuleList(conv(4 * n) for n in range(1, 9))), IMAGE)
    assert "Skip block" in text and "Densely" not in text


def test_an_inset_says_that_two_of_its_layers_are_one():
    def program(m, x):
        x = m.a(x)
        return x * (m.b(x.mean((2, 3))) + m.b(x.amax((2, 3))))[..., None, None]

    blocks = [Net(program, a=conv(), b=nn.Linear(4, 4)) for _ in range(3)]
    model = nn.Sequential(*blocks[:2], nn.MaxPool2d(2), blocks[2])
    assert words(model, IMAGE).count("shared weights") == 1


def test_a_style_that_each_block_projects_is_no_skip():
    def styled(m, x, style):
        return m.c(m.a(x) * m.b(style)[..., None, None]).relu()

    def program(m, z):
        style = m.mapping(z)
        x = m.first(style).view(2, 4, 2, 2)
        for block in m.blocks:
            x = F.interpolate(block(x, style), scale_factor=2)
        return x

    blocks = nn.ModuleList(Pair(styled, a=conv(), b=nn.Linear(6, 4), c=conv()) for _ in range(1))
    model = Net(program, mapping=nn.Linear(6, 6), first=nn.Linear(6, 16), blocks=blocks)
    assert "Skip" not in words(model, [2, 6], "diagram(width: 3in, direction: right)")
