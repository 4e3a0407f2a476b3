"""The page's parts are made only for HTML, and change no other file."""

import pytest

from netfig.compiler.build import build
from netfig.compiler.diagram.explorer.insides import Insides
from netfig.compiler.plan.request import Request

SPEC = """
block Unit(c) = add(x, x -> conv(c, 3) -> relu -> conv(c, 3))
network Net = input(8, 32, 32) -> Unit(8) * {count} -> gap -> dense(10)
view main = Net | {view}()
"""


def files(folder, view, *formats, count=6):
    path = folder / "net.nfig"
    path.write_text(SPEC.format(view=view, count=count))
    return build(Request(path), formats, debug=True).outputs[0].files


@pytest.mark.parametrize("view", ["net2vis", "diagram"])
def test_only_html_pays_for_the_insides(tmp_path, monkeypatch, view):
    opened, of = [], Insides.of
    monkeypatch.setattr(Insides, "of", lambda *given: opened.append(given) or of(*given))
    plain = files(tmp_path, view, "svg")
    assert not opened
    both = files(tmp_path, view, "svg", "html")
    assert len(opened) == 1 + 6 and both["svg"] == plain["svg"]
    assert files(tmp_path, view, "html")["html"] == both["html"] and len(opened) == 1 + 6


def test_repeats_share_one_picture(tmp_path):
    few, many = (files(tmp_path, "net2vis", "html", count=count)["html"] for count in (4, 24))
    conv = b'data-kind=\\"conv\\"'
    assert few.count(conv) == many.count(conv) > 0
