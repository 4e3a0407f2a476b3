"""How each node looks: its size, form and paint."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ....renderers.scene import Paint
from ...analyses.network.folding import FoldedNode
from ...analyses.network.graph import weighted
from ...data.facts import called
from ...data.network import Layer
from ...diagram.changes import change
from ...diagram.shapes import Shape
from ...diagram.words import face_name, glyph_name, layer_name, own_name, short_title
from .editing import close
from .encoding import Encoding, Entry
from .glyphs import Form, Glyph, broken, frozen_paint, optional_paint
from .labels import Labels
from .level import Level
from .marks import halo, mark_labels
from .resolved import ResolvedNetwork
from .tooltips import tooltip

CONDITION_WEIGHT = 0.02
"""What a condition or a table counts for in the choice of the path that runs straight."""


class GlyphStyle(Level):
    """Styles the nodes of the main line or of a frame, on the figure's scales."""

    labels = Labels

    def __init__(
        self,
        resolved: ResolvedNetwork,
        encoding: Encoding,
        nodes: Mapping[str, FoldedNode],
        twins: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        super().__init__(resolved, encoding, nodes, twins)
        self.heights = resolved.options.glyph_height or encoding.metrics.heights
        self.widths = resolved.options.glyph_width or encoding.metrics.widths
        self.named = resolved.boxes
        self.em = self.theme.font_size / 7
        if self.named and not resolved.options.glyph_height:
            self.heights = (self.heights[1] * 0.8, self.heights[1] * 1.15)

    def is_bar(self, layer: Layer) -> bool:
        return self.resolved.is_bar(layer)

    def is_minor(self, node: FoldedNode) -> bool:
        """Whether it only prepares a condition, and is drawn low so that its line takes little height.

        An encoder is a condition too, but is low only where room is short.
        """
        if (
            self.small
            or not self.resolved.boxes
            or not self.hierarchy.flow.conditions.issuperset(node.leaves)
        ):
            return False
        vector = self.hierarchy.extent.get(node.leaves[-1], 1) <= 1
        return vector or self.metrics.bare or not self.metrics.handles

    @property
    def handles(self) -> bool:
        """Whether edges that meet may each have a handle."""
        return self.resolved.options.style == "handles" or (self._notched and self.metrics.handles)

    @property
    def _notched(self) -> bool:
        """Handles show the sizes of feature maps that meet. Elsewhere they are only odd shapes."""
        return self.resolved.has_maps and not self.small and not self.resolved.boxes

    def ring(self, face: str, layer: Layer) -> Form | None:
        if self.handles:
            return None
        if face == "concat":
            return "join" if self.small else None
        signs: dict[tuple[str, object], Form] = {
            ("add", None): "sum",
            ("add", "subtract"): "difference",
            ("multiply", None): "product",
        }
        found = {signs.get((face, self.graph.layers[k].attrs.get("function"))) for k in self.instances(layer)}
        return found.pop() if len(found) == 1 else None

    def height(self, layer: Layer) -> float:
        """Of the edge at which a layer's result leaves."""
        if self.is_bar(layer):
            if layer.kind in ("pool", "reduce") or not isinstance(layer.channels, int):
                return self.heights[0] * (0.6 if layer.kind in ("pool", "reduce") else 1)
            return self.encoding.units.onto(*self.heights)(max(1, layer.channels))
        extent = self.hierarchy.extent[layer.id]
        return self.encoding.extent.onto(*self.heights)(extent) if extent > 1 else self.heights[0] * 0.6

    def width(self, layer: Layer) -> float:
        if self.is_bar(layer) and layer.kind not in ("pool", "reduce"):
            return self.widths[0]
        channels = layer.channels
        return (
            self.encoding.channels.onto(*self.widths)(max(1, channels))
            if isinstance(channels, int)
            else self.widths[0]
        )

    def glyph(self, node: FoldedNode) -> Glyph:
        result, operand = self.hierarchy.result(node), self.hierarchy.operand(node)
        face = "" if node.group else self.graph.faces[node.id]
        right = self.height(result)
        bar = self.is_bar(result) and (face not in ("", "pool", "reduce") or self.is_bar(operand))
        left = right if bar or self.is_bar(operand) else self.height(operand)
        if self.is_bar(result) and not bar:
            # Its result has no resolution left, however many units it has.
            right = min(right, left * 0.6)
        if self.is_minor(node):
            left, right = (min(side, self.metrics.heights[0]) for side in (left, right))
        layers = [self.graph.layers[leaf] for leaf in node.leaves]
        notched = self.handles or self._notched
        shape = Shape(self.width(result), left, right, joint="handles" if notched else "point")
        shape.weight = sum(1 + weighted(layer) for layer in layers)
        glyph = Glyph(shape, "trapezoid", tooltip=tooltip(self.resolved, node), data=self.data(node))
        glyph.halo = halo(self.resolved, self.theme, self.everywhere(node), self.mark(node))
        glyph.above = f"×{node.count}" if node.count > 1 else ""
        glyph.stacked = (node.parallel and face != "output") or self.copies(node) > 0
        glyph.low = self.is_minor(node)
        if node.group:
            self.style_group(glyph, node)
        else:
            self.style_layer(glyph, face, result, bar)
        if glyph.form != "arrow":
            self.labels(self).write(glyph, node)
        differs = None if node.group else self.agreed(result, lambda layer: layer.attrs.get("differs"))
        mark_labels(glyph, self.mark(node), differs, self.theme, small=self.small)
        self.paint_value(glyph, node)
        if glyph.filled and self.frozen(node):
            glyph.paint = glyph.paint if self.resolved.color else frozen_paint(glyph.paint, self.theme)
            glyph.frozen, glyph.data = True, {**glyph.data, "frozen": "true"}
        if node.optional:
            dashed = optional_paint(glyph.paint, self.theme)
            glyph.paint = replace(dashed, stroke=glyph.paint.stroke) if self.resolved.color else dashed
            glyph.data = {**glyph.data, "optional": node.optional}
        flow = self.hierarchy.flow
        if all(key in flow.conditions or not flow.origins[key] for key in node.leaves):
            shape.weight *= CONDITION_WEIGHT
        return glyph

    def mark(self, node: FoldedNode) -> str | None:
        return change([self.graph.layers[leaf] for leaf in self.everywhere(node)])

    def style_group(self, glyph: Glyph, node: FoldedNode) -> None:
        if node.look in self.resolved.edited.closed:
            own = self.resolved.group(node.look)
            close(glyph, own.name, own.color, self)
            return
        entry = self.encoding.entry(self.resolved, node.look)
        glyph.paint, glyph.bold = self.encoding.group_paint(entry), True
        assert node.group
        name = self.resolved.group(node.group.id).name
        if all(self.graph.layers[key].attrs.get("shared_expert") for key in self.everywhere(node)):
            name = "Shared expert"
        if node.group.origin == "unit" and not entry.name.startswith(name):
            glyph.below = [name]
        short = entry.name.partition(" (")[0].removesuffix(" in")
        if self.named and self.write_title(glyph, entry, short):
            return
        if (
            (self.small or glyph.low)
            and node.group.origin == "unit"
            and not (glyph.below or self.metrics.terse)
        ):
            glyph.below = broken(short)
        glyph.inside, entry.lettered = entry.letter, True
        margin = (3.8 if self.metrics.bare or self.metrics.spare else 5.5) * self.em
        shape, least = glyph.shape, self.theme.small + glyph.paint.width + 2.2
        shape.width = max(
            shape.width, self.encoding.width(entry.letter, self.theme.font_size, bold=True) + margin
        )
        shape.left, shape.right = max(shape.left, least), max(shape.right, least)

    def write_title(self, glyph: Glyph, entry: Entry, name: str) -> bool:
        """A long title gives way to a shorter name, with a letter where other entries have that name too."""
        longest = 9.3 if self.small or self.metrics.terse else 12.5
        # A panel has only its own of the entries that are named after their panels.
        if self.write_in(glyph, entry.name.partition(" in (")[0], longest):
            return True
        alone = sum(other.name.startswith(name) for other in self.encoding.entries) == 1
        for words in (name, short_title(name, self.resolved.network.name)):
            if self.write_in(glyph, words if alone else f"{words} {entry.letter}", longest):
                entry.lettered |= not alone
                return True
        return False

    def style_layer(self, glyph: Glyph, face: str, layer: Layer, bar: bool) -> None:
        glyph.paint, shape = self.encoding.layer_paint(face, bar=bar), glyph.shape
        many = face in ("input", "output") and len(self.resolved.ends(face)) > 1
        name = self._end_name(layer) if face in ("input", "output") else ""
        if layer.id in self.resolved.samples:
            glyph.form, glyph.image = "sample", self.resolved.samples[layer.id]
            shape.width = shape.left = shape.right = max(self.heights[1] * 0.7, shape.right)
            shape.joint, glyph.below = "point", [name] if many else []
        elif face == "output":
            glyph.form, glyph.paint = "arrow", Paint(self.theme.line, self.theme.line, 0.5)
            shape.width, shape.left, shape.right, shape.joint = (
                4.2 * self.em,
                4.4 * self.em,
                4.4 * self.em,
                "point",
            )
            glyph.after = name if many or (self.named and name != "output") else ""
        elif ring := self.ring(face, layer):
            glyph.form = ring
            shape.width = shape.left = shape.right = max(7.0 * self.em, min(10.0 * self.em, self.heights[0]))
            shape.joint = "ring"
        elif face == "input":
            words, longest = name if len(name) > 2 or many else "Input", 9.3 if self.metrics.terse else 7.5
            if not (self.named and self.write_in(glyph, words, longest)):
                glyph.before = name if many or self.named else ""
        elif not self.graph.inputs[layer.id] or (self.named and self.is_table(layer)):
            # A learned table is no stage of the flow: it is small, and named.
            shape.left = shape.right = min(shape.right, self.metrics.heights[0] * 0.75)
            shape.width, shape.weight = min(shape.width, self.widths[0] * 1.2), 0.5
            label = self.short(self.table_name(face, layer))
            if self.graph.inputs[layer.id]:
                glyph.below = [label]
            else:
                glyph.before, glyph.table = label, True
        elif self.named:
            name = self.name(face, layer)
            if not self.write_in(glyph, name) and not (glyph.low and name == face_name(face, short=True)):
                glyph.below = [self.short(line) for line in broken(name)]
        if face.startswith("custom:") and not glyph.inside and not glyph.below:
            glyph.below = [self.short(face_name(face))]

    def _end_name(self, layer: Layer) -> str:
        """Of a path that is too long, the last part, if no other end has it."""
        name = own_name(layer)
        lasts = [own_name(each).rpartition(".")[2] for each in self.resolved.ends(layer.kind)]
        last = name.rpartition(".")[2]
        telling = last.isidentifier() and lasts.count(last) == 1
        return self.short(last if telling and self.short(name) != name else name)

    def table_name(self, face: str, layer: Layer) -> str:
        if face == "noise" or (face == "constant" and called(layer)):
            return layer_name(face, layer)
        return self.agreed(layer, own_name) or self.agreed(layer, called) or ""

    def name(self, face: str, layer: Layer) -> str:
        """As exact as is true of every layer that the glyph stands for."""
        layers = [self.graph.layers[key] for key in self.instances(layer)]
        if "adapts" in layer.attrs:
            return f"Adapter {called(layer)}"
        return self.agreed(layer, called) or glyph_name(face, layers, short=True)

    def write_in(self, glyph: Glyph, name: str, longest: float = 9.3) -> bool:
        """Write a name up the glyph, if it is high enough."""
        shape, size = glyph.shape, self.theme.font_size
        need = self.encoding.width(name, size, bold=glyph.bold) + 5 + glyph.paint.width
        mean = (shape.left + shape.right) / 2
        if glyph.low or need > max(mean, longest * size):
            return False
        grow = max(0.0, need - mean)
        shape.left, shape.right = shape.left + grow, shape.right + grow
        shape.width = max(shape.width, size + 3.2 + glyph.paint.width)
        glyph.inside, glyph.turned = name, True
        return True

    def paint_value(self, glyph: Glyph, node: FoldedNode) -> None:
        if self.resolved.color is not None and glyph.filled:
            fill = self.encoding.value_color(self.resolved.color.of(self.everywhere(node)))
            glyph.paint = self.encoding.outlined(glyph.paint, fill, group=node.group is not None)

    def data(self, node: FoldedNode) -> dict[str, str]:
        found = {"group": node.look} if node.group else {"kind": self.hierarchy.result(node).kind}
        found |= {"options": ",".join(node.options)} if node.options else {}
        return {**found, "count": str(node.count), "layers": str(len(node.leaves))}
