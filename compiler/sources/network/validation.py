"""Checks a network's JSON completely, so that no later step meets a damaged one."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from ....grammar.diagnostics import did_you_mean, suggest
from ....grammar.limits import MAX_LAYERS, MAX_NUMBER
from ...data.facts import ATTENTION_NAMES, POSITIONS, ROLES
from ...data.kinds import FORMS, KINDS
from ...data.network import Group, Layer, Network
from ...operator import StepError
from .tensors import fresh

Check = tuple[Callable[[Any], bool], str]


def _amount(value: Any) -> bool:
    return type(value) is int and 0 <= value <= MAX_NUMBER**2


def _list_of(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _or_null(check: Check) -> Check:
    return (lambda value: value is None or check[0](value)), check[1]


def _size(value: Any) -> bool:
    return value is None or isinstance(value, str) or _amount(value)


def _among(*choices: str) -> Check:
    return (lambda value: isinstance(value, str) and value in choices), f"one of {', '.join(choices)}"


def _is_mask(value: Any) -> bool:
    return isinstance(value, dict) and all(_FACTS[key][0](value[key]) for key in value.keys() & _FACTS.keys())


_TEXT: Check = (lambda value: isinstance(value, str), "text")
_ID: Check = (lambda value: isinstance(value, str) and value != "", "a name")
_IDS: Check = (_list_of(_ID[0]), "a list of ids")
_AMOUNT: Check = (_amount, "a whole number of 0 or more")
_COUNT: Check = (lambda value: _amount(value) and value > 0, "a whole number of 1 or more")
_FLAG: Check = (lambda value: isinstance(value, bool), "true or false")
_RECORD: Check = (lambda value: isinstance(value, dict), "an object")
_LIST: Check = (lambda value: isinstance(value, list), "a list")
_SIZES: Check = (_list_of(_size), "a list of sizes")

_NETWORK = {
    "params": _AMOUNT,
    "layers": _LIST,
    "name": _TEXT,
    "notes": (_list_of(_TEXT[0]), "a list of sentences"),
    "warnings": (_list_of(_TEXT[0]), "a list of sentences"),
    "modules": _LIST,
    "hidden": _or_null((lambda v: isinstance(v, dict) and all(map(_TEXT[0], v.values())), "ids with words")),
    "blocks": _or_null(_LIST),
    "groups": _LIST,
    "trainable": _or_null(_AMOUNT),
    "active": _or_null(_AMOUNT),
}
_LAYER = {
    "id": _ID,
    "kind": _TEXT,
    "inputs": _IDS,
    "shape": _or_null(_SIZES),
    "axes": (lambda v: isinstance(v, str) and set(v) <= set("bcst?"), "made of the letters b, c, s, t and ?"),
    "params": _AMOUNT,
    "op": _TEXT,
    "module": _or_null(_ID),
    "attrs": _RECORD,
    "flops": _or_null(_AMOUNT),
}
_ATTRS = {
    **dict.fromkeys(("kernel", "stride", "dilation"), _or_null(_SIZES)),
    **dict.fromkeys(("function", "name", "shares", "activation"), _or_null(_TEXT)),
    **dict.fromkeys(("groups", "heads", "layers", "experts"), (_size, "a size")),
    "rate": _or_null(
        (lambda value: isinstance(value, int | float) and abs(value) < float("inf"), "a number")
    ),
}
_FACTS: dict[str, Check] = {
    "form": _among(*FORMS, "custom"),
    "role": _among(*ROLES),
    "keys": _among(*ATTENTION_NAMES),
    "positions": _among(*POSITIONS),
    "mask": (_is_mask, "the facts of an attention"),
    **dict.fromkeys(("title", "quantised", "length", "scatter", "aggregation"), _TEXT),
    **dict.fromkeys(("computed_kernel", "per_position", "masked", "strided", "random"), _FLAG),
    **dict.fromkeys(("mapped", "frozen", "tied", "causal", "shared_expert"), _FLAG),
    **dict.fromkeys(("copies", "kv_heads", "latent", "top_k"), _COUNT),
    **dict.fromkeys(("window", "chunk"), (lambda value: _COUNT[0](value) or _ID[0](value), "a size")),
    "shared_experts": _AMOUNT,
    **dict.fromkeys(("part_of", "adapts"), _ID),
    **dict.fromkeys(("indices", "own_indices", "reads", "weights"), _IDS),
}
_REFERENCES = ("shares", "part_of", "adapts", "indices", "own_indices", "reads")
_MODULE = {"id": _ID, "cls": _TEXT, "parent": _or_null(_ID)}
_BLOCK = {"id": _ID, "group": _ID, "members": _IDS, "module": _or_null(_ID)}
_GROUP = {
    "id": _ID,
    "name": _TEXT,
    "origin": _TEXT,
    "variant": _TEXT,
    "named": _FLAG,
    "color": _or_null((lambda v: isinstance(v, str) and bool(re.fullmatch("#[0-9a-fA-F]{6}", v)), "#rrggbb")),
    "fold": _or_null(_FLAG),
}


def checked_network(data: dict[str, Any], *, strict: bool, has_facts: bool) -> Network:
    """Unless `strict`, keys that are not known are passed over: `netfig inspect` may print more.

    Unless it `has_facts`, an attribute of a fact's name may mean something else. If it is no fact, it goes.
    """
    whole = _record(data, "the network", _NETWORK, 2, strict)
    if not 0 < len(whole["layers"]) <= 10 * MAX_LAYERS:
        raise StepError(
            "the network has no layers" if not whole["layers"] else "the network has too many layers"
        )
    tables = (("layer", _LAYER, 2), ("module", _MODULE, 2), ("block", _BLOCK, 3), ("group", _GROUP, 3))
    for what, checks, required in tables:
        if rows := whole.get(f"{what}s"):
            named = ((row, _place(what, number, row)) for number, row in enumerate(rows, 1))
            whole[f"{what}s"] = [_record(row, place, checks, required, strict) for row, place in named]
            _distinct([row["id"] for row in rows], what)
    network = Network.from_json(whole)
    _check_modules(network)
    _check_layers(network)
    _check_blocks(network)
    if not has_facts:
        network = replace(network, layers=tuple(_with_sound_facts(each, network) for each in network.layers))
    _check_facts(network, has_facts)
    return network if strict else replace(network, layers=tuple(map(_with_axes, network.layers)))


def _place(what: str, number: int, row: Any) -> str:
    key = row.get("id") if isinstance(row, dict) else None
    return f"{what} '{key}'" if isinstance(key, str) and key else f"{what} {number}"


def _record(row: Any, place: str, checks: Mapping[str, Check], required: int, strict: bool) -> dict[str, Any]:
    """The first `required` of the keys of `checks` must be there."""
    if not isinstance(row, dict):
        raise StepError(f"{place} must be an object, not {_quoted(row)}")
    for key, value in row.items():
        if key not in checks and strict:
            raise StepError(f"{place} has the unknown key '{key}'", hint=did_you_mean(key, checks))
        if key in checks and not checks[key][0](value):
            raise StepError(f"in {place}, '{key}' must be {checks[key][1]}, not {_quoted(value)}")
    for key in list(checks)[:required]:
        if key not in row:
            raise StepError(f"{place} has no '{key}'")
    return {key: value for key, value in row.items() if key in checks}


def _quoted(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else text[:39] + "…"


def _distinct(ids: list[str], what: str) -> None:
    seen: set[str] = set()
    for key in ids:
        if key in seen:
            raise StepError(f"two {what}s have the id '{key}'")
        seen.add(key)


def _known(key: str | None, among: Collection[str], claim: str, what: str) -> None:
    if key is not None and key not in among:
        raise StepError(f"{claim} '{key}', which is no {what}", hint=did_you_mean(key, among))


def _check_modules(network: Network) -> None:
    rooted: set[str | None] = {None}
    for module in network.modules:
        _known(module.parent, network.module_by_id, f"module '{module.id}' is inside", "module")
    for module in network.modules:
        trail: set[str] = set()
        key: str | None = module.id
        while key is not None and key not in rooted:
            if key in trail:
                raise StepError(f"module '{key}' is inside itself")
            trail.add(key)
            key = network.module_by_id[key].parent
        rooted |= trail


def _check_layers(network: Network) -> None:
    earlier: set[str] = set()
    for layer in network.layers:
        place = f"layer '{layer.id}'"
        if layer.kind not in KINDS:
            hint = suggest(layer.kind, KINDS, "kinds")
            raise StepError(f"{place} has the unknown kind '{layer.kind}'", hint=hint)
        for operand in layer.inputs:
            _known(operand, network.by_id, f"{place} reads", "layer")
            if operand not in earlier:
                raise StepError(f"{place} reads '{operand}', which does not come before it")
        if layer.axes and len(layer.axes) != len(layer.shape or ()):
            raise StepError(f"{place} has {len(layer.shape or ())} sizes, but the axes '{layer.axes}'")
        _known(layer.module, network.module_by_id, f"{place} is inside", "module")
        _record(layer.attrs, f"the attrs of {place}", _ATTRS, 0, False)
        earlier.add(layer.id)
    for key in network.hidden or ():
        _known(key, earlier, "it hides", "layer")


def _referred(layer: Layer, key: str) -> list[str]:
    value = layer.attrs.get(key) if key in _REFERENCES else None
    return value if isinstance(value, list) else [value] if value else []


def _with_sound_facts(layer: Layer, network: Network) -> Layer:
    def is_sound(key: str) -> bool:
        return _FACTS[key][0](layer.attrs[key]) and all(
            each in network.by_id for each in _referred(layer, key)
        )

    kept = {key: value for key, value in layer.attrs.items() if key not in _FACTS or is_sound(key)}
    return replace(layer, attrs=kept)


def _check_facts(network: Network, in_layers: bool) -> None:
    for name in ("trainable", "active"):
        if (getattr(network, name) or 0) > network.params:
            raise StepError(f"'{name}' is {getattr(network, name):,}, of only {network.params:,} parameters")
    for layer in network.layers if in_layers else ():
        place, attrs = f"layer '{layer.id}'", layer.attrs
        _record(attrs, f"the attrs of {place}", _FACTS, 0, False)
        for key in _REFERENCES:
            for other in _referred(layer, key):
                _known(other, network.by_id, f"in {place}, '{key}' names", "layer")
        if isinstance(attrs.get("experts"), int) and attrs.get("top_k", 0) > attrs["experts"]:
            raise StepError(f"{place} picks {attrs['top_k']} of only {attrs['experts']} experts")
        if "part_of" in attrs and _leads_back(layer, network):
            raise StepError(f"{place} is part of itself")


def _leads_back(layer: Layer, network: Network) -> bool:
    seen, key = {layer.id}, layer.attrs["part_of"]
    while isinstance(key, str) and key in network.by_id and key not in seen:
        seen.add(key)
        key = network.by_id[key].attrs.get("part_of")
    return key == layer.id


def _check_blocks(network: Network) -> None:
    groups: dict[str, Group] = {group.id: group for group in network.groups}
    free = network.by_id.keys() - (network.hidden or {}).keys()
    for block in network.blocks or ():
        place = f"block '{block.id}'"
        _known(block.group, groups, f"{place} belongs to", "group")
        _known(block.module, network.module_by_id, f"{place} is", "module")
        if not block.members or block.id in network.by_id:
            raise StepError(f"{place} has no members" if not block.members else f"{place} has a layer's id")
        for member in block.members:
            _known(member, free, f"{place} holds", "visible layer or earlier block that is still free")
            free.remove(member)
        free.add(block.id)
    if unused := groups.keys() - {block.group for block in network.blocks or ()}:
        raise StepError(f"group '{min(unused)}' has no block")


def _with_axes(layer: Layer) -> Layer:
    """JSON from another program may have shapes alone."""
    if layer.axes or not layer.shape:
        return layer
    return replace(layer, axes=fresh(layer.shape[1:]).axes if len(layer.shape) > 1 else "c")
