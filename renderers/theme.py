"""Colours and type. A layer kind has the same colour and texture in every figure of one theme."""

from __future__ import annotations

import colorsys
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

# kind: (default colour, colour-blind colour, texture). The second column stays within Okabe and
# Ito's and Paul Tol's sets; kinds that seldom share a figure share a texture.
_KINDS: dict[str, tuple[str, str, int | None]] = {
    "input": ("#b0bec5", "#bbbbbb", None),
    "output": ("#b0bec5", "#bbbbbb", None),
    "conv": ("#42a5f5", "#56b4e9", 0),
    "depthwise": ("#80deea", "#cceeff", 1),
    "separable": ("#8cc8ff", "#99ddff", 4),
    "deconv": ("#26a69a", "#009e73", 2),
    "dense": ("#7e57c2", "#332288", 3),
    "embedding": ("#f48fb1", "#ffaabb", 4),
    "parameter": ("#f8d3df", "#ffdddd", 5),
    "attention": ("#ffa040", "#e69f00", 6),
    "recurrent": ("#26c6a0", "#44aa99", 7),
    "experts": ("#5c6bc0", "#0072b2", 2),
    "pool": ("#ef5350", "#d55e00", 8),
    "upsample": ("#9ccc65", "#bbcc33", 7),
    "norm": ("#dce775", "#eeeebb", 9),
    "activation": ("#ffd9b3", "#ee8866", 10),
    "dropout": ("#bcaaa4", "#dddddd", 5),
    "add": ("#ffd54f", "#f0e442", 11),
    "multiply": ("#ff8a65", "#aa4499", 4),
    "concat": ("#66bb6a", "#cc79a7", 6),
    "matmul": ("#ba68c8", "#882255", 1),
    "reduce": ("#e57399", "#cc6677", 8),
    "reshape": ("#cfd8dc", "#99ddff", 1),
    "slice": ("#a5b8d8", "#77aadd", 2),
    "pad": ("#d7ccc8", "#ccddaa", 4),
    "math": ("#c5cae9", "#bbccee", 7),
    "custom": ("#a1887f", "#999933", 5),
    "fork": ("#90a4ae", "#888888", None),
    "glue": ("#e0e0e0", "#e8e8e8", None),
    "constant": ("#d5dde2", "#e3e3e3", 9),
    "noise": ("#e1bee7", "#ddccee", 10),
    "rope": ("#aee3dc", "#aaddcc", 1),
    "mix": ("#ffe9a8", "#eedd88", 11),
    "scan": ("#2fb5a0", "#44bb99", 7),
    "linear_attention": ("#f2b263", "#ddaa33", 8),
    "message_passing": ("#4db6e2", "#33bbee", 0),
    "graph_pool": ("#f07f7c", "#ee6677", 8),
    "sampling": ("#c98bd6", "#bb77bb", 6),
    "stop_gradient": ("#b9c2c8", "#aaaaaa", 2),
    "gradient": ("#8fb85c", "#88aa44", 2),
    "modulation": ("#ffab91", "#ee9988", 4),
    "pick": ("#9fb3e0", "#88aadd", 2),
    "part": ("#b9c8e6", "#aabbdd", 5),
}
_GROUPS = {
    "default": "#d9620a #00796b #b0306a #3949ab #5b7f14 #7b3fa0 #8d5a2b "
    "#0b6f9e #b8322a #8a7500 #2e7d32 #546078",
    "colorblind": "#b36b00 #00795a #a8447e #005f96 #77771f #6b3fa0 #a84400 "
    "#2a7f72 #882255 #40699b #117733 #554400",
}
_UNITS = {
    "Self-attention": ("#d9620a", "#b36b00"),
    "Cross-attention": ("#b8322a", "#882255"),
    "Joint attention": ("#b0306a", "#a8447e"),
    "Attention": ("#d9620a", "#b36b00"),
    "Linear attention": ("#8a7500", "#77771f"),
    "MLP": ("#3949ab", "#005f96"),
    "Mixture of experts": ("#7b3fa0", "#6b3fa0"),
    "Expert": ("#0b6f9e", "#40699b"),
    "Mamba mixer": ("#2e7d32", "#117733"),
    "State-space mixer": ("#2e7d32", "#117733"),
    "Squeeze-excite": ("#8d5a2b", "#554400"),
}
_RAMP = ["#fff6d5", "#fdc776", "#f0803c", "#c43a4b", "#641a5e"]
# Neighbours differ in lightness as well as hue, so the first few also print apart.
_SERIES = {
    "default": "#1c72b8 #e8801a #14937c #c43a6b #7e57c2 #8d5a2b #42b9e0 #8fa818 #546078 #f08fb1",
    "colorblind": "#0072b2 #e69f00 #009e73 #d55e00 #cc79a7 #56b4e9 #332288 #999933 #882255 #777777",
    "grey": "#111111 #8a8a8a #555555 #b5b5b5 #333333 #707070 #9f9f9f #cccccc",
}
TEXTURE_COUNT = 12


