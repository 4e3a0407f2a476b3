"""Gradients that add up over several batches, in a plain loop and under Accelerate."""

import numpy as np
import pytest
import torch
from torch import nn

from netfig.record import Recorder, Store

pytestmark = pytest.mark.filterwarnings("error::netfig.record.RecordingWarning")


def problem():
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(4, 8), nn.Tanh(), nn.Linear(8, 1))
    return model, torch.optim.SGD(model.parameters(), 0.05), torch.randn(30, 5, 4)


def train(folder, **options):
    """Updates after every third batch. Gives each batch's loss, and the mean gradient at each update."""
    model, optimizer, batches = problem()
    losses, gradients = [], []
    with Recorder(folder, model, optimizer, **options) as recorder:
        for number, batch in enumerate(batches, 1):
            loss = model(batch).square().mean()
            (loss / 3).backward()
            if number % 3 == 0:
                gradients.append(model[0].weight.grad.mean().item())
                optimizer.step()
                optimizer.zero_grad()
            recorder.step(loss)
            losses.append(loss.item())
    return np.array(losses), np.array(gradients)


def test_a_step_is_an_update_with_the_mean_loss_of_its_batches(tmp_path):
    losses, gradients = train(tmp_path, accumulate=3, every=2)
    loss, gradient = (Store(tmp_path).series(*key) for key in (("scalar", "loss"), ("gradient", "0")))
    assert loss.steps.tolist() == list(range(1, 11))
    assert loss.values == pytest.approx(losses.reshape(10, 3).mean(1))
    assert gradient.values[:, 1] == pytest.approx(gradients[gradient.steps - 1], rel=1e-4)


def test_unstated_accumulation_counts_batches_and_dumps_at_updates(tmp_path):
    losses, gradients = train(tmp_path, every=7)
    loss, gradient = (Store(tmp_path).series(*key) for key in (("scalar", "loss"), ("gradient", "0")))
    assert loss.values == pytest.approx(losses) and gradient.steps.tolist() == [9, 15, 21, 30]
    assert gradient.values[:, 1] == pytest.approx(gradients[gradient.steps // 3 - 1], rel=1e-4)


def test_accelerate_says_itself_where_a_step_ends(tmp_path):
    from accelerate import Accelerator

    losses, gradients = train(tmp_path / "plain", accumulate=3)
    model, optimizer, batches = problem()
    accelerator = Accelerator(cpu=True, gradient_accumulation_steps=3)
    model, optimizer = accelerator.prepare(model, optimizer)
    with Recorder(tmp_path / "run", model, optimizer, every=5) as recorder:
        for batch in batches:
            with accelerator.accumulate(model):
                accelerator.backward(loss := model(batch).square().mean())
                optimizer.step()
                optimizer.zero_grad()
                recorder.step(loss)
    store = Store(tmp_path / "run")
    assert store.series("scalar", "loss").values == pytest.approx(losses.reshape(10, 3).mean(1))
    assert store.series("gradient", "0").values[:, 1] == pytest.approx(gradients[[4, 9]], rel=1e-4)
    assert not store.series("carried", "0").values.any()
