"""From a spec's definitions to a Plan. Everything that can be checked without running is checked here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from ...grammar import spec as s
from ...grammar.diagnostics import Diagnostic, Invalid, Span, did_you_mean, error, suggest
from ...grammar.expressions import distinct
from ...grammar.limits import MAX_PANELS, MAX_PIPELINE
from ..data.numerals import counted
from ..operator import Panel
from ..operator.signature import Operator, called, is_operator, operator, operator_names
from ..operator.step import Place, Step
from ..plugins import plugins
from ..registry import OPERATORS
from ..runtime.host import shown
from .loading import Declared, Definitions
from .plan import Plan
from .request import Request
from .scope import Scope

Input = tuple[Step | None, Span | None]
"""None stands for a step whose error is reported already."""

_A = {"network": "a network", "source": "a source", "analysis": "an analysis", "view": "a view"}


def resolve(definitions: Definitions, request: Request) -> Plan:
    """Raises Invalid with all the mistakes that do not follow from another."""
    for name in request.given:
        stand_in = s.Definition("source", s.Name(None, name), s.Constant(None, None))
        definitions.steps[name] = Declared(stand_in, request.path, imported=False)
    resolver = _Resolver(definitions, Scope(definitions, request.settings))
    resolver.done |= {name: _known(name, value, request.path.parent) for name, value in request.given.items()}
    for values in (resolver.scope.params, resolver.scope.themes):
        for name in values:
            with resolver.collecting():
                values[name]
    for name, declared in definitions.steps.items():
        if not declared.imported or name == request.view:
            resolver.named(name, None)
    if not resolver.problems and not request.among_others:
        for name in resolver.scope.unused:
            if not name.startswith("*."):
                hint = suggest(
                    name, dict.fromkeys(n for n in resolver.scope.settable if "." not in n), "names"
                )
                hint = did_you_mean(name, resolver.scope.settable) or hint
                message = f"'{name}' is set, but is no parameter of this spec and no option of its views"
                resolver.problems.append(Diagnostic("error", message, whole_spec(request), hint))
    if resolver.problems:
        raise Invalid(*sorted(dict.fromkeys(resolver.problems), key=_position))
    named = {name: step for name, step in resolver.done.items() if step}
    figures, partial = _figures(named, definitions, request)
    return Plan(named, figures, tuple(resolver.scope.unused), partial)


def whole_spec(request: Request) -> Span | None:
    """The place of a mistake that is on no one line. A spec that is Python data has no place."""
    return None if isinstance(request.content, Mapping) else Span(shown(request.path))


def _position(diagnostic: Diagnostic) -> tuple[str, int, int]:
    span = diagnostic.span or Span("")
    return span.file, span.line, span.column


def _figures(
    named: dict[str, Step], definitions: Definitions, request: Request
) -> tuple[tuple[Step, ...], bool]:
    """The views to write, and whether the spec has others."""
    views = {name: step for name, step in named.items() if step.operator.kind == "view"}
    panels = {each.name for step in views.values() for each in step.inputs}
    own = [name for name, declared in definitions.steps.items() if not declared.imported]
    figures = tuple(views[name] for name in own if name in views and name not in panels)
    if request.view is None:
        return figures, False
    if request.view not in views:
        hint = suggest(request.view, views, "views")
        raise error(f"this spec has no view '{request.view}'", whole_spec(request), hint)
    return (views[request.view],), any(step.name != request.view for step in figures)


class _Resolver:
    def __init__(self, definitions: Definitions, scope: Scope) -> None:
        self.definitions, self.scope = definitions, scope
        self.done: dict[str, Step | None] = {}
        self.open: list[str] = []
        self.taken = set(definitions.steps)
        self.problems: list[Diagnostic] = []

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except Invalid as problem:
            self.problems += problem.diagnostics

    def named(self, name: str, used_at: Span | None) -> Step | None:
        if name in self.open:
            circle = " → ".join([*self.open[self.open.index(name) :], name])
            raise error(f"'{name}' depends on itself: {circle}", used_at)
        if name not in self.done:
            step = None
            self.open.append(name)
            with self.collecting():
                step = self._defined(self.definitions.steps[name])
            self.open.pop()
            self.done[name] = step
        return self.done[name]

    def _defined(self, declared: Declared) -> Step | None:
        definition = declared.definition
        name, kind, span = definition.name.id, definition.kind, definition.name.span
        if kind == "network" and not self._is_step(definition.value, written=False):
            return self._written(definition.value, name)
        step = self._step(definition.value, name)
        if step and (step.operator.kind == "view") != (kind == "view"):
            found = f"'{step.operator.name}' is {_A[step.operator.kind]}"
            hint = "end it with a view, such as net2vis" if kind == "view" else "declare it as a view"
            raise error(f"'{name}' is declared as {_A[kind]}, but {found}", step.place.span or span, hint)
        return step if step is None or step.name == name else replace(step, name=name)

    @property
    def _folder(self) -> Path:
        return self.definitions.steps[self.open[-1]].file.parent

    def _fresh(self, what: str) -> str:
        """A name for a step inside a pipeline."""
        name, count = f"{self.open[-1]}_{what}", 1
        while name in self.taken:
            count += 1
            name = f"{self.open[-1]}_{what}{count}"
        self.taken.add(name)
        return name

    def _is_step(self, expr: s.Expr, *, written: bool = True) -> bool:
        if isinstance(expr, s.Call):
            return expr.callee.id not in self.definitions.blocks and expr.callee.id in OPERATORS
        named = s.word_of(expr) in self.definitions.steps or isinstance(expr, s.Chain)
        return isinstance(expr, s.Pipe) or (written and named)

    def _step(self, expr: s.Expr, name: str | None = None) -> Step | None:
        """`name` is given where the step is a definition's result."""
        with self.collecting():
            if isinstance(expr, s.Operation) and expr.op == "if":
                return self._step(
                    expr.operands[1 if self.scope.evaluator().truth(expr.operands[0]) else 2], name
                )
            if isinstance(expr, s.Chain | s.Body):
                self._check_arrows(expr)
                return self._written(expr, name)
            if isinstance(expr, s.Pipe):
                first, *stages = expr.stages
                heads = first.items if isinstance(first, s.Items) else (first,)
                inputs: list[Input] = [(self._step(head), head.span) for head in heads]
                for stage in stages:
                    inputs = [(self._stage(stage, inputs, name if stage is stages[-1] else None), stage.span)]
                return inputs[0][0]
            word = s.word_of(expr)
            if word is not None and word in self.definitions.steps:
                return self.named(word, expr.span)
            if word is not None and not is_operator(word):
                others = [each for each in self.definitions.steps if each != self.open[-1]]
                raise error(f"'{word}' is not defined", expr.span, suggest(word, others, "names"))
            return self._stage(expr, [], name)
        return None

    def _check_arrows(self, expr: s.Expr) -> None:
        last = expr.stages[-1] if isinstance(expr, s.Chain) else expr
        word = last.callee.id if isinstance(last, s.Call) else s.word_of(last)
        own = word in self.definitions.blocks or word in self.definitions.steps
        if word in OPERATORS and not own and self.definitions.steps[self.open[-1]].definition.kind == "view":
            raise error(
                f"'{word}' is not a layer", last.span, f"steps are joined with |, as in net | {word}()"
            )

    @cached_property
    def _blocks(self) -> dict[str, s.Definition]:
        declared = {**self.definitions.steps, **self.definitions.blocks}
        return {key: d.definition for key, d in declared.items() if d.definition.kind in ("block", "network")}

    def _written(self, body: s.Expr, name: str | None) -> Step:
        from ..sources.network.written import expand

        value = expand(name or self.open[-1], body, self._blocks, self.scope.evaluator())
        return _known(name or self._fresh("network"), value, self._folder, body.span)

    def _stage(self, expr: s.Expr, inputs: list[Input], name: str | None) -> Step | None:
        with self.collecting():
            call = s.Call(expr.span, expr) if isinstance(expr, s.Name) else expr
            if not isinstance(call, s.Call):
                hint = 'a model needs a source, such as torch("model.py:Net")' if not inputs else None
                raise error("expected a name or an operator, such as net2vis()", expr.span, hint)
            found = _operator(call.callee)
            args = list(call.args)
            while args and found.slot(len(inputs)) and self._is_input(args[0], found, inputs):
                inputs = [*inputs, (self._step(args[0]), args.pop(0).span)]
            if found.slots and not inputs:
                inputs = self._only_source()
            inputs = [(self._converted(step, found, at), span) for at, (step, span) in enumerate(inputs)]
            before = len(self.problems)
            with self.collecting():
                _check_inputs(found, inputs, call.callee.span)
            _check_quoted(found, call)
            place = Place(call.callee.span, distinct((*_positional(found, args), *call.entries)))
            values = self._values(place.entries, self.scope.evaluator().value)
            options = self.scope.options(found, name, values, place)
            steps = tuple(step for step, _ in inputs if step)
            if len(steps) == len(inputs) and len(self.problems) == before:
                name = name or self._fresh(found.name)
                found = found.given(steps[0].operator.result) if steps else found
                if hasattr(options, "knowing"):  # It builds the spec's networks when it runs.
                    options = options.knowing(self._blocks, self.scope.expressions())
                names = tuple(map(self._called, steps)) if options.names_inputs else ()
                return _bounded(Step(name, found, options, steps, self._folder, place, input_names=names))
        return None

    def _converted(self, step: Step | None, found: Operator, index: int) -> Step | None:
        """A value may name the operator that lets it pass for another, as runs do for a search."""
        slot, name = found.slot(index), step and getattr(step.operator.result, "converted_by", None)
        if not (step and slot and name) or issubclass(step.operator.result, slot.types):
            return step
        if not issubclass((converter := operator(name)).result, slot.types):
            return step
        place = Place(step.place.span)
        return Step(self._fresh(name), converter, converter.options(), (step,), self._folder, place)

    def _called(self, step: Step) -> str:
        """A step inside a pipeline goes by the name that the pipeline starts with."""
        while step.name not in self.definitions.steps and step.inputs:
            step = step.inputs[0]
        return step.name

    def _is_input(self, arg: s.Expr, found: Operator, inputs: list[Input]) -> bool:
        """`diff(a, b)` and `hide(net, norm)` are pipelines too."""
        if inputs and isinstance(arg, s.Constant):
            return False
        return not found.options.positional or (not inputs and self._is_step(arg))

    @cached_property
    def _not_views(self) -> list[str]:
        return [name for name, d in self.definitions.steps.items() if d.definition.kind != "view"]

    def _only_source(self) -> list[Input]:
        others = list(islice((name for name in self._not_views if name not in self.open), 2))
        return [(self.named(others[0], None), None)] if len(others) == 1 else []

    def _values(self, entries: Sequence[s.Entry], evaluate: Callable[[s.Expr], Any]) -> dict[str, Any]:
        values = {}
        for entry in entries:
            with self.collecting():
                values[entry.key] = evaluate(entry.value)
        if len(values) < len(entries):
            raise Invalid
        return values


