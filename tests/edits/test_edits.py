"""Each edit as an author would write it."""

from pathlib import Path

import pytest
from edits.reading import VIEWS, compiled, drawn

import netfig
from netfig.compiler.analyses.network.selection import Selector
from netfig.compiler.pipeline import plan_of
from netfig.compiler.plan.request import Request
from netfig.compiler.runtime.host import Host

pytestmark = pytest.mark.parametrize("view", VIEWS)

DECODER = """
block Mixer = dense(64) -> attention(4, causal: true)
block Feed = dense(256) -> gelu -> dense(64)
block Layer = add(layernorm -> Mixer) -> add(layernorm -> Feed)
block Plumbing = reshape(12, 8, 8) -> reshape(12, 64)
network student = input(12, name: ids) -> embedding(1000, 64) -> Layer * 6 -> Plumbing
  -> dense(1000, name: head)
network teacher = student
"""
TOWERS = """
block Left = conv(8, 3) -> conv(8, 5) -> conv(8, 3) -> gap
block Right = conv(8, 1, name: short) -> gap
network net = input(3, 32, 32) -> concat(Left, Right) -> dense(4)
"""
GAN = """
network g = input(16, name: z) -> dense(64, name: first) -> dense(32, name: last)
network d = input(32) -> dense(8, name: first) -> dense(1, name: last)
"""


@pytest.fixture
def edited(view, project):
    return lambda options, source=DECODER, inputs="student": compiled(
        f"{source}\nview main = {inputs} | {view}({options})"
    )


def test_the_words_on_a_box_select_its_layer(edited):
    figure = edited('names: {"LM head": Scores, "Token embedding": Table}')
    assert "Scores" in figure.words(figure.glyphs()["head"]) and figure.words().count("Scores") == 1
    assert "Table" in figure.words()
    with pytest.raises(netfig.NetfigError, match="LM head"):
        edited('names: {"LM haed": Scores}')


def test_names_hold_the_models_values(edited):
    figure = edited(
        'names: {head: "{channels} of {params:,}", ids: "{{x}}"},'
        'closed: {Layer: "{count} of {heads} heads"},'
        'nodes: {size: "{params of student}, {hidden of Feed}"}'
    )
    for words in ("1000 of 65,000", "{x}", "6 of 4 heads", ", 256"):
        assert words in figure.words(figure.overview)
    assert not figure.warnings


@pytest.mark.parametrize(
    ("options", "place", "words"),
    [
        ("closed: [Layer, Mixr]", "Mixr", "did you mean 'Mixer'"),
        ('names: {"student.haed": "A"}', '"student.haed"', "head'"),
        ("names: {conv: A}", "conv", "no layer of kind 'conv'"),
        ('names: {Mixer: "{haeds}"}', '"{haeds}"', "did you mean 'heads'"),
        ('names: {dense: "{channels}"}', '"{channels}"', "disagree on '{channels}': it is 64 at"),
        ('names: {head: "{kernel}"}', '"{kernel}"', "has no value"),
        ("nodes: loss, arrows: {from: head, to: los}", "los}", "did you mean 'loss'"),
        ('arrows: "head"', '"head"', "is no arrow"),
        ("closed: Mixer, frames: [Mixer]", "Mixer]", "both as a closed box and as a frame"),
        ('closed: "ids + embedding + head"', '"ids', "a path leaves it"),
        ("nodes: {student: A}", "student: A", "the name of a network"),
        ("order: [head]", "head", "at least two"),
    ],
)
def test_a_mistake_is_located(edited, view, options, place, words):
    with pytest.raises(netfig.NetfigError) as caught:
        edited(options)
    (found,) = caught.value.diagnostics
    line = f"view main = student | {view}({options})"
    assert line[found.span.column - 1 :].startswith(place) and words in str(caught.value)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("closed: Layer, names: {Feed: A}", "inside a closed box"),
        ("hide: norm, names: {norm: A}", "hidden"),
        ("only: Mixer, looks: {head: teal}", "`only` leaves it out"),
        ("insets: head", "a single layer"),
        ("same_level: [embedding, head]", "the edges rule it out"),
        ('arrows: "ids -> embedding"', "has that edge already"),
        ("names: {Layer: A}, closed: {Layer: B}", "another edit names it"),
    ],
)
def test_an_edit_with_no_effect_is_warned_of(edited, options, reason):
    (warning,) = edited(options).warnings
    assert "has no effect" in warning and reason in warning


def test_one_instance_splits_its_run(edited):
    words = edited("closed: Layer, looks: {Layer3: teal}").words()
    assert "×2" in words and "×3" in words and "×6" not in words.split()


def test_a_stretch_pairs_each_end_with_the_start_before_it(edited):
    source = "network n = input(8, 16) -> positions -> (add(dense(16)) -> layernorm) * 2 -> dense(2)"
    figure = edited('detail: layers, closed: {"add .. layernorm": "Add & Norm"}', source, "n")
    assert [own.get("data-name") for own in figure.glyphs().values()].count("Add & Norm") == 2


def test_a_block_that_is_drawn_alone_reads_one_value_as_one(edited):
    source = """network n = input(8, 16) -> layernorm
      -> mixture(dense(32) -> gelu -> dense(16), 4, top_k: 2) -> dense(2)"""
    figure = edited('only: "Mixture of experts"', source, "n")
    assert "Input 2" not in figure.words() and "Output 2" not in figure.words()
    assert "Only Mixture of experts" in figure.words() and figure.facts["complete"]


def test_groups_and_expand_take_any_selector(edited, view):
    assert "×6" not in edited("expand: Layer").words().split()
    if view == "net2vis":
        assert "Tail" in edited('groups: {"Layer6 .. head": {name: Tail}}').words()


