"""Answers a preview's questions about a figure. It keeps no state: each question brings the spec's text.

A question is JSON. It has the `view`, and the `parts` that are pointed at, by the numbers of `Output.parts`.
`up` goes that many blocks outwards. Without an `action`, it asks what is on offer. With one, it asks for the
edited text, and may have `text`, `rich`, `color` and `dashed`. `svg` is the picture's `Output.svg_digest`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...compiler.build import Build, build
from ...compiler.data.network import Network
from ...compiler.diagram.edits.edited import Edited
from ...compiler.diagram.edits.options import EditOptions
from ...compiler.operator import StepError
from ...compiler.operator.step import Step
from ...compiler.operator.subjects import subjects
from ...compiler.operator.wording import readable, settled
from ...compiler.pipeline import plan_of
from ...compiler.plan.loading import is_dsl
from ...compiler.plan.request import Request
from ...compiler.runtime.context import StepContext
from ...compiler.runtime.engine import Engine
from ...compiler.runtime.host import Host, absolute
from ...grammar.encoding import decode
from .editing import OPTIONS, SHAPES, Editor, Pointed
from .lines import lines_of
from .rewriting import Options
from .spelling import wording
from .written import Refused

STALE = "the picture is of an earlier text; wait for it, or mend the errors first"


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    view: str
    svg: str
    parts: list[int] = Field(min_length=1, max_length=1000)
    up: int = Field(0, ge=0, le=100)
    action: str | None = None
    text: str = Field("", max_length=500)
    rich: bool = False
    color: str = Field("", max_length=50)
    dashed: bool = False


@dataclass
class Answer(Build):
    """A Build, since that is what a worker hands back."""

    reply: dict[str, Any] = field(default_factory=dict)


def answer(question: Mapping[str, Any], request: Request, host: Host) -> Answer:
    """The reply has `refused`, or an edit's `text`, or the `name`, `selector`, `offers` and `lines`."""
    try:
        return Answer(reply=_Figure(Question.model_validate(question), request, host).reply())
    except ValidationError as problem:
        return Answer(reply={"refused": f"this is no question: {problem.errors()[0]['msg']}"})
    except StepError as problem:
        return Answer(reply={"refused": readable(problem.message)})
    except Refused as problem:
        return Answer(reply={"refused": str(problem)})


