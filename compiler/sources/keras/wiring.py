"""Connects the layers of a saved functional model, whose calls each version of Keras lists differently."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ...operator import StepError
from .caveats import USE_CODE
from .entries import Port, built_for, declared_input, has_keras3_calls, port_of
from .model import Body, Ref, Spec, Step, in_order, leaves, mapped


def _is_port(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) in (3, 4)
        and isinstance(value[0], str)
        and isinstance(value[1], int)
    )


def _ports(value: Any, kwargs: dict[str, Any]) -> Any:
    """Keras 1 and 2 write a tensor as [layer, call, port], with the call's keywords after it."""
    if _is_port(value):
        if len(value) == 4 and isinstance(value[3], dict):
            kwargs.update(_ports(value[3], {}))
        return value[2] if value[0] == "_CONSTANT_VALUE" else port_of(*value[:3])
    if isinstance(value, dict):
        return {key: _ports(item, kwargs) for key, item in value.items()}
    return [_ports(item, kwargs) for item in value] if isinstance(value, list) else value


def _step(spec: Spec, node: Any, body: Body | None) -> Step:
    if isinstance(node, dict) and "args" in node:
        return Step(spec, list(node["args"]), dict(node.get("kwargs") or {}), body)
    kwargs: dict[str, Any] = {}
    first = _ports(node, kwargs)
    if "node_def" in spec.config:
        args = list(leaves(first))
        for index, constant in sorted((int(k), v) for k, v in (spec.config.get("constants") or {}).items()):
            args.insert(index, constant)
        return Step(spec, args)
    single = isinstance(first, list) and len(first) == 1 and not _is_port(node)
    return Step(spec, [first[0] if single else first], kwargs, body)


def _named(tree: Any) -> list[tuple[str, Port]]:
    """The inputs or outputs of a model, each under its key or else its layer's name."""
    if isinstance(tree, Port):
        return [(tree.layer, tree)]
    if isinstance(tree, dict):
        return [(key, port) for key in sorted(tree) for _, port in _named(tree[key])]
    if not isinstance(tree, list):
        raise ValueError(f"{tree!r} stands where a list of inputs or outputs should")
    return [pair for branch in tree for pair in _named(branch)]


def functional(name: str, config: dict[str, Any], specs: list[Spec], bodies: list[Body | None]) -> Body:
    calls: dict[str, list[Step]] = {}
    for entry, spec, nested in zip(config["layers"], specs, bodies):
        if spec.cls == "InputLayer":
            calls[spec.name] = [declared_input(spec)]
        else:
            calls[spec.name] = [_step(spec, node, nested) for node in entry["inbound_nodes"]]
    steps = [step for found in calls.values() for step in found]
    declared = _ports(config["input_layers"], {})
    outputs = _named(_ports(config["output_layers"], {}))
    if any(has_keras3_calls(entry) for entry in config["layers"]):
        # Keras 3 numbers a functional model's calls from 1 among the outputs, and from 0 elsewhere.
        late = {spec.name for spec in specs if "input_layers" in spec.config}
        outputs = [
            (key, Port(at.layer, max(at.call - 1, 0), at.port) if at.layer in late else at)
            for key, at in outputs
        ]
    used: dict[str, set[int]] = defaultdict(set)
    for leaf in leaves([[step.args, step.kwargs] for step in steps] + [at for _, at in outputs]):
        if isinstance(leaf, Port):
            used[leaf.layer].add(leaf.call)

    def resolve(leaf: Any) -> Any:
        if not isinstance(leaf, Port):
            return leaf
        if not (found := calls.get(leaf.layer)):
            raise StepError(
                f"the model reads a layer '{leaf.layer}' that it does not define",
                option="path",
                hint=USE_CODE,
            )
        # Versions differ on whether calls outside the model, and a nested model's own first call,
        # take a number. Every call that was saved is read by something, so their order decides.
        numbers = sorted(used[leaf.layer] | {leaf.call})
        index = leaf.call if numbers[-1] < len(found) else numbers.index(leaf.call)
        step = found[min(index, len(found) - 1)]
        if leaf.shape is not None:
            step.recorded.setdefault(leaf.port, leaf.shape)
        return Ref(step, leaf.port)

    for step in steps:
        step.args, step.kwargs = mapped(resolve, step.args), mapped(resolve, step.kwargs)
    for entry, spec in zip(config["layers"], specs):
        found = calls[spec.name]
        only = found[0].args[0] if len(found) == 1 and found[0].args else None
        if isinstance(only, Ref) and (built := built_for(entry)):
            only.step.recorded.setdefault(only.port, (None, *built[1:]))
    ordered = in_order(steps)
    if ordered is None:
        raise StepError(f"the layers of '{name}' form a loop, which Keras would not load", option="path")
    inputs = [resolve(at).step for _, at in _named(declared)]
    keys = [key for key, _ in _named(declared)] if isinstance(declared, dict) else None
    if not inputs or not outputs:
        raise ValueError(f"'{name}' has no {'outputs' if inputs else 'inputs'}")
    inner = [step for step in ordered if step not in inputs]
    return Body(name, inputs, inner, [(key, resolve(at)) for key, at in outputs], keys)
