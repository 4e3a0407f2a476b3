"""Runs a model's steps on shapes, flattening nested models, and collects the Network."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ...data.kinds import MERGES
from ...data.network import Layer, Module, Network, Shape
from ...operator import StepError
from ...shapes.axes import OPEN
from ...shapes.axis_solver import AxisSolver, Value
from ...shapes.sizes import ShapeError, product
from .call import Call, Result, Tensor, count, operand_shape
from .caveats import USE_CODE, Caveats, Warn
from .declared import index_operands, weight_facts, with_adapter
from .model import Body, Constant, Ref, Spec, Step, Weight, leaves, mapped, reads
from .operations import CREATING, on_sizes, operation_name
from .results import all_frames, first_value, later_value, one_frame, result_shape
from .rules import apply, with_time

Results = Callable[[int], Any]
"""What a step gives, by port: a Tensor, or a plain value if it works on sizes."""

_MASKS = ("mask", "query_mask", "value_mask", "key_mask")
_MADE_UP_INPUT = re.compile(r"input(_layer)?(_\d+)?|.+_input")
_COUNTED_INPUT = re.compile(r"input_layer(_\d+)?")
"""Keras numbers these over all the models of a process."""
_BOOKKEEPING = ("AddLoss", "AddMetric")


@dataclass(frozen=True)
class _Place:
    """Where in the model a step runs."""

    module: str | None = None
    frames: Shape = ()
    """The lengths of the sequences that TimeDistributed applies this part to, outermost first."""


def build_network(body: Body, shapes: Sequence[Shape | None], warn: Warn) -> Network:
    """`shapes` has one entry for each of the model's inputs."""
    graph = _Graph()
    inputs = [graph.add_input(*pair, alone=len(shapes) == 1) for pair in zip(body.inputs, shapes)]
    for (name, _), tensor in zip(body.outputs, graph.run(body, inputs, _Place())):
        if isinstance(tensor, Tensor):
            graph.add_output(name, tensor, alone=len(body.outputs) == 1)
    graph.solver.solve()
    layers = [replace(layer, axes=_axes(value, frames)) for layer, value, frames in graph.layers]
    layers = [_with_stride(layer, graph.skips.get(layer.id, ())) for layer in layers]
    kept = _without_dead_ends(layers, graph.dispensable)
    params = sum(layer.params for layer in kept)
    network = Network(kept, body.name, params, tuple(graph.modules), graph.caveats.report(warn))
    held = any("frozen" in layer.attrs or "adapts" in layer.attrs for layer in kept)
    return replace(network, trainable=graph.trained if held else None)


def _axes(value: Value, frames: Shape) -> str:
    axes = value.axes
    for _ in frames:
        axes = with_time(axes)
    return axes


def _with_stride(layer: Layer, skips: Sequence[int]) -> Layer:
    """`skips` count from the last axis. Every second channel is no subsampling."""
    if skips and all(-axis <= len(layer.axes) and layer.axes[axis] in "st" for axis in skips):
        return replace(layer, attrs={**layer.attrs, "strided": True})
    return layer


def _without_dead_ends(layers: list[Layer], dispensable: set[str]) -> tuple[Layer, ...]:
    """Saved graphs also hold the operations that work out masks, sizes and losses."""
    kept = []
    needed: set[str] = set()
    for layer in reversed(layers):
        if layer.id in needed or layer.id not in dispensable or layer.params:
            kept.append(layer)
            needed.update(layer.inputs)
    return tuple(reversed(kept))


