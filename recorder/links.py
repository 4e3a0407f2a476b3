"""Records what credit needs, so that a figure can work it out for any neuron with none of the model's code.

Dense layers and convolutions are kept with their weights. Whatever lies between two of them (activations,
norms, pooling, sums, reshaping, sampling) is kept as its derivative at the sample: a link.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import torch
from torch import nn

from ..compiler.analyses.failures.moment import input_of
from . import tensors
from .copies import StateCopy
from .frames import Measures
from .layers import follow
from .replay import Pass, again
from .responses import Responses

MAX_VALUES = 8_000_000
"""For one model. The layers after those that fill it have no credit."""

_CONVOLUTIONS = (nn.Conv1d, nn.Conv2d, nn.Conv3d, nn.ConvTranspose1d, nn.ConvTranspose2d, nn.ConvTranspose3d)
_PLAIN = {each.forward for each in (nn.Linear, *_CONVOLUTIONS)}
_NORMS = nn.modules.batchnorm._NormBase | nn.GroupNorm | nn.LayerNorm


class Links:
    """Runs a pass with the graph cut at each layer's output. `rows` and `layers` are the result."""

    def __init__(self, model: Any, call: Pass, kept: StateCopy, samples: Sequence[int], batch: int) -> None:
        self.rows: Measures = {}
        self.layers: dict[str, dict[str, Any]] = {}
        """In the order in which they ran: each one's geometry, whether it is `activated`, and its `links`."""
        self._samples, self._batch, self._start = list(samples), batch, input_of(call.model)
        self._outputs: dict[str, Any] = {}
        self._left, self._responses = MAX_VALUES, Responses(self._respond)
        with ExitStack() as stack:
            for each in follow({call.model: model}, None, {}):
                if type(each.module).forward in _PLAIN:
                    hook = partial(self._cut, each.layer.name, each.layer.kind)
                    stack.callback(each.module.register_forward_hook(hook).remove)
            for module in model.modules():
                if isinstance(module, _NORMS):
                    stack.callback(module.register_forward_hook(_with_fixed_statistics).remove)
            self._inputs: dict[str, tuple[Any, dict[str, Any]]] = {}
            self._float = next((value.dtype for _, value in kept if value.is_floating_point()), torch.float32)
            with again(model, call, kept, precise=True), torch.enable_grad(), self._responses:
                call.run(self._argument)
        with torch.enable_grad():
            for name, (given, earlier) in self._inputs.items():
                self._link(name, given, earlier)

    def _argument(self, tensor: Any) -> Any:
        if not tensor.is_floating_point():
            return tensor.clone()
        tensor = tensor.to(self._float) if tensor.element_size() < 4 else tensor
        if self._start in self._outputs or tensor.shape[:1] != (self._batch,):
            return tensor.clone()
        self._keep("credit.output", self._start, tensor)
        return self._leaf(self._start, tensor)

    def _leaf(self, name: str, tensor: Any) -> Any:
        self._outputs[name] = tensor.detach().clone().requires_grad_()
        return self._outputs[name].clone()

    def _keep(self, kind: str, name: str, tensor: Any) -> None:
        self.rows[kind, name] = values = tensors.array(tensor[self._samples])
        self._left -= values.size

    def _cut(self, name: str, kind: str, module: Any, args: Any, output: Any) -> Any:
        if name in self._outputs or not args or output.dim() < 2 or len(output) != self._batch:
            return None
        self._left -= module.weight.numel()
        if self._left < 0:
            return output.detach()
        self.rows["credit.weight", name] = tensors.array(module.weight)
        self._keep("credit.input", name, args[0])
        self._keep("credit.output", name, output)
        self.layers[name] = {"kind": kind, "activated": False, "links": {}, **_geometry(module)}
        self._inputs[name] = args[0].clone(), dict(self._outputs)
        return self._responses.follow(name, self._leaf(name, output))

    def _respond(self, name: str, response: Any) -> None:
        self.layers[name]["activated"] = True
        shaped = response.detach().reshape(self._outputs[name].shape)
        self.rows["credit.response", name] = tensors.array(shaped[self._samples])

    def _link(self, name: str, given: Any, earlier: dict[str, Any]) -> None:
        if not given.requires_grad or not earlier:
            return
        grad = partial(torch.autograd.grad, retain_graph=True, allow_unused=True)
        reached = grad(given, list(earlier.values()), torch.ones_like(given))
        for (source, leaf), gradient in zip(earlier.items(), reached):
            if gradient is None:
                continue
            how, found = "forward", self._single(partial(grad, given, leaf), given)
            if found is None:
                # The gradient of a gradient gives the derivative in the other direction.
                dummy = torch.zeros_like(given, requires_grad=True)
                try:
                    (back,) = grad(given, leaf, dummy, create_graph=True)
                    how, found = "backward", self._single(partial(grad, back, dummy), leaf)
                except RuntimeError:
                    found = None
            self.layers[name]["links"][source] = how if found else "mixed"
            for kind, values in zip(("credit.slope", "credit.shift"), found or ()):
                self.rows[kind, f"{source}>{name}"] = tensors.array(values)

    def _single(self, apply: Callable[[Any], Any], like: Any) -> tuple[Any, Any] | None:
        """If each value that a linear map gives depends on one that it takes: by how much, and on which.

        Ones give the slopes, a ramp gives the places, and a third probe tests the answer.
        """
        size = like[0].numel()
        ramp = torch.arange(1, size + 1, dtype=torch.float64)
        wave = 2 + (ramp * ramp).cos()

        def probe(values: Any) -> Any:
            (result,) = apply(values.to(like).reshape(like.shape[1:]).expand_as(like).contiguous())
            return result.detach()[self._samples].flatten(1).cpu().double()

        slope = probe(torch.ones(size))
        own = torch.arange(slope.shape[1]).expand_as(slope)
        live = slope.isfinite() & (slope.abs() > 1e-30)
        place = ((probe(ramp / size) / slope * size).nan_to_num().round().clamp(1, size) - 1).long()
        seen = probe(wave)
        wrong = (seen - slope * wave[place]).abs() > 0.01 * seen.abs() + 1e-29
        if (wrong & seen.isfinite()).any():
            return None
        # As the distance from its own place, which is mostly 0 and takes no room.
        return slope, torch.where(live, place - own, 0)


