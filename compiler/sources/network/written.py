"""Expands a network that is written in a spec. Every expression maps what flows into it to what flows out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ....grammar import spec as s
from ....grammar.diagnostics import Invalid, Span, did_you_mean, error
from ....grammar.evaluate import Evaluator, is_number, show
from ....grammar.limits import MAX_BLOCK_DEPTH, MAX_LAYERS, MAX_REPEAT
from ...data.network import Network
from ...shapes.sizes import ShapeError
from .assembly import Assembly, Node
from .binding import block_arguments, layer_arguments, wrapper_arguments
from .names import Names
from .scopes import Closure, Frame, Stream
from .vocabulary import LAYERS, Word
from .wrappers import Wrapped, Wrapper

Flow = list[Node]
MAX_STEPS = 10 * MAX_LAYERS
"""Repetitions of blocks that hold no layer would otherwise have no bound."""

_MERGE_OF = {"+": "add", "-": "subtract", "*": "multiply"}
_BESIDE = ("modulate", "message_passing")


def expand(name: str, body: s.Expr, blocks: Mapping[str, s.Definition], evaluator: Evaluator) -> Network:
    """The network that `body` describes. `blocks` holds the spec's blocks and its other networks."""
    expander = Expander(blocks, evaluator)
    itself = s.Definition("network", s.Name(body.span, name), body)
    try:
        results = expander.flow(body, [], Frame(evaluator, within=(itself,)))
    except RecursionError:
        message = "blocks and brackets are nested too deeply here (MAX_BLOCK_DEPTH)"
        raise error(message, body.span, "a block that uses itself needs an `if` that ends it") from None
    if not any(node.result.kind == "input" for node in expander.assembly.nodes):
        raise error(
            f"the network '{name}' has no input", body.span, "start it with one: input(3, 32, 32) -> ..."
        )
    return replace(expander.assembly.network(name, results), warnings=tuple(expander.names.warnings))


