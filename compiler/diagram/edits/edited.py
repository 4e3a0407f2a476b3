"""Networks as an author has edited them: the hierarchy to fold, and what is settled about it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from copy import copy
from functools import cached_property

from ...analyses.network.definitions import Definition
from ...analyses.network.detail import Detail, fold
from ...analyses.network.differences import differences
from ...analyses.network.flow import Flow, find_flow
from ...analyses.network.folding import Hierarchy, Repeats
from ...analyses.network.graph import Graph
from ...data.network import Network
from ...operator import Context, StepError
from ..summary import parameter_text
from .blocks import Blocks, last_word
from .catalog import Catalog
from .marks import Mark, Marks
from .networks import ENDS, joined
from .options import EditOptions, Style, Way
from .visible import visible_networks
from .wiring import wire

_SHAPING = ("closed", "frames", "insets")
_NAMING = ("names", *_SHAPING)
_SEEN = ("names", "looks", "arrows")
_QUIET = ("arrows", "notes", "highlight")
"""They show at a block's box, and change nothing in its definition."""
_POINTING = ("highlight", "braces", "notes")
_CONFLICTS = {"closed": "a closed box", "frames": "a frame", "insets": "an inset", "expand": "its layers"}


def by_name(ctx: Context, networks: Sequence[Network]) -> dict[str, Network]:
    """A view's networks, under the names that the spec has for them."""
    names = [*ctx.inputs, *(f"net{at + 1}" for at in range(len(ctx.inputs), len(networks)))][: len(networks)]
    if twice := next((name for name in names if names.count(name) > 1), None):
        hint = f"give one another name, as in `network other = {twice}`"
        raise StepError(f"two of the networks are called '{twice}'", hint=hint)
    return dict(zip(names, networks))


