"""What is written at each glyph. A glyph stands for several layers, and its words are true of them all."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from ...analyses.network.definitions import Definition, Twins
from ...analyses.network.extents import NOMINAL
from ...analyses.network.folding import FoldedNode
from ...analyses.network.modules import CONTAINERS
from ...data.facts import POSITIONS, called, token_mixing
from ...data.network import Layer
from ...data.numerals import counted, short_number
from ...diagram.titles import token_inputs
from ...diagram.words import (
    beside_name,
    built_in_word,
    choices,
    common_words,
    face_name,
    fact_words,
    function_word,
    has_heads,
    layer_name,
    own_name,
    sizes_text,
    table_rows,
    unseen_width,
    width_text,
    window_words,
)
from .glyphs import RINGS, Glyph, broken
from .level import Level
from .variations import INNER

LINE = 6.2
"""In ems: how long a line of facts may grow before the next begins."""
SHORT_WORD = 3
"""In letters, such as "k5" or "max". A spare definition of many branches has it in its glyph."""
OTHER_KEYS = ("cross", "joint")


class Labels:
    """Of the main line and its frames."""

    def __init__(self, level: Level) -> None:
        self.level, self.resolved, self.encoding = level, level.resolved, level.encoding
        self.graph, self.hierarchy, self.metrics = level.graph, level.hierarchy, level.metrics

    def write(self, glyph: Glyph, node: FoldedNode) -> None:
        asked, result = self.resolved.labels, self.hierarchy.result(node)
        if not asked:
            self._measures(glyph, node)
            return
        if not node.group:
            glyph.below += self.name(glyph, result)
        if "channels" in asked and glyph.form not in RINGS:
            width = self.channels(node, result)
            glyph.say("channels", width, inside=glyph.small and bool(glyph.inside))
        if "resolution" in asked:
            self._hang_resolution(glyph, node, result)
        if glyph.words:
            glyph.below += ["frozen"] if self.level.frozen(node) else []
        elif node.definition is not None:
            glyph.below += self._signed(glyph, self.block_facts(node))
            if "kernel" in asked:
                glyph.say(
                    "kernel", " ".join(self.resolved.variations.windows(node.definition, self._all(node)))
                )
        else:
            self._layer(glyph, node, result)
        if glyph.small and not node.group:
            need = self.encoding.width(glyph.inside, self.level.theme.small) + 4
            glyph.shape.width = max(glyph.shape.width, need)
        if "name" in asked and glyph.form == "trapezoid" and not glyph.before:
            self._own_name(glyph, node, result)
        self._measures(glyph, node)

    def _signed(self, glyph: Glyph, words: list[str]) -> list[str]:
        """Write after a block's letter the signs of the words that have one, and give back the others."""
        signs = {} if glyph.turned else self.encoding.signs
        own = "".join(sign for word, sign in signs.items() if word in words)
        glyph.inside += own
        glyph.shape.width += self.encoding.width(own, self.level.theme.font_size, bold=True)
        return [word for word in words if word not in signs]

    def _all(self, node: FoldedNode) -> list[str]:
        return self.level.everywhere(node)

    def _layer(self, glyph: Glyph, node: FoldedNode, layer: Layer) -> None:
        layers = [self.graph.layers[key] for key in self._all(node)]
        glyph.below += filter(None, [self.function(glyph, layer)])
        if "kernel" in self.resolved.labels and self.shows_window(layer):
            words = window_words(layers)
            glyph.say("kernel", *(words if self.metrics.bare else [" ".join(words[:2]), " ".join(words[2:])]))
        glyph.below += self.packed(self.layer_facts(glyph, layers))
        if self.resolved.writes_activations and node.count == 1 and not self.level.small:
            glyph.below += filter(None, [self.level.agreed(layer, built_in_word)])

    def shows_window(self, layer: Layer) -> bool:
        return layer.kind != "pool" or not self.metrics.terse or self.resolved.options.labels is not None

    def name(self, glyph: Glyph, layer: Layer) -> list[str]:
        """What a layer is for, where its colour cannot say so and the glyph does not."""
        name, face = self.level.agreed(layer, called), self.graph.faces[layer.id]
        if face == "attention" and self.level.agreed(layer, lambda own: own.attrs.get("keys")) in OTHER_KEYS:
            name = name or face_name(face, [layer])
        if not name or glyph.inside or glyph.before or glyph.below or glyph.form in RINGS:
            return []
        if self.metrics.spare and self.resolved.options.legend and name == face_name(face):
            return []
        return [self.level.short(line) for line in broken(name)]

    def _own_name(self, glyph: Glyph, node: FoldedNode, layer: Layer) -> None:
        """Its kind or group; where the glyph says that already, the model's own name for it."""
        if glyph.turned or glyph.words or self.level.small:
            name = self._module_name(node.members[0]) if node.group else self.level.agreed(layer, own_name)
            name = "" if name and name.lower() == layer.op.lower() and not node.group else name
        elif node.group:
            name = self.encoding.entry(self.resolved, node.look).name
        else:
            name = layer_name(self.graph.faces[node.id], layer, short=True)
        if (name := self.level.short(name or "")) not in (*glyph.below, glyph.inside, ""):
            glyph.say("name", name)

    def _module_name(self, block: str) -> str:
        """Of the innermost module around all of a block."""
        network = self.resolved.network
        scopes = [[m.id for m in network.scope(network.by_id[key])] for key in self.hierarchy.leaves(block)]
        return next((own_name(Layer(key, "custom")) for key in common_words(scopes)), "")

    def _measures(self, glyph: Glyph, node: FoldedNode) -> None:
        for measure in () if self.level.small else self.resolved.written:
            if (value := measure.of(self._all(node))) is not None:
                glyph.say(measure.name, short_number(value))

    def packed(self, words: Iterable[str]) -> list[str]:
        """Short lines, in which no fact is broken."""
        theme, lines = self.level.theme, list[str]()
        room = 0.0 if self.metrics.terse and not self.level.small else LINE * theme.font_size
        for word in words:
            if lines and self.encoding.width(f"{lines[-1]}, {word}", theme.small) <= room:
                lines[-1] += f", {word}"
            else:
                lines.append(word)
        return lines

    def layer_facts(self, glyph: Glyph, layers: Sequence[Layer]) -> list[str]:
        lists = [fact_words(layer, self.hierarchy.facts.get(layer.id, ())) for layer in layers]
        words = common_words(lists)
        heads = [str(layer.attrs.get("heads", "")) for layer in layers]
        if all(heads) and len(set(heads)) > 1:
            words.insert(0, f"{choices(heads).replace(',', ' or ')} heads")
        if any(node.look == "rope" for node in self.level.nodes.values()):
            words = [word for word in words if word != POSITIONS["rope"]]
        if not self._says_frozen(layers[0]):
            words = [word for word in words if word != "frozen"]
        if layers[0].attrs.get("role") == "adapter_down":
            words.insert(0, f"rank {width_text([layer.channels for layer in layers], {})}")
        if layers[0].kind == "recurrent":
            words = beside_name(words, (glyph.inside, *glyph.below))
        reads = unseen_width(self.graph, layers)
        return [*self._vocabulary(glyph, layers), *self._graph_layer(layers), *reads, *words]

    def _graph_layer(self, layers: Sequence[Layer]) -> list[str]:
        """Layers of graph networks differ in their messages, which only their class tells."""
        network = self.resolved.network
        if self.graph.faces[layers[0].id] != "message_passing":
            return []
        trained = {own.id for layer in network.layers if layer.params for own in network.scope(layer)}
        scopes = ([own.cls for own in network.scope(layer) if own.id in trained] for layer in layers)
        classes = common_words(scope[:1] for scope in scopes)
        return [name for name in classes if name not in (*CONTAINERS, network.name)]

    def _says_frozen(self, layer: Layer) -> bool:
        """Its paint says so too. In a frame or a definition, the word would stand at nearly every glyph."""
        return not self.level.twins and layer.kind != "norm"

    def _vocabulary(self, glyph: Glyph, layers: Sequence[Layer]) -> list[str]:
        rows = {table_rows(self.resolved.network, layer) for layer in layers}
        layer = layers[0]
        if len(rows) > 1 or None in rows or glyph.table or self.level.is_table(layer):
            return []
        tokens = bool(token_inputs(self.hierarchy, layer)) and layer.attrs.get("role") != "positions"
        return [f"vocab {rows.pop()}" if tokens else f"{rows.pop()} entries"]

    def block_facts(self, node: FoldedNode) -> list[str]:
        """What its definition cannot say, since other blocks of its group differ in it."""
        keys = self._all(node)
        assert node.definition is not None
        words = [word for word in node.words if f"+{word}" not in node.words]
        words += self.resolved.variations.functions(node.definition, keys)
        # The heads of a block's several attentions cannot be told apart at its use.
        if sum(word.endswith(" heads") for word in words) > 2:
            words = [word for word in words if not word.endswith(" heads")]
        if "channels" in self.resolved.labels:
            words += self.resolved.variations.widths(node.definition, keys)
        if not node.copies and (copies := self.level.copies(node)):
            words.insert(0, counted(copies, "expert"))
        if self.level.frozen(node) and not self.level.twins:
            words.append("frozen")
        return list(dict.fromkeys(words))

    def port(self, node: FoldedNode, value: str) -> str:
        """The size of one of a block's results, where it is not that written at the block."""
        own, result, asked = self.hierarchy.sized[value], self.hierarchy.result(node), self.resolved.labels
        if self.level.small or self.metrics.spare or own.id == result.id:
            return ""
        words = []
        if "channels" in asked and own.channels not in (None, result.channels):
            words.append(self.level.agreed(own, lambda layer: str(layer.channels)))
        if "resolution" in asked and self._extent(own) != self._extent(result):
            words.append(self.level.agreed(own, self.resolution))
        return " at ".join(filter(None, words))

    def function(self, glyph: Glyph, layer: Layer) -> str:
        """Which pooling, norm, activation or cell it is, where the legend cannot say."""
        face = self.graph.faces[layer.id]
        if face == "pool" and "roi" in layer.op.lower():
            return "RoI"
        if face not in ("pool", "activation", "recurrent", "norm", "add", "multiply") or glyph.inside:
            return ""
        named = face_name(face, self.encoding.faces[face]) != face_name(face)
        if glyph.form in RINGS or (named and not (self.level.small and face == "activation")):
            return ""
        words = {function_word(self.graph.layers[key]) for key in self.level.instances(layer)}
        if face == "recurrent" and any(word.startswith(tuple(words)) for word in fact_words(layer)):
            return ""
        return " or ".join(sorted(words)) if len(words) < 3 and all(words) else ""

    def sources(self, node: FoldedNode) -> list[Layer]:
        """The layers whose results a node reads as data."""
        inside = set(node.leaves)
        keys = (
            source
            for leaf in node.leaves
            for source in self.graph.inputs[leaf]
            if source not in inside and (source, leaf) not in self.graph.indices
        )
        found = [self.hierarchy.sized[key] for key in dict.fromkeys(keys)]
        flow = self.hierarchy.flow
        traced = [each for each in found if flow.origins[each.id]]
        return [each for each in traced if each.id not in flow.conditions] or traced or found

    def channels(self, node: FoldedNode, result: Layer) -> str:
        """Nothing only where the glyph has the channels of all that it reads."""
        if result.kind != "input" and not node.inputs:
            return ""
        if not node.group and self.counts_itself(result):
            return ""
        if (
            self.metrics.bare
            and result.kind == "concat"
            and not node.group
            and self.resolved.options.labels is None
        ):
            return ""  # no reader takes a concatenation to keep its width
        before = [layer for layer in self.sources(node) if layer.channels is not None]
        if result.channels is None:
            return "?" if before and result.shape is None and result.kind != "output" else ""
        # An image's three channels are no width that a first stage could be said to keep.
        stage = node.group is not None or result.kind in ("conv", "deconv")
        keeps = all(b.channels == result.channels and not (stage and b.kind == "input") for b in before)
        chosen = ("concat", "dense", "recurrent", *(() if self.metrics.terse else ("conv", "deconv")))
        own = not node.group and (result.kind in chosen or self.graph.faces[node.id] == "part")
        if (
            before
            and keeps
            and not own
            and not (self.level.twins and node.group and self.changes_width(node))
        ):
            return ""
        results = [self.hierarchy.sized[key] for key in self.level.instances(result)]
        if all(map(has_heads, results)):
            return choices([sizes_text((*own.sizes("?"), own.channels)) for own in results])
        return width_text([own.channels for own in results], {})

    def changes_width(self, node: FoldedNode) -> bool:
        """Whether any of the blocks that it stands for gives other channels than it reads."""
        sized, twins = self.hierarchy.sized, self.level.twins
        first = next((key for key in node.leaves if self.hierarchy.flow.origins[key]), node.leaves[0])
        reads = [
            sized[source].channels
            for key in twins.get(first, [first])
            for source in self.graph.inputs[key][:1]
        ]
        return reads != [sized[key].channels for key in twins.get(node.leaves[-1], node.leaves[-1:])]

    def counts_itself(self, layer: Layer) -> bool:
        """Whether its facts stand for its width: a router's experts, an adapter's rank, heads or a length."""
        role = layer.attrs.get("role")
        if token_mixing(layer):
            return True
        if role == "router":
            return bool(layer.channels == layer.attrs.get("experts"))
        return role in ("adapter_down", "gate_up") or self.graph.faces[layer.id] in ("core", "rope")

    def _hang_resolution(self, glyph: Glyph, node: FoldedNode, result: Layer) -> None:
        first = result.kind == "input"
        if not first and (not node.inputs or (self.metrics.bare and self.resolved.options.labels is None)):
            return
        ends = (self.hierarchy.sized[self.hierarchy.leaves(member)[-1]] for member in node.members)
        if node.parallel and len({layer.resolution for layer in ends}) > 1:
            return  # each call of a shared head has its own
        before = self.sources(node)
        # A block that joins a skip to a path from below does not plainly keep the sizes of either.
        images = [layer for layer in before if layer.sizes("s")]
        joins = node.group is not None and len(images) > 1 and bool(result.sizes("s"))
        same = [self._extent(layer) == self._extent(result) for layer in (images if joins else before)]
        # A sum of maps of two sizes has cropped the larger, out of sight.
        cropped = result.kind == "add" and not node.group and any(_is_larger(e, result) for e in before)
        if (cropped or not (all(same) if joins else any(same))) and not self._echoes(result):
            glyph.hang = self.level.agreed(result, self.resolution) or ""
            if glyph.hang:
                glyph.said["resolution"] = glyph.hang

    def _echoes(self, layer: Layer) -> bool:
        """Whether it is an input whose symbolic size an earlier one has, as a mask has its text's."""
        if layer.kind != "input" or not any(isinstance(size, str) for size in layer.resolution):
            return False
        inputs = (each for each in self.hierarchy.sized.values() if each.kind == "input")
        return next(each for each in inputs if each.resolution == layer.resolution).id != layer.id

    def _sizes_given(self) -> bool:
        """Whether the inputs have sizes. If not, those of other layers are shares of theirs."""
        sizes = (size for layer in self.resolved.ends("input") for size in layer.resolution)
        return all(isinstance(size, int) for size in sizes)

    def _extent(self, layer: Layer) -> object:
        return layer.resolution, round(self.hierarchy.extent.get(layer.id, 0), 3)

    def resolution(self, layer: Layer) -> str:
        sizes = self.resolved.lengths.written(layer).resolution
        extent = self.hierarchy.extent.get(layer.id, 0)
        if not sizes or extent <= 1:
            return ""
        spelled = all(isinstance(size, int) or (size is not None and len(size) < 7) for size in sizes)
        traced = all(isinstance(size, int) for size in layer.resolution)
        if (
            not spelled
            and not traced
            and not self._sizes_given()
            and extent != NOMINAL
            and math.log2(extent).is_integer()
        ):
            return f"1/{NOMINAL / extent:g}" if extent < NOMINAL else f"{extent / NOMINAL:g}×"
        text = self.level.short(sizes_text(sizes, terse=self.metrics.terse))
        worded = text.isidentifier() and len(text) > 3
        if len(sizes) > 1 or not layer.sizes("t") or self.metrics.terse or worded:
            return text
        if self._counts_tokens(layer):
            return f"{text} tokens"
        return f"{text} steps" if "recurrent" in self.encoding.faces else text

    def _counts_tokens(self, layer: Layer) -> bool:
        """Whether it is as long as a text, or is a sequence that attention works on.

        Inputs that hold features, and the indices beside them, may be time steps.
        """
        features = any(own.sizes("t") and own.channels for own in self.resolved.ends("input"))
        if self.graph.has_attention and not (layer.kind == "input" and features):
            return True
        tables = (own for own in self.graph.layers.values() if own.kind == "embedding")
        texts = (text for table in tables for text in token_inputs(self.hierarchy, table))
        return any(self.hierarchy.sized[text.id].resolution == layer.resolution for text in texts)


