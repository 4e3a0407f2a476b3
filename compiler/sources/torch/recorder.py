"""Writes a Tape while a model runs: a function mode sees each operation, and hooks see each module."""

from __future__ import annotations

import linecache
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch.nn.modules.module import register_module_forward_hook, register_module_forward_pre_hook
from torch.nn.parameter import is_lazy
from torch.overrides import TorchFunctionMode

from ...runtime.child.reads import is_users
from . import masks
from .aliasing import Contents, constant
from .functions import DROPOUTS, SELECTS, function_name, writes_in_place
from .isolation import is_frozen
from .lines import running_line
from .observing import Observer
from .quantised import narrow_type, restate
from .runners import CpuRunner, reads_values, storage_of
from .tape import Buffer, Call, Op, Tape, Value, Weight
from .transforms import is_mapped, is_transforming, unwrapped
from .trees import map_tensors, named_tensors, tensors_in
from .wrappers import module_paths

_ABOUT = frozenset({"size", "dim", "numel", "len", "stride", "is_contiguous", "is_floating_point", "hash"})
_TENSOR_ATTRIBUTES = frozenset({"T", "mT", "H", "mH", "data", "real", "imag"})
# Of their other operands these use only the shape, type or device.
_FIRST_ONLY = frozenset({"type_as", "expand_as", "view_as", "reshape_as", "resize_as", "to"})
# Each of their results holds the values of one operand.
_EACH_ALONE = frozenset({"broadcast_tensors", "meshgrid"})
_FILLS = frozenset({"zero", "fill", "normal", "uniform", "random", "exponential"})
_SUBVIEWS = frozenset({"getitem", "select", "narrow"})
_EXPORTS = frozenset({"numpy", "array", "tolist", "dlpack"})