def _channels(color: str) -> tuple[float, float, float]:
    return int(color[1:3], 16) / 255, int(color[3:5], 16) / 255, int(color[5:7], 16) / 255


def _color(channels: Iterable[float]) -> str:
    return "#" + "".join(f"{round(255 * value):02x}" for value in channels)


def mix(color: str, other: str, share: float) -> str:
    """`color`, moved `share` of the way to `other`."""
    return _color(a + (b - a) * share for a, b in zip(_channels(color), _channels(other)))


def distance(color: str, other: str) -> float:
    return math.dist(_channels(color), _channels(other))


def luminance(color: str) -> float:
    """Relative luminance as WCAG defines it."""
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in _channels(color)]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def ink_on(fill: str) -> str:
    """The text colour that reads best on a fill."""
    return "#ffffff" if luminance(fill) < 0.26 else "#1a1d21"


def hue_gap(used: Iterable[str]) -> str:
    """The colour in the middle of the widest gap between the hues in use."""
    hues = sorted(colorsys.rgb_to_hsv(*_channels(color))[0] for color in used)
    gaps = [((b - a), a) for a, b in zip(hues, [*hues[1:], hues[0] + 1])] if hues else [(0.0, 0.57)]
    width, start = max(gaps, key=lambda gap: round(gap[0], 2))
    return _color(colorsys.hsv_to_rgb((start + width / 2) % 1, 0.62, 0.92))


def _hue_gap_kinds() -> dict[str, str]:
    """Kinds take their turn in a fixed order, so that they keep their colour from figure to figure."""
    first = ["conv", "pool", "dense", "add", "concat", "norm", "activation", "attention"]
    neutral = {"input", "output", "fork", "glue"}
    found: dict[str, str] = {}
    for kind in first + [kind for kind in _KINDS if kind not in first and kind not in neutral]:
        found[kind] = hue_gap(found.values())
    return found


