"""Makes the sample inputs of one run, and hands them to `forward` in the way that it takes them."""

from __future__ import annotations

import copy
import dataclasses
import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import torch

from ....grammar.diagnostics import did_you_mean
from ...runtime.child.failure import ModelError
from ...runtime.child.objects import Fields
from ..inputs import Inputs, TensorSpec
from .records import Record, as_record
from .runners import SMALL, to_meta
from .trees import is_graph_library, named_tensors

_INTEGER_NAMES = re.compile(r"(^|[._])(ids|lengths|lens|attention_mask|edge_index)$")
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


@dataclass
class Arguments:
    """How `forward` is called. Each value is still a description."""

    positional: dict[str, Any] = field(default_factory=dict)
    named: dict[str, Any] = field(default_factory=dict)


def forward_parameters(model: Any) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(model.forward).parameters.values())
    except (TypeError, ValueError):
        return None


def required(parameters: list[inspect.Parameter]) -> list[inspect.Parameter]:
    return [each for each in parameters if each.default is each.empty and each.kind not in _VARIADIC]


def arrange(model: Any, inputs: Inputs) -> Arguments:
    """Match the inputs to the parameters of `forward`, which also gives each its name."""
    parameters = forward_parameters(model)
    positional, named = list(inputs.positional), dict(inputs.named)
    if parameters is None:
        return Arguments({f"input.{at}": each for at, each in enumerate(positional)}, named)
    slots = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    names = [each.name for each in parameters if each.kind not in _VARIADIC]
    open_ended = {each.kind for each in parameters} & set(_VARIADIC)
    needed = [each.name for each in required(parameters)]
    takes = (
        f"forward takes ({', '.join(str(each).partition(':')[0].partition('=')[0] for each in parameters)})"
    )
    unknown = [name for name in named if name not in names]
    if unknown and not positional and len(needed) == 1 and needed[0] not in named:
        if len(named) == 1 and not _reads_keys(model, slots[0], unknown[0]):
            # One tensor under a name of the author's choosing.
            return Arguments(named)
        fields = {name: named.pop(name) for name in unknown}
        return Arguments({"": as_record(model, required(parameters)[0], fields)}, named)
    if unknown and inspect.Parameter.VAR_KEYWORD not in open_ended:
        close = did_you_mean(unknown[0], names)
        hint = f"{close} {takes}" if close else takes
        raise ModelError(f"the model has no input '{unknown[0]}'", option="input", hint=hint)
    if positional and slots and _takes_list(slots[0]) and not isinstance(positional[0], list | tuple):
        positional = [positional] if len(needed) == 1 else [[positional[0]], *positional[1:]]
        positional[0] = [image for each in positional[0] for image in _unbatched(model, each)]
    elif len(positional) > len(slots) and inspect.Parameter.VAR_POSITIONAL not in open_ended:
        if len(needed) != 1 or len(slots) != 1:
            raise ModelError(
                f"{len(positional)} inputs are too many for the model", option="input", hint=takes
            )
        positional = [positional]
    labels = [slots[at].name if at < len(slots) else f"input.{at}" for at in range(len(positional))]
    if missing := [name for name in needed if name not in labels and name not in named]:
        hint = f"{takes}; give a list of shapes, or a shape for each name"
        raise ModelError(f"the model also needs the input '{missing[0]}'", option="input", hint=hint)
    by_name = {each.name: each for each in parameters}
    return Arguments(
        {name: as_record(model, by_name.get(name), each) for name, each in zip(labels, positional)},
        {name: as_record(model, by_name.get(name), each) for name, each in named.items()},
    )


def _reads_keys(model: Any, parameter: inspect.Parameter, key: str) -> bool:
    if re.search("dict|mapping", str(parameter.annotation), re.IGNORECASE):
        return True
    code = getattr(inspect.unwrap(model.forward), "__code__", None)
    mentioned = (*code.co_consts, *code.co_names) if code else ()
    return key in [*mentioned, *vars(model).values()] or bool({"items", "values", "keys"} & set(mentioned))


def _takes_list(parameter: inspect.Parameter) -> bool:
    return bool(re.match(r"(typing\.|collections\.abc\.)?(list|List|Sequence)\[", str(parameter.annotation)))


