"""What a chip looks like: a colour and a letter or curve for each type of step."""

from __future__ import annotations

import re
import string
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count

from ....renderers.scene import Item, Paint, Rect, Text, polyline
from ....renderers.theme import TEXTURE_COUNT, Theme, ink_on, mix
from ...analyses.network.graph import weighted
from ...analyses.network.sequence import Definition, Sequence, Step
from ...data.facts import ATTENTION_NAMES, ROLES
from ...data.kinds import FORMS, KINDS
from ...figure.text import Font
from ...operator.style import MIN_TEXT
from ..words import face_name, fact_words
from .activations import activation_name, curve

# A type's initial, or two letters where another type has that.
_LETTERS = {
    "input": "I",
    "conv": "C",
    "depthwise": "Dw",
    "deconv": "T",
    "dense": "F",
    "embedding": "E",
    "parameter": "θ",
    "attention": "At",
    "core": "At",
    "recurrent": "R",
    "experts": "Ex",
    "pool": "P",
    "upsample": "U",
    "norm": "N",
    "dropout": "D",
    "add": "+",
    "multiply": "×",
    "concat": "||",
    "matmul": "·",
    "reduce": "Σ",
    "reshape": "Re",
    "slice": "Sl",
    "pad": "Pa",
    "math": "ƒ",
    "glue": "ƒ",
    "constant": "Fx",
    "noise": "ε",
    "rope": "Ro",
    "mix": "W",
    "scan": "Sc",
    "linear_attention": "La",
    "message_passing": "Mp",
    "graph_pool": "Gp",
    "sampling": "~",
    "stop_gradient": "sg",
    "gradient": "∂",
    "modulation": "γ",
    "pick": "Pk",
    "part": "Pt",
}
_ROLES = {
    "router": (ROLES["router"], "Rt"),
    "patches": (ROLES["patches"], "Pe"),
    "adapter_down": (f"Adapter {ROLES['adapter_down']}", "a"),
    "adapter_up": (f"Adapter {ROLES['adapter_up']}", "b"),
}
_NAMES = {
    **KINDS,
    **FORMS,
    "depthwise": "Depthwise conv",
    "core": KINDS["attention"],
    "glue": KINDS["math"],
}
_VARIANTS = {
    ("pool", "max"): ("Max pool", "M"),
    ("pool", "average"): ("Average pool", "A"),
    ("pool", "global"): ("Global pool", "G"),
    ("recurrent", "lstm"): ("LSTM", "L"),
    ("recurrent", "gru"): ("GRU", "Gr"),
    ("activation", "softmax"): ("Softmax", "S"),
    ("add", "subtract"): ("Subtract", "−"),
    ("multiply", "divide"): ("Divide", "÷"),
}
_KIND_OF = {"core": "attention", "glue": "math"}
_GREYS = {"activation": "#ffffff", "norm": "#bdbdbd", "conv": "#707070", "pool": "#000000"}
"""In grey print, the commonest kinds of narrow chip. A texture on each would drown the skips."""


@dataclass(frozen=True)
class ChipStyle:
    """Steps that look alike have one entry in the legend."""

    name: str
    color: str
    symbol: str = ""
    function: str = ""
    """The activation function whose curve stands in for a letter."""
    texture: int | None = None
    dotted: bool = False
    block: bool = False
    frozen: bool = False


def type_name(step: Step) -> str:
    if step.definition:
        return step.definition.name
    if step.role:
        return _ROLES[step.role][0]
    if step.own and step.face in ("attention", "core") and step.own.attrs.get("keys") in ATTENTION_NAMES:
        return ATTENTION_NAMES[step.own.attrs["keys"]]
    if (step.face, step.function) in _VARIANTS:
        return _VARIANTS[step.face, step.function][0]
    if step.face == "activation":
        return activation_name(step.function)
    return _NAMES.get(step.face) or face_name(step.face)


def step_facts(step: Step) -> list[str]:
    """What the legend says after a chip's name. That it is frozen, its paint says."""
    if step.own is None:
        return []
    words = [word for word in fact_words(step.own) if word != "frozen"]
    if step.role == "adapter_down":
        words.insert(0, f"rank {step.own.channels}")
    if step.own.attrs.get("copies") and step.params:
        words.insert(0, f"in each of {step.own.attrs['copies']} experts")
    return words


