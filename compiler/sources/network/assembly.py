"""Collects layers as they are called, and makes a Network. Ids are given last, once all names are known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from ....grammar.diagnostics import Span, suggest
from ....grammar.limits import MAX_LAYERS, MAX_NUMBER
from ...data.network import Layer, Module, Network
from ...shapes.sizes import ShapeError, product
from .arguments import text
from .tensors import Result, Tensor
from .vocabulary import LAYERS, REQUIRED, Word, look_up

_OF_WEIGHTS = ("frozen", "quantised")


@dataclass(eq=False)
class Scope:
    """One call of a block."""

    cls: str
    parent: Scope | None
    name: str | None = None
    span: Span | None = None


@dataclass(eq=False)
class Node:
    result: Result
    op: str
    inputs: Sequence[Node]
    scope: Scope | None
    name: str | None = None
    shares: Node | None = None
    own: int = 0
    """If it shares weights, the parameters that it has besides."""
    adapts: Node | None = None
    span: Span | None = None

    @property
    def tensor(self) -> Tensor:
        return self.result.tensor


@dataclass
class Adapters:
    """LoRA for the dense layers whose name or role is among `targets`, or with None for all but routers."""

    rank: int
    targets: Sequence[str] | None
    seen: set[str] = field(default_factory=set)

    def wants(self, result: Result) -> bool:
        names = {name for name in (result.name, result.attrs.get("role")) if name}
        self.seen |= names
        return "router" not in names if self.targets is None else bool(names & {*self.targets})


@dataclass
class Assembly:
    nodes: list[Node] = field(default_factory=list)
    scope: Scope | None = None
    span: Span | None = None
    """Of the call that is being expanded."""
    _weights: dict[Hashable, Node] = field(default_factory=dict)
    _sharing: list[tuple[Hashable, int]] = field(default_factory=list)
    _adapters: Adapters | None = None

    def apply(
        self,
        word: Word,
        operands: Sequence[Node],
        given: Mapping[str, Any],
        rank: int | None = None,
        seen_as: Tensor | None = None,
    ) -> list[Node]:
        """Call a layer. `given` has the arguments by their own names. Raises ShapeError.

        `seen_as` replaces the shape of a lone operand, where a reshape is implied.
        """
        values = _checked(word, given)
        name = values.get("name") if "name" in word.arguments else values.pop("name", None)
        activation = values.pop("activation", None)
        tensors = [seen_as or node.tensor for node in operands]
        if word.operands == "one" and len(operands) > 1:
            hint = "join them first, with add or concat"
            raise ShapeError(f"takes one value, but {len(operands)} flow into it", hint)
        if rank is not None:
            _check_rank(tensors[0], rank)
        first = [] if word.operands == "none" else tensors if word.operands == "one" else [tensors]
        made = word.function(*first, **values, **word.fixed)
        if isinstance(made, Result):
            made = made.opened if made.opened and self._adapters else made
            made.name = made.name if made.module else name or made.name
            nodes = [self.add(made, word.name, operands)]
        elif word.operands == "one" or any(result.reads for result in made):
            known: dict[Result, Node] = {}
            nodes = [self.add(result, word.name, operands, known) for result in made]
        else:
            nodes = [self.add(result, word.name, [node]) for result, node in zip(made, operands)]
        for node in nodes if name else ():
            # The name is that of an adapted layer, and not of the sum after it.
            if not any(each.adapts for each in node.inputs):
                self.label(node, str(name))
        if activation:
            return self.apply(activation, nodes, {})
        return list(operands) if word.name in ("output", "identity") else nodes

    def add(
        self, result: Result, op: str, operands: Sequence[Node], known: dict[Result, Node] | None = None
    ) -> Node:
        """Add a layer, after those of the same word that it reads. `known` are the ones added already."""
        known = {} if known is None else known
        if result not in known:
            with self.inside(result.module) if result.module else nullcontext():
                parts = [each for each in result.reads or () if isinstance(each, Result)]
                # A router runs before the experts that it picks.
                for part in sorted(parts, key=lambda each: each.attrs.get("role") != "router"):
                    self.add(part, op, operands, known)
                read = [
                    known[each] if isinstance(each, Result) else operands[each] for each in result.reads or ()
                ]
                node = self._node(result, op, operands if result.reads is None else read)
                is_adapted = self._adapters and result.kind == "dense" and self._adapters.wants(result)
                known[result] = self._adapted(node) if is_adapted else node
        return known[result]

    def _adapted(self, base: Node) -> Node:
        assert self._adapters is not None
        last, copies = base.inputs[0], base.result.attrs.get("copies", 1)
        inherited: dict[str, Any] = {
            key: base.result.attrs[key] for key in ("copies", "shared_expert") if key in base.result.attrs
        }
        for role, features in (("adapter_down", self._adapters.rank), ("adapter_up", base.tensor.channels)):
            weights, share = product(last.tensor.channels, features), base.result.share
            multiplies = product(*base.tensor.resolution, weights, round(copies * share))
            attrs, tensor = {"role": role, **inherited}, base.tensor.with_channels(features)
            last = self._node(
                Result("dense", tensor, attrs, product(weights, copies), multiplies, share=share),
                role,
                [last],
            )
            last.adapts = base
        return self._node(Result("add", base.tensor.alike(), inherited), "add", [base, last])

    def _node(self, result: Result, op: str, operands: Sequence[Node]) -> Node:
        if result.learned:
            operands = [*operands, self._node(result.learned, op, [])]
            op = result.kind
        if len(self.nodes) >= MAX_LAYERS:
            raise ShapeError(
                f"is one of over {MAX_LAYERS:,} layers (MAX_LAYERS)", "repeat its blocks less often"
            )
        if any(isinstance(size, int) and size > MAX_NUMBER for size in result.tensor.shape):
            raise ShapeError(f"makes a size larger than {MAX_NUMBER:.0e} (MAX_NUMBER)")
        node = Node(result, result.op or op, operands, self.scope, result.name, span=self.span)
        if self._sharing and result.params != 0:
            key, start = self._sharing[-1]
            like = (key, len(self.nodes) - start, node.op, result.params, result.tensor.channels)
            node.shares = self._weights.get(like)
            self._weights.setdefault(like, node)
        self.nodes.append(node)
        return node

    @contextmanager
    def inside(self, cls: str) -> Iterator[None]:
        outer = self.scope
        self.scope = Scope(cls, outer, span=self.span)
        yield
        self.scope = outer

    @contextmanager
    def sharing(self, key: Hashable) -> Iterator[None]:
        """Layers made in here use the weights of their like from an earlier time with the same key."""
        self._sharing.append((key, len(self.nodes)))
        yield
        self._sharing.pop()

    @contextmanager
    def adapting(self, adapters: Adapters) -> Iterator[None]:
        outer, self._adapters = self._adapters, adapters
        yield
        self._adapters = outer

    def label(self, node: Node, name: str) -> None:
        """Give a name to a layer of the present block, or to the inner block that it ends."""
        owner: Node | Scope | None = node
        around = node.scope
        while around is not self.scope and around is not None:
            owner, around = around, around.parent
        if around is self.scope and owner is not None and owner.name is None:
            owner.name = name

    def network(self, name: str, results: Sequence[Node]) -> Network:
        self._mark_outputs(results)
        ids = _Ids()
        for node in self.nodes:
            ids.give(node)
        layers = tuple(_layer(node, ids) for node in self.nodes)
        modules = tuple(
            Module(key, each.cls, ids.of[each.parent] if each.parent else None)
            for each, key in ids.of.items()
            if isinstance(each, Scope)
        )
        unknown = sum(node.result.params is None for node in self.nodes)
        note = f"The parameter count leaves out {unknown} of the layers, whose sizes are not known."
        params = sum(layer.params for layer in layers)
        trainable = sum(layer.params for layer in layers if not layer.attrs.get("frozen"))
        idle = sum(round(layer.params * (1 - node.result.share)) for layer, node in zip(layers, self.nodes))
        return replace(
            Network(layers, name, params, modules, (note,) if unknown else ()),
            trainable=trainable if trainable < params else None,
            active=params - idle if idle else None,
            places={key: [("called", at.file, at.line)] for each, key in ids.of.items() if (at := each.span)},
        )

    def _mark_outputs(self, results: Sequence[Node]) -> None:
        read = {operand for node in self.nodes for operand in node.inputs}
        marked = {node.inputs[0] for node in self.nodes if node.result.kind == "output"}
        ends = [node for node in self.nodes if node not in read and node.inputs]
        for node in dict.fromkeys([*ends, *results]):
            if node.result.kind != "output" and node not in marked:
                # With several outputs, the names that the author gave tell them apart.
                label = {"name": node.name} if node.name and len({*ends, *results}) > 1 else {}
                self.nodes.append(Node(Result("output", node.tensor, label), "output", [node], None))


class _Ids:
    """Paths such as Residual2.conv1. What the author named keeps that name."""

    def __init__(self) -> None:
        self.of: dict[Node | Scope, str] = {}
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def give(self, item: Node | Scope) -> str:
        if item not in self.of:
            around, word = (item.scope, item.op) if isinstance(item, Node) else (item.parent, item.cls)
            stem = (f"{self.give(around)}." if around else "") + (item.name or word)
            bare = item.name is not None or word in ("input", "output")
            key = stem
            while key in self._taken or (key == stem and not bare):
                self._counts[stem] += 1
                key = f"{stem}{'_' if bare or stem[-1].isdecimal() else ''}{self._counts[stem] + bare}"
            self._taken.add(key)
            self.of[item] = key
        return self.of[item]


def _layer(node: Node, ids: _Ids) -> Layer:
    result, attrs = node.result, dict(node.result.attrs)
    if result.kind in ("input", "output"):
        attrs.setdefault("name", node.name or ids.of[node].rpartition(".")[2])
    if node.shares:
        attrs["shares"] = ids.of[node.shares]
        if not node.own:
            attrs |= {
                key: node.shares.result.attrs[key] for key in _OF_WEIGHTS if key in node.shares.result.attrs
            }
    if node.adapts:
        attrs["adapts"] = ids.of[node.adapts]
    if result.indices:
        attrs["indices"] = [ids.of[node.inputs[at]] for at in result.indices]
    return Layer(
        id=ids.of[node],
        kind=result.kind,
        inputs=tuple(ids.of[operand] for operand in node.inputs),
        shape=node.tensor.shape,
        axes=node.tensor.axes,
        params=node.own if node.shares else result.params or 0,
        op=node.op,
        module=ids.of[node.scope] if node.scope else None,
        attrs=attrs,
        flops=None if result.multiplies is None else 2 * result.multiplies,
    )


def _checked(word: Word, given: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for key, value in given.items():
        argument = word.arguments.get(key)
        check = argument.check if argument else text if key == "name" else activation_named
        try:
            values[key] = None if value is None and (not argument or argument.optional) else check(value)
        except ShapeError as problem:
            raise ShapeError(f"has a bad argument: '{key}' {problem.message}", problem.hint, key) from None
    for key, argument in word.arguments.items():
        if argument.default is REQUIRED and key not in values:
            raise ShapeError(f"needs its '{key}'", f"write {word.signature}")
    return values


ACTIVATIONS = [
    name
    for name, word in LAYERS.items()
    if word.function.__name__ in ("activation", "leaky_relu", "prelu", "softmax", "glu")
    and name != "activation"
]


def activation_named(value: Any) -> Word | None:
    if text(value).lower() in ("linear", "none", "identity"):
        return None
    found = look_up(value)
    if found is None or found[0].name not in ACTIVATIONS:
        raise ShapeError(f"cannot be '{value}'", suggest(value, ACTIVATIONS, "activations"))
    return found[0]


def _check_rank(x: Tensor, rank: int) -> None:
    x.settle("bcs")
    if x.extents and len(x.extents) != rank:
        hint = "an input has the sizes of one sample, with no batch: input(3, 32, 32)"
        raise ShapeError(f"works in {rank}-D, and {x} is {len(x.extents)}-D", hint)
