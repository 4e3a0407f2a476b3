"""The colours of ops and of scores."""

from __future__ import annotations

import colorsys
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Paint
from ....renderers.theme import Theme, ink_on, mix
from ...data.numerals import percent, short_number
from ...data.space import Op, Space

_GREENS = ("#e2f1d9", "#c0e3b4", "#94cf8c", "#5db56a", "#2b914e", "#003d1a")
_GREYS = ("#ececec", "#d6d6d6", "#bababa", "#989898", "#6c6c6c", "#000000")
_ON_DARK = ("#23352a", "#284b33", "#2d683e", "#38894d", "#58b167", "#dcffc4")
_QUANTILES = (0.25, 0.5, 0.75, 0.9)
_NOT_GREEN = (0, 1, 3, 5, 4, 8, 6, 9)
"""Of the theme's series."""


def accent(theme: Theme, index: int = 0) -> str:
    """For the selected groups."""
    return theme.series(index if theme.base == "grey" else (1, 4, 3, 0, 5, 6)[index % 6])


def strongest(theme: Theme) -> str:
    """A green that text and thin marks can have."""
    return {"light": "#1f7f42", "grey": theme.ink, "dark": "#6cc67a"}[theme.base]


def value_text(value: float) -> str:
    """Good scores differ in their fourth digit."""
    if value != value:
        return "–"
    plain = 0.01 <= abs(value) < 999.9 and value % 1
    return re.sub(r"(?<=\.\d\d)0+$", "", f"{value:#.4g}").replace("-", "−") if plain else short_number(value)


def score_text(space: Space, merit: float) -> str:
    return value_text(merit if space.maximize else -merit)


def best_words(share: float, count: int, total: int) -> str:
    """For the `count` that are taken as the best `share`. Ties and small spaces can make them far more."""
    return f"best {percent(count / total)}" if count > 1.1 * share * total > 0 else f"best {share * 100:g}%"


class Palette:
    def __init__(self, space: Space, theme: Theme, best: float) -> None:
        self.theme = theme
        self.shades = {"light": _GREENS, "grey": _GREYS, "dark": _ON_DARK}[theme.base]
        known = space.merit[~np.isnan(space.merit)]
        self.scored = bool(len(known))
        top = space.merit[space.best(best)].min() if self.scored else 0.0
        # A few failed runs would flatten an even scale, so the steps are quantiles.
        self.bounds = np.minimum([*np.quantile(known, _QUANTILES), top], top) if self.scored else np.zeros(5)
        self.absent = mix(theme.faint, theme.paper, 0.35 if theme.base != "grey" else 0.8)
        self.faded = Paint(mix(theme.faint, theme.paper, 0.3))
        self.ops = [self._paint(op, space.ops) for op in space.ops]

    def levels(self, merit: NDArray[Any]) -> NDArray[Any]:
        """An index into `shades`, or -1 for an architecture with no score."""
        if not self.scored:
            return np.full(len(merit), 2)
        return np.where(np.isnan(merit), -1, np.searchsorted(self.bounds, merit, "right"))

    def dot(self, level: int) -> Paint:
        return Paint(self.shades[level]) if level >= 0 else Paint(self.theme.paper, self.theme.muted, 0.35)

    def _paint(self, op: Op, ops: tuple[Op, ...]) -> Paint:
        theme = self.theme
        family = [each for each in ops if (each.kind, each.slot) == (op.kind, op.slot)]
        rank = family.index(op) / (len(family) - 1) if len(family) > 1 else 0.5
        if theme.base == "grey":
            fill = mix("#ffffff", "#000000", (0.25, 0.95, 0.55, 0.1, 0.75, 0.4)[ops.index(op) % 6])
        elif op.slot:
            slots = list(dict.fromkeys(each.slot for each in ops if each.slot))
            # Where there are layers too, the first two hues are theirs.
            hue = slots.index(op.slot) + (0 if ops[0].slot else 2)
            fill = _shade(theme.series(_NOT_GREEN[hue % 8]), 1.6 * rank - 1.05)
        elif op.kind == "custom":
            turn, hue = divmod(family.index(op), 8)
            fill = _shade(theme.series(_NOT_GREEN[(hue + 3) % 8]), -1.0 if turn % 2 else -0.4)
        else:
            fill = theme.kind_color({"skip": "add", "concat": "matmul"}.get(op.kind, op.kind))
            if len(family) > 3:
                # More than three shades of one hue cannot be told apart at this size.
                half = -(-len(family) // 2)
                fill = theme.kind_color("matmul") if family.index(op) >= half else fill
                rank = family.index(op) % half / (half - 1)
            fill = _shade(fill, 1.4 * rank - 0.7)
        fill = theme.colors.get(op.name, fill)
        texture = ops.index(op) if theme.textures and (len(ops) > 6 or theme.base != "grey") else None
        return Paint(fill, theme.outline(fill), 0.45, texture=texture, texture_color=ink_on(fill))


def _shade(color: str, amount: float) -> str:
    """Lighter below 0 and darker above."""
    if amount <= 0:
        return mix(color, "#ffffff", -0.7 * amount)
    hue, _, saturation = colorsys.rgb_to_hls(*(channel / 255 for channel in bytes.fromhex(color[1:])))
    deep = bytes(round(255 * channel) for channel in colorsys.hls_to_rgb(hue, 0.24, saturation))
    return mix(color, f"#{deep.hex()}", amount)
