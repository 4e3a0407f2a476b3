"""The graph algorithms that every figure of a network needs.

networkx has them all, and the tests compare with it. But its import takes 0.17 s, which is a fifth of a
whole cold figure of a written ResNet-50.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def topological_order(
    inputs: Mapping[Node, Iterable[Node]], position: Mapping[Node, int] | None = None
) -> list[Node]:
    """The keys of `inputs`, each after its inputs, and otherwise by `position` or else as they are given.

    Inputs that are not keys are ignored. Nodes on a cycle or after one are left out of the result.
    """
    nodes = list(inputs) if position is None else sorted(inputs, key=position.__getitem__)
    index = {node: at for at, node in enumerate(nodes)}
    waiting = [0] * len(nodes)
    consumers: list[list[int]] = [[] for _ in nodes]
    for at, node in enumerate(nodes):
        for source in inputs[node]:
            if source in index:
                waiting[at] += 1
                consumers[index[source]].append(at)
    ready = [at for at, count in enumerate(waiting) if not count]
    order = []
    while ready:
        at = heapq.heappop(ready)
        order.append(nodes[at])
        for consumer in consumers[at]:
            waiting[consumer] -= 1
            if not waiting[consumer]:
                heapq.heappush(ready, consumer)
    return order


def reachable(starts: Iterable[Node], neighbours: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """`starts` and all that they lead to, in depth-first preorder."""
    seen: dict[Node, None] = {}
    pending = list(starts)[::-1]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen[node] = None
            pending.extend(list(neighbours(node))[::-1])
    return list(seen)