def is_frozen(step: Step) -> bool:
    layers = () if step.built_in else step.layers
    return {bool(layer.attrs.get("frozen")) for layer in layers if weighted(layer)} == {True}


class ChipStyles:
    """The styles of all the steps of some networks. Strips that share this share one legend."""

    def __init__(self, sequences: Iterable[Sequence], theme: Theme, *, symbols: bool = True) -> None:
        self.theme, self.symbols = theme, symbols
        self.definitions: dict[tuple[object, ...], Definition] = {}
        steps = [inner for sequence in sequences for step in sequence.steps for inner in self._within(step)]
        unknown = list(dict.fromkeys(type_name(s) for s in steps if s.face.startswith("custom:")))
        self._unknown = " or ".join(unknown) if 0 < len(unknown) <= 3 else _NAMES["custom"]
        """With no letters, all custom layers look alike."""
        self._taken = {*_LETTERS.values(), *(letter for _, letter in _VARIANTS.values())}
        self._taken.update(letter for _, letter in _ROLES.values())
        self._variants: dict[tuple[str, str], dict[str, ChipStyle]] = {}
        """For each look, the chips that differ from it only in their facts."""
        self.frozen = any(map(is_frozen, steps))
        self._letters: dict[str, str] = {}
        self._blocks: dict[tuple[object, ...], ChipStyle] = {}
        self.kinds = list(dict.fromkeys(self._of_layer(step) for step in steps if not step.definition))
        colors = theme.group_colors(len(self.definitions), [style.color for style in self.kinds])
        used = {style.texture for style in self.kinds}
        textures = sorted(range(TEXTURE_COUNT), key=used.__contains__)
        for i, (form, definition) in enumerate(self.definitions.items()):
            color = theme.colors.get(definition.name) or definition.color or colors[i]
            texture = textures[i % TEXTURE_COUNT] if theme.textures and not symbols else None
            symbol = self._block_letters(definition.name) if symbols else ""
            self._blocks[form] = ChipStyle(definition.name, color, symbol, texture=texture, block=True)

    def _within(self, step: Step) -> Iterator[Step]:
        if step.definition and step.definition.form not in self.definitions:
            for inner in step.definition.steps:
                yield from self._within(inner)
            self.definitions[step.definition.form] = step.definition
        yield step

    def of_block(self, definition: Definition) -> ChipStyle:
        return self._blocks[definition.form]

    def __getitem__(self, step: Step) -> ChipStyle:
        style = self.of_block(step.definition) if step.definition else self._of_layer(step)
        return replace(style, frozen=True) if self.frozen and is_frozen(step) else style

    def _of_layer(self, step: Step) -> ChipStyle:
        """Each further set of facts has a symbol of its own or, where there are none, a darker shade."""
        plain = self._plain(step)
        variants = self._variants.setdefault((plain.color, plain.symbol or plain.function or plain.name), {})
        special = step.role or step.face in ("attention", "core")
        name = type_name(step) if special else plain.name
        name += f" ({', '.join(words)})" if (words := step_facts(step)) else ""
        if name not in variants:
            style = replace(plain, name=name)
            if variants and plain.symbol:
                style = replace(style, symbol=self._numbered(plain.symbol[0]))
            elif variants and not self.symbols:
                style = replace(style, color=mix(plain.color, "#000000", 1 - 0.7 ** len(variants)))
            variants[name] = style
        return variants[name]

    def _numbered(self, letter: str) -> str:
        symbol = next(own for n in count(2) if (own := f"{letter}{n}") not in self._taken)
        self._taken.add(symbol)
        return symbol

    def _plain(self, step: Step) -> ChipStyle:
        kind = _KIND_OF.get(step.face) or step.face.partition(":")[0]
        color, dotted = self.theme.kind_color(kind), kind == "dropout"
        if not self.symbols:
            if kind == "attention" and kind not in self.theme.colors:
                color = mix(color, "#000000", 0.3)  # or it would pass for an activation
            if self.theme.base == "grey" and kind in _GREYS and kind not in self.theme.colors:
                return ChipStyle(_NAMES[kind], _GREYS[kind])
            name = self._unknown if kind == "custom" else _NAMES[kind]
            return ChipStyle(name, color, texture=self.theme.kind_texture(kind), dotted=dotted)
        name = type_name(step)
        if kind == "activation" and curve(step.function):
            return ChipStyle(name, color, function=name)
        letter = _VARIANTS.get((kind, step.function), (name, _LETTERS.get(kind)))[1]
        letter = _ROLES[step.role][1] if step.role else letter
        return ChipStyle(name, color, letter or self._new_letters(name), dotted=dotted)

    def _block_letters(self, name: str) -> str:
        """SA for Self-attention and IA for InceptionA. Blocks of one name are numbered."""
        words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]", name) or ["B"]
        first = words[0][0].upper()
        namesakes = sum(definition.name == name for definition in self.definitions.values())
        own = [first + words[-1][0].upper()] if len(words) > 1 else []
        own = [*own, words[0][:2].capitalize()] if namesakes == 1 else []
        numbered = (f"{letter}{n}" for letter in first + string.ascii_uppercase for n in range(1, 10))
        font = Font("sans", MIN_TEXT, self.theme.ink, bold=True)
        free = (s for s in chain(own, numbered) if s not in self._taken and font.width(s) < 10)
        symbol = next(free, "?")
        self._taken.add(symbol)
        return symbol

    def _new_letters(self, name: str) -> str:
        if name not in self._letters:
            first, *rest = [c for c in name if c.isascii() and c.isalnum()] or ["?"]
            tails = ["", *(c.lower() for c in rest), *map(str, range(2, len(self._taken) + 3))]
            self._letters[name] = next(s for tail in tails if (s := first.upper() + tail) not in self._taken)
            self._taken.add(self._letters[name])
        return self._letters[name]