def _geometry(module: Any) -> dict[str, Any]:
    if isinstance(module, nn.Linear):
        return {}
    flat = module._reversed_padding_repeated_twice
    return {
        "stride": list(module.stride),
        "dilation": list(module.dilation),
        "padding": [list(flat[at : at + 2]) for at in range(0, len(flat), 2)][::-1],
        "mode": module.padding_mode,
        "groups": module.groups,
    }


def _with_fixed_statistics(module: Any, args: Any, output: Any) -> Any:
    """The same output. As is usual in LRP, a norm's mean and variance count as constants."""
    if getattr(module, "running_var", None) is not None and not module.training:
        return None
    values, weight = args[0].detach(), module.weight
    axes = list(range(2, values.dim()))
    if isinstance(module, nn.LayerNorm):
        variance = values.var(list(range(-len(module.normalized_shape), 0)), correction=0, keepdim=True)
    else:
        weight = None if weight is None else weight.reshape(-1, *[1] * len(axes))
        if isinstance(module, nn.GroupNorm):
            variance = values.reshape(len(values), module.num_groups, -1).var(2, correction=0)
            variance = variance.repeat_interleave(values.shape[1] // module.num_groups, 1)
            variance = variance.reshape(*values.shape[:2], *[1] * len(axes))
        else:
            over = [0, *axes] if isinstance(module, nn.modules.batchnorm._BatchNorm) else axes
            variance = values.var(over, correction=0, keepdim=True)
    slope = (variance + module.eps).rsqrt() * (1 if weight is None else weight.detach())
    return output.detach() + (args[0] - values) * slope
