"""Which groups to fold. A definition costs the reader a look at the legend, so it has to earn its place."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...data.network import Group
from .folding import Folder, Piece, Repeats

DEFINITION_COST = 2
"""In glyphs: a swatch and a name."""
LARGEST_ONE_OFF = 24


@dataclass(frozen=True)
class Policy:
    sequences: bool = False
    """Fold straight stretches that the model has no name for."""
    one_offs: bool = False
    """Fold branching blocks that occur once, to keep the main line simple."""
    tangles: bool = False
    """Fold modules with several inputs or results."""
    pairs: bool = False
    """Fold what recurs on the main line even if that saves no glyph, since it makes the line shorter."""
    repeats: Repeats = field(default_factory=Repeats)


@dataclass
class Detail:
    main: dict[str, Piece]
    definitions: dict[str, dict[str, Piece]]
    """The contents of each folded group, simple groups first."""
    uses: dict[str, list[Piece]]

    @property
    def glyphs(self) -> int:
        return len(self.main) + sum(map(len, self.definitions.values()))


def choose_detail(
    folder: Folder, policy: Policy, forced: Mapping[str, bool], most: float = math.inf
) -> Detail:
    """Start with all folded, and open from the outside in those groups that save nothing.

    Opening stops early once the main line has over `most` glyphs and is still growing.
    """
    folded = {key for key in folder.groups if forced.get(key, True)}
    before = math.inf
    while True:
        detail = fold(folder, folded, policy.repeats)
        if len(detail.main) > max(most, before):
            return detail
        before = len(detail.main)
        sizes: dict[str, int] = {}
        for key, pieces in detail.definitions.items():
            sizes[key] = sum(sizes[p.look] if _lone(detail, p) else 1 for p in pieces.values())
        idle = {
            key
            for key in detail.definitions
            if key not in forced and not _earns(folder, detail, folder.groups[key], sizes[key], policy)
        }
        if not idle:
            return detail
        # Opening a group adds to the uses of those inside it, so they are judged again afterwards.
        inside: set[str] = set()
        for key in reversed(detail.definitions):
            if key in inside or key in idle:
                inside.update(piece.look for piece in detail.definitions[key].values() if piece.group)
        single = {key for key in idle if len(folder.instances[key]) == 1 and not policy.one_offs}
        folded -= (idle - inside) | single


def fold(folder: Folder, folded: set[str], repeats: Repeats) -> Detail:
    main = folder.pieces(folder.top, folded, repeats)
    inner = Repeats(max(4, repeats.layers), repeats.blocks, repeats.loose)
    contents: dict[str, dict[str, Piece]] = {}
    uses: dict[str, list[Piece]] = defaultdict(list)
    pending = [main]
    while pending:
        for piece in pending.pop().values():
            if piece.group is None:
                continue
            uses[piece.look].append(piece)
            if piece.look not in contents:
                example = folder.example(folder.instances[piece.look])[0]
                contents[piece.look] = folder.pieces(folder.blocks[example].members, folded, inner)
                pending.append(contents[piece.look])

    # A group holds more layers than any group inside it, or as many if it is only another name for one.
    first = {key: folder.instances[key][0] for key in contents}
    number = {key: index for index, key in enumerate(folder.blocks)}
    depth: dict[str, int] = {}
    for key in sorted(contents, key=lambda key: (len(folder.leaves(first[key])), number[first[key]])):
        depth[key] = 1 + max((depth.get(p.look, 0) for p in contents[key].values() if p.group), default=0)
    order = sorted(contents, key=lambda key: (depth[key], len(contents[key]), number[first[key]]))
    return Detail(main, {key: contents[key] for key in order}, dict(uses))


def _lone(detail: Detail, piece: Piece) -> bool:
    """Whether a piece is the only use of a group, which will then most likely be opened."""
    return (
        piece.group is not None
        and piece.group.origin != "unit"
        and piece.count == 1
        and len(detail.uses[piece.look]) == 1
    )


def _earns(folder: Folder, detail: Detail, group: Group, size: int, policy: Policy) -> bool:
    if group.origin == "unit":
        return True
    uses, contents = detail.uses[group.id], detail.definitions[group.id]
    if size < 2:
        return False
    if any(piece.parallel for piece in uses):
        return True
    repeated = any(piece.count > 1 for piece in uses)
    stage = any(piece.group and piece.count > 1 and not piece.parallel for piece in contents.values())
    if stage and not repeated and not policy.sequences and len(uses) < 4:
        return False
    # A sum and a norm around attention or an MLP: such blocks share a class but not a purpose.
    sublayer = size <= 3 and any(
        piece.group.origin == "unit" if piece.group else folder.graph.faces[piece.id] == "attention"
        for piece in contents.values()
    )
    if (
        group.named
        and not (stage or sublayer)
        and any(
            other.name == group.name and other is not group and len(folder.instances[other.id]) > 1
            for other in folder.groups.values()
        )
    ):
        # One block of a class drawn open among folded ones would look like something else.
        return True
    forks = group.origin in ("branch", "cell") or any(len(p.inputs) > 1 for p in contents.values())
    branches = forks or any(piece.group for piece in contents.values())
    body = any(
        len(d) == 2 and any(p.look == group.id for p in d.values()) for d in detail.definitions.values()
    )
    if not (forks or group.named or policy.sequences or body or (branches and repeated)):
        return False
    if repeated or (group.origin == "cell" and len(uses) > 1):
        return True
    if group.origin == "module" and not policy.tangles and len(uses) < 3 and not _one_way(folder, contents):
        return False
    on_main = sum(detail.main.get(piece.id) is piece for piece in uses)
    saved = (len(uses) - 1) * size - len(uses) - DEFINITION_COST
    if saved > 0 or (on_main > 1 and group.origin == "branch" and policy.sequences):
        return True
    if policy.pairs and on_main > 2:
        return True
    block = group.origin in ("branch", "cell") or (group.named and branches) or policy.tangles
    # A block that is most of a small network would only move the picture into the legend.
    rest = math.inf if policy.tangles else 2 * (len(folder.graph.layers) - len(uses[0].leaves))
    # The bottom of a U and the heads on a pyramid are what such networks are known by.
    rises = any(folder.graph.faces[leaf] in ("upsample", "deconv") for leaf in uses[0].leaves)
    if (rises and group.origin == "branch") or ((rises or len(uses[0].inputs) > 2) and not policy.tangles):
        return False
    largest = min(LARGEST_ONE_OFF * (1 + policy.tangles), rest)
    return policy.one_offs and block and on_main > 0 and 3 <= size <= largest and not stage


def _one_way(folder: Folder, contents: Mapping[str, Piece]) -> bool:
    """Whether a block has one input and one result."""
    inside = {leaf for piece in contents.values() for leaf in piece.leaves}
    sources = {source for piece in contents.values() for source in piece.inputs if source not in contents}
    exits = [leaf for leaf in inside if any(user not in inside for user in folder.graph.consumers[leaf])]
    return len(sources) < 2 and len(exits) < 2
