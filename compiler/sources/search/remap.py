"""The log of MAST and REMAP: a list of events, each with a model's id and some values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .log import Log, Record, moment, number

_INPUTS = ([1, 28, 28], [3, 32, 32])
_REPEATS = ("val_accs", "train_accs", "epochs", "final_val_acc", "final_train_acc")


def read_remap(events: Iterable[dict[str, Any]]) -> Log:
    records: dict[str, Record] = {}
    epochs: dict[str, list[tuple[Any, float | None, dict[str, Any]]]] = {}
    for event in events:
        key, values, time = str(event["uid"]), event["values"], moment(event.get("timestamp"))
        record = records.setdefault(key, Record(key, start=time))
        if "model" in values:
            model = values["model"]["NNModel"]
            record.layers = [_layer(layer) for layer in model["_layers"]]
            values = {"parameters": model.get("nparam")}
        if count := number(values.get("parameters")):
            record.params = int(count)
        elif "forward_time" in values:
            # Microseconds for a batch, and seconds for an epoch.
            forward = number(values["forward_time"])
            record.attrs["forward_time"] = forward and forward / 1e6
            record.attrs["backward_time"] = number(values.get("backward_time"))
        elif len(event["etime"]) > 2:
            rows = epochs.setdefault(key, [])
            step = number(event["etime"][2])
            # Older logs have an event for each metric of an epoch.
            if not rows or rows[-1][0] != step or rows[-1][2].keys() & values.keys():
                rows.append((step, time, {}))
            rows[-1][2].update({k: number(v) for k, v in values.items() if k not in _REPEATS})
            record.end = time
    for key, record in records.items():
        rows = epochs.get(key, [])
        record.times, record.steps = [time for _, time, _ in rows], _counted_on([row[0] for row in rows])
        names = dict.fromkeys(name for _, _, values in rows for name in values)
        record.curves = {name: [values.get(name) for _, _, values in rows] for name in names}
        record.state = "complete" if rows else "running"
    return Log(list(records.values()), inputs=_INPUTS)


def _counted_on(steps: list[Any]) -> list[float]:
    """When Hyperband takes a model up again, its epochs may be counted from 1 again."""
    found: list[float] = []
    for step in steps:
        found.append(step if step is not None and (not found or step > found[-1]) else sum(found[-1:]) + 1)
    return found


def _layer(layer: dict[str, Any]) -> dict[str, Any]:
    """REMAP's convolutions do not pad, and its pools have a stride of 2."""
    if layer["type"] == "Conv2D":
        return {"padding": "valid", **layer}
    if "pool_size" in layer:
        return {"strides": 2, **layer}
    return {"type": "gap"} if layer["type"].startswith("GlobalAverage") else layer
