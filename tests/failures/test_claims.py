"""DGMTracker against the thesis's equations, and its captions against the data, past every cap."""

import base64
import io
import re
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from failures.test_credit import close
from failures.test_series import planted
from PIL import Image as Picture
from support import run_operator
from torch import nn
from training.test_claims import with_role
from training.test_views import every, words

from netfig.compiler.analyses.failures.bundles import MEASURED_WHOLE, aggregated, bundles
from netfig.compiler.analyses.failures.credit import Sample
from netfig.compiler.analyses.failures.groups import levels_back
from netfig.compiler.analyses.failures.moment import Moment
from netfig.compiler.data.run import STATISTICS, Run, RunLayer, Series
from netfig.record import Recorder, Store
from netfig.recorder.memory import WHOLE
from netfig.renderers.scene import Image, Path


def draw(run, part="", **options):
    return run_operator(f"dgmtracker_{part}".rstrip("_"), ".", run, **options)[0]


def record(folder, model, batch, steps=1):
    """The weights stay as they are."""
    optimizer = torch.optim.SGD(model.parameters(), 0)
    with Recorder(folder, model, optimizer, watch=[1]) as recorder:
        for _ in range(steps):
            optimizer.zero_grad()
            (loss := model(batch).square().mean()).backward()
            optimizer.step()
            recorder.step(loss)
    return Store(folder).load()


def as_released(run):
    """The first release recorded no outputs after the activation."""
    (incident,) = run.incidents
    for each in incident.facts["passes"]:
        for layer in each["layers"].values():
            del layer["activated"]
    series = {kind: each for kind, each in incident.series.items() if kind != "credit.response"}
    return replace(run, incidents=(replace(incident, series=series),))


class Calls(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


ACTIVATIONS = {
    "relu": lambda: nn.ReLU(inplace=True),
    "sigmoid": nn.Sigmoid,
    "normed": lambda: nn.Sequential(nn.BatchNorm1d(8), nn.LeakyReLU(0.2)),
    "swish": lambda: Calls(lambda x: x * x.sigmoid()),
    "gelu by hand": lambda: Calls(lambda x: 0.5 * x * (1 + torch.tanh(0.8 * (x + 0.04 * x**3)))),
    "none": nn.Identity,
}


@pytest.mark.parametrize("name", ACTIVATIONS)
@pytest.mark.parametrize("is_last", [True, False])
def test_equation_4_4_takes_outputs_after_the_activation(tmp_path, name, is_last):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(3, 6), nn.ReLU(), nn.Linear(6, 8), ACTIVATIONS[name](), nn.Linear(8, 2))
    run = record(tmp_path, model[:4] if is_last else model, batch := torch.randn(6, 3))
    for _ in ("as recorded", "as the first release did")[: 1 if is_last else 2]:
        sample = Sample.through(run.incidents[0], "0")[0]
        # Some of these neurons are switched off themselves.
        for neuron in range(6):
            parts = (model[2].weight[:, neuron] * model[:4](batch)[sample.index]).detach()
            close(sample.backward("0", (neuron,))["2"], (parts / parts.sum()).numpy())
        assert "before any activation" not in words(draw(run, "credit", layer="0"))
        run = as_released(run) if "credit.response" in run.incidents[0].series else run


@pytest.mark.parametrize("after", [(nn.ReLU(), nn.MaxPool2d(2)), (nn.MaxPool2d(2), nn.ReLU())])
def test_pooling_hides_no_output_and_an_old_run_says_what_it_lacks(tmp_path, after):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Conv2d(1, 2, 1), nn.Conv2d(2, 3, 3), *after, nn.Conv2d(3, 2, 1))
    run = record(tmp_path, model, batch := torch.randn(3, 1, 6, 6))
    sample = Sample.through(run.incidents[0], "0")[0]
    close(sample.response("1"), model[:2](batch)[sample.index].relu().detach().numpy())
    assert "before any activation" in words(draw(as_released(run), "credit", layer="0", neuron=[0, 2, 2]))


class Fork(nn.Module):
    def __init__(self):
        super().__init__()
        self.first, self.left, self.right, self.last = (nn.Linear(5, 5) for _ in range(4))

    def forward(self, x):
        x = self.first(x).tanh()
        return self.last((self.left(x) + self.right(x)).relu())


def test_a_fork_is_said_and_a_sum_belongs_to_the_later_layer(tmp_path):
    torch.manual_seed(0)
    run = record(tmp_path, model := Fork(), batch := torch.randn(4, 5))
    sample, hidden = Sample.through(run.incidents[0], "first")[0], model.first(batch).tanh()
    wanted = (model.left(hidden) + model.right(hidden)).relu()
    close(sample.response("right"), wanted[sample.index].detach().numpy())
    assert "shared among 2 layers" in words(draw(run, "credit", layer="first"))
    assert "At a fork" in words(draw(run, "credit", layer="last"))


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    torch.manual_seed(1)
    model = nn.Sequential(*(each for _ in range(9) for each in (nn.Linear(20, 20), nn.Tanh())))
    batch = torch.randn(4, 20)
    return record(tmp_path_factory.mktemp("chain"), model, batch), model, batch


