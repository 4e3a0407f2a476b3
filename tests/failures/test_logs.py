"""Findings from a plain log. Each generated curve is tried at several lengths and with several noises."""

import numpy as np
import pytest
from support import run_operator

from netfig.compiler.analyses.failures.checks import all_clear
from netfig.compiler.analyses.findings import find
from netfig.compiler.data.run import Run, Series


def log(unit="step", first=1, **scalars):
    named = {name: np.asarray(values, float) for name, values in scalars.items()}
    series = {name: Series(np.arange(len(values)) + first, values) for name, values in named.items()}
    return Run("log", unit, {"scalar": series})


def kinds(**scalars):
    return [each.kind for each in find(log(**scalars))]


def falling(n, start=2.3, end=0.2, within=0.1):
    return end + (start - end) * np.exp(-np.arange(n) / n / within)


def at(n, share):
    return np.arange(n) >= int(share * n)


SOUND = {
    "small batches": lambda random, n: falling(n) * random.gamma(0.7, 1 / 0.7, n),
    "near zero": lambda random, n: falling(n, end=0.02) * random.lognormal(0, 1, n),
    "a wrong sample now and then": lambda random, n: falling(n, 1, 0.006) + 0.5 * (random.random(n) < 0.1),
    "below zero": lambda random, n: falling(n, 3, -4) + random.normal(0, 0.1, n),
    "done at once": lambda random, n: falling(n, 200, 5, 0.002) * random.lognormal(0, 0.1, n),
    "a slight gain": lambda random, n: falling(n, 1.4, 1.1, 0.3) + random.normal(0, 0.1, n),
    "late to start": lambda random, n: 2.3 - at(n, 0.8) * falling(n, 0, 2) + random.normal(0, 0.01, n),
}
FAULTY = {
    "rising": ("diverging", lambda random, n: np.linspace(2.3, 69, n) * random.lognormal(0, 0.1, n)),
    "set back": (
        "diverging",
        lambda random, n: falling(n, 11, 3) + 3.5 * at(n, 0.8) + random.normal(0, 0.04, n),
    ),
    "at the start": ("diverging", lambda random, n: [2.3, 40, 900, *30 * random.lognormal(0, 0.4, n)]),
    "at the end": ("diverging", lambda random, n: [*falling(n) * random.lognormal(0, 0.15, n), 9, 400, 1e6]),
    "at chance": ("not-learning", lambda random, n: np.log(10) + random.normal(0, 0.02, n)),
    "flat": ("not-learning", lambda random, n: 17 * random.lognormal(0, 0.05, n)),
    "one leap": (
        "spike",
        lambda random, n: falling(n) * random.lognormal(0, 0.1, n) + 9 * (np.arange(n) == 70),
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_noise_is_no_finding(name):
    curves = [SOUND[name](np.random.default_rng(seed), n) for seed in range(5) for n in (200, 1500)]
    assert [kinds(loss=each) for each in curves] == [[]] * 10


@pytest.mark.parametrize("name", FAULTY)
def test_harm_is_found(name):
    kind, curve = FAULTY[name]
    curves = [curve(np.random.default_rng(seed), n) for seed in range(5) for n in (200, 1500)]
    assert [kinds(loss=each) for each in curves] == [[kind]] * 10


def test_a_divergence_gives_its_start_and_its_size():
    loss = [*2 * 0.8 ** np.arange(11), *2 * 0.8**10 * 1.2 ** np.arange(1, 20)]
    (found,) = find(log("epoch", 0, loss=loss, val_loss=loss))
    assert (found.kind, found.grave, found.step) == ("diverging", True, 11)
    assert f"{1.2**19:.0f} times" in found.text and "'val_loss'" in found.text


def test_a_jump_of_the_rate_is_blamed_only_if_the_loss_answers():
    rate, sound = np.where(at(200, 0.5), 0.1, 0.001), falling(200)
    assert kinds(loss=sound + 4 * at(200, 0.51), lr=rate) == ["large-updates", "diverging"]
    assert kinds(loss=sound + 4 * at(200, 0.9), lr=rate) == ["diverging"]
    assert kinds(loss=sound, lr=rate) == []


def test_a_rate_of_zero_is_not_believed_while_the_loss_falls():
    rate = np.where(at(200, 0.05), 0, 0.001)
    assert kinds(loss=falling(200).clip(min=1.5), lr=rate) == ["not-updated"]
    assert kinds(loss=falling(200, within=0.5), lr=rate) == []


def test_a_warm_restart_is_no_spike():
    loss = falling(600, within=0.02) + 0.8 * at(600, 0.5) * np.exp(-np.abs(np.arange(600) - 300) / 30)
    assert kinds(loss=loss) == ["spike"]
    assert kinds(loss=loss, lr=1 + np.cos(np.arange(600) % 300 / 96)) == []


def test_losses_that_need_not_fall():
    flat, rising = np.full(200, 1.3), np.linspace(0.7, 3, 200)
    assert kinds(d_loss=flat, g_loss=rising) == []
    assert kinds(loss=falling(200), kl_loss=rising) == kinds(recon_loss=falling(200), kl_loss=rising) == []
    assert kinds(box_loss=falling(200), cls_loss=falling(200), dfl_loss=flat) == []
    assert kinds(box_loss=rising, cls_loss=rising, dfl_loss=flat)[0] == "diverging"
    assert kinds(d_loss=falling(200, 1.3, 1e-5, 0.03), g_loss=rising) == ["not-learning"]
    assert kinds(loss=rising, episode_reward=rising) == kinds(loss=flat, first=9000) == []


def test_a_nan_is_grave_only_if_the_loss_is_lost():
    sound, skipped = falling(50), np.where(np.arange(50) == 3, np.inf, 1)
    (harmless,) = find(log(loss=sound, grad_norm=skipped))
    (lost,) = find(log(loss=np.where(at(50, 0.8), np.nan, sound), grad_norm=skipped))
    assert (harmless.step, harmless.grave, lost.step, lost.grave) == (4, False, 41, True)


def test_all_clear_tells_what_it_could_not_check():
    checked, _, rest = all_clear(log(loss=falling(50))).text.partition("too little")
    assert "divergence" in checked and "dead" in rest and "overfitting" in rest
    assert all_clear(log(accuracy=[0.1, 0.5])).kind == "missing"


@pytest.mark.parametrize(
    ("scalar", "advised"), [("accuracy", True), ("mae", False), ("token_accuracy", False)]
)
def test_only_a_classifier_is_told_to_record_its_classes(scalar, advised):
    scene, _ = run_operator("deeptracker", ".", log(loss=falling(50), **{scalar: falling(50, 0.9, 0.5)}))
    assert ("Each class and sample" in repr(scene.items)) == advised
