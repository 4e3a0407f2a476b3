"""The ways in which models are written that break tracing tools."""

import linecache
from collections import namedtuple
from dataclasses import dataclass

import pytest
import torch
from torch import nn
from torch.nn import functional as F
from torch_source.oracle import Module, count, kinds, linears, of_kind

from netfig.compiler.operator import StepError
from netfig.compiler.sources.torch.live import trace_module
from netfig.compiler.sources.torch.notes import ONE_PATH


def ports(network, kind):
    return {layer.attrs["name"]: layer for layer in of_kind(network, kind)}


def origin(network, layer):
    """The one layer that a layer reads, past any reshapes."""
    (key,) = layer.inputs
    return origin(network, network.by_id[key]) if network.by_id[key].kind == "reshape" else key


def test_one_activation_used_everywhere_is_drawn_for_each_call():
    act = nn.ReLU()
    network = trace_module(nn.Sequential(nn.Linear(4, 5), act, nn.Linear(5, 6), act), [1, 4])
    assert [(layer.id, layer.inputs) for layer in network.layers[1:-1]] == [
        ("0", ("input",)),
        ("1", ("0",)),
        ("2", ("1",)),
        ("1#2", ("2",)),
    ]


def test_a_siamese_tower_is_drawn_twice_and_counted_once():
    class Siamese(nn.Module):
        def __init__(self):
            super().__init__()
            self.tower = nn.Sequential(nn.Linear(4, 3), nn.Tanh())

        def forward(self, left, right):
            return self.tower(left) - self.tower(right)

    network = trace_module(Siamese(), [[1, 4], [1, 4]])
    first, second = of_kind(network, "dense")
    assert (first.inputs, first.params, first.module) == (("left",), 15, "tower")
    assert (second.inputs, second.params, second.module) == (("right",), 0, "tower#2")
    assert second.attrs["shares"] == first.id
    assert network.params == 15


def test_tied_weights_count_once():
    model = nn.Sequential(nn.Embedding(50, 8), nn.Linear(8, 50, bias=False))
    model[1].weight = model[0].weight
    network = trace_module(model, [1, 6])
    assert [layer.params for layer in network.layers] == [0, 400, 0, 0]
    assert (network.params, network.by_id["1"].attrs["shares"]) == (400, "0")


def test_nested_models_are_wired_to_their_true_ports():
    class Pair(nn.Module):
        def __init__(self):
            super().__init__()
            self.p, self.q = nn.Linear(4, 2), nn.Linear(4, 3)

        def forward(self, one, other):
            return self.q(other), self.p(one)

    def program(m, x):
        three, two = m.pair(m.a(x), other=m.b(x))
        return {"two": two, "three": three}

    network = trace_module(Module(program, pair=Pair(), **linears("ab")), [1, 4])
    assert network.by_id["pair.p"].inputs == ("a",)
    assert network.by_id["pair.q"].inputs == ("b",)
    assert {name: layer.inputs for name, layer in ports(network, "output").items()} == {
        "two": ("pair.p",),
        "three": ("pair.q",),
    }
    assert [(module.id, module.cls) for module in network.modules] == [("pair", "Pair")]


def test_an_unknown_layer_goes_under_its_own_name():
    class Spectrum(nn.Module):
        def forward(self, x):
            return torch.fft.rfft(x).abs().cumsum(-1)

    layer = trace_module(nn.Sequential(nn.Linear(4, 8), Spectrum()), [1, 4]).by_id["1"]
    assert (layer.kind, layer.op, layer.shape) == ("custom", "Spectrum", (1, 5))


def test_a_custom_autograd_function_keeps_its_edge():
    class Reverse(torch.autograd.Function):
        @staticmethod
        def forward(ctx, x):
            return x.view_as(x)

    network = trace_module(Module(lambda m, x: m.b(Reverse.apply(m.a(x))), **linears("ab")), [1, 4])
    assert kinds(network) == ["input", "dense", "reshape", "dense", "output"]


@dataclass
class Result:
    logits: torch.Tensor
    features: list
    loss: None = None


Two = namedtuple("Two", "mean spread")


