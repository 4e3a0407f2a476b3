import copy
import io
import random
from contextlib import nullcontext

import numpy as np
import pytest
import torch
from PIL import Image
from torch import nn

from netfig.compiler.data.run import STATISTICS
from netfig.record import Recorder, RecordingWarning, Store, StoreError
from netfig.recorder import tensors

pytestmark = pytest.mark.filterwarnings("error::netfig.record.RecordingWarning")


def described(tensor):
    values = tensor.detach().double().numpy().ravel()
    quantiles = np.quantile(values, [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
    return pytest.approx(
        [values.size, values.mean(), values.std(), *quantiles, (values == 0).mean(), 0], 1e-4, 1e-6
    )


def same(one, other):
    return all(torch.equal(a, b) for a, b in zip(one.state_dict().values(), other.state_dict().values()))


def test_a_dump_holds_what_torch_itself_measures(toy, tmp_path):
    made = toy()
    conv, seen = made.model[0], []
    first = conv.weight.detach().clone()
    with Recorder(tmp_path, made.model, made.optimizer, every=3, neurons={"0": [2, 0]}) as recorder:
        losses = []
        for step in range(3):
            if step == 2:
                before = conv.weight.detach().clone()
                conv.register_forward_hook(lambda module, args, output: seen.append(output.detach().clone()))
            losses.append(made.step())
            recorder.step(losses[-1], double=2 * step)
    run = Store(tmp_path).load()
    last = {kind: named["0"].values[-1] for kind, named in run.series.items() if "0" in named}
    assert [(layer.name, layer.kind, layer.shape) for layer in run.layers] == [
        ("0", "conv", (4, 1, 3, 3)),
        ("5", "dense", (3, 64)),
    ]
    assert run.scalars["loss"].values.tolist() == [loss.item() for loss in losses]
    assert run.scalars["double"].steps.tolist() == [1, 2, 3]
    assert run.scalars["lr"].values == pytest.approx(0.1)
    assert run.of("weight")["0"].steps.tolist() == [0, 3]
    assert last["weight"] == described(conv.weight)
    assert last["gradient"] == described(conv.weight.grad)
    assert last["activation"] == described(seen[0])
    now, old = conv.weight.detach().flatten(1).double(), first.flatten(1).double()
    assert last["update"] == pytest.approx(((conv.weight - before).norm() / before.norm()).item(), 1e-4)
    assert last["filter.change"] == pytest.approx(((now - old).norm(dim=1) / old.norm(dim=1)).numpy(), 0.005)
    assert last["filter.angle"] == pytest.approx(torch.cosine_similarity(now, old).acos().numpy(), 0.005)
    assert last["filter.gradient"] == pytest.approx(conv.weight.grad.flatten(1).norm(dim=1).numpy(), 0.005)
    assert (last["neuron.weight"] == conv.weight.detach().numpy()[[2, 0]]).all()
    assert (last["neuron.gradient"] == conv.weight.grad.numpy()[[2, 0]]).all()
    assert last["neuron.activation"] == pytest.approx(seen[0].mean((0, 2, 3)).numpy()[[2, 0]], abs=1e-6)
    assert {"0", "5"} <= set(run.networks[""].by_id)


def test_training_cannot_tell_that_it_is_recorded(toy, tmp_path):
    def train(recorded):
        made = toy()
        random.seed(1), np.random.seed(1)
        made.model[1].eval()
        made.model.register_forward_pre_hook(lambda *_: random.shuffle(np.random.rand(3).tolist()))
        options = {"every": 2, "thumbnails": True, "snapshots": 2, "layers": "*"}
        recorder = recorded and Recorder(tmp_path, made.model, made.optimizer, **options)
        for _ in range(5):
            loss = made.step()
            if recorder:
                recorder.step(loss)
                recorder.validate(made.loader)
        if recorder:
            recorder.close()
        hooks = [len(each._forward_hooks) + len(each._forward_pre_hooks) for each in made.model.modules()]
        modes = [each.training for each in made.model.modules()]
        return made.model, (torch.rand(1).item(), random.random(), np.random.rand(), modes, hooks)

    (plain, state), (recorded, recorded_state) = train(False), train(True)
    assert same(plain, recorded)
    assert state == recorded_state


@pytest.mark.parametrize("fused", [False, True])
def test_mixed_precision_gradients_are_unscaled(toy, tmp_path, fused):
    def train(recorded):
        made = toy(optimizer=lambda weights: torch.optim.Adam(weights, fused=fused))
        scaler = torch.amp.GradScaler("cpu", init_scale=1024.0)
        recorder = recorded and Recorder(tmp_path, made.model, made.optimizer, every=1)
        for overflow in (float("inf"), 1):
            with torch.autocast("cpu", torch.bfloat16):
                loss = nn.functional.cross_entropy(made.model(made.images), made.labels)
            made.optimizer.zero_grad()
            scaler.scale(loss * overflow).backward()
            gradient = made.model[5].weight.grad / scaler.get_scale()
            scaler.step(made.optimizer)
            scaler.update()
            if recorder:
                recorder.step(loss)
        return made.model, gradient

    (plain, _), (recorded, gradient) = train(False), train(True)
    run = Store(tmp_path).load()
    assert same(plain, recorded)
    assert run.of("gradient")["5"].steps.tolist() == [2], "the step that overflowed was not taken"
    assert run.of("gradient")["5"].values[0] == described(gradient)
    assert len(run.of("activation")["5"]) == 2


class Holder(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv, self.norm, self.last = nn.Conv2d(1, 4, 3), nn.BatchNorm2d(4), nn.Linear(64, 3)

    def forward(self, x):
        return self.last(nn.functional.dropout(self.norm(self.conv(x)), 0.2, self.training).flatten(1))


@pytest.mark.parametrize(("how", "most_graphs"), [("wrapped", 1), ("in place", 1), ("in a function", 2)])
def test_a_compiled_model_trains_alike_and_dumps_do_not_recompile_it(toy, tmp_path, how, most_graphs):
    def train(recorded):
        torch.compiler.reset()
        made, graphs = toy(Holder), []
        backend = lambda graph, inputs: graphs.append(graph) or graph.forward  # noqa: E731
        if how == "in place":
            (compiled := made.model).compile(backend=backend)
        else:
            compiled = torch.compile(
                made.model if how == "wrapped" else lambda x: made.model(x), backend=backend
            )
        given = (
            {"model": made.model, "example": made.images} if how == "in a function" else {"model": compiled}
        )
        recorder = recorded and Recorder(tmp_path, optimizer=made.optimizer, every=2, **given)
        for _ in range(6):
            loss = made.step(compiled)
            if recorder:
                recorder.step(loss)
                recorder.validate(made.loader)
        return made.model, len(graphs)

    (plain, _), (recorded, graphs) = train(False), train(True)
    run = Store(tmp_path).load()
    assert same(plain, recorded)
    assert 1 <= graphs <= most_graphs
    assert (
        run.of("activation")["conv"].steps.tolist() == run.of("gradient")["last"].steps.tolist() == [2, 4, 6]
    )
    assert "last" in run.networks[""].by_id


def test_several_models_and_a_transposed_convolution(tmp_path):
    models = {"g": nn.Sequential(nn.ConvTranspose2d(2, 6, 2, groups=2)), "d": nn.Conv2d(6, 1, 2)}
    optimizers = {name: torch.optim.SGD(each.parameters(), 0.1) for name, each in models.items()}
    with Recorder(tmp_path, models, optimizers, every=1) as recorder:
        made = models["g"](torch.randn(3, 2, 1, 1))
        (models["d"](made).sum() * 0 + made[:, 4].sum()).backward()
        for optimizer in optimizers.values():
            optimizer.step()
        recorder.step(g_loss=1.0, histogram=[1, 2, 3])
    run = Store(tmp_path).load()
    assert [(layer.name, layer.model, layer.module) for layer in run.layers] == [
        ("g.0", "g", "0"),
        ("d", "d", ""),
    ]
    assert run.of("filter.change")["g.0"].values[0].nonzero()[0].tolist() == [4]
    assert set(run.networks) == {"g", "d"}
    assert set(run.scalars) == {"g_loss", "lr/g", "lr/d"}
    assert run.of("array")["histogram"].values.tolist() == [[1, 2, 3]]


def test_a_model_that_cannot_be_traced_is_recorded_all_the_same(toy, tmp_path):
    class Shy(nn.Linear):
        def forward(self, x):
            assert self.training
            return super().forward(x.flatten(1))

    made = toy(lambda: nn.Sequential(Shy(36, 3)))
    with Recorder(tmp_path, made.model, every=1) as recorder, pytest.warns(RecordingWarning, match="traced"):
        recorder.step(made.step())
    run = Store(tmp_path).load()
    assert not run.networks
    assert run.of("gradient")["0"].values[0] == described(made.model[0].weight.grad)
    assert run.of("update")["0"].values[0] > 0


def test_lazy_tied_normed_and_sparse_layers(tmp_path):
    model = nn.Sequential(
        nn.Embedding(5, 4, sparse=True),
        nn.utils.parametrizations.weight_norm(nn.Linear(4, 4)),
        nn.LazyLinear(4),
        nn.Linear(4, 4),
        nn.Linear(4, 4),
    )
    model[4].weight = model[3].weight
    optimizer = torch.optim.SGD(model.parameters(), 0.1)
    with Recorder(tmp_path, model, optimizer, every=1) as recorder:
        for _ in range(2):
            model(torch.tensor([1, 3])).sum().backward()
            optimizer.step()
            recorder.step()
    run = Store(tmp_path).load()
    assert [layer.name for layer in run.layers] == ["0", "1", "2", "3"]
    assert run.of("filter.gradient")["0"].values[-1].nonzero()[0].tolist() == [1, 3]


def test_a_model_can_be_copied_and_saved_while_it_is_watched(toy, tmp_path):
    made = toy()
    with Recorder(tmp_path, made.model, made.optimizer, every=1) as recorder:
        torch.save(made.model, io.BytesIO())
        copy.deepcopy(made.model)(1000 * made.images)
        recorder.step(made.step())
    assert Store(tmp_path).layer_statistics("0", "activation")["max"][0] < 100


def test_predictions_follow_their_samples(toy, tmp_path):
    made = toy()
    with Recorder(tmp_path, made.model, classes="abc", thumbnails=True) as recorder:
        error = recorder.validate(made.loader)
        expected = made.model.eval()(made.images).argmax(1)
    validation = Store(tmp_path).load().validation
    assert validation.predicted[0].tolist() == expected.tolist()
    assert error == pytest.approx((expected != made.labels).float().mean().item())
    picture = np.array(Image.open(io.BytesIO(validation.thumbnails[5])))
    assert np.corrcoef(picture.ravel(), made.images[5].ravel())[0, 1] > 0.999
    assert validation.classes == ("a", "b", "c")


def test_ids_survive_shuffling_gaps_and_newcomers(toy, tmp_path):
    with Recorder(tmp_path, toy().model) as recorder:
        recorder.predictions([0, 1], [0, 0], ids=["a", "b"])
        recorder.predictions([1, 0], [1, -100], ids=["c", "padding"])
        recorder.step()
        recorder.predictions([0, 2, 2], [1, 1, 0], ids=["d", "c", "a"])
    validation = Store(tmp_path).load().validation
    assert validation.ids == ("a", "b", "c", "d")
    assert validation.predicted.tolist() == [[0, 1, 1, -1], [2, -1, 2, 0]]
    assert not validation.shuffled


def test_shuffling_with_no_ids_is_noticed(toy, tmp_path):
    with Recorder(tmp_path, toy().model) as recorder:
        recorder.predictions([0, 0, 1], [0, 1, 1])
        recorder.step()
        recorder.predictions([1, 1, 1], [1, 0, 1])
        with pytest.warns(RecordingWarning, match="ids"):
            recorder.flush()
    assert Store(tmp_path).load().validation.shuffled
    assert Store(tmp_path).class_statistics(1)["error"].tolist() == [0.5, 0]


@pytest.mark.parametrize(
    ("output", "labels"),
    [([[0.1, 2], [3, 1]], [1, 0]), ([0.2, 0.7], [0, 1]), ([[-0.3], [0.3]], [0, 1]), ([2.0, 0.0], [2, 0])],
)
def test_scores_logits_and_probabilities_become_labels(output, labels):
    assert tensors.predicted_labels(torch.tensor(output)).tolist() == labels


def test_statistics_of_large_and_broken_tensors():
    torch.manual_seed(0)
    # One channel in 64 is far off, so a stride of 64 would see all or none of it.
    large = torch.randn(32768, 64) + 50 * (torch.arange(64) == 0)
    assert tensors.statistics(large)[4:9] == pytest.approx(
        np.quantile(large, [0.05, 0.25, 0.5, 0.75, 0.95]), abs=0.05
    )
    broken = dict(zip(STATISTICS, tensors.statistics(torch.tensor([1, 3, torch.nan, torch.inf]))))
    assert (broken["count"], broken["mean"], broken["max"], broken["nonfinite"]) == (2, 2, 3, 2)


@pytest.mark.parametrize("size", [1, 7, 65_535, 200_000])
def test_statistics_agree_with_numpy(size):
    values = (torch.randn(size, generator=torch.Generator().manual_seed(0)) + 1).relu()
    exact, found = values.double().numpy(), tensors.statistics(values)
    expected = [size, exact.mean(), exact.std(), exact.min(), exact.max(), np.mean(exact == 0), 0]
    assert found[[0, 1, 2, 3, 9, 10, 11]] == pytest.approx(expected, rel=1e-5)
    quantiles = np.quantile(exact, [0.05, 0.25, 0.5, 0.75, 0.95])
    assert found[4:9] == pytest.approx(quantiles, abs=0.05 if size > 65_535 else 1e-6)


@pytest.mark.parametrize("size", [1000, 200_000])
def test_vanishing_values_keep_their_deviation(size):
    values = 1e-25 * torch.randn(size, generator=torch.Generator().manual_seed(0))
    assert tensors.statistics(values)[2] == pytest.approx(values.double().numpy().std(), rel=1e-5, abs=0)


def test_each_layer_keeps_its_own_filter_changes_at_every_dump(tmp_path):
    torch.manual_seed(0)
    model, states = nn.Sequential(nn.Linear(700, 300), nn.Linear(300, 7)), []
    with Recorder(tmp_path, model, every=1) as recorder:
        for _ in range(3):
            states.append([each.weight.detach().double() for each in model])
            for each in model:
                each.weight.data += 0.01 * torch.rand(len(each.weight), 1) * torch.randn_like(each.weight)
            recorder.step(1.0)
    for at, (old, new) in enumerate(zip(*states[1:])):
        change, angle = (Store(tmp_path).series(f"filter.{kind}", str(at)) for kind in ("change", "angle"))
        assert change.values[1] == pytest.approx(((new - old).norm(dim=1) / old.norm(dim=1)).numpy(), 0.005)
        assert angle.values[1] == pytest.approx(torch.cosine_similarity(new, old).acos().numpy(), 0.005)


def test_the_variety_of_outputs_is_their_deviation_from_sample_to_sample():
    outputs = torch.randn(6, 40) + 100 * torch.randn(40)
    expected = np.sqrt(outputs.double().numpy().var(axis=0, ddof=1).mean())
    assert tensors.variety(outputs)[0] == pytest.approx(expected, rel=1e-4)
    assert tensors.variety(outputs[:1].expand(7, 40))[0] == 0


def test_snapshots_load_back(toy, tmp_path):
    made = toy()
    with Recorder(tmp_path, made.model, every=1, snapshots=2) as recorder:
        for _ in range(4):
            recorder.step(made.step())
    store, other = Store(tmp_path), toy().model
    other.load_state_dict({name: torch.tensor(values) for name, values in store.snapshot(4).items()})
    assert store.snapshots() == [0, 2, 4]
    assert same(other, made.model)


def test_resuming(toy, tmp_path):
    made = toy()

    def record(losses, **options):
        with Recorder(tmp_path, made.model, every=2, **options) as recorder:
            for loss in losses:
                recorder.step(loss)
                recorder.validate(made.loader)
        return Store(tmp_path).load()

    record([1, 2, 3])
    with pytest.raises(StoreError, match="resume=True"):
        record([9])
    assert record([4, 5], resume=True).scalars["loss"].values.tolist() == [1, 2, 3, 4, 5]
    run = record([30], resume=2)
    assert run.scalars["loss"].values.tolist() == [1, 2, 30]
    assert run.validation.steps.tolist() == [1, 2, 3]
    assert Store(tmp_path / "abandoned-1").series("scalar", "loss").values.tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": 0}, "whole number"),
        ({"layers": "encoder.*"}, "no layer matches"),
        ({"neurons": {"55": [0]}}, "did you mean '5'"),
        ({"neurons": {"0": [4]}}, "from 0 to 3"),
        ({"optimizer": "sgd"}, "Optimizer"),
    ],
)
def test_wrong_arguments_raise_before_anything_is_written(toy, tmp_path, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Recorder(tmp_path / "run", toy().model, **options)
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("ignore:.*torch.jit:DeprecationWarning")
@pytest.mark.parametrize("how", ["script", "trace"])
def test_a_torchscript_model_has_its_weights_and_gradients(tmp_path, how):
    model, batch, gradients = nn.Sequential(nn.Linear(5, 8), nn.Tanh(), nn.Linear(8, 2)), torch.ones(4, 5), {}
    first = model[0].weight
    model = torch.jit.script(model) if how == "script" else torch.jit.trace(model, batch)
    optimizer = torch.optim.SGD(model.parameters(), 0.1)
    notice = pytest.warns(RecordingWarning, match="could not be traced") if how == "trace" else nullcontext()
    with notice, Recorder(tmp_path, model, optimizer, every=3, window=2, watch=[4]) as recorder:
        for step in range(1, 7):
            optimizer.zero_grad()
            (loss := model(batch).square().mean()).backward()
            gradients[step] = first.grad.clone()
            optimizer.step()
            recorder.step(loss)
    store = Store(tmp_path)
    assert store.series("weight", "0").values[-1] == described(first)
    assert store.series("gradient", "0").values[-1] == described(gradients[6])
    means = store.incidents()[0].series["window.gradient"]["0"].values[:, 1]
    assert means == pytest.approx([gradients[step].mean().item() for step in range(2, 7)], abs=1e-6)
