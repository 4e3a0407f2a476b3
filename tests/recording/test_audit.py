"""What the recorder keeps of the training loop itself."""

import numpy as np
import pytest
import torch
from torch import nn

from netfig.record import Recorder, Store


def network():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(5, 8), nn.Tanh(), nn.Linear(8, 8), nn.Tanh(), nn.Linear(8, 2))


@pytest.mark.parametrize("passes", [1, 3])
@pytest.mark.parametrize("clear", ["before", "after", "in place", "never"])
def test_a_gradient_is_carried_only_if_it_outlasts_an_update(tmp_path, clear, passes):
    model, left = network(), {}
    optimizer = torch.optim.SGD(model.parameters(), 0.01)
    with Recorder(tmp_path, model, optimizer, every=10) as recorder:
        for step in range(1, 37):
            if (step - 1) % passes == 0 and clear in ("before", "in place"):
                optimizer.zero_grad(set_to_none=clear == "before")
            (loss := (model(torch.randn(4, 5)) - 3).square().mean()).backward()
            if step % passes == 0:
                optimizer.step()
                left[step + passes] = model[4].weight.grad.norm().item()
                if clear == "after":
                    optimizer.zero_grad()
            recorder.step(loss)
    carried = Store(tmp_path).series("carried", "4")
    expected = [left[step] if clear == "never" else 0 for step in carried.steps]
    assert len(carried) >= 3 and carried.values == pytest.approx(expected, rel=1e-5)
    assert not optimizer._optimizer_step_post_hooks and not model[4].weight._backward_hooks


def test_a_discriminator_may_gather_gradients_in_the_generators_turn(tmp_path):
    models = {"generator": nn.Linear(3, 5), "judge": network()}
    optimizers = {name: torch.optim.SGD(each.parameters(), 0.01) for name, each in models.items()}
    with Recorder(tmp_path, models, optimizers, every=5) as recorder:
        for _ in range(12):
            for optimizer in optimizers.values():
                optimizer.zero_grad()
                models["judge"](models["generator"](torch.randn(4, 3))).sum().backward()
                optimizer.step()
            recorder.step()
    assert Store(tmp_path).series("carried", "judge.0").values.tolist() == [0, 0, 0]


def test_gradients_are_seen_where_no_optimizer_takes_them(tmp_path):
    model, batch = network(), torch.randn(4, 5)
    model[0].register_forward_hook(lambda module, given, output: output.detach())
    groups = [{"params": model[0].parameters()}, {"params": model[4].parameters(), "lr": 0.5}]
    with Recorder(tmp_path, model, torch.optim.SGD(groups, 0.01)) as recorder:
        model(batch).sum().backward()
        norm = model[2].weight.grad.norm().item()
        model.zero_grad()
        recorder.step()
    run = Store(tmp_path).load()
    assert [(each.called, each.rate) for each in run.layers] == [
        ("layer 0 (Linear)", "lr"),
        ("layer 2 (Linear)", ""),
        ("layer 4 (Linear)", "lr/1"),
    ]
    assert run.scalars["lr/1"].values.tolist() == [0.5]
    np.testing.assert_allclose([run.of("backward")[name].values[0] for name in "02"], [[0, 0], [1, norm]])
    assert run.of("input")[":input"].statistic("max").tolist() == [batch.max()]


@pytest.mark.parametrize(("factor", "rows"), [(255, 4), (1 / 255, 4), (255, 2000), (2, 4)])
def test_a_batch_off_scale_is_saved_though_the_loss_does_not_move(tmp_path, factor, rows):
    model = network()
    with Recorder(tmp_path, model, window=2) as recorder:
        for step in range(1, 25):
            model(torch.ones(rows, 5) * (factor if step == 20 else 1))
            recorder.step(1.0)
    found = Store(tmp_path).incidents()
    assert [(each.step, each.facts["reason"]) for each in found] == (
        [] if factor == 2 else [(20, "off-scale")]
    )
    for each in found:
        assert each.series["window.input"]["/0/0"].values[:, 3] == pytest.approx([1, 1, factor, 1, 1])


def test_the_first_update_and_how_much_the_samples_results_differ(tmp_path):
    model, batch = network(), torch.randn(6, 5)
    optimizer, before = torch.optim.SGD(model.parameters(), 0.1), model[4].weight.detach().clone()
    with Recorder(tmp_path, model, optimizer, every=2) as recorder:
        for step in (1, 2):
            (output := model(batch)).sum().backward()
            optimizer.step()
            recorder.step()
            if step == 1:
                ratio = ((model[4].weight - before).norm() / before.norm()).item()
    store, output = Store(tmp_path), output.detach().numpy()
    assert store.series("update.first", "4").values == pytest.approx([ratio])
    expected = [output.var(axis=0, ddof=1).mean() ** 0.5, (output**2).mean() ** 0.5, 2]
    assert store.series("output", ":output").values[0] == pytest.approx(expected, rel=1e-5)


def test_the_audit_leaves_only_the_programs_own_gradient_hooks(tmp_path):
    model, calls = network(), []
    optimizer = torch.optim.SGD(model.parameters(), 0.01)
    model[0].weight.register_hook(calls.append)
    with Recorder(tmp_path, model, optimizer, every=5) as recorder:
        for _ in range(13):
            (loss := model(torch.randn(4, 5)).square().mean()).backward()
            optimizer.step()
            recorder.step(loss)
        assert model[2].weight._backward_hooks is None
    assert len(calls) == 13
    assert Store(tmp_path).series("backward", "2").steps.tolist() == [1, 5, 10]


CHANGES = {
    "thawed": lambda model, optimizer: model[0].requires_grad_(),
    "replaced": lambda model, optimizer: model.__setitem__(4, nn.Linear(8, 3)),
    "added": lambda model, optimizer: model.append(nn.Linear(2, 2)),
    "reshaped": lambda model, optimizer: setattr(model[4].weight, "data", torch.ones(1, 8)),
    "given to the optimizer": lambda model, optimizer: optimizer.add_param_group({"params": model[0].weight}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_dump_finds_the_layers_that_a_new_recorder_would(tmp_path, change):
    model = network()
    model[0].requires_grad_(False)
    optimizer = torch.optim.SGD(model[2:].parameters(), 0.01)
    with Recorder(tmp_path / "changed", model, optimizer, every=1) as recorder:
        recorder.step(1.0)
        before = Store(tmp_path / "changed").load().layers
        CHANGES[change](model, optimizer)
        recorder.step(1.0)
    Recorder(tmp_path / "new", model, optimizer).close()
    assert before != Store(tmp_path / "changed").load().layers == Store(tmp_path / "new").load().layers
