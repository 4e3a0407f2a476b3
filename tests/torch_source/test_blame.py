"""An error points at the model's line that failed, and at `input` only where that can be wrong."""

import pytest
import torch
from torch import nn

from netfig.compiler.operator import StepError
from netfig.compiler.sources.torch.live import trace_module

NET = """\
import ctypes, torch
from torch import nn

class Net(nn.Module):
    def __init__(self):
        super().__init__()
        self.a = nn.Linear(4, 8)
        self.b = nn.Linear(9, 2)

    def forward(self, x):
        {}

def stack():
    return nn.Sequential(
        nn.Linear(4, 8),
        nn.Linear(9, 2),
    )
"""


@pytest.fixture
def report(project, cli):
    def run(body, options="input: [1, 4]", name="Net"):
        (project / "mödel.py").write_text(NET.format(body), "utf-8")
        (project / "a.nfig").write_text(
            f'view v = torch("mödel.py:{name}", {options}) | net2vis()\n', "utf-8"
        )
        done = cli("build", "a.nfig")
        assert done.status == 1
        return done.err.splitlines()

    return run


def marked(line, marks):
    return line[marks.index("^") : len(marks)]


@pytest.mark.parametrize("options", ["input: [1, 4]", ""])
@pytest.mark.parametrize(
    ("body", "stretch"),
    [
        ("return self.a(y)", "y"),
        ("é = self.a(x); return self.b(é)", "self.b(é)"),
        ("return self.a(x).veiw(1, -1)", "self.a(x).veiw"),
        ("return self.a(x) + self.b.bias", "self.a(x) + self.b.bias"),
        ("return torch.cat(x, axes=1)", "torch.cat(x, axes=1)"),
        ("raise RuntimeError('not yet')", "raise RuntimeError('not yet')"),
        ("return x +* 2", "*"),
        ("ctypes.string_at(0)", "ctypes.string_at(0)"),
    ],
)
def test_a_fault_of_the_code_is_at_its_line_and_blames_no_input(report, body, stretch, options):
    head, line, marks, *rest = report(body, options)
    assert head.startswith(f"mödel.py:11:{9 + body.rindex(stretch)}: error: ")
    assert marked(line, marks) == stretch
    assert rest[0] == "  the spec runs it at a.nfig:1:16"
    assert "`input`" not in "".join([head, *rest])


def test_a_layer_of_a_sequential_is_found_where_it_was_made(report):
    head, line, marks, *_ = report("pass", name="stack")
    assert head.startswith("mödel.py:16:9: error: shape mismatch at layer '1'")
    assert marked(line, marks) == "nn.Linear(9, 2)"


def test_a_wrong_input_is_blamed_and_the_line_is_shown_too(report):
    head, line, marks, where, code, code_marks, hint = report("return self.a(x)", "input: [1, 5]")
    assert head.startswith("a.nfig:1:") and marked(line, marks) == "[1, 5]"
    assert where == "  it failed at mödel.py:11:16" and marked(code, code_marks) == "self.a(x)"
    assert "check `input`" in hint


@pytest.mark.parametrize("body", ["assert x.shape[1] == 5", "return self.a(x).view(7, -1)", "x.edge_index"])
def test_where_either_may_be_wrong_both_are_named(report, body):
    lines = report(body)
    assert lines[0].startswith("mödel.py:11:") and "if this code is right" in lines[-1]


def test_a_hang_says_where_it_was(report):
    report("return y")
    head = report("while True: pass", "input: [1, 4], timeout: 1")[0]
    assert head == "mödel.py:11:9: error: the model's code did not finish in 1 s"


def runs(model, shape):
    try:
        model(torch.zeros(shape))
    except (RuntimeError, ValueError):
        return False
    return True


@pytest.mark.parametrize(
    "middle",
    [
        [nn.Flatten(), nn.Linear(32, 2)],
        [nn.MaxPool2d(1), nn.Flatten(), nn.ReLU(), nn.Linear(72, 2)],
        [nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(32, 2)],
        [nn.ReLU(), nn.Conv2d(4, 4, 1)],
        [nn.Upsample(scale_factor=2), nn.BatchNorm2d(4)],
        [nn.Linear(5, 2)],
        [nn.Linear(1, 6), nn.Dropout(), nn.LayerNorm(5)],
    ],
    ids=str,
)
def test_the_input_is_cleared_exactly_if_no_size_of_it_runs(middle):
    model = nn.Sequential(nn.Conv2d(3, 8, 3), *middle).eval()
    with pytest.raises(StepError) as caught:
        trace_module(model, [1, 3, 3, 3])
    can_run = any(runs(model, (1, 3, side, side)) for side in range(3, 12))
    assert ("`input`" in caught.value.hint) == can_run