class Edited:
    """With `remarks`, braces and notes get blocks of their own. A view that places them itself needs none.

    `groups` are further selectors whose targets the view needs as blocks.
    """

    def __init__(
        self,
        ctx: Context,
        options: EditOptions,
        networks: Sequence[Network],
        *,
        norms: bool = True,
        remarks: bool = True,
        groups: Sequence[tuple[str, Way]] = (),
    ) -> None:
        self.ctx, self.options = ctx, options
        self.catalog = Catalog(ctx, by_name(ctx, networks), norms=norms)
        self.marks = Marks(ctx, options, self.catalog, groups)
        self.networks = visible_networks(self.catalog, self.marks)
        self.forced: dict[str, bool] = {}
        """The groups that are folded or opened in any case."""
        self.framed: dict[str, bool] = {}
        self.closed: set[str] = set()
        self.insets: set[str] = set()
        self.bare = False
        """Whether the glyphs' names and looks, and all nodes and arrows, are left out."""
        self._touched: set[str] = set()
        self._seen: set[str] = set()
        self._surfaced: set[str] = set()
        self._apart: dict[str, Hashable] = {}
        self._flows = self._find_flows() if self.marks.of("main", "arrows") or len(self.networks) > 1 else {}
        self.replaced = self._wire()
        """The inputs and outputs whose place an arrow takes."""
        self.network = joined(self.networks)
        if self.marks.all or len(self.networks) > 1:
            usual = self._usual_hierarchy(self.network) or Hierarchy(self.network)
            self.network = self._with_blocks(Blocks(usual, self.catalog), remarks)
            self.hierarchy = usual.regrouped(self.network, self._runs_apart())
            self.hierarchy.flow = self._flow() if self._flows else usual.flow
        else:
            self.hierarchy = self._usual_hierarchy(self.network) or Hierarchy(self.network)

    def before_touches(self) -> Edited | None:
        """The same without the edits that leave the graph's folding alone. None if there are none.

        A view chooses its layout for that, and keeps it if it still fits: a small edit then moves little.
        """
        styles = (*self.marks.nodes.values(), *(mark.style for mark in self.marks.of("looks")))
        if any(own and own.is_pictogram for own in styles):
            return None
        if len(self.networks) > 1 or not (
            self.marks.nodes or self.marks.ports or self.marks.of("names", "looks", "arrows", "notes")
        ):
            return None
        bare = copy(self)
        bare.bare = True
        return bare

    def settled(self, folded: Collection[str]) -> tuple[frozenset[str], frozenset[str]]:
        """The groups to fold and those to frame, given the ones that the view would fold.

        What an edit names is seen as a whole: in a frame, unless it is a box anyway. What lies around the
        end of an arrow is a frame too, and not a box.
        """
        framed = {key for key, wanted in self.framed.items() if wanted}
        framed |= self._seen.difference(folded) | self._surfaced.intersection(folded)
        return frozenset({*folded, *framed}), frozenset(framed)

    def fold(
        self,
        folded: Collection[str],
        repeats: Repeats,
        framed: Collection[str] = (),
        apart: Mapping[str, Hashable] | None = None,
    ) -> Detail:
        """Closed blocks have no definition in the result. Those in `framed` need no title of their own."""
        if not self._apart:
            return fold(self.hierarchy, folded, repeats, apart)
        alone = self.closed.union(*(mark.groups for mark in self.marks.of("apart")))
        apart = {
            key: (own, key if key in alone else None, (apart or {}).get(key))
            for key, own in self._apart.items()
        }
        detail = fold(self.hierarchy, folded, repeats, apart)
        namesakes: dict[str, dict[Hashable, list[Definition]]] = defaultdict(lambda: defaultdict(list))
        for key, own in detail.definitions.items():
            own.variant = ""
            if key not in self.closed and not all(form in framed for form in own.forms):
                namesakes[self.name_of(key) or own.name][self._apart[key]].append(own)
        for by_edits in namesakes.values():
            _title(sorted(by_edits.values(), key=lambda alike: -sum(len(own.blocks) for own in alike)))
        for key in self.closed.intersection(detail.definitions):
            del detail.definitions[key], detail.uses[key]
        return detail

    def is_edited(self, group: str) -> bool:
        """Whether an edit is about its blocks, or about anything in them."""
        return group in self._touched

    def name_of(self, group: str) -> str | None:
        """The last name that it is given. A title beats an entry of `names`."""
        texts = (mark.text for mark in reversed(self.marks.of(*_NAMING)) if group in mark.groups)
        return next((text for text in texts if text is not None), None)

    def style_of(self, group: str) -> Style:
        style = Style()
        for mark in self.marks.of("looks"):
            style = style.but(mark.style) if mark.style and group in mark.groups else style
        return style

    def closed_layers(self, leaves: Collection[str]) -> list[str]:
        """All the layers behind a closed box, the hidden ones too."""
        inside = set(leaves)
        targets = (target for mark in self.marks.of("closed") for target in mark.targets)
        found = (key for own in targets if not inside.isdisjoint(own.layers) for key in own.layers)
        hidden = self.network.hidden or {}
        return list(dict.fromkeys([*leaves, *(key for key in found if key in hidden)]))

    @cached_property
    def behind_closed(self) -> set[str]:
        """The visible layers that closed boxes stand for."""
        blocks = (block for group in self.closed for block in self.hierarchy.instances[group])
        return {leaf for block in blocks for leaf in self.hierarchy.leaves(block)}

    def parameter_text(self) -> str:
        if len(self.catalog.networks) == 1:
            return parameter_text(self.network)
        return "; ".join(f"{name}: {parameter_text(own)}" for name, own in self.networks.items())

    def _usual_hierarchy(self, network: Network) -> Hierarchy | None:
        """The catalog's, unless edits have changed which layers are drawn."""
        for name in () if self.marks.of("only") else self.networks:
            if network.hidden == self.catalog.thinned(name).hidden and network is self.catalog.usual(name):
                return self.catalog.hierarchy(name)
        return None

    def _find_flows(self) -> dict[str, Flow]:
        flows = {}
        for name, network in self.networks.items():
            known = self._usual_hierarchy(network)
            graph, main = known.graph if known else Graph(network), None
            usual = known.flow if known else find_flow(graph)
            for mark in self.marks.of("main"):
                own = (usual.origins[key] for key in mark.selected if key in usual.origins)
                if len(origins := frozenset[str]().union(*own)) == 1:
                    (main,) = origins
            flows[name] = usual if main in (None, usual.main) else find_flow(graph, main)
        return flows

    def _flow(self) -> Flow:
        flows = list(self._flows.values())
        chosen = {key for mark in self.marks.of("main") for key in mark.leaves}
        return Flow(
            next((flow for flow in flows if not chosen.isdisjoint(flow.origins)), flows[0]).main,
            frozenset[str]().union(*(flow.conditions for flow in flows)),
            frozenset(edge for flow in flows for edge in flow.side),
            {key: own for flow in flows for key, own in flow.origins.items()},
        )

    def _wire(self) -> set[str]:
        named = {
            target.layers[0]
            for mark in self.marks.all
            for target in mark.targets
            if target.kind == "layer" and mark.edit != "main"
        }
        ends = (wire(self.ctx, link, self.networks, self._flows) for link in self.marks.links)
        return {key for own in ends for key in own} - named

    def _with_blocks(self, blocks: Blocks, remarks: bool) -> Network:
        marks, graph = self.marks, blocks.graph
        for mark in marks.all:
            parts = ([key for key in target.layers if key in graph.layers] for target in mark.targets)
            mark.parts = [part for part in parts if part]
            mark.leaves = {key for part in mark.parts for key in part}
        several = list(self.networks) if len(self.networks) > 1 else []
        wholes = [Mark("networks", (), name, [self.catalog.whole(name)]) for name in several]
        notes = marks.of("notes") if remarks else []
        for mark in (*marks.of(*_SHAPING), *wholes, *marks.of(*_SEEN, "groups"), *notes):
            self._place(blocks, mark, carve=True)
        for mark in marks.of(
            "expand", "apart", "unframed", "unclosed", "only", *(["highlight"] if remarks else [])
        ):
            self._place(blocks, mark, carve=False)
        for mark in marks.of("braces") if remarks else ():
            inner = [key for key in mark.leaves if graph.layers[key].kind not in ENDS] or mark.leaves
            mark.blocks = [blocks.carve(own, mark.targets[0], mark, None) for own in blocks.stretches(inner)]
            mark.leaves = {leaf for block in mark.blocks for leaf in blocks.leaves(block)}
        self._close(blocks)

        tagged = [*wholes, *(mark for mark in marks.all if mark.blocks or mark.layers)]
        tags: dict[str, set[int]] = defaultdict(set)
        for number, mark in enumerate(tagged):
            for key in (*mark.blocks, *mark.layers):
                tags[key].add(number)
        quiet = [number for number, mark in enumerate(tagged) if mark.edit in _QUIET]
        if not tags and not marks.of("only"):
            return blocks.network
        total = [n for n, mark in enumerate(tagged) if n not in quiet and _is_total(blocks, mark)]
        self._apart = blocks.regroup(tags, quiet, total)
        for mark in tagged:
            mark.groups = {blocks.blocks[key].group for key in mark.blocks}
        touched = (own for key in tags for own in (key, *blocks.around(key)) if own in blocks.blocks)
        self._touched = {blocks.blocks[key].group for key in touched}
        self._settle(blocks, wholes, notes)
        return blocks.result()

    def _place(self, blocks: Blocks, mark: Mark, *, carve: bool) -> None:
        """Find the block or the layer that each target is."""
        layers = blocks.graph.layers
        for target in mark.targets:
            leaves = [key for key in target.layers if key in layers]
            if target.kind != "layer":
                leaves = [key for key in leaves if layers[key].kind not in ENDS]
            if not leaves:
                continue
            prefix = next(own for name, own in self.catalog.prefixes.items() if leaves[0].startswith(own))
            module = prefix + target.id if target.kind == "module" else None
            block = blocks.exactly(leaves, module) if target.kind != "layer" else None
            alone = mark.edit in ("frames", "networks") or (mark.edit == "closed" and target.kind != "layer")
            if carve and (block or leaves[1:] or alone):
                block = blocks.carve(leaves, target, mark, module)
            if block:
                mark.blocks.append(block)
                mark.leaves.update(blocks.leaves(block))
            elif carve or mark.edit == "highlight":
                mark.layers.update(leaves)

    def _close(self, blocks: Blocks) -> None:
        """Nothing inside a closed box is drawn, so no edit there sets it apart from its like."""
        spared = {key for mark in self.marks.of("unclosed") for key in mark.blocks}
        inside: set[str] = set()
        for mark in self.marks.of("closed"):
            mark.blocks = [key for key in mark.blocks if key not in spared]
            for key in (key for key in mark.blocks if key in blocks.blocks):
                blocks.empty(key)
                inside.update(blocks.leaves(key))
        for mark in self.marks.all:
            mark.blocks = [key for key in mark.blocks if key in blocks.blocks]
            mark.layers -= inside

    def _settle(self, blocks: Blocks, wholes: Sequence[Mark], notes: Sequence[Mark]) -> None:
        marks, said = self.marks, dict[str, Mark]()
        for mark in marks.of(*_CONFLICTS):
            for group in mark.groups:
                if (other := said.setdefault(group, mark)).edit != mark.edit:
                    both = f"{_CONFLICTS[other.edit]} and as {_CONFLICTS[mark.edit]}"
                    hint = f"`{other.edit}` selects it as '{other.pattern}'"
                    raise StepError(
                        f"'{mark.pattern}' cannot be drawn both as {both}", option=mark.option, hint=hint
                    )

        def groups(*edits: str) -> set[str]:
            return {key for mark in marks.of(*edits) for key in mark.groups}

        def around(mark: Mark) -> set[str]:
            return {key for own in (*mark.blocks, *mark.layers) for key in blocks.around(own)}

        self.closed, self.insets = groups("closed"), groups("insets")
        listed = (mark for mark in marks.of("looks") if mark.style and mark.style.shape == "parts")
        self.insets |= {key for mark in listed for key in mark.groups} - said.keys()
        networks = {key for mark in wholes for key in mark.groups} - said.keys()
        opened = groups("expand") | (groups("only") - said.keys()) | (groups("unframed") & networks)
        for mark in marks.of("closed", "frames", "braces"):
            # A module that occurs once would take the box or the frame into an inset with it.
            own = (blocks.group(key) for key in around(mark))
            lone = {g.id for g in own if blocks.uses[g.id] == 1 and g.origin != "unit" and g.fold is None}
            opened |= lone - said.keys() - networks - groups("braces")
        self._seen = {key for mark in (*marks.of(*_SEEN), *notes) for key in mark.groups}
        self._seen -= groups("expand") | (groups("unframed") & networks)
        self.framed = dict.fromkeys((groups("frames", "braces") | networks), True)
        self.framed |= dict.fromkeys(groups("unframed") | self.closed | self.insets, False)
        self.forced = dict.fromkeys(opened, False)
        self.forced |= dict.fromkeys(
            said.keys() - opened | {k for k, own in self.framed.items() if own}, True
        )
        for link in marks.links:
            first, second = (
                set() if isinstance(end, str) else around(end) for end in (link.source, link.target)
            )
            # An arrow between two parts of one block is drawn wherever that block is.
            self._surfaced |= {blocks.blocks[key].group for key in first ^ second}
        self._surfaced -= {key for key, wanted in self.framed.items() if not wanted}

    def _runs_apart(self) -> dict[str, frozenset[int]]:
        """What is pointed at, or joined by an arrow, is not folded into one run with what is not."""
        apart: dict[str, frozenset[int]] = defaultdict(frozenset)
        for number, mark in enumerate(self.marks.all):
            for key in mark.leaves if mark.edit in (*_POINTING, "arrows") else mark.layers:
                apart[key] |= {number}
        return dict(apart)


