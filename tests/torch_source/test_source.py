"""The torch source as a spec uses it: the user's files, run in a child process."""

import json
import os
import subprocess
import sys
import textwrap
import warnings

import pytest
import torch
from support import run_operator

from netfig.compiler.operator import StepError
from netfig.compiler.plan.request import Request
from netfig.compiler.prefetch import warm_for
from netfig.compiler.runtime.child import runner
from netfig.compiler.runtime.host import Host

HEADER = "import torch\nfrom torch import nn\n"
SMALL = "def net(width=3):\n    return nn.Sequential(nn.Linear(4, width), nn.ReLU())\n"


@pytest.fixture
def build(tmp_path):
    def run(code, model="model.py:net", **options):
        (tmp_path / "model.py").write_text(HEADER + textwrap.dedent(code))
        return run_operator("torch", tmp_path, model=model, **{"input": [1, 4], **options})

    return run


def failure(call, *args, **options):
    with pytest.raises(StepError) as caught:
        call(*args, **options)
    return caught.value


def test_a_script_may_choose_its_gpu(build):
    network, _ = build("torch.cuda.set_device(1)\n" + SMALL)
    assert sum(layer.params for layer in network.layers) == 15


def test_a_trace_does_not_load_the_compiler(build):
    code = """
        import sys
        from torch._dynamo.utils import is_compile_supported
        class net(nn.Sequential):
            def __init__(self):
                super().__init__(nn.Linear(4, 4), nn.BatchNorm1d(4), nn.GELU())
            def forward(self, x):
                return super().forward(x).repeat(1, 1 + ("torch._dynamo" in sys.modules))
    """
    # Earlier models may have left it loaded.
    runner.stop_all()
    assert build(code)[0].layers[-1].shape == (1, 4)


@pytest.mark.parametrize(
    ("model", "options", "name"),
    [
        ("model.py:net", {"args": [7]}, "net"),
        ("model:net", {"kwargs": {"width": 7}, "name": "Mine"}, "Mine"),
        ("model.py:built", {}, "Sequential"),
        ("torch.nn:Linear", {"args": [4, 7]}, "Linear"),
    ],
)
def test_a_function_a_class_or_a_model_is_named_by_file_or_module(build, model, options, name):
    network, ctx = build(SMALL + "built = net(7)\n", model, **options)
    assert (network.name, network.params, network.layers[-1].shape) == (name, 35, (1, 7))
    assert "torch" in ctx.packages and not ctx.warnings


def test_a_guessed_input_is_a_warning(build):
    _, ctx = build(SMALL, input=None)
    assert [each.message for each in ctx.warnings] == ["no input was given, so the model was traced on 1x4"]


def test_imported_code_and_read_files_are_dependencies_and_edits_show(build, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "unused.py").write_text("")
    (tmp_path / "size.json").write_text("2")
    code = """
        import json, yaml
        def net():
            from parts.sizes import WIDTH
            return nn.Linear(4, WIDTH * json.load(open("size.json")))
    """
    widths = []
    for width in (3, 5):
        # The same length and time, which is all that Python's own bytecode cache compares.
        (tmp_path / "parts/sizes.py").write_text(f"WIDTH = {width}\n")
        os.utime(tmp_path / "parts/sizes.py", (1e9, 1e9))
        network, ctx = build(code)
        widths.append(network.layers[-1].channels)
    assert widths == [6, 10]
    assert {os.path.relpath(each, tmp_path) for each in ctx.files if os.path.exists(each)} == {
        "model.py",
        os.path.join("parts", "sizes.py"),
        "size.json",
    }
    assert "pyyaml" in ctx.packages


def test_the_cache_follows_an_imported_file(project, cli):
    (project / "model.py").write_text(HEADER + "from sizes import W\ndef net(): return nn.Linear(4, W)\n")
    counts = []
    for text in ("W = 3", "W = 5", "W = 3"):
        (project / "sizes.py").write_text(text)
        counts.append(json.loads(cli("inspect", "model.py:net", "--input", "1x4").out)["params"])
    assert counts == [15, 25, 15]


