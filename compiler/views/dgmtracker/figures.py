"""How the parts share a page: DGMTracker whole, and each part alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase

from ....renderers.scene import Interaction, Item, Scene
from ...analyses.failures.bundles import bundles
from ...analyses.failures.checks import all_clear
from ...analyses.training.findings import Finding
from ...analyses.training.tables import lacking
from ...data.run import TENSORS, Run
from ...figure.drawing import Drawing, column, row
from ...figure.page import Page
from ...operator import Context, StepError
from ..training.findings import bullets
from ..training.subplot import WIDE, Subplot
from . import lines, loss, trace
from .credit import Credit
from .diagnosis import Diagnosis
from .graph import Graph
from .options import DGMTrackerOptions

GAP, GUTTER = 7.0, 10.0

MOST_CLICKS = 24
"""So many layers of the HTML page open on a click."""


class Figure:
    def __init__(self, ctx: Context, options: DGMTrackerOptions, run: Run) -> None:
        self.diagnosis = Diagnosis(ctx, options, run)
        self.page = Page(ctx, options)
        self.plot = Subplot(self.page, self.page.inner, run.unit)
        self.em = self.plot.em
        self._letters = iter(ascii_lowercase)

    def loss(self) -> Scene:
        if not self.diagnosis.curves:
            raise lacking(self.diagnosis.run, "scalars", "loss")
        return self._scene([loss.part(self.diagnosis, self.plot, self._tall(120))], "The loss")

    def flow(self) -> Scene:
        self._need_layers()
        return self._scene([Graph(self.diagnosis, self.plot, self.page.room).part()], "The data flow")

    def layer(self) -> Scene:
        diagnosis = self.diagnosis
        self._need_layers()
        if not bundles(diagnosis.moment, diagnosis.layer):
            hint = f"record the steps around it with Recorder(..., watch=[{diagnosis.step}])"
            raise StepError(f"the run has no series of '{diagnosis.layer.name}' near this step", hint=hint)
        return self._scene(
            [lines.part(diagnosis, self.plot, self._tall(160), diagnosis.layer)], "A layer's series"
        )

    def credit(self) -> Scene:
        if not self.diagnosis.run.layers or not trace.samples(self.diagnosis):
            raise trace.lacking(self.diagnosis)
        height = self._tall(38 + 42 * self.diagnosis.options.clusters)
        credit = Credit(self.diagnosis, self.plot, trace.Trace(self.diagnosis))
        return self._scene([credit.part(height)], "A neuron's credit")

    def overview(self) -> Scene:
        diagnosis, page, plot, em = self.diagnosis, self.page, self.plot, self.em
        wide, layered = page.width >= WIDE * em, self._layered
        has_lines = layered and bool(bundles(diagnosis.moment, diagnosis.layer))
        has_credit = layered and bool(trace.samples(diagnosis))
        self._check_asked(has_lines, has_credit)
        if (
            diagnosis.led_by("uphill-updates")
            and diagnosis.options.neuron is None
            and diagnosis.options.sample is None
        ):
            # The optimizer is to blame and no neuron, so its series get the room.
            has_credit = False
        absent = (
            diagnosis.missing()
            if diagnosis.options.findings and (layered or not (wide and diagnosis.curves))
            else []
        )
        parts = self._opening(
            wide, (0.31 * page.room if wide else 0.27 * page.room) if layered else page.room / 2
        )
        left, right = self._halves(0.36 if has_credit else 0.65) if wide and has_lines else (plot, plot)
        left = left if has_credit or absent else plot
        advice = self._notes(right, "Record more to see", absent) if absent else Drawing()
        low = (126 if has_credit else 96) * em if has_lines else 0
        least = (
            max(low, advice.height)
            if wide
            else (96 * em if has_lines else 0) + (126 * em if has_credit else 0) + advice.height
        )
        graph, traced = None, trace.Trace(diagnosis) if has_credit else None
        if layered:
            room = self._left(parts) - least - GAP * (1 if wide else 2)
            graph = Graph(diagnosis, plot.lettered(self._letters), room, traced)
            parts.append(graph.part(diagnosis.layer.name))
        height = self._left(parts) if wide else self._left(parts) - least + 96 * em - GAP
        height = min(height, 150 * em)
        last: list[Drawing] = []
        if has_lines:
            left = left.lettered(self._letters)
            own = lines.part(diagnosis, left, height, diagnosis.layer)
            last.append(own.grouped("series"))
        if traced:
            credit = Credit(diagnosis, right.lettered(self._letters), traced)
            last.append(credit.part(height if wide else 126 * em))
        last.append(advice)
        parts += [row(last, GUTTER)] if wide else last
        clicks = self._clicks(graph, left, height) if graph and has_lines else None
        return self._scene(parts, "A diagnosis", clicks)

    @property
    def _layered(self) -> bool:
        return bool(self.diagnosis.run.layers) and any(map(self.diagnosis.moment.has, TENSORS))

    def _need_layers(self) -> None:
        if not self._layered:
            raise lacking(self.diagnosis.run, "layers", "measurements of its layers")

    def _check_asked(self, has_lines: bool, has_credit: bool) -> None:
        """A part is left out quietly only if the spec says nothing of it."""
        options = self.diagnosis.options
        if options.layer or options.of or options.expand or options.series:
            self._need_layers()
        if options.series and not has_lines:
            self.layer()
        if (options.neuron is not None or options.sample is not None) and not has_credit:
            raise trace.lacking(self.diagnosis)

    def _opening(self, wide: bool, room: float) -> list[Drawing]:
        """The loss and the findings."""
        diagnosis = self.diagnosis
        both = wide and diagnosis.curves and diagnosis.options.findings
        left, right = self._halves(0.6) if both else (self.plot, self.plot)
        found = []
        if diagnosis.options.findings:
            found = [self._notes(right, "Findings", diagnosis.findings or [all_clear(diagnosis.run)], room)]
        if both and not self._layered and (absent := diagnosis.missing()):
            found = [column([*found, self._notes(right, "Record more to see", absent)], 3)]
        height = max(found[0].height if both else 0, (78 if self._layered else 130) * self.em)
        left = left.lettered(self._letters) if diagnosis.curves and self._layered else left
        parts = ([loss.part(diagnosis, left, height)] if diagnosis.curves else []) + found
        return [row(parts, GUTTER)] if both else parts

    def _notes(self, plot: Subplot, title: str, found: Sequence[Finding], room: float = math.inf) -> Drawing:
        """The first one's explanation is worth more than the last ones' titles."""
        head, run = plot.heading(title), self.diagnosis.run
        shown = first = bullets(plot, run, found[:1])
        for count in range(len(found), 1, -1):
            tried = bullets(plot, run, found[:count], room - head.height)
            if column([head, *tried]).height <= room and tried[0].height >= first[0].height:
                shown = tried
                break
        if len(shown) < len(found):
            head = plot.heading(title, [plot.legend.note(f"the first {len(shown)} of {len(found)}")])
        return column([head, *shown])

    def _halves(self, share: float) -> tuple[Subplot, Subplot]:
        left = share * self.plot.width - GUTTER / 2
        return self.plot.resized(left), self.plot.resized(self.plot.width - left - GUTTER)

    def _left(self, parts: Sequence[Drawing]) -> float:
        return self.page.room_beside(parts, GAP)

    def _tall(self, wanted: float) -> float:
        return (
            self.page.room
            if self.diagnosis.options.height and self.page.room < wanted * self.em
            else wanted * self.em
        )

    def _clicks(self, graph: Graph, plot: Subplot, height: float) -> Interaction:
        diagnosis, parts = self.diagnosis, dict[str, tuple[Item, ...]]()
        for node in graph.nodes[:MOST_CLICKS]:
            layer = diagnosis.layer if diagnosis.layer in node.layers else node.layers[0]
            try:
                if bundles(diagnosis.moment, layer):
                    parts[layer.name] = tuple(lines.part(diagnosis, plot, height, layer).items)
            except StepError:
                # The spec's series or dimensions are not this layer's.
                continue
        script = Path(__file__).with_name("layers.js").read_text("utf-8")
        which = f"one of the first {MOST_CLICKS} layers" if len(graph.nodes) > MOST_CLICKS else "a layer"
        return Interaction(script, list(parts), parts, hint=f"Click {which} to see its series.")

    def _scene(self, parts: Sequence[Drawing], what: str, interaction: Interaction | None = None) -> Scene:
        diagnosis = self.diagnosis
        words = [
            f"{what} of the training run {diagnosis.run.name}, at {diagnosis.run.unit} {diagnosis.step:,}."
        ]
        words += [f"{each.title}. {each.text}" for each in diagnosis.findings]
        found = [
            {**vars(each), "layers": list(each.layers), "samples": list(each.samples)}
            for each in diagnosis.findings
        ]
        return self.page.scene(
            column(parts, GAP),
            f"Training of {diagnosis.run.name}",
            " ".join(words),
            facts={"step": diagnosis.step, **diagnosis.facts, "findings": found},
            interaction=interaction,
            hint="open less, or use one of dgmtracker's parts",
        )
