"""Which edits apply to what was pointed at, and what each changes in the view's options."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...compiler.analyses.network.hide import with_hidden
from ...compiler.diagram.edits.blocks import Blocks
from ...compiler.diagram.edits.edited import Edited
from ...compiler.diagram.edits.marks import Mark
from ...compiler.diagram.edits.networks import ENDS
from ...compiler.diagram.edits.options import USUAL, Style
from ...renderers.formulas import plain
from .rewriting import Options
from .selectors import Part, Selectors
from .spelling import Raw
from .written import Refused

SHAPES = {"open": "expand", "close": "closed", "inset": "insets", "frame": "frames"}
"""The actions that say how a block is drawn, with their options. A block can be in only one of them."""
OPTIONS = {**SHAPES, "rename": "names", "recolour": "looks", "hide": "hide", "arrow": "arrows"}
_DRAWN_AS = {"layers": "open", "closed": "close", "inset": "inset", "frame": "frame"}


@dataclass(frozen=True)
class Pointed:
    """See `Drawn.about`. The form `layers` is that of a block or a selection that is not drawn as one."""

    form: str
    name: str
    parts: Sequence[Part]
    count: int = 1
    node: str | None = None
    takes_color: bool = True

    @classmethod
    def of(cls, about: Mapping[str, Any]) -> Pointed:
        more = {name: about[name] for name in ("count", "node", "takes_color") if name in about}
        return cls(about["form"], plain(about["name"]), about["parts"], **more)

    @cached_property
    def layers(self) -> set[str]:
        return {key for part in self.parts for key in part}


class Editor:
    def __init__(self, edited: Edited, options: Callable[[], Options]) -> None:
        self.edited, self.selectors, self._options = edited, Selectors(edited), options
        self.graph, self.marks = edited.hierarchy.graph, edited.marks
        self.written: list[str] = []
        """The selectors that the edit has written."""
        self._literal: set[str] = set()

    @cached_property
    def options(self) -> Options:
        return self._options()

    def selector(self, pointed: Pointed) -> str | None:
        return pointed.node or (self.selectors.of(pointed.parts) if pointed.parts else None)

    def offers(self, pointed: Pointed, defined: Sequence[Pointed]) -> list[str]:
        """For one glyph. `defined` are the insets of the figure."""
        found = [] if pointed.form == "layers" else ["rename", *["recolour"] * pointed.takes_color]
        if pointed.node:
            return [*found, "arrow"]
        if pointed.form != "layer":
            has_inset = pointed.form == "box" and any(pointed.layers <= own.layers for own in defined)
            now = "inset" if has_inset else _DRAWN_AS.get(pointed.form)
            is_network = any(self._is(mark, pointed) for mark in self._networks)
            found += [own for own in SHAPES if own != now and not (is_network and own == "open")]
        ends = {key for key, layer in self.graph.layers.items() if layer.kind in ENDS}
        hides = all(own.blocks is None for own in self.edited.catalog.networks.values())
        left = self.graph.layers.keys() - ends - pointed.layers
        leaves_some = all(not left.isdisjoint(own.by_id) for own in self.edited.networks.values())
        if hides and leaves_some and ends.isdisjoint(pointed.layers):
            found.append("hide")
        return found if pointed.form in ("layers", "inset") else [*found, "arrow"]

    @cached_property
    def _networks(self) -> list[Mark]:
        names = list(self.edited.networks)
        return [Mark("", (), name, [self.edited.catalog.whole(name)]) for name in names if names[1:]]

    def around(self, pointed: Pointed) -> Pointed | None:
        """The block that holds it, in each repeat."""
        tree = self.edited.hierarchy
        blocks, found = Blocks(tree, self.edited.catalog), dict[str, None]()
        for part in pointed.parts:
            outer = (key for key in blocks.around(part[0]) if set(part) < set(tree.leaves(key)))
            found[next(outer, "")] = None
        if not found or "" in found or len({blocks.group(key).name for key in found}) > 1:
            return None
        group = blocks.group(next(iter(found)))
        return Pointed(
            "layers", plain(self.edited.name_of(group.id) or group.name), [*map(tree.leaves, found)]
        )

    def joined(self, chosen: Sequence[Pointed]) -> Pointed:
        """A selection with all that lies between, once for each repeat of what it lies in."""
        if any(own.node or self.graph.layers[own.parts[0][0]].kind in ENDS for own in chosen):
            raise Refused("Inputs, outputs and added nodes cannot be part of a group.")
        repeats = {len(own.parts) / own.count for own in chosen}
        if len(repeats) > 1 or not min(repeats).is_integer() or any(own.form == "inset" for own in chosen):
            raise Refused("A group takes glyphs that are drawn side by side, in one frame or one inset.")
        blocks, parts = Blocks(self.edited.hierarchy, self.edited.catalog), []
        for at in range(int(repeats.pop())):
            own = (part for each in chosen for part in each.parts[at * each.count : (at + 1) * each.count])
            parts.append(self._with_branches(blocks.hull([key for part in own for key in part])))
        return Pointed("layers", f"{len(chosen)} glyphs", parts)

    def _with_branches(self, hull: list[str]) -> list[str]:
        """With the branches that the selector from its first layer to its last takes in."""
        catalog = self.edited.catalog
        found = catalog.find(" .. ".join(map(catalog.exact, (hull[0], hull[-1]))))
        layers = [key for target in found for key in target.layers if key in self.graph.layers]
        return layers if len(found) == 1 and set(layers) > set(hull) else hull

    def rename(self, pointed: Pointed, text: str) -> None:
        if pointed.node:
            return self._edit_node(pointed.node, "text", text)
        # A title beats an entry of `names`.
        for mark in self._touching(pointed, "closed", "frames", "insets"):
            if mark.text is not None and self._is(mark, pointed):
                return self._put(mark.option[0], mark.pattern, text)
            if mark.text is not None:
                self._release(mark, pointed)
                return self._put(mark.option[0], self._required(pointed), text)
        return self._put("names", self._last("names", pointed), text)

    def recolour(self, pointed: Pointed, color: str) -> None:
        if pointed.node and pointed.node not in self.edited.options.looks:
            return self._put("looks", pointed.node, color)
        key = pointed.node or self._last("looks", pointed)
        old, node = self.edited.options.looks.get(key), self.options.node(["looks", key])
        self.written.append(key)
        if node and node.kind == "map":
            return self.options.put(["looks", key, "color"], color)
        others = (old or Style()).model_dump(exclude_none=True, exclude={"color"})
        return self._put("looks", key, {**others, "color": color} if others else color)

    def shape(self, pointed: Pointed, option: str, title: str | None = None) -> None:
        selector = self._required(pointed)
        touched = self._touching(pointed, *SHAPES.values(), "unframed", "unclosed")
        for mark in touched:
            if mark.text and title is None:
                title = Raw(self.options.source(mark.option[:2]))
            self._release(mark, pointed)
        # A group that takes a part of an opened block dissolves it, so `expand` would name no block.
        for mark in self.marks.of("expand")[::-1] if not touched else ():
            parts = map(self.selectors.seen, mark.targets)
            if cut := [own for own in parts if any(_cuts(set(own), set(part)) for part in pointed.parts)]:
                self._release(mark, replace(pointed, parts=cut))
        if option == "expand":
            self._forget(pointed, "names", "looks")
            title = None
        node = self._checked(option)
        if (node is None and title) or (node and node.kind == "map"):
            return self._put(option, selector, title or True)
        self.written.append(selector)
        self.options.append(option, selector)
        return self._put("names", selector, title) if title else None

    def hide(self, pointed: Pointed) -> None:
        selector = self._required(pointed, blocks=False)
        self._forget(pointed, "names", "looks", *SHAPES.values(), "unframed", "unclosed")
        self._checked("hide")
        catalog = self.edited.catalog
        # `hide` takes the place of the usual choice, so hiding one layer would bring back every norm.
        if self.edited.options.hide is None and any(
            own.hidden is None and catalog.thinned(name).hidden != with_hidden(own, ()).hidden
            for name, own in catalog.networks.items()
        ):
            self.options.append("hide", USUAL)
        self.options.append("hide", selector)

    def arrow(self, source: Pointed, target: Pointed, text: str, dashed: bool) -> None:
        ends = {"from": self._required(source), "to": self._required(target)}
        if any(
            own.node is None and ends[end] in self.marks.nodes for end, own in zip(ends, (source, target))
        ):
            raise Refused("an added node has the name of this layer; give the node another name")
        more = {name: own for name, own in (("text", text), ("dashed", dashed)) if own}
        self._checked("arrows")
        self.options.append("arrows", {**ends, **more} if more else " -> ".join(ends.values()))

    def _edit_node(self, name: str, field: str, text: str) -> None:
        node = self._checked("nodes")
        if node and node.kind != "map":
            plain_nodes: dict[str, Any] = {own: {} for own in self.marks.nodes}
            return self.options.put(["nodes"], plain_nodes | {name: text})
        own = self.options.node(["nodes", name])
        return self.options.put(["nodes", name, *([field] if own and own.items else [])], text)

    def _required(self, pointed: Pointed, *, blocks: bool = True) -> str:
        if selector := pointed.node or self.selectors.of(pointed.parts, blocks=blocks):
            return selector
        raise Refused("no selector picks just this")

    def _put(self, option: str | int, key: str, value: Any) -> None:
        self._checked(str(option))
        self.written.append(key)
        self.options.put([option, key], value)

    def _last(self, option: str, pointed: Pointed) -> str:
        """The key for an entry that no later one overrides."""
        selector, marks = self._required(pointed), self._touching(pointed, option)[::-1]
        if marks and self._is(marks[-1], pointed):
            return marks[-1].pattern
        for mark in (own for own in marks if own.pattern == selector):
            self._release(mark, pointed)
        return selector

    def _is(self, mark: Mark, pointed: Pointed) -> bool:
        return self.selectors.parts(mark.targets) - {frozenset()} == set(map(frozenset, pointed.parts))

    def _touching(self, pointed: Pointed, *edits: str) -> list[Mark]:
        """The marks that select it, alone or with others. The last comes first, so removals move none."""
        own = set(map(frozenset, pointed.parts))
        marks = (mark for mark in reversed(self.marks.all) if mark.edit in edits)
        return [mark for mark in marks if not own.isdisjoint(self.selectors.parts(mark.targets))]

    def _forget(self, pointed: Pointed, *edits: str) -> None:
        """They would have no effect any more, which is a warning."""
        for mark in self._touching(pointed, *edits):
            with suppress(Refused):
                if self._is(mark, pointed):
                    self._release(mark, pointed)

    def _release(self, mark: Mark, pointed: Pointed) -> None:
        """Take it out of a mark's selector. If nothing is left, the entry goes."""
        option, key = str(mark.option[0]), mark.option[1]
        node = self._checked(option)
        assert node
        way = [option] if node.kind == "scalar" else [option, key]
        seen = (self.selectors.seen(target) for target in mark.targets)
        rest = [part for part in seen if part and not pointed.layers.issuperset(part)]
        if not rest:
            self.options.remove(way)
        elif node.kind == "map":
            self.options.rekey(way, self._required(replace(pointed, parts=rest)))
        else:
            self.options.put(way, self._required(replace(pointed, parts=rest)))

    def _checked(self, option: str) -> Any:
        """An option's text, if that is its value and no recipe for one."""
        if option not in self._literal:
            value, node = getattr(self.edited.options, option), self.options.node([option])
            if node is None or node.kind == "computed":
                is_literal = node is None and not value
            elif node.kind == "scalar":
                is_literal = [*([value] if isinstance(value, str) else value or [])] == [node.value]
                is_literal |= not value and node.value in ("", "null", "None", "~")
            else:
                is_literal = all(not item.key or item.key.value != "<<" for item in node.items)
            if not is_literal:
                raise Refused(f"`{option}` is not written out in this view, so it has to be edited by hand")
            self._literal.add(option)
        return self.options.node([option])

    def can_write(self, option: str) -> bool:
        """Raises Refused if no option of this view can be written."""
        self.options.node([])
        with suppress(Refused):
            self._checked(option)
        return option in self._literal


def _cuts(first: set[str], second: set[str]) -> bool:
    return bool(first & second and first - second and second - first)
