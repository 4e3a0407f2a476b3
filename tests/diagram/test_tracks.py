"""The layout of boxes, on random diagrams and on the shapes that authors know."""

import random
from dataclasses import replace

import pytest
from diagram.geometry import faults

from netfig.compiler.diagram.hints import Hints
from netfig.compiler.diagram.model import Diagram, Edge, Frame, Node
from netfig.compiler.diagram.placed import Waypoint
from netfig.compiler.diagram.shapes import Size
from netfig.compiler.diagram.tracks.layout import lay_out
from netfig.compiler.diagram.tracks.room import Footprint, Measured

DIRECTIONS = ("up", "down", "right", "left")
BOX = Footprint(Size(40, 12))


def random_diagram(seed, direction):
    """With nested frames, notes, rings, labels, side inputs, cycles, edges to frames and several networks."""
    rng = random.Random(seed)
    nodes, frames, edges, around = [], [], {}, []
    for number in range(rng.randint(4, 14)):
        if around and rng.random() < 0.3:
            around.pop()
        if len(around) < 2 and rng.random() < 0.2:
            frames.append(Frame(f"f{number}", frame=around[-1] if around else None))
            around.append(frames[-1].id)
        key, earlier = f"n{number}", [node.id for node in nodes]
        nodes.append(Node(key, frame=around[-1] if around else None))
        if earlier and rng.random() < 0.88:
            source = earlier[-1] if rng.random() < 0.75 else rng.choice(earlier)
            edges[source, key] = Edge(source, key, label="words" * (rng.random() < 0.1))
        if earlier and rng.random() < 0.3:
            source = rng.choice(earlier)
            edges.setdefault((source, key), Edge(source, key, aside=rng.random() < 0.3))
    if rng.random() < 0.5:
        first, last = sorted(rng.choices(range(len(nodes)), k=2))
        edges[last, first] = Edge(f"n{last}", f"n{first}", label="loop" * (rng.random() < 0.5), dashed=True)
    if frames:
        nodes.append(Node("loss"))
        edges["loss"] = Edge(rng.choice(frames).id, "loss")
    footprints = {}
    for node in nodes:
        note = Size(rng.uniform(10, 50), rng.choice([7, 14])) if rng.random() < 0.4 else Size(0, 0)
        ring = sum(edge.target == node.id for edge in edges.values()) == 2 and rng.random() < 0.6
        size = Size(8, 8) if ring else Size(rng.uniform(24, 70), rng.choice([13, 21]))
        footprints[node.id] = Footprint(size, note, ring, widens=not ring)
    return Measured(
        Diagram(tuple(nodes), tuple(edges.values()), tuple(frames)),
        footprints,
        direction,
        headings={frame.id: Size(rng.uniform(10, 70), 8) for frame in frames},
        labels={edge: Size(24, 7) for edge in edges.values() if edge.label},
    )


def laid(text, direction="up", frames=(), length=1000, **hints):
    """From edges such as "a>b a~c", where ~ comes from the side and = is a level skip."""
    edges = []
    for word in text.split():
        sign = next(sign for sign in ">~=" if sign in word)
        edges.append(Edge(*word.split(sign), aside=sign == "~", straight=sign == "="))
    keys = dict.fromkeys(key for edge in edges for key in (edge.source, edge.target))
    holder = {key: frame for frame in frames for key in frame}
    nodes = tuple(Node(key, frame=holder.get(key)) for key in keys if key not in frames)
    diagram = Diagram(nodes, tuple(edges), tuple(map(Frame, frames)))
    placed = lay_out(Measured(diagram, {n.id: BOX for n in nodes}, direction, hints=Hints(**hints)), length)
    assert not faults(placed) and not placed.faults
    return placed


def xs(placed, keys):
    return [round(placed.nodes[key].center[0], 2) for key in keys]


def ys(placed, keys):
    return [round(placed.nodes[key].center[1], 2) for key in keys]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_nothing_overlaps_and_no_edge_runs_through_anything(direction):
    for seed in range(DIRECTIONS.index(direction), 100, 4):
        placed = lay_out(random_diagram(seed, direction), 260 if seed % 3 == 0 else 10_000)
        assert (faults(placed), placed.faults) == ([], ()), seed


