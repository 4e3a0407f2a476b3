"""All that a figure's selectors can name, in one network or in several."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cached_property, partial
from typing import TypeVar, cast

from ...analyses.network.aggregate import aggregated
from ...analyses.network.aliases import groups_called
from ...analyses.network.folding import Hierarchy
from ...analyses.network.hide import thinned, with_hidden
from ...analyses.network.recognise.stage import recognised
from ...analyses.network.selection import (
    EITHER,
    Selector,
    Target,
    either,
    is_too_long,
    unknown,
    within,
    words_and_joiners,
)
from ...data.kinds import KINDS
from ...data.network import Layer, Network
from ...operator import Context, OptionPath, StepError
from ..titles import layer_title
from ..words import face_name
from .networks import prefixed

T = TypeVar("T")


def _prepared(network: Network, prefix: str) -> Network:
    return prefixed(recognised(network), prefix)


class Catalog:
    """With several networks, each one's ids begin with its name and a dot."""

    def __init__(self, ctx: Context, networks: Mapping[str, Network], *, norms: bool = True) -> None:
        self.norms = norms
        self.prefixes = {name: f"{name}." * (len(networks) > 1) for name in networks}
        self._derived = {name: ctx.derived(network) for name, network in networks.items()}
        self.networks = {
            name: self._kept(name, "recognised", None, partial(_prepared, network, self.prefixes[name]))
            for name, network in networks.items()
        }
        self._selectors = {
            name: self._kept(name, "selector", None, partial(Selector, network, self.prefixes[name]))
            for name, network in self.networks.items()
        }
        for name, selector in self._selectors.items():
            selector.blocks = partial(self._as_drawn, name)
        self._hiding: tuple[frozenset[str], bool] | None = None

    def _kept(self, name: str, what: object, given: object, compute: Callable[[], T]) -> T:
        """Something of one network. It is worked out again only if what it is `given` has changed."""
        derived, key = self._derived[name], (Catalog, what, self.prefixes[name])
        if key not in derived or derived[key][0] != given:
            derived[key] = (given, compute())
        return cast(T, derived[key][1])

    @cached_property
    def layers(self) -> dict[str, Layer]:
        return {layer.id: layer for network in self.networks.values() for layer in network.layers}

    def hide(self, keys: Collection[str], *, usual: bool = False) -> None:
        """Hide these in place of the usual layers, or besides them. Blocks are found among the others."""
        if any(network.blocks is not None for network in self.networks.values()):
            raise StepError("this network is aggregated already", option="hide", hint="hide before aggregate")
        self._hiding = frozenset(keys), usual

    def with_hidden(self, network: Network, keep: Collection[str] = ()) -> Network:
        if self._hiding is None:
            return thinned(network, keep=keep, norms=self.norms) if network.hidden is None else network
        hiding, usual = self._hiding
        chosen = [layer.id for layer in network.layers if layer.id in hiding]
        keep = set(keep) - hiding if network.hidden is None else ()
        if usual and network.hidden is None:
            network = thinned(network, keep=keep, norms=self.norms)
        return with_hidden(network, chosen, keep=keep)

    def thinned(self, name: str) -> Network:
        """A network with the layers hidden that are hidden if no edit points at them."""
        compute = partial(self.with_hidden, self.networks[name])
        return self._kept(name, ("thinned", self.norms), self._hiding, compute)

    def usual(self, name: str) -> Network:
        """The same with its blocks."""
        return self._kept(name, ("usual", self.norms), self._hiding, lambda: aggregated(self.thinned(name)))

    def hierarchy(self, name: str) -> Hierarchy:
        return self._kept(name, ("hierarchy", self.norms), self._hiding, lambda: Hierarchy(self.usual(name)))

    def whole(self, name: str) -> Target:
        network = self.networks[name]
        return Target("network", name, network.name, tuple(layer.id for layer in network.layers))

    def find(self, pattern: str) -> list[Target]:
        """A network's name beats a module's only where there are several networks."""
        if is_too_long(pattern):
            return []
        if len(self.networks) > 1 and EITHER in pattern:
            return either(pattern, self.find)
        if len(self.networks) > 1:
            return self._by_network(pattern) or [
                target for selector in self._selectors.values() for target in selector.find(pattern)
            ]
        return next(iter(self._selectors.values())).find(pattern) or self._by_network(pattern)

    def require(self, pattern: str, option: OptionPath, others: tuple[str, ...] = ()) -> list[Target]:
        """`others` are further names that the option would have taken."""
        if found := self.find(pattern):
            return found
        if pattern in KINDS:
            kinds = dict.fromkeys(layer.kind for layer in self.layers.values())
            message, hint = (
                f"there is no layer of kind '{pattern}'",
                f"the kinds here are: {', '.join(kinds)}",
            )
            raise StepError(message, option=option, hint=hint)
        first, joiner, last = pattern.partition(" .. ")
        if joiner and words_and_joiners(pattern)[1::2] == [joiner] and self.find(first) and self.find(last):
            turned = f"{last} .. {first}"
            hint = f'write "{turned}"' if self.find(turned) else f'for both as one, write "{first} + {last}"'
            raise StepError(f"no path leads from '{first}' to '{last}'", option=option, hint=hint)
        own = (f"{name}." for name, prefix in self.prefixes.items() if not prefix)
        before = next((words for words in own if pattern.startswith(words)), "")
        raise unknown(pattern, [*others, *(before + name for name in self.names)], option)

    def exact(self, word: str) -> str:
        """An id, spelled so that it means neither a kind nor a class."""
        alone = self.find(f"{word}#1")
        return f"{word}#1" if alone and alone != self.find(word) else word

    def narrowed(self, pattern: str) -> tuple[str, str] | None:
        """If words of a selector are ids that select more: it with those as ids, and a hint that says so."""
        parts = words_and_joiners(pattern)
        wide = dict.fromkeys(word for word in parts[::2] if self.exact(word) != word)
        exact = "".join(self.exact(part) if part in wide else part for part in parts)
        counts = " and ".join(f"'{word}' selects {len(self.find(word))} parts" for word in wide)
        return (exact, f'{counts}; to select by id, write "{exact}"') if wide and self.find(exact) else None

    @cached_property
    def names(self) -> dict[str, str]:
        """All that can be selected without wildcards, each with a word on what it is."""
        found = dict.fromkeys(self.networks, "network")
        for name, selector in self._selectors.items():
            blocks = {group.name: "block" for group in self.usual(name).groups}
            for word, what in (dict.fromkeys(self._titled(name), "layers") | blocks | selector.names).items():
                found.setdefault(self.prefixes[name] + word, what)
                if "." not in word:
                    found.setdefault(word, what)
        return found

    def _by_network(self, pattern: str) -> list[Target]:
        for name, selector in self._selectors.items():
            if pattern == name:
                return [self.whole(name)]
            if pattern.startswith(f"{name} > "):
                return within([self.whole(name)], self.find(pattern.removeprefix(f"{name} > ")))
            if pattern.startswith(f"{name}."):
                return selector.find(pattern.removeprefix(f"{name}.").replace(f" {name}.", " "))
        return []

    def _as_drawn(self, name: str, pattern: str) -> list[Target]:
        """The blocks that a figure calls so, or else the layers."""
        if blocks := self._blocks(name, pattern):
            return blocks
        layers = self._titled(name).get(pattern, [])
        return [
            Target("layer", each.id.removeprefix(self.prefixes[name]), each.op, (each.id,)) for each in layers
        ]

    def _titled(self, name: str) -> dict[str, list[Layer]]:
        """The drawn layers, by the words on their boxes or in the legend."""
        hierarchy, found = self.hierarchy(name), defaultdict[str, list[Layer]](list)
        for key, layer in hierarchy.graph.layers.items():
            face = hierarchy.graph.faces[key]
            for title in {layer_title(hierarchy, face, [layer]), face_name(face, [layer]), face_name(face)}:
                found[title].append(layer)
        return found

    def _blocks(self, name: str, pattern: str) -> list[Target]:
        hierarchy = self.hierarchy(name)
        groups = groups_called(hierarchy, pattern)
        blocks = [(group, block) for group in groups for block in hierarchy.instances[group.id]]
        owner = {leaf: block for _, block in blocks for leaf in hierarchy.leaves(block)}
        # A hidden layer belongs to the block that makes all that it reads, or else to the one that it serves.
        hidden, inside = hierarchy.network.hidden or {}, {block: list[str]() for _, block in blocks}
        for layer in hierarchy.network.layers if blocks else ():
            if layer.id in hidden:
                owners = {owner.get(key, "") for key in layer.inputs}
                owner[layer.id] = owners.pop() if len(owners) == 1 else ""
                owner[layer.id] = owner.get(layer.attrs.get("part_of", "")) or owner[layer.id]
            if owner.get(layer.id):
                inside[owner[layer.id]].append(layer.id)
        return [Target("block", group.id, group.name, tuple(inside[b])) for group, b in blocks if inside[b]]