def _known(name: str, network: Any, folder: Path, span: Span | None = None) -> Step:
    """A step for a network that is known without running anything."""
    source = operator("network")
    return Step(name, source, source.options.model_construct(), (), folder, Place(span), network)


def _bounded(step: Step) -> Step:
    if step.depth > MAX_PIPELINE:
        message = f"this pipeline has over {MAX_PIPELINE} steps (MAX_PIPELINE)"
        raise error(message, step.place.span, "let one step do the work of several")
    if step.panels > MAX_PANELS:
        message = f"this figure has over {MAX_PANELS} panels (MAX_PANELS)"
        raise error(message, step.place.span, "make several figures of it")
    return step


def _check_quoted(found: Operator, call: s.Call) -> None:
    """`torch(models.py:Net)` parses, as an option called `models.py`."""
    if call.args or not call.entries or not found.options.positional:
        return
    entry = call.entries[0]
    if "." in entry.key and (word := s.word_of(entry.value)):
        hint = f'write {found.name}("{entry.key}:{word}")'
        raise error("a model's name needs quotes", entry.span, hint)


def _operator(name: s.Name) -> Operator:
    if not is_operator(name.id):
        hint = suggest(name.id, operator_names(), "operators")
        raise error(f"there is no operator '{name.id}'", name.span, hint)
    if name.id not in plugins():
        return operator(name.id)
    try:
        return operator(name.id)
    except Exception as problem:
        message = f"the operator '{name.id}' cannot be loaded: {type(problem).__name__}: {problem}"
        raise error(
            message, name.span, "it comes from another package; reinstall or upgrade that"
        ) from problem


