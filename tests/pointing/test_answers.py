"""Questions about a glyph, judged by the spec and by the SVG that the edited text gives."""

import json
import random
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pointing.layouts import BLOCKS, LAYOUTS, NETWORK, Writer, comments_of

from netfig.compiler.build import build
from netfig.compiler.operator.subjects import ROLES, subjects
from netfig.compiler.pipeline import plan_of
from netfig.compiler.plan.request import Request
from netfig.compiler.runtime.engine import Engine
from netfig.compiler.runtime.host import Host
from netfig.frontends.pointing.answers import STALE, answer

HEAD = "".join(f"block {name} = {body}\n" for name, body in BLOCKS.items()) + f"network net = {NETWORK}\n"
NAMES = ['a "b"', "it's", "{x} {{", "$x$ $y$", "${p}", "\\theta\\", "#1: [a,", "<b>&amp;", "$5", "é ü"]
SHAPING = {"expand", "closed", "insets", "frames"}
OPTIONS = {"open": "expand", "close": "closed", "inset": "insets", "frame": "frames", "hide": "hide"}
OPTIONS |= {"rename": "names", "recolour": "looks", "arrow": "arrows"}
FORMS = {"close": "closed", "inset": "inset", "frame": "frame"}


class Figure:
    def __init__(self, path, text):
        self.path, self.text, self.request = path, text, Request(path)
        self.built = build(self.request, ["svg"], self.host())
        assert not self.built.failed, self.built.messages()
        self.output = self.built.outputs[0]
        self.svg = ElementTree.fromstring(self.output.files["svg"])
        self.groups = [own for own in self.svg.iter() if own.get("class") in ROLES]
        self.step = plan_of(self.request, host := self.host()).figures[0]
        self.about = {own.number: own.about for own in subjects(Engine(host).value(self.step), self.step)}

    def host(self):
        return Host(buffers={self.path: self.text})

    def ask(self, *parts, **more):
        question = {"view": self.output.view, "svg": self.output.svg_digest, "parts": list(parts), **more}
        return answer(question, self.request, self.host()).reply

    def edited(self, *parts, **more):
        reply = self.ask(*parts, **more)
        assert "text" in reply, reply
        return Figure(self.path, reply["text"])

    def at(self, layer, *forms):
        """The first glyph of these forms that has a layer."""
        found = (n for n, own in self.about.items() if own["form"] in (forms or ["layer"]))
        return next(n for n in found if layer in self.layers(n))

    def layers(self, number):
        return {key for part in self.about[number]["parts"] for key in part}

    def words(self):
        return "".join("".join(own.text or "" for own in self.svg.iterfind(".//{*}text")).split())

    def visible(self):
        return set().union(*map(self.layers, self.about))


@pytest.fixture
def figure(tmp_path):
    return lambda view, name="a.nfig", head=HEAD: Figure(tmp_path / name, head + view)


def check_shown(before, after, parts, question):
    action, layers = question["action"], before.layers(parts[0])
    if action == "rename":
        assert "".join(question["text"].split()) in after.words()
        named = [n for n, own in after.about.items() if own["name"].startswith(question["text"])]
        assert any(after.layers(n) == layers or after.layers(n) < layers for n in named)
    elif action == "hide":
        assert after.visible().isdisjoint(layers) and after.visible() <= before.visible()
    elif action == "open":
        blocks = (own["parts"] for own in after.about.values() if own["form"] != "layer")
        assert not any(part in own for own in blocks for part in before.about[parts[0]]["parts"])
    elif action in FORMS:
        drawn = [own["parts"] for own in after.about.values() if own["form"] == FORMS[action]]
        assert all(any(part in own for own in drawn) for part in before.about[parts[0]]["parts"])
    elif action == "arrow":
        assert "".join(question["text"].split()) in after.words()
    else:

        def greens(figure):
            fills = [own.get("fill", "") for own in figure.svg.iter()]
            colours = [bytes.fromhex(own[1:]) for own in fills if len(own) == 7 and own[0] == "#"]
            return sum(red == blue < green for red, green, blue in colours)

        assert greens(after) > greens(before)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_offered_edit_changes_its_option_alone_and_shows(layout, tmp_path, seed=0):
    rng = random.Random(f"{layout} {seed}")
    start = {"names": {"head": "Head"}, "closed": ["Tail"], "looks": {"conv#1": "bold"}, "frames": "Res"}
    options = {key: own for key, own in start.items() if rng.random() < 0.5}
    name, text = Writer(rng).spec(layout, rng.choice(["diagram", "net2vis"]), options)
    before = Figure(tmp_path / name, text)
    actions = list(OPTIONS)
    for action, words in zip(rng.sample(actions, 4), rng.sample(NAMES, 4)):
        numbers = rng.sample(list(before.about), len(before.about))
        parts = next(([n] for n in numbers if action in before.ask(n)["offers"]), None)
        if parts is None:
            continue
        if action == "arrow":
            parts.append(before.at("input" if "output" in before.layers(parts[0]) else "output"))
        question = {"action": action, "text": words * (action in ("rename", "arrow")), "color": "#00c000"}
        after = before.edited(*parts, **question)
        story = f"{question} at {before.about[parts[0]]}\n{before.text}\n--- became ---\n{after.text}"
        print(story)
        old, new = before.step.given(), after.step.given()
        changed = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
        # A block leaves the option that drew it in another way, and what is gone loses its name and look.
        besides = (
            SHAPING
            if action in FORMS
            else {*SHAPING, "names", "looks"}
            if action in ("open", "hide")
            else set()
        )
        assert changed - besides <= {OPTIONS[action]} and OPTIONS[action] in changed
        assert comments_of(after.text) == comments_of(text)
        assert after.text.partition("main")[0] == text.partition("main")[0]
        check_shown(before, after, parts, question)
        before = after


