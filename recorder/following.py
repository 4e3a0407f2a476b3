"""Keeps the list of followed layers true while the models change."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from torch import nn

from ..grammar.diagnostics import suggest
from .layers import follow
from .weights import rates_of


class Following:
    """Raises ValueError if `patterns` or `neurons` do not fit the models."""

    def __init__(
        self,
        models: Mapping[str, Any],
        optimizers: Mapping[str, Any],
        patterns: Sequence[str] | None,
        neurons: Mapping[str, Sequence[int]],
    ) -> None:
        self._models, self._optimizers, self._patterns, self._neurons = models, optimizers, patterns, neurons
        self.layers = follow(models, patterns, neurons)
        """It is replaced by a new list when the models have changed."""
        self._layout: list[Any] = []
        shapes = {each.layer.name: each.layer.shape for each in self.layers}
        if patterns and not self.layers:
            raise ValueError(f"no layer matches {patterns}")
        for name, chosen in neurons.items():
            if name not in shapes:
                raise ValueError(f"`neurons` names no layer '{name}'; {suggest(name, shapes, 'layers')}")
            if shapes[name] and not all(0 <= index < shapes[name][0] for index in chosen):
                raise ValueError(f"the neurons of '{name}' go from 0 to {shapes[name][0] - 1}")

    def refresh(self, manifest: dict[str, Any]) -> None:
        """Lazy layers appear, and frozen ones thaw. The manifest also keeps the layers that have gone."""
        if (layout := self._layout_now()) == self._layout:
            return
        self.layers = follow(self._models, self._patterns, self._neurons)
        rates = rates_of(self._optimizers)
        now = [
            vars(each.layer) | {"rate": rates.get(id(each.weight), "") if rates else None}
            for each in self.layers
        ]
        names = {each["name"] for each in now}
        manifest["layers"] = now + [each for each in manifest.get("layers", ()) if each["name"] not in names]
        self._layout = layout

    def _layout_now(self) -> list[Any]:
        """It differs once a module or a tensor is added, replaced, reshaped, moved, frozen or thawed.

        It is several times quicker than `follow`, and keeps no tensor alive.
        """
        groups = [group for each in self._optimizers.values() for group in each.param_groups]
        layout: list[Any] = [list(map(id, group["params"])) for group in groups]
        modules, seen = list(self._models.values()), set()
        for module in modules:
            layout.append(id(module))
            if id(module) in seen or module is None:
                continue
            seen.add(id(module))
            layout += type(module), id(module._parameters), id(module._buffers), *module._modules.keys()
            modules += module._modules.values()
            for key, tensor in (*module._parameters.items(), *module._buffers.items()):
                layout += key, id(tensor), type(tensor)
                if tensor is not None and not nn.parameter.is_lazy(tensor):
                    layout += tensor.shape, tensor.dtype, tensor.device, tensor.requires_grad
        return layout
