"""A live model is left as it was, and is run no more really than it needs."""

import copy
import random

import numpy as np
import pytest
import torch
from torch import nn
from torch_source.oracle import Module, kinds, linears

from netfig.compiler.operator import StepError
from netfig.compiler.sources.torch.live import trace_module


class Restless(nn.Module):
    """It changes all that it can, and with `reads` it forces a run on the CPU."""

    def __init__(self, reads, fails):
        super().__init__()
        self.reads, self.fails, self.history = reads, fails, []
        self.conv, self.norm, self.drop = nn.Conv2d(3, 4, 1), nn.BatchNorm2d(4), nn.Dropout()
        self.register_buffer("steps", torch.zeros(1))

    def forward(self, x):
        x.mul_(2)
        self.steps += 1
        self.conv.weight.data.mul_(0.5)
        self.history.append(random.random() + np.random.rand())
        self.last = y = self.drop(self.norm(self.conv(x + torch.rand(1))))
        if self.reads:
            y = y / y.abs().max().item()
        if self.fails:
            raise ValueError("no")
        return y


def state_of_the_process():
    hooks = torch.nn.modules.module
    return (
        torch.get_rng_state().tolist(),
        random.getstate(),
        np.random.get_state()[1].tolist(),
        torch.is_grad_enabled(),
        torch.backends.mha.get_fastpath_enabled(),
        torch.distributions.Distribution._validate_args,
        torch.overrides.has_torch_function((torch.ones(1),)),
        [*hooks._global_forward_hooks, *hooks._global_forward_pre_hooks],
    )


@pytest.mark.parametrize("reads", [False, True])
@pytest.mark.parametrize("fails", [False, True])
def test_the_model_its_input_and_the_process_are_left_as_they_were(reads, fails):
    model, x = Restless(reads, fails), torch.ones(2, 3, 4, 4)
    model.drop.eval()
    model.conv.bias.requires_grad_(False)
    model.conv.weight.grad = torch.ones_like(model.conv.weight)
    handle = model.conv.register_forward_hook(lambda *_: None)
    tensors, values = [*model.parameters(), *model.buffers()], copy.deepcopy(model.state_dict())
    attributes, before = [set(vars(each)) for each in model.modules()], state_of_the_process()

    if fails:
        with pytest.raises(StepError, match="ValueError: no"):
            trace_module(model, x)
    else:
        assert "conv" in kinds(trace_module(model, x))

    assert state_of_the_process() == before
    assert list(map(id, [*model.parameters(), *model.buffers()])) == list(map(id, tensors))
    assert all(torch.equal(values[key], each) for key, each in model.state_dict().items())
    assert [each.training for each in model.modules()] == [True, True, True, False]
    assert [set(vars(each)) for each in model.modules()] == attributes
    assert (model.history, model.conv.bias.requires_grad) == ([], False)
    assert model.conv.weight.grad.eq(1).all() and x.eq(1).all()
    assert list(model.conv._forward_hooks) == [handle.id]
    handle.remove()
    assert not model.conv._forward_hooks


def test_a_lazy_model_stays_lazy_and_still_works():
    model = nn.Sequential(nn.LazyLinear(3))
    trace_module(model, [1, 4])
    assert type(model[0]) is nn.LazyLinear
    assert model(torch.ones(1, 9)).shape == (1, 3)


def test_a_trace_does_not_depend_on_the_state_of_the_generators():
    model = Module(lambda m, x: m.a(x) if torch.rand(1) + random.random() > 1 else m.b(x), **linears("ab"))
    networks = []
    for _ in range(6):
        torch.rand(1), random.random()
        networks.append(trace_module(model, [1, 4]))
    assert all(each == networks[0] for each in networks)


def test_half_precision_and_meta_models_need_no_stated_type():
    with torch.device("meta"):
        hollow = nn.Linear(4, 2)
    for model in (hollow, nn.Linear(4, 2).bfloat16(), nn.Linear(4, 2).double()):
        assert trace_module(model, [3, 4]).layers[-1].shape == (3, 2)


def runs_of(program, **options):
    """For each run of a model, whether it had real weights."""
    runs = []

    def watched(m, x):
        runs.append(m.a.weight.untyped_storage().device.type != "meta")
        return program(m, x)

    model = Module(watched, a=nn.Linear(4, 4), sizes=torch.tensor([1, 3]))
    return runs, trace_module(model, [1, 4], **options)


def test_a_plain_model_runs_once_with_no_weights():
    assert runs_of(lambda m, x: m.a(x))[0] == [False]


def test_small_constants_keep_their_values_with_no_weights():
    def program(m, x):
        assert torch.arange(4, device=x.device).sum().item() == 6
        return m.a(x).split(m.sizes.tolist(), 1)[1]

    runs, network = runs_of(program)
    assert (runs, network.layers[-1].shape, network.notes) == ([False], (1, 3), ())


def reads_its_result(m, x):
    y = m.a(x)
    return y[:, : 2 if y.isfinite().all() or y.max() < 1e9 else 1]


def test_a_model_that_reads_its_tensors_runs_on_the_cpu():
    runs, network = runs_of(reads_its_result)
    assert (runs, network.layers[-1].shape) == ([False, True], (1, 2))


def test_a_model_that_is_too_large_for_the_cpu_runs_on_made_up_values():
    runs, network = runs_of(reads_its_result, memory=1e-8)
    assert (runs, network.layers[-1].shape) == ([False, False], (1, 2))
    assert "one sample" in network.notes[0]


def test_what_is_no_module_is_refused():
    with pytest.raises(StepError, match="weights only") as caught:
        trace_module(nn.Linear(2, 2).state_dict(), [1, 2])
    assert "code that builds the model" in caught.value.hint
    with pytest.raises(StepError, match="but got str"):
        trace_module("net", [1, 2])
