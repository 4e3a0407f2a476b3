"""How many weights an HDF5 file stores for each layer. Only their shapes are read."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .model import Spec

# State that Keras saves beside the weights and does not count among them.
_NOT_WEIGHTS = re.compile(r"(^|/)(_?metrics|optimizer|seed_generator|\w*_(tracker|metric))/")


@dataclass(frozen=True)
class Weights:
    """The arrays of one model or layer, by their paths below it."""

    arrays: dict[str, int]
    layout: str
    """How paths lead to layers: "archive" (.keras), "groups" (.h5) or "names" (a model inside an .h5)."""
    name: str = ""

    def sizes(self, spec: Spec) -> dict[Hashable, int] | None:
        if self.layout == "archive" and (spec.cls == "SpectralNormalization" or spec.config.get("lora_rank")):
            return None  # The first is stored with its kernel twice, the second with its adapter merged in.
        return {(spec.identity, path): size for path, size in self.arrays.items()}

    def wrapped(self) -> Weights:
        return self._below("layer/", "archive") if self.layout == "archive" else self

    def of_layers(self, specs: list[Spec]) -> dict[Spec, Weights]:
        """A layer is left out when the file does not tell, as for the second use of a shared one."""
        layers = [spec for spec in specs if not spec.operation or "trainable" in spec.config]
        if self.layout == "names":
            return self._by_variable_names(layers)
        if self.layout == "groups":
            found = {spec: self._below(f"{spec.name}//", "names", spec.name) for spec in layers}
        else:
            # An archive names a layer by its class, numbered in the model's order.
            seen: Counter[str] = Counter()
            found = {}
            for spec in layers:
                stem = snake_case(spec.cls)
                folder = f"{stem}_{seen[stem]}" if seen[stem] else stem
                found[spec] = self._below(f"layers/{folder}/", "archive")
                seen[stem] += 1
        return {spec: weights for spec, weights in found.items() if weights.arrays}

    def _below(self, prefix: str, layout: str, name: str = "") -> Weights:
        start, end = (bisect_left(self._paths, key) for key in (prefix, prefix + "\U0010ffff"))
        return Weights(
            {path[len(prefix) :]: self.arrays[path] for path in self._paths[start:end]}, layout, name
        )

    @cached_property
    def _paths(self) -> list[str]:
        return sorted(self.arrays)

    def _by_variable_names(self, specs: list[Spec]) -> dict[Spec, Weights]:
        by_name = {spec.name: spec for spec in specs}
        found: dict[Spec, dict[str, int]] = {spec: {} for spec in specs}
        complete = True
        for path, size in self.arrays.items():
            parts = path.split("/")[:-1]
            parts = parts[parts.index(self.name) + 1 :] if self.name in parts else parts
            if owner := next((by_name[part] for part in parts if part in by_name), None):
                found[owner][path] = size
            elif size:
                complete = False
        # A nested model's variables may not carry its name, so nothing certain is known of such a one.
        return {
            spec: Weights(arrays, "names", spec.name)
            for spec, arrays in found.items()
            if arrays or (complete and "layers" not in spec.config and "layer" not in spec.config)
        }


def snake_case(name: str) -> str:
    """As Keras names things: Conv2D is conv2d and LeakyReLU is leaky_re_lu."""
    name = re.sub(r"(.)([A-Z][a-z]+)", r"\1_\2", re.sub(r"\W+", "", name))
    return re.sub(r"([a-z])([A-Z])", r"\1_\2", name).lower()


def _sizes(group: Any) -> dict[str, int]:
    """Groups are listed too, with no size: they show that the file has an entry for a layer."""
    sizes = {}

    def visit(path: str, item: Any) -> None:
        if not hasattr(item, "shape"):
            sizes[f"{path}/"] = 0
        elif item.dtype.kind not in "OSU" and not _NOT_WEIGHTS.search(path):
            sizes[path] = math.prod(item.shape or ())

    group.visititems(visit)
    return sizes


def archive_weights(file: Any) -> Weights:
    # Keras 2.12 to 3.0 named the folder after a private attribute, and on Windows used backslashes.
    arrays = {
        path.replace("\\", "/").replace("_layer_checkpoint_dependencies/", "layers/"): size
        for path, size in _sizes(file).items()
    }
    return Weights(arrays, "archive")


def h5_weights(file: Any) -> Weights:
    root = file.get("model_weights", file)
    arrays = {}
    for raw in root.attrs.get("layer_names", list(root)):
        name = raw.decode() if isinstance(raw, bytes) else str(raw)
        group = root.get(name)
        if hasattr(group, "visititems"):
            # Two slashes, because a layer's name may have one in it.
            arrays[f"{name}//"] = 0
            own = _sizes(group)
            if "weight_names" in group.attrs:
                listed = {n.decode() if isinstance(n, bytes) else str(n) for n in group.attrs["weight_names"]}
                own = {path: size for path, size in own.items() if path in listed}
            arrays |= {f"{name}//{path}": size for path, size in own.items()}
    return Weights(arrays, "groups")
