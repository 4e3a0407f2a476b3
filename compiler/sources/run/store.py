"""Reads a recorded run: a layer, a class or a step at a time, or all of it."""

from __future__ import annotations

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ....grammar.diagnostics import suggest
from ....grammar.encoding import decode
from ....recorder.format import files as format
from ...analyses.training.rules import flips
from ...data.network import Network
from ...data.run import STATISTICS, UNSEEN, Array, Incident, Run, RunLayer, Series, Validation
from ..damage import DAMAGED, Unreadable, load_json
from .series import joined

THUMBNAILS_LOADED = 600
"""Of a larger validation set, a Run holds the pictures of the samples that were wrong most often."""

LISTINGS = 200
"""How often a reader starts again because the recorder merged the chunks under it."""

Named = dict[str, dict[str, Series]]


class StoreError(ValueError):
    """The folder holds no run that can be read, or the run has no such layer or class."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(f"{message}; {hint}" if hint else message)
        self.message, self.hint = message, hint


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = load_json(decode((folder / format.MANIFEST).read_bytes()))
    except Unreadable as problem:
        raise StoreError(f"'{folder.name}/{format.MANIFEST}' {problem.cause}") from None
    except (OSError, ValueError) as problem:
        raise StoreError(f"'{folder.name}' has no readable {format.MANIFEST}: {problem}") from None
    if not isinstance(manifest, dict) or manifest.get("format") != format.FORMAT:
        raise StoreError(f"the {format.MANIFEST} in '{folder.name}' is not that of a recorded run")
    if not isinstance(version := manifest.get("version"), int) or version > format.VERSION:
        message = (
            f"'{folder.name}' has format version {version}, and this netfig reads up to {format.VERSION}"
        )
        raise StoreError(message, "a newer netfig recorded it, so upgrade")
    return manifest


class Store:
    """A recorded run on disk. Each look-up reads only its own rows, and sees the dumps finished by then."""

    def __init__(self, folder: str | os.PathLike[str], warn: Callable[[str], None] = warnings.warn) -> None:
        self.folder, self._warn = Path(folder), warn
        read_manifest(self.folder)

    @property
    def layers(self) -> tuple[RunLayer, ...]:
        manifest = read_manifest(self.folder)
        # Older recordings have a layer's class only in the traced network.
        types = {
            (name, call.get("id")): call.get("op", "")
            for name, model in manifest.get("models", {}).items()
            for call in (model.get("network") or {}).get("layers", ())
        }
        layers = map(RunLayer.from_json, manifest.get("layers", ()))
        return tuple(replace(e, type=e.type or types.get((e.model, e.module), "")) for e in layers)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(read_manifest(self.folder).get("classes", ()))

    def layer_statistics(self, layer: str, of: str = "weight") -> dict[str, Array]:
        """`step` and each statistic of a layer's weight, gradient or activation, at every dump."""
        found = self.series(of, layer)
        return {"step": found.steps, **{name: found.statistic(name) for name in STATISTICS}}

    def layer_filters(self, layer: str, measure: str = "change") -> Series:
        """Each filter's change, angle or gradient norm at every dump."""
        return self.series(f"filter.{measure}", layer)

    def top_filters(
        self, step: int, count: int = 100, measure: str = "change"
    ) -> list[tuple[str, int, float]]:
        """The layer, index and value of the filters that changed most at the dump of that step."""
        kind, found = f"filter.{measure}", list[tuple[str, int, float]]()
        for layer, each in self._read(kind, step=step).get(kind, {}).items():
            for row in each.between(step, step).values:
                best = np.argsort(-row, kind="stable")[:count]
                found += [(layer, int(i), float(row[i])) for i in best if not np.isnan(row[i])]
        if not found:
            raise StoreError(f"there are no filter changes at step {step}", "give the step of a dump")
        return sorted(found, key=lambda each: -each[2])[:count]

    def class_statistics(self, label: int | str, window: int = 3) -> dict[str, Array]:
        """`step`, `error`, and how many samples break the `left` and the `right` rule, by validation."""
        index = self._class(label)
        found = self.series("prediction", str(index))
        seen, right = found.values != UNSEEN, found.values == index
        with np.errstate(invalid="ignore"):
            error = (seen & ~right).sum(axis=1) / seen.sum(axis=1)
        before, after = flips(right, seen, window)
        return {"step": found.steps, "error": error, "left": before.sum(axis=1), "right": after.sum(axis=1)}

    def class_samples(self, label: int | str) -> dict[str, Any]:
        """Each sample's `id` and `thumbnail`, and what was `predicted` for it at every `step`."""
        index = self._class(label)
        found = self.series("prediction", str(index))
        rows = np.flatnonzero(self._samples("label")["label"].to_numpy() == index)[: found.values.shape[1]]
        ids, pictures = self._samples("id")["id"].take(rows).to_pylist(), self._thumbnails(rows)
        return {
            "id": [str(row) if own is None else own for row, own in zip(rows, ids)],
            "thumbnail": [pictures.get(row) for row in rows],
            "step": found.steps,
            "predicted": found.values,
        }

    def series(self, kind: str, name: str) -> Series:
        """Any one series, such as ("scalar", "loss")."""
        if (found := self._read(kind, name).get(kind, {}).get(name)) is None:
            known = self._read(kind).get(kind, {})
            hint = suggest(name, known, "names") if known else None
            raise StoreError(f"the run has no {kind} of '{name}'", hint)
        return found

    def snapshots(self) -> list[int]:
        return format.event_steps("snapshot", os.listdir(self.folder))

    def snapshot(self, step: int) -> dict[str, Array]:
        """The state dict that was saved at a step."""
        if step not in self.snapshots():
            raise StoreError(f"there is no snapshot of step {step}", f"there are: {self.snapshots()}")
        if not (series := self._gather([name := format.event_name("snapshot", step)])):
            raise StoreError(f"'{self.folder.name}/{name}' {DAMAGED}")
        found = series.get("state", {})
        return {name: each.values[0] for name, each in found.items()}

    def batch(self, step: int) -> dict[str, Array]:
        """What the models were given at an incident's step, by "MODEL/CALL/ARGUMENT"."""
        steps = format.event_steps("incident", os.listdir(self.folder))
        if step not in steps:
            raise StoreError(f"there is no incident at step {step}", f"there are: {steps}")
        found = self._gather([format.event_name("incident", step)], "batch").get("batch", {})
        return {name: each.values[0] for name, each in found.items()}

    def incidents(self) -> tuple[Incident, ...]:
        found = []
        for step in format.event_steps("incident", os.listdir(self.folder)):
            if series := self._gather([name := format.event_name("incident", step)]):
                series.pop("batch", None)
                with format.open_file(self.folder / name) as file:
                    found.append(Incident(step, format.facts_of(file), series))
        return tuple(found)

    def load(self) -> Run:
        """All but the snapshots."""
        # The recorder writes the manifest and the samples before the rows that need them.
        series, manifest = self._read(), read_manifest(self.folder)
        predictions = series.pop("prediction", None)
        models = manifest.get("models", {})
        return Run(
            name=manifest.get("name") or self.folder.resolve().name,
            series=series,
            layers=self.layers,
            networks={
                name: Network.from_json(m["network"]) for name, m in models.items() if m.get("network")
            },
            validation=self._validation(predictions, manifest) if predictions else None,
            incidents=self.incidents(),
        )

    def _class(self, label: int | str) -> int:
        if not isinstance(label, str):
            return int(label)
        if label not in (classes := self.classes):
            raise StoreError(f"the run has no class '{label}'", suggest(label, classes, "classes"))
        return classes.index(label)

    def _validation(self, by_class: dict[str, Series], manifest: dict[str, Any]) -> Validation:
        samples = self._samples("id", "label")
        labels, ids = samples["label"].to_numpy(), samples["id"]
        steps = np.unique(np.concatenate([each.steps for each in by_class.values()]))
        dtype = np.result_type(*{each.values.dtype for each in by_class.values()})
        predicted, wrong = np.full((len(steps), len(labels)), UNSEEN, dtype), np.zeros(len(labels), int)
        while by_class:
            name, each = by_class.popitem()
            columns = np.flatnonzero(labels == int(name))[: each.values.shape[1]]
            values = each.values[:, : len(columns)]
            predicted[np.ix_(steps.searchsorted(each.steps), columns)] = values
            wrong[columns] = (values != int(name)).sum(axis=0)
        names = list(manifest.get("classes", ()))
        names += map(str, range(len(names), max(int(labels.max()), int(predicted.max())) + 1))
        return Validation(
            steps,
            labels,
            predicted,
            tuple(names),
            () if ids.null_count else tuple(ids.to_pylist()),
            self._thumbnails(np.argsort(-wrong, kind="stable")[:THUMBNAILS_LOADED]),
            bool(manifest.get("shuffled")),
        )

    def _samples(self, *columns: str) -> pa.Table:
        try:
            with format.open_file(self.folder / format.SAMPLES) as file:
                return file.read(columns, use_threads=False)
        except (OSError, pa.ArrowException) as problem:
            cause = "is missing" if isinstance(problem, FileNotFoundError) else DAMAGED
            raise StoreError(
                f"'{self.folder.name}' has predictions, but its {format.SAMPLES} {cause}"
            ) from None

    def _thumbnails(self, rows: Array) -> dict[int, bytes]:
        found, start = dict[int, bytes](), 0
        with format.open_file(self.folder / format.SAMPLES) as file:
            for group in range(file.num_row_groups):
                end = start + file.metadata.row_group(group).num_rows
                if wanted := sorted(rows[(rows >= start) & (rows < end)].tolist()):
                    pictures = file.read_row_group(group, ["thumbnail"], use_threads=False)["thumbnail"]
                    found |= {row: png for row in wanted if (png := pictures[row - start].as_py())}
                start = end
        return found

    def _read(self, kind: str | None = None, name: str | None = None, step: int | None = None) -> Named:
        for _ in range(LISTINGS):
            chunks = format.chunk_ranges(os.listdir(self.folder))
            try:
                return self._gather([format.chunk_name(*each) for each in chunks], kind, name, step)
            except FileNotFoundError:
                continue
        raise StoreError(f"the files of '{self.folder.name}' keep vanishing while they are read")

    def _gather(
        self, files: Iterable[str], kind: str | None = None, name: str | None = None, step: int | None = None
    ) -> Named:
        parts: dict[tuple[str, str], list[Series]] = defaultdict(list)
        for file_name in files:
            try:
                with format.open_file(self.folder / file_name) as file:
                    groups = format.groups_with(file, kind=kind, name=name, step=step)
                    found = list(format.read_series(file.read_row_groups(groups, use_threads=False)))
            except FileNotFoundError:
                raise
            except (OSError, ValueError, KeyError, pa.ArrowException):
                self._warn(f"'{self.folder.name}/{file_name}' {DAMAGED}, so its steps are left out")
                continue
            for its_kind, its_name, each in found:
                if kind in (None, its_kind) and name in (None, its_name):
                    # Copied, so that the file's own buffers can go.
                    dtype = _label_type(each.values) if its_kind == "prediction" else each.values.dtype
                    parts[its_kind, its_name].append(Series(each.steps.copy(), each.values.astype(dtype)))
        series: Named = {}
        for key in sorted(parts):
            series.setdefault(key[0], {})[key[1]] = joined(parts.pop(key))
        return series


def _label_type(labels: Array) -> Any:
    return np.int16 if labels.max(initial=0) < 2**15 else np.int32
