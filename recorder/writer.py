"""Writes a store so that, whenever the program stops, every finished dump opens."""

from __future__ import annotations

import copy
import json
import os
import shutil
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..compiler.sources.run.store import StoreError, read_manifest
from .format import files as format
from .format.files import Rows

CHUNK_FILES, CHUNK_BYTES = 64, 32_000_000
"""Dumps are merged into a chunk once there are this many, or they hold this much."""

MAX_PENDING = 256_000_000
"""In bytes. While the disk is full, this much waits in memory."""

SAMPLES_IN_GROUP = 1024


class RecordingWarning(UserWarning):
    """Something could not be recorded. Training goes on."""


class Writer:
    """Knows nothing of PyTorch. Once it is open, no failure of the disk gets out of it."""

    def __init__(self, folder: Path, resume: bool | int = False) -> None:
        self.folder, self.rows = folder, Rows()
        self.manifest: dict[str, Any] = {"format": format.FORMAT, "version": format.VERSION}
        self.last_step: int | None = None
        """Of the run that is resumed."""
        self._saved: dict[str, Any] | None = None
        """The manifest as it is on disk."""
        self._failing = False
        self._samples: pa.Table | None = None
        self._loose: list[tuple[int, int]] = []
        """The serial number and the size of each dump that is not merged yet."""
        folder.mkdir(parents=True, exist_ok=True)
        chunks = format.chunk_ranges(os.listdir(folder))
        self._serial = chunks[-1][1] + 1 if chunks else 0
        if chunks or (folder / format.MANIFEST).exists():
            if resume is False:
                hint = "give another folder, or `resume=True` to go on with it"
                raise StoreError(f"'{folder}' holds a run already", hint)
            self.manifest = read_manifest(folder)
            self._reopen(chunks, None if resume is True else int(resume))
        self._save_manifest()

    def set_samples(self, samples: pa.Table) -> None:
        """They are written with the next dump, ahead of the predictions that refer to them."""
        self._samples = samples

    def flush(self) -> None:
        """Finishes a dump: all of `rows` becomes one file."""
        if self._attempt(self._write_dump):
            if len(self._loose) >= CHUNK_FILES or sum(size for _, size in self._loose) >= CHUNK_BYTES:
                self._attempt(self._merge)
        elif self.rows.bytes > MAX_PENDING:
            self.rows = Rows()
            message = (
                f"dumps for '{self.folder}' passed MAX_PENDING while it could not be written, and are lost"
            )
            warnings.warn(message, RecordingWarning, stacklevel=2)

    def save_event(self, what: str, step: int, rows: Rows, facts: Mapping[str, Any] | None = None) -> None:
        """A "snapshot" or an "incident": rows that are large or rare, in a file of their own."""
        path = self.folder / format.event_name(what, step)
        self._attempt(lambda: format.write_rows(path, rows.table(), facts))

    def close(self) -> None:
        self.flush()
        self._attempt(self._merge)

    def _attempt(self, write: Callable[[], None]) -> bool:
        try:
            write()
        except (OSError, pa.ArrowException) as problem:
            if not self._failing:
                message = f"'{self.folder}' cannot be written ({problem}); netfig tries again at each dump"
                warnings.warn(message, RecordingWarning, stacklevel=2)
            self._failing = True
            return False
        return True

    def _write_dump(self) -> None:
        self._save_manifest()
        if (samples := self._samples) is not None:
            format.write_durably(
                self.folder / format.SAMPLES,
                lambda file: pq.write_table(samples, file, SAMPLES_IN_GROUP, compression="zstd"),
            )
            self._samples = None
        if len(self.rows):
            format.write_rows(self._chunk(self._serial, self._serial), self.rows.table())
            self._loose.append((self._serial, self.rows.bytes))
            self._serial, self.rows, self._failing = self._serial + 1, Rows(), False

    def _save_manifest(self) -> None:
        if self.manifest != self._saved:
            text = json.dumps(self.manifest, separators=(",", ":"))
            format.write_durably(self.folder / format.MANIFEST, lambda file: file.write(text.encode()))
            self._saved = copy.deepcopy(self.manifest)

    def _merge(self) -> None:
        """The chunk is there before its parts go, and readers know by its name to pass over them."""
        serials, self._loose = [serial for serial, _ in self._loose], []
        if len(serials) > 1:
            parts = [self._chunk(serial, serial) for serial in serials]
            table = format.in_order(pa.concat_tables(map(_whole, parts)))
            format.write_rows(self._chunk(serials[0], serials[-1]), table)
            for part in parts:
                with suppress(OSError):
                    part.unlink()

    def _reopen(self, chunks: list[tuple[int, int]], step: int | None) -> None:
        counting = [self._chunk(*each) for each in chunks]
        for path in [*self.folder.glob(".*.parquet.tmp"), *self.folder.glob("dumps-*-*.parquet")]:
            # What a kill left of a write or a merge.
            if path not in counting and (path.suffix == ".tmp" or format.chunk_ranges([path.name])):
                path.unlink()
        for path in reversed(counting):
            with suppress(OSError, pa.ArrowException), format.open_file(path) as file:
                steps = file.read(["step"], use_threads=False)["step"].to_numpy()
                self.last_step = max(self.last_step or 0, int(steps.max(initial=0)))
        if step is not None:
            if (self.last_step or 0) > step:
                self._set_aside(counting, step)
            self.last_step = step

    def _set_aside(self, chunks: list[Path], step: int) -> None:
        """What came after the step that training starts from again is kept, in a folder of its own."""
        aside = self.folder / f"abandoned-{len(list(self.folder.glob('abandoned-*'))) + 1}"
        aside.mkdir(exist_ok=True)
        for name in (format.MANIFEST, format.SAMPLES):
            with suppress(FileNotFoundError):
                shutil.copy(self.folder / name, aside)
        for what in ("snapshot", "incident"):
            for later in format.event_steps(what, os.listdir(self.folder)):
                if later > step:
                    shutil.move(self.folder / format.event_name(what, later), aside)
        for path in reversed(chunks):
            try:
                table = _whole(path)
            except (OSError, pa.ArrowException):
                continue
            kept = table["step"].to_numpy() <= step
            if not kept.any():
                shutil.move(path, aside)
            elif not kept.all():
                format.write_rows(aside / path.name, table.filter(~kept))
                format.write_rows(path, table.filter(kept))

    def _chunk(self, first: int, last: int) -> Path:
        return self.folder / format.chunk_name(first, last)


def _whole(path: Path) -> pa.Table:
    with format.open_file(path) as file:
        return file.read(use_threads=False).cast(format.SCHEMA)
