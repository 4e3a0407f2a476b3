"""Finds the selector that picks some parts of a network, and nothing else."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

from ...compiler.analyses.network.selection import EITHER, Target, between, uncalled
from ...compiler.diagram.edits.edited import Edited
from ...compiler.diagram.edits.networks import ENDS

Part = Sequence[str]
"""The visible layers of one layer or block, in running order."""
_NUMBER = re.compile(r"(\d+)")
_MOST_TRIED = 40


class Selectors:
    """Each candidate is tried on the network itself, so a poor guess costs time and never truth."""

    def __init__(self, edited: Edited) -> None:
        self.edited, self.catalog, self.network = edited, edited.catalog, edited.network
        self.graph = edited.hierarchy.graph

    def of(self, parts: Sequence[Part], *, blocks: bool = True) -> str | None:
        """One that the spec has already comes first. Without `blocks`, it uses no name of a found block."""
        wanted = set(map(frozenset, parts))
        written = (mark.pattern for mark in self.edited.marks.all if self.parts(mark.targets) == wanted)
        for pattern in (*written, *islice(self._candidates(parts), _MOST_TRIED)):
            if self._picks(pattern, wanted, blocks):
                return pattern
        # Such as the like blocks of an encoder and of a decoder.
        families: dict[str, list[Part]] = defaultdict(list)
        for part in parts:
            families[re.sub(r"\d+(?=.*[./])", "", part[0])].append(part)
        if 1 < len(families) < len(parts):
            found = [self.of(family, blocks=blocks) for family in families.values()]
            return None if None in found else EITHER.join(filter(None, found))
        own = [self._alone(part) for part in parts]
        if None in own:
            return None
        names = [name for name in own if name]
        tried = (EITHER.join(_ranges(names)), EITHER.join(names))
        return next((pattern for pattern in tried if self._picks(pattern, wanted, blocks)), None)

    def parts(self, targets: Iterable[Target]) -> set[frozenset[str]]:
        """What `only` leaves out does not count. A hidden target does, as an empty part."""
        return {frozenset(self.seen(own)) for own in targets if own.layers[-1] in self.network.by_id}

    def seen(self, target: Target) -> list[str]:
        layers = self.graph.layers
        found = [key for key in target.layers if key in layers]
        if target.kind == "layer":
            return found
        # A module's block may have a sum more or less than the module itself.
        block = self._module_blocks.get(self._prefix(target.layers[0]) + target.id)
        if target.kind == "module" and block and found and found[-1] in block:
            return block
        return [key for key in found if layers[key].kind not in ENDS]

    @cached_property
    def _module_blocks(self) -> dict[str, list[str]]:
        tree = self.edited.hierarchy
        return {block.module: tree.leaves(key) for key, block in tree.blocks.items() if block.module}

    @cached_property
    def _blocks(self) -> dict[frozenset[str], str]:
        tree = self.edited.hierarchy
        return {frozenset(tree.leaves(key)): tree.groups[own.group].name for key, own in tree.blocks.items()}

    def _prefix(self, layer: str) -> str:
        return next(own for own in self.catalog.prefixes.values() if layer.startswith(own))

    def _picks(self, pattern: str, wanted: set[frozenset[str]], blocks: bool = True) -> bool:
        targets = self.catalog.find(pattern)
        return self.parts(targets) == wanted and (blocks or all(own.kind != "block" for own in targets))

    def path(self, part: Part) -> str | None:
        """The id of the layer, the module or the list of modules that a part is."""
        if not part[1:]:
            return part[0]
        inside = set(part)
        own = next((key for key, leaves in self._module_blocks.items() if set(leaves) == inside), None)
        if own:
            return own
        middle = part[len(part) // 2]
        around = [module.id for module in self.network.scope(self.network.by_id[middle])]
        paths = (middle[: found.start()] for found in reversed(list(re.finditer(r"[./]", middle))))
        names = dict.fromkeys((*around, *paths))
        return next((name for name in names if self._picks(name, {frozenset(part)})), None)

    def _alone(self, part: Part) -> str | None:
        wanted, path = {frozenset(part)}, self.path(part)
        for name in (path, f"{path}#1") if path else ():
            if self._picks(name, wanted):
                return name
        ends = [self._alone([key]) for key in self._corners(part)] if part[1:] else [None]
        names = [own for own in ends if own]
        stretches = () if None in ends else (_stretch(names), " + ".join(names))
        return next((own for own in stretches if self._picks(own, wanted)), None)

    def _corners(self, part: Part) -> list[str]:
        """The layers that are on no way from its last start to its end, and then those two."""
        position, inside = self._position, set(part)
        start = [key for key in part[:-1] if inside.isdisjoint(self.graph.inputs[key])][-1]
        layers = self.network.layers[position[start] : position[part[-1]] + 1]
        on_way = between(layers, [start], part[-1:]) or {start}
        return [*(key for key in part[:-1] if key not in on_way), start, part[-1]]

    @cached_property
    def _position(self) -> dict[str, int]:
        return {layer.id: at for at, layer in enumerate(self.network.layers)}

    def _candidates(self, parts: Sequence[Part]) -> Iterator[str]:
        """The plainest first. A single thing goes by its path, which stays right as the model grows."""
        first, path = parts[0], self.path(parts[0])
        layer, prefix = self.network.by_id[first[0]], self._prefix(first[0])
        module = self.network.module_by_id.get(path or "")
        words = [self._blocks.get(frozenset(first)), module.cls if module else None]
        if not first[1:]:
            words = [layer.attrs.get("role"), layer.kind, layer.attrs.get("form"), layer.op, *words]
        names = list(dict.fromkeys(filter(None, words)))
        scope = [own for own in self.network.scope(layer) if own is not module]
        if not parts[1:]:
            yield from [path] if path else [*names, *(f"{own.id} > {n}" for own in scope[:2] for n in names)]
            return
        yield from (*names, *(prefix + name for name in names if prefix))
        if path and None not in (paths := [self.path(part) for part in parts]):
            known = [own for own in paths if own]
            yield from (*_starred(known), *_starred(list(map(uncalled, known))))
            yield EITHER.join(_ranges(known))
        names += [uncalled(path).rpartition(".")[2]] if path else []
        outer = dict.fromkeys(name for own in scope for name in (own.cls, own.id))
        yield from (f"{around} > {name}" for around in islice(outer, 4) for name in names)
        corners = [self._corners(part) for part in parts] if first[1:] else []
        if len({len(own) for own in corners}) == 1:
            for spell in (_starred, _ranges):
                ends = [list(spell(column)) for column in zip(*corners)]
                if all(len(own) == 1 for own in ends):
                    names = [own[0] for own in ends]
                    yield from (_stretch(names), " + ".join(names))


def _stretch(corners: Sequence[str]) -> str:
    return " + ".join([*corners[:-2], " .. ".join(corners[-2:])])


def _starred(paths: Sequence[str]) -> Iterator[str]:
    """With a wildcard for each number that differs, if nothing else does."""
    pieces = [_NUMBER.split(path) for path in paths]
    if len({tuple(own[::2]) for own in pieces}) == 1:
        yield "".join(column[0] if len(set(column)) == 1 else "*" for column in zip(*pieces))


def _ranges(paths: Sequence[str]) -> list[str]:
    """As few as name the same: `a.1`, `a.2` and `b` are `a.1-2` and `b`."""
    rows = [tuple(_NUMBER.split(path)) for path in paths if " " not in path]
    for at in reversed(range(1, max(map(len, rows), default=0), 2)):
        alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row in rows:
            if row[at:] and str(int(row[at])) == row[at]:
                alike[(*row[:at], "\0", *row[at + 1 :])].append(int(row[at]))
            else:
                alike[row] = []
        rows = [
            tuple(run if piece == "\0" else piece for piece in row)
            for row, numbers in alike.items()
            for run in _runs(sorted(numbers)) or [""]
        ]
    return [*map("".join, rows), *(path for path in paths if " " in path)]


def _runs(numbers: Sequence[int]) -> list[str]:
    starts = [own for own in numbers if own - 1 not in numbers]
    ends = [own for own in numbers if own + 1 not in numbers]
    return [f"{low}-{high}" if high > low else str(low) for low, high in zip(starts, ends)]
