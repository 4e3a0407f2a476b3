"""A flow that is too long for its page, cut into rows that all run the same way."""

from __future__ import annotations

from dataclasses import replace

from ...figure.drawing import Box
from .arrangement import Arrangement
from .parts import Part

_ROW, _LINE = 10.0, 4.0
"""What one more row costs, and each line past the first that is led on to it."""
_STRANDED, _SHORT = 2.0, 0.35
"""What a last row costs that has one box alone, and less than this share of the length.

It is less than a line's price, since a cut through two towers reads worse still.
"""


def wrapped(arrangement: Arrangement, length: float) -> Arrangement:
    """In the fewest rows of at most this length, cut between outermost members where few lines pass."""
    whole, gaps = arrangement.part, arrangement.measured.gaps
    if whole.bounds.width <= length or whole.backward:
        return arrangement
    stretches = _stretches(arrangement)
    place = {key: index for index, (_, _, keys) in enumerate(stretches) for key in keys}
    passing: list[set[str]] = [set() for _ in range(len(stretches) + 1)]
    for link in arrangement.links:
        first, last = sorted((place[link.source], place[link.target]))
        for index in range(first + 1, last + 1):
            passing[index].add(link.start)
    turns = [gaps.stub + gaps.pitch * (len(lines) - 1) if lines else 0.0 for lines in passing]

    def is_stranded(start: int) -> bool:
        footprints = arrangement.measured.footprints
        keys = (key for _, _, own in stretches[start:] for m in own for key in arrangement.members[m].boxes)
        short = stretches[-1][1] - stretches[start][0] < _SHORT * length
        return start > 0 and short and sum(footprints[k].weight >= 1 for k in keys if k in footprints) < 2

    best: list[tuple[float, int]] = [(0.0, 0)]
    for end in range(1, len(stretches) + 1):
        options: list[tuple[float, int]] = []
        for start in reversed(range(end)):
            own = stretches[end - 1][1] - stretches[start][0] + max(turns[start], gaps.stub) + turns[end]
            if own > length and options:
                break
            cost = _ROW + _LINE * max(0, len(passing[end]) - 1) + 2 * (1 - own / length) ** 2
            cost += _STRANDED * (end == len(stretches) and is_stranded(start))
            options.append((best[start][0] + cost, start))
        best.append(min(options))
    spans, end = list[tuple[int, int]](), len(stretches)
    while end:
        spans.insert(0, (best[end][1], end))
        end = best[end][1]

    result = Part()
    for start, end in spans:
        low, high = stretches[start][0], stretches[end - 1][1]
        keys = [
            key
            for _, _, members in stretches[start:end]
            for m in members
            for key in arrangement.members[m].boxes
        ]
        row = _excerpt(whole, keys, low - turns[start], high + turns[end])
        gutter = 2 * gaps.across + gaps.pitch * gaps.slack * len(passing[start])
        top = result.bounds.bottom + gutter if start else 0.0
        result.add(row.shifted(-low, top - row.bounds.y))
    cut = max(len(passing[end]) for _, end in spans)
    return replace(arrangement, part=result, rows=len(spans), cut=cut, stranded=is_stranded(spans[-1][0]))


def _stretches(arrangement: Arrangement) -> list[tuple[float, float, list[str]]]:
    """The members, in sets that no cut can part, each with its start and its end."""
    found: list[tuple[float, float, list[str]]] = []
    spans = {key: part.bounds for key, part in arrangement.members.items()}
    footprints = arrangement.measured.footprints
    for key in sorted(spans, key=lambda key: spans[key].x):
        # A sum or an output alone at the start of a row would look lost.
        clings = key in footprints and footprints[key].weight < 1
        if found and (spans[key].x < found[-1][1] + 1 or clings):
            found[-1] = (found[-1][0], max(found[-1][1], spans[key].right), [*found[-1][2], key])
        else:
            found.append((spans[key].x, spans[key].right, [key]))
    return found


def _excerpt(whole: Part, keys: list[str], low: float, high: float) -> Part:
    outline = [
        Box(max(box.x, low), box.y, min(box.right, high) - max(box.x, low), box.height)
        for box in whole.outline
        if box.x < high - 1
        and box.right > low + 1
        and (not box.height or low <= box.x + box.width / 2 <= high)
    ]
    return Part(
        {key: whole.boxes[key] for key in keys},
        {key: whole.axes[key] for key in keys},
        {key: whole.texts[key] for key in keys if key in whole.texts},
        outline=outline + [whole.boxes[key] for key in keys],
    )