def _values(layer: Layer) -> int:
    """How many it gives, which cutting them into heads does not change."""
    return math.prod(size for size in layer.shape or () if isinstance(size, int))


class DefinitionLabels(Labels):
    """Of a definition. Where its blocks differ in width, it writes widths in terms of each block's own."""

    @property
    def _sparse(self) -> bool:
        """In a knot there is room only for the facts."""
        return self.metrics.terse and not self.metrics.handles

    def write(self, glyph: Glyph, node: FoldedNode) -> None:
        super().write(glyph, node)
        # Many branches, one under the other, need height more than width.
        branches = max(len(each.inputs) for each in self.level.nodes.values())
        if branches > 2 and len(glyph.below) == 2 and "kernel" in glyph.said:
            glyph.below = [" ".join(glyph.below)]
        short = len(glyph.below) == 1 and len(glyph.below[0]) <= SHORT_WORD
        if self.metrics.spare and branches > 2 and short and glyph.form == "trapezoid" and not glyph.turned:
            size, shape = self.level.theme.small, glyph.shape
            glyph.inside, glyph.small = f"{glyph.inside} {glyph.below.pop()}".strip(), True
            shape.width = self.encoding.width(glyph.inside, size, bold=glyph.bold) + 3 + glyph.paint.width
            shape.left, shape.right = max(shape.left, size + 2.5), max(shape.right, size + 2.5)

    def shows_window(self, layer: Layer) -> bool:
        return super().shows_window(layer) and not self._sparse

    def channels(self, node: FoldedNode, result: Layer) -> str:
        face = self.graph.faces[result.id]
        if node.group:
            chooses = self.changes_width(node)
        else:
            chooses = face in ("conv", "separable", "deconv", "dense", "recurrent", "embedding", "part")
            # Half of a projection that is twice as wide, as in a fused gate.
            narrows = face == "activation" and any(
                a.channels != result.channels and _values(a) != _values(result) and not called(a)
                for a in self.sources(node)
            )
            chooses = (chooses or narrows) and not self.counts_itself(result)
        if not chooses or (self._sparse and face != "dense") or not self.metrics.inner_widths:
            return ""
        definition, variations = self.level.definition, self.resolved.variations
        assert definition is not None
        if variations.is_inner(definition, result.id) and self._uses_say_inner(definition):
            return INNER
        return variations.width(definition, result.id)

    def _uses_say_inner(self, definition: Definition) -> bool:
        detail, variations = (
            self.encoding.entry(self.resolved, definition.key).detail,
            self.resolved.variations,
        )
        levels: list[tuple[Mapping[str, FoldedNode], Twins]] = [(detail.main, {})]
        for key, own in detail.definitions.items():
            if self.encoding.has_entry(self.resolved, key):
                levels.append((own, own.twins()))
            else:
                levels += [(own, own.twins(frame.members)) for frame in detail.uses[key]]
        return all(
            variations.widths(definition, [key for leaf in node.leaves for key in twins.get(leaf, [leaf])])
            for nodes, twins in levels
            for node in nodes.values()
            if node.definition is definition and twins.get(node.leaves[0], True)
        )

    def _hang_resolution(self, glyph: Glyph, node: FoldedNode, result: Layer) -> None:
        """Resolutions belong to the block's uses."""


def _is_larger(layer: Layer, other: Layer) -> bool:
    sizes = zip(layer.resolution, other.resolution) if len(layer.resolution) == len(other.resolution) else ()
    return any(isinstance(a, int) and isinstance(b, int) and a > b for a, b in sizes)
