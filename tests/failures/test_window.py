import copy
import pickle
import random

import numpy as np
import pytest
import torch
from torch import nn

from netfig.compiler.analyses.failures.bundles import bundles
from netfig.compiler.analyses.failures.moment import Moment
from netfig.record import Recorder, Store, StoreError
from netfig.recorder import window as windows


class Restless(nn.Module):
    """Its forward pass changes all that one can."""

    def __init__(self):
        super().__init__()
        self.first, self.norm, self.last = nn.Linear(5, 8), nn.BatchNorm1d(8), nn.Linear(8, 2)
        self.calls, self.log, self.noise = 0, [], torch.Generator().manual_seed(1)

    def forward(self, x):
        if x.device.type == "cpu" and type(x) is torch.Tensor:
            self.calls += 1
            self.log.append(random.random() + np.random.rand())
            x = x + 0.01 * torch.randn(x.shape, generator=self.noise)
        return self.last(nn.functional.dropout(self.norm(self.first(x)).relu(), 0.3, self.training))


def plain():
    return nn.Sequential(nn.Linear(5, 8), nn.ReLU(), nn.Dropout(0.3), nn.Linear(8, 2))


def train(folder, build=plain, steps=30, bad=None, closure=False, given=True, fresh=True, **options):
    """Gives the model, and by step what really happened. `bad` multiplies sample 2 at some steps."""
    torch.manual_seed(0), random.seed(0), np.random.seed(0)
    model, truth, batch = build(), {}, torch.empty(6, 5)
    optimizer = torch.optim.Adam(model.parameters(), 0.01)
    recorder = folder and Recorder(folder, model, optimizer if given else None, **options)
    for step in range(1, steps + 1):
        batch.normal_()[2] *= (bad or {}).get(step, 1)
        truth[step] = now = {"state": copy.deepcopy(model.state_dict()), "batch": batch.clone()}

        def evaluate(now=now):
            optimizer.zero_grad(set_to_none=fresh)
            now["output"] = model(batch)
            now["loss"] = (now["output"] - 1).square().mean()
            now["loss"].backward()
            now["gradient"] = next(model.parameters()).grad.clone()
            return now["loss"]

        optimizer.step(evaluate) if closure else (evaluate(), optimizer.step())
        if recorder:
            recorder.step(now["loss"])
    if recorder:
        recorder.close()
    return model, truth


@pytest.mark.filterwarnings("ignore:the network could not be traced")
def test_saving_a_window_changes_nothing_in_training(tmp_path):
    def outcome(folder, **options):
        model, _ = train(folder, Restless, **options)
        states = torch.get_rng_state().tolist(), model.noise.get_state().tolist(), random.getstate()
        weights = {name: each.tolist() for name, each in model.state_dict().items()}
        modes = [each.training for each in model.modules()]
        return weights, states, np.random.rand(), model.calls, model.log, modes

    assert outcome(tmp_path / "on", watch=[12]) == outcome(tmp_path / "off", window=0)
    assert Store(tmp_path / "on").incidents()[0].facts["passes"]


@pytest.mark.parametrize("how", [{}, {"closure": True}, {"given": False}, {"fresh": False}])
def test_the_window_holds_what_really_happened(tmp_path, how):
    _, truth = train(tmp_path, bad={20: 300}, window=4, **how)
    run = (store := Store(tmp_path)).load()
    assert [(each.step, each.facts["reason"]) for each in run.incidents] == [(20, "spike")]
    moment = Moment.at(run, 20)
    outputs, own = bundles(moment, run.layer_by_name["3"])["activation"], bundles(moment, run.layers[0])
    assert outputs.steps.tolist() == own["change"].steps.tolist() == list(range(16, 25))
    for at, step in enumerate(range(16, 25)):
        before, after = (truth[each]["state"]["0.weight"].ravel() for each in (step, step + 1))
        expected = {"weight": before, "change": after - before, "gradient": truth[step]["gradient"].ravel()}
        for kind, values in expected.items():
            np.testing.assert_allclose(own[kind].values[at], values, rtol=0.005)
        np.testing.assert_allclose(outputs.values[at], truth[step]["output"].detach().ravel(), rtol=0.005)
    np.testing.assert_array_equal(store.batch(20)["/0/0"], truth[20]["batch"])
    with pytest.raises(StoreError, match="no incident at step 3"):
        store.batch(3)


@pytest.mark.parametrize("copied", [100_000, 10])
def test_the_weights_are_those_from_before_the_nan(tmp_path, monkeypatch, copied):
    monkeypatch.setattr(windows, "COPIED_EACH_STEP", copied)
    model, truth = train(tmp_path, steps=20, bad={18: float("nan")})
    (incident,) = (store := Store(tmp_path)).incidents()
    assert (incident.step, incident.facts["reason"], incident.facts["snapshot"]) == (18, "non-finite", 17)
    assert bool(incident.facts["stale"]) == (copied == 10) and 18 not in incident.facts["stale"]
    assert model[0].weight.isnan().any()
    for name, values in store.snapshot(17).items():
        np.testing.assert_array_equal(values, truth[18]["state"][name])


def test_a_sound_run_saves_nothing_and_a_wild_one_only_so_much(tmp_path):
    train(tmp_path / "sound", steps=100)
    assert not Store(tmp_path / "sound").incidents()
    model = plain()
    with Recorder(tmp_path / "wild", model, window=2) as recorder:
        for step in range(1, 300):
            recorder.step(100.0 + step if step % 20 == 0 else 1.0)
            assert len(recorder._window._frames) <= 3
    assert [each.step for each in Store(tmp_path / "wild").incidents()] == [20, 40, 60]


