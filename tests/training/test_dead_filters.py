import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from support import run_operator
from torch import nn

from netfig.compiler.analyses.training.filters import deaths
from netfig.record import Recorder, Store


def dead(run):
    rows = run_operator("findings", ".", run, itemise=True)[0].rows()
    return {(row["layer"], row["filter"]): row["step"] for row in rows if row["kind"] == "dead-filters"}


def test_of_the_gallerys_runs_only_the_fast_one_has_dead_filters(healthy, too_fast):
    assert not dead(healthy)
    assert len(dead(too_fast)) >= 10
    assert b"filters are dead" in repr(run_operator("deeptracker", ".", too_fast)[0].items).encode()


def test_the_script_kills_filters_and_the_weights_confirm_it(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "train_digits.py"))
    script["train"](tmp_path, 0.5, steps=150, snapshots=1)
    store = Store(tmp_path)
    found, saved = dead(store.load()), {step: store.snapshot(step) for step in store.snapshots()}

    def turned(layer, since):
        before, after = (
            torch.tensor(saved[step][f"{layer}.weight"]).double().flatten(1) for step in (since, 150)
        )
        return torch.cosine_similarity(before, after).clamp(max=1).acos()

    assert len(found) >= 3
    for (layer, index), step in found.items():
        assert turned(layer, step)[index] < 1e-4 < turned(layer, 0)[index]
    for layer in store.layers:
        assert {(layer.name, i) for i in np.flatnonzero(turned(layer.name, 75) < 2e-7)} <= set(found)


@pytest.mark.parametrize(
    "optimizer",
    [
        lambda weights: torch.optim.SGD(weights, 0.01, momentum=0.9, weight_decay=0.01),
        lambda weights: torch.optim.AdamW(weights, 0.003),
        lambda weights: torch.optim.Adam(weights, 0.02, weight_decay=1e-4),
    ],
    ids=["SGD", "AdamW", "Adam with L2"],
)
def test_a_unit_that_never_fires_is_found_and_frozen_or_resting_ones_are_not(tmp_path, optimizer):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Embedding(50, 6), nn.Linear(6, 6), nn.Linear(6, 5), nn.ReLU(), nn.Linear(5, 6))
    model[1].requires_grad_(False)
    model[2].bias.data = torch.tensor([3.0, 3, -100, 3, 3])
    optimizer = optimizer(model.parameters())
    with Recorder(tmp_path, model, optimizer, every=15, activations=False) as recorder:
        for step in range(200):
            optimizer.param_groups[0]["lr"] *= step < 130
            optimizer.zero_grad()
            (model(torch.randint(10, (16,))) - 5 * torch.rand(16, 6)).square().mean().backward()
            optimizer.step()
            recorder.step()
    found = deaths(Store(tmp_path).load())
    assert {name: np.flatnonzero(died >= 0).tolist() for name, died in found.items()} == {"2": [2]}
