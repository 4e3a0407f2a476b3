"""One pale colour for each role."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ....renderers.scene import Paint
from ....renderers.theme import TEXTURE_COUNT, Theme, mix
from ...data.kinds import FORMS, KINDS
from ...data.network import Group
from ...diagram.changes import change_color
from .sketch import BOXES, Look

ROLES = {"mlp": ("#2ab0dc", "#56b4e9", 0), "mixture": ("#43b56f", "#009e73", 2)}
"""Of blocks that no kind of layer stands for: the colour, the colour-blind one, and the texture."""
_UNITS = {
    "attention": "attention",
    "mlp": "mlp",
    "expert": "mlp",
    "experts": "mixture",
    "mixer": "scan",
    "embedding": "embedding",
    "lora": "dense",
}
_FACES = {*KINDS, *FORMS, "depthwise", "separable", "glue"}
_ENDS = ("input", "output")
_RAILS = ("#d9730d", "#7a4fc9", "#12917f")
_ICE = "#9db4c6"


def zoom(theme: Theme) -> float:
    """By how much lines and corners grow where text is larger than a paper's."""
    return max(1.0, theme.font_size / 9)


def block_role(group: Group) -> str:
    """Blocks of one name have one colour."""
    if group.origin != "unit":
        return f"block {group.name}"
    word = group.name.replace("-", " ").split()[-1].lower()
    return _UNITS.get(word, f"block {group.name}")


class Palette:
    """`looks` are all those of one figure, in which no two roles are to look alike."""

    def __init__(self, theme: Theme, looks: Iterable[Look]) -> None:
        self.theme = theme
        roles = list(
            dict.fromkeys(
                look.role
                for look in looks
                if look.form in (*BOXES, "maps", "pictogram") and look.role not in _ENDS
            )
        )
        self._colors = {role: theme.kind_color(role) for role in roles if role in _FACES}
        self._textures = {role: theme.kind_texture(role) for role in self._colors}
        for role, (usual, safe, texture) in ROLES.items():
            own = theme.colors.get(role) or (safe if theme.palette == "colorblind" else usual)
            self._colors[role], self._textures[role] = theme.toned(own), texture
        others = [role for role in roles if role not in self._colors]
        used = [self._colors[role] for role in roles if role in self._colors]
        # Pale colours are told apart by hue alone, so a darker one of the same hue is as good as used.
        used += [mix(color, "#000000", 0.3) for color in used]
        taken = {self._textures.get(role) for role in roles}
        free = sorted(range(TEXTURE_COUNT), key=lambda texture: texture in taken)
        for number, (role, color) in enumerate(zip(others, theme.group_colors(len(others), used))):
            given = theme.colors.get(role.removeprefix("block "))
            self._colors[role] = theme.toned(given) if given else mix(color, "#ffffff", 0.2)
            self._textures[role] = free[number % len(free)]

    def with_more(self, looks: Iterable[Look]) -> Palette:
        """For these looks, among which are its own. Its roles keep their colours."""
        more = Palette(self.theme, looks)
        more._colors |= self._colors
        more._textures |= self._textures
        return more

    def color(self, look: Look) -> str:
        """At full strength."""
        if own := look.color or self.theme.colors.get(look.name):
            return self.theme.toned(own)
        if look.frozen:
            return self.theme.toned(_ICE)
        return self._colors.get(look.role) or self.theme.kind_color("input")

    def paint(self, look: Look) -> Paint:
        theme, color = self.theme, self.color(look)
        pale = {"dark": 0.66, "grey": 0.55}.get(theme.base, 0.68)
        dash = (2.0, 1.4) if look.dashed else ()
        paint = Paint(mix(color, theme.paper, pale), mix(color, theme.ink, 0.45), 0.55, dash)
        if look.pictogram and look.form == "box":
            paint = replace(paint, fill=mix(color, theme.paper, 0.97 if look.hollow else 0.86))
        if look.mark:
            paint = replace(paint, stroke=mix(change_color(theme, look.mark), theme.ink, 0.25), width=1.5)
        return self._zoomed(replace(paint, width=1.2) if look.bold and not look.mark else paint)

    def _zoomed(self, paint: Paint) -> Paint:
        factor = zoom(self.theme)
        return replace(paint, width=factor * paint.width, dash=tuple(factor * own for own in paint.dash))

    def rail(self, number: int) -> str:
        color = self.theme.toned(_RAILS[number % len(_RAILS)])
        return mix(color, self.theme.ink, 0.6 if self.theme.base == "grey" else 0.1)

    def texture(self, look: Look) -> int | None:
        return self._textures.get(look.role) if self.theme.textures and not look.frozen else None

    def frame(self, look: Look, depth: int) -> Paint:
        """Each frame is a little darker than the one around it."""
        theme = self.theme
        color = theme.toned(look.color) if look.color else theme.faint
        fill = mix(color, theme.paper, max(0.55, (0.9 if look.color else 0.86) - 0.11 * depth))
        dash = (2.5, 1.6) if look.dashed else ()
        return self._zoomed(Paint(fill, mix(color, theme.muted, 0.45), 1.1 if look.bold else 0.55, dash))

    def inset(self, look: Look) -> Paint:
        color = self.color(look)
        return self._zoomed(Paint(mix(color, self.theme.paper, 0.94), self.leader(look).stroke, 0.55))

    def leader(self, look: Look) -> Paint:
        stroke = mix(mix(self.color(look), self.theme.muted, 0.3), self.theme.paper, 0.15)
        return self._zoomed(Paint(stroke=stroke, width=0.55, dash=(0.6, 1.7)))
