"""A space: many architectures, each a small graph of layers, with any attributes.

A graph's nodes are its inputs, then a place for each layer, then its output. Wires only run forwards.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from .table import Table

if TYPE_CHECKING:
    from numpy.typing import NDArray

Family = Literal["edges", "nodes", "darts", "slots", "networks"]
"""`edges` has a slot on each edge of one cell, as NAS-Bench-201 does. `nodes` is like NAS-Bench-101."""

ABSENT = -1
"""In place of a layer: the choice `none`, or padding."""


@dataclass(frozen=True)
class Op:
    name: str
    """Short, and the same in every benchmark: conv3x3, maxpool3x3, skip."""
    kind: str
    """A layer kind, or `skip`, or `setting` for a choice that is no layer."""
    written: tuple[str, ...] = ()
    """How the file spells it."""
    level: float | None = None
    """For a number: its rank among its slot's choices, from 0 to 1."""
    slot: str | None = None
    """The slot of a setting."""


@dataclass(frozen=True)
class Slot:
    name: str
    choices: tuple[int, ...]
    """Indices into `Space.ops`, or ABSENT."""


@dataclass(frozen=True)
class Measure:
    """How distances are measured."""

    costs: tuple[tuple[float, ...], ...]
    """To put one op in another's place. The last row and column are for no layer, so ABSENT indexes them."""
    wire: float
    isomorphic: str = "graph"
    method: str = "auto"


@dataclass(frozen=True)
class Cluster:
    name: str
    """Its way down from the whole space, whose name is empty: A, A.1, A.1.3."""
    size: int
    medoid: int
    """A row, like each of `representatives`."""
    representatives: tuple[int, ...] = ()
    label: str = ""
    query: str = ""
    """The label as an expression."""
    share: float = 1.0
    """Of its architectures, those that the label is true of."""
    silhouettes: tuple[tuple[int, float], ...] = ()
    """For each number of sub-clusters that was tried."""

    def holds(self, name: str) -> bool:
        return not self.name or f"{name}.".startswith(f"{self.name}.")


@dataclass(frozen=True, eq=False)
class Space:
    family: Family
    ops: tuple[Op, ...]
    layers: NDArray[Any]
    """An op for each architecture and place."""
    wirings: NDArray[Any]
    """The distinct adjacency matrices."""
    wiring: NDArray[Any]
    """Which of them each architecture has."""
    attributes: Table
    measure: Measure
    inputs: int = 1
    slots: tuple[Slot, ...] = ()
    """One for each place, in the families that have them."""
    score: str | None = None
    """The attribute that says how good an architecture is."""
    maximize: bool = True
    id: str | None = None
    """The attribute that names it."""
    clusters: tuple[Cluster, ...] = ()
    """Parents come before their children. Empty until `hierarchy` has run."""
    leaf: NDArray[Any] | None = None
    """The smallest of `clusters` that holds each architecture."""

    def __len__(self) -> int:
        return len(self.layers)

    @cached_property
    def live(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each architecture's layers and wires, but only those on a way from an input to the output."""
        return pruned(self.layers, self.wirings[self.wiring], self.inputs)

    def numbers(self, column: str) -> NDArray[Any]:
        """An attribute, with NaN for whatever is not a finite number."""
        import numpy as np

        cells = self.attributes.columns[column]
        if isinstance(cells, list):
            cells = [None if isinstance(cell, str) else cell for cell in cells]
        values = np.array(cells, float)
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def merit(self) -> NDArray[Any]:
        """The score, turned so that more is better."""
        import numpy as np

        if self.score is None:
            return np.full(len(self), np.nan)
        return self.numbers(self.score) * (1 if self.maximize else -1)

    def best(self, share: float) -> NDArray[Any]:
        """Marks the best of those that have a score: at least one, and all that tie with the last."""
        import numpy as np

        known = np.sort(self.merit[~np.isnan(self.merit)])
        return self.merit >= (known[-max(1, round(share * len(known)))] if len(known) else np.inf)

    def name_of(self, row: int) -> str:
        cell = self.attributes.columns[self.id][row] if self.id else None
        return cell if isinstance(cell, str) else f"#{row + 1 if cell is None else cell}"

    def members(self, cluster: Cluster) -> NDArray[Any]:
        import numpy as np

        return np.flatnonzero(np.array([cluster.holds(each.name) for each in self.clusters])[self.leaf])

    def children(self, cluster: Cluster) -> list[Cluster]:
        return [each for each in self.clusters if each.name and each.name.rpartition(".")[0] == cluster.name]

    def table(self) -> Table:
        """The attributes, a count for each op, and the clusters."""
        return self._table

    @cached_property
    def _table(self) -> Table:
        counts = {
            op.name: (self.live[0] == index).sum(1).tolist()
            for index, op in enumerate(self.ops)
            if op.kind != "setting" and not self.attributes.find(op.name)
        }
        if self.leaf is not None:
            names = [cluster.name for cluster in self.clusters]
            firsts = [name.partition(".")[0] for name in names]
            counts["cluster"] = [firsts[index] for index in self.leaf.tolist()]
            counts["subcluster"] = [names[index] for index in self.leaf.tolist()]
        return self.attributes.with_columns(counts)

    def take(self, rows: Sequence[int]) -> Space:
        """Clusters are of the whole, so a part has none."""
        rows = list(rows)
        layers, wiring, attributes = self.layers[rows], self.wiring[rows], self.attributes.take(rows)
        return replace(self, layers=layers, wiring=wiring, attributes=attributes, clusters=(), leaf=None)

    def with_columns(self, columns: Mapping[str, Sequence[Any]]) -> Space:
        return replace(self, attributes=self.attributes.with_columns(columns))

    def to_json(self) -> dict[str, Any]:
        return {
            "architectures": len(self),
            **{name: getattr(self, name) for name in _PLAIN},
            **{name: [asdict(each) for each in getattr(self, name)] for name in _RECORDS},
            "measure": asdict(self.measure),
            "attributes": self.attributes.to_json(),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Space:
        parts = {name: data[name] for name in _PLAIN}
        parts |= {name: tuple(_record(kind, each) for each in data[name]) for name, kind in _RECORDS.items()}
        return cls(
            **parts,
            measure=_record(Measure, data["measure"]),
            attributes=Table.from_json(data["attributes"]),
        )


_PLAIN = ("family", "score", "maximize", "id", "inputs", "layers", "wirings", "wiring", "leaf")
_RECORDS: dict[str, type] = {"ops": Op, "slots": Slot, "clusters": Cluster}


def _record(kind: type, data: Mapping[str, Any]) -> Any:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return kind(**{name: frozen(value) for name, value in data.items()})


def pruned(layers: NDArray[Any], wires: NDArray[Any], inputs: int) -> tuple[NDArray[Any], NDArray[Any]]:
    import numpy as np

    count = wires.shape[1]
    fed = np.ones((len(layers), count), bool)
    fed[:, inputs:-1] = layers != ABSENT
    for node in range(inputs, count):
        fed[:, node] &= (fed[:, :node] & wires[:, :node, node]).any(1)
    for node in reversed(range(count - 1)):
        fed[:, node] &= (fed[:, node + 1 :] & wires[:, node, node + 1 :]).any(1)
    return np.where(fed[:, inputs:-1], layers, ABSENT), wires & fed[:, :, None] & fed[:, None, :]
