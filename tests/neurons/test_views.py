import runpy
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import torch
from browsers import on_both_screens, press
from support import run_operator
from torch import nn

import netfig
from netfig.compiler.analyses.neurons.names import group_name, short_names
from netfig.compiler.figure.page import MARGIN
from netfig.compiler.operator import StepError
from netfig.renderers.export import render
from netfig.renderers.scene import Image, Layered, Rect, Text

VIEWS = ("cnnvis", "cnnvis_patches", "cnnvis_matrix", "cnnvis_edges", "cnnvis_layers")


def draw(neurons, view="cnnvis", /, **options):
    return run_operator(view, ".", neurons, **options)[0]


def walk(items):
    for item in items:
        yield item
        if isinstance(item, Layered):
            yield from walk(item.items)


def with_role(scene, role):
    return [item for item in walk(scene.items) if isinstance(item, Layered) and role in item.role.split()]


def words(scene):
    return " ".join(item.text for item in walk(scene.items) if isinstance(item, Text))


def test_training_really_kills_the_relus_and_the_figure_says_so(digit_code):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "train_dying_relus.py"))
    model, _ = script["train"](norm=False, steps=40)
    found = netfig.gather(model, digit_code["digits"](), loss="hinge", limit=300)
    scene = draw(found, color_by="gradient")
    assert found.accuracy < 0.2 and scene.facts["findings"][0].startswith("Dying ReLUs")
    assert sum(column["dead"] for column in scene.facts["columns"]) > 60
    assert "input to ReLU" in words(scene)


def test_the_network_with_batch_norm_is_healthy(healthy):
    assert healthy.accuracy > 0.9 and draw(healthy).facts["findings"] == []


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("width", [None, 238])
def test_every_view_fits_and_its_cards_stay_apart(healthy, view, width):
    scene = draw(healthy, view, width=width, theme="grey" if width else "dark")
    assert scene.width == (width or 504) and scene.height <= (648 if width else 324) + 0.5
    boxes = [card.items[0] for card in with_role(scene, "cluster")]
    assert all(box.x >= 0 and box.x + box.width <= scene.width - 2 * MARGIN + 1e-6 for box in boxes)
    for a, b in combinations(boxes, 2):
        assert max(a.x - b.x - b.width, b.x - a.x - a.width, a.y - b.y - b.height, b.y - a.y - a.height) > 0


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_warns_if_and_only_if_it_is_too_tall(healthy, view):
    assert not run_operator(view, ".", healthy)[1].warnings
    scene, ctx = run_operator(view, ".", healthy, height="0.5in")
    assert len(ctx.warnings) == 1 and f"{scene.height / 72:.1f} in tall" in str(ctx.warnings[0])


def test_clusters_partition_each_layer_and_purity_counts_top_patches(healthy):
    layer = healthy.layers[4]
    for method in ("kmeans", "meanshift"):
        clusters = draw(healthy, "cnnvis_matrix", layers="fc1", method=method).facts["columns"][0]["clusters"]
        assert sorted(n for each in clusters for n in each["members"]) == list(range(len(layer)))
        labels = [label for label in layer.patches.label[clusters[0]["members"]].ravel() if label >= 0]
        assert clusters[0]["purity"] == pytest.approx(max(map(labels.count, labels)) / len(labels))


@pytest.mark.parametrize(("importance", "field"), [("max", "peak"), ("contribution", "contribution")])
def test_a_more_important_neuron_never_has_a_smaller_patch(healthy, importance, field):
    values, sizes = getattr(healthy.layers[4], field), set()
    for card in with_role(draw(healthy, "cnnvis_patches", layers="fc1", importance=importance), "cluster"):
        patches = sorted((values[int(n.data["neuron"])], n.items[0].width) for n in with_role(card, "neuron"))
        assert [width for _, width in patches] == sorted(width for _, width in patches)
        sizes.add(len({width for _, width in patches}))
    assert max(sizes) > 1


def test_a_moved_neuron_is_in_its_new_cluster_and_is_shown(healthy):
    neuron = draw(healthy, "cnnvis_patches", layers="fc1").facts["columns"][0]["clusters"][0]["members"][-1]
    scene = draw(healthy, "cnnvis_patches", layers="fc1", move={"layer": "fc1", "neuron": neuron, "to": 2})
    clusters = scene.facts["columns"][0]["clusters"]
    assert neuron in clusters[1]["members"] and neuron not in clusters[0]["members"]
    assert str(neuron) in [
        each.data["neuron"] for each in with_role(with_role(scene, "cluster")[1], "neuron")
    ]
    assert "Moved" in words(scene)


def test_focus_fades_the_neurons_of_other_classes(healthy):
    found = set()
    for each in with_role(draw(healthy, "cnnvis_patches", layers="fc1", focus=[3, 8]), "neuron"):
        faded = any(isinstance(item, Rect) and item.paint.opacity < 1 for item in each.items)
        assert faded == (healthy.layers[4].means[int(each.data["neuron"])].argmax() not in (3, 8))
        found.add(faded)
    assert found == {True, False}