class Recorder(TorchFunctionMode):
    def __init__(self, model: torch.nn.Module, runner: CpuRunner) -> None:
        super().__init__()
        self.tape = Tape(Call(model, "", None))
        self.failed: tuple[BaseException, Op] | None = None
        """The last op that raised, for the error message."""
        self._model, self._runner = model, runner
        self._paths = module_paths(model)
        self._stack = [(self.tape.root, 0)]
        self._contents = Contents(self._derive)
        self._exported: list[Value] = []
        self._thread = threading.get_ident()
        self._busy = False
        self._raised: tuple[BaseException, Call, list[tuple[int, ...]]] | None = None
        self._lazy: list[tuple[str, Any]] = []
        self._observer = Observer()
        self._ungraded: dict[Value, Value | None] = {}
        """What was computed with gradients off, and the same as a later reader with gradients sees it."""
        for module in model.modules():
            path = self._paths.get(id(module), "")
            for name, parameter in module.named_parameters(recurse=False):
                fixed = is_frozen(parameter) and not all(map(is_frozen, module.parameters()))
                self._add_weight(f"{path}.{name}".lstrip("."), parameter, fixed)
            for name, held in (*module.named_buffers(recurse=False), *vars(module).items()):
                for tensor in tensors_in(held):
                    if not is_lazy(tensor) and not self._contents.knows(tensor):
                        value = constant(tensor)
                        value.buffer = Buffer(f"{path}.{name}".lstrip("."), value.shape, narrow_type(tensor))
                        self._contents.bind(tensor, value)

    def add_input(self, name: str, tensor: torch.Tensor) -> None:
        value = Value(tuple(tensor.shape), tensor.is_floating_point(), True, raw=frozenset({name}))
        value.data = (
            value.floating or tensor.is_complex() or tensor.dtype == torch.uint8
        ) and "mask" not in name
        self.tape.inputs[name] = value
        self._contents.bind(tensor, value)

    def add_outputs(self, result: Any, returned: Any) -> None:
        """`result` is the part of what the model `returned` that is drawn."""
        for name, tensor in named_tensors(result):
            name = name if name and not name[0].isdigit() else f"output.{name}".rstrip(".")
            self.tape.outputs[name] = self._read(tensor)
        if not all(value in self._ungraded for value in self.tape.outputs.values() if value.traced):
            self.tape.outputs = {name: self._past_no_grad(v) for name, v in self.tape.outputs.items()}
        self.tape.dropped = [self._contents.as_last_read(tensor)[0] for _, tensor in named_tensors(returned)]

    def failed_call(self, error: BaseException) -> tuple[Call, list[tuple[int, ...]]]:
        """The innermost call that an error came out of, and the shapes that it was given."""
        return self._raised[1:] if self._raised and self._raised[0] is error else (self.tape.root, [])

    @property
    def call(self) -> Call:
        return self._stack[-1][0]

    @contextmanager
    def recording(self) -> Iterator[None]:
        with ExitStack() as stack:
            # Hooks on all modules at once leave the model untouched, and see modules made in `forward`.
            stack.enter_context(register_module_forward_pre_hook(self._enter))
            stack.enter_context(register_module_forward_hook(self._leave, always_call=True))
            stack.enter_context(self._seeing_scripts())
            stack.enter_context(self)
            yield

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        if self._busy:
            return func(*args, **kwargs)
        name = function_name(func)
        if name in _ABOUT:
            return func(*args, **kwargs)
        if getattr(func, "__name__", "") == "__get__" and name not in _TENSOR_ATTRIBUTES:
            return self._runner.attribute(func, name, args)
        tensors = tensors_in((args, kwargs))
        if self._lazy:
            if any(map(is_lazy, tensors)):
                return func(*args, **kwargs)
            waiting, self._lazy = self._lazy, []
            for path, parameter in waiting:
                self._add_weight(path, parameter)
        writes = writes_in_place(func, kwargs)
        if func is torch.autograd.grad:
            return self._gradient(*args[:2])
        try:
            result = self._runner.run(func, name, args, kwargs, writes)
        except Exception as error:
            self.failed = (error, self._op(name, args, kwargs))
            raise
        if reads_values(func, name):
            self._looked_at(name, tensors)
        elif name == "setitem":
            self._assign(*args)
        elif getattr(func, "__name__", "") == "__set__":
            if name == "data":
                self._contents.bind(args[0], self._read(args[1]))
        elif results := tensors_in(result):
            self._observer.before(name, tensors, results[0], self._contents)
            masks.follow(name, args, kwargs, result)
            if not is_transforming():
                return self._record(name, args, kwargs, result, results, writes)
            self._record_transformed(name, args, kwargs, results, writes)
        return result

    def _record_transformed(
        self, name: str, args: Any, kwargs: Any, results: list[Any], writes: bool
    ) -> None:
        """Under vmap, the layers have the shapes of the whole batch."""
        plain, before = [unwrapped(each) for each in results], len(self.tape.ops)
        if name not in DROPOUTS or plain[0] is not unwrapped(args[0]):
            self._record(
                name, map_tensors(unwrapped, args), map_tensors(unwrapped, kwargs), plain[0], plain, writes
            )
        for op in self.tape.ops[before:] if is_mapped(results[0]) else ():
            op.attrs["mapped"] = True

    def _gradient(self, outputs: Any, inputs: Any) -> tuple[torch.Tensor, ...]:
        """A derivative has the shape of what it is taken by, so autograd need not run."""
        results = tuple(torch.zeros_like(each) for each in tensors_in(inputs))
        for result in results:
            self._opaque(map_tensors(unwrapped, (outputs,)), [unwrapped(result)], "gradient")
        return results

    def _record(
        self, name: str, args: Any, kwargs: Any, result: Any, results: list[torch.Tensor], writes: bool
    ) -> Any:
        first = args[0] if args else None
        if name in _EACH_ALONE and len(results) > 1:
            for operand, each in zip(tensors_in(args), results):
                self._record("expand", (operand,), {}, each, [each], False)
            return result
        if result is first and not writes:
            if name not in DROPOUTS:
                return result
            # Other readers of the operand must not seem to read the dropout.
            result = results[0] = results[0].detach()
        if name.endswith("_like") or name.startswith("new_") or name == "new" or (writes and name in _FILLS):
            args, kwargs = (
                (args[1:], {}) if name in ("fill", "new_tensor", "new_full", "full_like") else ((), {})
            )
        elif name in _FIRST_ONLY:
            args, kwargs = args[:1], {}
        elif name == "copy":
            args, kwargs = args[1:2], {}
        kwargs = {key: item for key, item in kwargs.items() if key != "out"}
        seen = None
        if name in _SUBVIEWS and storage_of(results[0]) is storage_of(first):
            # Writes to the rest of the storage do not concern a part of it, so they are settled later.
            whole, seen = self._contents.as_last_read(first)
            op = self._op(name, args[1:], kwargs)
            op.args, op.operands = (whole, *op.args), [whole, *op.operands]
        else:
            op = self._op(name, args, kwargs)
        op.selects = _selects(op, args)
        self._observer.describe(op, args, kwargs)
        restate(op, self.tape)
        values = self._add(op, results)
        if name == "pack_padded_sequence":
            # Its second result, the lengths, is no data.
            values[1:] = op.results[1:] = [constant(each) for each in results[1:]]
        for tensor, value in zip(results, values):
            if writes:
                self._contents.write(tensor, value)
            elif tensor is not first:
                self._contents.bind(tensor, value, seen)
        return result

    def _assign(self, target: torch.Tensor, index: Any, source: Any) -> None:
        indices = tensors_in(index)
        part = None if indices else target[index]
        if part is not None and storage_of(part) is storage_of(target):
            value = self._read(source) if isinstance(source, torch.Tensor) else constant(part)
            self._contents.write(part, value)
        else:
            op = self._op("index_put", (target, index, source), {})
            self._contents.write(target, self._add(op, [target])[0])

    def _op(self, name: str, args: Any, kwargs: Any) -> Op:
        operands: list[Value] = []

        def value(tensor: torch.Tensor) -> Value:
            found = self._read(tensor)
            operands.append(self._past_no_grad(found) if self._ungraded and not _stops_gradients() else found)
            return operands[-1]

        args, kwargs = map_tensors(value, tuple(args)), map_tensors(value, kwargs)
        return Op(name, self.call, operands, args, kwargs, line=running_line())

    def _add(self, op: Op, results: list[torch.Tensor]) -> list[Value]:
        if self._exported and not op.operands and op.name in ("tensor", "as_tensor", "asarray", "new_tensor"):
            op.name, op.operands, self._exported = "python", self._exported, []
        values = self.tape.add(op, [(tuple(each.shape), _holds_numbers(each)) for each in results])
        if _stops_gradients() and (op.learned or any(each in self._ungraded for each in op.operands)):
            self._ungraded |= {value: None for value in values if value.data and value.floating}
        return values

    def _past_no_grad(self, value: Value) -> Value:
        """Leaving a stretch with no gradients is a stop-gradient, as `detach` is."""
        if value not in self._ungraded:
            return value
        stopped = self._ungraded[value]
        if stopped is None:
            op = Op("detach", self.call, [value], (value,))
            stopped = self._ungraded[value] = self.tape.add(op, [(value.shape, value.floating)])[0]
        return stopped

    def _derive(self, name: str, operands: list[Value], tensor: torch.Tensor) -> Value:
        return self._add(Op(name, self.call, operands, tuple(operands)), [tensor])[0]

    def _read(self, tensor: torch.Tensor) -> Value:
        tensor = unwrapped(tensor)
        if self._exported and not self._contents.knows(tensor):
            # torch.from_numpy is invisible, so a new tensor is taken to come from what last left for NumPy.
            exported, self._exported = self._exported, []
            self._contents.bind(tensor, self._derive("numpy", exported, tensor))
        return self._contents.read(tensor)

    def _looked_at(self, name: str, tensors: list[torch.Tensor]) -> None:
        values = [value for value in map(self._contents.read, tensors) if value.traced]
        self.tape.looked_at += values
        if name in _EXPORTS:
            self._exported += [value for value in values if value.floating]
        if values and name not in ("numpy", "array", "dlpack") and _may_decide(values):
            self.tape.decided = True

    def _add_weight(self, path: str, parameter: Any, fixed: bool = False) -> None:
        if is_lazy(parameter):
            self._lazy.append((path, parameter))
        elif id(parameter) not in self.tape.weights:
            weight = Weight(path, tuple(parameter.shape), is_frozen(parameter), narrow_type(parameter), fixed)
            self.tape.weights[id(parameter)] = weight
            self._contents.bind(parameter, Value(weight.shape, weights=(weight,)))

    @contextmanager
    def _paused(self) -> Iterator[None]:
        """Hooks run under the mode, and their own work on tensors is no part of the model."""
        was, self._busy = self._busy, True
        try:
            yield
        finally:
            self._busy = was

    def _is_watched(self, module: Any) -> bool:
        return threading.get_ident() == self._thread and not self._busy and self._paths.get(id(module)) != ""

    def _enter(self, module: Any, args: tuple[Any, ...]) -> None:
        if not self._is_watched(module) or (id(module) not in self._paths and _is_function(module)):
            return
        with self._paused():
            # Pending writes are the caller's work.
            for tensor in tensors_in(args):
                self._read(tensor)
        path = self._paths.get(id(module)) or f"{self.call.path}.{type(module).__name__}".lstrip(".")
        self._stack.append((Call(module, path, self.call, line=running_line()), len(self.tape.ops)))

    def _leave(self, module: Any, args: tuple[Any, ...], result: Any) -> Any:
        call, ops_before = self._stack[-1]
        if not self._is_watched(module) or call.module is not module:
            return None
        with self._paused():
            error = sys.exception() if result is None else None
            if error and not (self._raised and self._raised[0] is error):
                self._raised = (error, call, [tuple(tensor.shape) for tensor in tensors_in(args)])
            results = [unwrapped(tensor) for _, tensor in named_tensors(result)]
            unseen = [tensor for tensor in results if not self._contents.knows(tensor)]
            if unseen and not self._exported:
                # TorchScript and C++ extensions work out of the mode's sight.
                self._opaque((args, list(module.parameters())), unseen, "opaque")
            values = [self._read(tensor) for tensor in results]
            idle = len(self.tape.ops) == ops_before and not is_transforming()
            if isinstance(result, torch.Tensor) and values[0].traced and idle:
                result = result.detach()
                values = [self._derive("identity", values, result)]
                self._contents.bind(result, values[0])
        call.result = values[0] if values else None
        self._stack.pop()
        return result

    def _opaque(self, args: Any, results: list[torch.Tensor], name: str) -> None:
        for tensor, value in zip(results, self._add(self._op(name, args, {}), results)):
            self._contents.bind(tensor, value)

    @contextmanager
    def _seeing_scripts(self) -> Iterator[None]:
        scripted = torch.jit.ScriptFunction
        original = scripted.__call__

        def call(function: Any, *args: Any, **kwargs: Any) -> Any:
            if threading.get_ident() != self._thread:
                return original(function, *args, **kwargs)
            with self._paused():
                result = original(function, *args, **kwargs)
                if unseen := [each for each in tensors_in(result) if not self._contents.knows(each)]:
                    self._opaque((args, kwargs), unseen, function.name)
            return result

        scripted.__call__ = call
        try:
            yield
        finally:
            scripted.__call__ = original


