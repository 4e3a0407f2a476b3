"""The kind, attributes, axes and arithmetic of single layers."""

import pytest
import torch
from torch import nn
from torch.nn import functional as F
from torch.utils.flop_counter import FlopCounterMode
from torch_source.oracle import Module, count, kinds, of_kind

from netfig.compiler.sources.torch.live import trace_module

IMAGE, TOKENS = [2, 4, 8, 8], [2, 5, 4]


class RootMeanSquare(nn.Module):
    def __init__(self):
        super().__init__()
        self.weight = nn.Parameter(torch.ones(4))

    def forward(self, x):
        return self.weight * x * torch.rsqrt(x.pow(2).mean(-1, keepdim=True) + 1e-6)


class Smooth(nn.Module):
    def forward(self, x):
        return 0.5 * x * (1 + torch.erf(x / 2**0.5))


class PaddedConv(nn.Conv2d):
    def forward(self, x):
        return super().forward(F.pad(x, (0, 1, 0, 1)))


class Affine(nn.Module):
    def __init__(self):
        super().__init__()
        self.weight, self.bias = nn.Parameter(torch.ones(4, 3)), nn.Parameter(torch.ones(3))

    def forward(self, x):
        return x @ self.weight + self.bias


LAYERS = [
    (nn.Conv2d(4, 6, 3, 2), IMAGE, "conv", "bcss", {"kernel": [3, 3], "stride": [2, 2]}),
    (
        nn.Conv2d(4, 4, 3, dilation=2, groups=4),
        IMAGE,
        "conv",
        "bcss",
        {"dilation": [2, 2], "depthwise": True},
    ),
    (nn.Conv1d(5, 2, 3), TOKENS, "conv", "bcs", {"kernel": [3]}),
    (nn.Conv3d(1, 2, (1, 3, 3)), [1, 1, 4, 4, 4], "conv", "bcsss", {"kernel": [1, 3, 3]}),
    (PaddedConv(4, 4, 2), IMAGE, "conv", "bcss", {"kernel": [2, 2]}),
    (nn.utils.parametrizations.weight_norm(nn.Conv2d(4, 2, 1)), IMAGE, "conv", "bcss", {}),
    (nn.utils.parametrizations.spectral_norm(nn.Linear(4, 2)), TOKENS, "dense", "btc", {}),
    (nn.ConvTranspose2d(4, 2, 2, 2), IMAGE, "deconv", "bcss", {"stride": [2, 2]}),
    (Affine(), TOKENS, "dense", "btc", {}),
    (nn.MaxPool2d(2), IMAGE, "pool", "bcss", {"function": "max", "kernel": [2, 2]}),
    (nn.AdaptiveAvgPool2d(1), IMAGE, "pool", "bcss", {"function": "average", "global": True}),
    (nn.Upsample(scale_factor=2), IMAGE, "upsample", "bcss", {}),
    (nn.PixelShuffle(2), IMAGE, "upsample", "bcss", {}),
    (nn.BatchNorm2d(4), IMAGE, "norm", "bcss", {"function": "batch"}),
    (nn.GroupNorm(2, 4), IMAGE, "norm", "bcss", {"function": "group"}),
    (RootMeanSquare(), TOKENS, "norm", "btc", {"function": "rms"}),
    (Smooth(), TOKENS, "activation", "btc", {"function": "gelu"}),
    (nn.PReLU(), TOKENS, "activation", "btc", {"function": "prelu"}),
    (nn.ReLU6(), TOKENS, "activation", "btc", {"function": "relu6"}),
    (nn.Dropout(0.3), TOKENS, "dropout", "btc", {"rate": 0.3}),
    (nn.ZeroPad2d(1), IMAGE, "pad", "bcss", {}),
    (nn.Flatten(), IMAGE, "reshape", "bc", {}),
    (nn.Embedding(9, 4), [2, 5], "embedding", "btc", {}),
    (nn.GRU(4, 3), TOKENS, "recurrent", "tbc", {"function": "gru", "layers": 1}),
    (
        nn.LSTM(4, 3, 2, batch_first=True, bidirectional=True),
        TOKENS,
        "recurrent",
        "btc",
        {"function": "lstm", "layers": 2, "bidirectional": True},
    ),
]


@pytest.mark.parametrize(
    ("module", "shape", "kind", "axes", "attrs"), LAYERS, ids=lambda each: type(each).__name__
)
def test_a_module_is_one_layer_of_its_kind(module, shape, kind, axes, attrs):
    network = trace_module(nn.Sequential(module), shape)
    (layer,) = [each for each in network.layers if each.kind not in ("input", "output")]
    real = module(torch.ones(shape, dtype=torch.long if kind == "embedding" else torch.float))
    assert (layer.id, layer.kind, layer.axes, layer.params) == ("0", kind, axes, count(module))
    assert layer.shape == (real[0] if isinstance(real, tuple) else real).shape
    assert attrs.items() <= layer.attrs.items()


