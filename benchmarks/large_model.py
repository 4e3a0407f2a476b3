"""Draws a Llama of 70 billion parameters, and reports the peak memory of the whole process tree.

    python benchmarks/large_model.py [FIGURE]

It needs the `hf` extra and Linux, whose /proc says what memory processes share. The target is 1 GB.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import harness

LIMIT = 1e9
INTERVAL = 0.01
LLAMA_70B = {
    "model_type": "llama",
    "architectures": ["LlamaForCausalLM"],
    "hidden_size": 8192,
    "intermediate_size": 28672,
    "num_hidden_layers": 80,
    "num_attention_heads": 64,
    "num_key_value_heads": 8,
    "vocab_size": 32000,
    "max_position_embeddings": 4096,
}
NETFIG = [sys.executable, "-c", "import sys; from netfig.frontends.cli import main; sys.exit(main())"]


def descendants(root: int) -> list[int]:
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
    found = [root]
    for pid in found:
        found += [child for child, parent in parents.items() if parent == pid]
    return found


def resident(pid: int) -> tuple[int, int]:
    """Bytes of a process: all that is resident, and that with each shared page divided among its users."""
    sizes = {}
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:]:
            sizes[line.split(":")[0]] = int(line.split()[1]) * 1024
    return sizes.get("Rss", 0), sizes.get("Pss", 0)


def measure(command: list[str], environment: dict[str, str]) -> dict[str, float]:
    peak = {"proportional": 0.0, "summed": 0.0, "largest": 0.0}
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment) as process:
        while process.poll() is None:
            sizes = [resident(pid) for pid in descendants(process.pid)]
            now = {
                "proportional": sum(share for _, share in sizes),
                "summed": sum(whole for whole, _ in sizes),
                "largest": max(whole for whole, _ in sizes),
            }
            peak = {key: max(peak[key], now[key]) for key in peak}
            time.sleep(INTERVAL)
    if process.returncode:
        raise SystemExit(f"netfig ended with {process.returncode}")
    return {**peak, "seconds": time.perf_counter() - start}


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("figure", nargs="?", help="where to keep the figure")
    args = parser.parse_args()
    config = {**LLAMA_70B, "num_hidden_layers": 2} if args.quick else LLAMA_70B
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.json").write_text(json.dumps(config))
        environment = {**os.environ, "NETFIG_CACHE": str(Path(folder, "cache")), "HF_HUB_OFFLINE": "1"}
        figure = args.figure or str(Path(folder, "llama.svg"))
        peak = measure([*NETFIG, "draw", f"hf:{folder}", "-o", figure], environment)
        facts = json.loads(subprocess.check_output([*NETFIG, "inspect", f"hf:{folder}"], env=environment))
    print(f"{facts['params']:,} parameters, {len(facts['layers']):,} layers, {peak['seconds']:.1f} s")
    print(f"peak of the process tree, shared pages divided (PSS):  {peak['proportional'] / 1e6:5.0f} MB")
    print(f"peak of the process tree, shared pages repeated (RSS): {peak['summed'] / 1e6:5.0f} MB")
    print(f"peak of its largest process (RSS):                     {peak['largest'] / 1e6:5.0f} MB")
    return harness.status(args, peak["proportional"] < LIMIT)


if __name__ == "__main__":
    sys.exit(main())