class Expander:
    def __init__(self, blocks: Mapping[str, s.Definition], evaluator: Evaluator) -> None:
        self.names, self.evaluator = Names(blocks), evaluator
        self.assembly = Assembly()
        self.steps = 0

    def flow(self, expr: s.Expr, current: Flow, frame: Frame, piped: bool = False) -> Flow:
        """`piped` says that an arrow leads here, so that `current` must not be dropped."""
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise _too_long(expr.span)
        match expr:
            case s.Body():
                return self._lines(expr.lines, current, frame)
            case s.Chain():
                return self._chain(expr.stages, current, frame, piped)
            case s.Named():
                result = self.flow(expr.value, current, frame, piped)
                frame.names[expr.name.id] = Stream(result)
                if len(result) == 1:
                    self.assembly.label(result[0], expr.name.id)
                return result
            case s.Items() if expr.items:
                return [node for item in expr.items for node in self.flow(item, current, frame)]
            case s.Loop():
                for inner in self._rounds(expr, frame):
                    current = self.flow(expr.body, current, inner, piped)
                    frame.names.update({k: v for k, v in inner.names.items() if k != expr.variable})
                return current
            case s.Operation():
                return self._operation(expr, current, frame, piped)
            case s.Name():
                return self._call(s.Call(expr.span, expr), current, frame, piped)
            case s.Call():
                return self._call(expr, current, frame, piped)
            case s.Constant(value=None):
                return current
            case s.Pipe():
                raise error(
                    "layers are joined with ->, not |", expr.span, "| passes a whole network to a view"
                )
        value = frame.evaluator.value(expr)
        if isinstance(value, str) and value.isidentifier():
            return self.flow(s.Name(expr.span, value), current, frame, piped)
        raise error(f"expected a layer or a block, not {show(value)}", expr.span)

    def _lines(self, lines: Sequence[s.Expr], current: Flow, frame: Frame) -> Flow:
        for before, line in zip((None, *lines), lines):
            # In `a = conv(8)` and then `b = conv(8)`, b could as well be beside a as after it.
            current = self.flow(line, [] if _assigns(before) and _assigns(line) else current, frame)
        return current

    def _chain(self, stages: Sequence[s.Expr], current: Flow, frame: Frame, piped: bool) -> Flow:
        for at, stage in enumerate(stages):
            if isinstance(stage, s.Loop) and at + 1 < len(stages) and self.names.only_joins(stages[at + 1]):
                current = self._branches([stage], current, frame)
                continue
            start = len(self.assembly.nodes)
            result = self.flow(stage, current, frame, piped or at > 0)
            if at > 0 and current and not self._reached(current, result, start):
                hint = "a name can only start a chain; to join it in, write add(name) or concat(name)"
                raise error("this drops the value that the arrow before it brings", stage.span, hint)
            current = result
        return current

    def _reached(self, sources: Flow, results: Flow, start: int) -> bool:
        """Whether any source is among the results, or is read by a layer made since `start`."""
        nodes = self.assembly.nodes
        return any(node in sources for node in results) or any(
            operand in sources for at in range(start, len(nodes)) for operand in nodes[at].inputs
        )

    def _rounds(self, loop: s.Loop, frame: Frame) -> Iterator[Frame]:
        if isinstance(loop.values, s.Items):
            values = [self._argument(item, frame) for item in loop.values.items]
        else:
            values = frame.evaluator.listed(loop.values)
        return (replace(frame, names={**frame.names, loop.variable: value}) for value in values)

    def _branches(self, exprs: Sequence[s.Expr], current: Flow, frame: Frame) -> Flow:
        found: Flow = []
        for expr in exprs:
            if isinstance(expr, s.Loop):
                found += [
                    node
                    for inner in self._rounds(expr, frame)
                    for node in self.flow(expr.body, current, inner)
                ]
            else:
                found += self.flow(expr, current, frame)
        return found

    def _operation(self, expr: s.Operation, current: Flow, frame: Frame, piped: bool) -> Flow:
        op, operands = expr.op, expr.operands
        if op == "if":
            return self.flow(operands[1 if frame.evaluator.truth(operands[0]) else 2], current, frame, piped)
        if op == "[]":
            return self._item(expr, current, frame, piped)
        if expr.word and frame.evaluator.is_word(expr) and self.names.layer(expr.word):
            return self.flow(s.Name(expr.span, expr.word), current, frame, piped)
        if op not in (*_MERGE_OF, "/") or len(operands) != 2:
            raise error(f"'{op}' does not work on layers", expr.span, "branches are joined with +, - or *")
        flows = [self.names.flows(operand, frame) for operand in operands]
        if op in "*/" and flows.count(True) < 2:
            layers, amount = operands if flows[0] or not flows[1] else operands[::-1]
            return self._times(layers, amount, expr, current, frame, piped)
        if op == "/":
            raise error("layers can be divided only by a number", expr.span)
        return self._layer(LAYERS[_MERGE_OF[op]], None, _as_call(expr, _MERGE_OF[op]), current, frame, False)

    def _times(
        self, layers: s.Expr, amount: s.Expr, whole: s.Operation, current: Flow, frame: Frame, piped: bool
    ) -> Flow:
        """Layers times a count are repeated, and a value times a number is scaled."""
        count = frame.evaluator.strict(amount)
        named = isinstance(layers, s.Name) and isinstance(frame.get(layers.id), Stream)
        if is_number(count) and count and (named or whole.op == "/" or 0 < count < 1):
            factor = s.Constant(amount.span, 1 / count if whole.op == "/" else count)
            call = s.Call(whole.span, s.Name(whole.span, "scale"), (factor,))
            return self._layer(
                LAYERS["scale"], None, call, self.flow(layers, current, frame, piped), frame, True
            )
        if type(count) is not int or count < 0 or whole.op == "/":
            raise error(f"a count is a whole number of 0 or more, not {show(count)}", amount.span)
        if count > MAX_REPEAT:
            raise error(f"this repeats over {MAX_REPEAT:,} times (MAX_REPEAT)", amount.span)
        for turn in range(count):
            before = self.steps
            current = self.flow(layers, current, frame, piped)
            # One turn tells where nested repeats are heading, long before they get there.
            if self.steps + (self.steps - before) * (count - turn - 1) > 2 * MAX_STEPS:
                raise _too_long(whole.span)
        return current

    def _item(self, expr: s.Operation, current: Flow, frame: Frame, piped: bool) -> Flow:
        if not self.names.flows(expr.operands[0], frame):
            return self.flow(s.Constant(expr.span, frame.evaluator.strict(expr)), current, frame, piped)
        values = self.flow(expr.operands[0], current, frame, piped)
        index = frame.evaluator.strict(expr.operands[1])
        if type(index) is not int or not -len(values) <= index < len(values):
            message = f"there is no value {show(index)} among these {len(values)}"
            raise error(message, expr.operands[1].span, "they count from 0")
        return [values[index]]

    def _call(self, call: s.Call, current: Flow, frame: Frame, piped: bool) -> Flow:
        meaning = self.names.meaning(call, frame)
        if isinstance(meaning, Stream):
            return meaning.nodes
        if isinstance(meaning, Closure):
            return self.flow(meaning.expr, current, meaning.frame, piped)
        if isinstance(meaning, s.Definition):
            return self._block(meaning, call, current, frame)
        if meaning == "shared":
            if len(call.args) != 1 or call.entries:
                raise error("shared takes one block or chain", call.span, "write shared(Tower)")
            with self.assembly.sharing(call.args[0]):
                return self.flow(call.args[0], current, frame, piped)
        if isinstance(meaning, Wrapper):
            return self._wrapped(meaning, call, current, frame, piped)
        assert isinstance(meaning, tuple)
        return self._layer(*meaning, call, current, frame, piped)

    def _wrapped(self, wrapper: Wrapper, call: s.Call, current: Flow, frame: Frame, piped: bool) -> Flow:
        exprs = wrapper_arguments(wrapper, call)
        layers = exprs.pop("layers")
        given = {key: frame.evaluator.value(expr) for key, expr in exprs.items()}
        wrapped = Wrapped(self.assembly, current, lambda: self.flow(layers, current, frame, piped))
        try:
            return wrapper.apply(wrapped, given)
        except ShapeError as problem:
            culprit = exprs.get(problem.argument or "", call)
            raise error(f"{call.callee.id} {problem.message}", culprit.span, problem.hint) from None

    def _layer(
        self, word: Word, rank: int | None, call: s.Call, current: Flow, frame: Frame, piped: bool
    ) -> Flow:
        if word.name == "input" and frame.waiting:
            return [frame.waiting.pop(0)]
        if word.name == "output" and any(each.kind == "network" for each in frame.within[1:]):
            return current
        exprs = layer_arguments(word, call)
        given = {key: frame.evaluator.value(expr) for key, expr in exprs.items()}
        if word.operands == "branches":
            current = self._operands(word, call, current, frame, piped)
        elif word.operands == "none":
            current = []
        elif not current:
            raise _starved(call, frame)
        self.assembly.span = call.span
        try:
            return self.assembly.apply(word, current, given, rank)
        except ShapeError as problem:
            culprit = exprs.get(problem.argument or "", call)
            hint = problem.hint
            if isinstance(culprit, s.Name) and frame.evaluator.is_word(culprit):
                hint = did_you_mean(culprit.id, frame.evaluator.names) or hint
            raise error(f"{call.callee.id} {problem.message}", culprit.span, hint) from None

    def _operands(self, word: Word, call: s.Call, current: Flow, frame: Frame, piped: bool) -> Flow:
        """What flows in is an operand too, unless a branch starts from it."""
        start = len(self.assembly.nodes)
        found = self._branches(call.args, current, frame)
        # Its branches come from the side, so what flows in is its data whatever they read.
        is_data = piped and word.name in _BESIDE and not any(node in found for node in current)
        if len(found) < 2 or is_data or (piped and not self._reached(current, found, start)):
            found = [*current, *found]
        if not found and word.least_branches == 1:
            raise _starved(call, frame)
        if len(found) < word.least_branches:
            name = call.callee.id
            hint = f"name an earlier value with `as skip`, and write {name}(skip)"
            raise error(f"{name} needs two values or more, and has {len(found)}", call.span, hint)
        return found

    def _argument(self, expr: s.Expr, frame: Frame) -> Any:
        if isinstance(expr, s.Name) or not self.names.flows(expr, frame, argument=True):
            return frame.evaluator.value(expr)
        return Closure(expr, frame)

    def _block(self, block: s.Definition, call: s.Call, current: Flow, frame: Frame) -> Flow:
        name = block.name.id
        if block.kind == "network" and any(each.name.id == name for each in frame.within):
            raise error(f"the network '{name}' contains itself", call.span)
        if len(frame.within) > MAX_BLOCK_DEPTH:
            message = f"blocks are nested more than {MAX_BLOCK_DEPTH} deep (MAX_BLOCK_DEPTH)"
            raise error(message, call.span, "a block that uses itself needs an `if` that ends it")
        inner = Frame(self.evaluator, within=(*frame.within, block))
        given = block_arguments(block, call)
        for parameter in block.parameters:
            key = parameter.name.id
            expr = given.get(key, parameter.default)
            assert expr is not None
            inner.names[key] = self._argument(expr, frame if key in given else inner)
        if block.kind == "network":
            inner.waiting = list(current)
        else:
            self.names.bind_inputs(block, call, current, inner)
        try:
            if block.kind == "network" and not current:
                return self.flow(block.value, [], inner)
            self.assembly.span = call.span
            with self.assembly.inside(name):
                return self.flow(block.value, current if block.kind == "block" else [], inner)
        except Invalid as problem:
            raise _called_from(problem, name, call.span) if len(frame.within) == 1 else problem from None


