"""What one of TensorBoard's event files holds, in the order in which it was written."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...data.run import Array
from . import histograms, wire
from .scalars import Metric
from .timeline import concatenated

# Field numbers, from TensorBoard's event.proto, summary.proto and tensor.proto.
_TIME, _STEP, _SUMMARY, _SESSION = 1, 2, 5, 7
_TAG, _SIMPLE, _HISTO, _TENSOR, _METADATA = 1, 2, 5, 8, 9
_CONTENT, _START = 4, 1
_TYPES = {1: ("<f4", 5), 2: ("<f8", 6), 3: ("<i4", 7), 9: ("<i8", 10), 10: ("u1", 11), 19: ("<f2", 13)}
_TYPES |= {4: ("u1", 7), 5: ("<i2", 7), 6: ("i1", 7), 17: ("<u2", 7), 22: ("<u4", 16), 23: ("<u8", 17)}

_FEW = 16
"""Fewer events than this of one size are quicker to parse one by one."""
_LONGEST = 4096
"""In bytes: of an event that is tried for scalars in bulk."""
_LAYOUTS = 6
"""How many places of the values are tried among events of one size."""

Slot = tuple[str, int, str]
"""A scalar's tag, the offset of its bytes in the event, and their type."""


@dataclass
class EventFile:
    scalars: dict[str, Metric] = field(default_factory=dict)
    histograms: dict[str, Metric] = field(default_factory=dict)
    """Each value is a row of `STATISTICS`."""
    purges: list[tuple[int, int]] = field(default_factory=list)
    """A place, and the first step that is given up there."""
    hparams: dict[str, Any] = field(default_factory=dict)
    results: set[str] = field(default_factory=set)
    """The tags that were declared as the results of the hparams."""
    tensors: set[str] = field(default_factory=set)
    """The tags whose scalars are tensors, as TensorFlow 2 writes them."""
    unread: Counter[str] = field(default_factory=Counter)
    """By tag, the scalars that hold no number of a known type."""
    events: int = 0
    damaged: int = 0
    cut: bool = False


def read_event_file(data: bytes, first: int, plugins: dict[str, str], *, layers: bool) -> EventFile:
    """Places count from `first`. `plugins` says what each tag is, which only its first value has to tell."""
    starts, sizes, damaged, cut = wire.records(data)
    found = EventFile(events=len(starts), damaged=damaged, cut=cut)
    _Reader(data, starts, starts + sizes, found, plugins, layers).read(first)
    return found


