"""The axes of a search's plots, whose ranges are fixed so that labels and SNACs can be placed beforehand."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....renderers.chart import Spec, literal
from ...analyses.search.clock import Floats
from ...figure.scales import Scale
from ...figure.text import Fonts

LOG_RATIO = 20


@dataclass(frozen=True)
class Axis(Scale):
    title: str = ""
    whole: bool = False
    choices: tuple[str, ...] = ()
    most: float | None = None
    least: float | None = None
    """The room beyond these has no ticks. It is for labels, SNACs and what is off the scale."""

    @classmethod
    def over(
        cls,
        title: str,
        values: Floats,
        *,
        log: bool = False,
        pad: tuple[float, float] = (0.04, 0.04),
        whole: bool = False,
    ) -> Axis:
        values = values[np.isfinite(values) & (values > 0 if log else True)]
        values = np.log(values) if log else np.clip(values, -1e300, 1e300)
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        reach = high - low if high - low > 1e-12 * abs(high) else 5 * (abs(high) or 1)
        low, high = low - pad[0] * reach, high + pad[1] * reach
        if log:
            low, high = math.exp(max(low, -690)), math.exp(min(high, 690))
        return cls(low, high, log=log, title=title, whole=whole)

    def value(self, share: float) -> float:
        """Always a number that JSON and a log scale can hold."""
        if not self.log:
            return super().value(share)
        low, high = math.log(self.low), math.log(self.high)
        return math.exp(min(max(low + share * (high - low), -700), 700))

    def reach(self) -> tuple[float, float]:
        """Far beyond both ends, but near enough for a line to keep its slope in single precision."""
        return self.value(-3), self.value(4)

    def _format(self) -> str:
        largest = max(abs(self.low), abs(self.high))
        if 1e4 <= largest < 1e15 and self.low >= (1 if self.log else -largest):
            return "~s"
        return "~e" if largest >= 1e15 or (self.low if self.log else 10 * largest) < 5e-4 else "~f"

    def label_room(self, length: float, fonts: Fonts) -> int:
        """For the labels of a vertical axis, with its ticks."""
        ticks, kind = self.onto(0, length).ticks(_tick_room(length, fonts), whole=self.whole), self._format()
        counts = [len(f"{tick:.10f}".rstrip("0")) for tick in ticks] or [3]
        digits = {"~s": 4, "~e": 5}.get(kind, max(counts))
        return math.ceil(fonts.small.width("0" * digits) + 3.5)

    def channel(self, field: str, side: str, length: float, fonts: Fonts, *, titled: bool = True) -> Spec:
        room = 4.8 * fonts.body.size if side == "x" else _tick_room(length, fonts)
        title = fonts.body.fit(self.title, length + (6 if side == "x" else 2)) if titled else None
        count = max(2, round(length / room))
        axis: Spec = {"title": title, "titlePadding": 2, "labelPadding": 1.5, "grid": side == "y"}
        if self.choices:
            each = length / len(self.choices) - 1.5
            names = [fonts.small.fit(name, each) or name[:1] for name in self.choices]
            labels = f"[{', '.join(map(literal, names))}][datum.value]"
            axis |= {"values": list(range(len(names))), "labelExpr": labels, "tickCount": 1000}
        else:
            # d3 pads its numbers to the precision of the tick step, so each is written by itself.
            written = f"format(datum.value, '.10{self._format()}')"
            axis["labelExpr"] = f"replace(replace({written}, 'e+', 'e'), 'e-', 'e−')"
            axis |= {"tickCount": count, "labelFlush": side == "x" and 1}
            if self.log:
                axis |= {"values": self.onto(0, length).ticks(room), "tickCount": 1000}
            elif self.whole:
                axis |= {"tickMinStep": 1, "tickCount": max(1, min(count, math.floor(self.high - self.low)))}
        ends = [f"datum.value > {self.most + 1e-9 * abs(self.most)}"] if self.most is not None else []
        if self.least is not None:
            ends.append(f"datum.value < {self.least}")
        if beyond := " || ".join(ends):
            hidden = {"condition": {"test": beyond, "value": 0}, "value": 1}
            label = f"{beyond} ? '' : {axis['labelExpr']}"
            axis |= {"gridOpacity": hidden, "tickOpacity": hidden, "labelExpr": label}
        if side == "y":
            axis["minExtent"] = axis["maxExtent"] = self.label_room(length, fonts)
        return {**self.position(field), "axis": axis}

    def position(self, field: str) -> Spec:
        scale = {"type": "log" if self.log else "linear", "domain": [self.low, self.high], "nice": False}
        return {"field": field, "type": "quantitative", "scale": scale}


def _tick_room(length: float, fonts: Fonts) -> float:
    return max(2.1 * fonts.body.size, length / 8)
