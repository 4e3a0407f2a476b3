"""Runs a plan's steps when their values are asked for, and only if the cache does not have them.

Which files a step reads is known only once it has run. So its operator, options and inputs lead to
a list of earlier runs, each with what it read, and a run counts if all of that is unchanged.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...grammar.diagnostics import Diagnostic, Invalid
from ...renderers import scene_json
from ...renderers.scene import Scene
from ..data.network import CodePlace, Network
from ..operator import Options, Panel, StepError, StepWarning
from ..operator.step import Step
from ..operator.wording import readable, settled
from ..plugins import plugins
from .cache import RUNS_KEPT, digest
from .context import StepContext
from .fonts import with_font
from .host import Host, Reads


@dataclass
class _Result:
    key: str
    """Stands for the value in the keys of later steps."""
    value: Any = None
    """None until something needs more than the key."""
    places: str | None = None
    """The key of a network's `places`. They belong to one run, since other code may give the same network."""


class Engine:
    def __init__(self, host: Host, *, debug: bool = False, scheduler: str | None = None) -> None:
        """With `debug`, an exception from a step is let through."""
        self.host, self.debug, self.scheduler = host, debug, scheduler
        self.warnings: list[Diagnostic] = []
        self.ran: list[Step] = []
        self.pages: set[Step] = set()
        """The figures that are to be written as HTML."""
        self._results: dict[Step, _Result | None] = {}
        self._with_fonts: dict[Step, Options] = {}

    def value(self, step: Step) -> Any:
        """Raises Invalid: with diagnostics the first time that a step fails, and with none after that."""
        result, earlier = self._result(step), self.host.earlier
        if earlier is not None and result.key in earlier:
            result.value = earlier[result.key][0]
        if result.value is None:
            if saved := self.host.cache.get(result.key):
                with self._located(step):
                    result.value = _load(step, saved)
            else:
                result.value = self.run(step).value
        if earlier is not None and isinstance(result.value, Network):
            self.host.kept.setdefault(result.key, earlier.get(result.key, (result.value, {})))
        return result.value

    def page(self, step: Step) -> Any:
        """A figure again, from the same inputs, with what only its HTML page needs."""
        if step not in self.pages:
            self.pages.add(step)
            self._results.pop(step, None)
        return self.value(step)

    def _result(self, step: Step) -> _Result:
        if step not in self._results:
            self._results[step] = None
            if step.value is not None:
                self._results[step] = _Result(digest(_dump(step.value)), step.value)
            else:
                self._results[step] = self._earlier(step) or self.run(step)
        if (result := self._results[step]) is None:
            raise Invalid
        return result

    def _recipe(self, step: Step) -> str:
        inputs, problems = [], list[Invalid]()
        for index, each in enumerate(step.inputs):
            try:
                inputs.append(
                    [each.name, self._recipe(each)] if _is_panel(step, index) else self._result(each).key
                )
            except Invalid as problem:
                problems.append(problem)
        if problems:
            raise Invalid(*(diagnostic for problem in problems for diagnostic in problem.diagnostics))
        inputs += step.input_names
        font = getattr(getattr(self._with_font(step), "theme", None), "font", None)
        return digest(
            self.host.toolchain, step.operator.name, step.operator.plugin, step.given(), font, inputs
        )

    def _with_font(self, step: Step) -> Options:
        """The font is read even if the figure is in the cache, since its writers need it."""
        if step not in self._with_fonts:
            ctx = StepContext(self.host, step.folder)
            try:
                with self._located(step):
                    self._with_fonts[step] = with_font(ctx, step.options)
            finally:
                self.host.reads.update(ctx.reads)
        return self._with_fonts[step]

    def _options(self, step: Step, inputs: tuple[Any, ...]) -> Options:
        def data() -> list[Any]:
            return [_dump(each) for each in inputs if not isinstance(each, Panel)]

        with self._located(step):
            return settled(self._with_font(step), step.operator.kind == "view", data)

    def _earlier(self, step: Step) -> _Result | None:
        for run in self.host.cache.get(self._recipe(step)) or ():
            suits = run["page"] in (None, step in self.pages)
            if suits and (reads := self.host.current(run["reads"], step.folder)):
                self.host.reads.update(reads)
                for part, warnings in zip(_parts(step), run["warnings"]):
                    self._report(part, list(map(StepWarning.from_json, warnings)))
                return _Result(run["key"], places=run["places"])
        return None

    def run(self, step: Step) -> _Result:
        """Whether or not the cache has its result."""
        recipe, reads = self._recipe(step), Reads()
        contexts = {
            part: StepContext(
                self.host,
                part.folder,
                reads,
                scheduler=self.scheduler,
                plugin=part.operator.plugin,
                inputs=part.input_names,
                page=part is step and step in self.pages,
            )
            for part in _parts(step)
        }
        inputs = self._inputs(step, contexts)
        options = self._options(step, inputs)
        self.ran.append(step)
        try:
            with self._located(step):
                for part in contexts:
                    if plugin := part.operator.plugin:
                        contexts[step].require_trust(
                            f"{part.operator.name} is code of the package {plugin.package}"
                        )
                value = step.operator.run(contexts[step], options, *inputs)
                data = _dump(value)
                # Keyed by the value itself, so an edit that leaves a network the same redraws nothing.
                key = digest(_type_key(step.operator.result), data)
        finally:
            self.host.reads.update(reads)
            for part, ctx in contexts.items():
                self._report(part, ctx.warnings)
        saved = reads.to_json(step.folder)
        warnings = [[[r.message, r.option, r.hint] for r in contexts[part].warnings] for part in _parts(step)]
        self.host.cache.put(key, data)
        page = contexts[step].page if contexts[step].asked_for_page else None
        earlier = self.host.cache.get(recipe) or ()
        others = [run for run in earlier if (run["reads"], run["page"]) != (saved, page)]
        places = self._keep_places(value, step)
        run = {"reads": saved, "page": page, "key": key, "warnings": warnings, "places": places}
        self.host.cache.put(recipe, [run, *others][:RUNS_KEPT])
        return _Result(key, value, places)

    def _keep_places(self, value: Any, step: Step) -> str | None:
        if not isinstance(value, Network) or not value.places or step.inputs:
            return None
        # Relative to the spec, so that they still hold after the project has moved.
        folder = f"{step.folder.resolve()}{os.sep}"
        places = {
            key: [(what, file.removeprefix(folder), line) for what, file, line in own]
            for key, own in value.places.items()
        }
        self.host.cache.put(key := digest("places", places), places)
        return key

    def places(self, source: Step) -> Mapping[str, Sequence[CodePlace]]:
        """Those of a source's network. Paths are absolute, or relative to the source's folder."""
        if source.value is not None:
            return dict(source.value.places)
        key = self._result(source).places
        return (key and self.host.cache.get(key)) or {}

    def _inputs(self, step: Step, contexts: dict[Step, StepContext]) -> tuple[Any, ...]:
        return tuple(
            self._panel(each, contexts) if _is_panel(step, index) else self.value(each)
            for index, each in enumerate(step.inputs)
        )

    def _panel(self, step: Step, contexts: dict[Step, StepContext]) -> Panel:
        inputs, operator = self._inputs(step, contexts), step.operator
        return Panel(
            step.name, operator.name, operator.run, contexts[step], self._options(step, inputs), inputs
        )

    @contextmanager
    def _located(self, step: Step) -> Iterator[None]:
        """Turns whatever an operator's code raises into an error at its place in the spec."""
        try:
            yield
        except StepError as problem:
            places = [part.place for part in _parts(step)]
            # An option that the step itself does not have is one of a panel's.
            written = [place for place in places if place.of(problem.option) != place.span]
            span = (written or places)[0].of(problem.option)
            hint = problem.hint and readable(problem.hint)
            message, code = readable(problem.message), problem.code
            if code:
                # It is shown in full, so the message need not name it.
                message = message.replace(f" ({Path(code.span.file).name}, line {code.span.line})", "")
            raise Invalid(Diagnostic("error", message, span, hint, code)) from problem
        except Invalid:
            raise
        except Exception as problem:
            if self.debug:
                raise
            message = f"{step.operator.name} failed with {type(problem).__name__}: {problem}"
            plugin = step.operator.plugin
            owner = f"the package {plugin.package}" if plugin else "netfig's"
            hint = f"this is a fault of {owner}; --debug shows where"
            if isinstance(problem, MemoryError):
                message, hint = f"{step.operator.name} ran out of memory", "give it a smaller input"
            raise Invalid(Diagnostic("error", message, step.place.span, hint)) from problem

    def _report(self, step: Step, warnings: list[StepWarning]) -> None:
        for found in warnings:
            hint = found.hint and readable(found.hint)
            warning = Diagnostic("warning", readable(found.message), step.place.of(found.option), hint)
            if warning not in self.warnings:
                self.warnings.append(warning)


def _is_panel(step: Step, index: int) -> bool:
    slot = step.operator.slot(index)
    return slot is not None and Panel in slot.types


def _parts(step: Step) -> Iterator[Step]:
    """A step and the panels that run inside it."""
    yield step
    for index, each in enumerate(step.inputs):
        if _is_panel(step, index):
            yield from _parts(each)


def _type_key(value_type: type) -> Any:
    """An upgrade may change what the methods of a plug-in's own type make of the same JSON."""
    name = f"{value_type.__module__}.{value_type.__qualname__}"
    return name if name.startswith("netfig.") else [name, plugins()]


def _dump(value: Any) -> Any:
    return scene_json.to_json(value) if isinstance(value, Scene) else value.to_json()


def _load(step: Step, data: Any) -> Any:
    result: Any = step.operator.result
    return scene_json.from_json(data) if result is Scene else result.from_json(data)
