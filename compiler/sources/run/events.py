"""A run from TensorBoard's event files: its scalars, and its layers from the histograms."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....grammar.diagnostics import suggest
from ...data.run import Run, RunLayer, Series
from ...operator import Context, StepError
from ..damage import stump
from .event_files import EventFile, read_event_file
from .histograms import MINOR, layer_of
from .ledger import Ledger
from .options import LogOptions
from .scalars import Log, Metric
from .series import SPLITS, guessed_kind, natural
from .timeline import concatenated, settled
from .trainer import without_closing

_EPOCH = ("epoch", "train/epoch")
_KERAS_BY_STEP = re.compile(r"^(val_|test_|eval_)?batch_|_vs_iterations$")


def is_event_file(path: Path) -> bool:
    return ".tfevents" in path.name and not path.name.endswith(".profile-empty")


def read_events(
    ctx: Context, root: Path, files: Sequence[Path], options: LogOptions, origin: str, *, layers: bool = False
) -> tuple[list[Log], Run]:
    """The scalars, and with `layers` the histograms. A folder's files are read in the order of time."""
    folders: dict[str, _Folder] = defaultdict(_Folder)
    for path in sorted(files, key=lambda path: (path.parent, _started(path), natural(path.name))):
        folder = folders[path.parent.relative_to(root).as_posix()]
        data = ctx.read(str(path))
        found = read_event_file(data, folder.events, folder.plugins, layers=layers)
        _check(ctx, path, data, found, alone=len(files) == 1)
        folder.add(found)
        # Anyone may call a tag so, but only TensorFlow writes it as a tensor, or ends a file's name in .v2.
        folder.is_keras |= "epoch_loss" in (found.scalars if path.suffix == ".v2" else found.tensors)
    ledger, passes = Ledger(origin), defaultdict[int, dict[str, Metric]](dict)
    config: dict[str, Any] = {}
    summary: dict[str, float] = {}
    # A folder with nothing but results is all that there is to draw.
    curved = any(folder.scalars for folder in folders.values())
    for name, folder in folders.items():
        config |= folder.hparams
        summary |= {tag: float(each.values[0]) for tag, each in folder.results.items()}
        for tag, count in folder.unread.items():
            ledger.leave(count, "they are no single numbers", "log each as a float", tag)
        own = (
            {tag: concatenated(parts) for tag, parts in folder.scalars.items()} if curved else folder.results
        )
        own = without_closing(own, summary, options, ledger)
        named = {_named(name, tag): each for tag, each in own.items()}
        for at, log in enumerate(folder.settled(named, options, ledger)):
            passes[at] |= log.metrics
        for tag, count in folder.unstepped.items():
            what = "have no step, and are numbered in the order of the log"
            ledger.note(count, what, "pass the step when you log them", _named(name, tag))
    keras = any(folder.is_keras and (root / name).name.lower() in SPLITS for name, folder in folders.items())
    tags = dict.fromkeys(name for metrics in passes.values() for name in metrics)
    if (clock := options.columns.step) is not None and clock not in tags:
        message = f"'{origin}' has no tag '{clock}', so its events keep their own steps"
        ctx.warn(message, option=("columns", "step"), hint=suggest(clock, tags, "tags"))
    if options.where:
        ctx.warn(f"'{origin}' holds events and no table, so all of it is read", option="where")
    logs = []
    for at, metrics in passes.items():
        metrics, unit = _on_one_clock(metrics, keras, options, ledger)
        logs.append(Log(metrics, unit, {"pass": at + 1} if len(passes) > 1 else {}, config, summary))
    ledger.report(ctx.warn)
    ledger = Ledger(origin, "histogram")
    weights = _layers(folders, options, ledger)
    ledger.report(ctx.warn)
    return logs, replace(weights, unit=logs[0].unit if logs else "step")


