"""What the neurons of a trained network respond to, and how they are connected.

A neuron is one channel of a convolution or one unit of a dense layer. Its response is taken after the
norm, the residual sum and the activation that follow the weights.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .table import Table

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:
    Array = Any

WATCHED = 512
"""How many responses of each neuron are kept, from samples spread over the whole set, to find duplicates."""
PROFILED = 64
"""How many samples two layers are compared on."""

ATTENTION_NOTE = "Attention is left out: no edge passes through it."
RECURRENCE_NOTE = "Recurrent layers are left out: no edge passes through them."


def halved(values: Array) -> Array:
    """As bfloat16, in uint16: half the bytes, and unlike float16 it keeps a vanishing gradient."""
    return ((values.astype("f4", copy=False).view("u4") + 0x8000) >> 16).astype("u2")


def widened(bits: Array) -> Array:
    return (bits.astype("u4") << 16).view("f4")


@dataclass(frozen=True, eq=False)
class Link:
    """The weights from an earlier layer. Each matrix is `halved`, with a row for each neuron of this one."""

    source: int
    weight: Array
    """A kernel's sum, times the scale of the norms on the way."""
    gradient: Array | None = None
    """The mean size of the loss's gradient over a kernel."""
    change: Array | None = None
    """The mean size of a kernel's change, over the mean size of the layer's earlier weights."""


@dataclass(frozen=True, eq=False)
class Shortcut:
    """Neuron i has `gain[i]` times the source's neuron `origin[i]` added to it, with no weights."""

    source: int
    origin: Array
    gain: Array


@dataclass(frozen=True, eq=False)
class Patches:
    """Where each neuron responded most: arrays of neurons by ranks, the best first."""

    value: Array
    sample: Array
    """The sample's place among those given, or -1 where the neuron has no such patch."""
    label: Array
    box: Array
    """The receptive field in the model's input: left, top, right and bottom, the last two exclusive."""


@dataclass(frozen=True, eq=False)
class NeuronLayer:
    id: str
    kind: str
    """conv or dense."""
    activation: str | None
    resolution: tuple[int, ...]
    field: tuple[int, ...]
    """The height and width of its largest receptive field. Empty if the samples are not images."""
    means: Array
    """Neurons by classes."""
    peak: Array
    active: Array
    """The share of responses that an activation such as ReLU lets through."""
    dead: Array
    """Its rectifier let nothing through, at any position of any sample."""
    drive: Array | None
    """The least, mean and greatest input to each neuron's rectifier, among some of its responses."""
    broken: Array
    """It gave NaN or infinity."""
    twin: Array
    """The earlier neuron whose responses correlate best with its own, or -1."""
    twin_correlation: Array
    patches: Patches
    profile: Array
    """The inner products of some samples' centred responses, by which layers are compared."""
    contribution: Array | None
    """How much the loss would change without it, to first order."""
    links: tuple[Link, ...]
    shortcuts: tuple[Shortcut, ...]
    negative: float
    """The share of negative weights."""
    gradient: float | None
    """The root mean square of the loss's gradient."""
    change: float | None
    """The norm of the weights' change, over that of the earlier weights."""

    def __len__(self) -> int:
        return len(self.means)


@dataclass(frozen=True, eq=False)
class Picture:
    """The part of one sample that patches are cut from."""

    sample: int
    box: tuple[int, ...]
    data: Array
    """Rows of 8-bit pixels; or, with one axis, a JPEG, which may have fewer pixels than `box`."""


@dataclass(frozen=True, eq=False)
class Neurons:
    name: str
    classes: tuple[str, ...]
    counts: tuple[int, ...]
    """How many samples each class has."""
    layers: tuple[NeuronLayer, ...]
    """In the order they run."""
    pictures: tuple[Picture, ...] = ()
    gradient_samples: int = 0
    accuracy: float | None = None
    """None if the labels are not the model's outputs. The loss is then against its own predictions."""
    notes: tuple[str, ...] = ()

    def table(self) -> Table:
        """A row for each neuron."""
        return Table.from_rows(
            {
                "layer": layer.id,
                "depth": depth,
                "neuron": at,
                "class": None if layer.dead[at] else self.classes[layer.means[at].argmax()],
                "mean": float(layer.means[at] @ self.counts / sum(self.counts)),
                "max": float(layer.peak[at]),
                "active": float(layer.active[at]),
                "contribution": None if layer.contribution is None else float(layer.contribution[at]),
                "dead": bool(layer.dead[at]),
                "correlation": float(layer.twin_correlation[at]),
            }
            for depth, layer in enumerate(self.layers)
            for at in range(len(layer))
        )

    def to_json(self) -> dict[str, Any]:
        layers = [
            {
                **vars(layer),
                "patches": vars(layer.patches),
                "links": [vars(link) for link in layer.links],
                "shortcuts": [vars(shortcut) for shortcut in layer.shortcuts],
            }
            for layer in self.layers
        ]
        return {**vars(self), "layers": layers, "pictures": [vars(picture) for picture in self.pictures]}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Neurons:
        layers = [
            NeuronLayer(
                **{
                    **_tupled(row),
                    "patches": Patches(**row["patches"]),
                    "links": tuple(Link(**link) for link in row["links"]),
                    "shortcuts": tuple(Shortcut(**shortcut) for shortcut in row["shortcuts"]),
                }
            )
            for row in data["layers"]
        ]
        pictures = [Picture(**_tupled(row)) for row in data["pictures"]]
        return cls(**_tupled({**data, "layers": layers, "pictures": pictures}))


def _tupled(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in row.items()}