def _is_total(blocks: Blocks, mark: Mark) -> bool:
    """Whether it leaves out no layer of the same face and role, and no block of the same name."""
    graph, names = blocks.graph, {blocks.group(key).name for key in mark.blocks}
    kinds = {(graph.faces[key], graph.layers[key].attrs.get("role")) for key in mark.layers}
    layers = (key for key, own in graph.layers.items() if (graph.faces[key], own.attrs.get("role")) in kinds)
    alike = (key for key in blocks.blocks if blocks.group(key).name in names)
    return mark.edit != "braces" and mark.layers.issuperset(layers) and set(mark.blocks).issuperset(alike)


def _title(namesakes: Sequence[Sequence[Definition]]) -> None:
    """They come in sets with the same edits, the commonest first. The others say where they are."""
    usual, *others = namesakes
    for own, variant in zip(usual, differences([own.profiles for own in usual]) if usual[1:] else ()):
        own.variant = variant
    places = {}
    for own in (own for alike in others for own in alike):
        first = own.hierarchy.blocks[own.blocks[0]]
        places[own] = first.module or own.hierarchy.leaves(first.id)[0]
    short = {own: last_word(path) for own, path in places.items()}
    for own, path in (short if len(set(short.values())) == len(short) else places).items():
        own.variant = f"as at {path}" if own.blocks[1:] else path
