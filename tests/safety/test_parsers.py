"""The fuzzer's targets, briefly and with a fixed seed: a mutated input gives a value or a located error."""

import importlib.util
import random
import sys
from pathlib import Path

import pytest

spec = importlib.util.spec_from_file_location("fuzz", Path(__file__).parents[2] / "scripts/fuzz.py")
sys.modules["fuzz"] = fuzz = importlib.util.module_from_spec(spec)
spec.loader.exec_module(fuzz)

ROUNDS = 80


@pytest.mark.parametrize("name", fuzz.TARGETS)
def test_every_seed_is_sound(tmp_path, name):
    target = fuzz.TARGETS[name]
    assert all(fuzz.attempt(target, tmp_path, seed) is not None for seed in target.seeds)


# Specs and Keras configs have tests of their own, which also look at what comes out.
@pytest.mark.parametrize("name", ["expression", "architecture", "trials", "events"])
def test_a_mutated_input_gives_a_value_or_a_located_error(tmp_path, name):
    target, rng = fuzz.TARGETS[name], random.Random(1)
    inputs = [fuzz.mutated(rng.choice(target.seeds), rng) for _ in range(ROUNDS)]
    read = sum(fuzz.attempt(target, tmp_path, data) is not None for data in inputs)
    assert 0 < read < ROUNDS


def test_a_mutated_wandb_record_costs_only_itself(tmp_path):
    target, rng = fuzz.TARGETS["wandb"], random.Random(1)
    found = [fuzz.attempt(target, tmp_path, fuzz.mutated(target.seeds[0], rng)) for _ in range(ROUNDS)]
    assert {1, 2} <= {len(runs.runs[0].steps) for runs in found}


FINDS = [
    ("keras", 1, {b'"input_dim": 5, "output_dim": 4': b'"input_dim": [0], "output_dim": 1e30'}),
]


@pytest.mark.parametrize(("name", "seed", "changes"), FINDS)
def test_what_the_fuzzer_found(tmp_path, name, seed, changes):
    target = fuzz.TARGETS[name]
    data = target.seeds[seed]
    sound = fuzz.attempt(target, tmp_path, data)
    for old, new in changes.items():
        assert old in data
        data = data.replace(old, new)
    found = fuzz.attempt(target, tmp_path, data)
    assert found is None or found.to_json() != sound.to_json()
