"""What all readers of runs share: putting a series together from parts, and reading names."""

from __future__ import annotations

import re

import numpy as np

from ...data.run import Series

SPLITS = {"train": "", "training": "", "validation": "val_", "valid": "val_", "val": "val_", "dev": "dev_"}
SPLITS |= {"eval": "eval_", "evaluation": "eval_", "test": "test_", "testing": "test_"}
"""The folders, or a column's words, that are parts of one run, and what their scalars' names start with."""


def joined(parts: list[Series]) -> Series:
    """One series. The last word on a step holds; smaller arrays are padded with NaN, or with -1."""
    parts = [each for each in parts if each.values.ndim == parts[-1].values.ndim]
    shape = np.max([each.values.shape[1:] for each in parts], axis=0).astype(int).tolist()
    dtype = np.result_type(*{each.values.dtype for each in parts})
    steps = np.concatenate([each.steps for each in parts]).astype(np.int64)
    values, at = np.full((len(steps), *shape), np.nan if dtype.kind == "f" else -1, dtype), 0
    for each in parts:
        values[(slice(at, at + len(each)), *map(slice, each.values.shape[1:]))] = each.values
        at += len(each)
    if (np.diff(steps) > 0).all():
        return Series(steps, values)
    kept, from_end = np.unique(steps[::-1], return_index=True)
    return Series(kept, values[len(steps) - 1 - from_end])


def guessed_kind(name: str, shape: tuple[int, ...]) -> str:
    """For a layer that is known only by its name, and perhaps its shape."""
    if re.search(r"emb|(^|\.)w[tp]e($|\.)", name.lower()) and not (len(shape) > 3 or "proj" in name):
        return "embedding"
    if len(shape) > 2 or (not shape and "conv" in name.lower()):
        return "conv"
    if re.search("lstm|gru|rnn", name.lower()):
        return "recurrent"
    return "dense" if shape or re.search("dense|linear|fc", name.lower()) else "custom"


def natural(name: str) -> list[tuple[str, int]]:
    """A key that sorts "layer2" before "layer10"."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name)]
