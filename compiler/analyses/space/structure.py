"""What can be asked of the structure of every architecture at once. Only live layers and wires count."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....grammar.diagnostics import suggest
from ...data.space import ABSENT, Space

FUNCTIONS = {
    "layers": "layers('pool')",
    "has": "has('input -> skip -> output')",
    "matches": "matches('conv3x3 -> conv3x3')",
    "paths": "paths('conv3x3')",
    "paths_without": "paths_without('conv')",
    "most_on_path": "most_on_path('conv3x3')",
    "depth": "depth()",
    "wires": "wires()",
    "skips": "skips()",
    "slot": "slot('0→3', 'skip')",
}
"""Each is a method of Structure, here with an example."""

_MOST = 2.0**53
"""Paths double with each residual block, and are counted up to this many."""


class BadQuery(Exception):
    def __init__(self, message: str, hint: str | None = None, *, absent: bool = False) -> None:
        """`absent` says that the query is sound, and only this space lacks what it names."""
        super().__init__(message)
        self.message, self.hint, self.absent = message, hint, absent


class Structure:
    """Arrays have the architectures on their last axis, so that each step is one long vector operation."""

    def __init__(self, space: Space, rows: NDArray[Any] | slice = slice(None)) -> None:
        self.space, self.written = space, space.layers[rows].T
        self.ops = np.ascontiguousarray(space.live[0][rows].T)
        self.links = np.ascontiguousarray(space.live[1][rows].transpose(1, 2, 0))
        self.nodes, self.count = self.links.shape[1:]
        self.feeders = [np.flatnonzero(self.links[:, node].any(1)) for node in range(self.nodes)]

    def layers(self, ops: str = "any") -> NDArray[Any]:
        if ops.strip() == "none":
            return (self.ops == ABSENT).sum(0)
        return self._marked(ops)[self.space.inputs : -1].sum(0)

    def has(self, pattern: str) -> NDArray[Any]:
        return self.matches(pattern) > 0

    def matches(self, pattern: str) -> NDArray[Any]:
        steps = [step.strip() for step in re.split("->|→", pattern)]
        if "" in steps or "..." in (steps[0], steps[-1]):
            raise BadQuery(
                f"'{pattern}' is not a pattern", "write one such as 'input -> conv -> ... -> pool'"
            )
        ways = self._marked(steps[0]).astype(float)
        for step in steps[1:]:
            if step == "...":
                ways = self._spread(ways, np.ones_like(ways, bool))
            else:
                ways = np.stack([self._fed(ways, node) for node in range(self.nodes)]) * self._marked(step)
        return _whole(ways.sum(0))

    def paths(self, ops: str | None = None) -> NDArray[Any]:
        every = self._paths(np.ones((self.nodes, self.count), bool))
        return every if ops is None else every - self.paths_without(ops)

    def paths_without(self, ops: str) -> NDArray[Any]:
        return self._paths(~self._marked(ops))

    def most_on_path(self, ops: str) -> NDArray[Any]:
        most = self._marked(ops).astype(np.int16)
        for node, feeders in enumerate(self.feeders):
            most[node] += (most[feeders] * self.links[feeders, node]).max(0, initial=0)
        return most[-1]

    def depth(self) -> NDArray[Any]:
        return self.most_on_path("any" if not self._skips else "!skip")

    def wires(self) -> NDArray[Any]:
        return self.links.sum((0, 1))

    def skips(self) -> NDArray[Any]:
        """Identity layers, and wires that go past a layer which their source also feeds."""
        total = self.layers("skip") if self._skips else np.zeros(self.count, int)
        above = np.zeros_like(self.links)
        for node, feeders in enumerate(self.feeders):
            for feeder in feeders:
                above[node] |= above[feeder] & self.links[feeder, node]
            total += (above[node] & self.links[:, node]).sum(0)
            above[node] |= self.links[:, node]
        return total

    def slot(self, name: str, ops: str) -> NDArray[Any]:
        names = [slot.name for slot in self.space.slots]
        if (name := re.sub(r"^(\d+)\s*(?:->|→)\s*(\d+)$", r"\1→\2", name)) not in names:
            hint = suggest(name, names, "slots") if names else "its layers have no fixed places; use has()"
            raise BadQuery(f"this space has no slot '{name}'", hint, absent=True)
        setting = any(op.name == f"{name}={ops}" for op in self.space.ops)
        chosen = (
            [ABSENT] if ops == "none" and not setting else self._named(f"{name}={ops}" if setting else ops)
        )
        return np.isin(self.written[names.index(name)], chosen)

    @cached_property
    def _skips(self) -> bool:
        return any(op.kind == "skip" for op in self.space.ops)

    def _fed(self, ways: NDArray[Any], node: int) -> NDArray[Any]:
        return (ways[self.feeders[node]] * self.links[self.feeders[node], node]).sum(0)

    def _spread(self, ways: NDArray[Any], allowed: NDArray[Any]) -> NDArray[Any]:
        for node in range(self.nodes):
            ways[node] += self._fed(ways, node) * allowed[node]
        return ways

    def _paths(self, allowed: NDArray[Any]) -> NDArray[Any]:
        return _whole(self._spread(self._marked("input").astype(float), allowed)[-1])

    def _marked(self, ops: str) -> NDArray[Any]:
        """The nodes that `conv3x3`, `conv`, `conv|pool`, `!pool`, `any`, `input` or `output` stand for."""
        marked, inputs = np.zeros((self.nodes, self.count), bool), self.space.inputs
        wanted = np.zeros(len(self.space.ops) + 1, bool)
        for word in ops.strip().removeprefix("!").split("|"):
            if word.strip() in ("input", "output"):
                marked[slice(inputs) if word.strip() == "input" else -1] = True
            else:
                wanted[self._named(word.strip())] = True
        if ops.strip().startswith("!"):
            marked[:], wanted[:-1] = False, ~wanted[:-1]
        marked[inputs:-1] = wanted[self.ops]
        return marked

    def _named(self, word: str) -> list[int]:
        ops = self.space.ops
        found = [i for i, op in enumerate(ops) if word in (op.name, op.kind, "any", *op.written)] or [
            i for i, op in enumerate(ops) if word == re.sub(r"\d+x\d+$", "", op.name)
        ]
        if not found and word != "any":
            names = dict.fromkeys([*(op.name for op in ops), *(op.kind for op in ops)])
            raise BadQuery(f"this space has no op '{word}'", suggest(word, list(names), "ops"), absent=True)
        return found


def _whole(ways: NDArray[Any]) -> NDArray[Any]:
    return np.minimum(ways, _MOST).astype(np.int64)
