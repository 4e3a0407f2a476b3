"""Event files, against TensorBoard's own reader."""

import random

import numpy as np
import pytest
from support import Cache, Context, Host, run_operator
from tensorboard.backend.event_processing import plugin_event_accumulator
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.util.tensor_util import make_ndarray
from torch.utils.tensorboard import SummaryWriter
from training.event_logs import purge, scalar, write_events

from netfig.compiler.sources.run.finding import read_logs
from netfig.compiler.sources.run.options import LogOptions


def ours(folder, **options):
    run, ctx = run_operator("run", folder, path=".", **options)
    found = {name: list(zip(each.steps.tolist(), each.values.tolist())) for name, each in run.scalars.items()}
    return found, [each.message for each in ctx.warnings]


def theirs(folder):
    reader = EventAccumulator(str(folder), size_guidance={"scalars": 0, "tensors": 0}).Reload()
    found = {tag: [(e.step, e.value) for e in reader.Scalars(tag)] for tag in reader.Tags()["scalars"]}
    # Only the newer of its two readers purges tensors.
    newer = plugin_event_accumulator.EventAccumulator(str(folder), {"tensors": 0}, {"scalars": 0}).Reload()
    for tag in reader.Tags()["tensors"]:
        found[tag] = [(e.step, make_ndarray(e.tensor_proto).item()) for e in newer.Tensors(tag)]
    return {tag: points for tag, points in found.items() if points}


@pytest.mark.parametrize("seed", range(6))
def test_purges_and_every_encoding(tmp_path, seed):
    rng, step = random.Random(seed), 0
    kinds = {
        "a": None,
        "b": None,
        "long/ü": None,
        "f": np.float32,
        "d": np.float64,
        "i": np.int64,
        "h": np.half,
    }
    for file in range(3):
        events = [purge(step := step - rng.randint(0, 3000))]
        for _ in range(60):
            step += rng.choice([1, 5, 200, 2**33 * (seed == 0)]) or 1
            for tag, kind in kinds.items():
                value = rng.uniform(-99, 99)
                events.append(scalar(tag, kind(value) if kind else value, step, tensor=bool(kind)))
            events[-7].summary.value.add(tag="second in its event", simple_value=rng.random())
        write_events(tmp_path, file, events)
    found, warnings = ours(tmp_path)
    assert found == theirs(tmp_path)
    assert f"{3 * 60 * 8 - sum(map(len, found.values()))} values" in warnings[0] and "purge" in warnings[0]


def test_purge_step_as_pytorch_writes_it_also_drops_histograms(tmp_path):
    for suffix, first, last in (("a", 0, 6), ("b", 3, 4)):
        with SummaryWriter(tmp_path, purge_step=first or None, filename_suffix=suffix) as writer:
            for step in range(first, last):
                writer.add_scalar("loss", first + step, step)
                writer.add_histogram("fc.weight", np.arange(9.0), step)
    assert ours(tmp_path)[0] == theirs(tmp_path) == {"loss": [(0, 0), (1, 1), (2, 2), (3, 6)]}
    assert run_operator("run", tmp_path, path=".")[0].of("weight")["fc"].steps.tolist() == [0, 1, 2, 3]
    assert ours(tmp_path, restarts="last")[1] == []


def test_a_rerun_is_not_spliced_onto_the_old_run(tmp_path):
    old = [scalar(tag, step, step) for step in range(9) for tag in ("loss", "val")[: 1 + (step % 4 == 3)]]
    write_events(tmp_path, 0, old)
    write_events(tmp_path, 1, [scalar("loss", -step - 1, step) for step in range(3)])
    every = theirs(tmp_path)
    found, (warning,) = ours(tmp_path)
    assert found == {"loss": every["loss"][9:]} and "11 values of loss, val" in warning
    apart = {"loss/pass 1": every["loss"][:9], "val/pass 1": every["val"], "loss/pass 2": every["loss"][9:]}
    assert ours(tmp_path, restarts="apart") == (apart, [])
    assert ours(tmp_path, restarts="join")[0]["loss"] == list(enumerate(v for _, v in every["loss"]))