def fill_of(style: ChipStyle, theme: Theme) -> str:
    """Pastel under a symbol. With none, colour alone tells the kind, and so it is stronger."""
    if style.frozen:
        return mix(style.color, theme.paper, 0.88)
    lettered = bool(style.symbol or style.function)
    return mix(style.color, theme.paper, 0.3 if style.block else 0.45 if lettered else 0.25)


def chip(
    style: ChipStyle, x: float, axis: float, width: float, height: float, theme: Theme, size: float
) -> list[Item]:
    """A chip centred on the axis. `size` is the type size of its symbol."""
    fill = fill_of(style, theme)
    ink = ink_on(fill)
    edge = min(0.9 if style.block or style.dotted else 0.45, width / 6)
    stroke = theme.ink if style.dotted or style.block else mix(style.color, theme.ink, 0.2)
    dash = (0.01, 2 * edge) if style.dotted else (1.2, 1.6) if style.frozen else ()
    paint = Paint(fill, stroke, edge, dash, texture=style.texture, texture_color=mix(fill, ink, 0.7))
    # The outline stays inside the chip's place, or its neighbour would cover half of it.
    items: list[Item] = [
        Rect(x + edge / 2, axis - (height - edge) / 2, width - edge, height - edge, paint, min(width / 6, 3))
    ]
    middle = x + width / 2
    if style.function and (plot := curve(style.function)):
        points, zero = plot
        across, up = min(0.66 * width, 1.3 * size), 0.8 * size
        left, bottom = middle - across / 2, axis + up / 2
        if zero > 0.3:  # Tanh and sigmoid differ only in where zero is.
            level = bottom - zero * up
            items.append(polyline([(left, level), (left + across, level)], Paint(None, ink, size / 20)))
        line = [(left + u * across, bottom - v * up) for u, v in points]
        items.append(polyline(line, Paint(None, ink, size / 8)))
    elif style.symbol:
        em = Font(theme.font, 1, ink, bold=True).width(style.symbol)
        size = max(MIN_TEXT, min(size, round((width - 1.2 - 2 * edge) / em, 1)))
        items.append(Text(middle, axis + 0.35 * size, style.symbol, size, ink, "middle", bold=True))
    return items