def test_a_file_in_a_package_may_import_relatively(tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / "nets/blocks.py").write_text(HEADER + SMALL)
    (tmp_path / "nets/main.py").write_text("from .blocks import net\n")
    assert run_operator("torch", tmp_path, model="nets/main.py:net", input="1x4")[0].params == 15


def test_one_model_cannot_disturb_the_next(build):
    build("nn.ReLU.forward = lambda self, x: x.tanh()\nprint('{' * 99999)\n" + SMALL)
    assert build(SMALL)[0].by_id["1"].attrs == {"function": "relu"}


def test_a_model_of_a_terabyte_needs_no_weights(build):
    network, _ = build("def net(): return nn.Linear(500_000, 500_000).cuda()", input=[1, 500_000], memory=0.5)
    assert network.params == 500_000 * 500_001


def test_small_weights_are_not_allocated_either(build):
    code = """
        def net():
            layer = nn.Linear(4, 2)
            return nn.Sequential(layer, nn.ReLU() if layer.weight.is_meta else nn.Tanh())
    """
    assert build(code)[0].by_id["1"].op == "ReLU"


def test_a_model_that_reads_its_weights_as_it_is_built_is_built_for_real(build):
    code = """
        def net():
            layer = nn.Linear(4, 2)
            assert layer.weight.abs().sum().item() > 0
            return layer
    """
    assert build(code)[0].params == 10


def test_a_factory_may_load_a_checkpoint(build, tmp_path):
    torch.save(torch.nn.Linear(4, 2).state_dict(), tmp_path / "weights.pt")
    code = """
        def net():
            layer = nn.Linear(4, 2)
            layer.load_state_dict(torch.load("weights.pt"))
            return layer
    """
    assert build(code)[0].params == 10


def test_compiled_and_scripted_code_is_traced_as_it_was_written(build):
    network, _ = build(SMALL + "def fast(): return torch.compile(torch.jit.script(net()))", "model.py:fast")
    assert [layer.op for layer in network.layers[1:-1]] == ["Linear", "ReLU"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the bound")
def test_a_real_build_is_bounded(build):
    code = """
        def net():
            layer = nn.Linear(20_000, 20_000)
            layer.weight.sum().item()
            return layer
    """
    error = failure(build, code, memory=0.2)
    assert "need more than 0.2 GB" in error.message and "raise `memory`" in error.hint


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the bound")
def test_a_real_run_that_passes_the_bound_goes_on_with_no_weights(build):
    code = """
        class net(nn.Module):
            def forward(self, x):
                return x.repeat(20_000, 5_000).tanh() if x.min() >= 0 else x
    """
    assert build(code, memory=0.2)[0].layers[-1].shape == (20_000, 20_000)


@pytest.mark.parametrize(
    ("code", "options", "message", "hint"),
    [
        (SMALL, {"model": "model.py:nett"}, "'model.py' has no 'nett'", "did you mean 'net'?"),
        (SMALL, {"model": "modle.py:net"}, "there is no file 'modle.py'", "did you mean 'model.py'?"),
        (SMALL, {"model": "model.py"}, "does not name a model", '"file.py:name"'),
        (SMALL, {"kwargs": {"depth": 1}}, "net cannot be called with these arguments", "it takes (width)"),
        (SMALL, {"input": "big"}, "'big' is not a shape", "1x3x224x224"),
        (SMALL, {"input": [1, 5]}, "it expects 1x4 but got 1x5", "check `input`"),
        ("import absent_package", {}, "No module named 'absent_package'", "install 'absent_package'"),
        ("def net(:", {}, "(model.py, line 3)", ""),
        ("def net(): return 1 / 0", {}, "ZeroDivisionError: division by zero (model.py, line 3)", ""),
        ("def net(): return 3", {}, "expected a torch.nn.Module, but got int", ""),
        ("def net(): input()", {}, "EOFError", ""),
        ("import sys; sys.exit(2)", {}, "it called sys.exit(2)", "__main__"),
        ("def net(): return nn.Linear(4, 4).state_dict()", {}, "weights only", "code that builds"),
        (
            "from urllib.error import URLError\ndef net(): raise URLError('offline')",
            {},
            "offline",
            "needs no pretrained weights",
        ),
    ],
)
def test_bad_code_and_options_are_explained(build, code, options, message, hint):
    error = failure(build, code, **options)
    assert message in error.message
    assert hint in (error.hint or "")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import os; print('last words'); os._exit(3)", "with exit code 3"),
        pytest.param(
            "import os; print('last words'); os.kill(os.getpid(), 11)",
            "on signal 11",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="no signals"),
        ),
    ],
)
def test_a_crash_is_an_error_and_the_next_model_builds(build, code, message):
    error = failure(build, code)
    assert message in error.message and "last words" in error.hint
    assert build(SMALL)[0].params == 15


