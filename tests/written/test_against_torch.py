"""Shapes, parameters and FLOPs of written layers are those that torch measures."""

import random

import pytest

torch = pytest.importorskip("torch")
nn = torch.nn


class Of(nn.Module):
    def __init__(self, function, *modules):
        super().__init__()
        self.function, self.parts = function, nn.ModuleList(modules)

    def forward(self, x):
        return self.function(x, *self.parts)


def states(cls, *args, **kwargs):
    return Of(lambda x, layer: layer(x)[0], cls(*args, batch_first=True, **kwargs))


def grouped_attention(x, q, k, v, out):
    def heads(y, count):
        return y.unflatten(-1, (count, 6)).transpose(1, 2).repeat_interleave(4 // count, 1)

    scores = heads(q(x), 4) @ heads(k(x), 2).mT
    return out((scores @ heads(v(x), 2)).transpose(1, 2).flatten(2))


CASES = [
    ((4, 50), "conv(8, 5, 2)", lambda: nn.Conv1d(4, 8, 5, 2, 2)),
    ((3, 33, 20), "conv(8, 7, 2, bias: false)", lambda: nn.Conv2d(3, 8, 7, 2, 3, bias=False)),
    ((3, 20, 20), "conv(8, [1, 7])", lambda: nn.Conv2d(3, 8, (1, 7), padding="same")),
    ((3, 20, 20), "conv(8, 3x5, padding: valid)", lambda: nn.Conv2d(3, 8, (3, 5))),
    (
        (2, 8, 9, 10),
        "Conv3d(4, kernel_size: 3, strides: [1, 2, 2])",
        lambda: nn.Conv3d(2, 4, 3, (1, 2, 2), 1),
    ),
    ((6, 9, 9), "depthwise(5, 2, multiplier: 2)", lambda: nn.Conv2d(6, 12, 5, 2, 2, groups=6)),
    (
        (6, 9, 9),
        "separable(10)",
        lambda: nn.Sequential(nn.Conv2d(6, 6, 3, 1, 1, groups=6, bias=False), nn.Conv2d(6, 10, 1)),
    ),
    ((6, 9, 9), "deconv(4)", lambda: nn.ConvTranspose2d(6, 4, 2, 2)),
    ((6, 9), "deconv(4, 4, 2)", lambda: nn.ConvTranspose1d(6, 4, 4, 2, 1)),
    (
        (6, 5, 5, 5),
        "deconv(4, 3, 2, 1, 1, groups: 2)",
        lambda: nn.ConvTranspose3d(6, 4, 3, 2, 1, 1, groups=2),
    ),
    ((3, 15, 15), "maxpool", lambda: nn.MaxPool2d(2)),
    ((3, 16, 16), "MaxPooling2D(3, 2, padding: 1)", lambda: nn.MaxPool2d(3, 2, 1)),
    ((3, 16), "avgpool(4)", lambda: nn.AvgPool1d(4)),
    ((5, 8, 8), "gap", lambda: Of(lambda x: x.mean((2, 3)))),
    ((5, 8, 8), "gmp(keep: true)", lambda: nn.AdaptiveMaxPool2d(1)),
    ((5, 8, 8), "adaptive_avgpool([3, 2])", lambda: nn.AdaptiveAvgPool2d((3, 2))),
    ((5, 8, 8), "upsample(3)", lambda: nn.Upsample(scale_factor=3)),
    ((8, 5, 5), "pixel_shuffle", lambda: nn.PixelShuffle(2)),
    ((8, 5, 5), "pad([1, 2])", lambda: nn.ZeroPad2d((2, 2, 1, 1))),
    ((8, 5, 5), "batchnorm -> prelu", lambda: nn.Sequential(nn.BatchNorm2d(8), nn.PReLU())),
    ((8, 5, 5), "groupnorm(4)", lambda: nn.GroupNorm(4, 8)),
    ((8, 5, 5), "instancenorm", lambda: nn.InstanceNorm2d(8)),
    (
        (7, 16),
        "layernorm -> rmsnorm -> glu",
        lambda: nn.Sequential(nn.LayerNorm(16), nn.RMSNorm(16), nn.GLU()),
    ),
    ((8, 5, 5), "flatten -> dropout -> dense(3)", lambda: nn.Sequential(nn.Flatten(), nn.Linear(200, 3))),
    ((7, 16), "dense(3, bias: false)", lambda: nn.Linear(16, 3, bias=False)),
    ((7, 16), "transpose -> dense(3)", lambda: Of(lambda x, f: f(x.mT), nn.Linear(7, 3))),
    (
        (64,),
        "reshape(4, -1, 2) -> conv(2, 1)",
        lambda: Of(lambda x, f: f(x.view(1, 4, -1, 2)), nn.Conv2d(4, 2, 1)),
    ),
    ((9,), "embedding(50, 6)", lambda: Of(lambda x, f: f(x.long()), nn.Embedding(50, 6))),
    (
        (7, 16),
        "attention(4)",
        lambda: Of(lambda x, f: f(x, x, x)[0], nn.MultiheadAttention(16, 4, batch_first=True)),
    ),
    (
        (7, 16),
        "(identity, slice(0, 3, axis: time) -> dense(10)) -> attention(4)",
        lambda: Of(
            lambda x, f, g: g(x, y := f(x[:, :3]), y)[0],
            nn.Linear(16, 10),
            nn.MultiheadAttention(16, 4, kdim=10, vdim=10, batch_first=True),
        ),
    ),
    (
        (7, 16),
        "attention(4, kv_heads: 2, head_size: 6)",
        lambda: Of(
            grouped_attention, nn.Linear(16, 24), nn.Linear(16, 12), nn.Linear(16, 12), nn.Linear(24, 16)
        ),
    ),
    ((7, 16), "matmul(identity, identity, transpose: true)", lambda: Of(lambda x: x @ x.mT)),
    ((7, 5), "lstm(6)", lambda: states(nn.LSTM, 5, 6)),
    ((7, 5), "bilstm(6, 3)", lambda: states(nn.LSTM, 5, 6, 3, bidirectional=True)),
    ((7, 5), "gru(6, num_layers: 2, bias: false)", lambda: states(nn.GRU, 5, 6, 2, bias=False)),
    ((7, 5), "rnn(6, sequences: false)", lambda: Of(lambda x, f: f(x)[:, -1], states(nn.RNN, 5, 6))),
    (
        (4, 6, 6),
        "concat(conv(3))",
        lambda: Of(lambda x, f: torch.cat([x, f(x)], 1), nn.Conv2d(4, 3, 3, 1, 1)),
    ),
]


def compare(written, sizes, layers, build):
    from torch.utils.flop_counter import FlopCounterMode

    axes = "null" if len(sizes) < 3 else "c" + "s" * (len(sizes) - 1)
    network = written(f"input({list(sizes)}, axes: {axes}) -> {layers}")
    with torch.device("meta"), FlopCounterMode(display=False) as counter:
        model = build()
        result = model(torch.zeros(1, *sizes))
    assert network.layers[-1].shape == tuple(result.shape)
    assert network.params == sum(each.numel() for each in model.parameters())
    assert sum(layer.flops or 0 for layer in network.layers) == counter.get_total_flops()


@pytest.mark.parametrize(("sizes", "layers", "build"), CASES, ids=[case[1] for case in CASES])
def test_layer(written, sizes, layers, build):
    compare(written, sizes, layers, build)


@pytest.mark.parametrize("transposed", [False, True])
def test_random_convolutions(written, transposed):
    pick = random.Random(7).randint
    for _ in range(25):
        rank, groups = pick(1, 3), pick(1, 3)
        sizes, out = (groups * pick(1, 3), *(pick(13, 20) for _ in range(rank))), groups * pick(1, 3)
        kernel = [pick(1, 4) for _ in range(rank)]
        options = {"stride": pick(1, 3), "padding": pick(0, 2), "dilation": pick(1, 3), "groups": groups}
        name = f"Conv{'Transpose' * transposed}{rank}d"
        text = f"{name}({out}, {kernel}, {', '.join(f'{key}: {value}' for key, value in options.items())})"
        compare(written, sizes, text, lambda: getattr(nn, name)(sizes[0], out, kernel, **options))  # noqa: B023
