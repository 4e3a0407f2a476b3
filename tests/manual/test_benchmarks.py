"""Each benchmark command of the manual runs to its end, with --quick, which judges no time."""

import gzip
import re
import shutil

import pandas as pd
import pytest
from manual.routes import lines_for
from manual.snippets import REPOSITORY
from manual.terminal import STAND_INS, Terminal, needs
from space.spaces import edge_rows, node_rows

LINES = lines_for("test_benchmarks.py")
FILLED = {"MODEL": "digits", "POSTS.csv": "posts.csv"}
"""The other words in capitals are the names of folders."""
PRINTS = {
    "deeptracker.py": r"(?s)10 dumps take [\d.]+ times.*% of the raw weights",
    "events.py": r"(?s)× as fast.*× the time.*are the same in both",
    "experiments.py": r"(?s)are the same in both.*one more run .* MB \| 1 \|.*figure is the same",
    "findings.py": r"(?s)\| all \| \d+ of \d+ .*Cause named: [\d.]+%.*Healthy runs with a finding",
    "gathering.py digits": r"\| 20 \| [\d.]+ s \| [\d.]+ s \| [\d.]+×",
    "growth.py": r"(\| an? [^\n]*×.*\n(.*×.*\n)*)\| a chart .*×",
    "large_model.py": r"(?s)[\d,]{13} parameters.*\(PSS\): +\d+ MB",
    "network_page.py": r"(\|.* ms \| [\d.]+× .*\n){6}(\n.* MB: .*\n){2}",
    "preview.py": r"(\|.* ms \| [\d.]+× .*\n){6}",
    "ranking.py accuracy": r"neighbours: [\d.]+% of",
    "ranking.py correction": r"least ratio [\d.]+×",
    "ranking.py scale": r"200 posts +[\d.]+ s",
    "recording.py": r"(.*% with window=0\n){3}",
    "scaling.py": r"(\|.* s.*×.*\n){5}",
    "search.py": r"(\|.*, exact \|\n){2}",
    "site.py": r"(\|.* s \| [\d.]+× .*\n){4}",
    "space.py FOLDER principles": r"^nasbench101(.*\n)+mining finds",
    "space.py FOLDER": r"(?s)101.svg.*equal: True.*too high by.*with swaps.*mining finds.*equal: True",
    "startup.py": r"(?s)rebuild / import torch: [\d.]+.*does not load torch",
    "text.py": r"(?s)no math +[\d.]+ s.*imports nothing for formulas",
    "zoo_facts.py": r"(?s)\| all \| 1 \| 1 \|.*\| causal \| 1 \|",
    "zoo.py": r"\| all \| 6 \| 6 \| (\d) of \1 \| 6 \|",
}


@pytest.fixture(scope="module")
def terminal(template, tmp_path_factory):
    root = tmp_path_factory.mktemp("benchmarks")
    (root / "benchmarks").symlink_to(REPOSITORY / "benchmarks")
    for name in ("scripts", "specs"):
        (root / name).symlink_to(REPOSITORY / name)
    for name, file in {"KERAS_FOLDER": "model.keras", "ONNX_FOLDER": "model.onnx"}.items():
        (root / name).mkdir()
        shutil.copy(template / file, root / name)
    shutil.copy(template / "posts.csv", root)
    _generated_spaces(root / "FOLDER")
    return Terminal(root, PYTHONPATH=STAND_INS or "", HF_HUB_OFFLINE=1, NETFIG_CORES=1)


def _generated_spaces(folder):
    folder.mkdir()
    edges = pd.DataFrame(edge_rows(200)).rename(columns={"accuracy": "cifar10_test"})
    edges.to_csv(folder / "nasbench201.csv", index=False)
    nodes = pd.DataFrame(node_rows(400, 3)).rename(columns={"accuracy": "test_accuracy"})
    nodes["adjacency"] = ["/".join("".join(map(str, row)) for row in matrix) for matrix in nodes["adjacency"]]
    nodes["ops"] = nodes["ops"].str.join(" ")
    (folder / "nasbench101_full.csv.gz").write_bytes(gzip.compress(nodes.to_csv(index=False).encode()))


@pytest.mark.parametrize("line", LINES)
def test_it_runs_and_reports(line, terminal):
    line = " ".join(FILLED.get(word, word) for word in line.split())
    if "preview.py" in line or "network_page.py" in line:
        needs("chromium")
    printed = terminal.run(f"{line} --quick")
    assert re.search(next(form for words, form in PRINTS.items() if words in line), printed), printed
    assert "no target is judged" in printed


def test_the_manual_has_every_benchmark():
    files = [
        path for path in (REPOSITORY / "benchmarks").glob("*.py") if "__main__" in path.read_text("utf-8")
    ]
    assert {path.name for path in files} == {line.split()[1].partition("/")[2] for line in LINES}
