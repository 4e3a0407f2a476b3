import pickle
from pathlib import Path

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import netfig


def test_a_spec_is_a_path_a_text_or_a_dict_and_draws_as_the_command_does(project, cli):
    cli("build", "one.nfig")
    text = (project / "one.nfig").read_text()
    data = {"imports": [Path("one.nfig")], "views": {"v": {"type": "net2vis", "from": "net"}}}
    for spec in ("one.nfig", Path("one.nfig"), text, data, "imports: one.nfig\nviews: {v: net2vis}"):
        assert netfig.compile(spec).svg.encode() == (project / "one.svg").read_bytes()


def test_params_view_and_folder(project, monkeypatch):
    monkeypatch.chdir(project.parent)
    figure = netfig.compile("two.yaml", {"width": np.int64(216)}, view="b", folder=project)
    assert (figure.views, figure.size[0], figure.facts["params"]) == (["b"], 3, 122)
    assert netfig.compile('view v = network("model.json") | snac', folder=project).views == ["v"]


def test_save(project):
    assert netfig.compile("one.nfig").save("new/a.PDF") == [Path("new/a.PDF")]
    assert (project / "new/a.PDF").read_bytes().startswith(b"%PDF")
    both = netfig.compile("two.yaml")
    assert both.save(project / "x.svg") == [project / "x.a.svg", project / "x.b.svg"]
    assert (project / "x.b.svg").read_bytes() == both["b"].render("svg")
    with pytest.raises(netfig.NetfigError, match="must end in"):
        both.save("x.jpg")


def test_several_views():
    both = netfig.compile("two.yaml")
    assert list(both) == ["a", "b"] and "c" not in both
    with pytest.raises(netfig.NetfigError, match="several views: a, b"):
        _ = both.svg
    with pytest.raises(KeyError, match="the views are: a, b"):
        both["c"]


def test_jupyter_shows_one_view_as_svg_and_several_as_html():
    one, both = netfig.compile("one.nfig"), netfig.compile("two.yaml")
    shown, _ = DisplayFormatter().format(one)
    assert shown == {"image/svg+xml": one.svg, "text/plain": repr(one)}
    shown, _ = DisplayFormatter().format(both)
    assert set(shown) == {"text/html", "text/plain"}
    assert both["a"].svg in shown["text/html"] and both["b"].svg in shown["text/html"]


def test_draw_and_inspect():
    network = netfig.inspect("model.json")
    assert isinstance(network, netfig.Network) and network.params == 122
    figure = netfig.draw(network, width="3in", title="${a} <b>")
    assert figure.size[0] == 3 and "${a} &lt;b&gt;" in figure.svg
    assert netfig.draw(Path("model.json"), width="3in", title="${a} <b>").svg == figure.svg
    assert netfig.draw([network, "model.json"], view="snac").views == ["main"]


def test_a_given_model_replaces_the_source_of_its_name():
    figure = netfig.compile(
        'source net = torch("absent.py:Net")\nview v = net2vis', models={"net": "model.json"}
    )
    assert figure.facts["params"] == 122


def test_an_error_reads_as_on_the_command_line(project, cli):
    (project / "bad.nfig").write_text("view a = nett | snac\nview b = net2viz()")
    with pytest.raises(netfig.NetfigError) as caught:
        netfig.compile("bad.nfig")
    assert f"{caught.value}\n" == cli("check", "bad.nfig").err
    assert [each.span.line for each in caught.value.diagnostics] == [1, 2]
    # A worker process sends its exceptions home this way.
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: netfig.compile("on.nfig"), "did you mean 'one.nfig'"),
        (lambda: netfig.compile(""), "has no view"),
        (lambda: netfig.compile("view v = \0"), "zero bytes"),
        (lambda: netfig.compile({"views": {"v": object()}}), "cannot hold"),
        (lambda: netfig.draw("model.json", widht="2in"), "did you mean 'width'"),
        (lambda: netfig.draw({"fc.weight": 0}), "holds no graph"),
        (lambda: netfig.draw(3), "not a model"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(netfig.NetfigError, match=message):
        call()


def test_a_warning_points_at_the_caller_every_time(project):
    (project / "odd.json").write_text('[{"type": "dense", "units": 2, "flavour": "mint"}]')
    for _ in range(2):
        with pytest.warns(netfig.NetfigWarning, match="flavour") as caught:
            figure = netfig.compile('view v = network("odd.json") | snac')
        assert caught[0].filename == __file__ and len(figure.warnings) == 1