def colours(image):
    data = base64.b64decode(image.uri.partition(",")[2])
    return np.array(Picture.open(io.BytesIO(data)).convert("RGB")).astype(int)


def test_a_values_sign_shows(chain):
    run, _, batch = chain
    scene = draw(run, "credit", layer="0")
    picture = colours(every(Image, with_role(scene, "input")[0].items)[0])
    cells = picture[:: len(picture) // 4, :: len(picture) // 4].reshape(-1, 3)
    values = batch[scene.facts["credit"]["sample"]].numpy()
    clear = np.abs(values) > 0.2
    assert np.array_equal((cells[:, 1] - cells[:, 0] > 8)[clear], (values < 0)[clear])


def test_the_top_groups_have_the_most_credit_and_edges_sum_or_average_it(chain):
    run, model, batch = chain
    options = {"layer": "2", "neuron": 3}
    scene = draw(run, "credit", clusters=4, **options)
    parts = (model[2].weight[3] * model[:2](batch)[scene.facts["credit"]["sample"]]).detach().numpy()
    found = [re.search(r"(\d+) units|unit \d+", each.tooltip) for each in with_role(scene, "group")[:4]]
    sizes = np.array([int(each[1] or 1) for each in found])
    sample = next(
        e for e in Sample.through(run.incidents[0], "2") if e.index == scene.facts["credit"]["sample"]
    )
    groups = levels_back(sample, "2", (3,), 4)[0].groups
    shares = np.array([parts[each.members].sum() / parts.sum() for each in groups])
    assert sizes.sum() == 20 and list(np.abs(shares)) == sorted(np.abs(shares), reverse=True)
    assert "top 2 of 4" in words(draw(run, "credit", clusters=2, **options))
    for edges, wanted, said in (("sum", shares, "Edges sum"), ("mean", shares / sizes, "mean credit")):
        scene = draw(run, "credit", clusters=4, edges=edges, **options)
        curves = every(Path, [item for each in with_role(scene, "credit") for item in each.items])
        starts = sorted({each.commands[0][1] for each in curves})
        inward = sorted((e for e in curves if e.commands[0][1] == starts[1]), key=lambda e: e.commands[0][2])
        sizes_drawn = np.abs(wanted) / np.abs(wanted).max()
        widths = [(each.paint.width - 0.3) / 2.2 for each in inward]
        assert widths == pytest.approx(sizes_drawn[sizes_drawn > 0.02], abs=1e-3) and said in words(scene)


def test_layers_and_edges_with_no_room_are_counted(chain):
    scene = draw(chain[0], "credit", layer="14", width="3.3in")
    drawn = {each.tooltip.split("\n")[0] for each in with_role(scene, "group")} - {"16"}
    assert f"The dots stand for {7 - len(drawn)} layers" in words(scene)
    assert "Backward credit has no room" in words(draw(chain[0], "credit", layer="14", width="2in"))
    assert "under 2% of the widest" in words(draw(chain[0], "credit", layer="14", clusters=4))


def test_the_graph_shows_the_credit_on_its_path(gallery):
    scene = draw(gallery["vae"])
    cards = [each for each in with_role(scene, "glyph") if with_role(each, "traced")]
    path = ["encoder.conv1", "encoder.conv2", "encoder.log_variance", "decoder.dense"]
    assert [each.data["layer"] for each in cards] == path
    thick = [e.data for e in with_role(scene, "edge") if every(Path, e.items)[0].paint.width > 1]
    assert {(each["from"], each["to"]) for each in thick} == set(pairwise(path))
    assert not with_role(draw(gallery["vae"], "flow"), "traced")


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    torch.manual_seed(0)
    model = nn.Sequential(nn.Linear(40, 50), nn.Linear(50, 3000), nn.Linear(3000, 2))
    batch = torch.randn(32, 3, 40)
    return record(tmp_path_factory.mktemp("large"), model, batch, 2), model, batch


@pytest.mark.parametrize("width", [None, "2.2in"])
def test_an_aggregate_of_sampled_weights_says_so(large, width):
    options = {"series": ["weight", "gradient"], "combine": "max", "width": width}
    for over in (["input"], ["filter", "input"]):
        said = words(draw(large[0], "layer", layer="1", aggregate=over, **options))
        assert said.count(f"a sample of 512 of 150,000 weights; max over {' and '.join(over)}") == 2
    assert "over 4,096 weights are sampled" in words(draw(large[0], "flow", of="weight"))


@pytest.mark.parametrize("summary", ["min", "mean", "max"])
def test_an_aggregate_of_a_whole_layer_is_exact_where_the_run_has_it(large, summary):
    run, model, _ = large
    known = bundles(Moment.at(run, 1), run.layer_by_name["0"])["weight"]
    found = aggregated(known, known.dimensions, summary)
    assert WHOLE == MEASURED_WHOLE and len(known.places) == 512 and not found.part
    assert found.values[0, 0] == pytest.approx(getattr(model[0].weight, summary)().item(), rel=1e-4)


def test_outputs_that_were_averaged_or_skipped_say_so(large, chain):
    run, model, batch = large
    scene = draw(run, "layer", layer="0", series="activation", aggregate=["sample"], combine="max")
    assert "mean over positions; max over sample" in words(scene)
    known = bundles(Moment.at(run, 1), run.layer_by_name["0"])["activation"]
    wanted = model[0](batch).mean(1).amax(0).detach()
    np.testing.assert_allclose(aggregated(known, ["sample"], "max").values[0], wanted, rtol=5e-3)
    assert "1 unit in 2; mean over any positions" in words(draw(run, "layer", layer="1", series="activation"))
    assert "mean over" not in words(draw(chain[0], "layer", layer="0", series="activation"))


def dumped(lines):
    series = {"conv": Series(np.arange(lines.shape[1]), lines.T)}
    layer = RunLayer("conv", "conv", shape=(len(lines), 1))
    weights = {"conv": Series(np.arange(lines.shape[1]), np.ones((lines.shape[1], len(STATISTICS))))}
    return Run(layers=(layer,), series={"filter.gradient": series, "weight": weights})


def kept(lines, **options):
    scene = draw(dumped(lines), "layer", series="gradient", step=10, **options)
    return {int(each.split()[1]) for each in scene.facts["series"][0]["drawn"]}, scene


@pytest.mark.parametrize("sampling", ["blue-noise", "plain-blue-noise"])
@pytest.mark.parametrize("seed", range(3))
def test_outliers_beyond_the_chart_are_kept_and_marked(seed, sampling):
    # Cut off at the chart's edge, these would look like any of the noisy lines.
    lines, late = np.random.default_rng(seed).uniform(-1, 1, (1728, 21)), np.arange(100, 108)
    lines[late, 15] = 100 * np.arange(1, 9) * (-1) ** np.arange(8)
    found, scene = kept(lines, sampling=sampling)
    assert set(late.tolist()) <= found and "87 of 1,728 lines" in words(scene)
    assert len(with_role(scene, "line")) == 87 and "Off the chart, to 700 and −800" in words(scene)


def test_an_explosion_of_all_lines_does_not_decide_alone():
    lines, odd = planted(0)
    lines[:, 19:] = np.random.default_rng(0).normal(0, 1e20, (len(lines), 2))
    lines[5, 14:] = np.nan
    assert odd | {5} <= kept(lines)[0] and not odd <= kept(lines, sampling="plain-blue-noise")[0]
    assert "at random" in words(kept(lines, sampling="random")[1])


def test_the_loss_says_where_it_is_cut_and_keeps_a_lone_spike():
    values = np.append(np.ones(30_000), [2, 1, 1, 7e9, 1])
    run = Run(series={"scalar": {"loss": Series(np.arange(len(values)), values)}})
    assert "Off the chart, to 7e9" in words(draw(run, "loss", step=30_000))
    values[-2], values[12_345] = 1, 5
    (curve,) = every(Path, with_role(draw(run, "loss", step=30_000), "curve")[0].items)
    assert len({round(each[2], 3) for each in curve.commands}) == 3 and len(curve.commands) < 1500


def test_a_cards_numbers_are_the_largest_sizes_of_all_its_passes(gallery):
    run = gallery["gan-minimax"]
    outlines = run.incidents[0].series["window.activation"]
    own = [each for name, each in outlines.items() if name.startswith("discriminator.score")]
    sizes, at = np.max([np.abs(e.values[:, [0, 2]]).max(1) for e in own], 0), list(own[0].steps).index(15)
    scene = draw(run, "flow", of="activation")
    said = with_role(scene, "glyph")[-1].tooltip.split("\n")[1].split(" → ")
    assert len(own) == 2 and list(map(float, said)) == pytest.approx(
        [np.median(sizes[:at]), sizes[at]], rel=0.05
    )
    assert "mean of their layers" in words(draw(run, "flow", level=1)) and "their layers" not in words(scene)


@pytest.mark.parametrize("step", [90, 100, 101, 103])
def test_no_warning_of_numpys_leaks(gallery, step):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for options in ({}, {"of": "gradient", "series": "change * gradient", "aggregate": ["input"]}):
            assert draw(gallery["vae"], step=step, **options).facts["step"] == step


def test_frozen_layers_are_labelled(tmp_path):
    model = nn.Sequential(nn.Linear(3, 3).requires_grad_(False), nn.Linear(3, 2))
    run = record(tmp_path, model, torch.randn(4, 3), 2)
    for scene in (draw(run, "flow"), run_operator("deeptracker_layers", ".", run)[0]):
        assert words(scene).count("frozen") == 1 and "0 (Linear)" in words(scene)
