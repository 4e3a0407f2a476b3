import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from netfig.compiler.analyses.failures.bundles import aggregated, bundles, derived
from netfig.compiler.analyses.failures.moment import Moment
from netfig.compiler.analyses.failures.sampling import at_random, blue_noise
from netfig.compiler.analyses.failures.spikes import ScaleWatch, Watch


def planted(seed):
    """1,728 lines as in the thesis. Four drift away and four leap once."""
    random = np.random.default_rng(seed)
    lines = random.normal(0, 1, (1728, 1)) + random.normal(0, 0.05, (1728, 21)).cumsum(axis=1)
    odd = random.choice(1728, 8, replace=False)
    lines[odd[:4]] -= np.linspace(0, 1, 21) * np.array([[3], [5], [7], [9]])
    lines[odd[4:], [4, 9, 12, 17]] += 15
    return lines, set(odd.tolist())


@pytest.mark.parametrize("seed", range(10))
def test_blue_noise_keeps_outliers_that_random_sampling_loses(seed):
    lines, odd = planted(seed)
    count = math.ceil(0.05 * len(lines))
    assert odd <= set(blue_noise(lines, count).tolist())
    assert len(odd & set(at_random(lines, count, seed + 100).tolist())) <= 2


def test_kept_lines_are_a_maximal_poisson_disk_set():
    lines, _ = planted(0)
    middles, kept = (lines[:, 1:] + lines[:, :-1]) / 2, blue_noise(lines, 87)
    assert len(set(kept)) == 87
    assert (
        cdist(middles, middles[kept], "cityblock").min(axis=1).max()
        <= pdist(middles[kept], "cityblock").min()
    )
    assert len(set(blue_noise(np.zeros((9, 4)), 5))) == 5


def test_aggregating_and_expressions_agree_with_numpy(gallery):
    run = gallery["wgan-adam"]
    known = bundles(Moment.at(run, 77), run.layer_by_name["generator.deconv2"])
    product = derived(None, known, "change * gradient", "series")
    whole = (known["change"].values * known["gradient"].values).reshape(-1, 6, 1, 4, 4)
    assert product.dimensions == ("input", "filter", "height", "width")
    for summary in ("mean", "max", "min"):
        found = aggregated(product, ["input", "width"], summary)
        np.testing.assert_allclose(found.values, getattr(whole, summary)(axis=(1, 4))[:, 0])
    assert aggregated(product, product.dimensions, "rms").values.shape == (21, 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_watches_shortcuts_change_no_answer(seed):
    random = np.random.default_rng(seed)
    values = random.lognormal(0, 0.1, 3000) * np.where(random.random(3000) < 0.02, 9.0, 1) ** random.normal(
        size=3000
    )
    values[random.integers(3000, size=9)] = np.nan
    watch, scales, finite, last, spikes, odd = Watch("loss", 0), ScaleWatch(), [], -99, 0, 0
    for step, value in enumerate(values.tolist()):
        spike, off, recent = watch.see(step, value), scales.see(value), sorted(finite[-50:])
        if np.isfinite(value):
            finite.append(value)
            if len(recent) >= 12:
                low, usual, high = (recent[len(recent) * quarter // 4] for quarter in (1, 2, 3))
                stands_out = value > max(recent[-1], usual + 10 * (high - low), 1.1 * usual)
                assert bool(spike) == (stands_out and step > last + 10)
                assert off == (not recent[0] / 5 <= value <= recent[-1] * 5)
                last, spikes, odd = step if spike else last, spikes + bool(spike), odd + off
    assert spikes > 3 and odd > 3


def test_spikes_are_told_from_noise():
    def found(values):
        return [each.step for each in map(Watch("loss").see, range(len(values)), values) if each]

    random, steps = np.random.default_rng(0), np.arange(3000)
    falling = 2.3 * np.exp(-steps / 100) + 1e-3 * random.lognormal(0, 1.3, 3000)
    assert found(falling) == found(random.normal(0, 1, 3000)) == found(np.ones(99)) == []
    falling[[1500, 1501, 2900]] = 3, 4, np.inf
    assert found(falling) == [1500, 2900]
    assert found(np.append(random.normal(5, 0.1, 60), 5 * 1.3 ** np.arange(8)))[0] < 64
