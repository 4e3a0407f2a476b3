"""How long an edit to a view or to a model's code takes to show in the preview, against a cold build.

    python benchmarks/preview.py [--python PYTHON] [--rounds 5] [--model resnet50 | llama-70b | code]

A cold build is a whole `netfig build` process with an empty cache. An edit is timed from the save of the
file to the frame in which Chromium shows the new picture. No edit repeats an earlier text, so the cache
never has its figure. Needs Playwright and `chromium` on PATH, and torchvision or transformers for PYTHON.
`code` needs only torch, so its cold build is the shortest.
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
from typing import NamedTuple

import harness
from playwright.sync_api import Page, sync_playwright


class Edit(NamedTuple):
    file: str
    text: str
    label: str
    """Only the new picture has it."""


class ViewCase(NamedTuple):
    source: str
    view: str
    target: float
    edits: dict[str, str]
    """The options that each gives the view."""

    def files(self, title: str = "First", options: str = "") -> dict[str, str]:
        view = f'{self.view}(title: "{title}", {options})'
        return {SPEC: f"source net = {self.source}\nview main = net | {view}\n"}

    def edit(self, name: str, number: int) -> Edit:
        title = f"Edit {number}, {name}"
        return Edit(SPEC, self.files(title, self.edits[name])[SPEC], title)


class CodeCase(NamedTuple):
    code: str
    target: float
    edits: dict[str, tuple[str, str]]
    """What each replaces in the code, and with what. Each also gives the model a new number of classes."""

    def files(self) -> dict[str, str]:
        source = 'source net = torch("model.py:ResNet", input: [1, 3, 224, 224])'
        return {SPEC: f"{source}\nview main = net | net2vis()\n", "model.py": self.code}

    def edit(self, name: str, number: int) -> Edit:
        classes = str(600 + number)
        return Edit("model.py", self.code.replace(*self.edits[name]).replace("1000", classes), classes)


Case = ViewCase | CodeCase
SPEC = "net.nfig"
RESNET = """\
from torch import nn


def unit(inputs, outputs, kernel, stride=1):
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs))


class Bottleneck(nn.Module):
    def __init__(self, inputs, width, stride):
        super().__init__()
        self.act = nn.ReLU()
        self.narrow, self.mix = unit(inputs, width, 1), unit(width, width, 3, stride)
        self.widen = unit(width, 4 * width, 1)
        self.skip = nn.Identity() if inputs == 4 * width else unit(inputs, 4 * width, 1, stride)

    def forward(self, x):
        y = self.widen(self.act(self.mix(self.act(self.narrow(x)))))
        return self.act(y + self.skip(x))


class ResNet(nn.Module):
    def __init__(self, depths=(3, 4, 6, 3), base=64):
        super().__init__()
        self.stem = nn.Sequential(unit(3, base, 7, 2), nn.ReLU(), nn.MaxPool2d(3, 2, 1))
        self.blocks, inputs = nn.Sequential(), base
        for stage, depth in enumerate(depths):
            for index in range(depth):
                self.blocks.append(Bottleneck(inputs, base << stage, 2 if stage and not index else 1))
                inputs = 4 * base << stage
        self.head = nn.Sequential(nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(inputs, 1000))

    def forward(self, x):
        return self.head(self.blocks(self.stem(x)))
"""
CASES: dict[str, Case] = {
    "resnet50": ViewCase(
        'torch("torchvision.models:resnet50", input: [1, 3, 224, 224])',
        "net2vis",
        0.05,
        {
            "title": "",
            "theme": "theme: grey",
            "labels": "labels: [channels, kernel]",
            "colour by parameters": "color_by: params",
            "hidden kinds": "hide: [norm, activation]",
            "column width": "width: 3.3in",
        },
    ),
    "llama-70b": ViewCase(
        'hf("llama", architecture: "AutoModelForCausalLM", config: {hidden_size: 8192, '
        "num_hidden_layers: 80, intermediate_size: 28672, num_attention_heads: 64, num_key_value_heads: 8, "
        "vocab_size: 128256})",
        "diagram",
        0.1,
        {
            "title": "",
            "names": 'names: {self_attn: "Grouped attention, {kv_heads} KV heads", lm_head: "Output layer"}',
            "closed and frames": 'closed: {mlp: "SwiGLU"}, frames: {model: "Llama {params}"}',
            "one instance": 'looks: {"layers.40": teal}',
            "nodes and arrows": 'nodes: {loss: "Cross-entropy"}, arrows: ["logits -> loss"]',
            "only": "only: LlamaDecoderLayer",
        },
    ),
    "code": CodeCase(
        RESNET,
        0.3,
        {
            "classes": ("", ""),
            "width": ("base=64", "base=48"),
            "one more block": ("(3, 4, 6, 3)", "(3, 4, 7, 3)"),
            "activation": ("nn.ReLU", "nn.GELU"),
            "a new layer": ("nn.Flatten(), ", "nn.Flatten(), nn.Dropout(), "),
            "forward": ("self.act(y + self.skip(x))", "self.act(y) + self.skip(x)"),
        },
    ),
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


def timed(page: Page, folder: Path, edit: Edit) -> float:
    page.evaluate(WATCH, edit.label)
    # A person pauses between saves.
    time.sleep(0.3)
    start = time.time()
    (folder / edit.file).write_text(edit.text)
    if (end := page.evaluate("window.shown")) is None:
        sys.exit(f"the edit '{edit.label}' never showed: {page.inner_text('#problems')}")
    return float(end - start)


def measure(
    case: Case, netfig: list[str], folder: Path, rounds: int
) -> tuple[list[float], dict[str, list[float]]]:
    """Builds and edits take turns, so that both meet the same load."""
    spec, fixed = folder / "edited" / SPEC, folder / "built" / SPEC
    for path in (spec, fixed):
        path.parent.mkdir()
        for name, text in case.files().items():
            path.with_name(name).write_text(text)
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
                    for number, name in enumerate(case.edits, round * len(case.edits)):
                        edits[name].append(timed(page, spec.parent, case.edit(name, number)))
        finally:
            server.terminate()
    return builds, edits


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("--python", default=sys.executable, help="one that has netfig and the model")
    parser.add_argument("--rounds", type=int, default=5, help="each is one cold build and one of every edit")
    parser.add_argument("--model", choices=CASES, default="resnet50")
    args = parser.parse_args()
    case = CASES[args.model]
    rounds = 1 if args.quick else max(1, args.rounds)
    with tempfile.TemporaryDirectory() as scratch:
        builds, edits = measure(case, [args.python, "-m", "netfig"], Path(scratch), rounds)
    cold = statistics.median(builds)
    print(f"A cold build takes {cold:.2f} s ({min(builds):.2f}–{max(builds):.2f}).\n")
    print(f"| edit | median | slowest | ratio | at most {case.target}× |\n{'|---' * 5}|")
    ratios = {name: statistics.median(times) / cold for name, times in edits.items()}
    for name, ratio in ratios.items():
        times = f"{ratio * cold * 1000:.0f} ms | {max(edits[name]) * 1000:.0f} ms"
        print(f"| {name} | {times} | {ratio:.3f}× | {'met' if ratio <= case.target else 'MISSED'} |")
    return harness.status(args, max(ratios.values()) <= case.target)


if __name__ == "__main__":
    sys.exit(main())