@dataclass(frozen=True)
class Theme:
    base: str = "light"
    palette: str = "default"
    textures: bool = False
    colors: Mapping[str, str] = field(default_factory=dict)
    background: str | None = "#ffffff"
    font: str = "sans"
    font_size: float = 7.0
    paper: str = "#ffffff"
    """What the figure lies on, even where its background is transparent."""
    ink: str = "#1a1d21"
    muted: str = "#5b636b"
    """Secondary text."""
    line: str = "#495057"
    faint: str = "#b6bcc2"
    """Rules and frames."""

    @classmethod
    def build(
        cls,
        base: str = "light",
        palette: str = "default",
        textures: bool | None = None,
        colors: Mapping[str, str] | None = None,
        background: str | None = None,
        font: str = "sans",
        font_size: float = 7.0,
    ) -> Theme:
        paper, *inks = {
            "light": (cls.paper, cls.ink, cls.muted, cls.line, cls.faint),
            "dark": ("#16191d", "#eceff1", "#aab2ba", "#b9c0c7", "#565e66"),
            "grey": ("#ffffff", "#000000", "#555555", "#333333", "#aaaaaa"),
        }[base]
        if background not in (None, "none"):
            paper = str(background)
        textured = base == "grey" if textures is None else textures
        fill = None if background == "none" else paper
        return cls(base, palette, textured, dict(colors or {}), fill, font, font_size, paper, *inks)

    @property
    def small(self) -> float:
        """The size of secondary text."""
        return max(6.0, round(self.font_size * 6 / 7, 1))

    @property
    def title_size(self) -> float:
        return self.font_size + 2

    @property
    def alarm(self) -> str:
        """For what has gone wrong, such as dead neurons."""
        return {"grey": "#000000", "dark": "#ff6b6b"}.get(self.base, "#d62839")

    def kind_color(self, kind: str) -> str:
        if kind in self.colors:
            return self.toned(self.colors[kind])
        default, safe, _ = _KINDS.get(kind, _KINDS["custom"])
        if self.palette == "hue-gap":
            return self.toned(_hue_gap_kinds().get(kind, default))
        return self.toned(safe if self.palette == "colorblind" else default)

    def kind_texture(self, kind: str) -> int | None:
        return _KINDS.get(kind, _KINDS["custom"])[2] if self.textures else None

    def group_colors(self, count: int, used: Iterable[str] = ()) -> list[str]:
        """Colours for `count` groups, in a figure that has the colours `used` already."""
        taken = list(used)
        palette = _GROUPS.get(self.palette, "").split()
        # Colours near one that is in use come last.
        found = sorted(palette, key=lambda color: any(distance(color, other) < 0.3 for other in taken))[
            :count
        ]
        while len(found) < count:
            found.append(mix(hue_gap(taken + found), "#000000", 0.32))
        return [self.toned(color) for color in found]

    def unit_color(self, name: str) -> str:
        """Attention and the MLP keep their colours from one transformer to the next."""
        default, safe = _UNITS.get(name, _UNITS["MLP"])
        return self.toned(safe if self.palette == "colorblind" else default)

    def series(self, index: int) -> str:
        """For the categories of a chart. Thin lines and dots need stronger colours than a diagram's fills."""
        name = "grey" if self.base == "grey" else self.palette
        colors = _SERIES[name].split() if name in _SERIES else self.group_colors(10)
        return mix(colors[index % len(colors)], "#ffffff", 0.25 if self.base == "dark" else 0.0)

    def diverging(self, value: float) -> str:
        """From -1, blue, through the page's own colour to 1, orange. In grey, from light to dark."""
        value = min(max(value, -1.0), 1.0)
        if self.base == "grey":
            return self.ramp((value + 1) / 2)
        return mix(mix(self.faint, self.paper, 0.75), self.series(1 if value > 0 else 0), abs(value))

    def ramp(self, share: float) -> str:
        """A sequential colour for a share from 0 to 1. More is further from the page's own lightness."""
        stops = ["#f2f2f2", "#222222"] if self.base == "grey" else _RAMP[:: -1 if self.base == "dark" else 1]
        place = min(max(share, 0.0), 1.0) * (len(stops) - 1)
        index = min(int(place), len(stops) - 2)
        return mix(stops[index], stops[index + 1], place - index)

    def toned(self, color: str) -> str:
        """A fill as this theme shows it."""
        if self.base != "grey":
            return color
        # Light enough for a black texture to stand out.
        return _color([0.55 + 0.45 * luminance(color) ** (1 / 2.2)] * 3)

    def outline(self, fill: str) -> str:
        if self.base == "dark":
            return mix(fill, "#ffffff", 0.4)
        return mix(fill, "#000000", 0.7 if self.base == "grey" else 0.35)