def _unbatched(model: Any, image: Any) -> list[Any]:
    """Detection models take a list of images where others take a batch."""
    first = (forward_parameters(model) or [])[0].name
    if first == "images" and isinstance(image, TensorSpec) and len(image.shape) == 4:
        count = image.shape[0] if isinstance(image.shape[0], int) else 1
        return [TensorSpec(image.shape[1:], image.dtype)] * count
    return (
        list(image) if first == "images" and isinstance(image, torch.Tensor) and image.dim() == 4 else [image]
    )


class Samples:
    """Fresh tensors for one run. `chosen` gives element types to inputs that state none."""

    def __init__(self, arguments: Arguments, on_meta: bool, floats: Any, chosen: Mapping[str, Any]) -> None:
        self._on_meta, self._floats, self._chosen = on_meta, floats, chosen
        self._open: set[int] = set()
        self.args = [self._make(item, name) for name, item in arguments.positional.items()]
        self.kwargs = {name: self._make(item, name) for name, item in arguments.named.items()}
        trees = [*zip(arguments.positional, self.args), *self.kwargs.items()]
        self.tensors = {name: tensor for label, tree in trees for name, tensor in named_tensors(tree, label)}
        self.untyped = [name for name, tensor in self.tensors.items() if id(tensor) in self._open]

    def _make(self, item: Any, name: str) -> Any:
        if isinstance(item, TensorSpec):
            return self._from_spec(item, name)
        if type(item).__module__ == "numpy" and hasattr(item, "shape") and item.shape:
            item = torch.tensor(item)
        if isinstance(item, torch.Tensor):
            if item.is_meta:
                return self._from_spec(TensorSpec(tuple(item.shape), str(item.dtype)[6:]), name)
            if self._on_meta and item.is_floating_point() and item.layout == torch.strided:
                return to_meta(item)
            return item.detach().to("cpu", copy=True)
        if isinstance(item, Record):
            return item.of(self._make(item.fields, name))
        if isinstance(item, Mapping):
            return Fields({key: self._make(each, f"{name}.{key}".lstrip(".")) for key, each in item.items()})
        if is_graph_library(type(item)) and hasattr(item, "stores"):
            item = copy.copy(item)
            for store in item.stores:
                store.update(self._make(dict(store.items()), name))
            return item
        if isinstance(item, list | tuple):
            keys = getattr(item, "_fields", None) or range(len(item))
            plain = len(item) == 1 and not hasattr(item, "_fields")
            made = [self._make(each, name if plain else f"{name}.{key}") for key, each in zip(keys, item)]
            return type(item)(*made) if hasattr(item, "_fields") else type(item)(made)
        if not callable(item) and any(named_tensors(item)):
            item = copy.copy(item)
            fields = (
                [each.name for each in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else None
            )
            for key in fields or list(vars(item)):
                object.__setattr__(item, key, self._make(getattr(item, key), f"{name}.{key}"))
        return item

    def _from_spec(self, spec: TensorSpec, name: str) -> torch.Tensor:
        if not all(isinstance(size, int) for size in spec.shape[1:]):
            hint = "only the batch size may be left open"
            raise ModelError(f"a trace needs a number for each size of {spec}", option="input", hint=hint)
        shape = [size if isinstance(size, int) else 1 for size in spec.shape]
        if spec.dtype:
            dtype = getattr(torch, spec.dtype)
        else:
            dtype = self._chosen.get(name, torch.int64 if _INTEGER_NAMES.search(name) else self._floats)
        if dtype.is_floating_point or dtype.is_complex:
            tensor = (
                torch.empty(shape, dtype=dtype, device="meta")
                if self._on_meta
                else torch.rand(shape, dtype=dtype)
            )
        elif self._on_meta and torch.Size(shape).numel() > SMALL:
            tensor = torch.empty(shape, dtype=dtype, device="meta")
        elif name.endswith("edge_index") and len(shape) == 2 and shape[0] == 2:
            # From the first node to the second. Some layers drop the edges from a node to itself.
            tensor = torch.arange(2).to(dtype)[:, None].repeat(1, shape[1])
        elif name.rpartition(".")[2] == "batch" and len(shape) == 1:
            # All nodes belong to one graph.
            tensor = torch.zeros(shape, dtype=dtype)
        else:
            # One is a valid token, length and index. In a mask it means "attend", unless it marks padding.
            tensor = torch.full(shape, int(dtype != torch.bool or "padding" not in name), dtype=dtype)
        if not spec.dtype and name not in self._chosen:
            self._open.add(id(tensor))
        return tensor
