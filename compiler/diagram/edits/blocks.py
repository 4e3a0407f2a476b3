"""A network's blocks, changed so that each edited module is one and a group's blocks have the same edits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...analyses.network.blocks import BlockTree
from ...analyses.network.graph import weighted
from ...analyses.network.modules import CONTAINERS
from ...analyses.network.selection import Target
from ...analyses.network.structure import canonical
from ...data.graphs import reachable
from ...data.network import Block, Group, Network
from ...operator import StepError
from .catalog import Catalog
from .marks import Mark

BRACE = "brace"
"""The origin of a group that is there only to be braced."""


class Blocks:
    """The tree of an aggregated network's blocks, while it is being changed."""

    def __init__(self, tree: BlockTree, catalog: Catalog) -> None:
        self.network, self.graph, self.catalog = tree.network, tree.graph, catalog
        self.blocks, self.groups = dict(tree.blocks), dict(tree.groups)
        self.parent = {member: block.id for block in self.blocks.values() for member in block.members}
        self._leaves = {key: tree.leaves(key) for key in self.blocks}
        self.uses = defaultdict[str, int](int)
        """How many blocks each group had before any edit."""
        for block in self.blocks.values():
            self.uses[block.group] += 1
        self._asked: dict[str, Mark] = {}
        self._made: dict[object, Group] = {}

    def leaves(self, key: str) -> list[str]:
        return self._leaves.get(key) or [key]

    def around(self, key: str) -> Iterator[str]:
        """The blocks around a layer or a block, innermost first."""
        while key in self.parent:
            key = self.parent[key]
            yield key

    def group(self, block: str) -> Group:
        return self.groups[self.blocks[block].group]

    def exactly(self, leaves: Sequence[str], module: str | None = None) -> str | None:
        """The block that has these layers and no others, or that is this module."""
        for key in self.around(leaves[-1]):
            if self.leaves(key) == list(leaves) or (module and self.blocks[key].module == module):
                return key
        return None

    def carve(self, leaves: Sequence[str], target: Target, mark: Mark, module: str | None) -> str:
        """The block of some layers. If there is none it is made, and blocks that it cuts are given up."""
        block = None if mark.edit == "braces" else self.exactly(leaves, module)
        if block is None:
            leaves = self._whole(leaves, target, mark)
            block = None if mark.edit == "braces" else self.exactly(leaves)
            block = block or self._add(leaves, target, mark, module)
        elif target.kind != "block" and block not in self._asked and not self._is_called(block, target):
            group = self._group_for(self.leaves(block), target, mark)
            self.blocks[block] = replace(self.blocks[block], group=group.id)
        self._asked.setdefault(block, mark)
        return block

    def hull(self, leaves: Collection[str]) -> list[str]:
        """Some layers, and all that lie on a path between two of them."""
        graph = self.graph
        low, high = (own(map(graph.position.__getitem__, leaves)) for own in (min, max))
        after = reachable(leaves, lambda key: (k for k in graph.consumers[key] if graph.position[k] <= high))
        before = reachable(leaves, lambda key: (k for k in graph.inputs[key] if graph.position[k] >= low))
        return self._ordered(set(after).intersection(before))

    def stretches(self, leaves: Collection[str]) -> list[list[str]]:
        """Some layers, in sets that edges join."""
        graph, left, found = self.graph, set(leaves), []
        for start in self._ordered(leaves):
            if start in left:
                near = reachable(
                    [start], lambda k: left.intersection((*graph.inputs[k], *graph.consumers[k]))
                )
                found.append(self.hull(near))
                left.difference_update(found[-1])
        return found

    def empty(self, block: str) -> None:
        """Give up all the blocks inside one."""
        for inner in reachable([block], lambda key: self.blocks[key].members if key in self.blocks else ())[
            1:
        ]:
            self.blocks.pop(inner, None)
            self.parent.pop(inner)
        self._set(block, self.leaves(block))

    def _is_called(self, block: str, target: Target) -> bool:
        """Whether it has a better name than the selector's. netfig's word for a structure is not one."""
        group = self.group(block)
        return group.origin in ("hand", "unit", "loop", "pattern") or (
            group.named and target.kind != "network"
        )

    def _ordered(self, leaves: Iterator[str] | Collection[str]) -> list[str]:
        return sorted(leaves, key=self.graph.position.__getitem__)

    def _set(self, block: str, members: Collection[str]) -> None:
        ordered = sorted(members, key=lambda key: self.graph.position[self.leaves(key)[-1]])
        self.blocks[block] = replace(self.blocks[block], members=tuple(ordered))
        self.parent |= dict.fromkeys(members, block)

    def _whole(self, leaves: Sequence[str], target: Target, mark: Mark) -> list[str]:
        """The sums between the members of a list belong to its owner, but are drawn with the list."""
        hull = self.hull(leaves)
        if foreign := self._foreign(hull, target, leaves):
            message = (
                f"'{mark.pattern}' cannot be drawn as one: a path leaves it for '{foreign[0]}' and comes back"
            )
            raise StepError(message, option=mark.option, hint=self._remedy(mark, hull))
        return hull

    def _foreign(self, hull: Sequence[str], target: Target, leaves: Collection[str]) -> list[str]:
        own, layers = set(leaves), self.graph.layers
        return [key for key in hull if key not in own and (target.kind == "module" or weighted(layers[key]))]

    def _remedy(self, mark: Mark, hull: Sequence[str]) -> str:
        """It names only a selector that can be drawn as one."""

        def is_whole(target: Target) -> bool:
            leaves = [key for key in target.layers if key in self.graph.layers]
            return not leaves or not self._foreign(self.hull(leaves), target, leaves)

        stretch = " .. ".join(map(self.catalog.exact, (hull[0], hull[-1])))
        between = stretch, f'select a smaller part, or all that lies between: "{stretch}"'
        for pattern, hint in filter(None, [self.catalog.narrowed(mark.pattern), between]):
            if (found := self.catalog.find(pattern)) and all(map(is_whole, found)):
                return hint
        return "select a smaller part"

    def _add(self, leaves: Sequence[str], target: Target, mark: Mark, module: str | None) -> str:
        inside, members, parent = set(leaves), dict[str, None](), None
        for leaf in leaves:
            member = leaf
            for key in list(self.around(leaf)):
                if inside.issuperset(self.leaves(key)):
                    member = key
                elif inside.issubset(self.leaves(key)):
                    parent = key
                    break
                else:
                    self._dissolve(key, mark)
            members[member] = None
        block = f"▸edit {len(self._leaves)}"
        self._leaves[block] = list(leaves)
        self.blocks[block] = Block(block, self._group_for(leaves, target, mark).id, (), module)
        self._set(block, members)
        if parent:
            self._set(parent, [*(key for key in self.blocks[parent].members if key not in members), block])
        return block

    def _dissolve(self, block: str, mark: Mark) -> None:
        if block in self._asked or self.group(block).origin == "hand":
            other = self._asked[block].pattern if block in self._asked else self.group(block).name
            message = f"'{mark.pattern}' takes only a part of '{other}'"
            raise StepError(message, option=mark.option, hint="boxes, frames and braces nest or stay apart")
        members, parent = self.blocks.pop(block).members, self.parent.pop(block, None)
        for member in members:
            del self.parent[member]
        if parent:
            self._set(parent, [*(key for key in self.blocks[parent].members if key != block), *members])

    def _group_for(self, leaves: Sequence[str], target: Target, mark: Mark) -> Group:
        name = target.cls.strip("_") if target.kind != "network" and target.cls not in CONTAINERS else ""
        name = name or (target.id if target.kind in ("network", "stretch") else last_word(target.id))
        origin = BRACE if mark.edit == "braces" else "module"
        same = (name, origin, canonical(self.graph, leaves)[0])
        if same not in self._made:
            key = self._fresh(name, leaves[0])
            self._made[same] = self.groups[key] = Group(key, name, origin, named=True)
        self.uses[self._made[same].id] += 1
        return self._made[same]

    def _fresh(self, name: str, leaf: str) -> str:
        key = f"{name} at {leaf}" if name in self.groups else name
        while key in self.groups:
            key += "′"
        return key

    def regroup(
        self, tags: Mapping[str, Collection[int]], quiet: Collection[int], total: Collection[int]
    ) -> dict[str, Hashable]:
        """Part each group by the tags on its blocks and inside them. `tags` has them by layer or block.

        The result has the tags that keep each group from sharing a definition. `quiet` ones do so only
        inside its blocks, and `total` ones, which are on all like parts of the network, only on them.
        """
        inner: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        for key, own in tags.items():
            for block in self.around(key):
                inner[block] += ((tag, self.leaves(key)[0], self.leaves(key)[-1]) for tag in own)
        kinds: dict[str, dict[Hashable, list[str]]] = defaultdict(lambda: defaultdict(list))
        for key in self.blocks:
            # The first step of a loop has other layers than the rest.
            at = {} if self.group(key).origin == "loop" else {k: n for n, k in enumerate(self.leaves(key))}
            places = frozenset((tag, at.get(first), at.get(last)) for tag, first, last in inner[key])
            kinds[self.blocks[key].group][frozenset(tags.get(key, ())), places].append(key)
        apart: dict[str, Hashable] = {}
        for name, alike in kinds.items():
            for number, blocks in enumerate(sorted(alike.values(), key=lambda own: -len(own))):
                key = self._fresh(name, self.leaves(blocks[0])[0]) if number else name
                self.groups[key], self.uses[key] = replace(self.groups[name], id=key), self.uses[name]
                self.blocks |= {block: replace(self.blocks[block], group=key) for block in blocks}
                own = frozenset(tags.get(blocks[0], ())).difference(quiet)
                apart[key] = own, frozenset(tag for tag, _, _ in inner[blocks[0]]).difference(total)
        return apart

    def result(self) -> Network:
        depth = {key: sum(1 for _ in self.around(key)) for key in self.blocks}
        order = sorted(self.blocks, key=lambda key: (self.graph.position[self.leaves(key)[-1]], -depth[key]))
        used = dict.fromkeys(self.blocks[key].group for key in order)
        return replace(
            self.network,
            blocks=tuple(self.blocks[key] for key in order),
            groups=tuple(self.groups[key] for key in used),
        )


def last_word(path: str) -> str:
    """With the numbers after it: "layers.3" of "model.layers.3"."""
    parts = path.replace("/", ".").split(".")
    start = max((at for at, part in enumerate(parts) if not part.isdigit()), default=0)
    return ".".join(parts[start:])
