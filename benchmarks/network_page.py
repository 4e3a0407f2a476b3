"""How long a block of a 70B model takes to open in its HTML page, against a cold build, and the page's size.

    python benchmarks/network_page.py [--rounds 3]

A cold build is a whole `netfig build` process for the SVG, with an empty cache. An opening is timed in
Chromium, from the click to the end of the frame that shows it, in a page that has just been loaded.
Needs Playwright, `chromium` on PATH, and transformers.
"""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import harness
from playwright.sync_api import Page, sync_playwright
from preview import CASES, FLAGS, cold_build

TARGET, MOST_BYTES = 0.05, 2_000_000
NETFIG = [sys.executable, "-m", "netfig"]
CLICK = """target => new Promise(resolve => {
  const start = performance.now();
  target.dispatchEvent(new MouseEvent("click", {bubbles: true}));
  requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - start) / 1000)));
})"""


def openings(page: Page, file: Path, layers: int) -> dict[str, float]:
    """Each in the one before it."""
    middle = f"model.layers.{layers // 2}"
    targets = {
        "the run of layers": f"[aria-label*='×{layers},']",
        "one layer": f"[aria-label$=' {middle}']",
        "its attention": f"[aria-label$=' {middle}.self_attn']",
    }
    page.goto(file.as_uri())
    times = {name: float(page.locator(own).evaluate(CLICK)) for name, own in targets.items()}
    if not page.locator(f".opened .glyph[data-id='{middle}.self_attn.k_proj']").is_visible():
        sys.exit("the attention did not open")
    return times


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each is one cold build and every opening")
    args = parser.parse_args()
    layers = 4 if args.quick else 80
    source = CASES["llama-70b"].source.replace("layers: 80", f"layers: {layers}")
    builds, times = list[float](), defaultdict[tuple[str, str], list[float]](list)
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder, views = Path(scratch), ("diagram", "net2vis")
        for view in views:
            (folder / f"{view}.nfig").write_text(f"source net = {source}\nview main = net | {view}()\n")
            command = [*NETFIG, "build", f"{view}.nfig", "-q", "-o", ".", "--format", "html"]
            environment = {**os.environ, "NETFIG_CACHE": str(folder / "cache")}
            subprocess.run(command, cwd=folder, env=environment, check=True)
        sizes = {view: (folder / f"{view}.html").stat().st_size for view in views}
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS).new_page()
        for _ in range(1 if args.quick else max(1, args.rounds)):
            builds.append(cold_build(NETFIG, folder / "diagram.nfig"))
            for view in views:
                for name, time in openings(page, folder / f"{view}.html", layers).items():
                    times[view, name].append(time)
    cold = statistics.median(builds)
    print(f"A cold build takes {cold:.2f} s ({min(builds):.2f}–{max(builds):.2f}).\n")
    print(f"| view | opens | median | ratio | under {TARGET}× |\n{'|---' * 5}|")
    ratios = {key: statistics.median(own) / cold for key, own in times.items()}
    for (view, name), ratio in ratios.items():
        verdict = "met" if ratio < TARGET else "MISSED"
        print(f"| {view} | {name} | {ratio * cold * 1000:.0f} ms | {ratio:.3f}× | {verdict} |")
    for view, size in sizes.items():
        print(f"\nThe page of {view} has {size / 1e6:.2f} MB: {'met' if size < MOST_BYTES else 'MISSED'}.")
    return harness.status(args, max(ratios.values()) < TARGET and max(sizes.values()) < MOST_BYTES)


if __name__ == "__main__":
    sys.exit(main())
