"""From a Tape of functions to a Network of layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from ...data.network import CodePlace, Layer, Module, Network, Shape
from .axes import default_axes, find_axes, weighs_each_position
from .declared import add_causality, add_windows
from .experts import close_experts
from .flops import count_flops
from .functions import ATTENTIONS, RESIZE, SPLITS, classify, computes_kernel, joined_constants
from .leaves import Kind, Leaf, observed_kind, torch_kind
from .lines import places_of
from .mixtures import open_mixtures
from .notes import notes_on, warnings_on
from .packing import unpack_sequences
from .selections import Selections
from .tape import Call, Op, Tape, Value, Weight
from .wrappers import class_name, module_paths

_OWNS_WEIGHTS = frozenset({"conv", "deconv", "dense", "embedding", "norm", "recurrent"})
_USES_WEIGHTS = frozenset({"math", "add", "multiply"})


def to_network(tape: Tape) -> Network:
    warnings = warnings_on(tape)
    open_mixtures(tape)
    close_experts(tape)
    unpack_sequences(tape)
    add_causality(tape)
    add_windows(tape)
    builder = _Builder(tape)
    for name, value in tape.inputs.items():
        builder.add_input(name, value)
    for call, ops in groupby(builder.live_ops, key=lambda op: op.call):
        builder.add_work(call, list(ops))
    for name, value in tape.outputs.items():
        if not value.constant:
            builder.add_output(name, value)
    weights = tape.weights.values()
    frozen = any(weight.frozen for weight in weights)
    return Network(
        layers=tuple(builder.layers),
        name=class_name(tape.root.module),
        params=sum(weight.size for weight in weights),
        modules=tuple(builder.modules.values()),
        notes=notes_on(tape, builder.counted),
        trainable=sum(weight.size for weight in weights if not weight.frozen) if frozen else None,
        warnings=warnings,
        places=builder.places,
    )


def _looked_up(value: Value) -> Op | None:
    """The embedding lookup that a learned value is, reshaped or masked at most."""
    op = value.op
    while op and op.name != "embedding":
        op = op.learned[0].op if len(op.learned) == 1 else None
    return op


def _weight_attrs(weights: list[Weight], kind: str) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    if weights and kind != "constant" and all(weight.frozen for weight in weights):
        attrs["frozen"] = True
    if quantised := next((weight.quantised for weight in weights if weight.quantised), ""):
        attrs["quantised"] = quantised
    return attrs


class _Builder:
    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.live_ops, self.needed = tape.reaching_outputs()
        self.selections = Selections(self.live_ops, list(tape.outputs.values()))
        self.axes = find_axes(tape)
        self.layers: list[Layer] = []
        self.modules: dict[Call, Module] = {}
        self.places: dict[str, list[CodePlace]] = {}
        self.producer: dict[Value, str] = {}
        self.tables: dict[object, str] = {}
        self.counted: dict[Weight, str] = {}
        self.calls: Counter[str] = Counter()
        self.names: Counter[str] = Counter()
        self.called = {call.path for op in tape.ops for call in op.call.chain()}
        self.taken = set(module_paths(tape.root.module).values()) | self.called
        first = next(iter(tape.inputs.values()), None)
        at = self.axes[first].find("b") if first else -1
        self.batch = max(first.shape[at], 1) if first and at >= 0 else 1

    def add_input(self, name: str, value: Value) -> None:
        self._add(self._fresh(name), "input", "input", {"name": name}, None, [], [value])

    def add_output(self, name: str, value: Value) -> None:
        source = self._source(value, self.tape.root)
        shape, axes = self._shape(value), self._axes(value)
        self.layers.append(
            Layer(self._fresh(name), "output", (source,), shape, axes, op="output", attrs={"name": name})
        )

    def add_work(self, call: Call, ops: list[Op]) -> None:
        """Add ops that ran one after another in the same call: all that it did, if it is a leaf."""
        kinds = [classify(op, self.axes.get(op.operands[0], "")) for op in ops]
        if call.is_leaf:
            leaf = Leaf(call, ops, kinds)
            if kind := ("experts", {"experts": call.experts}) if call.experts else torch_kind(leaf):
                own = [self.tape.weights.get(id(each)) for each in call.module.parameters()]
                return self._add_leaf(leaf, kind, [weight for weight in own if weight])
            if call.parent and (kind := observed_kind(leaf)):
                return self._add_leaf(leaf, kind, [])
        kind_of = dict(zip(ops, kinds))
        for part, is_selection in self.selections.split(ops):
            if is_selection:
                self._add_selection(Leaf(call, part, [kind_of[op] for op in part]), len(part) == len(ops))
            else:
                for op in part:
                    self._add_function(op, kind_of[op])
        return None

    def _add_selection(self, leaf: Leaf, is_all: bool) -> None:
        regions = [kind for kind in leaf.has("pool") if kind[1].get("function") == "roi"]
        kind = regions[0] if regions else ("custom", {})
        if is_all and leaf.call.is_leaf and leaf.call.parent:
            return self._add_leaf(leaf, kind, [])
        title = "RoI pooling" if regions else self.selections.title(leaf.ops)
        module = self._module(leaf.call)
        name = self._fresh(f"{module or ''}.{title.lower().replace(' ', '_').replace('-', '')}".lstrip("."))
        results = [value for op in reversed(leaf.ops) for value in op.results]
        # Of its results, the one that stands for it is the largest that is used afterwards.
        used = self.selections.leaving(leaf.ops)
        # The survivors are a batch for what follows.
        self.axes.update({value: "bc"[: len(value.shape)].ljust(len(value.shape), "s") for value in used})
        inputs = [self.producer[value] for value in leaf.inputs]
        shown = max(used, key=lambda value: (len(value.shape), value.size))
        return self._add(name, kind[0], title, kind[1], module, inputs, [shown, *results])

    def _add_leaf(self, leaf: Leaf, kind: Kind, own: list[Weight]) -> None:
        call, outer = leaf.call, leaf.call.parent or leaf.call
        inside = {id(op) for op in leaf.ops}
        inputs, weights = [], list(own)
        for op in leaf.ops:
            for value in op.operands:
                foreign = bool(own) and set(own).isdisjoint(value.weights)
                is_data = (kind[0] == "attention" and foreign) or (value.batched and value is op.operands[0])
                if value.random and value is op.operands[0]:
                    inputs.append(self._constant(value, outer))
                elif (value.traced and id(value.op) not in inside) or (value.weights and is_data):
                    inputs.append(self._source(value, outer))
                else:
                    weights += value.weights
        results = [value for op in reversed(leaf.ops) for value in op.results]
        if call.result and call.result.op and call.result.op.call is call and call.result.traced:
            results.insert(0, call.result)
        if call.experts:
            # The tokens come before their routing.
            inputs = [self.producer[value] for value in sorted(leaf.inputs, key=lambda value: -value.size)]
        module = self._module(outer)
        name = self._call_id(call.path) if call.parent else self._fresh(class_name(call.module).lower())
        op_name = (
            "Experts"
            if call.experts and type(call.module).__module__.startswith("torch.")
            else class_name(call.module)
        )
        self._add(name, kind[0], op_name, kind[1], module, inputs, results, weights, leaf.ops)
        self.places[name] = places_of(call)

    def _add_function(self, op: Op, kind: Kind) -> None:
        joins = kind[0] in ("add", "concat") or op.name == "scaled_dot_product_attention"
        data = op.operands if joins else op.operands[:3] if kind[0] == "attention" else []
        if kind[0] in ("conv", "deconv") and op.operands[0].batched:
            data = op.operands[:1]
        inputs, weights, constants = [], list[Weight](), joined_constants(op)
        for value in op.operands:
            if value in constants:
                inputs.append(self._constant(value, op.call))
            elif value.traced or (value.weights and (value in data or (value.batched and not op.traced))):
                inputs.append(self._source(value, op.call))
            else:
                weights += value.weights
        module = self._module(op.call)
        # The parts of a split go separate ways, and may differ in size.
        parts = [[each] for each in op.results if each in self.needed] if op.name in SPLITS else [op.results]
        for results in parts:
            name = self._owner(weights, op.call) if kind[0] in _OWNS_WEIGHTS else None
            name = self._call_id(op.label) if op.label else name
            name = name or self._fresh(f"{module}.{op.name}" if module else op.name)
            self._add(name, kind[0], op.name, kind[1], module, inputs, results, weights, [op])

    def _owner(self, weights: list[Weight], call: Call) -> str | None:
        """`F.linear(x, self.qkv.weight)` is named as a call of `qkv` would be."""
        path = weights[0].path.rpartition(".")[0] if weights else ""
        inside = path.startswith(f"{call.path}.") or not call.path
        return self._call_id(path) if path and inside and path not in self.called else None

    def _constant(self, value: Value, reader: Call) -> str:
        key = value if value.random or not value.buffer else (value.buffer, value.shape)
        if key not in self.tables:
            module = self._module(reader)
            kind, op = ("noise", "Noise") if value.random else ("constant", "Constant")
            path = value.buffer.path if value.buffer and not value.random else f"{module or ''}.{kind}"
            self.tables[key] = self._fresh(path.lstrip("."))
            self._add(self.tables[key], kind, op, {}, module, [], [value])
        return self.tables[key]

    def _source(self, value: Value, reader: Call) -> str:
        if value.traced:
            return self.producer[value]
        key = frozenset(value.weights)
        if key not in self.tables:
            # It belongs where it was made, unless that call is over and so closed to more layers.
            around = list(reader.chain())
            made = list(value.op.call.chain())[:2] if value.op else []
            module = self._module(next((call for call in made if call in around), reader))
            lookup = _looked_up(value)
            if lookup and lookup.call.is_leaf and lookup.call.parent:
                name, op = self._call_id(lookup.call.path), class_name(lookup.call.module)
            else:
                name, op = self._fresh(value.weights[0].path), "embedding" if lookup else "Parameter"
            fixed = all(weight.fixed for weight in value.weights)
            kind = "embedding" if lookup else "constant" if fixed else "parameter"
            self._add(name, kind, op, lookup.attrs if lookup else {}, module, [], [value], value.weights)
            self.tables[key] = name
        return self.tables[key]

    def _add(
        self,
        name: str,
        kind: str,
        op: str,
        attrs: dict[str, Any],
        module: str | None,
        inputs: list[str],
        results: list[Value],
        weights: Iterable[Weight] = (),
        ops: Iterable[Op] = (),
    ) -> None:
        params, weights, ops = 0, list(dict.fromkeys(weights)), list(ops)
        attrs = {**attrs, **_weight_attrs(weights, kind), **self._operand_attrs(kind, ops, inputs)}
        attrs |= {name: op.attrs[name] for op in ops for name in ("copies", "mapped") if name in op.attrs}
        if (kind in _USES_WEIGHTS and weights) or (kind == "parameter" and weights[1:]):
            attrs["weights"] = [weight.path for weight in weights]
        if kind == RESIZE:
            kind, op = "custom", "Resize"
        for weight in (twin for own in weights for twin in self.tape.twins.get(own, [own])):
            if weight in self.counted:
                attrs.setdefault("shares", self.counted[weight])
            else:
                self.counted[weight] = name
                params += weight.size
        counts = [count * op.repeats for op in ops if (count := count_flops(op)) is not None]
        flops = round(sum(counts)) // self.batch if counts else None
        if kind == "custom" and ops and all(classify(each, "")[0] != "custom" for each in ops):
            # A module of the user's own, made of functions that are all known.
            flops = flops or 0
        shape, axes = self._shape(results[0]), self._axes(results[0])
        if kind in ("conv", "deconv") and any(map(computes_kernel, ops)):
            attrs["computed_kernel"] = True
            if attrs.get("groups") == self.batch and shape[0] == 1 and isinstance(shape[1], int):
                # Each sample is made a group so that it can have its own kernel. The model has no groups.
                attrs = {key: item for key, item in attrs.items() if key not in ("groups", "depthwise")}
                shape = (self.batch, shape[1] // self.batch, *shape[2:])
        if kind == "dense" and any(weighs_each_position(each, self.axes) for each in ops):
            attrs["per_position"] = True
        self.layers.append(
            Layer(name, kind, tuple(dict.fromkeys(inputs)), shape, axes, params, op, module, attrs, flops)
        )
        self.producer.update(dict.fromkeys(results, name))
        line = next((own.line for own in (*ops, results[0].op) if own and own.line), None)
        self.places[name] = [("called", *line)] if line else []

    def _operand_attrs(self, kind: str, ops: list[Op], inputs: list[str]) -> dict[str, Any]:
        """What the layer's inputs are to it, where their order does not tell."""
        if len(inputs) < 2:
            return {}
        attrs: dict[str, Any] = {}
        made = {value for op in ops for value in op.results}
        read = [value for op in ops for value in op.traced if value not in made]
        # Floats that no weight has touched are data where they are set beside data, as one-hot labels are.
        data = {self.producer[v] for v in read if (v.data or kind in ("concat", "add")) and v.floating}
        if data and (indices := [self.producer[v] for v in read if self.producer[v] not in data]):
            attrs["indices"] = list(dict.fromkeys(indices))
        if kind == "attention":
            attention = next((op for op in ops if op.name in ATTENTIONS), None)
            reads = [self._entering(value, made) for value in attention.operands[:3]] if attention else []
            if reads and set(reads) <= set(inputs) and reads != list(dict.fromkeys(inputs)):
                attrs["reads"] = reads
        return attrs

    def _entering(self, value: Value, made: set[Value]) -> str | None:
        while value in made and value.op:
            value = value.op.operands[0]
        return self.producer.get(value) or self.tables.get(frozenset(value.weights))

    def _shape(self, value: Value) -> Shape:
        """That nothing survived a selection says only that the weights are random."""
        return tuple(size or None for size in value.shape) if self.selections.exist else value.shape

    def _axes(self, value: Value) -> str:
        if value in self.axes:
            return self.axes[value]
        # A learned tensor is laid out like the data that it joins.
        for op in self.live_ops:
            if value in op.operands and len(op.results[0].shape) >= len(value.shape) > 0:
                return self.axes[op.results[0]][-len(value.shape) :]
        return default_axes(value)

    def _module(self, call: Call) -> str | None:
        if call.parent is None:
            return None
        if call not in self.modules:
            parent = self._module(call.parent)
            self.modules[call] = Module(self._call_id(call.path), class_name(call.module), parent)
            self.places[self.modules[call].id] = places_of(call)
        return self.modules[call].id

    def _call_id(self, path: str) -> str:
        self.calls[path] += 1
        return path if self.calls[path] == 1 else f"{path}#{self.calls[path]}"

    def _fresh(self, base: str) -> str:
        name = base
        while name in self.taken:
            self.names[base] += 1
            name = f"{base}_{self.names[base] + 1}"
        self.taken.add(name)
        return name