def test_an_incident_is_on_disk_before_the_next_step(tmp_path):
    model = plain()
    with Recorder(tmp_path, model) as recorder:
        model(torch.ones(4, 5)).sum().backward()
        recorder.mark("odd")
        recorder.step(1.0, batch_ids=list("abcd"))
        (incident,) = (run := Store(tmp_path).load()).incidents
        assert (incident.facts["reason"], incident.facts["samples"]) == ("odd", list("abcd"))
        assert run.scalars["loss"].values.tolist() == [1]


def test_old_batches_give_way(tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "MAX_BATCH_BYTES", 3 * 6 * 5 * 4)
    train(tmp_path, steps=12, watch=[12])
    series = Store(tmp_path).incidents()[0].series
    assert series["window.activation"]["0"].steps.tolist() == [10, 11, 12]
    assert len(series["window.gradient"]["0"]) == 11


def test_a_model_that_is_only_called_through_its_children(tmp_path):
    model = nn.ModuleDict({"encoder": nn.Linear(5, 3), "decoder": nn.Linear(3, 5)})
    with Recorder(tmp_path, model, watch=[3]) as recorder:
        for _ in range(3):
            with torch.autocast("cpu", torch.bfloat16):
                output = model["decoder"](model["encoder"](torch.randn(4, 5)))
            recorder.step(output.sum())
    found = Store(tmp_path).incidents()[0].series["values.activation"]
    np.testing.assert_array_equal(found["decoder"].values[-1], output.detach().float())


def test_saved_and_copied_models_carry_nothing_of_ours(tmp_path):
    model, batch = plain().eval(), torch.ones(1, 5)
    with Recorder(tmp_path, model) as recorder:
        recorder.step(model(batch).sum())
        saved = pickle.dumps(model)
        assert b"netfig.frontends" not in saved
        assert pickle.loads(saved)(batch).equal(model(batch)) and copy.deepcopy(model)(batch).equal(
            model(batch)
        )
    assert not model._forward_pre_hooks


@pytest.mark.parametrize("options", [{"window": -1}, {"window": 0, "watch": [3]}])
def test_wrong_options_raise_at_once(tmp_path, options):
    with pytest.raises(ValueError, match="window"):
        Recorder(tmp_path, plain(), **options)


@pytest.mark.parametrize("width", [900, 9000])
def test_a_large_layer_is_sampled_at_the_places_that_it_names(tmp_path, width):
    def wide():
        return nn.Sequential(nn.Linear(5, width), nn.Linear(width, 2))

    _, truth = train(tmp_path, wide, steps=5, watch=[4], window=1)
    run = Store(tmp_path).load()
    own = bundles(Moment.at(run, 4), run.layers[0])
    places = tuple(own["weight"].places.T)
    before, after = (truth[step]["state"]["0.weight"].numpy() for step in (4, 5))
    for kind, whole in {"weight": before, "change": after - before, "gradient": truth[4]["gradient"]}.items():
        np.testing.assert_allclose(own[kind].values[1], np.asarray(whole)[places], rtol=0.005)


def test_weights_that_change_between_two_steps_are_seen(tmp_path):
    model = nn.Sequential(nn.Linear(5, 2))
    with Recorder(tmp_path, model, watch=[3]) as recorder:
        for _ in range(3):
            model[0].weight.data = 2 * model[0].weight.data
            recorder.step((output := model(torch.ones(1, 5))).sum())
    found = Store(tmp_path).incidents()[0].series["values.activation"]["0"]
    np.testing.assert_allclose(found.values[-1], output.detach(), rtol=0.005)


class Unsettled(nn.Module):
    """Its buffers grow, are replaced, and have several types."""

    def __init__(self):
        super().__init__()
        self.layer = nn.Linear(5, 2)
        self.register_buffer("grows", torch.zeros(1, dtype=torch.int16))
        self.register_buffer("replaced", torch.zeros(3, dtype=torch.bfloat16))
        self.register_buffer("flag", torch.tensor(False))
        self.register_buffer("turned", torch.arange(6.0, dtype=torch.float64).view(2, 3).T)
        self.register_buffer("empty", torch.zeros(0, dtype=torch.int8))

    def forward(self, x):
        return self.layer(x)


def test_the_saved_weights_follow_a_model_that_changes_its_tensors(tmp_path):
    model, truth = Unsettled(), {}
    with Recorder(tmp_path, model, every=4, window=1, watch=[3, 7, 15]) as recorder:
        for step in range(1, 16):
            truth[step - 1] = copy.deepcopy(model.state_dict())
            loss = model(torch.ones(1, 5)).sum()
            model.replaced = model.replaced + 1
            model.flag.logical_not_(), model.turned.add_(1), model.layer.weight.data.add_(1)
            if step == 4:
                model.grows.resize_(100).fill_(7)
                model.layer.bias = nn.Parameter(torch.ones(2))
            if step == 9:
                model.share_memory()
            recorder.step(loss.detach() * 0)
    for step in (2, 6, 14):
        saved = Store(tmp_path).snapshot(step)
        assert {name: each.tolist() for name, each in saved.items()} == {
            name: each.tolist() for name, each in truth[step].items()
        }


def test_a_large_batch_is_measured_as_the_model_met_it(tmp_path):
    model, batch = nn.Linear(1000, 60), torch.empty(80, 1000)
    optimizer = torch.optim.SGD(model.parameters(), 0)
    with Recorder(tmp_path, model, optimizer, window=1) as recorder:
        for step in range(1, 25):
            model(batch.normal_().mul_(20 if step == 20 else 1)).sum().backward()
            optimizer.step()
            batch.zero_()
            recorder.step(1.0)
    assert [(each.step, each.facts["reason"]) for each in Store(tmp_path).incidents()] == [(20, "off-scale")]
