"""The validation view's strips: clusters that open to classes, and classes that open to samples."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect
from ...analyses.training.classes import taken_for
from ...data.numerals import counted, percent
from ...data.run import Array
from ...figure.drawing import Drawing
from ...figure.scales import Scale
from ...operator import StepError
from ..training.findings import thumbnail
from ..training.marks import polygon, triangle
from ..training.names import first_few
from ..training.subplot import Subplot
from .analysis import Analysis
from .raster import CROWDED, around, is_crowded, raster
from .rows import Row, height_of

APART = 2.0
"""In points. Of the triangles in so short a stretch of a strip, the widest covers the rest."""

INDENT = 6.0

ERROR_GAMMA = 0.5
"""Most of a run's errors are small, so those get most of the colours."""


def section(
    plot: Subplot, analysis: Analysis, room: float, clusters: Sequence[Array] | None = None
) -> list[Row | Drawing]:
    """With no `open`, it opens as much as fits into `room`."""
    options, classes, chosen = analysis.options, analysis.classes, analysis.chosen_classes
    clusters = classes.clusters(options.clusters) if clusters is None else clusters
    for at, number in enumerate(options.open if isinstance(options.open, list) else ()):
        if not 1 <= number <= len(clusters):
            raise StepError(f"the clusters go from 1 to {len(clusters)}", option=("open", at))
    strips, entries = _Strips(plot, analysis), legend(plot, analysis, plot.time)
    largest = max(map(len, classes.samples))
    crowded = is_crowded(largest, strips.chart_height - 2, strips.edges, plot.time)
    crowded |= is_crowded(max(map(len, clusters)), strips.height - 0.75, strips.edges, plot.time)
    if crowded:
        entries.append(plot.legend.note(CROWDED))
    wrong = plot.legend.swatch(Paint(plot.theme.ramp(0.85)), "Wrong")
    room -= plot.heading("Classes", [entries[0], wrong, *entries[1:]], 5).height
    groups = {number: strips.kept(members) for number, members in enumerate(clusters, 1)}
    groups = {number: members for number, members in groups.items() if members}
    spare = room - len(groups) * strips.cluster_height - len(chosen) * (strips.chart_height + strips.height)
    opened = options.open if isinstance(options.open, list) else list(groups)
    needed = sum(len(members) for number, members in groups.items() if len(members) > 1 and number in opened)
    if options.open is None and needed * strips.height > spare and not options.anomalous:
        # A few classes of every cluster and one class's samples, or a few of the hardest cluster, or none.
        if spare - strips.chart_height >= 3 * len(groups) * strips.height:
            spare -= 0 if chosen else strips.chart_height
        else:
            opened = opened[-1:] if spare >= 3 * strips.height and not chosen else []
        needed = sum(len(groups[number]) for number in opened)
    rows = []
    for number, members in groups.items():
        share = 0 if number not in opened else max(3, int(spare / strips.height / len(opened)))
        fits = number in opened and (needed * strips.height <= spare or len(members) <= share)
        rows.append(strips.cluster(number, members, len(members) if fits else max(share - 1, 0)))
    if options.classes is None and room - height_of(rows) >= strips.chart_height:
        last = [each for row in rows for each in row.shown() if each.key.startswith("class ")][-1:]
        for row in last:
            row.open = bool(row.children)
    if any(each.key.startswith("samples") for row in rows for each in row.shown()):
        entries.insert(1, wrong)
    nothing = Drawing([plot.note.label(plot.left, 4, "No class has an anomaly.")], plot.width, plot.line)
    head = plot.heading("Classes", entries, 5)
    return [head, *rows] if rows else [head, nothing]


def legend(plot: Subplot, analysis: Analysis, time: Scale) -> list[Drawing]:
    """`time` is the axis that the strips run along."""
    bar = plot.legend.color_bar(lambda error: plot.theme.ramp(error**ERROR_GAMMA), "0", "100%", "Mean error")
    if analysis.classes.validation.shuffled:
        return [bar, plot.legend.note("No anomalies: the samples were shuffled")]
    found = analysis.anomalies
    counts = (
        f"{found.threshold}–{found.highest}" if found.highest > found.threshold else f"{found.threshold}+"
    )
    entries = [
        bar,
        plot.legend.note(f"{counts} samples flip:"),
        plot.legend.entry([triangle(plot, 2.5, -2, 2.5, 5)], 5, "after"),
        plot.legend.entry([triangle(plot, 2.5, 2.5, -2, 5)], 5, "before"),
        plot.legend.note(counted(found.window, "stable check")),
    ]
    stretches = _stretches(analysis, time)
    for scores in (found.left, found.right):
        if not np.diff(stretches[scores.max(axis=0) >= found.threshold]).all():
            return [*entries, plot.legend.note("of triangles in one place, the widest is drawn")]
    return entries


