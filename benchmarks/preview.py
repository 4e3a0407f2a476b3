"""How long an edit to a view of ResNet-50 takes to show in the preview, against a cold build.

    python benchmarks/preview.py [--python PYTHON] [--rounds 5]

A cold build is a whole `netfig build` process with an empty cache. An edit is timed from the save of the
spec to the frame in which Chromium shows the new picture. No edit repeats an earlier text, so the cache
never has its figure. Needs Playwright and `chromium` on PATH, and torchvision for PYTHON.
"""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import harness
from playwright.sync_api import Page, sync_playwright

TARGET = 0.05
SPEC = """\
source net = torch("torchvision.models:resnet50", input: [1, 3, 224, 224])
view main = net | net2vis(title: "{title}", {options})
"""
EDITS = {
    "title": "",
    "theme": "theme: grey",
    "labels": "labels: [channels, kernel]",
    "colour by parameters": "color_by: params",
    "hidden kinds": "hide: [norm, activation]",
    "column width": "width: 3.3in",
}
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
WATCH = """title => {
  const paper = document.getElementById("paper");
  window.shown = new Promise(resolve => new MutationObserver((_, observer) => {
    if (!paper.textContent.includes(title)) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(Date.now() / 1000)));
  }).observe(paper, {childList: true}));
  window.shown = Promise.race([window.shown, new Promise(resolve => setTimeout(resolve, 120_000, null))]);
}"""


def cold_build(netfig: list[str], spec: Path) -> float:
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        command = [*netfig, "build", str(spec), "-q", "-o", empty]
        subprocess.run(command, env={**os.environ, "NETFIG_CACHE": empty}, check=True)
        return time.perf_counter() - start


def edit(page: Page, spec: Path, title: str, options: str) -> float:
    page.evaluate(WATCH, title)
    # A person pauses between saves.
    time.sleep(0.3)
    start = time.time()
    spec.write_text(SPEC.format(title=title, options=options))
    if (end := page.evaluate("window.shown")) is None:
        sys.exit(f"the edit '{options}' never showed: {page.inner_text('#problems')}")
    return float(end - start)


def measure(netfig: list[str], folder: Path, rounds: int) -> tuple[list[float], dict[str, list[float]]]:
    """Builds and edits take turns, so that both meet the same load."""
    spec, fixed = folder / "edited.nfig", folder / "built.nfig"
    for path in (spec, fixed):
        path.write_text(SPEC.format(title="ResNet-50", options=""))
    cold_build(netfig, fixed)  # Later ones find the libraries in the system's file cache.
    builds, edits = list[float](), defaultdict[str, list[float]](list)
    command = [*netfig, "preview", str(spec), "--no-browser", "--port", "0"]
    environment = {**os.environ, "NETFIG_CACHE": str(folder / "cache")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            assert server.stdout
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
                page = browser.new_page()
                page.goto(server.stdout.readline().strip())
                page.wait_for_selector("#paper .glyph", timeout=600_000)
                for round in range(rounds):
                    builds.append(cold_build(netfig, fixed))
                    for index, (name, options) in enumerate(EDITS.items()):
                        edits[name].append(edit(page, spec, f"ResNet-50 ({round}.{index})", options))
        finally:
            server.terminate()
    return builds, edits


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("--python", default=sys.executable, help="one that has netfig and torchvision")
    parser.add_argument("--rounds", type=int, default=5, help="each is one cold build and one of every edit")
    args = parser.parse_args()
    rounds = 1 if args.quick else max(1, args.rounds)
    with tempfile.TemporaryDirectory() as scratch:
        builds, edits = measure([args.python, "-m", "netfig"], Path(scratch), rounds)
    cold = statistics.median(builds)
    print(f"A cold build takes {cold:.2f} s ({min(builds):.2f}–{max(builds):.2f}).\n")
    print(f"| edit | median | slowest | ratio | at most {TARGET}× |\n{'|---' * 5}|")
    ratios = {name: statistics.median(times) / cold for name, times in edits.items()}
    for name, ratio in ratios.items():
        times = f"{ratio * cold * 1000:.0f} ms | {max(edits[name]) * 1000:.0f} ms"
        print(f"| {name} | {times} | {ratio:.3f}× | {'met' if ratio <= TARGET else 'MISSED'} |")
    return harness.status(args, max(ratios.values()) <= TARGET)


if __name__ == "__main__":
    sys.exit(main())