def test_the_offers_and_the_selector_fit_the_glyph(figure):
    shown = figure("view main = net | diagram(closed: Tail, frames: Res, nodes: loss)")

    def menu(number, **more):
        reply = shown.ask(number, **more)
        return reply["selector"], " ".join(reply["offers"])

    assert menu(shown.at("input")) == ("input", "rename recolour arrow")
    # `conv` alone would be every convolution.
    assert menu(shown.at("conv")) == ("conv#1", "rename recolour hide arrow")
    assert menu(shown.at("Res1.conv2"))[0] == "Res*.conv2"
    assert menu(shown.at("Tail1.conv1", "closed")) == ("Tail", "rename recolour open inset frame hide arrow")
    assert menu(shown.at("Res1.conv2"), up=1) == ("Res", "rename recolour open close inset hide arrow")
    node = next(n for n, own in shown.about.items() if own["form"] == "node")
    assert menu(node) == ("loss", "rename recolour arrow")
    assert "L2loss" in shown.edited(node, action="rename", text="L2 loss").words()
    assert "does not apply" in shown.ask(shown.at("input"), action="hide")["refused"]


def test_a_part_of_a_run_is_one_entry_and_a_wider_entry_is_narrowed(figure):
    shown = figure('view main = net | diagram(closed: {Res: "Unit"}, looks: {Res1: bold})')
    run = shown.at("Res2.conv1", "closed")
    assert shown.ask(run)["selector"] == "Res2-3"
    after = shown.edited(run, action="frame")
    assert 'closed: {Res1: "Unit"}' in after.text and 'frames: {"Res2-3": "Unit"}' in after.text
    assert not after.built.diagnostics and "×2" in after.words()


def test_hiding_keeps_the_usual_layers_hidden_and_an_opened_block_closes_again(figure):
    shown = figure("view main = net | diagram(frames: Tail)")
    assert "Tail1.relu1" not in shown.visible()
    after = shown.edited(shown.at("head"), action="hide")
    assert 'hide: ["usual", "head"]' in after.text and after.visible() == shown.visible() - {"head"}
    opened = shown.edited(shown.at("Tail1.conv1", "frame"), action="open")
    again = opened.edited(opened.at("Tail1.conv1"), up=1, action="close")
    assert again.text.endswith('diagram(closed: ["Tail"])')


@pytest.mark.parametrize("view", ["diagram", "net2vis"])
def test_a_selection_is_grouped_with_what_lies_between_and_in_every_repeat(figure, view):
    shown = figure(f"view main = net | {view}(frames: Res, expand: Tail)")
    after = shown.edited(shown.at("head"), shown.at("Tail1.conv2"), action="close", text="My $head$")
    assert after.layers(after.at("head", "closed")) == {"Tail1.conv2", "gap1", "head"}
    assert "My$head$" in after.words()
    after = shown.edited(shown.at("Res1.conv1"), shown.at("Res1.conv2"), action="close", text="Path")
    parts = after.about[after.at("Res1.conv1", "closed")]["parts"]
    assert parts == [[f"Res{n}.conv1", f"Res{n}.conv2"] for n in (1, 2, 3)]
    assert "side by side" in shown.ask(shown.at("Res1.conv1"), shown.at("head"))["refused"]


