"""Figures of many runs: against TensorBoard's reader, at a large size, and after one more run.

    python benchmarks/experiments.py

The event files are generated: 20 runs of 20,000 points, and 300 runs of 100,000 points, which take 1.5 GB in
the temporary folder. It needs tensorboard, and Unix.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import harness
import numpy as np

TAG, METHODS = "train/loss", 4
READING, FIGURE = 15.0, 0.25
"""The least speed of reading and the most time for a cold figure, as multiples of EventAccumulator's."""
MOST_MEMORY, MOST_BYTES = 2e9, 1e6
FIRST_STEP = 1 << 14
"""From here to two million, a step takes three bytes, so all records are alike in length."""

PATTERN = "logs/{method}/seed{seed}"
COUNTING = """
import sys
from netfig.compiler.sources.runs import reading
from netfig.frontends.cli import main

def counted(ctx, given, options, read=reading.read_logs):
    print("read", given)
    return read(ctx, given, options)

reading.read_logs = counted
sys.exit(main())
"""


def write(folder: Path, number: int, points: int) -> None:
    """TensorBoard's writer would take an hour, so one of its events is filled in for all steps at once."""
    from tensorboard.compat.proto.event_pb2 import Event

    event = Event(wall_time=1.0, step=FIRST_STEP)
    event.summary.value.add(tag=TAG, simple_value=1.0)
    body = np.tile(np.frombuffer(event.SerializeToString(), np.uint8), (points, 1))
    method, seed, at = number % METHODS, number // METHODS, np.arange(points)
    chance = np.random.default_rng(number)
    loss = 2 * np.exp(-(3 + method) * at / points) + chance.normal(0.5, 0.03) + chance.normal(0, 0.05, points)
    body[:, 1:9] = (1.7e9 + at / 10).astype("<f8").view(np.uint8).reshape(-1, 8)
    body[:, 10:13] = ((FIRST_STEP + at)[:, None] >> [0, 7, 14]) & 0x7F | [0x80, 0x80, 0]
    body[:, -4:] = loss.astype("<f4").view(np.uint8).reshape(-1, 4)
    head = _checked(np.array([body.shape[1]], "<u8").view(np.uint8)[None])
    (home := folder / f"logs/method{method}/seed{seed}").mkdir(parents=True)
    np.hstack([np.tile(head, (points, 1)), _checked(body)]).tofile(
        home / "events.out.tfevents.1700000000.host"
    )


def _checked(rows: np.ndarray) -> np.ndarray:
    from tensorboard.compat.tensorflow_stub.pywrap_tensorflow import CRC_TABLE

    table, crc = np.array(CRC_TABLE, np.uint32), np.full(len(rows), 0xFFFFFFFF, np.uint32)
    for column in rows.T.copy():
        crc = table[crc.astype(np.uint8) ^ column] ^ (crc >> 8)
    masked = ((~crc >> 15) | (~crc << 17)) + np.uint32(0xA282EAD8)
    return np.hstack([rows, masked.astype("<u4").view(np.uint8).reshape(-1, 4)])


@dataclass(frozen=True)
class Build:
    cpu: float
    wall: float
    memory: int
    """Of its largest process."""
    svg: bytes
    read: int


def build(folder: Path, cache: str, *, cores: int = 1, counting: bool = False) -> Build:
    (folder / "a.nfig").write_text(f'view main = runs("{PATTERN}") | curves("{TAG}", by: method)\n')
    program = ["-c", COUNTING] if counting else ["-m", "netfig"]
    environment = os.environ | {"NETFIG_CACHE": str(folder / cache), "NETFIG_CORES": str(cores)}
    start = time.perf_counter()
    with (folder / "said.txt").open("w") as said:
        command = [sys.executable, *program, "build", "a.nfig", "-o", "out"]
        _, status, usage = os.wait4(
            subprocess.Popen(command, cwd=folder, env=environment, stdout=said).pid, 0
        )
    if status:
        raise SystemExit("the figure did not build")
    return Build(
        usage.ru_utime + usage.ru_stime,
        time.perf_counter() - start,
        usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        (folder / "out/a.svg").read_bytes(),
        (folder / "said.txt").read_text().count("read logs/"),
    )


