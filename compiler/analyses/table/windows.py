"""Statistics over a moving window of rows, in time that does not grow with the window's size."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

from .columns import known

Statistic = Literal["mean", "median", "sum", "min", "max", "std", "var", "count"]


class _Moments:
    """Sums of floats as exact whole numbers, so a spike that has left the window leaves no trace."""

    def __init__(self, statistic: Statistic, cells: Iterable[Any]) -> None:
        self.statistic = statistic
        self.unit = max((x.as_integer_ratio()[1] for x in cells if known(x) and math.isfinite(x)), default=1)
        self.total = self.squares = 0
        self.infinite = {math.inf: 0, -math.inf: 0}

    def change(self, cell: Any, sign: int) -> None:
        if cell in self.infinite:
            self.infinite[cell] += sign
            return
        top, bottom = cell.as_integer_ratio()
        whole = top * (self.unit // bottom)
        self.total += sign * whole
        self.squares += sign * whole * whole

    def value(self, count: int) -> Any:
        if self.statistic == "count":
            return count
        spread = self.statistic in ("std", "var")
        if spread and count < 2:
            return None
        if any(self.infinite.values()):
            return math.nan if spread else sum(cell for cell, times in self.infinite.items() if times)
        try:
            if not spread:
                return self.total / (self.unit * (count if self.statistic == "mean" else 1))
            variance = (count * self.squares - self.total**2) / (count * (count - 1) * self.unit**2)
        except OverflowError:
            return -math.inf if self.total < 0 and not spread else math.inf
        return math.sqrt(variance) if self.statistic == "std" else variance


class _Extreme:
    """Holds only the cells that may yet be the window's best."""

    def __init__(self, statistic: Statistic) -> None:
        self.sign, self.cells = 1 if statistic == "max" else -1, deque[Any]()

    def change(self, cell: Any, sign: int) -> None:
        if sign > 0:
            while self.cells and self.sign * self.cells[-1] < self.sign * cell:
                self.cells.pop()
            self.cells.append(cell)
        elif self.cells[0] == cell:
            self.cells.popleft()

    def value(self, count: int) -> Any:
        return self.cells[0]


class _Median:
    def __init__(self) -> None:
        self.cells: list[Any] = []

    def change(self, cell: Any, sign: int) -> None:
        if sign > 0:
            insort(self.cells, cell)
        else:
            del self.cells[bisect_left(self.cells, cell)]

    def value(self, count: int) -> Any:
        return (self.cells[(count - 1) // 2] + self.cells[count // 2]) / 2


def moving(
    cells: Sequence[Any], statistic: Statistic, window: int | None, *, center: bool = False, least: int = 1
) -> Iterator[Any]:
    """A value for each cell, or None where its window has under `least` numbers. No window is all so far."""
    state: _Moments | _Extreme | _Median
    if statistic in ("min", "max"):
        state = _Extreme(statistic)
    else:
        state = _Median() if statistic == "median" else _Moments(statistic, cells)
    ahead = (window - 1) // 2 if center and window else 0
    start = end = count = 0
    for row in range(len(cells)):
        while end <= row + ahead and end < len(cells):
            if known(cells[end]):
                state.change(cells[end], 1)
                count += 1
            end += 1
        if window and start <= row + ahead - window:
            if known(cells[start]):
                state.change(cells[start], -1)
                count -= 1
            start += 1
        yield state.value(count) if count >= least or statistic == "count" else None