def test_the_job_after_a_hang_runs(tmp_path):
    assert runner.call("timeit:timeit", {"stmt": "while True: pass"}, folder=tmp_path, timeout=0.5)["timeout"]
    assert runner.call("os:getcwd", {}, folder=tmp_path, timeout=60)["value"] == str(tmp_path.resolve())


def test_a_job_runs_where_there_is_no_fork(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "CAN_FORK", False)
    monkeypatch.setattr(runner, "_children", {})
    replies = [runner.call("os:getpid", {}, folder=tmp_path, timeout=60) for _ in range(2)]
    assert len({os.getpid(), *(reply["value"] for reply in replies)}) == 3


def save_script(model, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.jit.trace(model, torch.ones(1, 2)).save(str(path))


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        (
            "net.pt",
            lambda model, path: torch.save(model.state_dict(), path),
            "holds weights only, and no graph",
        ),
        (
            "net.ckpt",
            lambda model, path: torch.save({"state_dict": model.state_dict()}, path),
            "weights only",
        ),
        ("net.safetensors", lambda model, path: path.write_bytes(b"\2\0\0\0\0\0\0\0{}"), "weights only"),
        ("net.pth", torch.save, "is a pickled model"),
        ("net.pt", save_script, "is compiled TorchScript"),
    ],
)
def test_a_checkpoint_is_refused_with_what_to_give_instead(tmp_path, name, save, message):
    save(torch.nn.Linear(2, 2), tmp_path / name)
    error = failure(run_operator, "torch", tmp_path, model=name)
    assert message in error.message and error.option == "model"
    assert "model.py:Net" in error.hint


def test_importing_the_sources_does_not_import_torch():
    code = (
        "import sys, netfig.compiler.sources.torch.source, netfig.compiler.sources.hf.source;"
        "print([name for name in ('torch', 'transformers', 'numpy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_an_error_repeats_until_it_is_fixed_and_a_frozen_model_needs_no_torch(project, cli, monkeypatch):
    (project / "model.py").write_text(HEADER + SMALL.replace("Linear(4", "Linear(5"))
    words = ("freeze", "model.py:net", "--input", "1x4", "-o", "net.json")
    first, second = cli(*words), cli(*words)
    assert first == second and first.status == 1 and "it expects 1x5 but got 1x4" in first.err
    (project / "model.py").write_text(HEADER + SMALL)
    assert cli(*words).status == 0
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setattr(runner, "start", None)
    assert cli("draw", "net.json", "-o", "net.svg").status == 0


@pytest.mark.parametrize(
    "text",
    [
        'source net = torch("MODEL", input: [1, 4])\nview main = net | net2vis(title: "TITLE")',
        'sources:\n  net: {type: torch, model: MODEL}\nviews:\n  main: {type: net2vis, title: "TITLE"}',
    ],
)
def test_the_child_starts_early_only_for_a_model_that_is_new(project, monkeypatch, text):
    started = []
    monkeypatch.setattr(runner, "start", started.append)

    def starts(model, title, before=""):
        started.clear()
        (project / "spec").write_text(before + text.replace("MODEL", model).replace("TITLE", title))
        warm_for(Request(project / "spec"), Host())
        return bool(started)

    assert starts("a.py:Net", "one")
    assert not starts("a.py:Net", "two:three", '# torch("c.py:Net")\n')
    assert starts("b.py:Net", "one")


def test_a_hang_ends_at_the_timeout(build):
    """It comes last, since it ends the child that holds torch."""
    build(SMALL)
    error = failure(build, "while True: pass", timeout=0.5)
    assert "did not finish in 0.5 s" in error.message and "`timeout`" in error.hint