def _stops_gradients() -> bool:
    """An autograd Function, such as a checkpoint, stops none. It turns off forward-mode gradients too."""
    return not torch.is_grad_enabled() and (
        torch._C._is_fwd_grad_enabled() or torch.is_inference_mode_enabled()
    )


def _holds_numbers(tensor: torch.Tensor) -> bool:
    """Quantised and complex values are data, as floats are."""
    return bool(tensor.is_floating_point() or tensor.is_quantized or tensor.is_complex())


def _selects(op: Op, args: tuple[Any, ...]) -> bool:
    if not any(value.data for value in op.operands):
        # Picking among indices, as in dropping a graph's loops, is bookkeeping.
        return False
    if op.name == "getitem":
        indices = zip(tensors_in(args[1:]), op.operands[1:])
        return any(tensor.dtype == torch.bool and value.traced for tensor, value in indices)
    return op.name in SELECTS or (op.name == "where" and len(op.args) + len(op.kwargs) == 1)


def _is_function(module: Any) -> bool:
    """Whether a decorator made a module of a plain function, which is no part of the model's structure."""
    return "<locals>" in type(module).__qualname__ and next(module.parameters(), None) is None


def _may_decide(values: list[Value]) -> bool:
    """Whether a look at these values can steer the model, or is only a check."""
    frame: Any = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") in (__package__, "torch"):
        frame = frame.f_back
    file = frame.f_code.co_filename
    if linecache.getline(file, frame.f_lineno).lstrip().startswith(("assert ", "print(")):
        return False
    # Libraries look at token ids and masks to warn of padding or to pick a kernel.
    return is_users(file) or file.startswith("<") or any(value.floating or not value.raw for value in values)
