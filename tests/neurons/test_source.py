import argparse
import io
import json
import os

import numpy as np
import pytest
import torch
from PIL import Image
from safetensors.torch import save_file
from support import run_operator
from torch import nn

import netfig
from netfig.compiler.operator import StepError
from netfig.compiler.sources.neurons.weights import read_weights

MODEL = """
from torch import nn

class Net(nn.Sequential):
    def __init__(self):
        body = nn.Conv2d(3, 4, 3), nn.ReLU(), nn.AdaptiveAvgPool2d(1)
        super().__init__(*body, nn.Flatten(), nn.Linear(4, 2))

    def forward(self, x):
        with open("runs.log", "a") as log:
            log.write("x")
        return super().forward(x)
"""


def net(seed=0):
    torch.manual_seed(seed)
    return nn.Sequential(
        nn.Conv2d(3, 4, 3), nn.ReLU(), nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(4, 2)
    )


@pytest.fixture
def pixels(project):
    (project / "model.py").write_text(MODEL)
    save_file(net().state_dict(), project / "net.safetensors")
    images = np.random.default_rng(0).integers(256, size=(6, 10, 10, 3), dtype="u1")
    for at, image in enumerate(images):
        (folder := project / "images" / ("cat", "dog")[at // 3]).mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(folder / f"{at}.png")
    (project / "images" / "cat" / "._0.png").write_text("left by macOS")
    return images


def gathered(project, **options):
    given = {"model": "model.py:Net", "samples": "images", "weights": "net.safetensors", **options}
    return run_operator("neurons", project, **given)[0]


def test_folders_arrays_and_tables_give_the_same_neurons(project, pixels):
    labels = np.arange(6) // 3
    expected = netfig.gather(net(), torch.tensor(pixels).permute(0, 3, 1, 2) / 255, labels)
    np.savez_compressed("both.npz", x_test=pixels, y_test=labels)
    np.save("x.npy", np.asfortranarray(pixels))
    np.save("y.npy", labels)
    rows = "".join(f"{at}.png;{'ab'[at // 3]}\r\n" for at in range(6))
    (project / "labels.csv").write_text(f"File;Label\r\n{rows}", "utf-16")
    for options in (
        {},
        {"labels": "labels.csv"},
        {"samples": "both.npz"},
        {"samples": "x.npy", "labels": "y.npy"},
    ):
        found = gathered(project, **options)
        np.testing.assert_allclose(found.layers[0].means, expected.layers[0].means, atol=1e-6)
        assert found.accuracy == expected.accuracy


def test_patches_hold_the_pixels_of_their_field_after_normalising(pixels):
    found = netfig.gather(net(), "images", mean=[0.4, 0.5, 0.6], std=0.2)
    assert found.classes == ("cat", "dog") and found.pictures
    for picture in found.pictures:
        left, top, right, bottom = picture.box
        assert (picture.data == pixels[picture.sample, top:bottom, left:right]).all()


def test_a_view_option_does_not_gather_again_and_a_new_image_does(project, pixels):
    def runs(options):
        source = 'neurons("model.py:Net", "images", weights: "net.safetensors")'
        netfig.compile(f"view main = {source} | cnnvis({options})", folder=project)
        return len((project / "runs.log").read_text())

    first = runs("")
    assert runs('facet: matrix, clusters: 2, color_by: gradient, focus: "cat", expand: "0"') == first
    Image.fromarray(pixels[0]).save(project / "images" / "dog" / "new.png")
    assert runs("") > first


def test_a_model_with_no_weights_is_warned_of(project, pixels):
    _, ctx = run_operator("neurons", project, model="model.py:Net", samples="images")
    assert "may be untrained" in ctx.warnings[0].message


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


@pytest.mark.parametrize("protocol", [2, 4])
def test_checkpoints_are_read_without_unpickling(project, pixels, protocol):
    state = {f"model.module.{name}": tensor for name, tensor in net(1).state_dict().items()}
    odd = {"view": torch.arange(12.0).view(3, 4)[1:].T, "half": nn.Parameter(torch.ones(2).bfloat16())}
    saved = {"args": argparse.Namespace(lr=[1, {2}]), "trap": Trap(), "state_dict": state, **odd}
    torch.save(saved, "last.ckpt", pickle_protocol=protocol)
    read = read_weights(project / "last.ckpt", "weights")
    assert all(torch.equal(read[name], tensor.float()) for name, tensor in odd.items())
    found = netfig.gather(net(), "images", weights="last.ckpt", before="net.safetensors")
    old, new = net(0)[0].weight, net(1)[0].weight
    assert found.layers[0].change == pytest.approx(((new - old).norm() / old.norm()).item())
    assert not (project / "unpickled").exists()


def test_snapshots_of_a_recorded_run_give_weights_and_their_change(pixels):
    from netfig.record import Recorder

    model, kept = net(), {}
    optimizer = torch.optim.SGD(model.parameters(), 0.5)
    with Recorder("run", model, optimizer, every=2, snapshots=1) as recorder:
        for step in range(1, 7):
            loss = model(torch.randn(4, 3, 10, 10)).square().mean()
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            recorder.step(loss)
            kept[step] = model[4].weight.detach().clone()
    for step, options in ((6, {}), (4, {"step": 4})):
        change = netfig.gather(net(), "images", weights="run", **options).layers[1].change
        assert change == pytest.approx(((kept[step] - kept[step - 2]).norm() / kept[step - 2].norm()).item())
    with pytest.raises(netfig.NetfigError, match="no snapshot of step 3"):
        netfig.gather(net(), "images", weights="run", step=3)


def test_a_transformers_classifier_brings_its_own_size_and_normalisation(project, pixels):
    from transformers import ResNetConfig, ResNetForImageClassification

    from netfig.compiler.sources.neurons.job import build

    names = {0: "dog", 1: "bird", 2: "cat"}
    config = ResNetConfig(embedding_size=4, hidden_sizes=[8], depths=[1], id2label=names)
    ResNetForImageClassification(config).save_pretrained("saved")
    stated = {"size": {"shortest_edge": 10}, "image_mean": [0.5] * 3, "image_std": [0.25] * 3}
    (project / "saved" / "preprocessor_config.json").write_text(json.dumps(stated))
    model = build({"model": "hf:saved", "kwargs": {}})
    found = netfig.gather(model, "images")
    logits = model((torch.tensor(pixels).permute(0, 3, 1, 2) / 255 - 0.5) / 0.25).logits.detach()
    np.testing.assert_allclose(found.layers[-1].means[:, 0], logits[:3].mean(0), atol=1e-5)
    assert found.accuracy == pytest.approx(
        (logits.argmax(1) == torch.tensor([2] * 3 + [0] * 3)).float().mean()
    )


def test_saved_neurons_give_the_same_figure_and_newer_ones_are_refused(project, healthy):
    data = healthy.save("net.npz").read_bytes()
    figure = netfig.compile('view main = neurons(path: "net.npz") | cnnvis_matrix()', folder=project)
    assert figure.svg == netfig.draw(healthy, view="cnnvis_matrix").svg
    arrays = dict(np.load(io.BytesIO(data)))
    index = arrays["index"].tobytes().replace(b'"version": 1', b'"version": 2')
    np.savez("newer.npz", **{**arrays, "index": np.frombuffer(index, "u1")})
    (project / "cut.npz").write_bytes(data[:-500])
    for name, words in (("newer.npz", "format version 2"), ("cut.npz", "damaged")):
        with pytest.raises(StepError, match=words):
            run_operator("neurons", project, path=name)


@pytest.mark.parametrize(
    ("options", "option", "words"),
    [
        ({"samples": "nowhere"}, "samples", "no file 'nowhere'"),
        ({"samples": "images/cat"}, "samples", "have no classes"),
        ({"samples": "model.py"}, "samples", "no labels"),
        ({"samples": "model.py:data"}, "samples", "has no 'data'"),
        ({"weights": "model.py"}, "weights", "cannot be read as weights"),
        ({"model": "net.safetensors"}, "model", "weights only"),
        ({"step": 3}, "step", "not a recorded run"),
    ],
)
def test_bad_input_is_located(project, pixels, options, option, words):
    with pytest.raises(StepError, match=words) as raised:
        gathered(project, **options)
    assert raised.value.option == option


def test_a_damaged_image_is_named(project, pixels):
    (project / "images" / "dog" / "4.png").write_text("<html>")
    with pytest.raises(netfig.NetfigError, match=r"'dog/4\.png' cannot be read"):
        netfig.gather(net(), "images")
