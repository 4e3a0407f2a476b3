"""A view's edits with their selectors resolved: what each is about, and what it says."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product

from ...analyses.network.selection import Target
from ...data.kinds import KINDS
from ...operator import KEY, Context, StepError
from .catalog import Catalog
from .fields import Fields
from .options import USUAL, AddedNode, EditOptions, Side, Style, Way
from .ports import WORDS, PortName, port_of


@dataclass(eq=False)
class Mark:
    """One selector of one edit. The last fields are filled in once the network's blocks are known."""

    edit: str
    option: Way
    pattern: str
    targets: list[Target]
    text: str | None = None
    style: Style | None = None
    parts: list[list[str]] = field(default_factory=list)
    """The visible layers of each target that has any."""
    leaves: set[str] = field(default_factory=set)
    """Those of them all."""
    blocks: list[str] = field(default_factory=list)
    groups: set[str] = field(default_factory=set)
    layers: set[str] = field(default_factory=set)
    """The targets that are blocks, the groups of those, and the targets that are single layers."""

    @property
    def selected(self) -> set[str]:
        return {key for target in self.targets for key in target.layers}


End = Mark | str
"""A part of the model, or the name of an added node."""


@dataclass(eq=False)
class Link:
    """One arrow."""

    source: End
    target: End
    text: str
    dashed: bool
    option: Way
    side: Side | None = None


