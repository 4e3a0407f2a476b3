import numpy as np
import pytest
import torch
from torch import nn

from netfig.compiler.analyses.failures.credit import Sample
from netfig.compiler.analyses.failures.groups import levels_back
from netfig.record import Recorder, Store


def recorded(folder, model, batch):
    with Recorder(folder, model, watch=[1]) as recorder:
        recorder.step(model(batch).sum())
    return Store(folder).incidents()[0]


def by_autograd(function, values, neuron):
    """Each value times the neuron's gradient, as a share."""
    values = values.detach().clone().requires_grad_()
    (gradient,) = torch.autograd.grad(function(values)[0][neuron], values)
    parts = (values * gradient).detach()[0].double()
    return (parts / parts.sum()).numpy()


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=2e-4 * np.abs(expected).max())


LAYERS = {
    "dense": (lambda: nn.Linear(7, 4), (7,)),
    "tokens": (lambda: nn.Linear(7, 4), (3, 7)),
    "conv": (lambda: nn.Conv2d(4, 6, (3, 2), (2, 1), (1, 0), (1, 2), groups=2), (4, 7, 6)),
    "same": (lambda: nn.Conv1d(2, 3, 4, padding="same", padding_mode="reflect"), (2, 9)),
    "volume": (lambda: nn.Conv3d(2, 2, 2, padding=1, padding_mode="circular"), (2, 3, 3, 3)),
    "deconv": (lambda: nn.ConvTranspose2d(4, 6, 3, 2, 1, output_padding=1, groups=2), (4, 3, 4)),
    "dilated deconv": (lambda: nn.ConvTranspose1d(2, 3, 3, 1, 2, dilation=2), (2, 6)),
}


@pytest.mark.parametrize("name", LAYERS)
def test_forward_credit_sums_to_one_and_agrees_with_autograd(tmp_path, name):
    torch.manual_seed(0)
    build, shape = LAYERS[name]
    model, batch = nn.Sequential(build()), torch.randn(4, *shape)
    for sample in Sample.through(recorded(tmp_path, model, batch), "0"):
        output = sample.output("0")
        for place in (0, output.size // 2, output.size - 1):
            neuron = np.unravel_index(place, output.shape)
            (stage,), _ = sample.forward("0", neuron)
            assert stage.shares.sum() == pytest.approx(1)
            close(stage.shares, by_autograd(model, batch[[sample.index]], neuron))


class Tangle(nn.Module):
    """Overlapping pools, a norm, a residual sum, upsampling, a concatenation, and an in-place activation."""

    def __init__(self):
        super().__init__()
        self.stem, self.norm, self.inner = (
            nn.Conv2d(2, 4, 3, padding=1),
            nn.BatchNorm2d(4),
            nn.Conv2d(4, 4, 1),
        )
        self.up, self.join = nn.ConvTranspose2d(4, 2, 2, 2), nn.Conv2d(6, 3, 3)
        self.head = nn.Linear(3 * 2 * 2, 5)

    def forward(self, x):
        x = nn.functional.max_pool2d(self.norm(self.stem(2 * x - 1)).relu_(), 3, 2, 1)
        x = x + self.inner(x).tanh()
        x = torch.cat([self.up(x), nn.functional.interpolate(x, scale_factor=2)], 1)
        return self.head(nn.functional.avg_pool2d(nn.functional.gelu(self.join(x)), 2).flatten(1))


@pytest.mark.parametrize("training", [False, True])
def test_credit_traced_to_the_input_agrees_with_autograd(tmp_path, training):
    torch.manual_seed(0)
    model, batch = Tangle().train(training), torch.randn(5, 2, 6, 6)
    sample = Sample.through(recorded(tmp_path, model, batch), "head")[0]
    if training:
        # The batch's statistics count as constants.
        stem = model.stem(2 * batch - 1).detach()
        model.norm.running_mean, model.norm.running_var = stem.mean((0, 2, 3)), stem.var((0, 2, 3), False)
    stages, reached = sample.forward("head", (3,))
    close(reached, by_autograd(model.eval(), batch[[sample.index]], (3,)))
    assert [each.shares.sum() for each in stages] == pytest.approx([1] * len(stages))
    assert stages[-1].source == sample.start


def test_backward_credit_is_equation_4_4(tmp_path):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(3, 4), nn.Tanh(), nn.Linear(4, 5))
    sample = Sample.through(recorded(tmp_path, model, batch := torch.randn(4, 3)), "0")[0]
    parts = (model[2].weight[:, 1] * model(batch)[sample.index]).detach()
    close(sample.backward("0", (1,))["2"], (parts / parts.sum()).numpy())


@pytest.mark.parametrize("last", [nn.Conv2d, nn.ConvTranspose2d])
def test_backward_credit_and_flows_between_feature_maps(tmp_path, last):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Conv2d(1, 2, 3), nn.Tanh(), nn.Conv2d(2, 3, 2), nn.Tanh(), last(3, 2, 3, 2, 1))
    sample = Sample.through(recorded(tmp_path, model, batch := torch.randn(3, 1, 7, 7)), "2")[0]
    hidden = model[:3](batch[[sample.index]]).detach()
    weights = torch.autograd.functional.jacobian(model[3:], hidden)[0, ..., 0, 1, 1, 2]
    parts = weights * model[3:](hidden).detach()[0]
    close(sample.backward("2", (1, 1, 2))["4"], (parts / parts.sum()).numpy())
    levels = levels_back(sample, "4", (0, 1, 1), 8)
    assert [each.layer for each in levels] == ["2", "0", sample.start]
    for level in levels:
        for at, group in enumerate(level.groups):
            assert sum(v for (own, _), v in level.flows.items() if own == at) == pytest.approx(group.share)


def test_the_trace_ends_at_what_mixes_values(tmp_path):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(3, 6), nn.Upsample(scale_factor=2, mode="linear"), nn.Linear(12, 2))
    sample = Sample.through(recorded(tmp_path, model, torch.randn(3, 2, 3)), "2")[0]
    (stage,), reached = sample.forward("2", (0, 0))
    assert (stage.source, reached) == ("", None) and stage.shares.sum() == pytest.approx(1)
