"""Warnings for the edits that left no trace in the figure that was drawn."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...data.graphs import reachable
from ...figure.drawing import Box
from ..model import Edge
from ..placed import PlacedDiagram
from .additions import SIDES, Additions, hinted_pairs
from .drawn import Drawn
from .edited import Edited
from .marks import Mark
from .options import Way

CHECKED = ("names", "closed", "frames", "insets", "expand", "apart", "unframed", "unclosed", "main", "looks")
_TOLERANCE, _MOST_NAMED = 1.0, 6


class Shown(NamedTuple):
    """The overview or a definition, as it came out."""

    drawn: Drawn
    added: Additions
    placed: PlacedDiagram | None
    """None for a definition that is only a row of parts."""
    definition: str | None = None


def warn_of_idle_edits(edited: Edited, shown: Sequence[Shown], edits: Sequence[str]) -> None:
    """`edits` are those with selectors that the view does not check itself."""
    for mark in edited.marks.of(*edits):
        if reason := _reason(edited, mark, shown):
            _, hint = edited.catalog.narrowed(mark.pattern) or (None, None)
            message = f"`{mark.option[0]}` for '{mark.pattern}' has no effect: {reason}"
            edited.ctx.warn(message, option=mark.option, hint=hint)
    for option, what, reason in (*_arrows(edited, shown), *_ports(edited, shown), *_hints(edited, shown)):
        edited.ctx.warn(f"{what} has no effect: {reason}", option=option)
    _warn_of_branches(edited)


def _warn_of_branches(edited: Edited) -> None:
    """An author who has selected a branch in another edit knows that it is drawn."""
    marks = edited.marks.of("closed", "frames", "insets", "names", "looks", "braces", "highlight")
    for mark in marks:
        beside = {key: None for target in mark.targets for key in target.beside}
        known = (own.leaves for own in edited.marks.all if beside and own.leaves.isdisjoint(mark.leaves))
        meant = edited.behind_closed.union(mark.leaves, *known) if beside else set()
        if left := [key for key in beside if key in edited.hierarchy.graph.layers and key not in meant]:
            names = ", ".join(f"'{key}'" for key in left[:_MOST_NAMED])
            names += f" and {len(left) - _MOST_NAMED} more" if left[_MOST_NAMED:] else ""
            hint = "a branch that another edit selects stays outside with no warning"
            if not (mark.targets[1:] or left[_MOST_NAMED:]):
                whole = " + ".join([*map(edited.catalog.exact, left), mark.pattern])
                hint = f'to take it in, write "{whole}"; {hint}'
            message = f"'{mark.pattern}' leaves out a parallel branch that feeds it: {names}"
            edited.ctx.warn(message, option=mark.option, hint=hint)


def _ports(edited: Edited, shown: Sequence[Shown]) -> Iterator[tuple[Way, str, str]]:
    used = {name for own in shown for name in own.added.renamed}
    for name in (name for name in edited.marks.ports if name not in used):
        yield name.option, f"`names` for '{name.pattern}'", "no inset or arrow of this figure has that port"


def _absence(edited: Edited, mark: Mark) -> str:
    """Why nothing of what a mark selects can be seen, if that is so."""
    if not mark.leaves:
        return (
            "its layers are hidden" if mark.selected & edited.network.by_id.keys() else "`only` leaves it out"
        )
    inside = mark.leaves <= edited.behind_closed and not mark.blocks
    if inside and mark.selected - set(edited.closed_layers(list(edited.behind_closed))):
        return "some of its layers lie inside a closed box, and the others are hidden"
    return "it lies inside a closed box" if inside else ""


def _reason(edited: Edited, mark: Mark, shown: Sequence[Shown]) -> str:
    edit = mark.edit
    if edit == "hide" or not mark.targets:
        return "the network has no layer of that kind" if edit == "hide" and not mark.targets else ""
    if edit == "highlight" and any(own.drawn.holding(mark) for own in shown):
        return ""
    if absence := _absence(edited, mark):
        return absence
    if edit in ("expand", "unframed", "unclosed"):
        return "" if mark.blocks else "it is not drawn as a box or a frame in any case"
    if edit == "apart":
        return "" if len(mark.groups) > 1 else "its blocks all have one form"
    if edit == "main":
        return "" if any(own.drawn.inside(mark) for own in shown) else "it is not drawn"
    if edit in ("closed", "insets") and not mark.blocks:
        return "" if mark.text and edit == "closed" else "it is a single layer"
    found = [(own, key) for own in shown for key in own.drawn.exactly(mark)]
    if not found:
        return "it lies in a block that is not opened"
    if edit in ("frames", "braces") and not any(key in own.drawn.folded.contents for own, key in found):
        return "it is drawn as a box, since a frame would not fit or would not be true of every block"
    if edit == "insets" and not any(
        own.definition in {o.drawn.folded.nodes[k].look for o, k in found} for own in shown
    ):
        listed = any(edited.style_of(group).shape == "parts" for group in mark.groups)
        return "its box shows its parts instead" if listed else "the figure has no definitions"
    if edit == "names" and all(_is_renamed(edited, mark, own.drawn, key) for own, key in found):
        return "another edit names it too"
    if mark.style and mark.style.shape and all(key in own.drawn.folded.contents for own, key in found):
        return "a frame has no other shape"
    return ""


def _is_renamed(edited: Edited, mark: Mark, drawn: Drawn, key: str) -> bool:
    naming = edited.marks.of("names", "closed", "frames", "insets")
    return any(own.text is not None and key in drawn.exactly(own) for own in naming[naming.index(mark) + 1 :])


def _arrows(edited: Edited, shown: Sequence[Shown]) -> Iterator[tuple[Way, str, str]]:
    drawn = {link for own in shown for link in own.added.edges.values()}
    for link in (link for link in edited.marks.links if link not in drawn):
        ends = [end for end in (link.source, link.target) if not isinstance(end, str)]
        reason = next((f"at '{end.pattern}', {_absence(edited, end)}" for end in ends if not end.leaves), "")
        yield (
            link.option,
            "this arrow",
            reason or "the figure has that edge already, or its block is not opened",
        )
    held: dict[Way, bool] = {}
    for _, added, placed, _ in shown:
        for edge, link in added.edges.items():
            if link.side and placed and edge in placed.edges:
                held[link.option] = held.get(link.option, False) or _passes(placed, edge, SIDES[link.side])
    for option in (option for option, holds in held.items() if not holds):
        yield (*option, "side"), "this arrow's `side`", "it runs straight, or has no free way on that side"


def _passes(placed: PlacedDiagram, edge: Edge, side: int) -> bool:
    """Whether an edge reaches further to one side than the middles of both its ends."""
    axis = int(placed.direction in ("right", "left"))
    ends = max(side * _middle(placed.box(key), axis) for key in (edge.source, edge.target))
    return max(side * point[:2][axis] for point in placed.edges[edge].route) > ends + _TOLERANCE


def _middle(box: Box, axis: int) -> float:
    return box.y + box.height / 2 if axis else box.x + box.width / 2


def _hints(edited: Edited, shown: Sequence[Shown]) -> Iterator[tuple[Way, str, str]]:
    """Each is measured in the finished layout."""
    kept: dict[Way, bool] = {}
    reasons: dict[Way, str] = {}
    for drawn, _, placed, _ in shown:
        if placed is None:
            continue
        across, present = int(placed.direction in ("right", "left")), placed.diagram.by_id
        for edit, axis in (("order", across), ("same_level", 1 - across)):
            for a, b, option in hinted_pairs(drawn, edit):
                if a in present and b in present:
                    step = _middle(placed.box(b), axis) - _middle(placed.box(a), axis)
                    holds = step > _TOLERANCE if edit == "order" else abs(step) < _TOLERANCE
                    kept[option] = kept.get(option, False) or holds
        for end, side, option in edited.marks.sides:
            if (key := drawn.stands_for(end)) and key in present:
                kept[option] = kept.get(option, False) or _is_aside(placed, key, SIDES[side], across)
                if placed.sides is not None and key not in placed.sides:
                    reasons[option] = "it is on the main line, which `main` chooses"
    options = [option for _, _, option in edited.marks.sides]
    options += [option for rows in edited.marks.rows.values() for row in rows for _, option in row[1:]]
    for option in (option for option in options if not kept.get(option)):
        apart = "its parts are not drawn apart from each other in one diagram"
        yield (
            option,
            f"this `{option[0]}`",
            reasons.get(option, "the edges rule it out") if option in kept else apart,
        )


def _is_aside(placed: PlacedDiagram, key: str, side: int, axis: int) -> bool:
    """Whether it lies on one side of the line that it branches from."""
    if placed.sides is not None:
        return placed.sides.get(key) == side
    # A layout in columns has no such lines, so what the branch is joined to stands for them.
    near: dict[str, set[str]] = defaultdict(set)
    diagram, at = placed.diagram, _middle(placed.box(key), axis)
    for edge in diagram.edges:
        for a, b in ((edge.source, edge.target), (edge.target, edge.source)):
            for own in (a, *diagram.around(a)):
                near[own].add(b)

    def offset(own: str) -> float:
        return side * (at - _middle(placed.box(own), axis))

    line = reachable([key], lambda own: near[own] if abs(offset(own)) <= _TOLERANCE else ())
    return any(offset(own) > _TOLERANCE for own in line)