def _assigns(line: s.Expr | None) -> bool:
    """Whether a line is `name = ...`, which differs from `... as name` only in where the name stands."""
    if not isinstance(line, s.Named) or line.span is None or line.name.span is None:
        return False
    return (line.span.line, line.span.column) == (line.name.span.line, line.name.span.column)


def _as_call(expr: s.Operation, name: str) -> s.Call:
    """a + b + c is one sum."""
    left, right = expr.operands
    chained = isinstance(left, s.Operation) and left.op == expr.op == "+" and len(left.operands) == 2
    before = _as_call(left, name).args if chained and isinstance(left, s.Operation) else (left,)
    return s.Call(expr.span, s.Name(expr.span, name), (*before, right))


def _starved(call: s.Call, frame: Frame) -> Invalid:
    names = frame.visible()
    start = names[-1] if names else "input(3, 32, 32)"
    hint = f"start the line with what it reads, such as: {start} -> {call.callee.id}"
    return error(f"nothing flows into {call.callee.id}", call.span, hint)


def _called_from(problem: Invalid, name: str, span: Span | None) -> Invalid:
    """A block is right for some calls and wrong for others, so an error in it also names the call."""
    place = f" at line {span.line}, column {span.column}" if span else ""
    return Invalid(
        *(replace(d, message=f"{d.message} (in the call of {name}{place})") for d in problem.diagnostics)
    )


def _too_long(span: Span | None) -> Invalid:
    return error(f"this network takes over {MAX_STEPS:,} steps to expand (MAX_STEPS)", span)