class _Figure:
    def __init__(self, question: Question, request: Request, host: Host) -> None:
        self.question, self.request, self.host = question, replace(request, view=question.view), host
        self.before = build(self.request, ["svg"], host)
        if self.before.failed or self.before.outputs[0].svg_digest != question.svg:
            raise Refused(STALE)
        self.engine, step = Engine(host), plan_of(self.request, host).figures[0]
        every = {own.number: own for own in subjects(self.engine.value(step), step)}
        if not every.keys() >= set(question.parts):
            raise Refused("the figure has no such glyph")
        chosen = [every[number] for number in question.parts]
        self.view: Step = chosen[0].view
        if any(own.view is not self.view for own in chosen):
            raise Refused("these glyphs are in different panels")
        self.chosen = [Pointed.of(own.about) for own in chosen]
        self.drawn = [Pointed.of(own.about) for own in every.values() if own.view is self.view]
        self.editor = Editor(self._edited(chosen[0].about["norms"]), self._options)

    def _edited(self, norms: bool) -> Edited:
        """As the view had it."""
        view = self.view
        ctx = StepContext(self.host, view.folder, inputs=view.input_names)
        networks = [self.engine.value(each) for each in view.inputs if each.operator.result is Network]
        options = settled(view.options, True, list)
        assert isinstance(options, EditOptions)
        return Edited(ctx, options, networks, norms=norms, remarks=view.operator.name == "diagram")

    def _options(self) -> Options:
        span, path = self.view.place.span, self.request.path
        if span is None or absolute(span.file) != path:
            raise Refused("This view is written in another file. Preview that file to edit it.")
        text = decode(self.host.read(path))
        at = sum(len(line) + 1 for line in text.split("\n")[: span.line - 1]) + span.column - 1
        return Options(text, is_dsl(text, path), self.view.name, (at, self.view.operator.name))

    def _pointed(self) -> Pointed:
        return self.editor.joined(self.chosen) if self.chosen[1:] else self._outwards(self.chosen[0])

    def _outwards(self, pointed: Pointed) -> Pointed:
        for _ in range(self.question.up):
            if (outer := self.editor.around(pointed)) is None:
                raise Refused("no block lies around this")
            pointed = self._as_drawn(outer)
        return pointed

    def _as_drawn(self, pointed: Pointed) -> Pointed:
        same = (own for own in self.drawn if set(map(tuple, own.parts)) == set(map(tuple, pointed.parts)))
        return next(same, pointed)

    def _offers(self, pointed: Pointed) -> list[str]:
        insets = [own for own in self.drawn if own.form == "inset"]
        found = ["frame", "close", "inset"] if self.chosen[1:] else self.editor.offers(pointed, insets)
        # A definition in the legend of net2vis has no frames.
        in_legend = self.view.operator.name == "net2vis" and any(
            pointed.layers < own.layers and not set(map(tuple, pointed.parts)) <= set(map(tuple, own.parts))
            for own in insets
        )
        return [own for own in found if own != "frame" or not in_legend]

    def reply(self) -> dict[str, Any]:
        if self.question.action:
            return self._edit(self.question.action)
        pointed, editor = self._pointed(), self.editor
        selector, outer = editor.selector(pointed), None if self.chosen[1:] else editor.around(pointed)
        lines = [] if self.chosen[1:] else lines_of(pointed, editor, self.view, self.engine)
        found = {
            "name": pointed.name,
            "selector": selector,
            "matches": len(pointed.parts),
            "around": outer and outer.name,
            "offers": [],
            "lines": [line._asdict() for line in lines],
        }
        if selector is None:
            return found | {"note": "No selector picks just this."}
        try:
            return found | {
                "offers": [own for own in self._offers(pointed) if editor.can_write(OPTIONS[own])]
            }
        except Refused as problem:
            return found | {"note": str(problem)}

    def _edit(self, action: str) -> dict[str, Any]:
        question, editor = self.question, self.editor
        text = wording(question.text, rich=question.rich)
        if action == "arrow" and len(self.chosen) == 2:
            editor.arrow(self._outwards(self.chosen[0]), self.chosen[1], text, question.dashed)
        elif action == "arrow" or action not in self._offers(pointed := self._pointed()):
            raise Refused(f"'{action}' does not apply here")
        elif action in SHAPES:
            editor.shape(pointed, SHAPES[action], text or None)
        elif action == "hide":
            editor.hide(pointed)
        elif action == "recolour":
            editor.recolour(pointed, question.color)
        elif text:
            editor.rename(pointed, text)
        else:
            raise Refused("a name cannot be empty")
        self._try(editor.options.result)
        return {"text": editor.options.result}

    def _try(self, text: str) -> None:
        """An edit is drawn before it is handed out. The preview then finds its picture in the cache."""
        buffers = {path: decode(data) for path, data in self.host.buffers.items()}
        host = Host(cache=self.host.cache, buffers=buffers | {self.request.path: text})
        host.earlier = self.host.kept
        after = build(self.request, ["svg"], host)
        known = {each.message for each in self.before.diagnostics}
        for found in sorted(after.diagnostics, key=lambda each: each.severity):
            is_ours = any(f"for '{own}' has no effect" in found.message for own in self.editor.written)
            is_idle = is_ours or found.message.startswith("this arrow has no effect")
            if found.severity == "error" or (is_idle and found.message not in known):
                raise Refused(found.message)
        if after.outputs[0].svg_digest == self.before.outputs[0].svg_digest:
            raise Refused("it would change nothing in the figure")
