"""What the layers of a written network compute with: shapes whose axes have a meaning."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import prod
from typing import Any

from ...data.network import Dim, Shape

_SCALED = re.compile(r"(\d*)([^\W\d]\w*)(?:/(\d+))?")


class Misfit(Exception):
    """A layer cannot take its operands or arguments. `argument` names the one at fault."""

    def __init__(self, message: str, hint: str | None = None, argument: str | None = None) -> None:
        super().__init__(message)
        self.message, self.hint, self.argument = message, hint, argument


@dataclass(eq=False)
class Tensor:
    """The first axis is always the batch. Messages leave it out, as specs do."""

    shape: Shape
    axes: str
    undecided: list[Tensor] | None = None
    """All tensors that share a guess at their axes: input(50, 300) means what its first real layer says."""

    def __str__(self) -> str:
        return spelled(self.shape[1:])

    def settle(self, *layouts: str) -> None:
        """If the axes are still a guess, take the layout that has this rank, or else keep the guess."""
        axes = next((layout for layout in layouts if len(layout) == len(self.shape)), self.axes)
        for tensor in self.undecided or ():
            tensor.axes, tensor.undecided = axes, None

    def alike(self) -> Tensor:
        """The result of a layer that works on each number by itself."""
        result = Tensor(self.shape, self.axes, self.undecided)
        if self.undecided is not None:
            self.undecided.append(result)
        return result

    @property
    def extents(self) -> list[int]:
        """The places of the axes of space or time."""
        return [at for at, letter in enumerate(self.axes) if letter in "st"]

    @property
    def resolution(self) -> list[Dim]:
        return [self.shape[at] for at in self.extents]

    @property
    def channels(self) -> Dim:
        return self.shape[self.axis("channels")]

    def axis(self, name: int | str, argument: str | None = None) -> int:
        """The place of an axis. As in the frameworks, 0 is the batch and -1 the last."""
        rank = len(self.shape)
        if isinstance(name, int):
            if not 0 < abs(name) < rank:
                hint = f"axis 0 is the batch, so count from 1 to {rank - 1}, or back from -1"
                raise Misfit(f"has no axis {name} to work on in {self}", hint, argument)
            return name % rank
        places = [self.axes.rfind("c")] if name == "channels" else self.extents
        if not places or places[0] < 0:
            advice = "token ids go through an embedding first" if name == "channels" else None
            raise Misfit(f"needs an axis of {name}, and {self} has none", advice, argument)
        if len(places) > 1 and name == "time":
            raise Misfit(f"needs a sequence, not {self}", "tokens turns a map into a sequence", argument)
        return places[-1 if name == "width" else max(len(places) - 2, 0) if name == "height" else 0]

    def with_channels(self, channels: Dim) -> Tensor:
        return self.changed({self.axis("channels"): channels})

    def with_resolution(self, resolution: Sequence[Dim]) -> Tensor:
        return self.changed(dict(zip(self.extents, resolution)))

    def changed(self, sizes: dict[int, Dim]) -> Tensor:
        return Tensor(tuple(sizes.get(at, size) for at, size in enumerate(self.shape)), self.axes)

    def without(self, places: Iterable[int]) -> Tensor:
        kept = sorted(set(range(len(self.shape))) - set(places))
        if len(kept) == 1:
            return Tensor((self.shape[0], 1), "bc")
        return Tensor(tuple(self.shape[at] for at in kept), "".join(self.axes[at] for at in kept))


@dataclass
class Result:
    """One layer. `params` is None where it depends on a size that is not known."""

    kind: str
    tensor: Tensor
    attrs: dict[str, Any] = field(default_factory=dict)
    params: int | None = 0
    multiplies: int | None = None
    op: str | None = None
    learned: Result | None = None
    """A learned tensor that the layer has as one more operand."""


def fresh(sizes: Sequence[Dim], axes: str | None = None) -> Tensor:
    """A tensor that no layer has spoken for. Channels come first, unless the sizes say otherwise."""
    shape = (1, *sizes)
    if axes is not None:
        if len(axes) != len(sizes):
            raise Misfit(f"has {len(sizes)} sizes, but {len(axes)} letters in 'axes'", argument="axes")
        return Tensor(shape, "b" + axes)
    if len(sizes) > 2:
        # Few images are 1 to 4 pixels wide, and most have that many channels.
        last = sizes[-1] in (1, 2, 3, 4) and sizes[0] not in (1, 2, 3, 4)
        space = "s" * (len(sizes) - 1)
        return Tensor(shape, f"b{space}c" if last else f"bc{space}")
    tensor = Tensor(shape, "bc" if len(sizes) == 1 else "btc")
    tensor.undecided = [tensor]
    return tensor


def spelled(sizes: Iterable[Dim]) -> str:
    return "×".join("?" if size is None else str(size) for size in sizes)


def product(*factors: Dim) -> int | None:
    known = [factor for factor in factors if isinstance(factor, int)]
    return prod(known) if len(known) == len(factors) else None


def total(*terms: Dim) -> int | None:
    known = [term for term in terms if isinstance(term, int)]
    return sum(known) if len(known) == len(terms) else None


def _symbolic(size: Dim) -> tuple[str, Fraction] | None:
    found = _SCALED.fullmatch(size) if isinstance(size, str) else None
    return (found[2], Fraction(int(found[1] or 1), int(found[3] or 1) or 1)) if found else None


def scaled(symbol: Dim, factor: Fraction) -> Dim:
    """H becomes H/2, and that becomes H again."""
    if not (parts := _symbolic(symbol)):
        return None
    top, bottom = (parts[1] * factor).as_integer_ratio()
    return f"{top if top != 1 else ''}{parts[0]}{f'/{bottom}' if bottom != 1 else ''}"


def differ(one: Dim, other: Dim) -> bool:
    """Whether two sizes cannot be equal. A symbol may stand for any number."""
    if isinstance(one, int) and isinstance(other, int):
        return one != other
    a, b = _symbolic(one), _symbolic(other)
    return a is not None and b is not None and a[0] == b[0] and a[1] != b[1]


def best_known(sizes: Iterable[Dim]) -> Dim:
    return max(sizes, key=lambda size: (isinstance(size, int), size is not None))
