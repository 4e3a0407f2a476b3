"""The page of a network, driven in Chromium. What it shows is compared with the Network."""

import pickle
from functools import cache
from itertools import chain
from pathlib import Path

import pytest
from browsers import is_phone, on_both_screens, press, settle
from exploring.tracing import Seen, open_blocks
from pins.frozen import load

import netfig
from netfig.compiler.pipeline import plan_of
from netfig.compiler.plan.request import Request
from netfig.compiler.runtime.engine import Engine
from netfig.compiler.runtime.host import Host

RESNET = Path(__file__).parents[2] / "specs" / "resnet50.nfig"


@cache
def network(name):
    return load(name)


@pytest.fixture(scope="module")
def resnet():
    host = Host()
    return Engine(host).value(plan_of(Request(RESNET), host).named["ResNet50"])


@pytest.fixture
def page(visit, tmp_path):
    def open_page(net, view, *screen):
        figure = netfig.compile(f"view main = net | {view}", models={"net": net})
        return visit(figure.save(tmp_path / "net.html")[0], *screen)

    return open_page


def true_edges(net, drawn):
    """From the layers' own inputs, past those that are not drawn."""
    reached = {}
    for layer in net.layers:
        sources = {source for key in layer.inputs for source in reached[key]}
        reached[layer.id] = {layer.id} if layer.id in drawn else sources
        yield from ((source, layer.id) for source in sources if layer.id in drawn)


def facts(tab):
    names, values = (tab.locator(f"aside {tag}").all_text_contents() for tag in ("dt", "dd"))
    return {"id": tab.text_content("aside h2"), **dict(zip(names, values, strict=True))}


def listed(tab, heading):
    return tab.locator(f"aside section[aria-label='{heading}'] button").all_text_contents()


def marked(tab, mark):
    return set(tab.eval_on_selector_all(f".glyph.{mark}", "all => all.map(glyph => glyph.dataset.id)"))


def find(tab, words):
    tab.keyboard.press("/")
    tab.keyboard.insert_text(words)
    tab.keyboard.press("Enter")
    settle(tab)


def shape(layer):
    return "×".join(map(str, layer.shape))


def params_in(net, module):
    return sum(layer.params for layer in net.layers if module in (own.id for own in net.scope(layer)))


def in_view(tab, selector):
    box, room = (tab.locator(own).bounding_box() for own in (selector, "#stage"))
    return all(
        room[start] <= box[start] and box[start] + box[size] <= room[start] + room[size]
        for start, size in (("x", "width"), ("y", "height"))
    )


@pytest.mark.parametrize(
    ("name", "view"),
    [
        ("torch-plain-unet", "net2vis()"),
        ("torch-seq2seq", "net2vis()"),
        ("torch-supervised", "diagram()"),
        ("torch-se-resnet", "net2vis(style: handles, direction: down)"),
        ("torch-transformer", "diagram(closed: [encoder, TransformerDecoderLayer], theme: dark)"),
        ("hf-mixtral", "diagram(direction: left)"),
        ("hf-gpt2", "net2vis(closed: h.1)"),
    ],
)
def test_with_every_block_open_the_lines_are_the_networks_edges(page, name, view):
    net = network(name)
    tab = page(net, view)
    closed = Seen(tab)
    open_blocks(tab)
    seen = Seen(tab)
    drawn = [key for key in seen.ids if not key.startswith("split ")]
    assert len(set(drawn)) == len(drawn) > len(closed.ids)
    assert {layer.id for layer in net.layers if layer.kind in ("conv", "dense")} <= set(drawn)
    assert seen.edges() == set(true_edges(net, set(drawn)))
    assert (seen.overlaps(), seen.pierced(), seen.tags) == ([], set(), 0)
    tab.keyboard.press("c")
    again = Seen(tab)
    assert again.ids == closed.ids
    for before, after in zip(closed.lines, again.lines, strict=True):
        assert [*chain(*after)] == pytest.approx([*chain(*before)], abs=0.02)


@on_both_screens
def test_each_folded_glyph_of_resnet_opens_in_its_place(page, resnet, screen):
    tab = page(resnet, "net2vis()", screen)
    glyphs, before = tab.locator(".network .glyph.opens"), Seen(tab)
    assert glyphs.count() == 8
    convolutions = 0
    for glyph in [tab.locator(f".opens[data-id='{own.get_attribute('data-id')}']") for own in glyphs.all()]:
        key, count = glyph.get_attribute("data-id"), int(glyph.get_attribute("data-count"))
        press(glyph)
        assert tab.locator(".opened .glyph.opens").count() == (count if count > 1 else 0)
        now, at = Seen(tab), before.ids.index(key)
        inner = [box for own, box in now.boxes.items() if own == key or own not in before.ids]
        left, right = now.boxes[before.ids[at - 1]], now.boxes[before.ids[at + 1]]
        assert all(left[2] < box[0] and box[2] < right[0] for box in inner)
        convolutions += tab.locator(".opened .glyph[data-kind=conv]").count()
        press(tab.locator(".rim"), position={"x": 8, "y": 8})
        assert tab.locator(".opened").count() == 0
        if not is_phone(tab):
            tab.keyboard.press("Escape")
    assert convolutions == 4 * 4


