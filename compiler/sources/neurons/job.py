"""The source's work where torch is: build the trained model, find the samples and gather."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ...data.neurons import Neurons
from ...runtime.child.failure import ModelError, describe
from ...runtime.child.reads import note_package
from ...runtime.child.seeding import seed
from ...runtime.child.target import call_target, load_target
from ..torch.building import on_cpu
from ..torch.isolation import isolated
from ..torch.tracing import check_module
from ..torch.wrappers import disable_compilers
from .files import folders_in, samples_at
from .gather import Settings, gather
from .samples import Form, samples_of
from .saved import to_bytes
from .weights import matched, states


def gather_named(options: dict[str, Any], paths: dict[str, str], into: str) -> dict[str, Any]:
    """`paths` has the options that name files. The Neurons go to the file `into`, as they are large."""
    disable_compilers()
    seed()
    given = {**options, **{name: Path(path) for name, path in paths.items()}}
    with on_cpu():
        model = build(given)
        untrained = not given["weights"] and _is_random(model, given)
        for name in ("samples", "loss"):
            if isinstance(given[name], str) and ":" in given[name]:
                given[name] = _loaded(given[name], name)
    for cls in {type(module) for module in model.modules()}:
        note_package(cls.__module__)
    Path(into).write_bytes(to_bytes(gather_given(model, given)))
    samples = given["samples"]
    folders = [str(folder) for folder, _ in folders_in(samples)] if isinstance(samples, Path) else []
    return {"folders": folders, "untrained": untrained}


def gather_given(model: Any, given: Mapping[str, Any]) -> Neurons:
    """`given` has the source's options, with objects or Paths in place of references."""
    model = check_module(model)
    if any(parameter.is_meta for parameter in model.parameters()):
        raise ModelError("the model is on the meta device, and has no weights")
    form = form_of(model, given)
    weights, before = states(given.get("weights"), given.get("before"), given["step"])
    settings = Settings(**{each.name: given[each.name] for each in fields(Settings)})
    with isolated(model, on_meta=False):
        if weights is not None:
            model.load_state_dict(matched(model, weights, "weights"), strict=False)
        source, labels = given["samples"], given.get("labels")
        if isinstance(source, Path):
            samples = samples_at(source, labels, form)
        else:
            samples = samples_of(source, _listed(labels), form)
        earlier = None if before is None else matched(model, before, "before", buffers=False)
        return gather(model, samples, settings, earlier)


def build(given: Mapping[str, Any]) -> Any:
    reference = given["model"]
    if reference.startswith("hf:"):
        return _pretrained(reference[3:], given["kwargs"])
    model = load_target(reference)
    if callable(model) and not isinstance(model, torch.nn.Module):
        model = call_target(model, given["args"], given["kwargs"])
    if isinstance(model, tuple | list):
        model = next((each for each in model if isinstance(each, torch.nn.Module)), model)
    return check_module(model)


def _is_random(model: Any, given: Mapping[str, Any]) -> bool:
    """Whether it is a class that draws new weights each time. A function may train, so it runs only once."""
    if given["model"].startswith("hf:") or not isinstance(load_target(given["model"]), type):
        return False
    pairs = zip(model.parameters(), build(given).parameters())
    return not any(torch.equal(a, b) for a, b in pairs if not torch.nn.parameter.is_lazy(a) and a.dim() > 1)


def _pretrained(name: str, kwargs: Mapping[str, Any]) -> Any:
    import transformers

    transformers.logging.set_verbosity_error()
    try:
        model = transformers.AutoModelForImageClassification.from_pretrained(
            name, **{**kwargs, "use_safetensors": True, "trust_remote_code": False}
        )
    except Exception as error:
        hint = "give an image classifier with safetensors weights: its name on the hub, or its folder"
        raise ModelError(f"'{name}' cannot be loaded: {describe(error)}", hint=hint) from error
    return model.float()


def _loaded(reference: str, option: str) -> Any:
    try:
        found = load_target(reference)
        # A class of losses, or a function or class that makes the samples.
        makes = isinstance(found, type) or (option == "samples" and callable(found))
        return call_target(found, [], {}) if makes else found
    except ModelError as error:
        error.option = option
        raise


def _listed(labels: Any) -> Any:
    if isinstance(labels, Path):
        return np.load(labels, allow_pickle=False)
    return list(labels.values()) if isinstance(labels, dict) else labels


def form_of(model: Any, given: Mapping[str, Any]) -> Form:
    weighted = (each for each in model.modules() if isinstance(getattr(each, "weight", None), torch.Tensor))
    first = next(weighted, None)
    channels = first.in_channels or None if isinstance(first, torch.nn.Conv2d) else None
    form = replace(_own_form(model, given["samples"]), channels=channels)
    if shape := given["input"]:
        form = replace(form, shape=tuple(shape[1:] if len(shape) in (2, 4) else shape))
    if given["mean"] or given["std"]:
        form = replace(form, mean=given["mean"], std=given["std"], insists=True)
    return form


def _own_form(model: Any, samples: Any) -> Form:
    """What a pretrained model says about its input. Samples from code have the size that was meant."""
    sized = isinstance(samples, Path)
    if isinstance(stated := getattr(model, "pretrained_cfg", None), Mapping) and "input_size" in stated:
        return Form(
            tuple(stated["input_size"]) if sized else None,
            stated.get("mean"),
            stated.get("std"),
            insists=False,
        )
    config = getattr(model, "config", None)
    if not (name := getattr(config, "name_or_path", None)):
        return Form()
    from transformers.utils import cached_file

    try:
        stated = json.loads(Path(cached_file(os.fspath(name), "preprocessor_config.json")).read_bytes())
    except (OSError, ValueError, TypeError):
        return Form()
    size = stated.get("crop_size") if stated.get("do_center_crop", True) else None
    size = size or stated.get("size") or 224
    sides = [
        size.get(side) or size.get("shortest_edge", 224) if isinstance(size, dict) else size
        for side in ("height", "width")
    ]
    shape = (getattr(config, "num_channels", 3), *sides) if sized else None
    mean, std = (
        stated.get(key) if stated.get("do_normalize", True) else None for key in ("image_mean", "image_std")
    )
    return Form(shape, mean, std, insists=False)
