"""What formulas and fonts cost a small figure, and that a figure without them pays nothing.

    python benchmarks/text.py [ROUNDS] [--against CHECKOUT]

Whole processes run in turn, and the medians of their CPU time are compared. Each starts with only the
parser's tables in its cache. CHECKOUT is another version of netfig, which draws the figure with no math.
"""

from __future__ import annotations

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import harness

ROUNDS = 15
MOST = 1.0
"""Of the other version's time."""

NETWORK = "input(3, 32, 32) -> conv(16, 3) -> relu -> gap -> dense({units})"
MATH = r'title: "$q_\phi(z \mid x)$ and $\mathrm{softmax}(QK^\top / \sqrt{d_k}) V$"'
CASES = {"no math": 'title: "From $5 to $9"', "math": MATH, "math, cm": MATH + ", theme: {font: cm}"}
LAZY = ("fontTools", "netfig.renderers.math", "netfig.renderers.fonts.face")
NETFIG = f"""import sys
from netfig.frontends.cli import main
status = main()
print(*(name for name in {LAZY} if name in sys.modules))
sys.exit(status)
"""


class Version:
    def __init__(self, checkout: Path, folder: Path) -> None:
        """The code folders lie beside the package in a checkout, and are linked into it here."""
        self.folder, self.runs = folder, 0
        shutil.copytree(checkout / "netfig", folder / "netfig")
        for part in ("compiler", "frontends", "grammar", "recorder", "renderers"):
            (folder / "netfig" / part).symlink_to(checkout / part)
        self.environment = {
            **os.environ,
            "PYTHONPATH": str(folder),
            "PYTHONPYCACHEPREFIX": str(folder.parent / "bytecode"),
            "NETFIG_CACHE": str(folder / "cache"),
        }
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def build(self, view: str, options: str) -> tuple[float, str]:
        """Its CPU time, and which of `LAZY` it imported. Each run has a network of its own."""
        self.runs += 1
        spec = f"view main = {NETWORK.format(units=10 + self.runs)} | {view}({options})"
        (self.folder / "a.nfig").write_text(spec)
        before = _cpu()
        command = [sys.executable, "-c", NETFIG, "build", "a.nfig", "--quiet"]
        printed = subprocess.check_output(command, cwd=self.folder, env=self.environment, text=True)
        return _cpu() - before, printed.strip()


def _cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("rounds", nargs="?", type=int, default=ROUNDS)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--view", default="net2vis", help="the view that draws the network")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        own = Version(Path(__file__).resolve().parents[1], Path(folder, "own"))
        runs = {name: (own, options) for name, options in CASES.items()}
        if args.against:
            runs["other version"] = Version(args.against.resolve(), Path(folder, "other")), CASES["no math"]
        # The first round writes the bytecode and the parser's tables.
        rounds = [
            {name: version.build(args.view, options) for name, (version, options) in runs.items()}
            for _ in range(1 if args.quick else args.rounds + 1)
        ][-args.rounds :]
    cpu = {name: median(each[name][0] for each in rounds) for name in runs}
    for name, seconds in cpu.items():
        print(f"{name:<15}{seconds:6.3f} s, {seconds / cpu['no math']:.2f} of the figure with no math")
    loaded = rounds[-1]["no math"][1]
    print(f"a figure with no math imports {loaded or 'nothing for formulas or fonts'}")
    ratio = cpu["no math"] / cpu.get("other version", cpu["no math"])
    if args.against:
        print(f"no math / other version: {ratio:.2f} (target {MOST:.2f})")
    return harness.status(args, ratio <= MOST, right=not loaded and bool(rounds[-1]["math"][1]))


if __name__ == "__main__":
    sys.exit(main())
