"""Draws searches of 1,000 and of 10,000 trials, with 100 epochs each, from a cold cache.

    python benchmarks/search.py [--architectures] [--keep FOLDER]

The logs are generated Optuna databases. With --architectures, the spec also builds a network for each trial.
It exits with 1 unless the larger gives an SVG under 2 MB in under 1 GB, in at most 12 times the CPU time of
the smaller, with exactly the records that a plain loop over the database finds. It needs Optuna, and Unix.
"""

from __future__ import annotations

import json
import math
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import harness

EPOCHS, SIZES = 100, (1_000, 10_000)
MOST_BYTES, MOST_MEMORY, MOST_RATIO = 2e6, 1e9, 12
NETFIG = [sys.executable, "-c", "import sys; from netfig.frontends.cli import main; sys.exit(main())"]
NETWORK = (
    "input(3, 32, 32) -> (conv(width, 3) -> act -> maxpool) * depth -> flatten -> dense(units) -> dense(10)"
)
SEARCHED = {
    "depth": [1, 2, 3, 4],
    "width": list(range(8, 129, 8)),
    "units": list(range(16, 257, 4)),
    "act": ["relu", "tanh", "gelu"],
}


def write_study(file: Path, count: int) -> None:
    """Optuna makes the tables. It would take an hour to fill them."""
    script = "import optuna, sys; optuna.create_study(storage=sys.argv[1], direction='maximize')"
    subprocess.run([sys.executable, "-c", script, f"sqlite:///{file}"], check=True, capture_output=True)
    chance, clock = random.Random(0), datetime(2025, 1, 1)
    with closing(sqlite3.connect(file)) as database, database:
        for key in range(1, count + 1):
            level = 0.95 - (0.5 - 0.4 * key / count) * chance.random() ** 2 - 0.04 * (1 - key / count)
            speed = chance.uniform(4, 40)
            curve = [level * (1 - 0.8 * math.exp(-e / speed)) + chance.gauss(0, 0.003) for e in range(EPOCHS)]
            start, clock = clock, clock + timedelta(seconds=chance.randint(20, 60))
            database.execute(
                "INSERT INTO trials VALUES (?, ?, 1, 'COMPLETE', ?, ?)",
                (key, key - 1, str(start), str(clock)),
            )
            database.execute("INSERT INTO trial_values VALUES (NULL, ?, 0, ?, 'FINITE')", (key, max(curve)))
            database.executemany(
                "INSERT INTO trial_intermediate_values VALUES (NULL, ?, ?, ?, 'FINITE')",
                [(key, step, value) for step, value in enumerate(curve)],
            )
            for name, choices in SEARCHED.items():
                kind = json.dumps({"name": "CategoricalDistribution", "attributes": {"choices": choices}})
                row = (key, name, chance.randrange(len(choices)), kind)
                database.execute("INSERT INTO trial_params VALUES (NULL, ?, ?, ?, ?)", row)


def records(file: Path) -> list[float]:
    found: list[float] = []
    with closing(sqlite3.connect(file)) as database:
        query = "SELECT value FROM trial_values ORDER BY trial_id"
        for (value,) in database.execute(query):
            if not found or value > found[-1]:
                found.append(value)
    return found


def measure(folder: Path, count: int, architectures: bool) -> dict[str, float]:
    name = f"search{count}"
    if not (folder / f"{name}.db").exists():
        write_study(folder / f"{name}.db", count)
    network = f', network: "{NETWORK}"' * architectures
    (folder / f"{name}.nfig").write_text(f'view main = search("{name}.db"{network}) | mast()\n')
    with tempfile.TemporaryDirectory() as cache:
        command = [*NETFIG, "build", f"{name}.nfig", "-o", ".", "--format", "svg,vl.json"]
        environment = {**os.environ, "NETFIG_CACHE": cache}
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{name} did not build")
    drawn = [row["value"] for row in json.loads((folder / f"{name}.vl.json").read_text())["datasets"]["best"]]
    return {
        "seconds": usage.ru_utime + usage.ru_stime,
        "memory": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        "bytes": (folder / f"{name}.svg").stat().st_size,
        "records": len(drawn) - 1,
        "exact": drawn[:-1] == records(folder / f"{name}.db"),
    }


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("--architectures", action="store_true")
    parser.add_argument("--keep", type=Path, help="an existing folder for the logs and figures")
    args = parser.parse_args()
    counts = (3, 30) if args.quick else SIZES
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (measure(args.keep or Path(scratch), count, args.architectures) for count in counts)
    print("| trials | CPU time | peak memory | SVG | records |\n|---|---|---|---|---|")
    for count, each in zip(counts, (small, large)):
        verdict = "exact" if each["exact"] else "WRONG"
        sizes = f"{each['memory'] / 1e6:.0f} MB | {each['bytes'] / 1e6:.2f} MB"
        print(f"| {count:,} | {each['seconds']:.1f} s | {sizes} | {each['records']}, {verdict} |")
    ratio = large["seconds"] / small["seconds"]
    print(f"\nTen times the trials take {ratio:.1f} times as long.")
    within = large["bytes"] < MOST_BYTES and large["memory"] < MOST_MEMORY and ratio <= MOST_RATIO
    return harness.status(args, within, right=bool(small["exact"] and large["exact"]))


if __name__ == "__main__":
    sys.exit(main())