class _Folder:
    """The files of one folder, which TensorBoard takes for one log."""

    def __init__(self) -> None:
        self.scalars: dict[str, list[Metric]] = defaultdict(list)
        self.histograms: dict[tuple[str, int], list[Metric]] = defaultdict(list)
        self.results: dict[str, Metric] = {}
        self.plugins: dict[str, str] = {}
        self.hparams: dict[str, Any] = {}
        self.is_keras = False
        self.unread, self.unstepped = Counter[str](), Counter[str]()
        self.starts: list[int] = []
        self.purges: list[tuple[int, int]] = []
        self.events = 0

    def add(self, file: EventFile) -> None:
        self.starts.append(self.events)
        self.events += file.events
        self.purges += file.purges
        self.hparams |= file.hparams
        self.unread += file.unread
        for tag, each in file.scalars.items():
            if tag in file.results and len(each) == 1:
                self.results[tag] = each
                continue
            if len(each) > 1 and not each.steps.any():
                each = each.at(np.arange(len(each)))
                self.unstepped[tag] += len(each)
            self.scalars[tag].append(each)
        for tag, each in file.histograms.items():
            # Keras 3 calls the weights of every layer "kernel". Their order within a step tells them apart.
            firsts = np.flatnonzero(np.r_[True, each.steps[1:] != each.steps[:-1]])
            turns = np.arange(len(each)) - np.repeat(firsts, np.diff(firsts, append=len(each)))
            if len(each) > 1 and not each.steps.any() and self.plugins.get(tag) != "histograms":
                each, turns = each.at(turns), 0 * turns
            for turn in range(turns.max() + 1):
                self.histograms[tag, turn].append(each.take(turns == turn))

    def settled(self, metrics: Mapping[str, Metric], options: LogOptions, ledger: Ledger) -> list[Log]:
        return settled(Log(metrics), options, ledger, starts=np.array(self.starts), purges=self.purges)


def _started(path: Path) -> int:
    return int(found[1]) if (found := re.search(r"tfevents\.(\d{1,18})", path.name)) else 0


def _named(folder: str, tag: str) -> str:
    prefix = SPLITS.get(folder.lower())
    return tag if folder == "." else f"{tag}/{folder}" if prefix is None else f"{prefix}{tag}"


def _check(ctx: Context, path: Path, data: bytes, found: EventFile, *, alone: bool) -> None:
    if not found.events and (found.cut or not data):
        message = f"'{path.name}' {stump(data) or 'is cut short before its first event'}"
        if alone:
            raise StepError(message, option="path")
        ctx.warn(message, option="path")
    elif not found.events:
        raise StepError(f"'{path.name}' is not an event file, or its start is damaged", option="path")
    elif found.cut or found.damaged:
        places = "1 place" if found.damaged == 1 else f"{found.damaged:,} places"
        # The zeros that a crash leaves at the end are one damaged stretch or two.
        is_cut = found.cut and found.damaged <= 2 * data.endswith(bytes(4))
        cause = "is cut short" if is_cut else f"is damaged in {places}"
        hint = "is it still being written?" if is_cut else "copy the file again, if there is a sound one"
        ctx.warn(f"'{path.name}' {cause}; what is sound has been read", option="path", hint=hint)