def test_a_script_that_evaluates_twice_leaves_the_training_alone(tmp_path):
    write_events(tmp_path, 0, [scalar("loss", step, step) for step in range(9)])
    for file in (1, 2):
        write_events(tmp_path, file, [scalar("test", file, step) for step in (2, 8)])
    assert ours(tmp_path)[0] == {"loss": theirs(tmp_path)["loss"], "test": [(2, 2), (8, 2)]}


def test_scalars_with_no_step_are_numbered(tmp_path):
    with SummaryWriter(tmp_path) as writer:
        for value in range(30):
            writer.add_scalar("loss", value / 2)
    found, (warning,) = ours(tmp_path)
    assert found["loss"] == list(enumerate(value for _, value in theirs(tmp_path)["loss"]))
    assert "30 values of loss have no step" in warning


@pytest.mark.parametrize("run_name", [None, "."])
def test_hparams_are_settings_and_results_and_no_curve(tmp_path, run_name):
    settings = {"lr": 0.1, "layers": 3, "optimizer": "adam", "nesterov": True}
    with SummaryWriter(tmp_path / "run") as writer:
        for step in range(3):
            writer.add_scalar("loss", step, step)
        writer.add_hparams(settings, {"hparam/accuracy": 0.5, "loss": 9}, run_name=run_name)
    assert ours(tmp_path) == ({"loss": [(0, 0), (1, 1), (2, 2)]}, [])
    (log,) = read_logs(Context(Host(cache=Cache(None)), tmp_path), "run", LogOptions())
    assert (log.config, log.summary) == (settings, {"hparam/accuracy": 0.5, "loss": 9})


def test_epoch_loss_from_pytorch_is_a_tag_like_any_other(tmp_path):
    events = []
    for epoch in range(4):
        events += [scalar("batch_loss", step, step) for step in range(10 * epoch, 10 * epoch + 10)]
        events.append(scalar("epoch_loss", -epoch, epoch))
    write_events(tmp_path / "train", 0, events)
    found, (warning,) = ours(tmp_path)
    assert found == theirs(tmp_path / "train") and "seem to count epochs" in warning
    moved, warnings = ours(tmp_path, columns={"step": "batch_loss"})
    assert moved["epoch_loss"] == [(9, 0), (19, -1), (29, -2), (39, -3)] and not warnings


def test_an_evaluation_after_training_does_not_replace_the_last_one_during_it(tmp_path):
    during = [scalar(tag, step, step) for step in (5, 10) for tag in ("train/loss", "eval/loss")]
    write_events(
        tmp_path, 0, [*during, scalar("train/train_runtime", 3, 10), scalar("train/train_loss", 7, 10)]
    )
    write_events(tmp_path, 1, [scalar("eval/loss", 1, 10)])
    found, (warning,) = ours(tmp_path)
    assert found == {"train/loss": [(5, 5), (10, 10)], "eval/loss": [(5, 5), (10, 10)]}
    assert "after training" in warning


def test_any_damaged_byte_costs_one_event_and_is_reported(tmp_path):
    path = write_events(tmp_path, 0, [scalar("loss", step / 2, step) for step in range(1, 41)])
    data, every = path.read_bytes(), theirs(tmp_path)["loss"]
    for at in range(400, 490):
        path.write_bytes(data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :])
        found, (warning,) = ours(tmp_path)
        assert (
            len(found["loss"]) == 39 and set(found["loss"]) < set(every) and "damaged in 1 place" in warning
        )


def test_a_logged_epoch_can_be_the_axis(tmp_path):
    pairs = [(("epoch", n), ("loss", n + 0.5)) for n in range(3)]
    write_events(tmp_path, 0, [scalar(*each, 50 * n + 49) for n, pair in enumerate(pairs) for each in pair])
    assert ours(tmp_path, columns={"step": "epoch"}) == ({"loss": [(0, 0.5), (1, 1.5), (2, 2.5)]}, [])
