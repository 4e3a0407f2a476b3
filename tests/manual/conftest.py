"""The project of the manual's reader: `project/`, and the files that are made from the gallery's data."""

import csv
import json
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from manual.reader import Reader
from manual.snippets import REPOSITORY
from manual.terminal import STAND_INS
from PIL import Image

from netfig.compiler.operator import signature
from netfig.compiler.plugins import plugins

SMALL_SPECS = (
    "a.nfig",
    "docs/figures/unet.nfig",
    "figures/resnet50.nfig",
    "paper/figures/net.nfig",
    "their-figures/net.nfig",
)
COPIES = {
    "models": "specs/models",
    "runs/first": "specs/data/digits-too-fast",
    "runs/too-fast": "specs/data/digits-too-fast",
    "runs/healthy": "specs/data/digits-healthy",
    "runs/vae": "specs/data/dgmtracker/vae",
    "runs/wgan": "specs/data/dgmtracker/wgan-adam",
    "layers.json": "specs/snac-list.json",
    "net.json": "tests/stored/network-1.json",
    "assets/convnet.json": "docs/assets/convnet.json",
    "data/encoder.onnx": "specs/data/encoder.onnx",
    "specs/data/optimizers": "specs/data/optimizers",
    "logs": "specs/data/optimizers/clean",
    "tasks": "specs/data/optimizers",
    "specs/resnet50.nfig": "specs/resnet50.nfig",
    "specs/written-unet.nfig": "specs/written-unet.nfig",
    "specs/written-residual.nfig": "specs/written-residual.nfig",
    **dict.fromkeys(SMALL_SPECS, "tests/manual/project/figures/unet.nfig"),
}


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    root = tmp_path_factory.mktemp("manual") / "template"
    shutil.copytree(Path(__file__).with_name("project"), root)
    if STAND_INS:
        shutil.copytree(STAND_INS, root, dirs_exist_ok=True)
    for name, original in COPIES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        copy = shutil.copytree if (REPOSITORY / original).is_dir() else shutil.copy
        copy(REPOSITORY / original, root / name)
    for make in (_tables, _onnx_files, _keras_file, _photographs):
        make(root)
    return root


@pytest.fixture
def reader(template, cli, capsys, monkeypatch):
    """Each page gets the project anew, but at the same path, so that all pages share the cache."""
    root = template.with_name("project")
    # The folder itself stays, since the processes that trace models were started in it.
    for old in root.glob("*"):
        shutil.rmtree(old) if old.is_dir() else old.unlink()
    shutil.copytree(template, root, dirs_exist_ok=True)
    monkeypatch.chdir(root)
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("NETFIG_CORES", "1")
    yield Reader(cli, capsys, monkeypatch)
    plugins.cache_clear()
    signature.operator.cache_clear()
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(root)):
            del sys.modules[name]


def _rows(name):
    with (REPOSITORY / "specs/data" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def _table(path, rows):
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def _tables(root):
    _table(root / "data/archexplorer-cells.csv", _rows("archexplorer-cells.csv")[:121])
    _table(root / "data/archexplorer-stages.csv", _rows("archexplorer-stages.csv")[:61])
    _table(root / "data/hyperband-digits.csv", _rows("hyperband-digits.csv")[:41])
    _table(root / "data/digits-study.csv", _rows("digits-study.csv")[:41])
    _table(root / "posts.csv", _rows("generated-posts.csv")[:151])


def _onnx_files(root):
    parser = pytest.importorskip("onnx.parser")
    ends = {"model": "Relu", "small": "Relu", "old": "Relu", "large": "Softmax", "new": "Softmax"}
    for name, last in ends.items():
        tensor = "float[batch, tokens, 4]"
        graph = f"net ({tensor} x) => ({tensor} y) {{ h = Tanh(x) y = {last}(h) }}"
        model = parser.parse_model(f'<ir_version: 8, opset_import: ["" : 17]> {graph}')
        (root / f"{name}.onnx").write_bytes(model.SerializeToString())


def _keras_file(root):
    layers = [
        {"class_name": "InputLayer", "config": {"name": "input", "batch_shape": [None, 8]}},
        {"class_name": "Dense", "config": {"name": "dense", "units": 2}},
    ]
    with zipfile.ZipFile(root / "model.keras", "w") as archive:
        config = {"class_name": "Sequential", "config": {"name": "mine", "layers": layers}}
        archive.writestr("config.json", json.dumps(config))


def _photographs(root):
    """With weights for the stand-in of microsoft/resnet-50: none, so transformers draws them at random."""
    pytest.importorskip("safetensors.numpy").save_file({}, root / "microsoft/resnet-50/model.safetensors")
    pixels = np.random.default_rng(0).integers(0, 256, (2, 4, 32, 32, 3), np.uint8)
    for label, images in zip(("car", "truck"), pixels):
        (root / "photographs" / label).mkdir(parents=True)
        for index, image in enumerate(images):
            Image.fromarray(image).save(root / "photographs" / label / f"{index}.png")