def against_tensorboard(folder: Path, count: int, points: int) -> tuple[bool, bool]:
    """Whether the targets are met, and whether both readers agree."""
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    from netfig.compiler.runtime.cache import Cache
    from netfig.compiler.runtime.context import StepContext
    from netfig.compiler.runtime.host import Host
    from netfig.compiler.sources.runs import assembly, finding, reading  # noqa: F401
    from netfig.compiler.sources.runs.source import RunsOptions, runs

    for number in range(count):
        write(folder, number, points)
    start = time.process_time()
    theirs = {
        f"{home.parent.name}/{home.name}": EventAccumulator(str(home), size_guidance={"scalars": 0}).Reload()
        for home in folder.glob("logs/*/*")
    }
    tensorboard = time.process_time() - start
    logged = {name: [(each.step, each.value) for each in run.Scalars(TAG)] for name, run in theirs.items()}
    ctx, options = StepContext(Host(cache=Cache(None)), folder), RunsOptions(path=PATTERN)
    start = time.process_time()
    ours = runs(ctx, options)
    read = time.process_time() - start
    figure = build(folder, "cache").cpu
    curves = {run.name: run.curves[TAG] for run in ours.runs}
    right = logged == {name: list(zip(c.steps.tolist(), c.values.tolist())) for name, c in curves.items()}
    print(f"| {count * points:,} events in {count} runs | CPU time | against EventAccumulator | target |")
    print(f"|---|---|---|---|\n| EventAccumulator reads them | {tensorboard:.2f} s | | |")
    print(f"| `runs` reads them | {read:.2f} s | {tensorboard / read:.0f}× as fast | {READING:g}× |")
    print(f"| a cold build of `curves` | {figure:.2f} s | {figure / tensorboard:.2f}× the time | {FIGURE}× |")
    print(f"\nSteps and values are {'the same' if right else 'NOT the same'} in both readers.\n")
    return tensorboard >= READING * read and figure <= FIGURE * tensorboard, right


def at_scale(folder: Path, count: int, points: int) -> tuple[bool, bool]:
    for number in range(count):
        write(folder, number, points)
    cores = max(2, os.cpu_count() or 1)
    alone, spread = build(folder, "cache", counting=True), build(folder, "other", cores=cores)
    write(folder, count, points)
    again = build(folder, "cache", counting=True)
    print(
        f"| {count} runs of {points:,} points | wall time | peak memory | SVG | runs read |\n"
        + "|---" * 5
        + "|"
    )
    for name, each in {
        "cold, on one core": alone,
        f"cold, on {cores} cores": spread,
        "one more run": again,
    }.items():
        sizes = f"{each.memory / 1e9:.2f} GB | {len(each.svg) / 1e6:.2f} MB"
        print(f"| {name} | {each.wall:.1f} s | {sizes} | {'' if each is spread else each.read} |")
    print(f"\nOn several cores the figure is {'the same' if alone.svg == spread.svg else 'NOT the same'}.")
    within = all(each.memory < MOST_MEMORY and len(each.svg) < MOST_BYTES for each in (alone, spread, again))
    return within, alone.svg == spread.svg != again.svg and (alone.read, again.read) == (count, 1)


def main() -> int:
    args = harness.command_line(__doc__).parse_args()
    os.environ["NETFIG_CORES"] = "1"
    parts = {against_tensorboard: (20, 20_000), at_scale: (300, 100_000)}
    results = []
    for part, size in parts.items():
        with tempfile.TemporaryDirectory() as folder:
            results.append(part(Path(folder), *((8, 100) if args.quick else size)))
    met, right = map(all, zip(*results))
    return harness.status(args, met, right)


if __name__ == "__main__":
    sys.exit(main())
