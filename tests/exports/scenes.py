"""Figures to export: a few made here, and those of the gallery."""

import io
import random
from base64 import b64encode
from functools import cache
from pathlib import Path

import PIL.Image

import netfig
from netfig.compiler.diagram.paint import edge_item, node_item
from netfig.compiler.diagram.placed import Waypoint
from netfig.renderers.formulas import mark
from netfig.renderers.scene import Circle, Image, Paint, Rect, Scene, Text, polyline

SPECS = Path(__file__).parents[2] / "specs"
INK = "#202020"
LINE = Paint(stroke=INK, width=0.8)

AWKWARD = (
    r"\input{absent} \end{document} ^^5c",
    "100% of a_b & #1 {x} ~y $5 to $9",
    "<b>bold</b> &amp; <img src=x> a<b|c",
    r"`x^2` \(y\) $$z$$ _x0041_ a--b",
    '[first] "quoted"  twice; a=b',
    "naïve Erdős ±3 µs → α×β ≥ 2²",
    "bell\x07 and null\x00",
)
FOREIGN = ("Кодировщик 1", "שלום עולם", "مرحبا بالعالم")
FORMULAS = (
    r"f_\theta",
    r"\mathcal{L}_{KD} + x^2",
    r"\frac{QK^\top}{\sqrt{d_k}}",
    r"\hat{y}_i^2 \in \mathbb{R}",
)


def scenes_of(spec, **settings):
    """By view."""
    pictures = netfig.compile(spec, **settings)._pictures
    return {view: each if isinstance(each, Scene) else each.scene() for view, each in pictures.items()}


def box(key, x, y, words=None, width=60):
    paint = Paint("#dde8f5", "#335577", 0.6)
    label = Text(x + width / 2, y + 10 + 0.35 * 8, words or key, 8, INK, "middle")
    return node_item(key, [Rect(x, y, width, 20, paint, 3), label], data={"name": words or key})


def edge(source, target, *points):
    return edge_item(source, target, [Waypoint(*point) for point in points], LINE, arrow=4, radius=0)


def three_boxes(dx=0, dy=0):
    """The middle one lies this far from its usual place."""
    x, y = 100 + dx, 40 + dy
    items = (
        edge("first", "middle", (70, 50), (x, y + 10)),
        edge("middle", "last", (x + 45, y + 20), (230, 110)),
        *(box("first", 10, 40), box("middle", x, y), box("last", 200, 110)),
    )
    return Scene(270, 140, items, "Three boxes", background="#ffffff")


@cache
def tangle():
    """Square routes of one to eight stretches that start in every direction, and curves."""
    chance, items = random.Random(3), []
    for number in range(36):
        x, y = 30 + 55 * (number % 9), 30 + 55 * (number // 9)
        points = [(x, y)]
        for step in range(1 + number % 8):
            reach = [0, 0]
            reach[(step + number // 8) % 2] = chance.choice((-1, 1)) * chance.uniform(6, 13)
            points.append((points[-1][0] + reach[0], points[-1][1] + reach[1]))
        if number >= 32:
            dx, dy = (24, 20) if number % 2 else (-20, 24)
            bends = (
                [(x + dx / 2, y), (x + dx / 2, y + dy)]
                if number < 34
                else [(x, y + dy / 2), (x + dx, y + dy / 2)]
            )
            points = [(x, y), *((*bend, True) for bend in bends), (x + dx, y + dy)]
        ends = {f"a{number}": points[0], f"b{number}": points[-1]}
        items += [node_item(key, [Circle(*at, 1, Paint("#aa3333"))]) for key, at in ends.items()]
        items.append(edge_item(*ends, [Waypoint(*point) for point in points], LINE, radius=0))
    return Scene(510, 240, tuple(items), background="#ffffff")


def _uri(image, format):
    image.save(file := io.BytesIO(), format)
    return f"data:image/{format.lower()};base64,{b64encode(file.getvalue()).decode()}"


@cache
def paints():
    """Bitmaps of each kind, textures, opacity, dashes and turned text, on a dark paper."""
    ramp = PIL.Image.linear_gradient("L").resize((64, 32))
    colors = PIL.Image.merge("RGB", (ramp, ramp.rotate(180), ramp.point(lambda _: 200)))
    clear = colors.convert("RGBA")
    clear.putalpha(ramp)
    kinds = ((colors, "PNG"), (colors, "JPEG"), (ramp, "PNG"), (colors.quantize(8), "PNG"), (clear, "PNG"))
    items = [Image(5 + 50 * at, 5, 45, 40, _uri(*kind)) for at, kind in enumerate(kinds)]
    items += [
        Rect(5 + 21 * at, 50, 18, 18, Paint("#ffeecc", "#cc8800", 0.6, texture=at), 2) for at in range(12)
    ]
    items += [Circle(20 + 14 * at, 90, 12, Paint("#44ccff", opacity=0.5)) for at in range(3)]
    items += [polyline([(80, 90), (200, 90)], Paint(stroke="#ffffff", width=1.5, dash=(6, 5)))]
    items += [
        Text(220, 105, "turned", 9, "#ffffff", angle=-45),
        Text(250, 75, "end", 9, "#ffffff", "end", angle=-90),
    ]
    return Scene(262, 112, tuple(items), background="#202830")


def rules():
    """Thin lines, each at several places within a pixel."""
    widths = [width for width in (0.15, 0.3, 0.5, 0.7) for _ in range(4)]
    items = [
        polyline([(5, 5 + 4.125 * at), (95, 5 + 4.125 * at)], Paint(stroke=INK, width=width))
        for at, width in enumerate(widths)
    ]
    return Scene(100, 72, tuple(items), background="#ffffff")


@cache
def words():
    lines = [*AWKWARD, *FOREIGN, *(f"Loss {mark(each)} here" for each in FORMULAS)]
    items = [box(f"n{at}", 5, 5 + 23 * at, line, 170) for at, line in enumerate(lines)]
    items += [Text(185, 18 + 23 * at, line, 8, INK, bold=at % 3 == 2) for at, line in enumerate(lines)]
    return Scene(370, 10 + 23 * len(lines), tuple(items), f"{AWKWARD[0]}\n{AWKWARD[2]}", background="#ffffff")


NETWORK = """
block Layer = add(layernorm -> attention(4)) -> add(layernorm -> dense(64) -> gelu -> dense(16))
network net = input(12, name: tokens) -> frozen(embedding(100, 16)) -> Layer * 3 -> dense(100)
view upright = net | diagram(nodes: {loss: "$\\mathcal{L}$"},
  arrows: [{from: net, to: loss, text: "logits", dashed: true}])
view level = net | net2vis(theme: grey)
view both = [net | diagram(), net | net2vis()] | panels()
"""


@cache
def networks():
    return scenes_of(NETWORK)


def varied():
    chart = scenes_of(SPECS / "chart.yaml").popitem()[1]
    views = networks()
    return {"diagram": views["upright"], "net2vis": views["level"], "chart": chart} | {
        made.__name__: made() for made in (paints, rules, words, tangle)
    }


def gallery():
    from netfig.frontends.arguments import spec_files

    return {
        f"{spec.stem}.{view}": scene for spec in spec_files(SPECS) for view, scene in scenes_of(spec).items()
    }