def test_the_check_finds_an_edge_through_a_box():
    placed = laid("a>b b>c a>c")
    straight = tuple(Waypoint(*placed.nodes[key].center) for key in "ac")
    skip = Edge("a", "c")
    broken = replace(placed, edges={**placed.edges, skip: replace(placed.edges[skip], route=straight)})
    assert f"{skip} runs through b" in faults(broken)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_main_line_is_straight_and_runs_the_way_asked_for(direction):
    placed = laid("a>b b>c c>d a>d d>e", direction)
    along, across = (ys, xs) if direction in ("up", "down") else (xs, ys)
    assert len(set(across(placed, "abcde"))) == 1
    assert along(placed, "abcde") == sorted(along(placed, "abcde"), reverse=direction in ("up", "left"))


def test_like_branches_stand_in_their_order_on_both_sides():
    placed = laid("x>q x>k x>v q>r r>a k>a v>a")
    assert xs(placed, "qkv") == sorted(xs(placed, "qkv")) and xs(placed, "k") == xs(placed, "x")


def test_an_encoder_stands_beside_its_decoder():
    placed = laid("a>b b>c c>d d>e u>v v>w w>x x>y e~w", frames=["bcde", "vwx"])
    assert ys(placed, "a") == ys(placed, "u") and xs(placed, "a") < xs(placed, "u")


def test_a_u_has_level_skips_and_a_leg_that_flows_back():
    placed = laid("a>b b>c c>d d>e e>f b=e a=f", "down", returning=frozenset("def"))
    assert ys(placed, "ab") == ys(placed, "fe") and ys(placed, "d") > ys(placed, "e")
    assert len(placed.edges[Edge("a", "f", straight=True)].route) == 2


def test_hints_choose_the_side_the_order_the_level_and_the_main_line():
    fork = "a>b b>c c>z a>s s>z"
    for side in (-1, 1):
        placed = laid(fork, sides={"s": side})
        assert (xs(placed, "s")[0] - xs(placed, "b")[0]) * side > 0
    assert len(set(xs(laid(fork, main=frozenset("s")), "asz"))) == 1
    assert len(set(ys(laid(fork, levels=(("s", "c"),)), "sc"))) == 1
    for order in ("ap", "pa"):
        placed = laid("a>b p>q", order=(tuple(order),))
        assert xs(placed, order) == sorted(xs(placed, order))


def test_a_hint_that_the_edges_rule_out_is_passed_over():
    assert len(set(ys(laid("a>b b>c", levels=(("a", "c"),)), "abc"))) == 3


def test_an_edge_between_level_frames_runs_straight_across():
    placed = laid("a>b p>q ab>pq", frames=["ab", "pq"], levels=(("ab", "pq"),))
    assert len(placed.edges[Edge("ab", "pq")].route) == 2


def test_a_long_flow_is_cut_where_one_line_passes():
    placed = laid("a>b b>c a>c c>d d>e c>e e>f f>g e>g", "right", length=260)
    assert placed.width <= 260 and len(set(ys(placed, "abcdefg"))) == 2


def test_one_more_box_leaves_those_before_it_where_they_were():
    before, after = laid("a>b b>c a>c c>d", "down"), laid("a>b b>c a>c c>n n>d", "down")
    assert all(before.nodes[key].box == after.nodes[key].box for key in "abc")


def test_a_side_input_forks_straight_into_each_reader():
    sides = [Edge("s", key, aside=True) for key in "bcde"]
    diagram = Diagram(tuple(map(Node, "abcdes")), (*map(Edge, "abcd", "bcde"), *sides), ())
    sizes = dict.fromkeys("bcde", BOX) | {"a": replace(BOX, note=Size(40, 8)), "s": replace(BOX, weight=0.1)}
    placed = lay_out(Measured(diagram, sizes, "up", hints=Hints(sides={"s": 1})))
    assert [len(placed.edges[edge].route) for edge in sides] == [3] * 4


def test_a_condition_stands_on_the_side_where_a_frame_reads_it():
    placed = laid("a>b b>c c>d d>z m~c m~d p>q q>r r>s s>t t~m t~z", frames=["bcdm"])
    main, reader, stem = xs(placed, "bmt")
    assert (reader - main) * (stem - main) > 0 and not placed.crossings
