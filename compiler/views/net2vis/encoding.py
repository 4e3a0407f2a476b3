"""What colours, letters and sizes mean. Panels that share a legend share one Encoding."""

from __future__ import annotations

import itertools
import string
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ....renderers.scene import Paint
from ....renderers.text import text_width
from ....renderers.theme import TEXTURE_COUNT, Theme, ink_on, mix
from ...analyses.network.definitions import Definition, variants
from ...analyses.network.detail import Detail
from ...analyses.network.folding import FoldedNode
from ...analyses.network.structure import canonical
from ...data.network import Layer
from ...diagram.folded import FoldedDiagram, main_diagram
from ...diagram.words import fact_words, window_words
from ...figure.text import Fonts
from .resolved import ResolvedNetwork
from .sizes import Metrics, size_scale

OUTLINE = 0.75
SIGNS = "*†‡§¶#"
_STATED = ("kernel", "dilation", "function", "heads", "experts", "differs")
_COLORED_AS = {"core": "attention"}


@dataclass
class Entry:
    """A group in the legend."""

    resolved: ResolvedNetwork
    detail: Detail
    group: str
    name: str
    letter: str = ""
    color: str = ""
    texture: int | None = None
    lettered: bool = False
    """Whether some glyph shows its letter, and not its name."""


@dataclass(eq=False)
class FoldedNetwork:
    """One network at one level of detail. The groups in `plates` are drawn in place."""

    resolved: ResolvedNetwork
    detail: Detail
    plates: frozenset[str]

    @cached_property
    def diagram(self) -> FoldedDiagram:
        return main_diagram(self.resolved.hierarchy, self.detail, self.plates)

    def levels(self) -> list[Mapping[str, FoldedNode]]:
        """The graphs that are drawn at full size."""
        return [self.detail.main, *(self.detail.definitions[key] for key in sorted(self.plates))]


class Encoding:
    def __init__(self, panels: Sequence[FoldedNetwork], theme: Theme, metrics: Metrics) -> None:
        self.theme, self.metrics = theme, metrics
        self.fonts = Fonts.of(theme)
        self.legend_metrics = metrics
        self.faces: dict[str, list[Layer]] = defaultdict(list)
        self.entries: list[Entry] = []
        self._entry: dict[tuple[ResolvedNetwork, str], Entry] = {}
        for panel in panels:
            for key, face in panel.resolved.graph.faces.items():
                if key not in panel.resolved.edited.behind_closed:
                    self.faces[face].append(panel.resolved.graph.layers[key])
        self._enter_groups(panels)
        self._fit_scales(panels)
        self.signs = _signs(panels) if metrics.spare else {}
        """For the words of optional parts, the signs that stand for them after a block's letter."""

    def _enter_groups(self, panels: Sequence[FoldedNetwork]) -> None:
        shared: dict[object, Entry] = {}
        for panel in panels:
            resolved, hierarchy = panel.resolved, panel.resolved.hierarchy
            for key in panel.detail.definitions:
                if key in panel.plates:
                    continue
                group, definition = resolved.group(key), panel.detail.definitions[key]
                name = group.name if group.name != hierarchy.groups[key].name else definition.name
                same: object = key
                if len(panels) > 1:
                    # A definition with edits in it is true of its own panel only.
                    same = name, _stated(definition), resolved.edited.is_edited(key) and id(resolved)
                if same not in shared:
                    color = self.theme.toned(group.color) if group.color else ""
                    shared[same] = Entry(resolved, panel.detail, key, name, color=color)
                self._entry[resolved, key] = shared[same]
        self.entries = list(shared.values())

        self._title([panel.resolved for panel in panels])
        used = [self.theme.kind_color(_kind(face)) for face in self.faces]
        own = [entry.resolved.hierarchy.groups[entry.group] for entry in self.entries]
        used += [self.theme.unit_color(group.name) for group in own if group.origin == "unit"]
        used += [entry.color for entry in self.entries if entry.color]
        colors = iter(self.theme.group_colors(len(self.entries), used))
        taken = {self.theme.kind_texture(_kind(face)) for face in self.faces}
        textures = itertools.cycle(sorted(range(TEXTURE_COUNT), key=lambda texture: texture in taken))
        adapts = any("adapts" in layer.attrs for layers in self.faces.values() for layer in layers)
        for entry, letter in zip(self.entries, _letters("AB" if adapts else "")):
            group = entry.resolved.group(entry.group)
            entry.letter = letter
            if group.origin == "unit" and not entry.color:
                entry.color = self.theme.unit_color(entry.resolved.hierarchy.groups[entry.group].name)
            entry.color = entry.color or next(colors)
            entry.texture = next(textures) if self.theme.textures else None

    def _title(self, networks: list[ResolvedNetwork]) -> None:
        """Entries of one name, which may come from several panels, say how they differ."""
        namesakes: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            namesakes[entry.name].append(entry)
        for entries in namesakes.values():
            own = [entry.detail.definitions[entry.group] for entry in entries]
            words = variants(own) if own[1:] else [own[0].variant]
            if not networks[1:] and any(entry.resolved.edited.is_edited(entry.group) for entry in entries):
                words = [each.variant for each in own]
            renamed = len(own) == 1 and entries[0].name != own[0].name
            for entry, variant in zip(entries, words):
                entry.name += f" ({variant})" if variant and not renamed else ""
            if len({entry.name for entry in entries}) < len(entries) and networks[1:]:
                for entry in entries:
                    entry.name += f" in ({string.ascii_lowercase[networks.index(entry.resolved)]})"

    def _fit_scales(self, panels: Sequence[FoldedNetwork]) -> None:
        extents, channels, units, values = [], list[int](), list[int](), []
        for panel in panels:
            resolved = panel.resolved
            for node in (node for level in panel.levels() for node in level.values()):
                layer = resolved.hierarchy.result(node)
                if layer.id in resolved.hierarchy.extent and resolved.hierarchy.extent[layer.id] > 1:
                    extents.append(resolved.hierarchy.extent[layer.id])
                if isinstance(layer.channels, int) and layer.channels > 0 and layer.kind != "output":
                    (units if resolved.is_bar(layer) else channels).append(layer.channels)
                if resolved.color and node.look not in panel.plates:
                    values.append(resolved.color.of(node.leaves))
        log = panels[0].resolved.options.scale == "log"
        self.extent = size_scale(extents, log, least_ratio=6)
        self.channels = size_scale(channels or units, log, least_ratio=8)
        self.units = size_scale(units, log, least_ratio=8)
        self.measure = next((panel.resolved.color for panel in panels if panel.resolved.color), None)
        known = [value for value in values if value is not None]
        self.values = size_scale(known, bool(known) and min(known) > 0 and max(known) > 30 * min(known))

    def entry(self, resolved: ResolvedNetwork, group: str) -> Entry:
        return self._entry[resolved, group]

    def has_entry(self, resolved: ResolvedNetwork, group: str) -> bool:
        """A group that is drawn in a frame has none."""
        return (resolved, group) in self._entry

    def width(self, text: str, size: float, *, bold: bool = False) -> float:
        return text_width(text, size, font=self.theme.font, bold=bold)

    def layer_paint(self, face: str, *, bar: bool = False, thin: bool = False) -> Paint:
        theme, width = self.theme, OUTLINE * (0.8 if thin else 1)
        name = face.removeprefix("custom:")
        color = theme.kind_color(name if name in theme.colors else _kind(face))
        # A dense layer is one flat colour, unless that would leave it no edge against the page.
        flat = bar and face == "dense" and theme.base != "grey"
        stroke = color if flat else theme.outline(color)
        return Paint(
            color, stroke, width, texture=theme.kind_texture(_kind(face)), texture_color=_hatch(color)
        )

    def group_paint(self, entry: Entry, *, thin: bool = False) -> Paint:
        """The inverse of a layer's: a thick, light outline around a darker fill."""
        width = OUTLINE * (2 if thin else 2.8)
        if self.theme.base == "grey":
            return Paint(entry.color, "#222222", width * 0.75, texture=entry.texture, texture_color="#555555")
        rim = mix(entry.color, "#ffffff", 0.45)
        return Paint(entry.color, rim, width, texture=entry.texture, texture_color=rim)

    def outlined(self, paint: Paint, fill: str, *, group: bool) -> Paint:
        """Where the fill shows a value, the outline shows the kind. In grey, the texture has to."""
        if self.theme.base == "grey":
            return replace(paint, fill=fill, texture_color=_hatch(fill))
        return Paint(fill, paint.fill, paint.width if group else OUTLINE * 1.7)

    def value_color(self, value: float | None) -> str:
        return self.theme.paper if value is None else self.theme.ramp(self.values.share(value))


