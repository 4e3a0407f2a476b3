"""A run from saved weights: safetensors, or files of torch.save."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....recorder.format import measures
from ...data.run import Array, Run, RunLayer, Series
from ...operator import Context, StepError
from ..damage import Unreadable
from .ledger import Ledger
from .matrices import matrices
from .series import guessed_kind, joined, natural
from .tensors import Stored, Unknown, leaves
from .weights import read_tensors, reading

SUFFIXES = (".safetensors", ".pt", ".pth", ".ckpt", ".bin", ".pth.tar")

_NOT_WEIGHTS = re.compile(r"optim|scheduler|rng_state|random_states|training_args|scaler")
_INSIDE = ("state_dict", "model_state_dict", "model_state", "model", "net", "module", "weights")

_NO_FLOATS = ("only floats can be measured", "save the weights as floats, of 8 bits or more")
_TWICE = (
    "another file of the same step has other values",
    "put each run's checkpoints in a folder of its own",
)

Reason = tuple[str, str]
"""Why a tensor is left out, and what to do."""
Measured = dict[str, tuple[tuple[int, ...], dict[str, Array]]]
"""By layer: its shape, and its values of each kind."""


def is_checkpoint(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES) and not _NOT_WEIGHTS.search(path.name)


def numbered(root: Path, files: Sequence[Path]) -> tuple[str, dict[int, list[Path]]]:
    """The unit, and the files of each step. One with no number, such as "best.pt", is at none."""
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
    # Files that come at every step are several models. One that comes now and then is a copy, such as a best.
    seen = Counter(model for paths in steps.values() for model in set(map(_model, paths)))
    suffixes = {path.suffix for paths in steps.values() for path in paths}
    apart = len(suffixes) == 1 and set(seen.values()) == {len(steps)}
    groups = [sorted(map(str, paths), key=lambda path: -seen[_model(path)]) for paths in steps.values()]
    for path in (path for paths in steps.values() for path in paths):
        ctx.depend(path)
    pairs = list(zip([[], *groups], groups))
    collected: dict[tuple[str, str], list[Series]] = defaultdict(list)
    layers: dict[str, RunLayer] = {}
    problems, left_out = [], dict[str, Reason]()
    for step, found in zip(steps, ctx.spread(measure, pairs, label="checkpoints", shared=(apart,))):
        if isinstance(found, str):
            problems.append(found)
            continue
        left_out |= found[1]
        for name, (shape, kinds) in found[0].items():
            layers.setdefault(name, RunLayer(name, module=name, kind=guessed_kind(name, shape), shape=shape))
            for kind, values in kinds.items():
                collected[kind, name].append(Series(np.array([step]), values[None]))
    hint = "save state dicts, or safetensors; netfig unpickles nothing"
    if not layers:
        message = problems[0] if problems else "the checkpoints hold no weight matrices of floats"
        raise StepError(message, option="path", hint=hint)
    ledger = Ledger(Path(groups[0][0]).parent.name, "weight tensor")
    for name, reason in left_out.items():
        ledger.leave(1, *reason, name)
    ledger.report(ctx.warn)
    for problem in problems:
        ctx.warn(f"{problem}, so it is left out", option="path")
    series: dict[str, dict[str, Series]] = {}
    for (kind, name), parts in collected.items():
        series.setdefault(kind, {})[name] = joined(parts)
    return Run(unit=unit, series=series, layers=tuple(layers.values()))


def measure(pair: tuple[list[str], list[str]], apart: bool) -> tuple[Measured, dict[str, Reason]] | str:
    """The second checkpoint's layers, with their change since the first, and those that cannot be measured.

    Or why it cannot be read.
    """
    before: dict[str, Stored] = {}
    with suppress(Unreadable):
        before = _weights(pair[0], apart)[0]
    found = {}
    try:
        weights, unread = _weights(pair[1], apart)
        for name, stored in weights.items():
            weight = _values(stored)
            kinds = {"weight": measures.statistics(weight)}
            if name in before and before[name].shape == weight.shape:
                with suppress(Unreadable):
                    changes = measures.filter_changes(_values(before[name]), weight)
                    kinds["filter.change"], kinds["filter.angle"] = changes
            found[name] = (weight.shape, kinds)
    except Unreadable as problem:
        # A shard's own fault is found as it is opened, and has its name already.
        return problem.cause if problem.cause.startswith("'") else f"{_called(pair[1][0])} {problem.cause}"
    return found, unread


def _called(path: str) -> str:
    return f"'{Path(path).parent.name}/{Path(path).name}'"


def _values(stored: Stored) -> Array:
    with reading():
        return stored.read().astype(np.float32, copy=False)


def _weights(paths: Sequence[str], apart: bool) -> tuple[dict[str, Stored], dict[str, Reason]]:
    """The matrices and filters, and those that are left out. Raises Unreadable."""
    files = []
    for path in paths:
        try:
            saved = read_tensors(Path(path))
            saved = next((saved[key] for key in _INSIDE if isinstance(saved.get(key), Mapping)), saved)
            with reading():
                items = [(key, item) for key, item in leaves(saved) if isinstance(item, Stored | Unknown)]
        except Unreadable as problem:
            raise Unreadable(f"{_called(path)} {problem.cause}") from None
        files.append({re.sub(r"^(module\.)+", "", key): item for key, item in items})
    # Shards have different names in them. Two models, such as a network and its average, may have the same.
    models = list(map(_model, paths))
    counts = Counter(key for own in dict(zip(models, files)).values() for key in own)
    apart = apart and max(counts.values(), default=0) > 1
    tensors: dict[str, Stored | Unknown] = {}
    left_out = {}
    for model, own in zip(models, files):
        for key, item in own.items():
            first = tensors.setdefault(key := f"{model}.{key}" if apart else key, item)
            if first is not item and len(item.shape) > 1 and not _alike(first, item):
                left_out[key.removesuffix(".weight")] = _TWICE
    found, unread = matrices(tensors)
    left_out |= dict.fromkeys(unread, _NO_FLOATS)
    if len(paths) > 1 or any(path.endswith(".safetensors") for path in paths):
        # These files keep no order.
        order = sorted(found, key=lambda name: (guessed_kind(name, ()) != "embedding", natural(name)))
        return {name: found[name] for name in order}, left_out
    return found, left_out


def _model(path: str | Path) -> str:
    """A file's name without its numbers."""
    return re.sub(r"[\W_]*\d+[\W_]*", "_", Path(path).stem).strip("_")


def _alike(one: Stored | Unknown, other: Stored | Unknown) -> bool:
    if not (isinstance(one, Stored) and isinstance(other, Stored)):
        return True
    return np.array_equal(_values(one), _values(other), equal_nan=True)
