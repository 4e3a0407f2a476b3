"""The fuzzer's targets, briefly and with a fixed seed: a mutated input gives a value or a located error."""

import importlib
import io
import random
from pathlib import Path

import pytest
from fontTools.ttLib import TTFont

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    fuzz = importlib.import_module("fuzz")

ROUNDS = 80
MUTATED = ["expression", "architecture", "trials", "events", "mlflow-db", "nni", "xlsx", "pattern"]


@pytest.mark.parametrize("name", fuzz.TARGETS)
def test_every_seed_is_sound(tmp_path, name):
    target = fuzz.TARGETS[name]
    assert all(fuzz.attempt(target, tmp_path, seed) is not None for seed in target.seeds)


# Specs and Keras configs have tests of their own, which also look at what comes out.
@pytest.mark.parametrize("name", MUTATED)
def test_a_mutated_input_gives_a_value_or_a_located_error(tmp_path, name):
    target, rng = fuzz.TARGETS[name], random.Random(1)
    inputs = [fuzz.mutated(rng.choice(target.seeds), rng) for _ in range(ROUNDS)]
    read = sum(fuzz.attempt(target, tmp_path, data) is not None for data in inputs)
    assert 0 < read < ROUNDS


def test_a_mutated_wandb_record_costs_only_itself(tmp_path):
    target, rng = fuzz.TARGETS["wandb"], random.Random(1)
    found = [fuzz.attempt(target, tmp_path, fuzz.mutated(target.seeds[0], rng)) for _ in range(ROUNDS)]
    assert {1, 2} <= {len(runs.runs[0].steps) for runs in found}


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("svg", "<svg><img/></svg>"),
        ("drawio", '<a value="&lt;b&gt;"/>'),
        ("html", "<p onerror=a>"),
        ("md", "$[a](b)$"),
        ("csv", "a\n=1"),
        ("tex", r"\canary"),
        ("tikz", "{5% }"),
    ],
)
def test_the_check_of_a_writer_fails_where_text_became_markup(format, text):
    with pytest.raises(AssertionError):
        fuzz.check(format, text.encode())


def test_a_font_that_cannot_be_cut_is_called_damaged(tmp_path):
    target = fuzz.TARGETS["font"]
    widths = TTFont(io.BytesIO(font := target.seeds[0])).reader.tables["hmtx"].offset
    assert fuzz.attempt(target, tmp_path, font[:widths] + b"\xff\xff" + font[widths + 2 :]) is None


def test_a_picture_that_breaks_off_into_another_chunk_is_refused(tmp_path):
    target = fuzz.TARGETS["picture"]
    start = target.seeds[0].partition(b"IDAT")[0][:-4]
    assert fuzz.attempt(target, tmp_path, start + b"\0\0\0\1IDATx" + bytes(20)) is None


FINDS = [
    ("keras", 1, {b'"input_dim": 5, "output_dim": 4': b'"input_dim": [0], "output_dim": 1e30'}),
    ("sb3-evaluations", 0, {b"(2,)}": b"(2,( "}),
    ("nni", 0, {b"1000": b'""'}),
    ("ray", 0, {b'"training_iteration": 2': b'"training_iteration": null'}),
    ("pattern", 0, {b"logs": b"x" * 300}),
    ("font", 0, {b"\0\0\0\x60cmap": b"\0\0\0\x02cmap"}),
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
