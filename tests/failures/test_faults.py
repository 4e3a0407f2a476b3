"""Faults are planted in a small run that is really trained, and the findings have to name them."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from support import run_operator
from torch import nn

from netfig.compiler.analyses.failures.checks import all_clear
from netfig.compiler.analyses.findings import find
from netfig.compiler.data.run import Run, Validation
from netfig.record import Recorder, Store


class Net(nn.Sequential):
    def __init__(self):
        super().__init__(nn.Linear(6, 16), nn.ReLU(), nn.Dropout(0.05), nn.Linear(16, 16), nn.Tanh())
        self.head, self.unused = nn.Linear(16, 4), nn.Linear(16, 2)

    def forward(self, x):
        for layer in list(self)[:5]:
            x = layer(x)
        return (self.unused(x), self.head(x))[1]


def trained(folder, fault):
    torch.manual_seed(0)
    model = Net()
    first = model.get_submodule("0").requires_grad_(fault != "frozen")
    if fault == "detached":
        first.register_forward_hook(lambda module, given, output: output.detach())
    if fault == "dead":
        first.bias.data -= 9
    weights = list(model.parameters())[2 if fault == "left out" else 0 :]
    optimizer = torch.optim.Adam(weights, {"fast": 3, "slow": 1e-7}.get(fault, 0.02))
    with Recorder(folder, model, optimizer, every=15, window=3) as recorder:
        for step in range(1, 61):
            x = torch.randn(64, 6)
            y = torch.randint(4, (64,)) if fault == "shuffled" else x[:, :4].argmax(1)
            if step == 40:
                x *= 255 if fault == "batch" else 1
                x[5] *= {"sample": 500, "nan": np.nan}.get(fault, 1)
            loss = nn.functional.cross_entropy(model(x), y)
            loss = loss * np.nan if (fault, step) == ("nan loss", 40) else loss
            if fault != "stale":
                optimizer.zero_grad()
            (-loss if fault == "sign" else loss).backward()
            if fault != "no step":
                optimizer.step()
            recorder.step(loss, batch_ids=range(100, 164))
    return Store(folder).load()


@pytest.mark.parametrize(
    ("fault", "expected", "words"),
    [
        ("none", [], ""),
        ("frozen", [], ""),
        ("sign", ["diverging!"], "'loss' rises"),
        ("shuffled", ["not-learning!"], "guessing among 4 classes gives 1.39"),
        ("slow", ["small-updates!", "not-learning!"], "higher learning rate"),
        ("fast", ["large-updates!", "diverging!"], "The first step moves"),
        ("no step", ["not-updated!", "not-learning!"], "optimizer.step()"),
        ("left out", ["not-updated"], "layer 0 (Linear) stay the same from step 0 to step 60, although"),
        ("detached", ["not-updated"], "layer 0 (Linear) stay the same from step 0 to step 60. No gradient"),
        ("stale", ["stale-gradients!", "diverging!"], "At 4 of 4 checks"),
        ("dead", ["dead-filters!", "not-learning!"], "In layer 0 (Linear), 16 of 16 have not learned"),
        ("batch", ["unusual-batch"], "step 40"),
        ("sample", ["unusual-sample"], "sample 5 of the batch (id 105)"),
        ("nan loss", ["non-finite!"], "see the targets"),
    ],
)
def test_the_cause_is_named_and_no_other(tmp_path, fault, expected, words):
    found = [each for each in find(trained(tmp_path, fault)) if each.kind != "spike"]
    assert [each.kind + "!" * each.grave for each in found] == expected
    assert words in "".join(f"{each.title} {each.text}" for each in found[:1])


def test_a_nan_in_the_input_is_traced_to_its_sample_and_drawn(tmp_path):
    run = trained(tmp_path, "nan")
    cause, symptom = find(run)
    assert (cause.kind, cause.step, symptom.layers) == ("non-finite-input", 40, ("0",))
    assert "6 values" in cause.text and "sample 5 (id 105)" in cause.text
    for view in ("deeptracker", "deeptracker_findings", "dgmtracker"):
        assert cause.title in run_operator(view, ".", run)[0].description


def test_weights_alone_do_not_vouch_for_the_filters(healthy_run):
    weights = {kind: healthy_run.of(kind) for kind in ("scalar", "weight", "filter.change", "filter.angle")}
    assert "dead" in all_clear(healthy_run).text.partition("too little")[0]
    assert "dead" not in all_clear(replace(healthy_run, series=weights)).text.partition("too little")[0]


@pytest.fixture
def healthy_run(tmp_path):
    return trained(tmp_path, "none")


def test_hard_samples_are_a_remark_and_a_lost_class_is_a_finding():
    labels = np.arange(100) % 5

    def found(wrong):
        predicted = np.tile(np.where(wrong, (labels + 1) % 5, labels), (4, 1))
        validation = Validation(np.arange(1, 5), labels, predicted, tuple("abcde"))
        return find(Run(validation=validation), remarks=True)[0]

    assert found(np.arange(100) < 10).remark
    assert not found(labels == 2).remark and "Class c is not learned" in found(labels == 2).text
