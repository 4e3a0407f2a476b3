"""The parts that have a name of their own in any model: attention, the MLP, a mixture of experts."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from ...data.facts import ATTENTION_NAMES
from ...data.graphs import reachable
from ...data.network import Layer
from .graph import weighted
from .level import OUTSIDE, Level
from .modules import Scopes

MLP, GATED_MLP = "MLP", "Gated MLP"
MIXTURE, EXPERT, SHARED_EXPERT = "Mixture of experts", "Expert", "Shared expert"
LORA, SQUEEZE_EXCITE, PATCHES = "LoRA", "Squeeze-excite", "Patch embedding"
MINOR = frozenset({LORA, SQUEEZE_EXCITE, PATCHES, "Gate"})
"""Units that are as clear in place as in a definition."""

ONE_LAYER = {"experts": MIXTURE, "dense": LORA}
"""Units that a spec may speak of as one layer of this kind."""

_MIXERS = ("core", "scan", "linear_attention")
_PROJECTIONS = ("dense", "conv")
_LIGHT = ("activation", "dropout")
_TO_THE_SUM = ("norm", "dropout", "multiply", "add")
_LARGEST = 48
_NEAR = 4


def find_units(level: Level, scopes: Scopes, only: Collection[str] | None = None) -> None:
    """Inner units first. Each finder is given the layers that such a unit has exactly one of.

    `only` names finders.
    """
    units, graph = _Units(level, scopes), level.tree.graph

    finders: tuple[tuple[Callable[[str], None], Callable[[str, Mapping[str, Any]], object]], ...] = (
        (units.adapter, lambda face, attrs: attrs.get("role") == "adapter_up"),
        (units.expert, lambda face, attrs: attrs.get("copies")),
        (units.shared_expert, lambda face, attrs: face == "dense" and attrs.get("shared_expert")),
        (units.mixer, lambda face, attrs: face in _MIXERS),
        (units.mlp, lambda face, attrs: graph.mixes_tokens and face == "dense"),
        (units.mixture, lambda face, attrs: face in ("mix", "experts")),
        (units.squeeze_excite, lambda face, attrs: face == "multiply"),
        (units.patches, lambda face, attrs: attrs.get("role") == "patches"),
    )
    layers = [key for key in level.order() if key in graph.layers]
    for finder, wanted in finders:
        for key in layers if only is None or finder.__name__ in only else ():
            member = units.adapted.get(key, key)
            if member in level.inputs and wanted(graph.faces[key], graph.layers[key].attrs):
                finder(member)


class _Units:
    def __init__(self, level: Level, scopes: Scopes) -> None:
        self.level, self.scopes, self.tree, self.graph = level, scopes, level.tree, level.tree.graph
        self.adapted: dict[str, str] = {}
        """For a base layer, the block that holds it and its adapter."""

    def _leaves(self, keys: Collection[str]) -> list[str]:
        return [leaf for key in keys for leaf in self.tree.leaves(key)]

    def _join(self, keys: Collection[str], name: str) -> str | None:
        level, keys = self.level, set(keys)
        if not 1 < len(keys) < len(level.inputs) or not keys <= level.inputs.keys():
            return None
        fits = level.convex(keys) and self.scopes.respects(self._leaves(keys))
        return level.join(keys, "unit", name) if fits else None

    def _layer(self, key: str) -> Layer:
        """A member's own layer, or the last of a block."""
        return self.graph.layers[self.tree.leaves(key)[-1]]

    def _projects(self, key: str) -> bool:
        return self.level.face(key) in _PROJECTIONS or self.tree.label.get(key) == LORA

    def _feeders(self, last: str, takes: Callable[[str], bool], passes: Callable[[str], bool]) -> list[str]:
        """A member and what only it needs, as far back as members are taken and passed."""
        level, members = self.level, {last: None}
        pending = list(level.inputs[last])
        while pending and len(members) < _LARGEST:
            pending.sort(key=self.tree.position.__getitem__)
            key = pending.pop()
            if key in members or key not in level.inputs or level.face(key) == "input" or not takes(key):
                continue
            if all(user in members for user in level.outputs[key]):
                members[key] = None
                pending.extend(level.inputs[key] if passes(key) else ())
        return list(members)

    def _modules(self, key: str) -> Iterator[list[str]]:
        """The members of each module around a layer, innermost first, up to one with a residual sum."""
        for module in reversed(self.scopes.paths[key]):
            keys = self.scopes.members(self.level, module)
            if keys is None or len(keys) > _LARGEST:
                return
            sums = (each for each in self._after(key, keys) if self.level.face(each) == "add")
            terms = {source for each in sums for source in self.level.inputs[each]}
            operands = {source for source in self.level.inputs[key] if self._traced(source)}
            if any(term not in keys or operands.issubset(self._after(term, keys)) for term in terms):
                return
            yield keys

    def _after(self, key: str, among: Collection[str]) -> list[str]:
        return reachable([key], lambda each: (u for u in self.level.outputs[each] if u in among))[1:]

    def adapter(self, up: str) -> None:
        """A base layer, the two layers of its adapter, and their sum."""
        level, base = self.level, self.graph.layers[up].attrs.get("adapts")
        sums = [key for key in level.outputs[up] if base in level.inputs.get(key, ())]
        if len(sums) == 1:

            def beside(key: str) -> bool:
                return level.face(key) in _LIGHT or self._layer(key).attrs.get("adapts") == base

            keys = self._feeders(sums[0], lambda key: key == base or beside(key), beside)
            if block := self._join(keys, LORA):
                self.adapted[str(base)] = block

    def expert(self, first: str) -> None:
        level = self.level

        def copied(key: str) -> bool:
            return key in level.inputs and bool(self._layer(key).attrs.get("copies"))

        def inner(key: str) -> bool:
            """A step between two of its layers need not say that it is copied."""
            light = level.face(key) in (*_LIGHT, "multiply", "part") and key in level.inputs
            return copied(key) or (light and all(map(inner, level.inputs[key])) and bool(level.inputs[key]))

        keys = reachable([first], lambda key: filter(inner, (*level.inputs[key], *level.outputs[key])))
        self._join(keys, EXPERT)

    def mixer(self, core: str) -> None:
        """Attention, a scan or linear attention, with all from its first projections to its last."""
        level = self.level
        keys = self._mixer_module(core) or self._feeders(core, self._before_mixer, self._passed)
        after = self._after(core, keys)
        if not any(self._projects(key) for key in keys if key not in after):
            return
        last, tail = max(keys, key=self.tree.position.__getitem__), list[str]()
        while not any(map(self._projects, (*after, *tail))) and (user := level.follower(last)):
            if level.face(user) not in _LIGHT and not self._projects(user):
                break
            tail.append(last := user)
        name = self._mixer_name(core, keys)
        if not self._join([*keys, *tail], name):
            self._join(keys, name)

    def _mixer_module(self, core: str) -> list[str] | None:
        for keys in self._modules(core):
            after, faces = self._after(core, keys), [self.level.face(key) for key in keys]
            if sum(map(self._projects, after)) > 1 or sum(map(faces.count, _MIXERS)) > 2:
                break
            if any(self._projects(key) and key not in after for key in keys):
                return keys
        return None

    def _before_mixer(self, key: str) -> bool:
        return self._projects(key) or self.level.face(key) not in (None, "attention", *_MIXERS)

    def _passed(self, key: str) -> bool:
        """Whether the unit begins before this member: it is no projection, or not the first on its path."""
        if not self._projects(key) or not self._traced(key):
            return True
        level = self.level
        while level.inputs.get(key):
            key = next(iter(level.inputs[key]))
            if level.face(key) not in ("norm", "part"):
                break
        return self._layer(key).attrs.get("role") == "latent"

    def _traced(self, key: str, reach: int = 5) -> bool:
        """False for a layer that works on learned tensors alone, as those that make a position bias do."""
        if self.graph.faces.get(key) in (None, "input") or not reach:
            return True
        return any(self._traced(source, reach - 1) for source in self.graph.inputs[key])

    def _mixer_name(self, core: str, keys: Collection[str]) -> str:
        level, face = self.level, self.level.face(core)
        read = [s for key in keys for s in level.inputs[key] if s not in keys and self._traced(s)]
        if face == "linear_attention":
            return "Linear attention"
        if face == "scan":
            # Mamba's mark: one projection gives both the convolved path and the gate.
            convolutions = (key for key in keys if self._layer(key).kind == "conv")
            convolved = any(source in keys for key in convolutions for source in level.inputs[key])
            return "Mamba mixer" if convolved and len(read) == 1 else "State-space mixer"
        keys_from = self.graph.layers[core].attrs.get("keys", "self" if len(set(read)) == 1 else "")
        return ATTENTION_NAMES.get(keys_from, "Attention")

    def mlp(self, last: str) -> None:
        level = self.level

        def between(key: str) -> bool:
            return level.face(key) in (*_LIGHT, "multiply", "part")

        keys = self._feeders(last, lambda key: between(key) or self._projects(key), between)
        firsts = [key for key in keys[1:] if self._projects(key)]
        closed = all(source in keys for key in keys if key not in firsts for source in level.inputs[key])
        sources = {source for key in firsts for source in level.inputs[key]}
        product = any(level.face(key) == "multiply" for key in keys)
        if not closed or len(sources) != 1 or not 0 < len(firsts) <= 1 + product:
            return
        if any(level.face(key) == "conv" for key in firsts) or not self._bends(keys):
            return
        neighbours = (self._layer(key) for key in level.outputs[sources.pop()] if key != OUTSIDE)
        routed = any(layer.attrs.get("role") == "router" for layer in neighbours)
        if not (self._layer(last).resolution or routed):
            return

        wide, narrow = self._layer(firsts[0]).channels, self._operand(last).channels
        gated = product or (isinstance(narrow, int) and wide == 2 * narrow)
        # A projector, a head or an embedding is better known by its own name.
        named = self.scopes.class_name(self.scopes.exactly(self._leaves(keys)))
        if named and not (gated or routed or self._residual(firsts[0], last)):
            return
        self._join(keys, SHARED_EXPERT if self._like_expert(keys) else GATED_MLP if gated else MLP)

    def shared_expert(self, last: str) -> None:
        self.mlp(last)

    def _operand(self, key: str) -> Layer:
        first = self.graph.layers[self.tree.leaves(key)[0]]
        return self.graph.network.by_id[first.inputs[0]] if first.inputs else first

    def _bends(self, keys: list[str]) -> bool:
        """Whether an activation or a gate lies before the last layer, drawn or not."""
        by_id, layer = self.graph.network.by_id, self._operand(keys[0])
        while layer.kind in ("reshape", "dropout", "slice") and layer.inputs:
            layer = by_id[layer.inputs[0]]
        if layer.attrs.get("function") == "softmax":
            return False
        return layer.kind != "dense" or "activation" in layer.attrs

    def _residual(self, first: str, last: str) -> bool:
        """Whether what follows the last layer is added to something that lies shortly before the first."""
        graph = self.graph
        before, after = {self.tree.leaves(first)[0]}, {self.tree.leaves(last)[-1]}
        for _ in range(_NEAR):
            before |= {source for key in before for source in graph.inputs[key]}
            after |= {u for key in after for u in graph.consumers[key] if graph.faces[u] in _TO_THE_SUM}
        return any(graph.faces[key] == "add" and before.intersection(graph.inputs[key]) for key in after)

    def _like_expert(self, keys: list[str]) -> bool:
        """Whether it is a shared expert with the widths of the routed ones beside it."""

        def widths(members: Collection[str]) -> list[str]:
            layers = (self.graph.layers[leaf] for leaf in self._leaves(members))
            return sorted(str(layer.channels) for layer in layers if weighted(layer))

        level = self.level
        sources = {source for key in keys for source in level.inputs[key]}.difference(keys)
        beside = (user for source in sources for user in level.outputs[source])
        return bool(self._layer(keys[0]).attrs.get("shared_expert")) and any(
            self.tree.label.get(key) == EXPERT and widths([key]) == widths(keys) for key in beside
        )

    def mixture(self, mix: str) -> None:
        """The router, the experts, their weighted sum, and any shared expert."""
        level = self.level

        def routes(key: str) -> bool:
            return any(
                self.graph.layers[leaf].attrs.get("role") == "router" for leaf in self.tree.leaves(key)
            )

        def expert(key: str) -> bool:
            attrs = self._layer(key).attrs
            return self.tree.label.get(key) == EXPERT or bool(
                attrs.get("copies") or attrs.get("shared_expert")
            )

        def light(key: str) -> bool:
            return key in self.graph.layers and not weighted(self._layer(key)) and level.face(key) != "add"

        keys = next((keys for keys in self._modules(mix) if any(map(routes, keys))), None)
        if keys is None:
            sums = [u for u in level.outputs[mix] if u in level.inputs and any(map(expert, level.inputs[u]))]
            keys = self._feeders(
                sums[0] if sums else mix,
                lambda key: key == mix or routes(key) or expert(key) or light(key),
                lambda key: key == mix or light(key),
            )
        if any(map(routes, keys)):
            self._join(keys, MIXTURE)

    def squeeze_excite(self, product: str) -> None:
        """A value times what two layers make of its mean over space."""
        level = self.level
        for value, key in (
            tuple(level.inputs[product])[::way] for way in (1, -1) if len(level.inputs[product]) == 2
        ):
            keys = [product]
            while key != value and len(level.inputs.get(key, ())) == 1 == len(level.outputs[key]):
                keys.append(key)
                (key,) = level.inputs[key]
            squeezes = level.face(keys[-1]) == "reduce" or self._layer(keys[-1]).attrs.get("global")
            if key == value and squeezes and sum(map(self._projects, keys)) == 2:
                self._join(keys, SQUEEZE_EXCITE)
                return

    def patches(self, projection: str) -> None:
        """The outermost module that adds only norms, tokens and positions to the projection of patches."""
        extras = ("norm", "parameter", "constant", "embedding", "add", "concat", "dropout", "upsample")
        found: list[str] = []
        for keys in self._modules(projection):
            read = {source for key in keys for source in self.level.inputs[key]}.difference(keys)
            if len(read) == 1 and all(key == projection or self.level.face(key) in extras for key in keys):
                found = keys
        self._join(found, PATCHES)
