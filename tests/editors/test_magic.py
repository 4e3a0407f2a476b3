"""`%%netfig` in a real IPython shell."""

import re
import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

from netfig import Figure

SETUP = """
%load_ext netfig
import torch
from torch import nn
model = nn.Sequential(nn.Conv2d(3, 13, 3), nn.BatchNorm2d(13), nn.ReLU())
other = nn.Sequential(nn.Conv2d(1, 17, 3))
sample = torch.zeros(1, 1, 40, 40)
number = 3
def norm():
    raise RuntimeError("the spec does not ask for this")
"""


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    config = Config(HistoryManager={"enabled": False})
    with pytest.MonkeyPatch.context() as patch:
        # A shell makes its own namespace the program's main module.
        patch.setitem(sys.modules, "__main__", sys.modules["__main__"])
        shell = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path_factory.mktemp("ipython")))
        shell.run_cell(SETUP).raise_error()
        yield shell
        InteractiveShell.clear_instance()


def drawn(shell, cell):
    result = shell.run_cell(cell)
    result.raise_error()
    return shell.display_formatter.format(result.result)[0]["image/svg+xml"]


def test_a_cell_shows_a_live_model_as_it_is_now(shell, project):
    cell = "%%netfig --input 1x3x22x22\nview v = model | hide(norm) | net2vis()"
    svg = drawn(shell, cell)
    assert ">13<" in svg and "22×22" in svg
    shell.run_cell("model.append(nn.Conv2d(13, 29, 1));")
    assert ">29<" in drawn(shell, cell)


def test_two_diagrams_on_one_page_share_no_ids(shell, project):
    first = 'display(netfig.draw(other, sample, view="diagram", theme="grey", names={"conv": "$W_1$"}))'
    with capture_output() as shown:
        shell.run_cell(f"import netfig\n{first}").raise_error()
    view = 'other | diagram(theme: grey, nodes: loss, arrows: "output -> loss")'
    second = drawn(shell, f"%%netfig --input sample\nview v = {view}")
    svgs = [*(own.data["image/svg+xml"] for own in shown.outputs), second]
    assert [">loss<" in svg for svg in svgs] == [False, True] and all("38×38×17" in svg for svg in svgs)
    ids = [set(re.findall(r'\sid="([^"]+)"', svg)) for svg in svgs]
    assert ids[0].isdisjoint(ids[1])
    for svg, own in zip(svgs, ids):
        assert set(re.findall(r'(?:url\(|href=")#([^")]+)', svg)) <= own


def test_yaml_several_models_and_an_input_for_each(shell, project):
    cell = "%%netfig --input 1x3x22x22 --input other=sample\nviews:\n  a: model | net2vis\n"
    svg = drawn(shell, cell + "  b: {type: net2vis, from: other}\n  both: {type: panels, from: [a, b]}")
    assert "22×22" in svg and "40×40" in svg


def test_the_specs_own_names_come_first_and_the_figure_can_be_kept(shell, project):
    line = "%%netfig --set 'title=Two words' --view b --as kept -o 'out/a b.svg'\n"
    svg = drawn(
        shell, line + "network norm = input(3) -> dense(5)\nview a = norm | snac\nview b = norm | net2vis"
    )
    assert ">Two words<" in svg
    assert isinstance(shell.user_ns["kept"], Figure) and (project / "out" / "a b.svg").read_text() == svg


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("%%netfig\nview v = modle | net2vis()", "<spec>:2:10: error: 'modle' is not defined"),
        ("%%netfig\nview v = number | net2vis()", "<spec>:2:10: error: "),
        ("%%netfig\nview v = (model", "<spec>:2:10: error: this '(' is never closed"),
        ("%%netfig --input 1x5x8x8\nview v = model | net2vis()", "<spec>:2:10: error: "),
        ("%%netfig --wide\nview v = model", "unrecognized arguments: --wide"),
        ("%%netfig --set 'a\nview v = model", "no closing quotation"),
    ],
)
def test_a_mistake_fails_the_cell_with_a_message_and_no_traceback(shell, project, capsys, cell, message):
    assert not shell.run_cell(cell).success
    shown = capsys.readouterr().out
    assert message in shown and "Traceback" not in shown
