"""Watches one training step. Its hooks exist for that step only, so the others run at full speed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import torch

from ..compiler.data.run import Array
from ..compiler.sources.torch.wrappers import unwrap
from . import tensors
from .format import measures
from .isolation import undisturbed
from .layers import TrackedLayer

Call = tuple[tuple[Any, ...], dict[str, Any]]
"""The arguments of a forward pass."""

Guard = Callable[..., None]
"""Calls a function with its arguments, and turns a failure into a warning."""


class Probe:
    def __init__(self, models: Mapping[str, Any], optimizers: Iterable[Any], guard: Guard) -> None:
        self.models, self.optimizers, self.guard = models, list(optimizers), guard
        self.calls: dict[str, Call] = {}
        """What each model was last seen to be given."""
        self.found: dict[tuple[str, str], Array] = {}
        """By kind and layer."""
        self._followed: Sequence[TrackedLayer] = ()
        self._before: dict[str, Any] = {}
        self._handles: list[Any] = []

    def arm(self, followed: Sequence[TrackedLayer], *, activations: bool) -> None:
        """With no layers, it only notes what the models are given."""
        self.disarm()
        self._followed, self.found, self._before = followed, {}, {}
        for name, model in self.models.items():
            if isinstance(model, torch.jit.RecursiveScriptModule):
                # It takes no hooks.
                continue
            # A hook that is there when a function is first compiled makes it compile again once it is gone.
            if getattr(model, "_compiled_call_impl", None):
                self._handles.append(_Intercept(model, partial(self.guard, self._called, name, model)))
            elif followed or name not in self.calls:
                hook = _Hook(self.guard, partial(self._called, name))
                self._handles.append(model.register_forward_pre_hook(hook, with_kwargs=True))
            # Compiled code passes over new hooks, or compiles again for them.
            if activations and not is_compiled(model):
                self._handles += self._hook_outputs(name, training_only=True)
                if followed and not isinstance(model, torch.jit.ScriptModule):
                    hook = _Hook(self.guard, partial(self._answered, name))
                    self._handles.append(model.register_forward_hook(hook))
        for optimizer in self.optimizers if followed else ():
            self._handles.append(optimizer.register_step_pre_hook(_Hook(self.guard, self._before_update)))
            self._handles.append(optimizer.register_step_post_hook(_Hook(self.guard, self._after_update)))
        if not self.optimizers:
            self._remember(followed)

    def disarm(self) -> None:
        while self._handles:
            self._handles.pop().remove()

    def finish(self, *, activations: bool) -> dict[tuple[str, str], Array]:
        """What the step showed. It is called after the update."""
        self.disarm()
        if not self.optimizers:
            self._gradients(self._followed)
        for each in self._followed:
            before = self._before.pop(each.layer.name, None)
            if before is not None and (size := float(torch.linalg.vector_norm(before))):
                moved = torch.linalg.vector_norm(before.sub_(tensors.floats(each.weight).cpu()))
                self.found["update", each.layer.name] = float(moved) / size
        for name in self.calls if activations else ():
            own = [each.layer.name for each in self._followed if each.layer.model == name]
            if own and not any(("activation", layer) in self.found for layer in own):
                self.guard(self._replay, name)
        self._followed = ()
        return self.found

    def _replay(self, name: str) -> None:
        """Compiled code shows no activations, so the batch is run once more, eagerly and on the side."""
        model, (args, kwargs) = unwrap(self.models[name]), self.calls[name]
        self._handles += self._hook_outputs(name, training_only=False)
        weight = next(model.parameters())

        def cast(value: Any) -> Any:
            is_float = isinstance(value, torch.Tensor) and value.is_floating_point()
            return value.to(weight.device, weight.dtype) if is_float else value

        try:
            with undisturbed(model, evaluating=False):
                model(*map(cast, args), **{key: cast(value) for key, value in kwargs.items()})
        finally:
            self.disarm()

    def _hook_outputs(self, model: str, *, training_only: bool) -> list[Any]:
        return [
            each.module.register_forward_hook(_Hook(self.guard, partial(self._output, each, training_only)))
            for each in self._followed
            if each.layer.model == model and not isinstance(each.module, torch.jit.ScriptModule)
        ]

    def _called(self, name: str, module: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        if torch.is_grad_enabled() or name not in self.calls:
            self.calls[name] = tuple(map(_detached, args)), {key: _detached(v) for key, v in kwargs.items()}

    def _output(self, each: TrackedLayer, training_only: bool, module: Any, args: Any, output: Any) -> None:
        name, tensor = each.layer.name, tensors.first_tensor(output)
        # A pass with no gradients is a validation between two steps. Of several passes the first counts.
        if (
            tensor is None
            or ("activation", name) in self.found
            or (training_only and not torch.is_grad_enabled())
        ):
            return
        self.found["activation", name] = tensors.statistics(tensor)
        if each.layer.neurons:
            chosen = each.by_neuron(tensors.floats(tensor))[list(each.layer.neurons)]
            self.found["neuron.activation", name] = tensors.array(chosen.reshape(len(chosen), -1).mean(dim=1))

    def _answered(self, name: str, module: Any, args: Any, output: Any) -> None:
        key = ("output", f"{name}:output")
        if torch.is_grad_enabled() and key not in self.found:
            # transformers puts the loss before the scores.
            scores = output.get("logits", output) if isinstance(output, dict) else output
            if (tensor := tensors.first_tensor(scores)) is not None and tensor.dim() and tensor.numel():
                self.found[key] = tensors.variety(tensor)

    def _before_update(self, optimizer: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        own = self._moved_by(optimizer)
        self._remember(own)
        if not _has_closure(args, kwargs):
            # A fused optimizer is handed scaled gradients, and is called even for a step that overflowed.
            if getattr(optimizer, "found_inf", None):
                self._before.clear()
            else:
                self._gradients(own, getattr(optimizer, "grad_scale", None))

    def _after_update(self, optimizer: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        """With a closure, the gradients are computed inside the optimizer's step."""
        if _has_closure(args, kwargs):
            self._gradients(self._moved_by(optimizer))

    def _moved_by(self, optimizer: Any) -> list[TrackedLayer]:
        own = {id(weight) for group in optimizer.param_groups for weight in group["params"]}
        return [each for each in self._followed if id(each.weight) in own]

    def _remember(self, followed: Iterable[TrackedLayer]) -> None:
        for each in followed:
            if each.weight is not None and each.weight.requires_grad:
                self._before[each.layer.name] = tensors.floats(each.weight).to("cpu", copy=True)

    def _gradients(self, followed: Iterable[TrackedLayer], scale: Any = None) -> None:
        for each in followed:
            if each.weight is not None and each.weight.grad is not None:
                name, gradient = each.layer.name, each.by_filter(tensors.floats(each.weight.grad))
                gradient = gradient if scale is None else gradient / float(scale)
                norms = torch.linalg.vector_norm(gradient.reshape(len(gradient), -1), dim=1)
                self.found["gradient", name] = tensors.statistics(gradient)
                self.found["filter.gradient", name] = measures.coarse(tensors.array(norms))
                if each.layer.neurons:
                    self.found["neuron.gradient", name] = tensors.array(gradient[list(each.layer.neurons)])


class _Hook:
    """Does nothing inside compiled code, and nothing in a copy of the model, such as a saved one."""

    def __init__(self, guard: Guard | None = None, action: Callable[..., None] | None = None) -> None:
        self.guard, self.action = guard, action

    def __call__(self, *arguments: Any) -> None:
        if not torch.compiler.is_compiling() and self.guard:
            self.guard(self.action, *arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Hook, ()


class _Intercept:
    """In place of a hook on a module that compiled itself with `compile()`, which compiles its hooks too."""

    def __init__(self, model: Any, note: Callable[..., None]) -> None:
        self.model, self.note, self.compiled = model, note, model._compiled_call_impl
        model._compiled_call_impl = self

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        self.note(args, kwargs)
        return self.compiled(*args, **kwargs)

    def remove(self) -> None:
        if self.model._compiled_call_impl is self:
            self.model._compiled_call_impl = self.compiled


def is_compiled(model: Any) -> bool:
    return any(
        "_orig_mod" in each._modules or getattr(each, "_compiled_call_impl", None) for each in model.modules()
    )


def _has_closure(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    return (args[1] if len(args) > 1 else kwargs.get("closure")) is not None


def _detached(value: Any) -> Any:
    return value.detach() if isinstance(value, torch.Tensor) else value