class _Reader:
    """Events that differ only in time, step and values are read together, after one of them is parsed."""

    def __init__(
        self, data: bytes, starts: Array, ends: Array, found: EventFile, plugins: dict[str, str], layers: bool
    ) -> None:
        self.data, self.starts, self.ends = data, starts, ends
        self.found, self.plugins, self.layers = found, plugins, layers
        self.raw = np.frombuffer(data, np.uint8)
        self.bulk: dict[tuple[str, bool], list[tuple[Array, Array]]] = defaultdict(list)
        """By tag and whether it is a tensor: events and their values."""
        timed = (self.raw[starts] == _TIME << 3 | 1) & (ends - starts > 9)
        self.times = np.full(len(starts), np.nan)
        self.times[timed] = wire.numbers_at(data, "<f8")[starts[timed] + 1]
        self.bodies, self.steps = starts + 9 * timed, np.zeros(len(starts), np.int64)
        stepped = self.raw[self.bodies] == _STEP << 3
        self.steps[stepped], self.bodies[stepped] = wire.varints(data, self.bodies[stepped] + 1)

    def read(self, first: int) -> None:
        sizes, done = self.ends - self.bodies, np.zeros(len(self.starts), bool)
        for size in np.flatnonzero(np.bincount(sizes[(sizes > 0) & (sizes <= _LONGEST)]) >= _FEW).tolist():
            self._in_bulk(np.flatnonzero(sizes == size), size, done)
        single: dict[str, list[tuple[int, float]]] = defaultdict(list)
        rows: dict[str, list[tuple[int, Array]]] = defaultdict(list)
        for event in np.flatnonzero(~done).tolist():
            try:
                self._one(event, first, single, rows)
            except (ValueError, IndexError, TypeError):
                self.found.damaged += 1
        parts: dict[str, list[Metric]] = defaultdict(list)
        for (tag, is_tensor), own in self.bulk.items():
            if not is_tensor or self.plugins.get(tag) == "scalars":
                parts[tag] += [self._metric(first, events, values) for events, values in own]
                self.found.tensors.update([tag] if is_tensor else [])
        for tag, points in single.items():
            parts[tag].append(self._metric(first, *map(np.array, zip(*points))))
        metrics = {tag: concatenated(own) for tag, own in parts.items()}
        for tag, each in metrics.items():
            metrics[tag] = each.take(np.argsort(each.order, kind="stable")) if len(parts[tag]) > 1 else each
        self.found.scalars = dict(sorted(metrics.items(), key=lambda pair: pair[1].order[0]))
        for tag, listed in rows.items():
            self.found.histograms[tag] = self._metric(first, *map(np.array, zip(*listed)))

    def _metric(self, first: int, events: Array, values: Array) -> Metric:
        return Metric(self.steps[events], values, self.times[events], order=events + first)

    def _in_bulk(self, events: Array, size: int, done: Array) -> None:
        windows = np.lib.stride_tricks.sliding_window_view(self.raw, size)
        weights = np.cumprod(np.full(-(-size // 8), 0x9E3779B97F4A7C15, np.uint64))
        for _ in range(_LAYOUTS):
            if len(events) < _FEW:
                return
            # The first is the one that says what its tag is, so it is unlike the others.
            if not (layout := [slot[1:] for slot in self._slots(events[-1])[0]]):
                events = events[:-1]
                continue
            blanked = np.zeros((len(events), 8 * len(weights)), np.uint8)
            blanked[:, :size] = windows[self.bodies[events]]
            for offset, dtype in layout:
                blanked[:, offset : offset + int(dtype[-1])] = 0
            words = blanked.view(np.uint64)
            hashes = (words ^ (words >> np.uint64(29))) @ weights
            order = np.argsort(hashes, kind="stable")
            edges = np.r_[0, np.flatnonzero(np.diff(hashes[order])) + 1, len(order)]
            for at in np.flatnonzero(np.diff(edges) > 1).tolist():
                alike = order[edges[at] : edges[at + 1]]
                slots, tensors = self._slots(events[alike[0]])
                if [slot[1:] for slot in slots] != layout or not (words[alike] == words[alike[0]]).all():
                    continue
                own = events[alike]
                for tag, offset, dtype in slots:
                    with np.errstate(invalid="ignore"):
                        values = wire.numbers_at(self.data, dtype)[self.bodies[own] + offset].astype(float)
                    self.bulk[tag, tag in tensors].append((own, values))
                done[own] = True
            events = events[:-1][~done[events[:-1]]]

    def _slots(self, event: int) -> tuple[list[Slot], set[str]]:
        """Where the event's scalars are, and which of them are tensors. None, if it holds anything else."""
        body = self.raw[self.bodies[event] : self.ends[event]]
        slots, tensors = list[Slot](), set[str]()
        try:
            if list(fields := wire.message(body.data)) != [_SUMMARY]:
                return [], set()
            for tag, value in self._values(fields):
                dtype, parts = "<f4", value.get(_SIMPLE, [])
                if not parts and self.plugins.get(tag, "scalars") == "scalars":
                    tensor = wire.inner(value, _TENSOR)
                    dtype, number = _TYPES.get(tensor.get(1, [0])[0], ("", 0))
                    parts = tensor.get(_CONTENT) or (tensor.get(number, []) if number in (5, 6) else [])
                    tensors.add(tag)
                if len(parts) != 1 or not dtype or len(parts[0]) != int(dtype[-1]):
                    return [], set()
                slots.append((tag, np.frombuffer(parts[0], np.uint8).ctypes.data - body.ctypes.data, dtype))
        except (ValueError, IndexError, TypeError):
            return [], set()
        return slots, tensors

    def _values(self, event: dict[int, list[Any]]) -> list[tuple[str, dict[int, list[Any]]]]:
        found = []
        for summary in event.get(_SUMMARY, ()):
            for value in map(wire.message, wire.message(summary).get(1, ())):
                tag = wire.text(value, _TAG)
                if _METADATA in value and (plugin := wire.text(wire.inner(value, _METADATA, 1), 1)):
                    self.plugins[tag] = plugin
                found.append((tag, value))
        return found

    def _one(self, at: int, first: int, scalars: dict[str, list[Any]], rows: dict[str, list[Any]]) -> None:
        event = wire.message(memoryview(self.data)[self.starts[at] : self.ends[at]])
        self.steps[at] = step = wire.signed(event.get(_STEP, [0])[0])
        if wire.inner(event, _SESSION).get(1) == [_START]:
            self.found.purges.append((first + at, step))
        for tag, value in self._values(event):
            plugin, row = self.plugins.get(tag), None
            if _SIMPLE in value:
                # Read first, so that a damaged value leaves no tag without points.
                number = float(np.frombuffer(value[_SIMPLE][0], "<f4")[0])
                scalars[tag].append((at, number))
            elif plugin == "scalars":
                self.found.tensors.add(tag)
                if len(numbers := _numbers(wire.inner(value, _TENSOR))) == 1:
                    scalars[tag].append((at, float(numbers[0])))
                else:
                    self.found.unread[tag] += 1
            elif plugin == "hparams":
                self._hparams(wire.inner(value, _METADATA, 1, 2))
            elif self.layers and _HISTO in value:
                row = histograms.from_buckets(wire.inner(value, _HISTO))
            elif self.layers and plugin == "histograms":
                row = histograms.from_tensor(_numbers(wire.inner(value, _TENSOR)))
            if row is not None:
                rows[tag].append((at, row))

    def _hparams(self, data: dict[int, list[Any]]) -> None:
        """The numbers are those of the hparams plug-in's plugin_data.proto and api.proto."""
        for info in wire.inner(data, 2).get(5, ()):
            self.found.results.add(wire.text(wire.inner(wire.message(info), 1), 2))
        for entry in map(wire.message, wire.inner(data, 3).get(1, ())):
            name, value = wire.text(entry, 1), wire.inner(entry, 2)
            if 2 in value:
                number = float(np.frombuffer(value[2][0], "<f8")[0])
                self.found.hparams[name] = int(number) if number.is_integer() else number
            elif 3 in value or 4 in value:
                self.found.hparams[name] = wire.text(value, 3) if 3 in value else bool(value[4][0])


def _numbers(tensor: dict[int, list[Any]]) -> Array:
    dtype, field = _TYPES.get(tensor.get(1, [0])[0], ("<f4", -1))
    if field == -1 or _CONTENT in tensor or field in (5, 6):
        data = b"" if field == -1 else b"".join(tensor.get(_CONTENT, tensor.get(field, [])))
        return np.frombuffer(data, dtype).astype(float)
    numbers = np.array(list(wire.integers(tensor.get(field, []))))
    return (numbers.astype("<u2").view(dtype) if dtype == "<f2" else numbers).astype(float)