class _Graph:
    def __init__(self) -> None:
        self.solver = AxisSolver(channels_last=True)
        self.caveats = Caveats()
        self.layers: list[tuple[Layer, Value, Shape]] = []
        self.modules: list[Module] = []
        self.dispensable: set[str] = set()
        self.owners: dict[Hashable, str] = {}
        """For each weight, the layer that counts it."""
        self.ids: Counter[str] = Counter()
        self.specs: dict[str, Hashable] = {}
        self.paths: Counter[str] = Counter()
        self.skips: dict[str, list[int]] = {}
        self.trained = 0

    def _id(self, spec: Spec, place: _Place) -> str:
        name = spec.name
        # Names are unique only within one model, so a nested model may reuse one.
        if self.specs.setdefault(name, spec.identity) != spec.identity and place.module:
            name = f"{re.sub(r'#[0-9]+', '', place.module)}.{name}"
        return _numbered(name, self.ids)

    def _emit(self, layer: Layer, value: Value, place: _Place) -> None:
        frames = () if layer.kind in ("parameter", "constant") else place.frames
        shape = layer.shape and (layer.shape[0], *frames, *layer.shape[1:])
        flops = product(layer.flops, *frames)
        self.layers.append((replace(layer, shape=shape, flops=flops, module=place.module), value, frames))

    def add_input(self, step: Step, shape: Shape | None, alone: bool) -> Tensor:
        name = self._id(step.spec, _Place())
        if shape is None:
            self.caveats.shapeless.append(name)
        value = self.solver.value(shape, "b" + OPEN * (len(shape or ()) - 1))
        attrs = {"name": "input" if alone and _MADE_UP_INPUT.fullmatch(name) else name}
        if not alone and _COUNTED_INPUT.fullmatch(name):
            attrs["name"] = f"input_{len(self.layers) + 1}"
        self._emit(Layer(name, "input", (), shape, op="InputLayer", attrs=attrs), value, _Place())
        return Tensor(name, shape, value)

    def add_output(self, name: str, tensor: Tensor, alone: bool) -> None:
        key = _numbered("output" if alone else f"output.{name}", self.ids)
        maker = next(layer for layer, _, _ in reversed(self.layers) if layer.id == tensor.layer)
        if alone and _is_made_up(name, maker.op):
            name = "output"
        layer = Layer(key, "output", (tensor.layer,), tensor.shape, op="Output", attrs={"name": name})
        self._emit(layer, tensor.value, _Place())

    def run(self, body: Body, inputs: Sequence[Any], place: _Place) -> list[Any]:
        results: dict[Step, Results] = {step: [given].__getitem__ for step, given in zip(body.inputs, inputs)}

        def resolve(leaf: Any) -> Any:
            if not isinstance(leaf, Ref):
                return leaf
            try:
                return results[leaf.step](leaf.port)
            except (KeyError, IndexError):
                raise StepError(
                    f"the model reads result {leaf.port} of '{leaf.step.spec.name}', which is never made"
                ) from None

        for step in body.steps:
            if step.body:
                operands = [resolve(leaf) for leaf in _passed(step, step.body)]
                results[step] = self._nested(step.spec, step.body, operands, place)
            else:
                kwargs = {
                    key: value for key, value in step.kwargs.items() if not _is_implicit_mask(key, step)
                }
                results[step] = self._layer(step, mapped(resolve, step.args), mapped(resolve, kwargs), place)
        return [resolve(ref) for _, ref in body.outputs]

    def _nested(self, spec: Spec, body: Body, inputs: list[Any], place: _Place) -> Results:
        path = _numbered(f"{place.module}.{spec.name}" if place.module else spec.name, self.paths)
        self.modules.append(Module(path, _class_name(spec, body), place.module))
        if spec.cls != "TimeDistributed":
            return self.run(body, inputs, _Place(path, place.frames)).__getitem__
        inputs = [tensor for tensor in inputs if isinstance(tensor, Tensor)]
        steps = (inputs[0].shape or ())[1:2] or (None,)
        frames = [one_frame(self.solver, tensor) for tensor in inputs]
        results = self.run(body, frames, _Place(path, (*place.frames, *steps)))
        return [all_frames(self.solver, tensor, steps) for tensor in results].__getitem__

    def _layer(self, step: Step, args: list[Any], kwargs: dict[str, Any], place: _Place) -> Results:
        spec, call = step.spec, Call(step.spec.cls, step.spec.config, args, kwargs)
        weights = {leaf.key: leaf for leaf in leaves([args, kwargs]) if isinstance(leaf, Weight)}
        function = operation_name(spec.cls) if spec.operation else None
        if function and (function == "shape" or not (call.tensors or weights or function in CREATING)):
            if not reads(step):
                # Keras 2 saves only the first positional argument of a function such as tf.einsum.
                raise StepError(f"the file does not record what '{spec.name}' reads", hint=USE_CODE)
            constant = on_sizes(function, call)
            return lambda port: constant
        if function == "add" and call.tensors:
            call.args = args = [self._table(each, spec, place) for each in args]
        out = self._applied(step, call)
        if weights and (not call.tensors or out.kind in ("add", "concat")):
            # Here a weight is an operand in its own right, such as a class token.
            drawn = {key: self._parameter(weights.pop(key), place) for key in list(weights)}
            call.args, call.kwargs = mapped(
                lambda x: drawn[x.key] if isinstance(x, Weight) else x, [args, kwargs]
            )
            out = self._applied(step, call)
        operands = call.tensors
        if out.kind in MERGES and len(operands) < 2:
            out.kind = "dense" if out.kind == "matmul" and weights else "math"
        name = self._id(spec, place)
        if spec.operation or spec.cls in _BOOKKEEPING:
            self.dispensable.add(name)
        params = self._count(name, spec, out, {key: count(found.shape) for key, found in weights.items()})
        frozen = spec.frozen or (bool(weights) and all(each.frozen for each in weights.values()))
        shape = out.shapes[0] if out.shapes else None
        if shape and out.skips:
            self.skips[name] = [axis - len(shape) for axis in out.skips]
        adapter = sum(out.adapter) if out.adapter and shape and params else 0
        facts, trained = weight_facts(replace(spec, frozen=frozen), out, params - adapter)
        self.trained += trained + (0 if frozen else adapter)
        out.attrs |= facts
        if indices := index_operands(call, function):
            out.attrs["indices"] = indices
        made: dict[int, Tensor] = {}

        def result(port: int) -> Tensor:
            if port not in made:
                shape, guessed = result_shape(step, out, operands, port, self.caveats)
                if port:
                    value = later_value(self.solver, shape, made[0])
                else:
                    value = first_value(self.solver, shape, out, operands)
                made[port] = Tensor(name, shape, value, guessed)
            return made[port]

        inputs = tuple(tensor.layer for tensor in operands)
        if out.kind not in MERGES:
            inputs = tuple(dict.fromkeys(inputs))
        op = out.attrs.pop("wraps", spec.cls).rpartition(".")[2]
        layer = Layer(name, out.kind, inputs, result(0).shape, "", params, op, None, out.attrs, out.flops)
        if not (out.adapter and layer.shape):
            self._emit(layer, result(0).value, place)
            return result
        parts = with_adapter(layer, out, frozen)
        for part in parts:
            self._emit(part, result(0).value, place)
        made[0] = replace(made[0], layer=parts[-1].id)
        return result

    def _table(self, operand: Any, reader: Spec, place: _Place) -> Any:
        """An array with rows and columns becomes a layer, such as a table of positions."""
        is_array = isinstance(operand, Constant) or (
            isinstance(operand, list) and all(isinstance(each, int | float) for each in leaves(operand))
        )
        shape = operand_shape(operand) if is_array else ()
        if sum(size != 1 for size in shape) < 2:
            return operand
        name = _numbered(f"{reader.name}.constant", self.ids)
        value = self.solver.value(shape, "tc" if len(shape) == 2 else "")
        self.dispensable.add(name)
        self._emit(Layer(name, "constant", (), shape, op="Constant"), value, place)
        return Tensor(name, shape, value)

    def _applied(self, step: Step, call: Call) -> Result:
        spec = step.spec
        guessed = {tensor.layer for tensor in call.tensors if tensor.guessed}
        try:
            return apply(spec, call.args, call.kwargs)
        except ShapeError as error:
            # If Keras recorded every size, the step does work, and the fault is the rule's.
            proven = step.recorded and not any(None in shape[1:] for shape in step.recorded.values())
            if not proven and not guessed:
                raise StepError(
                    f"layer '{spec.name}' ({spec.cls}) {error}", hint="check the sizes of the model's input"
                ) from None

        def opened(x: Any) -> Any:
            return replace(x, shape=_open(x.shape)) if isinstance(x, Tensor) and x.guessed else x

        # What was assumed of an unknown layer is wrong. The other operands, and the options, still hold.
        for at, (layer, value, frames) in enumerate(self.layers):
            if layer.id in guessed and layer.kind == "custom":
                self.layers[at] = (replace(layer, shape=_open(layer.shape)), value, frames)
                if layer.op in self.caveats.assumed:
                    self.caveats.assumed.remove(layer.op)
                    self.caveats.refuted.append(layer.op)
        with suppress(ShapeError):
            return apply(spec, *mapped(opened, [call.args, call.kwargs]))
        blind = mapped(
            lambda x: replace(x, shape=None) if isinstance(x, Tensor) else x, [call.args, call.kwargs]
        )
        return apply(spec, *blind)

    def _parameter(self, weight: Weight, place: _Place) -> Tensor:
        spec = Spec(
            weight.name, "Variable", {}, identity=weight.key, weights={weight.key: count(weight.shape)}
        )
        name, out = self._id(spec, place), Result("parameter")
        value = self.solver.value(weight.shape, "tc" if len(weight.shape) == 2 else "")
        params = self._count(name, spec, out, {})
        out.attrs |= {"frozen": True} if weight.frozen else {}
        self.trained += 0 if weight.frozen else params
        self._emit(
            Layer(name, out.kind, (), weight.shape, "", params, spec.cls, None, out.attrs), value, place
        )
        return Tensor(name, weight.shape, value)

    def _count(self, name: str, spec: Spec, out: Result, passed: dict[Hashable, int]) -> int:
        """The weights that this call is the first to use."""
        if (earlier := self.owners.get(spec.identity)) is not None:
            out.attrs["shares"] = earlier
            return 0
        if spec.weights is None and out.params is None:
            if out.kind == "custom":
                self.caveats.uncounted.append(out.attrs.get("wraps", spec.cls))
            else:
                self.caveats.open_sizes.append(spec.name)
        own = spec.weights if spec.weights is not None else {(spec.identity, ""): out.params or 0}
        weights = {key: size for key, size in (own | passed).items() if size}
        if shared := [self.owners[key] for key in weights if key in self.owners]:
            out.attrs["shares"] = shared[0]
        fresh = {key: size for key, size in weights.items() if key not in self.owners}
        self.owners |= dict.fromkeys(fresh, name)
        if own and fresh and not spec.operation:
            self.owners[spec.identity] = name
        return sum(fresh.values())


