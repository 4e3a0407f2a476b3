"""`netfig fmt` and `netfig init`."""

import io
import json
import stat
from pathlib import Path

import pytest

MESSY, TIDY = "param a=1 #größe\n", "param a = 1  #größe\n"
MODEL = """\
from torch import nn

def build(width=4, label=""):
    return nn.Sequential(nn.Conv2d(3, width, 3), nn.ReLU())
"""


def test_a_folder_is_formatted_around_what_is_broken_or_not_ours(project, cli):
    kept = {
        "bad.nfig": "param  a = (1\n",
        "ci.yml": "jobs:\n     a:   1\n",
        "notes.yaml": "  # only this\n\n\n",
    }
    for name, text in {**kept, "good.nfig": MESSY, "z.yaml": "views:\n     a:   n|snac\n"}.items():
        (project / name).write_text(text)
    result = cli("fmt")
    assert (result.status, result.out) == (1, "formatted good.nfig\nformatted z.yaml\n")
    assert (
        result.err.startswith("bad.nfig:1:12: error: this '(' is never closed") and "ci.yml" not in result.err
    )
    assert (project / "good.nfig").read_text() == TIDY
    assert {name: (project / name).read_text() for name in kept} == kept


def test_check_and_diff_change_nothing(project, cli):
    (project / "a.nfig").write_text(f"# fine\n{MESSY}")
    result = cli("fmt", "--check", "a.nfig")
    assert result.status == 1 and result.err.startswith("a.nfig:2:1: error: this spec is not formatted")
    assert f"-{MESSY}+{TIDY}" in cli("fmt", "--diff", "a.nfig").out
    assert (project / "a.nfig").read_text() == f"# fine\n{MESSY}"
    cli("fmt", "a.nfig")
    assert cli("fmt", "--check", "a.nfig").status == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_keeps_its_encoding_line_ends_mode_and_links(project, cli, encoding):
    (project / "real.nfig").write_bytes(MESSY.replace("\n", "\r\n").encode(encoding))
    (project / "real.nfig").chmod(0o640)
    (project / "link.nfig").symlink_to("real.nfig")
    assert cli("fmt", "link.nfig").status == 0
    assert (project / "real.nfig").read_bytes() == TIDY.replace("\n", "\r\n").encode(encoding)
    assert stat.S_IMODE((project / "real.nfig").stat().st_mode) == 0o640


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.nfig", b"param a=1", "read-only"),
        ("model.py", b"a=1", "not a spec"),
        ("ci.yml", b"jobs:   1", "no section 'jobs'"),
        ("a.nfig", b"\0\0\0\x81\0\0", "cannot be read"),
    ],
)
def test_a_file_that_cannot_be_formatted_is_named_and_left(project, cli, name, data, message):
    (project / name).write_bytes(data)
    (project / name).chmod(0o444)
    result = cli("fmt", name, "gone.nfig")
    assert result.status == 1 and result.err.startswith(f"{name}:1:") and message in result.err
    assert "gone.nfig:1:1: error: there is no file" in result.err
    assert (project / name).read_bytes() == data


def test_standard_input(project, cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(MESSY.encode())))
    assert cli("fmt", "-").out == TIDY


@pytest.mark.parametrize("output", [None, "figures/a b.yaml", "figures/deep/a.nfig"])
def test_init_writes_a_spec_that_builds_and_is_formatted(project, cli, output):
    layers = [{"type": "input", "shape": [3, 8, 8]}, "conv(4, 3)"]
    (project / "Net #1 ${x}.json").write_text(json.dumps(layers))
    assert cli("init", "Net #1 ${x}.json", *["-o", output] * bool(output)).status == 0
    spec = Path(output or "net-1-x.nfig")
    built = cli("build", spec, "-o", "out")
    assert (built.status, "warning" in built.err) == (0, False)
    assert (project / "out" / f"{spec.stem}.svg").is_file()
    assert cli("fmt", "--check", spec).status == 0


def test_init_starts_a_diagram(project, cli):
    (project / "net.json").write_text('[{"type": "input", "shape": [3, 8, 8]}, "conv(4, 3)"]')
    assert cli("init", "net.json", "--view", "diagram").status == 0
    assert "view main = net | diagram()" in (project / "net.nfig").read_text()


def test_init_writes_down_the_input_that_it_inferred(project, cli):
    (project / "model.py").write_text(MODEL)
    result = cli("init", "model:build", "--kwarg", "width=7", "-o", "figures/net.nfig")
    assert (result.status, result.err) == (0, "")
    text = (project / "figures" / "net.nfig").read_text()
    assert 'torch("../model.py:build", kwargs: {width: 7}, input: [1, 3, ' in text
    assert "warning" not in cli("build", "figures", "-o", "out").err
    assert ">7<" in (project / "out" / "net.svg").read_text()


def test_init_overwrites_nothing_and_leaves_nothing_after_a_mistake(project, cli):
    (project / "net.json").write_text('["conv(4, 3"]')
    (project / "net.nfig").write_text("mine")
    result = cli("init", "net.json")
    assert result.status == 1 and "'net.nfig' exists already" in result.err
    assert (project / "net.nfig").read_text() == "mine"
    result = cli("init", "net.json", "-o", "new/net.nfig")
    assert result.status == 1 and "net.json" in result.err
    assert cli("init", "net.json", "-o", "net.svg").status == 2
    assert sorted(path.name for path in project.iterdir()) == ["net.json", "net.nfig"]
