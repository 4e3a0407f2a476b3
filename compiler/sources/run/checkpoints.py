"""A run from saved weights: safetensors, or PyTorch files that load with `weights_only`."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...data.run import Array, Run, RunLayer, Series
from ...operator import Context, StepError, missing_extra
from . import measures
from .pieces import guessed_kind, joined, natural

SUFFIXES = (".safetensors", ".pt", ".pth", ".ckpt", ".bin", ".pth.tar")

_NOT_WEIGHTS = re.compile(r"optim|scheduler|rng_state|random_states|training_args|scaler")
_INSIDE = ("state_dict", "model_state_dict", "model_state", "model", "net", "module", "weights")
_FLOATS = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2"}

Weights = dict[str, Callable[[], Array]]
"""Each is read when it is called for, so that two large checkpoints need not fit in memory."""


def is_checkpoint(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES) and not _NOT_WEIGHTS.search(path.name)


def numbered(root: Path, files: Sequence[Path]) -> tuple[str, dict[int, list[Path]]]:
    """The unit, and the files of each step. One with no number, such as "best.pt", is a copy."""
    found: dict[str, dict[int, list[Path]]] = {}
    for path in sorted(files):
        name = re.sub(r"-\d+-of-\d+|-v\d+(?=\.ckpt)", "", path.relative_to(root).as_posix().lower())
        for unit, pattern in (
            ("step", r"(?:step|iter|iteration|checkpoint(?=-))s?[-_=]?(\d{1,15})"),
            ("epoch", r"(?:epoch|(?<![a-z])ep?)[-_=]?(\d{1,15})"),
            ("checkpoint", r"(?<![a-z\d])(?<!\d\.)(\d{1,15})(?!\.?\d)"),
            ("checkpoint", r"(\d{1,15})(?=\.[a-z.]+$)"),
        ):
            if numbers := re.findall(pattern, name):
                found.setdefault(unit, {}).setdefault(int(numbers[-1]), []).append(path)
                break
    unit = max(found, key=lambda each: len(found[each]), default="step")
    return unit, dict(sorted(found.get(unit, {}).items()))


def read_checkpoints(ctx: Context, unit: str, steps: Mapping[int, Sequence[Path]]) -> Run:
    groups = [[str(path) for path in paths] for paths in steps.values()]
    for path in (path for paths in steps.values() for path in paths):
        ctx.depend(path)
        if path.suffix != ".safetensors" and not find_spec("torch"):
            raise missing_extra("torch", "torch")
    pairs = list(zip([[], *groups], groups))
    pieces: dict[tuple[str, str], list[Series]] = defaultdict(list)
    layers: dict[str, RunLayer] = {}
    problems = []
    for step, found in zip(steps, ctx.spread(measure, pairs, label="checkpoints")):
        if isinstance(found, str):
            problems.append(found)
            continue
        for name, (shape, kinds) in found.items():
            layers.setdefault(name, RunLayer(name, module=name, kind=guessed_kind(name, shape), shape=shape))
            for kind, values in kinds.items():
                pieces[kind, name].append(Series(np.array([step]), values[None]))
    hint = "save state dicts, or safetensors; netfig unpickles nothing else"
    if not layers:
        raise StepError(
            problems[0] if problems else "the checkpoints hold no weight matrices", option="path", hint=hint
        )
    for problem in problems:
        ctx.warn(f"{problem}, so it is left out", option="path")
    series: dict[str, dict[str, Series]] = {}
    for (kind, name), parts in pieces.items():
        series.setdefault(kind, {})[name] = joined(parts)
    return Run(unit=unit, series=series, layers=tuple(layers.values()))


def measure(pair: tuple[list[str], list[str]]) -> dict[str, tuple[tuple[int, ...], dict[str, Array]]] | str:
    """The layers of the second checkpoint, with their change since the first. Or why it cannot be read."""
    before, after = (_weights(paths) for paths in pair)
    if isinstance(after, str):
        return after
    found = {}
    for name, read in after.items():
        weight = read()
        kinds = {"weight": measures.statistics(weight)}
        if not isinstance(before, str) and name in before and (old := before[name]()).shape == weight.shape:
            kinds["filter.change"], kinds["filter.angle"] = measures.filter_changes(old, weight)
        found[name] = (weight.shape, kinds)
    return found


def _weights(paths: Sequence[str]) -> Weights | str:
    found: Weights = {}
    for path in map(Path, paths):
        try:
            own = _safetensors(path) if path.suffix == ".safetensors" else _torch(path)
        except Exception as problem:
            # PyTorch's loader raises most kinds of exception, depending on where a file goes wrong.
            pickled = "Unsupported global" in str(problem)
            why = (
                "holds pickled objects, which could run any code"
                if pickled
                else "is damaged or no checkpoint"
            )
            return f"'{path.parent.name}/{path.name}' {why}"
        for key, read in own.items():
            found[re.sub(r"^(module\.)+|_orig_mod\.|\.weight$", "", key)] = read
    if len(paths) > 1 or any(path.endswith(".safetensors") for path in paths):
        # These files keep no order.
        order = sorted(found, key=lambda name: (guessed_kind(name, ()) != "embedding", natural(name)))
        return {name: found[name] for name in order}
    return found


def _safetensors(path: Path) -> Weights:
    """Read here because the package's NumPy side refuses bfloat16, and its other sides need a framework."""
    raw = np.memmap(path, np.uint8, "r")
    end = 8 + int(raw[:8].view("<u8")[0])
    if end > min(len(raw), 100_000_000):
        raise ValueError("no header")

    def read(entry: dict[str, Any], data: Array) -> Array:
        values = np.asarray(data).view(_FLOATS[entry["dtype"]]).reshape(entry["shape"])
        if entry["dtype"] == "BF16":
            return (values.astype(np.uint32) << 16).view(np.float32)
        return values.astype(np.float32)

    found: Weights = {}
    for name, entry in json.loads(raw[8:end].tobytes()).items():
        if entry.get("dtype") in _FLOATS and len(entry["shape"]) >= 2 and all(entry["shape"]):
            data = raw[end + entry["data_offsets"][0] : end + entry["data_offsets"][1]]
            if len(data) != math.prod(entry["shape"]) * np.dtype(_FLOATS[entry["dtype"]]).itemsize:
                raise ValueError("cut short")
            found[name] = partial(read, entry, data)
    return found


def _torch(path: Path) -> Weights:
    import argparse
    import zipfile

    import torch

    # Scripts often save their arguments beside the weights, and that class holds only data.
    allowed = getattr(torch.serialization, "safe_globals", nullcontext)
    with allowed([argparse.Namespace]):
        saved = torch.load(path, map_location="cpu", weights_only=True, mmap=zipfile.is_zipfile(path))
    saved = next((saved[key] for key in _INSIDE if isinstance(saved.get(key), Mapping)), saved)
    found: Weights = {}

    def visit(state: Mapping[Any, Any], prefix: str) -> None:
        for key, value in state.items():
            if isinstance(value, Mapping) and "param_groups" not in value:
                visit(value, f"{prefix}{key}.")
            elif torch.is_tensor(value) and value.is_floating_point() and value.dim() >= 2 and value.numel():
                found[f"{prefix}{key}"] = partial(
                    lambda each: each.detach().to_dense().float().numpy(), value
                )

    visit(saved, "")
    return found
