"""A plausible input for a model that was given none, from what the model says about itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import nn
from torch.nn.parameter import is_lazy

from ...data.network import Network
from ...runtime.child.failure import ModelError
from ..inputs import Inputs, TensorSpec, parse_inputs
from . import diffusion_inputs, hf_inputs
from .errors import CodeError
from .samples import forward_parameters, required
from .wrappers import class_name

TOKENS = 16
_SIDES = {1: (1024, 128), 2: (224, 32, 28, 64, 256, 299, 128, 96), 3: (112, 64, 32)}
_FRAMES = 16


def trace_guessing(model: Any, run: Callable[[Inputs, bool], Network]) -> tuple[Network, str]:
    """The network for the first guess that fits, and that guess in words.

    There are no words for a prompt that holds a picture: its user could not give it by its shapes instead.
    `run` traces one guess. Its second argument says whether a failure may be retried on the CPU.
    """
    guesses = list(_guesses(model))
    failure = None
    for thorough, inputs in [*((False, each) for each in guesses), *((True, each) for each in guesses[:1])]:
        try:
            network = run(inputs, thorough)
        except ModelError as error:
            failure = failure if isinstance(failure, CodeError) else error
        else:
            is_prompt = "pixel_values" in inputs.named and torch.is_tensor(inputs.named.get("input_ids"))
            return _with_lengths(network, inputs), "" if is_prompt else describe_inputs(network)
    if isinstance(failure, CodeError):
        raise failure
    reason = f"a guess did not fit: {failure.message}" if failure else "the model does not say what it takes"
    hint = "give its shape, such as input: [1, 3, 224, 224], or --input 1x3x224x224 on the command line"
    names = [each.name for each in forward_parameters(model) or [] if each.kind < each.VAR_POSITIONAL]
    if len(names) > 1:
        listed = ", ".join([*names[:6], "..."] if len(names) > 6 else names)
        hint = f"give a shape for each name, as in input: {{{names[0]}: [1, 16]}}; forward takes ({listed})"
    message = f"{class_name(model)} needs an `input`, since {reason}"
    raise ModelError(message, option="input", hint=hint) from failure


def _with_lengths(network: Network, inputs: Inputs) -> Network:
    """Marks the inputs whose number of tokens says nothing of the model."""
    own = inputs.own_length
    layers = [
        replace(layer, attrs={**layer.attrs, "length": "T"})
        if layer.kind == "input" and ("" in own or layer.attrs.get("name") in own)
        else layer
        for layer in network.layers
    ]
    return replace(network, layers=tuple(layers))


def describe_inputs(network: Network) -> str:
    inputs = [layer for layer in network.layers if layer.kind == "input"]
    shapes = ["x".join(map(str, layer.shape or ())) for layer in inputs]
    return (
        shapes[0] if len(inputs) == 1 else ", ".join(f"{a.attrs['name']}={b}" for a, b in zip(inputs, shapes))
    )


def _guesses(model: Any) -> Iterator[Inputs]:
    if hasattr(type(model), "get_base_model") and hasattr(model, "peft_config"):
        # An adapter's wrapper hands on whatever it is given.
        model = model.get_base_model()
    if diffusion_inputs.is_diffusers(model):
        yield from diffusion_inputs.guesses(model)
    elif hasattr(model, "main_input_name") and hasattr(model, "config"):
        yield from hf_inputs.guesses(model)
        return
    for attribute in ("example_input_array", "dummy_inputs"):
        example = getattr(model, attribute, None)
        if isinstance(example, torch.Tensor | tuple | list | Mapping) and len(example):
            yield parse_inputs(example)
            return
    if len(required(forward_parameters(model) or [])) > 1:
        return
    for shape, dtype in _shapes(model):
        sizes = tuple(TOKENS if size is None else size for size in shape)
        yield Inputs((TensorSpec(sizes, dtype),), own_length=("",) if None in shape else ())


def _shapes(model: Any) -> Iterator[tuple[tuple[int | None, ...], str | None]]:
    """None stands for any number of tokens."""
    for attribute in ("pretrained_cfg", "default_cfg"):
        stated = getattr(model, attribute, None)
        if isinstance(stated, Mapping) and (size := _sizes(stated.get("input_size"))):
            yield (1, *size), None
            break
    kinds = (nn.Conv1d, nn.Conv2d, nn.Conv3d, nn.ConvTranspose2d, nn.Linear, nn.Embedding, nn.RNNBase)
    first = next(
        (each for each in model.modules() if isinstance(each, (*kinds, nn.MultiheadAttention))), None
    )
    if first is None or any(map(is_lazy, first.parameters())):
        return
    if isinstance(first, nn.Embedding):
        yield (1, None), "int64"
    elif isinstance(first, nn.RNNBase | nn.MultiheadAttention):
        width = first.input_size if isinstance(first, nn.RNNBase) else first.embed_dim
        yield ((1, None, width) if first.batch_first else (None, 1, width)), None
    elif isinstance(first, nn.Linear):
        if not any(isinstance(each, nn.MultiheadAttention | nn.RNNBase) for each in model.modules()):
            yield (1, first.in_features), None
        yield (1, None, first.in_features), None
    elif isinstance(first, nn.ConvTranspose2d):
        yield (1, first.in_channels, 1, 1), None
        yield (1, first.in_channels), None
    else:
        rank = len(first.kernel_size)
        for extent in _extents(model, rank):
            yield (1, first.in_channels, *extent), None


def _extents(model: Any, rank: int) -> Iterator[tuple[int, ...]]:
    for module in model.modules():
        stated = (_sizes(getattr(module, key, None)) for key in ("image_size", "img_size", "input_size"))
        if (size := next(filter(None, stated), None)) and not isinstance(module, nn.RNNBase):
            yield size * rank if len(size) == 1 else size[-rank:]
            break
    for side in _SIDES[rank]:
        yield (_FRAMES, side, side) if rank == 3 and side > 64 else (side,) * rank


def _sizes(stated: Any) -> tuple[int, ...]:
    sizes = tuple(stated) if isinstance(stated, list | tuple) else (stated,)
    return sizes if all(isinstance(size, int) and size > 0 for size in sizes) else ()