class Marks:
    """Raises StepError for a selector that names nothing, and for a value that the model does not have."""

    def __init__(
        self, ctx: Context, options: EditOptions, catalog: Catalog, groups: Sequence[tuple[str, Way]] = ()
    ) -> None:
        self.ctx, self.options, self.catalog, self.fields = ctx, options, catalog, Fields(catalog)
        self.all: list[Mark] = []
        self.ports: list[PortName] = []
        usual = USUAL in (options.hide or ()) and not catalog.find(USUAL)
        for pattern, _, option in options.entries("hide"):
            if not (usual and pattern == USUAL):
                self._add("hide", pattern, option, self._perhaps(pattern, option))
        if options.hide is not None:
            catalog.hide([key for mark in self.all for key in mark.selected], usual=usual)
        self._refuse_pictograms()
        self.nodes = {name: self._node(name, node) for name, node in options.nodes.items()}
        for edit in ("closed", "frames", "insets", "expand", "apart", "only", "main", "names", "looks"):
            for pattern, value, option in options.entries(edit):
                self._entry(edit, pattern, value, option)
        for pattern, option in groups:
            self._add("groups", pattern, option, catalog.require(pattern, option))
        for edit in ("highlight", "braces", "notes"):
            self._remarks(edit)
        self.links = list(self._links())
        self.sides: list[tuple[End, Side, Way]] = [
            (self._end("side", pattern, option), side, option)
            for pattern, side, option in options.entries("side")
        ]
        self.rows = {edit: list(self._rows(edit)) for edit in ("order", "same_level")}

    def of(self, *edits: str) -> list[Mark]:
        return [mark for edit in edits for mark in self.all if mark.edit == edit]

    def told(self) -> Iterator[str]:
        """The names, nodes and arrows in sentences, for a screen reader."""
        yield from (f"{mark.pattern} is called “{mark.text}”." for mark in self.of("names"))
        for link in self.links:
            a, b = (
                self.nodes[e].text if isinstance(e, str) else e.pattern for e in (link.source, link.target)
            )
            label = f" “{link.text}”" if link.text else ""
            yield f"{'A dashed' if link.dashed else 'An'} arrow{label} leads from {a} to {b}."

    def _add(self, edit: str, pattern: str, option: Way, targets: list[Target]) -> Mark:
        self.all.append(Mark(edit, option, pattern, targets))
        return self.all[-1]

    def _refuse_pictograms(self) -> None:
        for edit in () if self.options.has_pictograms else ("looks", "nodes"):
            for name, style in getattr(self.options, edit).items():
                if style.is_pictogram:
                    raise StepError(f"only `diagram` draws the shape `{style.shape}`", option=(edit, name))

    def _perhaps(self, pattern: str, option: Way) -> list[Target]:
        """For the options that pass over a kind which this network lacks."""
        return self.catalog.find(pattern) if pattern in KINDS else self.catalog.require(pattern, option)

    def _node(self, name: str, node: AddedNode) -> AddedNode:
        if name in self.catalog.networks:
            hint = "give the node another name"
            raise StepError(f"'{name}' is the name of a network", option=("nodes", name, KEY), hint=hint)
        text = name if node.text is None else self.fields.filled(node.text, (), ("nodes", name, "text"))
        return node.model_copy(update={"text": text})

    def _entry(self, edit: str, pattern: str, value: object, option: Way) -> None:
        if edit == "looks" and pattern in self.nodes and isinstance(value, Style):
            self.nodes[pattern] = self.nodes[pattern].but(value)
            return
        names_ports = edit == "names" and self.options.has_ports
        if names_ports and (port := port_of(pattern)) and not self.catalog.find(pattern):
            blocks = self.catalog.require(port[0], option) if port[0] else []
            within = frozenset(key for target in blocks for key in target.layers) or None
            text = self.fields.filled(str(value), blocks, option[:-1]).strip()
            self.ports.append(PortName(pattern, port[1], text, option, within))
            return
        targets = self.catalog.require(pattern, option, WORDS if names_ports else ())
        if value is False:
            # No inset is a closed box, and a box that is not closed has an inset.
            edit = {"frames": "unframed", "insets": "closed", "closed": "unclosed"}[edit]
        mark = self._add(edit, pattern, option, targets)
        if isinstance(value, Style):
            mark.style = value
        elif isinstance(value, str):
            if not value.strip() and edit != "frames":
                raise StepError(f"the name for '{pattern}' is empty", option=option[:-1])
            mark.text = self.fields.filled(value, targets, option[:-1])

    def _remarks(self, edit: str) -> None:
        for index, remark in enumerate(getattr(self.options, edit)):
            found = (self._perhaps(own, (edit, index, "layers", at)) for at, own in enumerate(remark.layers))
            targets = [target for own in found for target in own]
            mark = self._add(edit, " or ".join(remark.layers), (edit, index), targets)
            if not targets:
                self.ctx.warn(f"the network has no layer of kind {mark.pattern}", option=mark.option)
            name = "label" if edit == "highlight" else "text"
            if (text := getattr(remark, name)) is not None:
                mark.text = (
                    self.fields.filled(text, targets, (edit, index, name), strict=False) if targets else text
                )

    def _end(self, edit: str, pattern: str, option: Way) -> End:
        if pattern in self.nodes:
            return pattern
        return self._add(edit, pattern, option, self.catalog.require(pattern, option, tuple(self.nodes)))

    def _rows(self, edit: str) -> Iterator[list[tuple[End, Way]]]:
        for row in self.options.rows(edit):
            if len(row) < 2:
                hint = f"write `{edit}: [a, b]`"
                raise StepError(f"`{edit}` takes at least two", option=row[0][1] if row else edit, hint=hint)
            yield [(self._end(edit, pattern, option), option) for pattern, option in row]

    def _links(self) -> Iterator[Link]:
        for index, arrow in enumerate(self.options.arrows):
            option: Way = ("arrows", index)
            if isinstance(arrow, str):
                stops = [own.strip() for own in arrow.split("->")]
                if len(stops) < 2 or not all(stops):
                    hint = 'write "a -> b", or {from: a, to: b}'
                    raise StepError(f"'{arrow}' is no arrow", option=option, hint=hint)
                for a, b in pairwise(stops):
                    yield Link(
                        self._end("arrows", a, option), self._end("arrows", b, option), "", False, option
                    )
                continue
            for (m, a), (n, b) in product(enumerate(arrow.source), enumerate(arrow.to)):
                source = self._end("arrows", a, (*option, "from", m))
                target = self._end("arrows", b, (*option, "to", n))
                about = () if isinstance(source, str) else source.targets
                text = self.fields.filled(arrow.text, about, (*option, "text"))
                yield Link(source, target, text, arrow.dashed, option, arrow.side)
