"""What shows only across processes."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stdout

import pytest

from netfig.frontends.cli import main

SPEC = """\
block Mixed(c) = concat(conv(c, 1), conv(c, 3) -> relu, conv(c, 5)) -> batchnorm
block Residual(c) = add(conv(c) -> relu -> conv(c))
network net = input(3, 32, 32) -> Mixed(8) * 2 -> Residual(24) * 3 -> gap -> dense(10)
view graph = net | aggregate | net2vis(title: "Größe")
view strip = net | snac
"""


def python(*words, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, *words], cwd=cwd, env=os.environ | environment, capture_output=True, timeout=120
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def test_same_input_same_bytes_in_any_folder_with_any_hash_seed(tmp_path):
    made = []
    for seed in ("1", "2"):
        folder = tmp_path / f"folder{seed}"
        folder.mkdir()
        (folder / "fig.nfig").write_text(SPEC, encoding="utf-8")
        words = ("-m", "netfig", "build", "fig.nfig", "-o", "out", "--format", "svg,pdf,png,eps,html")
        python(*words, cwd=folder, PYTHONHASHSEED=seed, NETFIG_CACHE=str(folder / "cache"), TZ=f"UTC+{seed}")
        made.append({path.name: path.read_bytes() for path in (folder / "out").iterdir()})
    assert len(made[0]) == 10
    assert [name for name in made[0] if made[0][name] != made[1][name]] == []


@pytest.fixture
def spec(project):
    (project / "fig.nfig").write_text(SPEC, encoding="utf-8")


def test_a_rebuild_loads_no_parser_and_a_build_no_framework(spec):
    code = """
import sys
from netfig.compiler.runtime import host
from netfig.frontends.cli import main
host.code_digest = lambda cache: "the same, even if the checkout is edited meanwhile"
assert main(["build", "fig.nfig", "-q"]) == 0
print(*sys.modules)
"""
    cold, warm = (set(python("-c", code).split()) for _ in range(2))
    assert "pydantic" in cold and not cold & {"torch", "keras", "onnx", "transformers"}
    assert not warm & {"pydantic", "lark", "yaml", "numpy", "pygraphviz"}


UNNEEDED = (
    *("numpy", "networkx", "yaml", "pygraphviz", "PIL", "fontTools", "subprocess", "importlib.metadata"),
    *("netfig.renderers.math", "netfig.renderers.editable", "netfig.renderers.shell"),
    *("netfig.compiler.diagram.tracks", "netfig.compiler.runtime.child", "netfig.compiler.runtime.parts"),
)


def test_the_command_starts_a_small_figure_with_only_what_it_needs(project):
    (project / "a.nfig").write_text("view v = input(3, 8, 8) -> conv(4) -> gap -> dense(2) | net2vis")
    code = """
import gc, sys
from netfig.frontends.cli import main
gc.collect()
before = gc.get_stats()
assert main() == 0
print(gc.get_stats() == before, *sys.modules)
"""
    never_collected, *loaded = python("-c", code, "build", "a.nfig", "-q").split()
    assert never_collected == "True"
    assert "netfig.compiler.views.net2vis.view" in loaded
    assert [name for name in UNNEEDED if name in loaded] == []


def test_pydantic_gets_its_own_loader_of_plugins_if_it_asks_for_more():
    code = """
from netfig.frontends.cli.startup import skip_pydantic_plugins
skip_pydantic_plugins()
from pydantic.plugin._loader import PYDANTIC_ENTRY_POINT_GROUP
print(PYDANTIC_ENTRY_POINT_GROUP)
"""
    assert python("-c", code).strip() == "pydantic"


def test_output_is_utf8_in_an_ascii_locale(spec):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    with redirect_stdout(stream):
        assert main(["plan", "fig.nfig"]) == 0
    assert "Größe" in stream.buffer.getvalue().decode()
