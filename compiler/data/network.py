"""A network: its layers in the order they run, and what analyses have said about them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

Dim = int | str | None
"""A size: known, symbolic ("batch") or unknown."""

Shape = tuple[Dim, ...]

CodePlace = tuple[str, str, int]
"""What happens there ("called", "made" or "defined"), the file, and the line."""

_COUNTS = ("trainable", "active")


@dataclass(frozen=True)
class Module:
    """One call of a container: a torch module with children, a nested Keras model, a spec's block."""

    id: str
    """Its path in the model, such as "layer1.0". Later calls of the same object get "#2", "#3"..."""
    cls: str
    parent: str | None = None


@dataclass(frozen=True)
class Layer:
    """One call of a layer or function. A layer that is called twice is two of these."""

    id: str
    kind: str
    """A key of `KINDS`."""
    inputs: tuple[str, ...] = ()
    """The layers that it reads, in the order of its operands. All of them come earlier."""
    shape: Shape | None = None
    """Of its first result, as the framework gives it."""
    axes: str = ""
    """A letter for each size: b batch, c channels or features, s space, t tokens or time, ? other."""
    params: int = 0
    """Weights that several layers share count at the first of them."""
    op: str = ""
    """The framework's own name for it, such as "Conv2d" or "relu"."""
    module: str | None = None
    """The id of the innermost Module around it. The model itself is not one."""
    attrs: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values. `kinds` and `facts` list those that views read."""
    flops: int | None = None
    """For one sample, a multiply-add counting as two. None where it is not known."""

    def sizes(self, letters: str) -> Shape:
        return _sizes(tuple(self.shape or ()), self.axes, letters)

    @property
    def resolution(self) -> Shape:
        """The spatial sizes, or the length of the sequence. A plain vector has none."""
        return self.sizes("st")

    @property
    def channels(self) -> Dim:
        found = self.sizes("c")
        return found[-1] if found else None


@dataclass(frozen=True)
class Block:
    """Layers and smaller blocks that can be drawn as one glyph."""

    id: str
    group: str
    """The id of the Group that it is an instance of."""
    members: tuple[str, ...]
    """Ids of layers and of earlier blocks."""
    module: str | None = None
    """The Module that it is, if it is one."""


@dataclass(frozen=True)
class Group:
    """What blocks of the same structure have in common: one name and one entry in the legend."""

    id: str
    """Its name, made unique: "Bottleneck (identity)", "Layer (causal)"."""
    name: str
    origin: str
    """What found it: hand, unit, module, pattern, loop, tower, sibling, branch, cell or sequence."""
    variant: str = ""
    """What tells it from other groups of the same name."""
    named: bool = False
    """Whether the name comes from the model or the spec, not from the structure."""
    color: str | None = None
    fold: bool | None = None
    """Whether it is drawn as one glyph. None leaves that to the view."""


@dataclass(frozen=True)
class Network:
    """Analyses never drop a layer: they add to `hidden`, `blocks` and `groups`."""

    layers: tuple[Layer, ...]
    name: str = ""
    params: int = 0
    """The framework's own count. It includes weights that the traced path did not use."""
    modules: tuple[Module, ...] = ()
    notes: tuple[str, ...] = ()
    """Short sentences that a reader of the figure needs, such as that one of several paths was traced."""
    hidden: Mapping[str, str] | None = None
    """The layers not to draw, each with the words that the figure calls it by. None until decided."""
    blocks: tuple[Block, ...] | None = None
    """Inner blocks first. None until the network has been aggregated."""
    groups: tuple[Group, ...] = ()
    trainable: int | None = None
    """How many of the parameters are trained, if some are frozen."""
    active: int | None = None
    """How many of them one token meets, if a router picks among experts."""
    warnings: tuple[str, ...] = ()
    """What its source found wrong with the model, and the layers do not show."""
    recognised: bool = field(default=False, compare=False)
    """Whether its layers have their forms and roles yet. It is not stored: a later release finds more."""
    places: Mapping[str, Sequence[CodePlace]] = field(default_factory=dict, compare=False, repr=False)
    """Where layers and modules are written, by id. They are not in its JSON, so a moved line redraws
    nothing and a frozen network names no file. `Engine.places` has them."""

    @cached_property
    def by_id(self) -> dict[str, Layer]:
        return {layer.id: layer for layer in self.layers}

    @cached_property
    def module_by_id(self) -> dict[str, Module]:
        return {module.id: module for module in self.modules}

    def scope(self, layer: Layer) -> list[Module]:
        """The modules around a layer, innermost first."""
        found, key = [], layer.module
        while key is not None:
            found.append(self.module_by_id[key])
            key = found[-1].parent
        return found

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"name": self.name, "params": self.params}
        data |= {name: getattr(self, name) for name in _COUNTS if getattr(self, name) is not None}
        data["layers"] = [
            {
                **vars(layer),
                "inputs": list(layer.inputs),
                "shape": _listed(layer.shape),
                "attrs": dict(layer.attrs),
            }
            for layer in self.layers
        ]
        data["modules"] = [dict(vars(module)) for module in self.modules]
        data["notes"] = list(self.notes)
        if self.warnings:
            data["warnings"] = list(self.warnings)
        if self.hidden is not None:
            data["hidden"] = dict(self.hidden)
        if self.blocks is not None:
            data["blocks"] = [{**vars(block), "members": list(block.members)} for block in self.blocks]
            data["groups"] = [dict(vars(group)) for group in self.groups]
        return data

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Network:
        blocks = data.get("blocks")
        return cls(
            layers=tuple(
                Layer(**{**row, "inputs": tuple(row.get("inputs", ())), "shape": _tupled(row.get("shape"))})
                for row in data["layers"]
            ),
            name=data.get("name", ""),
            params=data["params"],
            modules=tuple(Module(**row) for row in data.get("modules", ())),
            notes=tuple(data.get("notes", ())),
            hidden=data.get("hidden"),
            blocks=None
            if blocks is None
            else tuple(Block(b["id"], b["group"], tuple(b["members"]), b.get("module")) for b in blocks),
            groups=tuple(Group(**row) for row in data.get("groups", ())),
            trainable=data.get("trainable"),
            active=data.get("active"),
            warnings=tuple(data.get("warnings", ())),
        )


@lru_cache(maxsize=4096)
def _sizes(shape: Shape, axes: str, letters: str) -> Shape:
    """A network has thousands of layers and few shapes."""
    return tuple(size for size, axis in zip(shape, axes) if axis in letters)


def _listed(values: tuple[Any, ...] | None) -> list[Any] | None:
    return None if values is None else list(values)


def _tupled(values: list[Any] | None) -> tuple[Any, ...] | None:
    return None if values is None else tuple(values)