def triangles(analysis: Analysis, members: Sequence[int], time: Scale) -> list[tuple[int, bool, float]]:
    """The step, whether it is of the left rule, and the width. A cluster shows the highest of its classes."""
    found, stretches, drawn = analysis.anomalies, _stretches(analysis, time), []
    for is_left, scores in ((True, found.left), (False, found.right)):
        own = scores[list(members)].max(axis=0)
        order = np.flatnonzero(own >= found.threshold)
        order = order[np.argsort(-own[order], kind="stable")]
        for at in order[np.sort(np.unique(stretches[order], return_index=True)[1])]:
            drawn.append((int(analysis.classes.steps[at]), is_left, 2 + 7 * float(own[at] / found.highest)))
    return drawn


def _stretches(analysis: Analysis, time: Scale) -> Array:
    return time.places(analysis.classes.steps) // APART  # type: ignore[no-any-return]


def sample_facts(analysis: Analysis) -> dict[str, Any]:
    """What the page says of a sample that is clicked: by class, in the order of its pixel chart."""
    classes, validation = analysis.classes, analysis.classes.validation
    found = []
    for index in range(len(classes.labels)):
        order, wrong = _by_difficulty(analysis, index)
        samples = classes.samples[index][order].tolist()
        counts = np.nansum(wrong, axis=1).astype(int).tolist()
        found.append(list(map(list, zip(samples, counts, taken_for(validation, samples)))))
    pictures = {str(sample): b64encode(png).decode() for sample, png in validation.thumbnails.items()}
    names = {
        "labels": classes.labels.tolist(),
        "names": list(validation.classes),
        "ids": list(validation.ids),
    }
    return {"classes": found, "pictures": pictures, "checks": len(classes.steps), **names}


def _by_difficulty(analysis: Analysis, index: int) -> tuple[Array, Array]:
    """A class's samples, easy ones first, and by sample and validation 1 where it was wrong."""
    right, seen = analysis.classes.results(index)
    order = np.argsort((seen & ~right).sum(axis=0), kind="stable")
    return order, np.where(seen, ~right, np.float32("nan")).T[order]


