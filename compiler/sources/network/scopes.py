"""What the names in a written network can stand for, beyond the plain values of parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ....grammar import spec as s
from ....grammar.evaluate import Evaluator
from .assembly import Node


class Stream(dict[str, Any]):
    """Named results of layers. To expressions it is a record, so a block can ask for `x.channels`."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = list(nodes)
        if len(nodes) == 1:
            x = nodes[0].tensor
            self.update(shape=list(x.shape[1:]), resolution=x.resolution)
            if "c" in x.axes:
                self.update(channels=x.channels, features=x.channels)


@dataclass(frozen=True, eq=False)
class Closure:
    """Layers that were given to a block as an argument. They run wherever the block names them."""

    expr: s.Expr
    frame: Frame

    def __str__(self) -> str:
        return "layers"


@dataclass(eq=False)
class Frame:
    """The names of one call of a block, or of the network itself."""

    outer: Evaluator
    names: dict[str, Any] = field(default_factory=dict)
    within: tuple[s.Definition, ...] = ()
    """The blocks and networks that are being expanded, outermost first."""
    waiting: list[Node] = field(default_factory=list)
    """In a network that is used as a block: the values that its inputs stand for."""

    def __post_init__(self) -> None:
        self.evaluator = self.outer.within(self.names)

    def get(self, name: str) -> Any:
        return self.evaluator.names.get(name)

    def visible(self) -> list[str]:
        return [name for name, value in self.names.items() if isinstance(value, Stream | Closure)]


def heads(expr: s.Expr, is_merge: Callable[[str], bool]) -> Iterator[s.Name]:
    """The names that an expression starts from. In a block, those that mean nothing else are its inputs."""
    match expr:
        case s.Name():
            yield expr
        case s.Body(lines=parts) | s.Chain(stages=parts):
            for part in parts[:1]:
                yield from heads(part, is_merge)
        case s.Named():
            yield from heads(expr.value, is_merge)
        case s.Items(items=parts):
            for part in parts:
                yield from heads(part, is_merge)
        case s.Call() if is_merge(expr.callee.id):
            for part in expr.args:
                yield from heads(part, is_merge)
        case s.Loop():
            yield from (name for name in heads(expr.body, is_merge) if name.id != expr.variable)
        case s.Operation(op="if"):
            for part in expr.operands[1:]:
                yield from heads(part, is_merge)
        case s.Operation(op="+" | "-" | "*" | "/"):
            for part in expr.operands[: 1 if expr.op in "*/" else 2]:
                yield from heads(part, is_merge)