def test_edges_are_filtered(healthy):
    def edges(**options):
        return draw(healthy, "cnnvis_edges", **{"bundles": 64, **options})

    everything = edges(min_strength=0).facts["edges"]
    assert everything["drawn"] == everything["all"] > edges(min_strength=0.6).facts["edges"]["drawn"] > 0
    assert all("mean weight −" in each.tooltip for each in with_role(edges(sign="negative"), "bundle"))
    assert len(with_role(edges(tolerance=0.6), "bundle")) < len(with_role(edges(tolerance=0), "bundle"))


def test_groups_expand(healthy):
    def names(**options):
        return [column["name"] for column in draw(healthy, group="pooling", **options).facts["columns"]]

    assert names() == ["conv1–2", "conv3–4", "fc1", "fc2"]
    assert names(expand="conv3–4") == names(expand="conv3") == ["conv1–2", "conv3", "conv4", "fc1", "fc2"]


def test_a_shortcut_past_a_column_is_drawn():
    class Residual(nn.Sequential):
        def forward(self, x):
            x = self[0](x).relu()
            return self[3]((self[2](self[1](x).relu()) + x).relu())

    found = netfig.gather(
        Residual(*(nn.Linear(6, 6) for _ in range(4))), torch.randn(24, 6), torch.arange(24) % 6
    )
    assert [each.tooltip for each in with_role(draw(found), "skip")] == ["0 also reaches 2 directly"]


def test_many_classes_are_grouped_and_samples_need_not_be_images():
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(5, 12), nn.Tanh(), nn.Linear(12, 200))
    found = netfig.gather(model, torch.randn(400, 5), torch.arange(400) % 200)
    assert any(isinstance(item, Image) for item in walk(draw(found).items))
    assert words(draw(found, "cnnvis_matrix", class_groups=8)).count("+") == 8
    with pytest.raises(StepError, match="not images"):
        draw(found, facet="features")


def test_one_sample_of_one_class_with_an_odd_name_can_be_drawn():
    found = netfig.gather(
        nn.Sequential(nn.Conv2d(1, 1, 2), nn.ReLU()), torch.rand(1, 1, 3, 5), ["</svg>&<b>"]
    )
    for view in VIEWS:
        ElementTree.fromstring(render(draw(found, view), "svg"))
    assert b"<b>" not in render(draw(found), "html")


def test_long_names_are_shortened_and_stay_distinct(healthy):
    ids = ["net.embedder.embedder.convolution", "net.encoder.stages.0.layers.0.shortcut.convolution"]
    ids += [f"net.encoder.stages.0.layers.{a}.layer.{b}.convolution" for a in (0, 1) for b in (0, 1)]
    names = short_names(replace(healthy, layers=[replace(a, id=b) for a, b in zip(healthy.layers, ids)]))
    assert names[:3] == ["embedder", "stages.0.0.shortcut", "stages.0.0.0"]
    assert group_name(names[2:]) == "stages.0"


@pytest.mark.parametrize(
    ("options", "option", "message"),
    [
        ({"expand": "conv9"}, ("expand", 0), "no layer 'conv9'"),
        ({"focus": "cat"}, ("focus", 0), "no class 'cat'"),
        ({"color_by": "change"}, "color_by", "no earlier weights"),
        ({"measures": "change"}, "measures", "no relative weight change"),
        ({"move": {"layer": "fc1", "neuron": 32, "to": 1}}, ("move", 0, "neuron"), "0 to 31"),
        ({"move": {"layer": "fc1", "neuron": 0, "to": 9}}, ("move", 0, "to"), "fc1 has"),
        ({"direction": "right", "width": 200}, "direction", "do not fit"),
    ],
)
def test_bad_options_are_located(healthy, options, option, message):
    with pytest.raises(StepError, match=message) as raised:
        draw(healthy, **options)
    assert raised.value.option == option


def test_neurons_are_a_table(healthy):
    table = healthy.table()
    assert len(table) == sum(map(len, healthy.layers))
    np.testing.assert_allclose(table.columns["max"][:16], healthy.layers[0].peak)


@on_both_screens
def test_the_page_lights_edges_and_switches_facets(healthy, visit, screen):
    page = visit(draw(healthy), screen)
    card = page.locator(".cluster").nth(9)
    card.hover()
    assert 0 < page.locator(".bundle.dim").count() < page.locator(".bundle").count()
    patches = card.locator(".neuron").count()
    press(card)
    assert patches and card.locator(".neuron").count() == 0 and card.locator("image").count() == 1
    assert "Mean response" in page.text_content(".other-legend")

    # Each column stands over the name of its class, which the tooltip gives too.
    names, matrix = card.locator("text").all()[-10:], card.locator("image").bounding_box()
    assert [name.text_content() for name in names] == list(healthy.classes)
    seven = names[7].bounding_box()
    page.mouse.move(seven["x"] + seven["width"] / 2, matrix["y"] + 2)
    means = healthy.layers[int(card.get_attribute("data-cluster").split("-")[0])].means
    told = page.inner_text("#tip")
    assert told.startswith("Mean response to 7\n")
    assert float(told.split()[-1][:-1]) == pytest.approx(np.quantile(means[means != 0], 0.98), 1e-3)

    page.keyboard.press("f")
    assert not page.locator(".neuron").count()
    press(page.get_by_text("Switch facet"))
    assert card.locator(".neuron").count() == patches and not page.locator(".other-legend").count()
