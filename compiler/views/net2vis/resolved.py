"""One network with a view's options resolved against it: which groups, layers and files they mean."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

from ....grammar.diagnostics import did_you_mean
from ...analyses.network.aliases import groups_called
from ...analyses.network.hide import SMALL_NETWORK
from ...data.network import Group, Layer, Network
from ...data.table import Table
from ...diagram.edits.edited import Edited
from ...diagram.edits.options import Way
from ...diagram.lengths import Lengths
from ...diagram.samples import load_samples
from ...operator import Context, StepError
from .measures import Measure, measure
from .options import GroupLook, Net2VisOptions
from .variations import Variations


class ResolvedNetwork:
    def __init__(
        self, ctx: Context, options: Net2VisOptions, *inputs: Network | Table | None, norms: bool = True
    ) -> None:
        """`inputs` are networks, and perhaps a table after them."""
        self.ctx, self.options, self.inputs = ctx, options, inputs
        self.sources = [each for each in inputs if isinstance(each, Network)]
        others = [each for each in inputs[len(self.sources) :] if each is not None]
        if others[1:] or any(isinstance(each, Network) for each in others):
            raise StepError("net2vis takes one table, after its networks")
        self.table = others[0] if others and isinstance(others[0], Table) else None
        self.edited = self._edited(norms)
        self.network, self.hierarchy = self.edited.network, self.edited.hierarchy
        self.highlights, self.braces, self.notes = (
            [mark.selected for mark in self.edited.marks.of(option)]
            for option in ("highlight", "braces", "notes")
        )
        self.graph = self.hierarchy.graph
        self.lengths, self.variations = Lengths(self.network), Variations(self.hierarchy)
        self.looks = self._looks()
        self.samples = load_samples(ctx, options.samples, self.network, options.theme.theme())
        loops = any(group.origin == "loop" for group in self.network.groups)
        loops = loops and not any(layer.sizes("s") for layer in self.network.layers)
        self.boxes = options.style == "boxes" or (options.style == "auto" and (loops or self._transformer()))
        self.labels = set(("channels", "resolution", "kernel") if options.labels is None else options.labels)
        self.writes_activations = bool(self.labels) and len(self.graph.layers) <= SMALL_NETWORK
        """Whether an activation that is built into a layer is named under it."""
        self.writes_activations &= "activation" not in (self.network.hidden or {}).values()
        self.params = self._measure("params", "labels")
        self.color = None if options.color_by == "kind" else self._measure(options.color_by, "color_by")
        self.written = [self._measure(name, "labels") for name in ("params", "flops") if name in self.labels]
        if options.label_by is not None:
            self.written.append(self._measure(options.label_by, "label_by"))

    def _measure(self, name: str, option: str) -> Measure:
        table = self.table.columns if self.table and option != "labels" else None
        return measure(self.ctx, self.options, name, option, self.network, table)

    def _asked(self) -> list[tuple[str, GroupLook, Way]]:
        asked: list[tuple[str, GroupLook, Way]]
        asked = [(name, look, ("groups", name)) for name, look in self.options.groups.items()]
        return asked + [
            (name, GroupLook(fold=False), ("expand", i)) for i, name in enumerate(self.options.expand)
        ]

    def _edited(self, norms: bool) -> Edited:
        """In `groups` and `expand`, a group's name comes first. Any other selector is made a group."""
        options = self.options.model_copy(update={"expand": []})
        edit = partial(Edited, self.ctx, options, self.sources, norms=norms, remarks=False)
        edited = edit()
        others = [(name, way) for name, _, way in self._asked() if not groups_called(edited.hierarchy, name)]
        others = [(name, way) for name, way in others if edited.catalog.find(name)]
        return edit(groups=others) if others else edited

    @cached_property
    def has_maps(self) -> bool:
        """Whether it works on feature maps, as the networks of the Net2Vis paper do."""
        return any(layer.sizes("s") or layer.kind == "conv" for layer in self.graph.layers.values())

    def _transformer(self) -> bool:
        """Whether attention or its like, more than convolution, is what the network is made of."""
        faces = list(self.graph.faces.values())
        attention = sum(
            map(faces.count, ("core", "attention", "scan", "linear_attention", "message_passing"))
        )
        convolutions = sum(map(faces.count, ("conv", "depthwise", "separable")))
        convolutions -= faces.count("linear_attention")  # it often has one each on queries, keys and values
        return attention > 0 and convolutions <= 2 * attention + 2

    def groups_called(self, pattern: str) -> list[str]:
        made = [
            key for mark in self.edited.marks.of("groups") if mark.pattern == pattern for key in mark.groups
        ]
        return sorted(set(made)) or [group.id for group in groups_called(self.hierarchy, pattern)]

    def _looks(self) -> dict[str, GroupLook]:
        found: dict[str, GroupLook] = {}
        for name, look, option in self._asked():
            groups = self.groups_called(name)
            if not groups and self.edited.catalog.find(name):
                reason = "it is a single layer, or is not drawn"
                self.ctx.warn(f"`{option[0]}` for '{name}' has no effect: {reason}", option=option)
            elif not groups:
                names = [group.id for group in self.network.groups]
                close = did_you_mean(name, [*names, *(group.name for group in self.network.groups)])
                listed = f"the groups are: {', '.join(names[:12])}" if names else "no groups were found"
                raise StepError(f"no group is called '{name}'", option=option, hint=close or listed)
            for key in groups:
                earlier = found.get(key, GroupLook())
                found[key] = earlier.model_copy(update=look.model_dump(exclude_none=True))
        return found

    @cached_property
    def forced(self) -> dict[str, bool]:
        """The groups that the spec folds or opens. One that it names or colours, it wants to see."""
        found = {group.id: False for group in self.network.groups if self.options.detail == "layers"}
        found |= {group.id: group.fold for group in self.network.groups if group.fold is not None}
        found |= {key: look.fold is not False for key, look in self.looks.items()} | self.edited.forced
        # A brace that ends inside a block needs that block open.
        for layers in self.braces:
            visible = layers & self.graph.layers.keys()
            for key, block in self.hierarchy.blocks.items():
                leaves = self.hierarchy.leaves(key)
                if len(self.hierarchy.instances[block.group]) == 1 and 0 < len(
                    visible.intersection(leaves)
                ) < len(leaves):
                    found.setdefault(block.group, False)
        return found

    def group(self, key: str) -> Group:
        """A group under the name and colour that the spec gives it."""
        group, look = self.hierarchy.groups[key], self.looks.get(key, GroupLook())
        colors = self.options.theme.colors
        color = (
            self.edited.style_of(key).color
            or look.color
            or group.color
            or colors.get(group.id)
            or colors.get(group.name)
        )
        return replace(group, name=self.edited.name_of(key) or look.name or group.name, color=color)

    def is_bar(self, layer: Layer) -> bool:
        """Whether its result is a plain vector. So is a sequence of one."""
        extent = self.hierarchy.extent.get(layer.id)
        return extent is None or (extent <= 1 and (layer.kind == "dense" or self._no_extent))

    @cached_property
    def _no_extent(self) -> bool:
        return all(extent <= 1 for extent in self.hierarchy.extent.values())

    def ends(self, kind: str) -> list[Layer]:
        return [layer for layer in self.graph.layers.values() if layer.kind == kind]