def _signs(panels: Sequence[FoldedNetwork]) -> dict[str, str]:
    """The most used words get one, if there is a legend to explain it."""
    keyed = (panel for panel in panels if panel.resolved.options.legend)
    uses = (
        node
        for own in keyed
        for key, nodes in own.detail.uses.items()
        if key not in own.plates
        for node in nodes
    )
    words = Counter(word for node in uses for word in node.words if word.startswith("+"))
    return {word: sign for (word, _), sign in zip(words.most_common(), SIGNS)}


def _stated(definition: Definition) -> object:
    """All that a miniature states. Panels share an entry only where it is true of each."""
    hierarchy = definition.hierarchy

    def stated(key: str, block: str) -> str:
        layer, result = hierarchy.graph.layers[key], hierarchy.graph.layers[hierarchy.leaves(block)[-1]]
        own, whole = layer.channels, result.channels
        width = (
            (own, whole) if not (isinstance(own, int) and isinstance(whole, int) and whole) else own / whole
        )
        words = (*fact_words(layer), *window_words([layer]), *map(layer.attrs.get, _STATED))
        return repr([width, own if layer.kind == "dense" else None, *words])

    example, blocks = definition.blocks[0], definition.blocks
    rows = (
        frozenset(stated(definition.places(b)[key], b) for b in blocks if key in definition.places(b))
        for key in hierarchy.aligned(example)
    )
    optional = tuple(node.optional for node in definition.values())
    return canonical(hierarchy.graph, hierarchy.leaves(example))[0], optional, tuple(rows)


def _kind(face: str) -> str:
    return "custom" if face.startswith("custom:") else _COLORED_AS.get(face, face)


def _hatch(fill: str) -> str:
    return mix(fill, ink_on(fill), 0.75)


def _letters(taken: str) -> Iterator[str]:
    # I and O would be read as input and output, or as digits.
    letters = [letter for letter in string.ascii_uppercase if letter not in f"IO{taken}"]
    for length in itertools.count(1):
        yield from map("".join, itertools.product(letters, repeat=length))
