"""CNNVis's gathering against plain inference on the same samples, and its memory against their number.

    python benchmarks/gathering.py digits [--counts 2000 20000]
    python benchmarks/gathering.py hf:microsoft/resnet-50 --samples FOLDER --counts 40 120

Each count runs in a process of its own, on one thread, and times are CPU time. Both sides read the
samples in the same way and in the same batches. Gathering includes all that it does: the probe, the
backward passes, the wiring and the patches. A folder's samples repeat until there are enough.
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import harness

TARGET = 1.5
DIGITS = Path(__file__).parents[1] / "specs" / "data" / "cnnvis"


def measure(args: argparse.Namespace) -> dict[str, float]:
    import torch

    from netfig.compiler.sources.neurons.files import samples_at
    from netfig.compiler.sources.neurons.gather import Settings, batch_size, gather
    from netfig.compiler.sources.neurons.job import build, form_of
    from netfig.compiler.sources.neurons.samples import Samples, samples_of
    from netfig.compiler.sources.neurons.weights import read_weights

    torch.set_num_threads(1)
    given = {"model": args.model, "args": [], "kwargs": args.kwargs, "samples": args.samples}
    given |= dict.fromkeys(("input", "mean", "std"))
    if args.model == "digits":
        model = build({**given, "model": f"{DIGITS / 'digits.py'}:DigitNet", "kwargs": {"norm": True}})
        model.load_state_dict(read_weights(DIGITS / "with-norm.safetensors", "weights"))
        source = samples_of(sys.modules[type(model).__module__].digits(), None, form_of(model, given))
    else:
        model = build(given)
        source = samples_at(args.samples, None, form_of(model, given))

    class Repeated(Samples):
        names = source.names

        def __len__(self) -> int:
            return int(args.one)

        def items(self, indices: list[int]) -> Any:
            return source.items([at * len(source) // args.one for at in indices])

    samples, model = Repeated(source.form), model.eval()
    batch = batch_size(next(samples.batches([0], 1))[1][0])

    def infer(count: int) -> float:
        start = time.process_time()
        with torch.no_grad():
            for _, inputs, _ in samples.batches(range(count), batch):
                model(inputs)
        return time.process_time() - start

    # Kernels are chosen, and libraries loaded, on first use.
    gather(model, samples, Settings(limit=2))
    infer(min(batch, args.one))
    plain, start = infer(args.one), time.process_time()
    gather(model, samples, Settings())
    gathering = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return {"plain": plain, "gathering": gathering, "peak": peak}


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("model", help="digits, or a model as the source `neurons` names it")
    parser.add_argument("--kwargs", type=json.loads, default={}, help="for the model, as JSON")
    parser.add_argument("--samples", type=Path, help="a folder of images by class")
    parser.add_argument("--counts", type=int, nargs="+", default=[2000, 20000])
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.model != "digits" and not args.samples:
        parser.error("give --samples; scripts/crop_photographs.py makes a folder of them")
    if args.one:
        print(json.dumps(measure(args)))
        return 0
    print("| samples | inference | gathering | ratio | peak memory |\n|---|---|---|---|---|")
    met = True
    for count in [20] if args.quick else args.counts:
        command = [sys.executable, *sys.argv, "--one", str(count)]
        found = json.loads(
            subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1]
        )
        ratio = found["gathering"] / found["plain"]
        cells = [f"{count:,}", f"{found['plain']:.2f} s", f"{found['gathering']:.2f} s"]
        cells += [f"{ratio:.2f}×{' (a miss)' * (ratio > TARGET)}", f"{found['peak']:,.0f} MB"]
        print(f"| {' | '.join(cells)} |", flush=True)
        met = met and ratio <= TARGET
    return harness.status(args, met)


if __name__ == "__main__":
    sys.exit(main())