def _positional(found: Operator, args: list[s.Expr]) -> Iterator[s.Entry]:
    names = found.options.positional
    for index, arg in enumerate(args):
        if index >= len(names):
            hint = "give it a name, as in width: 3.3in"
            most = counted(len(names), "unnamed option") if names else "no unnamed options"
            raise error(f"{found.name} takes {most}", arg.span, hint)
        if names[index].startswith("*"):
            rest = args[index:]
            whole = len(rest) == 1 and isinstance(arg, s.Items | s.Loop)
            yield s.Entry(arg.span, names[index][1:], arg if whole else s.Items(arg.span, tuple(rest)))
            return
        yield s.Entry(arg.span, names[index], arg)


def _check_inputs(found: Operator, inputs: list[Input], span: Span | None) -> None:
    needed = [slot for slot in found.slots if not slot.optional]
    if len(inputs) < len(needed):
        wanted = " and ".join(slot.wanted for slot in needed)
        example = "net" if len(needed) == 1 else f"[{', '.join(slot.name for slot in needed)}]"
        hint = f"write `from: {example}` in YAML, or `{example} | {found.name}()` in a pipeline"
        raise error(f"{found.name} needs {wanted} as input", span, hint)
    for index, (step, at) in enumerate(inputs):
        slot = found.slot(index)
        if slot is None:
            most = f"at most {counted(len(found.slots), 'input')}" if found.slots else "no input"
            raise error(f"{found.name} takes {most}", at or span)
        if step is None or (Panel in slot.types and step.operator.kind == "view"):
            continue
        if not issubclass(step.operator.result, slot.types):
            where = f"as input {index + 1}" if len(inputs) > 1 else "here"
            given = step.operator.result
            message = f"{found.name} takes {slot.wanted} {where}, but '{step.name}' is {called(given)}"
            raise error(message, at or span, _views_of(given, index) if found.kind == "view" else None)


def _views_of(value_type: type, index: int) -> str | None:
    """This loads every operator, which is too slow for anything but a mistake."""
    views = []
    for name in operator_names():
        # Another package's operator may fail to load, and that is not this spec's mistake.
        with suppress(Exception):
            each = operator(name)
            if each.kind == "view" and (slot := each.slot(index)) and issubclass(value_type, slot.types):
                views.append(name)
    return f"the views that take {called(value_type)} there are: {', '.join(views)}" if views else None
