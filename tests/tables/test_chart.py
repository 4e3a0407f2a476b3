"""The `chart` view, its files, and charts among panels."""

import math

import numpy as np
import pytest
from charts import check_valid, dots, labels
from support import run_operator

import netfig
from netfig.compiler.data.table import Table
from netfig.compiler.operator import StepError
from netfig.renderers.export import render

X, Y, KIND = "val.acc[0]", 'it\'s "top"\\1', "</script><b>kind"
COLUMNS = {X: [1, 2, 4, 8], Y: [10.0, 30.0, 20.0, 50.0], KIND: ["a", "a", "<i>b", "<i>b"]}


def chart(columns=COLUMNS, **options):
    return run_operator("chart", ".", Table(columns), **options)


@pytest.fixture(scope="module")
def scatter():
    return chart(mark="point", encoding={"x": X, "y": Y, "color": KIND}, width="3.3in")[0]


def test_names_with_dots_quotes_and_brackets(scatter):
    check_valid(scatter)
    assert {X, Y, KIND, "<i>b"} <= set(labels(scatter))
    x, y = np.array(dots(scatter)[:4]).T
    assert np.corrcoef(x, COLUMNS[X])[0, 1] > 0.9999 and np.corrcoef(y, COLUMNS[Y])[0, 1] < -0.9999


def test_files(scatter):
    assert b'width="237.6pt"' in render(scatter, "svg") and 225 < scatter.drawing.width <= 237.6
    assert render(scatter, "pdf").startswith(b"%PDF")
    assert int.from_bytes(render(scatter, "png")[16:20]) == 990


def test_the_page_works_offline_and_keeps_text_as_text(scatter, visit):
    tab = visit(scatter)
    tab.locator(".mark-symbol.role-mark path").nth(2).hover()
    tip = tab.inner_text("#tip")
    assert f"{KIND}: <i>b" in tip and f"{X}: 4" in tip and f"{Y}: 20" in tip


def test_layers_facets_and_transforms():
    columns = {
        "step": [1, 2, 3, 4],
        "train.loss": [4, 3, 2, 1],
        "val.loss": [4, 3, 3, 4],
        "run": list("aabb"),
    }
    found, _ = chart(
        columns,
        transform=[{"fold": ["train.loss", "val.loss"]}],
        encoding={"x": "step", "color": "key", "column": "run"},
        layer=[
            {"mark": "line", "encoding": {"y": {"field": "value", "title": "Loss"}}},
            {"mark": "point", "encoding": {"y": "value"}},
        ],
        theme="dark",
    )
    check_valid(found)
    assert {"a", "b", "train.loss", "val.loss", "Loss"} <= set(labels(found))
    assert found.drawing.background == "#16191d"


def test_values_that_cannot_be_drawn_are_a_finding():
    columns = {"step": [1, 2, 3, 4], "loss": [1.0, math.nan, 0.0, 0.5]}
    found, ctx = chart(columns, encoding={"x": "step", "y": {"field": "loss", "scale": {"type": "log"}}})
    assert len(dots(found)) == 2
    assert "NaN in 1 row and zero or negative" in ctx.warnings[0].message
    assert "NaN in 1 row" in " ".join(labels(found))


@pytest.mark.parametrize(
    ("options", "words", "option"),
    [
        ({"mark": "lin", "encoding": {"x": X}}, "cannot be", ("mark",)),
        ({"encoding": {"x": "val.ac"}}, "no column", ("encoding", "x", "field")),
        ({"encoding": {"colour": KIND}}, "has no 'colour'", ("encoding", "colour")),
        ({"encoding": {"x": X, "href": KIND}}, "self-contained", ("encoding", "href")),
        ({}, "needs an `encoding`", None),
    ],
)
def test_mistakes(options, words, option):
    with pytest.raises(StepError, match=words) as caught:
        chart(**options)
    assert caught.value.option == option


def test_a_chart_beside_a_diagram(tmp_path):
    spec = """
    network net = input(3, 8, 8) -> conv(4, 3) -> gap -> dense(2)
    source log = table(rows: {epoch: [1, 2, 3], loss: [3, 2, 1.5]})
    view a = net | net2vis(title: "Model")
    view b = log | filter("epoch > 1") | chart(line, {x: epoch, y: loss}, title: "Training")
    view main = [a, b] | panels(columns: 2)
    """
    netfig.compile(spec).save(tmp_path / "both.svg")
    svg = (tmp_path / "both.svg").read_text()
    assert all(
        each in svg for each in ('width="504pt"', ">(a) Model<", ">(b) Training<", 'class="glyph"', ">loss<")
    )


def test_an_expression_that_fails_while_vega_draws_is_an_error(capfd):
    from netfig.renderers import vega

    spec = {
        "data": {"values": [{"a": 1}]},
        "transform": [{"calculate": "datum.x.y", "as": "b"}],
        "mark": "point",
    }
    with pytest.raises(vega.VegaError, match="Cannot read properties of undefined"):
        vega.draw(spec)
    assert not capfd.readouterr().err