@on_both_screens
def test_each_repeat_has_its_own_shapes_and_parameters(page, resnet, screen):
    tab = page(resnet, "diagram()", screen)
    for module in ("Stage1.Bottleneck1", "Stage2.Bottleneck4"):
        find(tab, module)
        layers = [own for own in resnet.layers if own.id.startswith(f"{module}.")]
        told = facts(tab)
        assert (told["id"], told["Output"]) == (module, shape(layers[-1]))
        assert told["Parameters"] == f"{params_in(resnet, module):,}"
        conv = [own for own in layers if own.kind == "conv"][1]
        find(tab, conv.id)
        assert in_view(tab, ".chosen")
        tab.keyboard.press("Escape")
        press(tab.locator(f".opened .glyph[data-id='{conv.id}']"))
        told = facts(tab)
        assert (told["id"], told["Output"], told["Parameters"]) == (conv.id, shape(conv), f"{conv.params:,}")
        assert told["Input"] == shape(resnet.by_id[conv.inputs[0]])
        assert in_view(tab, ".chosen")
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_value_that_the_figure_has_no_line_for_is_named_in_the_frame(page):
    net = network("torch-denoiser")
    tab = page(net, "diagram(direction: left)")
    open_blocks(tab)
    seen = Seen(tab)
    edges, true = seen.edges(), set(true_edges(net, set(seen.ids)))
    (source,) = {source for source, _ in true - edges}
    loose = {target for start, target in edges if start is None}
    assert loose == {target for _, target in true - edges}
    assert tab.get_by_text(f"1: from {source}", exact=True).count() == seen.tags == len(loose)


def test_blocks_that_differ_only_in_size_do_not_share_a_picture(page, resnet):
    tab = page(resnet, "net2vis()")
    open_blocks(tab)
    written = tab.eval_on_selector_all(
        ".opened .node > .glyph[data-kind=conv]",
        "all => all.map(glyph => [glyph.dataset.id, [...glyph.parentNode.querySelectorAll('text')]"
        ".map(text => text.textContent)])",
    )
    assert len(written) == 52
    for key, texts in written:
        assert str(resnet.by_id[key].channels) in texts


@on_both_screens
def test_a_layer_shows_what_feeds_it_and_what_it_feeds(page, screen):
    net = network("torch-denoiser")
    tab = page(net, "net2vis()", screen)
    open_blocks(tab)
    edges = set(true_edges(net, set(Seen(tab).ids)))
    busiest = max(sorted(edges), key=lambda edge: sum(own[0] == edge[0] for own in edges))[0]
    find(tab, busiest)
    assert set(listed(tab, "Fed by")) == marked(tab, "feeds") == {a for a, b in edges if b == busiest}
    assert set(listed(tab, "Feeds")) == marked(tab, "fed") == {b for a, b in edges if a == busiest}
    tab.keyboard.press("c")
    last = listed(tab, "Feeds")[-1]
    press(tab.locator("aside section[aria-label=Feeds] button").last)
    assert marked(tab, "chosen") == {last} and busiest in listed(tab, "Fed by")


def test_a_layer_that_is_not_drawn_is_found_and_counts_in_its_own_module(page):
    net = network("hf-llama")
    tab = page(net, "net2vis(hide: [norm])")
    norm = net.by_id["layers.2.input_layernorm"]
    find(tab, norm.id)
    assert facts(tab)["Parameters"] == f"{norm.params:,}" and "not drawn" in tab.text_content("aside")
    for module in ("layers.2", "layers.2.self_attn", "layers.3.mlp"):
        find(tab, module)
        assert (facts(tab)["id"], facts(tab)["Parameters"]) == (module, f"{params_in(net, module):,}")


@on_both_screens
def test_steps_follow_the_forward_pass(page, screen):
    net = network("torch-plain-unet")
    tab = page(net, "net2vis()", screen)
    order = [layer.id for layer in net.layers if layer.kind not in ("norm", "activation")]
    for number, key in enumerate(order[:5], 1):
        press(tab.get_by_role("button", name="Step ›"))
        assert marked(tab, "chosen") == {key} and in_view(tab, ".chosen")
        assert tab.text_content("aside [role=status]") == f"Step {number} of {len(order)}"
        assert tab.locator(".opened").count() <= 1
    press(tab.get_by_role("button", name="‹ Back"))
    assert facts(tab)["id"] == order[3]


def test_all_of_it_works_by_keyboard(page):
    net = network("hf-llama")
    tab, press_key = page(net, "diagram()"), lambda *names: [tab.keyboard.press(name) for name in names]
    while "layers.0.mlp" not in (tab.evaluate("document.activeElement.getAttribute('aria-label')") or ""):
        press_key("Tab")
    press_key("Enter")
    assert facts(tab)["id"] == "layers.0.mlp" and tab.locator(".opened").count() == 3
    press_key("Tab", "Enter")
    assert facts(tab)["id"] == "layers.0.mlp.gate_proj"
    press_key("[")
    assert facts(tab)["id"] == "layers.0.post_attention_layernorm"
    press_key("]", "n", "n", "p")
    assert facts(tab)["id"] == "layers.0.mlp.act_fn"
    press_key("Backspace", "Backspace")
    assert tab.locator(".opened").count() == 1
    press_key("N", "N", "P")
    assert facts(tab)["id"] == "layers.1" and tab.locator(".opened").count() == 1
    press_key("Enter", "n")
    assert facts(tab)["id"] == "layers.1.input_layernorm"
    press_key("c")
    assert tab.locator(".opened").count() == 0


def test_names_stay_text(page):
    name = "</script><img src=x onerror=alert(1)>"
    tab = page(network("torch-plain-unet"), f"diagram(insets: DoubleConv, names: {{DoubleConv: '{name}'}})")
    open_blocks(tab, 1)
    assert name in tab.text_content(".opened .heading") and facts(tab)["Block"] == name
    assert tab.locator("img").count() == 0


def test_a_copy_of_a_figure_has_the_same_page():
    figure = netfig.compile("view main = net | net2vis()", models={"net": network("torch-plain-unet")})
    assert pickle.loads(pickle.dumps(figure)).render("html") == figure.render("html")
