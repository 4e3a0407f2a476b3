"""Reading and drawing a TensorBoard log, against TensorBoard's own reader.

    python benchmarks/events.py

One file of 400,000 scalars under four tags is generated, as PyTorch writes it. It needs tensorboard.
"""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np

TAGS = ("train/loss", "train/accuracy", "train/grad_norm", "learning_rate")
READING, FIGURE = 15.0, 0.25
"""The least speed of reading and the most time for a cold figure, as multiples of EventAccumulator's."""


def write(path: Path, count: int) -> None:
    """TensorBoard's writer takes its checksums in pure Python, so the records are framed here."""
    from tensorboard.compat.proto.event_pb2 import Event

    noise = np.random.default_rng(0).random(count).tolist()
    records = [Event(wall_time=1.7e9, file_version="brain.Event:2").SerializeToString()]
    for at in range(count):
        step, fall = at // len(TAGS), math.exp(-4 * at / count)
        values = (2 * fall + 0.2 * noise[at], 0.9 * (1 - fall) + 0.05 * noise[at], 1 + noise[at], 0.1 * fall)
        event = Event(wall_time=1.7e9 + at / 100, step=step)
        event.summary.value.add(tag=TAGS[at % len(TAGS)], simple_value=values[at % len(TAGS)])
        records.append(event.SerializeToString())
    heads = [len(record).to_bytes(8, "little") for record in records]
    path.write_bytes(b"".join(a + b for a, b in zip(_checked(heads), _checked(records))))


def _checked(parts: list[bytes]) -> list[bytes]:
    from tensorboard.compat.tensorflow_stub.pywrap_tensorflow import CRC_TABLE

    table, sizes = np.array(CRC_TABLE, np.uint32), np.array(list(map(len, parts)))
    raw = np.array(parts).view(np.uint8).reshape(len(parts), -1)
    crc = np.full(len(parts), 0xFFFFFFFF, np.uint32)
    for at in range(raw.shape[1]):
        crc = np.where(at < sizes, table[(crc ^ raw[:, at]) & 0xFF] ^ (crc >> 8), crc)
    masked = ((~crc >> 15) | (~crc << 17)) + np.uint32(0xA282EAD8)
    return [part + check.to_bytes(4, "little") for part, check in zip(parts, masked.tolist())]


def _cpu() -> float:
    """Seconds of this process and of its children."""
    return sum(os.times()[:4])


def main() -> int:
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    from netfig.compiler.runtime.cache import Cache
    from netfig.compiler.runtime.context import StepContext
    from netfig.compiler.runtime.host import Host
    from netfig.compiler.sources.run.finding import read_logs
    from netfig.compiler.sources.run.options import LogOptions

    args = harness.command_line(__doc__).parse_args()
    count = 2_000 if args.quick else 400_000
    with tempfile.TemporaryDirectory() as name:
        (logs := Path(name, "logs")).mkdir()
        write(logs / "events.out.tfevents.1700000000.host", count)
        Path(name, "curves.nfig").write_text('view main = run("logs") | deeptracker_curves()\n')

        start = _cpu()
        theirs = EventAccumulator(str(logs), size_guidance={"scalars": 0}).Reload()
        tensorboard = max(_cpu() - start, 0.01)

        start = _cpu()
        (ours,) = read_logs(StepContext(Host(cache=Cache(None)), Path(name)), "logs", LogOptions())
        reading = max(_cpu() - start, 0.01)

        command = [sys.executable, "-m", "netfig", "build", "curves.nfig", "-o", "out"]
        cold = os.environ | {"NETFIG_CACHE": str(Path(name, "cache"))}
        start = _cpu()
        subprocess.run(command, cwd=name, check=True, capture_output=True, env=cold)
        figure = _cpu() - start

    right = all(
        [(each.step, each.value, each.wall_time) for each in theirs.Scalars(tag)]
        == list(zip(own.steps.tolist(), own.values.tolist(), own.times.tolist()))
        for tag, own in ((tag, ours.metrics[tag]) for tag in TAGS)
    )
    print(f"| {count:,} events | CPU time | against EventAccumulator | target |\n|---|---|---|---|")
    print(f"| EventAccumulator reads them | {tensorboard:.2f} s | | |")
    print(f"| netfig reads them | {reading:.2f} s | {tensorboard / reading:.0f}× as fast | {READING:g}× |")
    print(f"| a cold `netfig build` | {figure:.2f} s | {figure / tensorboard:.2f}× the time | {FIGURE}× |")
    print(f"\nSteps, values and times are {'the same' if right else 'NOT the same'} in both readers.")
    return harness.status(args, tensorboard >= READING * reading and figure <= FIGURE * tensorboard, right)


if __name__ == "__main__":
    sys.exit(main())
