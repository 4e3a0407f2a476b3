"""A diagram as data: nodes, ports, edges and frames. It knows no direction and no coordinates."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

NodeKind = Literal["layer", "block", "junction", "entry", "exit"]
"""A `block` stands for another diagram, its definition. A `junction` only passes a value on.
An `entry` or an `exit` is a loose end, on the rim of its frame or of the whole diagram."""


@dataclass(frozen=True)
class Port:
    """A named place where edges meet a node."""

    id: str
    label: str = ""
    value: str = ""
    """The layer whose result passes here, which gives the port its size."""


@dataclass(frozen=True)
class Node:
    id: str
    kind: NodeKind = "layer"
    label: str = ""
    frame: str | None = None
    """The innermost frame that holds it."""
    inputs: tuple[Port, ...] = ()
    outputs: tuple[Port, ...] = ()
    """Ports keep this order along the node's side. An edge that names none meets the side's middle."""
    definition: str | None = None
    """For a block, the name of the diagram that it stands for."""
    count: int = 1
    parallel: bool = False
    """Whether its repetitions lie side by side, and not in a row."""
    optional: str = ""
    """In a definition, the optional part that it belongs to. Without that part, solid edges pass through."""
    options: tuple[str, ...] = ()
    """For a block, the optional parts of its definition that it has."""
    inherited: tuple[str, ...] = ()
    """Those that it has only if the block around it does."""


@dataclass(frozen=True)
class Frame:
    """Holds the nodes and frames that name it."""

    id: str
    label: str = ""
    frame: str | None = None
    """The frame around it."""
    count: int = 1


@dataclass(frozen=True)
class Edge:
    """From a node or a frame to another, in any frames. Edges may form cycles."""

    source: str
    target: str
    source_port: str | None = None
    target_port: str | None = None
    label: str = ""
    dashed: bool = False
    straight: bool = False
    """It stays in line and the heavier path gives way, as the skips of a U-Net do."""
    aside: bool = False
    """It comes into its target from the side, with all that leads to it beside the main line.
    Where there is no free way for that, it is laid out as any other edge."""
    through: str | None = None
    """The entry by which it comes into a frame, in place of one that the layout adds."""
    optional: str = ""
    """In a definition, the optional part without which it is not there."""
    tapped: bool = False
    """It leaves from every repeat of its source, and not only from the last."""
    shared: bool = False
    """Every repeat of its target reads it, and not only the first."""
    side: bool = False
    """It brings a condition, a mask or a table to the data."""
    feedback: bool = False
    """An author added it, and it closes a cycle."""
    detour: int = 0
    """The side on which it is to pass what lies between its ends, as -1 or 1."""


@dataclass(frozen=True)
class Diagram:
    """Nodes and frames share one set of ids. Where the layout has a choice, it keeps the order given."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...] = ()
    frames: tuple[Frame, ...] = ()

    def __post_init__(self) -> None:
        if len(self.by_id) < len(self.nodes) + len(self.frames):
            ids = Counter([node.id for node in self.nodes] + [frame.id for frame in self.frames])
            raise ValueError(f"the id '{ids.most_common(1)[0][0]}' is used twice")
        self._check_frames()
        for edge in self.edges:
            self._check_edge(edge)

    @cached_property
    def by_id(self) -> dict[str, Node | Frame]:
        return {node.id: node for node in self.nodes} | {frame.id: frame for frame in self.frames}

    def around(self, key: str) -> list[str]:
        """The frames around a node or a frame, innermost first."""
        found: list[str] = []
        while (frame := self.by_id[found[-1] if found else key].frame) is not None:
            if frame in found:
                raise ValueError(f"the frame '{frame}' lies in itself")
            found.append(frame)
        return found

    def members(self, frame: str | None) -> list[str]:
        """The nodes, and then the frames, that lie directly in a frame. None is the whole diagram."""
        return [key for key, member in self.by_id.items() if member.frame == frame]

    def _check_frames(self) -> None:
        for member in self.by_id.values():
            if member.frame is not None and not isinstance(self.by_id.get(member.frame), Frame):
                raise ValueError(f"'{member.id}' lies in '{member.frame}', which is no frame")
        for frame in self.frames:
            self.around(frame.id)
            if not self.members(frame.id):
                raise ValueError(f"the frame '{frame.id}' is empty")

    def _check_edge(self, edge: Edge) -> None:
        name = f"the edge from '{edge.source}' to '{edge.target}'"
        for key, port, side in (
            (edge.source, edge.source_port, "outputs"),
            (edge.target, edge.target_port, "inputs"),
        ):
            if key not in self.by_id:
                raise ValueError(f"{name}: there is no '{key}'")
            if port is not None and all(own.id != port for own in getattr(self.by_id[key], side, ())):
                raise ValueError(f"{name}: '{key}' has no port '{port}' among its {side}")
        if edge.source in self.around(edge.target) or edge.target in self.around(edge.source):
            raise ValueError(f"{name} joins a frame to its own inside")
        if edge.through is not None:
            entry = self.by_id.get(edge.through)
            entered = set(self.around(edge.target)) - set(self.around(edge.source))
            if not (isinstance(entry, Node) and entry.kind == "entry" and entry.frame in entered):
                raise ValueError(f"{name}: '{edge.through}' is no entry of a frame that it comes into")
