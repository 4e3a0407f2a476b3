"""The modules that nodes came from, as far as their names or the exporter's metadata tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from .graph import Node, Scope

_PATHS, _CLASSES = "pkg.torch.onnx.name_scopes", "pkg.torch.onnx.class_hierarchy"
_QUOTED = re.compile(r"'([^']*)'")
_OWN_LAYER = re.compile(r"torch\.nn\.modules\.(?!container|transformer|activation\.MultiheadAttention)")


def scope_of(proto: Any, outer: tuple[Scope, ...]) -> tuple[Scope, ...]:
    metadata = {entry.key: entry.value for entry in proto.metadata_props}
    if _PATHS in metadata:
        # The last entry of each list is the operator itself.
        own = _from_metadata(
            metadata[_PATHS].rpartition(",")[0], metadata.get(_CLASSES, "").rpartition(",")[0]
        )
    else:
        own = _from_name(proto.name.rpartition("/")[0])
    around = {scope.path for scope in outer}
    return (*outer, *(scope for scope in own if scope.path not in around))


def model_class(graph: Any) -> str:
    """The class of the exported module, where the exporter recorded it."""
    for proto in graph.node:
        metadata = {entry.key: _QUOTED.findall(entry.value) for entry in proto.metadata_props}
        if metadata.get(_PATHS, [])[:1] == [""] and metadata.get(_CLASSES):
            return str(metadata[_CLASSES][0].rpartition(".")[2])
    return ""


@lru_cache(maxsize=256)
def _from_metadata(paths: str, classes: str) -> tuple[Scope, ...]:
    names, kinds = _QUOTED.findall(paths), _QUOTED.findall(classes)
    kinds += [""] * (len(names) - len(kinds))
    return tuple(
        Scope(name, kind.rpartition(".")[2], bool(_OWN_LAYER.match(kind)))
        for name, kind in zip(names, kinds)
        if name and not name.startswith("_empty_nn_module_stack")
    )


@lru_cache(maxsize=256)
def _from_name(folder: str) -> tuple[Scope, ...]:
    scopes, path, last = [], "", ""
    for part in filter(None, folder.split("/")):
        # torch repeats a container's name in those of its numbered children: /layer1/layer1.0/conv1.
        repeated = last and part.startswith(f"{last}.")
        path = path + part.removeprefix(last) if repeated else f"{path}.{part}" if path else part
        scopes.append(Scope(path))
        last = part
    return tuple(scopes)


def shared_scope(nodes: Sequence[Node]) -> tuple[Scope, ...]:
    """The modules around all of the nodes. Optimisers add nodes with no scope, and those have no say."""
    scopes = [node.scope for node in nodes if node.scope]
    found = []
    for level in zip(*scopes):
        if len(set(level)) > 1:
            break
        found.append(level[0])
    return tuple(found)
