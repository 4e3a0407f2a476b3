"""Finds the layers of a model that are worth following."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import torch
from torch import nn

from ..compiler.data.run import RunLayer
from ..compiler.sources.torch.wrappers import module_paths

_KINDS = (
    (nn.modules.conv._ConvTransposeNd, "deconv"),
    (nn.modules.conv._ConvNd, "conv"),
    (nn.Linear, "dense"),
    (nn.Embedding | nn.EmbeddingBag, "embedding"),
    (nn.MultiheadAttention, "attention"),
    (nn.RNNBase | nn.RNNCellBase, "recurrent"),
    (nn.modules.batchnorm._NormBase | nn.LayerNorm | nn.GroupNorm, "norm"),
)


@dataclass(frozen=True, eq=False)
class TrackedLayer:
    layer: RunLayer
    module: Any
    weight: Any
    """The parameter, or None if only the module's output is followed."""

    def by_filter(self, tensor: Any) -> Any:
        """The weight or its gradient, with one filter at each index of the first axis."""
        return _by_filter(self.module, tensor)

    def by_neuron(self, output: Any) -> Any:
        """The module's output, with one neuron at each index of the first axis."""
        last = output.dim() < 2 or self.layer.kind in ("dense", "embedding", "attention", "recurrent")
        return output.movedim(-1 if last else 1, 0)


def follow(
    models: Mapping[str, Any], patterns: Sequence[str] | None, neurons: Mapping[str, Sequence[int]]
) -> list[TrackedLayer]:
    """By default each weight with two or more axes, so no biases or norms. Tied ones count once."""
    found, taken = [], set()
    for model_name, model in models.items():
        paths = module_paths(model)
        for module in model.modules():
            path = paths.get(id(module), "")
            if isinstance(module, nn.utils.parametrize.ParametrizationList):
                continue
            kind = next((kind for cls, kind in _KINDS if isinstance(module, cls)), "custom")
            kind = "dense" if _is_transposed(module) else kind
            for key, weight in list(_weights(module)) or [("weight", None)]:
                name = ".".join(filter(None, (model_name, path, "" if key == "weight" else key))) or key
                if patterns is None:
                    wanted = weight is not None and weight.dim() >= 2
                else:
                    wanted = any(fnmatchcase(name, each) for each in patterns) and (
                        weight is not None or name in patterns or not any(module.children())
                    )
                if (wanted or name in neurons) and (
                    which := id(module if weight is None else weight)
                ) not in taken:
                    taken.add(which)
                    shape = () if weight is None else tuple(_by_filter(module, weight.detach()).shape)
                    frozen = weight is not None and not weight.requires_grad
                    chosen = tuple(int(index) for index in neurons.get(name, ()))
                    layer = RunLayer(name, model_name, path, kind, shape, frozen, chosen, _class_of(module))
                    found.append(TrackedLayer(layer, module, weight))
    return found


def _class_of(module: Any) -> str:
    return str(getattr(module, "original_name", None) or type(module).__name__)


def _weights(module: Any) -> Iterator[tuple[str, Any]]:
    own = dict(module.named_parameters(recurse=False))
    for key, chain in dict(getattr(module, "parametrizations", {})).items():
        own[key] = max(chain.parameters(recurse=False), key=torch.numel, default=None)
    for key, weight in own.items():
        if weight is not None and not nn.parameter.is_lazy(weight) and weight.is_floating_point():
            # What the older weight_norm and spectral_norm call a weight.
            key = "weight" if key in ("weight_v", "weight_orig") else key
            if weight.numel() and weight.dim() >= (1 if key == "weight" else 2) and key != "weight_g":
                yield key, weight


def _by_filter(module: Any, tensor: Any) -> Any:
    if isinstance(module, nn.modules.conv._ConvTransposeNd) and tensor.dim() > 2:
        return tensor.unflatten(0, (module.groups, -1)).transpose(1, 2).flatten(0, 1)
    return tensor.T if _is_transposed(module) and tensor.dim() == 2 else tensor


def _is_transposed(module: Any) -> bool:
    """transformers has a dense layer that keeps its inputs along the first axis."""
    return type(module).__name__ == "Conv1D" and hasattr(module, "nf")
