"""Joins the parts of one run, such as a log and its checkpoints, or a log and its continuation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.run import Run, Series
from ...operator import StepError
from .ledger import Ledger
from .options import LogOptions
from .scalars import Log, Metric
from .series import joined
from .timeline import concatenated, lost, usual_gap

_SAME_START = (
    "an earlier part has other values from the same first step on",
    "set `restarts: join` if the later part goes on from the earlier, or `restarts: last` if it replaces it",
)
_RESUMED = (
    "another part takes over from an earlier step",
    "set `restarts: last` to accept that, or `restarts: apart` for a curve of each part",
)


def merged(parts: Sequence[Run], options: LogOptions, ledger: Ledger) -> Run:
    if len(parts) == 1:
        return parts[0]
    units = {part.unit for part in parts} - {"checkpoint"}
    if len(units) > 1:
        hint = "give them as two runs, or pick the log's other column, as in `columns: {step: epoch}`"
        one, another = sorted(units, reverse=True)[:2]
        raise StepError(
            f"one part of the run counts {one}s and another counts {another}s", option="path", hint=hint
        )
    series: dict[str, dict[str, Series]] = {}
    groups = {name: label for part in parts for name, label in part.groups.items()}
    for kind in dict.fromkeys(kind for part in parts for kind in part.series):
        own = [{name: Metric(s.steps, s.values) for name, s in part.of(kind).items()} for part in parts]
        if kind == "scalar" and options.restarts == "apart":
            own = _labelled(own, groups)
        series[kind] = {name: Series(m.steps, m.values) for name, m in _chained(own, options, ledger).items()}
    names = dict.fromkeys(layer.name for part in parts for layer in part.layers)
    # A checkpoint knows a layer's shape, and a histogram does not.
    layers = {
        layer.name: layer
        for shaped in (False, True)
        for part in reversed(parts)
        for layer in part.layers
        if bool(layer.shape) == shaped
    }
    validations = [part.validation for part in parts if part.validation]
    validation = validations[0] if validations else None
    for other in validations[1:]:
        assert validation is not None
        same = (other.classes, other.ids, other.labels.tolist())
        if same == (validation.classes, validation.ids, validation.labels.tolist()):
            pair = [{"predictions": Metric(each.steps, each.predicted)} for each in (validation, other)]
            both = _chained(pair, options, ledger)["predictions"]
            validation = replace(validation, steps=both.steps, predicted=both.values)
        else:
            why = "their part has other samples or classes than the first"
            ledger.leave((other.predicted >= 0).sum(), why, "put the rows in one table", "predictions")
    return Run(
        parts[0].name,
        min(units, default="checkpoint"),
        series,
        tuple(layers[name] for name in names),
        {model: network for part in reversed(parts) for model, network in part.networks.items()},
        validation,
        tuple(incident for part in parts for incident in part.incidents),
        groups,
    )


def merged_logs(logs: Sequence[Log], options: LogOptions, ledger: Ledger) -> list[Log]:
    """Those of one group become one."""
    groups: dict[str, list[Log]] = {}
    for log in logs:
        groups.setdefault(repr(dict(log.group)), []).append(log)
    return [
        replace(
            own[0],
            metrics=_chained([log.metrics for log in own], options, ledger),
            config={name: value for log in reversed(own) for name, value in log.config.items()},
            summary={name: value for log in reversed(own) for name, value in log.summary.items()},
        )
        for own in groups.values()
    ]


def _labelled(parts: list[dict[str, Metric]], groups: dict[str, str]) -> list[dict[str, Metric]]:
    """What several parts have is named for its part."""
    found: list[dict[str, Metric]] = []
    for number, part in enumerate(parts, 1):
        found.append({})
        for name, each in part.items():
            if sum(name in other for other in parts) > 1:
                label = f"{groups[name]}, part {number}" if name in groups else f"part {number}"
                name = f"{name}, part {number}" if name in groups else f"{name}/{label}"
                groups[name] = label
            found[-1][name] = each
    return found


def _chained(parts: Sequence[Mapping[str, Metric]], options: LogOptions, ledger: Ledger) -> dict[str, Metric]:
    found: dict[str, list[Metric]] = {}
    reach: dict[str, float] = {}
    for part in parts:
        part = {name: each for name, each in part.items() if len(each)}
        shift = 0.0
        if options.restarts == "join" and (shared := [name for name in part if name in reach]):
            shift = max(reach[name] - part[name].steps[0] for name in shared)
            shift = 0 if shift < 0 else shift + min(usual_gap(part[n].steps) for n in shared)
        for name, each in part.items():
            each = each.at(each.steps + (int(shift) if shift % 1 == 0 else shift))
            found.setdefault(name, []).append(each)
            reach[name] = each.steps[-1]
    return {name: _one(name, own, options, ledger) for name, own in found.items()}


def _one(name: str, parts: list[Metric], options: LogOptions, ledger: Ledger) -> Metric:
    """A part that starts later takes over there. Of two that start together, the first holds."""
    kept, *others = sorted(parts, key=lambda each: each.steps[0])
    for other in others:
        shared = np.isin(other.steps, kept.steps)
        if shared.any() and not lost(other.take(shared), kept):
            # Two logs of one run, such as a CSV file and events.
            kept = _together([kept, other.take(~shared)])
        elif other.steps[0] == kept.steps[0] and options.restarts != "last":
            ledger.leave(lost(other, kept), *_SAME_START, name)
        else:
            before = kept.steps < other.steps[0]
            if options.restarts != "last":
                ledger.leave(lost(kept.take(~before), other), *_RESUMED, name)
            kept = _together([kept.take(before), other])
    return kept


def _together(parts: list[Metric]) -> Metric:
    parts = [each for each in parts if len(each)]
    if len({each.values.shape[1:] for each in parts}) > 1:
        both = joined([Series(each.steps, each.values) for each in parts])
        return Metric(both.steps, both.values)
    whole = concatenated(parts)
    return whole.take(np.argsort(whole.steps, kind="stable"))