@pytest.mark.parametrize(
    ("pack", "names"),
    [
        (lambda a, b: (a, b), ["output.0", "output.1"]),
        (lambda a, b: [a, None, b], ["output.0", "output.2"]),
        (lambda a, b: {"box": a, "more": {"mask": b}}, ["box", "more.mask"]),
        (Two, ["mean", "spread"]),
        (lambda a, b: Result(a, [b]), ["logits", "features"]),
        (lambda a, b: torch.distributions.Normal(a, b), ["loc", "scale"]),
    ],
)
def test_each_output_is_there_under_its_name(pack, names):
    network = trace_module(Module(lambda m, x: pack(m.a(x), m.b(x)), **linears("ab")), [1, 4])
    assert [(name, origin(network, layer)) for name, layer in ports(network, "output").items()] == [
        (names[0], "a"),
        (names[1], "b"),
    ]
    assert network.notes == ()


class Captioner(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed, self.project = nn.Embedding(10, 4), nn.Linear(6, 4)

    def forward(self, words, image, *, scale=None):
        joined = self.embed(words) + self.project(image)[:, None]
        return joined if scale is None else joined * scale


@pytest.mark.parametrize(
    "inputs",
    [
        [[1, 5], [1, 6]],
        ["1x5:int64", "1x6"],
        {"image": [1, 6], "words": [1, 5]},
        ["1x5", "image=1x6"],
        (torch.zeros(1, 5, dtype=torch.long), torch.zeros(1, 6)),
    ],
)
def test_inputs_come_in_order_or_by_name_and_tokens_need_no_type(inputs):
    network = trace_module(Captioner(), inputs)
    found = {name: (layer.shape, layer.axes) for name, layer in ports(network, "input").items()}
    assert found == {"words": ((1, 5), "bt"), "image": ((1, 6), "bc")}
    assert network.by_id["embed"].inputs == ("words",)
    assert network.layers[-1].shape == (1, 5, 4)


def test_a_keyword_only_input_may_be_a_tensor_or_a_plain_value():
    given = {"words": [1, 5], "image": [1, 6]}
    assert kinds(trace_module(Captioner(), {**given, "scale": [1, 1, 4]}))[-2] == "multiply"
    assert kinds(trace_module(Captioner(), {**given, "scale": {"value": 2}}))[-2] == "math"


def test_a_model_may_take_one_dict():
    model = Module(lambda m, batch: m.a(batch["left"]) + m.b(batch["right"]), **linears("ab"))
    network = trace_module(model, {"left": [1, 4], "right": [1, 4]})
    assert (network.by_id["a"].inputs, network.by_id["b"].inputs) == (("left",), ("right",))


def test_a_model_that_takes_a_list_of_images_takes_a_batch():
    class Detector(nn.Module):
        def __init__(self):
            super().__init__()
            self.conv = nn.Conv2d(3, 4, 3)

        def forward(self, images: list[torch.Tensor]):
            return self.conv(torch.stack([image / 255 for image in images]))

    first = trace_module(Detector(), [1, 3, 8, 8]).layers[0]
    assert (first.shape, first.axes) == ((3, 8, 8), "css")


def test_an_open_batch_size_is_traced_as_one():
    assert trace_module(nn.Linear(4, 2), ["batch", 4]).layers[-1].shape == (1, 2)
    with pytest.raises(StepError, match="needs a number for each size of 1xNx4"):
        trace_module(nn.Linear(4, 2), [1, "N", 4])


def test_an_unrolled_loop_is_a_call_for_each_step():
    def program(m, x):
        state = None
        for step in x.unbind(1):
            state = m.cell(step, state)
        return state

    cells = of_kind(trace_module(Module(program, cell=nn.GRUCell(4, 6)), [1, 3, 4]), "recurrent")
    assert [cell.id for cell in cells] == ["cell", "cell#2", "cell#3"]
    assert [cell.inputs[1:] for cell in cells] == [(), ("cell",), ("cell#2",)]
    assert [cell.params for cell in cells] == [216, 0, 0]


def test_a_branch_on_the_data_gives_one_path_and_says_so():
    model = Module(lambda m, x: m.a(x) if x.abs().sum() >= 0 else m.b(x), **linears("ab"))
    network = trace_module(model, [1, 4])
    assert [layer.id for layer in of_kind(network, "dense")] == ["a"]
    assert network.notes == (ONE_PATH, "Counted in the parameters, but not used by this forward pass: b.")
    assert network.params == count(model)


def test_an_assertion_on_the_data_is_no_branch():
    source = "def program(m, x):\n    assert not x.isnan().any()\n    return m.a(x)\n"
    # pytest rewrites the assertions of this file.
    linecache.cache["checked.py"] = (len(source), None, source.splitlines(True), "checked.py")
    scope = {}
    exec(compile(source, "checked.py", "exec"), scope)
    assert trace_module(Module(scope["program"], **linears("a")), [1, 4]).notes == ()


@pytest.mark.parametrize(
    ("model", "shape", "message"),
    [
        (
            nn.Sequential(nn.Conv2d(3, 8, 3), nn.Flatten(), nn.Linear(100, 10)),
            [1, 3, 8, 8],
            "shape mismatch at layer '2' (Linear): it expects 1x100 but got 1x288 from '1'",
        ),
        (
            nn.Sequential(nn.Conv2d(3, 8, 3)),
            [1, 8, 8, 3],
            "shape mismatch at layer '0' (Conv2d): it expects 1x3x8x3 but got 1x8x8x3",
        ),
        (
            nn.Sequential(nn.Conv2d(3, 8, 3), nn.BatchNorm2d(4)),
            [1, 3, 8, 8],
            "shape mismatch at layer '1' (BatchNorm2d): it expects 1x4x6x6 but got 1x8x6x6 from '0'",
        ),
        (
            nn.Sequential(nn.LSTM(5, 8)),
            [7, 1, 4],
            "7x1x4",
        ),
        (
            nn.Sequential(Module(lambda m, x: m.a(x) + x, a=nn.Linear(4, 5))),
            [1, 4],
            "'add' in layer '0' (Module) failed on 1x5 and 1x4",
        ),
    ],
)
def test_a_mismatch_names_the_layer_and_both_shapes(model, shape, message):
    with pytest.raises(StepError) as caught:
        trace_module(model, shape)
    assert message in caught.value.message
    assert "x".join(map(str, shape)) in caught.value.hint


@pytest.mark.parametrize(
    ("inputs", "message", "hint"),
    [
        ([1, 5], "also needs the input 'image'", "forward takes (words, image, scale)"),
        ({"words": [1, 5], "imag": [1, 6]}, "has no input 'imag'", "did you mean 'image'?"),
        ([[1, 5], [1, 6], [1]], "3 inputs are too many", "forward takes"),
        (None, "Captioner needs an `input`", "forward takes (words, image"),
    ],
)
def test_inputs_that_do_not_match_forward_are_explained(inputs, message, hint):
    with pytest.raises(StepError) as caught:
        trace_module(Captioner(), inputs)
    assert message in caught.value.message
    assert hint in caught.value.hint


def test_a_model_that_returns_nothing_has_no_graph():
    with pytest.raises(StepError, match="returns nothing"):
        trace_module(Module(lambda m, x: None), [1, 4])


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (nn.Sequential(nn.Conv2d(1, 2, 3), nn.Flatten(), nn.Linear(2 * 26 * 26, 10)), (1, 1, 28, 28)),
        (nn.Sequential(nn.Embedding(9, 4), nn.Linear(4, 2)), (1, 16)),
        (nn.LSTM(5, 3, batch_first=True), (1, 16, 5)),
        (nn.Linear(7, 2), (1, 7)),
    ],
)
def test_a_missing_input_is_guessed_with_a_warning(model, shape):
    with pytest.warns(UserWarning, match="x".join(map(str, shape))):
        assert trace_module(model).layers[0].shape == shape


def test_checkpointing_and_wrappers_are_seen_through():
    def program(m, x):
        return torch.utils.checkpoint.checkpoint(m.a, F.relu(x), use_reentrant=False)

    network = trace_module(nn.DataParallel(Module(program, **linears("a"))), [1, 4])
    assert [layer.id for layer in network.layers] == ["x", "relu", "a", "output"]


def test_code_that_asks_for_a_gpu_runs_without_one():
    model = Module(lambda m, x: m.a(x.cuda() + torch.ones(4, device="cuda")).to("cuda:1"), **linears("a"))
    assert kinds(trace_module(model, [1, 4])) == ["input", "math", "dense", "output"]


def test_a_model_of_thousands_of_layers_is_traced_whole():
    blocks = [Module(lambda m, x: x + m.a(x).relu().tanh(), **linears("a")) for _ in range(500)]
    network = trace_module(nn.Sequential(*blocks), [1, 4])
    assert (len(network.layers), network.params) == (2002, 500 * 20)