def _on_one_clock(
    metrics: dict[str, Metric], keras: bool, options: LogOptions, ledger: Ledger
) -> tuple[dict[str, Metric], str]:
    """The metrics, and their unit. A log may count steps for some tags and epochs for others."""
    # Lightning and transformers log the epoch as a scalar.
    counter = next((metrics[name] for name in _EPOCH if name in metrics), None)
    if counter and np.isfinite(counter.values).all():
        metrics = {name: _with_epochs(each, counter) for name, each in metrics.items()}
    if (tag := options.columns.step) is not None and tag in metrics:
        moved = {
            name: each.at(each.epochs)
            if tag in _EPOCH and each.epochs is not None
            else _beside(each, metrics[tag])
            for name, each in metrics.items()
            if name != tag or tag not in _EPOCH
        }
        (log,) = settled(Log(moved), options.model_copy(update={"restarts": None}), ledger)
        return dict(log.metrics), "epoch" if "epoch" in tag.lower() else "step"
    if not keras:
        if (leader := max(metrics, key=lambda name: len(metrics[name]), default=None)) is not None:
            what = f"seem to count epochs, yet share an axis with the steps of {leader}"
            hint = f'set `columns: {{step: "{leader}"}}` to draw them at the steps at which they were logged'
            for name, each in metrics.items():
                ledger.note(len(each) if _counts_epochs(each, metrics[leader]) else 0, what, hint, name)
        counted = all("epoch" in name.lower() and _by_ones(each) for name, each in metrics.items())
        return metrics, "epoch" if counted else "step"
    found = {re.sub(r"^(\w+?_)?epoch_", r"\1", name): each for name, each in metrics.items()}
    for name in [name for name in found if _KERAS_BY_STEP.search(name) and name in metrics]:
        each, twin = found.pop(name), found.get(re.sub(r"evaluation_(.*)_vs_iterations", r"\1", name))
        told = np.isin(each.values, twin.values if twin else []) | np.isnan(each.values) & bool(twin)
        hint = f'set `columns: {{step: "{name}"}}` to draw all by step'
        ledger.leave((~told).sum(), "Keras logged them by step, and the run is drawn by epoch", hint, name)
    return found, "epoch"


def _with_epochs(metric: Metric, counter: Metric) -> Metric:
    at = (np.searchsorted(counter.steps, metric.steps, "right") - 1).clip(0)
    return replace(metric, epochs=counter.values[at])


def _by_ones(metric: Metric) -> bool:
    return bool(metric.steps[0] <= 1 and (np.diff(metric.steps) == 1).all())


def _counts_epochs(metric: Metric, leader: Metric) -> bool:
    """Its steps go 0, 1, 2 in the time in which the leader's go many times as far."""
    if len(metric) < 3 or not _by_ones(metric):
        return False
    return bool(
        _beside(metric, leader).steps[-1] >= 5 * metric.steps[-1] and leader.times[0] < metric.times[1]
    )


def _beside(metric: Metric, clock: Metric) -> Metric:
    """At the step at which `clock` was last logged. One that has those steps already keeps them."""
    if metric is clock or not (np.isfinite(metric.times).all() and np.isfinite(clock.times).all()):
        return metric
    at = (np.searchsorted(np.maximum.accumulate(clock.times), metric.times, "right") - 1).clip(0)
    around = np.r_[-np.inf, clock.steps, np.inf, np.inf]
    agrees = (metric.steps >= around[at]) & (metric.steps <= around[at + 3])
    return metric if agrees.mean() > 0.9 else metric.at(clock.steps[at])


def _layers(folders: Mapping[str, _Folder], options: LogOptions, ledger: Ledger) -> Run:
    series: dict[str, dict[str, Series]] = {}
    # The passes of a layer cannot be drawn apart.
    options = options.model_copy(update={"restarts": None}) if options.restarts == "apart" else options
    for where, folder in folders.items():
        repeated = {tag for tag, turn in folder.histograms if turn}
        own, places = {}, {}
        for (tag, turn), parts in folder.histograms.items():
            kind, name = layer_of(tag)
            if not MINOR.search(name):
                key = f"{tag} {turn + 1}" if tag in repeated else tag
                own[key], places[key] = concatenated(parts), (kind, name + key[len(tag) :])
        (log,) = folder.settled(own, options, ledger)
        for key, each in log.metrics.items():
            kind, name = places[key]
            named = series.setdefault(kind, {})
            # Two tags, or two folders, may speak of one layer.
            name = name if name not in named else key if key not in named else f"{key}/{where}"
            named[name] = Series(each.steps, each.values)
    layers: dict[str, RunLayer] = {}
    for kind in ("weight", "gradient", "activation"):
        for name in series.get(kind, ()):
            layers.setdefault(name, RunLayer(name, module=name, kind=guessed_kind(name, ())))
    return Run(series=series, layers=tuple(layers.values()))
