import collections
import json
import pathlib

import numpy as np
import pytest
import torch
from safetensors.torch import save_file
from support import run_operator
from tensorboard.compat.proto import event_pb2, summary_pb2
from tensorboard.summary.writer.event_file_writer import EventFileWriter
from tensorboard.util.tensor_util import make_tensor_proto
from torch.utils.tensorboard import SummaryWriter

from netfig.compiler.analyses.training.filters import deaths
from netfig.compiler.operator import StepError
from netfig.compiler.sources.run.weights import read_tensors

NORMAL = np.random.default_rng(0).normal(1, 2, 20000)
QUANTILES = np.quantile(NORMAL, [0.05, 0.25, 0.5, 0.75, 0.95])


def read(folder, path=".", **options):
    return run_operator("run", folder, path=path, **options)[0]


def points(run, name):
    return dict(zip(run.scalars[name].steps.tolist(), run.scalars[name].values.tolist()))


def test_events_as_pytorch_writes_them(tmp_path):
    with SummaryWriter(tmp_path) as writer:
        for step in (0, 300, 2**40):
            writer.add_scalar("Loss/train", step % 7 + 0.5, step)
            writer.add_scalar(
                "new", float("nan") if step else 0.1, step, new_style=True, double_precision=True
            )
            writer.add_scalars("acc", {"a": 0.25}, step)
        writer.add_histogram("layer1.conv.weight", NORMAL, 3)
        writer.add_histogram("layer1.conv.weight.grad", -NORMAL, 3)
        writer.add_histogram("layer1.conv.bias", NORMAL, 3)
        writer.add_text("note", "no number")
    run = read(tmp_path)
    assert points(run, "Loss/train") == {0: 0.5, 300: 6.5, 2**40: 2.5}
    assert run.scalars["new"].values == pytest.approx([0.1, np.nan, np.nan], nan_ok=True)
    assert set(run.scalars) == {"Loss/train", "new", "acc/acc_a"}
    assert [layer.name for layer in run.layers] == ["layer1.conv"]
    row = run.of("weight")["layer1.conv"].values[0]
    assert row[[0, 1, 2, 3, 9]] == pytest.approx(
        [20000, NORMAL.mean(), NORMAL.std(), NORMAL.min(), NORMAL.max()]
    )
    assert row[4:9] == pytest.approx(QUANTILES, abs=0.03)
    assert run.of("gradient")["layer1.conv"].statistic("mean") == pytest.approx(-NORMAL.mean())


def test_events_as_keras_writes_them(tmp_path):
    def write(folder, values):
        writer = EventFileWriter(str(tmp_path / folder))
        for step, tag, plugin, tensor in values:
            value = summary_pb2.Summary.Value(tag=tag, tensor=make_tensor_proto(tensor))
            if step == 0:
                value.metadata.plugin_data.plugin_name = plugin
            writer.add_event(event_pb2.Event(step=step, summary=summary_pb2.Summary(value=[value])))
        writer.close()

    counts, edges = np.histogram(NORMAL, 30)
    buckets = np.column_stack([edges[:-1], edges[1:], counts])
    histograms = [(e, "kernel/histogram", "histograms", buckets * [k, k, 1]) for e in (0, 1) for k in (1, 10)]
    write(
        "train", [*histograms, (0, "epoch_loss", "scalars", 2.0), (1, "epoch_loss", "scalars", np.int64(-1))]
    )
    write(
        "validation",
        [(0, "epoch_loss", "scalars", 3.0), (0, "evaluation_loss_vs_iterations", "scalars", 3.0)],
    )
    run = read(tmp_path)
    assert run.unit == "epoch"
    assert {name: points(run, name) for name in run.scalars} == {"loss": {0: 2, 1: -1}, "val_loss": {0: 3}}
    assert run.of("weight")["kernel 1"].values[1, 4:9] == pytest.approx(QUANTILES, abs=0.05)
    assert run.of("weight")["kernel 2"].statistic("sd") == pytest.approx(10 * NORMAL.std(), 0.02)