class _Strips:
    def __init__(self, plot: Subplot, analysis: Analysis) -> None:
        self.plot, self.analysis, self.classes = plot, analysis, analysis.classes
        self.edges = around(self.classes.steps)
        self.height, self.cluster_height = plot.line + 0.25, plot.line + 2.25
        self.chart_height = 4.5 * plot.line

    def kept(self, members: Array) -> list[int]:
        scores, chosen = self.analysis.anomalies.scores, self.analysis.chosen_classes
        only_anomalous = self.analysis.options.anomalous
        return [i for i in members.tolist() if not only_anomalous or scores[i].any() or i in chosen]

    def cluster(self, number: int, members: list[int], most: int) -> Row:
        """Open to the classes that the spec names, and to `most` that are hardest or most anomalous."""
        if len(members) == 1:
            return self._class(members[0], f"{number}: ")
        named = [index for index in members if index in self.analysis.chosen_classes]
        strength = self.analysis.anomalies.scores[members].sum(axis=1)
        anomalous = [members[at] for at in np.argsort(-strength, kind="stable") if strength[at]]
        picked = {*named, *list(dict.fromkeys([members[-1], *anomalous, *members[::-1]]))[:most]}
        shown = [index for index in members if index in picked]
        rest = [index for index in members if index not in picked]
        if len(rest) == 1 or not shown:
            shown, rest = members, []
        children = [self._class(index) for index in shown]
        if rest:
            draw = partial(self._strip, rest, f"{len(rest):,} more", False)
            more = Row(f"rest {number}", self.height, draw, list(map(self._class, rest)), gives_way=True)
            more.tooltip = f"The other classes of cluster {number}"
            children.insert(0, more)
        draw = partial(self._strip, members, f"{number}: {len(members):,} classes", True)
        row = Row(f"cluster {number}", self.cluster_height, draw, children, bool(most or named))
        row.facts = {"classes": members}
        row.tooltip = f"Cluster {number}\n{first_few([self.classes.names[i] for i in members[::-1]], 8)}"
        return row

    def _class(self, index: int, number: str = "") -> Row:
        """With a number, it is a cluster by itself."""
        name, count = self.classes.names[index], len(self.classes.samples[index])
        name = f"class {name}" if name.isdecimal() else name
        draw = partial(self._strip, [index], number + name, bool(number))
        row = Row(f"class {index}", self.cluster_height if number else self.height, draw)
        row.facts = {"classes": [index], "name": name}
        row.open = index in self.analysis.chosen_classes
        row.tooltip = (
            f"{name}\n{counted(count, 'sample')}, mean error {percent(self.classes.difficulty[index])}"
        )
        if not self.classes.validation.shuffled:
            samples = partial(self._samples, index)
            row.children = [Row(f"samples {index}", self.chart_height, samples, facts={"class": index})]
        return row

    def _strip(self, members: list[int], words: str, is_cluster: bool, draft: bool) -> list[Item]:
        plot, errors = self.plot, self.classes.errors[members]
        known = np.isfinite(errors).sum(axis=0)
        mean = np.where(known, np.nansum(errors, axis=0) / np.maximum(known, 1), np.nan)
        # The rest of a cluster would only repeat the cluster's strip, so its classes keep their own rows.
        is_rest = len(members) > 1 and not is_cluster
        shares = (errors if is_rest else mean[None]) ** ERROR_GAMMA
        if is_cluster:
            font, x, top, height = plot.bold, 0.0, 1.25, self.cluster_height
        else:
            font, x, top, height = plot.font, INDENT, 0.0, self.height
        bottom = height - 0.75
        middle = (top + bottom) / 2
        items: list[Item] = [
            raster(shares, self.edges, plot.time, top, bottom - top, plot.theme.ramp, draft=draft),
            font.label(x, middle, words, room=plot.left - x - 3),
            plot.note.label(plot.right + 4, middle, percent(mean[-1])),
        ]
        for step, is_left, width in () if is_rest else triangles(self.analysis, members, plot.time):
            mark = triangle(plot, plot.time(step), top if is_left else bottom, middle, width)
            items.append(Layered((mark,), role="anomaly", tooltip=self._flips(members, step, is_left)))
        return items + plot.marked(height)

    def _flips(self, members: list[int], step: int, is_left: bool) -> str:
        """Of a cluster, it tells of the class that the triangle is drawn for."""
        found = self.analysis.anomalies
        scores = (found.left if is_left else found.right)[members, self.classes.steps.searchsorted(step)]
        index, stable = members[scores.argmax()], counted(found.window, "stable check")
        flips = f"{scores.max():,} of {counted(len(self.classes.samples[index]), 'sample')} flip"
        side = "after" if is_left else "before"
        return f"{self.classes.names[index]}, {self.plot.unit} {step:,}\n{flips} {side} {stable}"

    def _samples(self, index: int, draft: bool) -> list[Item]:
        """A row for each sample, with the hardest at the bottom and their pictures beside them."""
        plot, theme, x, bottom = self.plot, self.plot.theme, 2 * INDENT, self.chart_height - 2
        order, wrong = _by_difficulty(self.analysis, index)
        items: list[Item] = [
            raster(0.85 * wrong, self.edges, plot.time, 0, bottom, theme.ramp, draft=draft),
            Rect(plot.left, 0, plot.right - plot.left, bottom, Paint(stroke=theme.faint, width=0.3)),
            plot.note.label(x, plot.line / 2, counted(len(order), "sample"), room=plot.left - x - 3),
        ]
        size, pictures, edge = 1.7 * plot.line, self.classes.validation.thumbnails, plot.left - 5
        hardest = self.classes.samples[index][order][::-1][: int((edge - x - 1) / (size + 1))]
        if shown := [each for each in hardest.tolist() if each in pictures]:
            for at, sample in enumerate(shown):
                left = edge - size - at * (size + 1)
                picture = thumbnail(pictures[sample], left, bottom - size, size, theme)
                items.append(Layered((picture,), role="thumbnail", data={"sample": str(sample)}))
            top = bottom * (1 - len(shown) / len(order))
            corners = [(edge, bottom - size), (plot.left, top), (plot.left, bottom), (edge, bottom)]
            items.append(polygon(corners, Paint(fill=theme.faint, opacity=0.6)))
        return items + plot.marked(self.chart_height)
