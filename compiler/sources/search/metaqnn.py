"""MetaQNN's replay database, and its strings such as [C(64,3,1), P(2,2), SM(10)]."""

from __future__ import annotations

import math
import re
from typing import Any

from ...data.table import Table
from ...operator import StepError
from .log import Log, Record, is_number

INPUT = [3, 32, 32]
"""Of CIFAR-10 and SVHN, two of its three data sets."""

_LAYER = re.compile(r"\s*(C|P|FC|D|GAP|SM|NIN|BN)\s*(?:\(([\d\s,]{1,60})\))?\s*(?:,|$)")


def is_string(text: str) -> bool:
    return bool(re.match(r"\s*\[\s*(?:(?:C|P|FC|D|GAP|SM|NIN)\s*\(|BN\b|S\s*\{)", text))


def layers_of(text: str, sample: list[Any]) -> list[dict[str, Any]]:
    """As MetaQNN builds them in Caffe, but for the ReLU after each layer with weights. Raises StepError."""
    inner, at = text.strip()[1:-1], 0
    channels, *sizes = sample
    layers: list[dict[str, Any]] = []
    while at < len(inner):
        found = _LAYER.match(inner, at)
        numbers = list(map(int, re.findall(r"\d+", (found and found[2]) or "")))
        call: tuple[Any, ...] = (found and found[1], *numbers)
        match call:
            case ("C", channels, kernel, stride) if stride:
                layers.append({"type": "conv", "channels": channels, "kernel": kernel, "stride": stride})
                sizes = [math.ceil(size / stride) for size in sizes]
            case ("NIN", channels):
                layers += [{"type": "conv", "channels": channels, "kernel": 1}] * 2
            case ("P", kernel, stride) if stride:
                # Caffe rounds up where others round down.
                sizes = [max(1, math.ceil((size - kernel) / stride) + 1) for size in sizes]
                window = {"kernel": kernel, "stride": stride, "padding": "same"}
                layers.append({"type": "maxpool", **window, "shape": [None, channels, *sizes]})
            case ("D", place, count) if count:
                layers.append({"type": "dropout", "rate": round(0.5 * place / count, 4)})
            case ("GAP", channels):
                layers += [{"type": "conv", "channels": channels, "kernel": 1}, {"type": "gap"}]
            case ("FC" | "SM", features):
                layers.append({"type": "dense", "features": features})
            case ("BN",):
                layers.append({"type": "batchnorm"})
            case _:
                raise StepError(f"'{inner[at:].strip()[:24]}' is not a layer of MetaQNN's")
        at = found.end() if found else len(inner)
    return layers


def read_metaqnn(table: Table) -> Log:
    names = {name.strip().lower().replace(" ", "_"): name for name in table.columns}
    records: list[Record] = []
    for row in Table({key: table.columns[name] for key, name in names.items()}).rows():
        record = Record(len(records), layers=row.pop("net"))
        for name, cell in row.items():
            if name.startswith("accuracy_"):
                # -1 stands for a set that was not evaluated, and a time of 0 for one that was not kept.
                record.results[name] = None if cell == -1 else cell
            elif name == "time_finished":
                record.end = cell if is_number(cell) and cell > 0 else None
            else:
                record.attrs[name] = cell
        records.append(record)
    return Log(records, objective="accuracy_best_val", inputs=[INPUT])