@pytest.mark.parametrize("name", ["a.nfig", "a.yaml"])
def test_a_new_name_is_drawn_as_it_was_typed(figure, name):
    chain = "input(4) -> dense(2, name: head)"
    text = f"view main = {chain} | diagram" if name == "a.nfig" else f"views:\n  main: '{chain} | diagram'"
    shown = figure(text, name, head="")
    for words in NAMES:
        after = shown.edited(shown.at("head"), action="rename", text=words)
        assert after.groups[after.at("head")].findtext("{*}text") == words


def test_formulas_and_values_are_read_only_when_asked_for(figure):
    shown = figure("view main = net | diagram()")
    assert "W330" in shown.edited(shown.at("head"), action="rename", text="$W$ {params}", rich=True).words()
    reply = shown.ask(shown.at("head"), action="rename", text="{nothing}", rich=True)
    assert "is no value of a model" in reply["refused"]


def test_what_cannot_be_written_safely_is_not_offered(figure, tmp_path):
    shown = figure('param mine = {head: "H"}\nview main = net | diagram(names: mine)')
    assert shown.ask(shown.at("head"))["offers"] == ["recolour", "hide", "arrow"]
    assert "edited by hand" in shown.ask(shown.at("head"), action="rename", text="x")["refused"]
    assert shown.ask(0, svg="of another picture") == {"refused": STALE}
    assert "no such glyph" in shown.ask(999)["refused"] and "no question" in shown.ask("0")["refused"]
    (tmp_path / "base.nfig").write_text(HEAD + "view base = net | diagram()")
    shown = figure('import "base.nfig"\nview main = base', head="")
    reply = shown.ask(shown.at("head"))
    assert reply["offers"] == [] and "another file" in reply["note"]
    assert {Path(line["file"]).name for line in reply["lines"]} == {"base.nfig"}


def test_an_edit_goes_to_the_panel_and_the_network_that_were_pointed_at(figure):
    views = (
        "view a = net | diagram()\nview b = [net, other] | diagram()\nview main = [a, b] | panels(columns: 1)"
    )
    shown = figure(f"network other = input(4) -> dense(2, name: head)\n{views}")
    after = shown.edited(shown.at("other.head"), action="rename", text="Ours")
    assert after.text == shown.text.replace(
        "other] | diagram(", 'other] | diagram(names: {"other.head": "Ours"}'
    )


MODEL = """\
from torch import nn
class Block(nn.Module):
    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(
            nn.Linear(4, 8),
            nn.Linear(8, 4),
        )
    def forward(self, x):
        y = self.body(x)
        return x + y
class Net(nn.Module):
    def __init__(self):
        super().__init__()
        self.block = Block()
    def forward(self, x):
        return self.block(x)
"""


def test_a_glyph_leads_to_its_lines_also_after_they_have_moved(figure, tmp_path):
    def lines(shown, number):
        return {own["what"]: (Path(own["file"]).name, own["line"]) for own in shown.ask(number)["lines"]}

    written = figure('view main = net | diagram(\n  expand: Tail,\n  names: {"Tail1.conv2": "C"},\n)')
    assert lines(written, written.at("Tail1.conv2")) == {
        "In “names”": ("a.nfig", 6),
        "Written": ("a.nfig", 2),
    }

    pytest.importorskip("torch")
    spec = 'source net = torch("model.py:Net", input: "1x4")\nview main = net | diagram(frames: block)'
    for shift in (0, 2, 0):
        (tmp_path / "model.py").write_text("\n" * shift + MODEL)
        shown = figure(spec, head="")
        found = lines(shown, shown.at("block.body.1"))
        assert (found["Called"], found["Made"]) == (("model.py", 10 + shift), ("model.py", 7 + shift))
        assert lines(shown, shown.at("block.add"))["Called"] == ("model.py", 11 + shift)
        found = lines(shown, shown.at("block.add", "frame"))
        assert (found["Called"], found["Defined"]) == (("model.py", 17 + shift), ("model.py", 9 + shift))
    stored = json.dumps(Engine(shown.host()).value(shown.step.inputs[0]).to_json())
    assert "model.py" not in stored and b"model.py" not in shown.output.files["svg"]
