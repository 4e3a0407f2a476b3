"""A method's look follows from its name, so that it is the same in every figure."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from hashlib import sha256
from itertools import chain, count
from typing import NamedTuple

from ....renderers.scene import Circle, Item, Paint, polyline
from ....renderers.theme import Theme, distance, luminance, mix
from ...analyses.experiments.comparison import Method

_SLOTS = 10
_SALT = "37935"
"""Any would do. With this one, common names such as "ours" and "baseline" get strong colours."""
_GREYS, _GREY_STEP = 160, 99
"""The levels that show on white, and a step through them that leaves no two slots alike."""
_COLORS = {
    ("default", False): "#1c66c2 #ee8410 #12924f #cc2340 #a843c4 #80501e #35bde0 #b2c022 #2b2e32 #f590c8",
    ("default", True): "#4a86f0 #ff9a2e #2fb56b #f2495c #c96be8 #a5764a #3fd0f0 #dde23c #eef0f2 #ffa0d0",
    ("colorblind", False): "#0072b2 #e69f00 #009e73 #d55e00 #cc79a7 #332288 #56b4e9 #882255 #1a1a1a #777777",
    ("colorblind", True): "#2b7fd0 #e69f00 #009e73 #d55e00 #cc79a7 #8866ee #6cc4f5 #f0e442 #eeeeee #777777",
}
"""By palette, and by whether the page is dark. Any two may meet, so all differ, and not only neighbours."""
_IN_TURN = (0, 1, 2, 3, 4, 8, 6, 7, 5, 9)
"""The strongest first. The last two are most like others, and only a ninth and a tenth method get them."""
_CHOICES = 8
_ALIKE = 0.2
"""Colours that are closer in RGB pass for each other."""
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
    slots = slots_of([*roster, *shown]) if any(roster) else dict(zip(shown, chain(_IN_TURN, count(_SLOTS))))
    colors = {} if theme.base == "grey" else theme.colors
    own = {method.key: colors[name] for method in methods for name in method[::-1] if name in colors}
    hues = {slots[name] % _SLOTS for name in shown}
    spare = chain((slot for slot in _IN_TURN if slot not in hues), count(len(slots) + _SLOTS))
    looks, used = {}, set[int]()
    for name in sorted(shown, key=slots.__getitem__):
        slot = slots[name]
        # Few lines can each have a hue of their own, and that matters more than their shade elsewhere.
        if len(shown) <= _SLOTS and slot % _SLOTS in used:
            slot = next(spare)
        while name not in own and _clashes(slot, own.values(), theme):
            slot = next(spare)
        used.add(slot % _SLOTS)
        color = own.get(name) or _color(slot, theme)
        has_marker = theme.textures or theme.base == "grey" or (slot >= _SLOTS and len(shown) > _SLOTS)
        marker = slot + slot // _SLOTS if len(shown) > _SLOTS else slot
        looks[name] = Look(color, _ink(color, theme), marker if has_marker else None)
    return looks


def slots_of(names: Iterable[str]) -> dict[str, int]:
    """Each name picks a colour by a hash. Where two want one colour, the loser takes the best free one."""
    waiting, slots = sorted(set(names), key=lambda name: (_hash(name), name)), dict[str, int]()
    for first in range(0, len(waiting), _SLOTS):
        free, tier = list(_IN_TURN), waiting[first : first + _SLOTS]
        for name in tier:
            if (wish := min(_IN_TURN[:_CHOICES], key=lambda at: _hash(f"{name}\0{at}"))) in free:
                slots[name] = first + wish
                free.remove(wish)
        losers = [name for name in tier if name not in slots]
        slots.update(zip(losers, (first + at for at in free)))
    return slots


def _clashes(slot: int, stated: Iterable[str], theme: Theme) -> bool:
    """Beyond the palette only the very same colour does, so that some slot is always free."""
    most = _ALIKE if slot < _SLOTS else 0.0
    return any(distance(_color(slot, theme), color) <= most for color in stated)


def _hash(text: str) -> bytes:
    return sha256((_SALT + text.casefold()).encode(errors="replace")).digest()


def _color(slot: int, theme: Theme) -> str:
    if theme.base == "grey":
        return "#" + f"{slot * _GREY_STEP % _GREYS:02x}" * 3
    tier, index = divmod(slot, _SLOTS)
    palette = "colorblind" if theme.palette == "colorblind" else "default"
    color = _COLORS[palette, theme.base == "dark"].split()[index]
    is_ink = distance(color, theme.ink) < _ALIKE
    return mix(color, theme.ink if tier % 2 and not is_ink else theme.faint, 0.7 * tier / (tier + 1))


def _ink(color: str, theme: Theme) -> str:
    def contrast(own: str) -> float:
        low, high = sorted((luminance(own) + 0.05, luminance(theme.paper) + 0.05))
        return high / low

    shades = (mix(color, theme.ink, step / 10) for step in range(10))
    return next((shade for shade in shades if contrast(shade) >= _CONTRAST), theme.ink)
