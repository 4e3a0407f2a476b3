"""A method's look follows from its name, so that it is the same in every figure."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from hashlib import sha256
from itertools import count
from typing import NamedTuple

from ....renderers.scene import Circle, Item, Paint, polyline
from ....renderers.theme import Theme, luminance, mix
from ...analyses.experiments.comparison import Method

_SLOTS = 10
_SALT = "15278"
"""Any would do. With this one, common names such as "ours" and "baseline" get strong colours."""
_GREYS, _GREY_STEP = 160, 99
"""The levels that show on white, and a step through them that leaves no two slots alike."""
_SLATE = 8
"""The palette's colour that a thin line does not tell from its blue."""
_SHAPES = (
    (),
    ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    ((0, -1.25), (1.15, 0.85), (-1.15, 0.85)),
    ((0, -1.3), (1.1, 0), (0, 1.3), (-1.1, 0)),
    ((0, 1.25), (1.15, -0.85), (-1.15, -0.85)),
)
_CONTRAST = 4.0


class Look(NamedTuple):
    color: str
    ink: str
    """The colour, made strong enough for small text."""
    marker: int | None
    """In grey, and beyond the palette's colours, a line carries markers too."""

    def mark(self, x: float, y: float, radius: float, paper: str) -> Item:
        hollow, shape = divmod((self.marker or 0) % _SLOTS, len(_SHAPES))
        paint = Paint(paper if hollow else self.color, self.color, 0.35 * radius)
        if not shape:
            return Circle(x, y, radius, paint)
        return polyline([(x + radius * dx, y + radius * dy) for dx, dy in _SHAPES[shape]], paint, closed=True)


def looks_of(methods: Collection[Method], roster: Collection[str], theme: Theme) -> dict[str, Look]:
    """By key. `roster` has all methods that there are, so that leaving some out changes no other.

    Where no method has a name, the lines take the colours in turn.
    """
    shown = [method.key for method in methods]
    slots = slots_of([*roster, *shown]) if any(roster) else {name: at for at, name in enumerate(shown)}
    colors = {} if theme.base == "grey" else theme.colors
    own = {method.key: colors[name] for method in methods for name in method[::-1] if name in colors}
    hues = {slots[name] % _SLOTS for name in shown}
    spare = (slot for slot in count() if (slot not in hues if slot < _SLOTS else slot >= len(slots) + _SLOTS))
    looks, used = {}, set[int]()
    for name in sorted(shown, key=slots.__getitem__):
        slot = slots[name]
        # Few lines can each have a hue of their own, and that matters more than their shade elsewhere.
        if len(shown) <= _SLOTS and slot % _SLOTS in used:
            slot = next(spare)
        while name not in own and _color(slot, theme) in own.values():
            slot = next(spare)
        used.add(slot % _SLOTS)
        color = own.get(name) or _color(slot, theme)
        has_marker = theme.textures or theme.base == "grey" or (slot >= _SLOTS and len(shown) > _SLOTS)
        marker = slot + slot // _SLOTS if len(shown) > _SLOTS else slot
        looks[name] = Look(color, _ink(color, theme), marker if has_marker else None)
    return looks


def slots_of(names: Iterable[str]) -> dict[str, int]:
    """Each name ranks the colours by a hash. Where two want one colour, the loser takes its next free one."""
    waiting, slots = sorted(set(names), key=lambda name: (_hash(name), name)), dict[str, int]()
    for first in range(0, len(waiting), _SLOTS):
        wishes = {
            name: sorted(range(first, first + _SLOTS), key=lambda slot: _hash(f"{name}\0{slot % _SLOTS}"))
            for name in waiting[first : first + _SLOTS]
        }
        for rank in range(_SLOTS):
            for name, own in wishes.items():
                if name not in slots and own[rank] not in slots.values():
                    slots[name] = own[rank]
    return slots


def _hash(text: str) -> bytes:
    return sha256((_SALT + text.casefold()).encode(errors="replace")).digest()


def _color(slot: int, theme: Theme) -> str:
    if theme.base == "grey":
        return "#" + f"{slot * _GREY_STEP % _GREYS:02x}" * 3
    tier, index = divmod(slot, _SLOTS)
    is_slate = index == _SLATE and theme.palette == "default"
    color = mix(theme.ink, theme.paper, 0.12) if is_slate else theme.series(index)
    return mix(color, theme.ink if tier % 2 and not is_slate else theme.faint, 0.7 * tier / (tier + 1))


def _ink(color: str, theme: Theme) -> str:
    def contrast(own: str) -> float:
        low, high = sorted((luminance(own) + 0.05, luminance(theme.paper) + 0.05))
        return high / low

    shades = (mix(color, theme.ink, step / 10) for step in range(10))
    return next((shade for shade in shades if contrast(shade) >= _CONTRAST), theme.ink)