def test_events_that_are_cut_short_or_damaged(tmp_path):
    with SummaryWriter(tmp_path) as writer:
        for step in range(1, 6):
            writer.add_scalar("loss", 1234.5 if step == 2 else step, step)
    (path,) = tmp_path.iterdir()
    data = path.read_bytes()
    path.write_bytes(data[:-9])
    run, ctx = run_operator("run", tmp_path, path=path.name)
    assert list(points(run, "loss")) == [1, 2, 3, 4] and "cut short" in ctx.warnings[0].message
    path.write_bytes(data.replace(np.float32(1234.5).tobytes(), bytes(4)))
    run, ctx = run_operator("run", tmp_path, path=".")
    assert list(points(run, "loss")) == [1, 3, 4, 5]
    assert "damaged" in ctx.warnings[0].message
    path.write_bytes(b"version https://git-lfs.github.com/spec/v1")
    with pytest.raises(StepError, match="not an event file"):
        read(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("local", [False, True])
def test_a_lightning_log_as_people_save_it(tmp_path, encoding, local):
    text = "epoch,Step,train_loss,val_loss\r\n0,49,1.5,\r\n0,99,nan,\r\n0,99,,1.25\r\n1,149,0.5,\r\n"
    (tmp_path / "metrics.csv").write_bytes(
        (text.translate({44: 59, 46: 44}) if local else text).encode(encoding)
    )
    run = read(tmp_path)
    assert points(run, "train_loss") == pytest.approx({49: 1.5, 99: np.nan, 149: 0.5}, nan_ok=True)
    assert points(run, "val_loss") == {99: 1.25}
    assert run.table().columns["val_loss"] == [None, 1.25, None]


def test_a_keras_log_that_was_resumed(tmp_path):
    (tmp_path / "fit.csv").write_text("epoch,loss\n0,3\n1,2\nepoch,loss\n1,1.5\n2,tensor(0.5)\n")
    run = read(tmp_path, "fit.csv")
    assert (run.name, run.unit, points(run, "loss")) == ("fit", "epoch", {0: 3, 1: 1.5, 2: 0.5})
    assert list(points(read(tmp_path, "fit.csv", steps=[1, 5]), "loss")) == [1, 2]


def weights(step):
    """The second filter of `b` only shrinks."""
    found = torch.randn(3, 4, generator=torch.Generator().manual_seed(step))
    found[1] = torch.arange(4.0) / 2**step
    return {"b.weight": found, "b.bias": torch.zeros(3), "a.weight": 2 * found[:1].view(1, 1, 2, 2)}


def test_a_transformers_folder_with_sharded_bfloat16_checkpoints(tmp_path):
    history = []
    for step in range(8, 13):
        (folder := tmp_path / f"checkpoint-{step}").mkdir()
        history += [{"step": step, "epoch": step / 3, "loss": 1 / step, "learning_rate": 0.1}]
        state = {"log_history": [*history, {"step": step, "train_loss": 9, "train_runtime": 1}]}
        (folder / "trainer_state.json").write_text(json.dumps(state))
        torch.save({}, folder / "optimizer.pt")
        for at, (name, tensor) in enumerate(weights(step).items()):
            save_file({name: tensor.bfloat16()}, folder / f"model-0000{at}-of-00003.safetensors")
    run = read(tmp_path)
    assert set(run.scalars) == {"loss", "learning_rate"}
    assert list(points(run, "loss")) == run.of("weight")["b"].steps.tolist() == [8, 9, 10, 11, 12]
    assert run.of("weight")["b"].statistic("max")[0] == weights(8)["b.weight"].bfloat16().max().item()
    assert {name: died.tolist() for name, died in deaths(run).items()} == {"b": [-1, 8, -1]}


@pytest.mark.parametrize(
    "name", ["epoch=0-step={}.ckpt", "resnet50_{}.pth", "model-e{}-loss0.25.pt", "net{}.pt"]
)
def test_torch_checkpoints(tmp_path, name):
    for step in (9, 10):
        state = {f"module.{key}": tensor for key, tensor in weights(step).items()}
        torch.save({"epoch": 0, "state_dict": state}, tmp_path / name.format(step))
    torch.save(weights(0), tmp_path / "best.pt")
    run = read(tmp_path)
    before, after = weights(9)["b.weight"], weights(10)["b.weight"]
    assert [(layer.name, layer.kind) for layer in run.layers] == [("b", "dense"), ("a", "conv")]
    assert run.of("filter.change")["b"].steps.tolist() == [10]
    expected = (after - before).norm(dim=1) / before.norm(dim=1)
    assert run.of("filter.change")["b"].values[0] == pytest.approx(expected.numpy(), 0.005)


def test_objects_beside_the_weights_do_no_harm_and_a_pickled_model_is_named(tmp_path):
    torch.save(torch.nn.Linear(2, 2), tmp_path / "step1.pt")
    with pytest.raises(StepError, match="pickled object"):
        read(tmp_path)
    torch.save({"where": pathlib.PurePosixPath("."), **weights(2)}, tmp_path / "step2.pt")
    run, ctx = run_operator("run", tmp_path, path=".")
    assert run.of("weight")["b"].steps.tolist() == [2] and "step1.pt" in ctx.warnings[0].message


class Tagged(torch.Tensor):
    pass


@pytest.mark.parametrize("zipped", [True, False])
def test_tensors_are_read_as_torch_loads_them(tmp_path, zipped):
    base = torch.arange(24.0).view(4, 6) - 7
    state = {str(kind): base.to(kind) for kind in (torch.half, torch.bfloat16, torch.double, torch.int8)}
    state |= {"view": base[1:, ::2].T, "same": base, "one": base[2, 3], "repeated": base[0].expand(3, 6)}
    state |= {"sparse": base.relu().to_sparse(), "tagged": base.as_subclass(Tagged), "mask": base > 0}
    saved = {"complex": torch.ones(3, dtype=torch.cfloat), "net": collections.defaultdict(None, state)}
    torch.save(saved, tmp_path / "a.pt", _use_new_zipfile_serialization=zipped)
    found = {name: each.read().tolist() for name, each in read_tensors(tmp_path / "a.pt")["net"].items()}
    assert found == {name: each.to_dense().tolist() for name, each in state.items()}


def test_zeros_that_belong_in_safetensors_are_no_damage(tmp_path):
    dense = torch.ones(40, 100)
    pruned = dense * (torch.arange(4000).view(40, 100) % 190 == 0)
    for at, last in enumerate(
        [0 * dense, torch.cat([dense, 0 * dense]), pruned, dense.triu(70), dense.tril()]
    ):
        save_file({"a": dense, "z": last.clone()}, tmp_path / str(at))
        assert read_tensors(tmp_path / str(at))["z"].read().tolist() == last.tolist()


def test_a_table_of_predictions_joins_a_log(tmp_path):
    rows = "Epoch,File,True Label,Prediction\n1,a.png,cat,dog\n1,b.png,dog,dog\n2,b.png,dog,fox\n"
    (tmp_path / "p.csv").write_text(rows)
    (tmp_path / "l.csv").write_text("epoch,loss\n1,2\n2,1\n")
    run = read(tmp_path, ["l.csv", "p.csv"])
    assert (run.validation.classes, run.validation.ids) == (("cat", "dog", "fox"), ("a.png", "b.png"))
    assert run.validation.predicted.tolist() == [[1, 1], [-1, 2]]
    assert points(run, "loss") == {1: 2, 2: 1}


@pytest.mark.parametrize(
    ("files", "path", "message"),
    [
        ({}, ".", "no run in"),
        ({"a/metrics.csv": "step,x\n1,2", "b/metrics.csv": "step,x\n1,2"}, ".", "holds 2 runs: a, b"),
        ({"x.csv": "step,note\n1,hello"}, "x.csv", "no numbers"),
        ({"x.csv": "step,loss\nearly,1"}, "x.csv", "'early', which is no step"),
        ({"x.csv": "step,label,pred\n"}, "x.csv", "no row with both"),
        ({"x.csv": "label,pred\n1,1"}, "x.csv", "no column of steps"),
        ({"x.csv": "step,id,label,pred\n1,a,0,0\n2,a,1,0"}, "x.csv", "earlier another"),
        ({"x.csv": "step,a\n1,1", "y.csv": "epoch,b\n1,1"}, ["x.csv", "y.csv"], "counts epochs"),
        ({"one.pt": ""}, "one.pt", "one checkpoint"),
    ],
)
def test_what_is_no_run_says_why(tmp_path, files, path, message):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    with pytest.raises(StepError, match=message):
        read(tmp_path, path)