def test_a_module_whose_work_is_hidden_is_drawn_when_it_is_selected(edited):
    assert "Plumbing" not in edited("").words()
    for options in ("closed: Plumbing", "frames: Plumbing", "names: {Plumbing: Plumbing}"):
        figure = edited(options)
        assert "Plumbing" in figure.words(figure.overview) and not figure.warnings


def test_two_networks_with_a_loss(edited):
    figure = edited(
        'direction: up, closed: teacher, frames: {student: "Student"}, insets: Mixer, nodes: {kd: "KD"},'
        'names: {"student.head": "Scores", "student.Layer*.Mixer*": "Our mixer, {heads} heads"},'
        'arrows: [{from: teacher, to: kd, text: "stop-grad", dashed: true}, {from: student, to: kd}]',
        inputs="[teacher, student | hide()]",
    )
    assert {edge for edge in figure.edges() if "kd" in edge} == {
        ("teacher.head", "kd"),
        ("student.head", "kd"),
    }
    assert figure.dashed == {("teacher.head", "kd")} and list(figure.facts["closed"]) == ["teacher"]
    assert "Our mixer, 4 heads" in figure.definitions and not figure.warnings
    assert figure.places["kd"][1] < figure.places["student.head"][1]


def test_an_arrow_between_networks_takes_the_place_of_their_ends(edited):
    figure = edited('arrows: ["g -> d", {from: d, to: g, dashed: true}]', GAN, "[g, d]")
    assert ("g.last", "d.first") in figure.edges() and "g.output" not in figure.glyphs()
    assert all(end in figure.glyphs() and "frame" in end for edge in figure.dashed for end in edge)
    kept = edited('names: {"g.output": Fake}, arrows: "g -> d"', GAN, "[g, d]")
    assert {("g.last", "g.output"), ("g.output", "d.first")} <= kept.edges()
    assert "joins them as wholes" in edited('arrows: "d -> g"', GAN, "[g, d]").warnings[0]


def test_an_average_of_weights_runs_straight_across(edited):
    options = (
        "direction: right, closed: [teacher, student], arrows: {from: student, to: teacher, dashed: true}"
    )
    figure = edited(options, inputs="[student, teacher]")
    assert figure.dashed == {("student.head", "teacher.head")}
    assert figure.places["student.head"][0] == pytest.approx(figure.places["teacher.head"][0], abs=0.1)


def test_an_arrow_says_which_repeats_and_which_part_it_leaves(edited):
    assert "from each" in edited('nodes: p, arrows: "Feed -> p"').words()
    assert "from Feed" in edited('closed: student, nodes: p, arrows: "Feed -> p"').words().replace(
        "each ", ""
    )


def test_hints_move_branches(edited):
    def above(options):
        figure = edited(f"direction: right, {options}", TOWERS, "net")
        assert not figure.warnings
        short = next(at for key, at in figure.places.items() if key.endswith("short"))
        return short[1] < max(at[1] for key, at in figure.places.items() if key.startswith("Left")) - 1

    assert above("order: [Right, Left]") and not above("order: [Left, Right]")
    assert above("side: {Right: above}") and not above("side: {Right: below}")


@pytest.mark.parametrize(("direction", "axis", "sign"), [("up", 1, -1), ("down", 1, 1), ("left", 0, -1)])
def test_each_direction(edited, direction, axis, sign):
    figure = edited(f"direction: {direction}, braces: {{layers: last, text: Head}}", GAN, "g")
    assert sign * (figure.places["last"][axis] - figure.places["first"][axis]) > 5
    assert len(figure.of("brace")) == 1 and figure.facts["complete"]


def test_yaml_and_python_take_the_same_edits(view, project):
    edits = {"closed": "g", "nodes": {"l": "Loss"}, "arrows": ["g -> d", {"from": "d", "to": "l"}]}
    networks = {name: body for line in GAN.split("\n") if line for name, body in [line[8:].split(" = ")]}
    written = compiled({"networks": networks, "views": {"main": {"type": view, "from": ["g", "d"], **edits}}})
    models = {}
    for name, body in networks.items():
        (project / f"{name}.nfig").write_text(f"network {name} = {body}")
        models[name] = network_in(project / f"{name}.nfig", name)
    assert drawn(models, view, **edits).edges() == written.edges() >= {("g.last", "d.first"), ("d.last", "l")}


def network_in(path, name):
    return plan_of(Request(path), Host()).named[name].value


def test_a_renamed_network_is_not_served_from_the_cache(edited):
    assert "g.first" in edited("", GAN, "[g, d]").glyphs()
    assert "gen.first" in edited("", GAN + "network gen = g", "[gen, d]").glyphs()


@pytest.mark.parametrize(
    ("selector", "layers"),
    [
        ("Layer2-3.Feed1.dense1", {"Layer2.Feed1.dense1", "Layer3.Feed1.dense1"}),
        ("head | Layer1-1.Feed1.dense2", {"head", "Layer1.Feed1.dense2"}),
        ("head#1", {"head"}),
        ("head | nothing", set()),
        ("Layer7-9", set()),
    ],
)
def test_ranges_and_alternatives_select_just_those(view, selector, layers):
    plan = plan_of(Request(Path("a.nfig").absolute(), f"{DECODER}view main = student | {view}()"), Host())
    assert {
        key for own in Selector(plan.named["student"].value).find(selector) for key in own.layers
    } == layers


def test_edited_views_are_panels(view, project):
    views = f'view a = [g, d] | {view}(arrows: "g -> d")\nview b = g | {view}(names: {{last: Ours}})'
    svg = netfig.compile(f"{GAN}\n{views}\nview main = [a, b] | panels()").svg
    assert 'data-from="g.last" data-to="d.first"' in svg and ">Ours<" in svg