def _open(shape: Shape | None) -> Shape | None:
    return shape and (shape[0], *(None for _ in shape[1:]))


def _passed(step: Step, body: Body) -> list[Ref | Weight]:
    """What a nested model is given, in the order of its inputs."""
    given = step.args[0] if step.args else step.kwargs.get("inputs")
    keys = list(dict.fromkeys(body.keys or [found.spec.name for found in body.inputs]))
    by_key = isinstance(given, dict) and all(key in given for key in keys)
    operands = [given[key] for key in keys] if by_key and given else [step.args, step.kwargs]
    found = [leaf for leaf in leaves(operands) if isinstance(leaf, Ref | Weight)]
    if not found:
        raise StepError(f"the nested model '{step.spec.name}' is called with no input")
    return found


def _is_made_up(name: str, cls: str) -> bool:
    """Keras names a layer after its class and numbers it, which is no label for a figure."""
    stem = re.sub(r"[\W_]|\d+$", "", name)
    return stem in ("functional", "model", "sequential", "timedistributed", "bidirectional", cls.lower())


def _numbered(name: str, seen: Counter[str]) -> str:
    seen[name] += 1
    return name if seen[name] == 1 else _numbered(f"{name}#{seen[name]}", seen)


def _is_implicit_mask(key: str, step: Step) -> bool:
    """Keras 3 lists the masks that travel with tensors. They are not edges that anyone drew."""
    if key not in _MASKS or step.spec.operation:
        return False
    return all(not isinstance(leaf, Ref) or leaf.step.spec.operation for leaf in leaves(step.kwargs[key]))


def _class_name(spec: Spec, body: Body) -> str:
    """Functional and Sequential say nothing about a part, so the name that its author gave stands in."""
    if spec.cls not in ("Functional", "Sequential", "Model", "TimeDistributed"):
        return spec.cls
    name = re.sub(r"_\d+$", "", body.name or spec.name)
    return {"functional": "Model", "model": "Model", "sequential": "Sequential"}.get(name, name)