def test_a_lazy_layer_gets_its_size():
    network = trace_module(nn.Sequential(nn.LazyConv2d(2, 3), nn.Flatten(), nn.LazyLinear(5)), IMAGE)
    assert [layer.params for layer in network.layers] == [0, 74, 0, 365, 0]
    assert network.params == 439


def test_flops_are_those_that_torch_counts_for_one_sample():
    model = nn.Sequential(
        nn.Conv2d(4, 6, 3, groups=2), nn.ConvTranspose2d(6, 2, 2, 2), nn.Flatten(2), nn.Linear(144, 7)
    )
    with FlopCounterMode(display=False) as counter:
        model(torch.ones(1, 4, 8, 8))
    assert sum(layer.flops or 0 for layer in trace_module(model, IMAGE).layers) == counter.get_total_flops()


def test_patches_become_tokens_and_an_image_again():
    def program(m, x):
        tokens = torch.cat([m.token.expand(len(x), -1, -1), m.patch(x).flatten(2).transpose(1, 2)], 1)
        tokens = m.mix(tokens + m.positions)
        return m.head(tokens[:, 1:].transpose(1, 2).reshape(-1, 6, 4, 4)).mean((2, 3))

    model = Module(
        program,
        patch=nn.Conv2d(4, 6, 2, 2),
        token=nn.Parameter(torch.ones(1, 1, 6)),
        positions=nn.Parameter(torch.ones(1, 17, 6)),
        mix=nn.Linear(6, 6),
        head=nn.Conv2d(6, 3, 1),
    )
    network = trace_module(model, IMAGE)
    assert [(each.id, each.params) for each in of_kind(network, "parameter")] == [
        ("token", 6),
        ("positions", 102),
    ]
    assert (network.by_id["mix"].resolution, network.by_id["mix"].channels) == ((17,), 6)
    assert (network.by_id["reshape"].resolution, network.by_id["reshape"].channels) == ((4, 4), 6)
    assert network.by_id["mean"].attrs == {"function": "average", "global": True}


def test_an_input_with_its_channels_last_is_known_by_the_convolution():
    model = Module(lambda m, x: m.conv(x.permute(0, 3, 1, 2) / 255), conv=nn.Conv2d(3, 4, 1))
    assert trace_module(model, [1, 8, 8, 3]).layers[0].axes == "bssc"


def test_a_bias_that_is_added_by_hand_is_no_layer_of_its_own():
    model = Module(
        lambda m, x: m.a(x) + m.bias[None, None], a=nn.Linear(4, 4), bias=nn.Parameter(torch.ones(4))
    )
    network = trace_module(model, TOKENS)
    assert [(layer.kind, layer.params) for layer in network.layers[1:-1]] == [("dense", 20), ("math", 4)]


def test_a_transformer_has_its_cross_attention_and_nesting():
    model = nn.Transformer(8, 2, 1, 1, 16, batch_first=True)
    network = trace_module(model, [[1, 5, 8], [1, 3, 8]])
    cross = network.by_id["decoder.layers.0.multihead_attn"]
    assert (cross.kind, cross.attrs["heads"], cross.shape, cross.axes) == ("attention", 2, (1, 3, 8), "btc")
    assert cross.inputs == ("decoder.layers.0.norm1", "encoder.norm")
    assert [module.cls for module in network.scope(cross)] == [
        "TransformerDecoderLayer",
        "TransformerDecoder",
    ]
    assert sum(layer.params for layer in network.layers) == count(model)


def test_packed_sequences_pass_through_an_lstm():
    class Tagger(nn.Module):
        def __init__(self):
            super().__init__()
            self.lstm, self.out = nn.LSTM(4, 6, batch_first=True), nn.Linear(6, 2)

        def forward(self, x, lengths):
            packed = nn.utils.rnn.pack_padded_sequence(x, lengths, batch_first=True, enforce_sorted=False)
            return self.out(nn.utils.rnn.pad_packed_sequence(self.lstm(packed)[0], batch_first=True)[0])

    network = trace_module(Tagger(), [torch.ones(2, 5, 4), torch.tensor([5, 3])])
    assert [kind for kind in kinds(network) if kind in ("recurrent", "dense")] == ["recurrent", "dense"]
    assert (network.by_id["lstm"].channels, network.by_id["out"].shape) == (6, (2, 5, 2))


@pytest.mark.parametrize("model", [nn.Upsample(size=3), Module(lambda m, x: nn.functional.interpolate(x, 3))])
def test_an_interpolation_that_shrinks_is_a_resize_and_no_pooling(model):
    _, layer, _ = trace_module(nn.Sequential(model), IMAGE).layers
    assert (layer.kind, layer.op, layer.resolution) == ("custom", "Resize", (3, 3))
