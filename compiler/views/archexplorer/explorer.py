"""The state that a spec gives ArchExplorer: the cluster in view, the filters and the selection."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....grammar.diagnostics import suggest
from ...analyses.space.expression import Queries
from ...analyses.space.options import HierarchyOptions
from ...analyses.space.traits import op_words
from ...data.space import Cluster, Space
from ...figure.page import Page
from ...operator import Context, OptionPath, StepError
from .options import ArchExplorerOptions
from .palette import Palette, best_words

USUAL_ATTRIBUTES = 3
_COSTS = ("param|size", "latency|time|duration", "flop|mac")
_CLUSTER = re.compile(r"[A-Z](\.\d+)*")


@dataclass(frozen=True)
class Attribute:
    name: str
    expression: str
    values: NDArray[Any]

    @cached_property
    def whole(self) -> bool:
        return bool((self.values[~np.isnan(self.values)] % 1 == 0).all())


@dataclass(frozen=True)
class Group:
    name: str
    rows: NDArray[Any]


def needs_clusters(options: ArchExplorerOptions) -> bool:
    texts = [*dict(options.select).values(), options.where or ""]  # type: ignore[arg-type]
    return bool(options.zoom) or any(_CLUSTER.fullmatch(text) or "cluster" in text for text in texts)


def hierarchy_for(options: ArchExplorerOptions) -> HierarchyOptions:
    """Deep enough for the zoom."""
    return HierarchyOptions.model_validate({"levels": min(6, (options.zoom or "").count(".") + 2)})


class Explorer:
    """`rows` are in view, `kept` marks those that pass the filters, and `groups` are selected."""

    def __init__(self, ctx: Context, options: ArchExplorerOptions, space: Space) -> None:
        self.ctx, self.options, self.space = ctx, options, space
        self.page = Page(ctx, options)
        self.theme, self.fonts = self.page.theme, self.page.fonts
        self.palette = Palette(space, self.theme, options.best)
        self.queries = Queries(ctx, space)
        self.cluster = self._cluster(options.zoom or "", "zoom") if space.clusters else None
        self.rows = space.members(self.cluster) if self.cluster else np.arange(len(space))
        self.attributes = self._attributes()
        self.conditioned = self.queries.mask(options.where, "where")
        self.kept = self.conditioned.copy()
        self.ranges = {self.queries.table.find(name) or name: ends for name, ends in options.ranges.items()}
        for name, (low, high) in options.ranges.items():
            values = self._attribute(name, ("ranges", name)).values
            self.kept &= values >= (-np.inf if low is None else low)
            self.kept &= values <= (np.inf if high is None else high)
        if not self.kept[self.rows].any():
            ctx.warn("the filters keep no architecture", option="where" if options.where else "ranges")
        self.groups = [self._group(name, text) for name, text in dict(options.select).items()]  # type: ignore[arg-type]

    @property
    def best_name(self) -> str:
        share, scored = self.options.best, int((~np.isnan(self.space.merit)).sum())
        return best_words(share, int(self.space.best(share).sum()), scored)

    def compared(self) -> list[Group]:
        """With no selection, the best of what is in view."""
        if self.groups:
            return self.groups
        rows = self.rows[self.kept[self.rows]]
        if not self.palette.scored:
            return [Group("all" if len(rows) == len(self.rows) else "all kept", rows)]
        where = " kept" if len(rows) < len(self.rows) else ""
        where += f" in {self.cluster.name}" if self.cluster and self.cluster.name else ""
        ranked = self.ranked(rows[~np.isnan(self.space.merit[rows])], by_score=True)
        count = round(self.options.best * len(ranked))
        if count >= 10:
            merit = self.space.merit
            best = ranked[merit[ranked] >= merit[ranked[count - 1]]]
            return [Group(best_words(self.options.best, len(best), len(ranked)) + where, best)]
        return [Group(f"best {min(10, len(ranked))}{where}", ranked[:10])]

    def ranked(self, rows: NDArray[Any], *, by_score: bool = False) -> NDArray[Any]:
        return rows[np.argsort(-(self.space.merit if by_score else self._order)[rows], kind="stable")]

    def listed(self, count: int) -> list[tuple[int, int]]:
        """The rows of the table, each with its group. The groups take turns."""
        found: dict[int, int] = {}
        ranked = [self.ranked(group.rows)[:count].tolist() for group in self.compared()]
        for place in range(count):
            for group, rows in enumerate(ranked):
                if place < len(rows) and len(found) < count:
                    found.setdefault(rows[place], group)
        return sorted(found.items(), key=lambda pair: pair[1])

    @cached_property
    def _order(self) -> NDArray[Any]:
        return self._attribute(self.options.sort, "sort").values if self.options.sort else self.space.merit

    @cached_property
    def axes(self) -> list[Attribute]:
        """The attributes, and then what the architectures are made of."""
        if self.options.attributes:
            return self.attributes
        names = {each.expression for each in self.attributes}
        return self.attributes + [each for each in self._counts() if each.expression not in names]

    def _counts(self) -> list[Attribute]:
        """Of ops, and numbers among the slots. Those that say most about the score come first."""
        space = self.space
        found = [
            Attribute(op_words(op.name), f"layers('{op.name}')", (space.live[0] == at).sum(1).astype(float))
            for at, op in enumerate(space.ops)
            if not op.slot
        ]
        numeric = dict.fromkeys(op.slot for op in space.ops if op.slot and op.level is not None)
        found += [Attribute(name, name, space.numbers(name)) for name in numeric]
        above = np.nan_to_num(np.sign(space.merit - self.palette.bounds[1]))

        def association(each: Attribute) -> float:
            covariance = np.nansum((each.values - np.nanmean(each.values)) * above)
            return round(abs(float(covariance / np.nanstd(each.values))), 3)

        return sorted((each for each in found if _varies(each.values)), key=association, reverse=True)

    def _attribute(self, text: str, option: OptionPath) -> Attribute:
        values = np.array(self.queries.numbers(text, option), float)
        name = self.queries.table.find(text) or text
        return Attribute(name, name, np.where(np.isfinite(values), values, np.nan))

    def _attributes(self) -> list[Attribute]:
        options, space, table = self.options, self.space, self.space.attributes
        found = [self._attribute(text, ("attributes", at)) for at, text in enumerate(options.attributes)]
        if not found and space.score:
            found.append(Attribute(space.score, space.score, space.numbers(space.score)))
        found += [self._attribute(name, ("ranges", name)) for name in options.ranges]
        found = list({each.name: each for each in found}.values())
        if options.attributes:
            return found
        taken = {space.id, *(each.name for each in found), *(slot.name for slot in space.slots)}
        names = [n for n in table.columns if n not in taken and table.kind(n) == "number"]
        names = [n for n in names if not re.fullmatch(r"(?i)start|end|index|id|seed|trial", n)]
        others = [Attribute(name, name, space.numbers(name)) for name in names]
        others = sorted(
            (a for a in others if _varies(a.values)), key=lambda a: np.isnan(a.values).mean() > 0.1
        )
        costs = [next((a for a in others if re.search(cost, a.name.lower())), None) for cost in _COSTS]
        extra = {each.name: each for each in (*filter(None, costs), *others, *self._counts())}
        return found + list(extra.values())[: max(0, USUAL_ATTRIBUTES - len(found))]

    def _cluster(self, name: str, option: OptionPath) -> Cluster:
        named = {cluster.name: cluster for cluster in self.space.clusters}
        if name.upper() not in named:
            parent = named.get(name.upper().rpartition(".")[0], named[""])
            hint = suggest("", [each.name for each in self.space.children(parent)], "clusters")
            if not self.space.children(parent):
                hint = (
                    f"{parent.name} is not split; the step hierarchy(levels: 3, split_from: 10) goes deeper"
                )
            raise StepError(f"there is no cluster '{name}'", option=option, hint=hint)
        return named[name.upper()]

    def _group(self, name: str, text: str) -> Group:
        if _CLUSTER.fullmatch(text) and not self.space.attributes.find(text):
            rows = self.space.members(self._cluster(text, "select"))
            name = f"cluster {name}" if name == text else name
        else:
            rows = np.flatnonzero(self.queries.mask(text, "select"))
        rows = np.intersect1d(rows[self.kept[rows]], self.rows)
        if not len(rows):
            self.ctx.warn(f"'{text}' selects nothing of what is in view and kept", option="select")
        return Group(name, rows)


def _varies(values: NDArray[Any]) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known)) and bool(known.min() < known.max())
