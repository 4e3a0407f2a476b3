"""The networks of a figure with the view's options resolved: which layers and files those mean."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar, cast

from ....grammar.diagnostics import did_you_mean
from ...analyses.network.definitions import Definition
from ...analyses.network.folding import FoldedNode
from ...analyses.network.fusion import consumers
from ...data.network import Group, Layer, Network
from ...diagram.edits.edited import Edited
from ...diagram.lengths import Lengths
from ...diagram.samples import load_samples
from ...operator import Context, StepError
from .detail import Choices
from .options import DiagramOptions
from .palette import block_role
from .stacks import layer_words

T = TypeVar("T")

ATTENDING = ("attention", "core", "scan", "linear_attention")
_CONVOLUTIONS = ("conv", "depthwise", "separable")


class Resolved:
    def __init__(self, ctx: Context, options: DiagramOptions, *networks: Network) -> None:
        self.ctx, self.options = ctx, options
        self.edited = edited = Edited(ctx, options, networks)
        self.network, self.hierarchy = edited.network, edited.hierarchy
        self.graph = self.hierarchy.graph
        self.choices = Choices(
            {g.id: g.fold for g in self.network.groups if g.fold is not None} | edited.forced,
            edited.framed,
            dict.fromkeys(edited.insets, True),
            edited,
        )
        self.samples = load_samples(ctx, options.samples, self.network, options.theme.theme())
        self.tokens = self._tokens()
        self._derived = ctx.derived(networks[0])
        self._lengths = self._of_layers(Lengths)
        self._sized: dict[str, Layer] = {}
        if options.maps and not any(len(self.sized(key).sizes("s")) == 2 for key in self.graph.layers):
            ctx.warn("`maps` has no effect: no layer gives a feature map of two dimensions", option="maps")

    def _of_layers(self, compute: Callable[[Network], T]) -> T:
        """What depends on the layers alone is kept from one edit to the next."""
        key, layers = (Resolved, compute), self.network.layers
        if key not in self._derived or self._derived[key][0] is not layers:
            self._derived[key] = (layers, compute(self.network))
        return cast(T, self._derived[key][1])

    def sized(self, key: str) -> Layer:
        """A layer with its sizes as the figure writes them."""
        if key not in self._sized:
            self._sized[key] = self._lengths.written(self.hierarchy.sized[key])
        return self._sized[key]

    def given(self, key: str) -> Layer:
        """The same, but tokens that were cut from a map stay a sequence."""
        return self._lengths.written(self.network.by_id[key])

    def operand(self, key: str, node: FoldedNode) -> Layer:
        """What a node mainly works on, given its last layer. In a frame, `node` may be of another run."""
        if key == node.leaves[-1]:
            return self.sized(self.hierarchy.operand(node).id)
        before, after = self.sized(self.hierarchy.operand(node).id), self.sized(node.leaves[-1])
        return self.sized(key) if before.shape == after.shape else before

    def role(self, group: Group, definition: Definition) -> str:
        """Forms that are drawn apart get a colour each."""
        apart = definition.variant and any(group.id in own.groups for own in self.edited.marks.of("apart"))
        return f"block {definition.title}" if apart and group.origin != "unit" else block_role(group)

    @cached_property
    def is_transformer(self) -> bool:
        """Whether mixing tokens, more than convolution, is what the network is made of."""
        faces = list(self.graph.faces.values())
        mixers = sum(map(faces.count, ATTENDING))
        return mixers > 0 and sum(map(faces.count, _CONVOLUTIONS)) <= 2 * mixers + 2

    @cached_property
    def readers(self) -> dict[str, list[Layer]]:
        """The layers that read each layer, hidden ones included."""
        return self._of_layers(consumers)

    @cached_property
    def layer_words(self) -> dict[str, str]:
        return layer_words(self.hierarchy)

    @cached_property
    def is_partly_frozen(self) -> bool:
        return len({bool(layer.attrs.get("frozen")) for layer in self.network.layers if layer.params}) > 1

    def _tokens(self) -> dict[str, list[str]]:
        tokens = self.options.tokens
        ends = [layer for layer in self.graph.layers.values() if layer.kind in ("input", "output")]
        if isinstance(tokens, list):
            inputs = [layer for layer in ends if layer.kind == "input"]
            first = next((layer for layer in inputs if layer.sizes("t")), None)
            if tokens and first is None:
                hint = f"name the end that they belong to, such as {{{ends[0].id}: [...]}}" if ends else None
                raise StepError("no input is a sequence of tokens", option="tokens", hint=hint)
            return {first.id: tokens} if first and tokens else {}
        found = {}
        for name, words in tokens.items():
            named = [layer for layer in ends if name in (layer.id, layer.attrs.get("name"))]
            named = named or [layer for layer in ends if layer.kind == name]
            if not named:
                names = [layer.id for layer in ends]
                hint = did_you_mean(name, ["input", "output", *names]) or f"they are: {', '.join(names)}"
                raise StepError(f"no input or output is called '{name}'", option=("tokens", name), hint=hint)
            found[named[0].id] = words
        return found
