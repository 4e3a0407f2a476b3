"""What CNNVis's legends and captions say is checked against the data, on layers past every cap."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from neurons.test_views import draw, with_role, words
from scipy.stats import spearmanr
from sklearn.cluster import MeanShift, estimate_bandwidth
from support import run_operator
from torch import nn

import netfig
from netfig.compiler.analyses.neurons.biclusters import strongest_biclusters
from netfig.compiler.data.neurons import widened
from netfig.compiler.operator import StepError


def patches(scene):
    return {int(each.data["neuron"]): each.items[0].width for each in with_role(scene, "neuron")}


@pytest.mark.parametrize("importance", ["max", "mean", "contribution"])
@pytest.mark.parametrize(("view", "at"), [("cnnvis_patches", 3), ("cnnvis", 4)])
def test_patches_are_sized_by_importance_across_their_layer(healthy, importance, view, at):
    layer = healthy.layers[at]
    mean = layer.means @ healthy.counts / sum(healthy.counts)
    values = {"max": layer.peak, "mean": mean, "contribution": layer.contribution}[importance]
    widths = patches(draw(healthy, view, layers=layer.id, importance=importance))
    ordered = [widths[each] for each in sorted(widths, key=values.__getitem__)]
    assert ordered == sorted(ordered) and len(set(ordered)) == 3
    assert spearmanr(ordered, range(len(ordered))).statistic > 0.85


@pytest.mark.parametrize("representatives", ["central", "important"])
def test_a_card_counts_its_neurons_and_draws_those_that_it_says(healthy, representatives):
    scene = draw(healthy, layers=["fc1", "fc2"], representatives=representatives, normalize=False, height=190)
    layer, some = healthy.layers[4], False
    for card, cluster in zip(with_role(scene, "cluster"), scene.facts["columns"][0]["clusters"]):
        members, drawn = np.array(cluster["members"]), set(patches(card))
        distances = np.linalg.norm(layer.means[members] - layer.means[members].mean(0), axis=1)
        order = np.argsort(distances if representatives == "central" else -layer.peak[members])
        assert drawn == set(members[order][: len(drawn)])
        some |= (is_part := len(drawn) < len(members))
        count = f"{len(drawn)} of {len(members)} neurons" if is_part else f"{len(members)} neuron"
        assert words(card).startswith(count) and f"{cluster['purity']:.0%} “{cluster['class']}”" in words(
            card
        )
    assert some and ("nearest its centre" in words(scene)) == (representatives == "central")


def test_every_top_patch_of_a_neuron_can_be_seen(healthy):
    scene, found = draw(healthy, "cnnvis_patches", layers="conv4", neurons=[5, 2]), healthy.layers[3].patches
    for neuron, own in zip([5, 2], with_role(scene, "top-patches"), strict=True):
        samples = [int(re.search(r"sample (\d+)", each.tooltip)[1]) for each in with_role(own, "neuron")]
        assert (
            samples == found.sample[neuron].tolist()
            and list(found.value[neuron]) == sorted(found.value[neuron])[::-1]
        )
        assert re.findall("“(.)”", words(own)) == list(map(str, found.label[neuron]))
    assert len(with_role(draw(healthy, "cnnvis_patches", layers="conv4", neurons="all"), "top-patches")) == 24
    best = replace(healthy, pictures=tuple(e for e in healthy.pictures if e.sample == found.sample[5, 0]))
    assert "1 of 4 kept" in words(draw(best, "cnnvis_patches", layers="conv4", neurons=[5]))
    with pytest.raises(StepError, match="0 to 23") as raised:
        draw(healthy, "cnnvis_patches", layers="conv4", neurons=[1, 24])
    assert raised.value.option == ("neurons", 1)


@pytest.mark.parametrize("options", [{}, {"bundles": 2}, {"sign": "positive", "min_strength": 0}], ids=str)
def test_no_omitted_edge_is_stronger_than_a_drawn_one(healthy, options):
    scene, drawn = draw(healthy, facet="matrix", **options), set()
    for each in with_role(scene, "bundle"):
        ends = [tuple(map(int, end.split("-"))) for end in each.data["clusters"].split()]
        sign = -1 if "mean weight −" in each.tooltip else 1
        drawn |= {(a[0], a[1], b[1], sign) for a in ends for b in ends if a[0] < b[0]}
    total, columns = 0, [[each["members"] for each in own["clusters"]] for own in scene.facts["columns"]]
    for gap, layer in enumerate(healthy.layers[1:]):
        strengths = {}
        for a, b in np.ndindex(len(columns[gap]), len(columns[gap + 1])):
            weights = widened(layer.links[0].weight)[np.ix_(columns[gap + 1][b], columns[gap][a])]
            for sign in (1,) if "sign" in options else (1, -1):
                if (own := sign * weights[sign * weights > 0]).size:
                    strengths[gap, a, b, sign] = own.mean()
        shown, omitted = ([v for key, v in strengths.items() if (key in drawn) == side] for side in (1, 0))
        assert min(shown) > max(omitted, default=0)
        total += len(strengths)
    assert f"edges are drawn, {len(drawn)} of {total}." in words(scene)


@pytest.mark.parametrize("seed", range(20))
def test_the_strongest_biclusters_stay_within_their_number(seed):
    random = np.random.default_rng(seed)
    weights, most = random.integers(0, 12, (2, 6, 7)) / 12, 1 + seed % 7
    found = strongest_biclusters(*weights, 0.2, 0.3, most)
    drawn = np.zeros(weights.shape, bool)
    for each in found:
        drawn[(1 - each.sign) // 2][np.ix_(each.sources, each.targets)] = True
    assert 1 <= len(found) <= most and weights[drawn].min() >= weights[~drawn].max()


def test_the_strongest_biclusters_of_very_many_clusters():
    weights = np.random.default_rng(0).random((2, 100, 100))
    found = strongest_biclusters(*weights, 0.5, 0, 64)
    drawn = {((1 - each.sign) // 2, *pair) for each in found for pair in each.pairs}
    assert (
        len(found) <= 64 <= len(drawn)
        and min(weights[at] for at in drawn) == np.sort(weights, None)[-len(drawn)]
    )


def test_each_class_of_the_output_layer_has_its_own_card(healthy):
    def last(**options):
        scene = draw(healthy, facet="matrix", **options)
        return [each["members"] for each in scene.facts["columns"][-1]["clusters"]], words(scene)

    assert last()[0] == [[label] for label in range(10)]
    clusters, said = last(clusters=4)
    assert len(clusters) == 4 and "10 classes, clustered" in said


@pytest.fixture(scope="module")
def wide():
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(20, 90), nn.Tanh(), nn.Linear(90, 3100), nn.ReLU(), nn.Linear(3100, 30))
    model[2].bias.data[:400] = -99
    return netfig.gather(model, torch.randn(900, 20), torch.arange(900) % 30, limit=600)


def test_mean_shift_says_when_its_kernel_is_widened(wide):
    means = np.random.default_rng(0).standard_cauchy((90, 30)).astype("f4")
    found = replace(wide, layers=(replace(wide.layers[0], means=means), *wide.layers[1:]))
    width = estimate_bandwidth(means.astype(float), quantile=0.1)
    count = len(set(MeanShift(bandwidth=width).fit_predict(means.astype(float))))
    options = {"layers": "0", "method": "meanshift", "normalize": False}
    scene = draw(found, "cnnvis_matrix", **options)
    assert len(scene.facts["columns"][0]["clusters"]) <= 12 < count
    assert f"Mean-Shift found {count} clusters in 0" in words(scene)
    scene = draw(found, "cnnvis_matrix", clusters=100, **options)
    assert len(scene.facts["columns"][0]["clusters"]) == count and "widened" not in words(scene)
    assert all(each.items[0].width > 0 for each in with_role(scene, "cluster"))


def test_a_large_layer_says_what_is_sampled_and_averaged(wide, healthy):
    scene = draw(wide, group="none")
    said, dead = words(scene), int(wide.layers[1].dead.sum())
    assert "on 600 samples" in said and "over a set of 900" in said
    assert re.search(r"30 classes are averaged in \d+ groups", said) and "30 classes, clustered" in said
    cards = [each for each in with_role(scene, "cluster") if each.data["cluster"].startswith("1-")]
    for card, cluster in zip(cards[:-1], scene.facts["columns"][1]["clusters"]):
        assert f" of {len(cluster['members']):,}" in words(card)
    dots = sum(hasattr(each, "radius") and not hasattr(each, "width") for each in cards[-1].items)
    assert f"{dead} dead, {dots} drawn" in words(cards[-1]) or (not dots and f"{dead} dead" in said)
    assert "share a pixel" in words(draw(wide, "cnnvis_matrix", layers="2", width=238))
    assert "share a pixel" not in words(draw(healthy, "cnnvis_matrix"))
    assert "to 64 samples" in words(draw(wide, group="response"))
    said = words(draw(wide, "cnnvis_layers"))
    assert "shares are judged on a sample" in said and f"from {wide.gradient_samples} samples" in said


def test_a_dead_card_says_how_many_ranges_it_draws(wide):
    layer = wide.layers[1]
    found = replace(
        wide, layers=(wide.layers[0], replace(layer, dead=np.arange(3100) < 2000), wide.layers[2])
    )
    card = next(each for each in with_role(draw(found, group="none"), "cluster") if "never" in each.tooltip)
    dots = sum(hasattr(each, "radius") and not hasattr(each, "width") for each in card.items)
    assert 0 < dots < 2000 and f"2,000 dead, {dots} drawn" in words(card)


class Attends(nn.Module):
    def __init__(self, how):
        super().__init__()
        self.how, self.whole, self.gru = how, nn.MultiheadAttention(8, 2, batch_first=True), nn.GRU(8, 8)
        self.embed, self.out, self.head = nn.Linear(3, 8), nn.Linear(8, 8), nn.Linear(8, 2)

    def forward(self, x):
        x = self.embed(x)
        mixed = {
            "written": lambda: (x @ x.mT).softmax(-1) @ x,
            "fused": lambda: nn.functional.scaled_dot_product_attention(x, x, x),
            "module": lambda: self.whole(x, x, x)[0],
            "recurrent": lambda: self.gru(x.transpose(0, 1))[0].transpose(0, 1),
            "none": lambda: x,
        }[self.how]()
        return self.head((x + self.out(mixed)).mean(1)).softmax(1)


@pytest.mark.parametrize("how", ["written", "fused", "module", "recurrent", "none"])
def test_the_figure_says_that_attention_is_left_out(how):
    torch.manual_seed(0)
    found = netfig.gather(Attends(how), torch.randn(12, 5, 3), torch.arange(12) % 2)
    said = words(draw(found))
    assert ("Attention is left out" in said) == (how in ("written", "fused", "module"))
    assert ("Recurrent layers are left out" in said) == (how == "recurrent")
    assert ("Left out: 1 layer on shortcuts" in said) == (how != "none")
    # The first release stored no such notes.
    assert ("No weights into out are followed" in words(draw(replace(found, notes=())))) == (how != "none")


def test_neurons_of_the_first_release_are_drawn():
    found = run_operator("neurons", Path(__file__).parents[1] / "stored", path="neurons-1.npz")[0]
    scene = draw(found)
    assert [each["neurons"] for each in scene.facts["columns"]] == list(map(len, found.layers))
