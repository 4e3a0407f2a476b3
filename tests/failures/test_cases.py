"""The thesis's cases, trained anew, and the figures of the gallery's recordings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from support import run_operator

import netfig
from netfig.compiler.analyses.failures.findings import failures
from netfig.compiler.data.run import Run, Series
from netfig.compiler.operator import StepError
from netfig.record import Recorder, Store


def kinds(run):
    return {each.kind: each for each in failures(run)}


def draw(run, view="dgmtracker", **options):
    scene, _ = run_operator(view, ".", run, **options)
    return scene


def test_the_vae_findings_name_the_layer_and_the_sample(cases, tmp_path):
    cases.vae(tmp_path)
    scene = draw(run := Store(tmp_path).load())
    found = kinds(run)["unusual-sample"]
    assert (found.step, found.layers) == (100, ("encoder.log_variance",))
    assert "sample 9 of the batch (id 1796)" in found.text and "exp" in found.text
    assert scene.facts["layer"] == scene.facts["credit"]["layer"] == "encoder.log_variance"
    assert scene.facts["credit"]["sample"] == 9 and scene.facts["credit"]["levels"][-1]["layer"] == ":input"


def test_the_minimax_loss_starves_the_generator_and_the_other_does_not(cases, gallery, tmp_path):
    cases.gan(tmp_path, steps=70)
    scene = draw(run := Store(tmp_path).load())
    assert kinds(run)["starved-gradients"].layers[0] == "generator.dense"
    assert (scene.facts["flow"], scene.facts["layer"]) == ("gradient", "discriminator.score")
    assert "starved-gradients" not in kinds(gallery["gan-non-saturating"])


@pytest.mark.parametrize(("optimizer", "uphill"), [(torch.optim.Adam, True), (torch.optim.RMSprop, False)])
def test_only_momentum_steps_against_a_gradient_that_has_turned(gallery, tmp_path, optimizer, uphill):
    """A GAN's course differs from one processor to the next, so here the target itself turns."""
    torch.manual_seed(0)
    model, batch = torch.nn.Linear(4, 3), torch.randn(8, 4)
    optimizer = optimizer(model.parameters(), 0.01)
    with Recorder(tmp_path, model, optimizer, watch=[20]) as recorder:
        for step in range(1, 31):
            optimizer.zero_grad()
            (model(batch).sum() * (1 if step < 20 else -1)).backward()
            optimizer.step()
            recorder.step()
    assert ("uphill-updates" in kinds(Store(tmp_path).load())) == uphill
    assert ("uphill-updates" in kinds(gallery["wgan-adam" if uphill else "wgan-rmsprop"])) == uphill


def test_options_do_what_clicks_do(gallery):
    run = gallery["vae"]
    assert draw(run, "dgmtracker_flow", level=1).facts["nodes"] == ["encoder", "decoder"]
    assert len(draw(run, "dgmtracker_flow", level=1, expand=["decoder"]).facts["nodes"]) == 4
    facts = draw(
        run, layer="decoder.deconv1", neuron=[2, 1, 3], aggregate=["channel"], step=98, reach=2
    ).facts
    assert (facts["step"], facts["credit"]["neuron"], facts["series"][0]["lines"]) == (98, [2, 1, 3], 16)
    (thinned,) = draw(run, "dgmtracker_layer", keep=0.05).facts["series"]
    assert len(thinned["drawn"]) == 4 and "sample 9, unit 2" in thinned["drawn"]


def reaches(items, left=0):
    for each in items:
        yield from reaches(getattr(each, "items", ()), left + getattr(each, "x", 0))
        yield from (left + command[1] for command in getattr(each, "commands", ()) if command[1:])


@pytest.mark.parametrize("name", ["vae", "gan-minimax", "gan-non-saturating", "wgan-rmsprop"])
def test_every_run_fits_a_page_and_a_column(gallery, name):
    assert (scene := draw(gallery[name])).height <= 4.5 * 72 + 0.01
    assert max(reaches(scene.items)) <= scene.width
    assert draw(gallery[name], width="3.3in", theme="grey", over="run").height <= 9 * 72 + 0.01


def test_the_step_whose_weights_are_already_lost(gallery):
    assert draw(gallery["vae"], step=101).facts["step"] == 101
    assert draw(gallery["vae"], step=103, layer="decoder.deconv2", of="weight").facts["flow"] == "weight"


def words(items):
    return " ".join(
        words(each.items) if hasattr(each, "items") else getattr(each, "text", "") for each in items
    )


@pytest.mark.parametrize("loss", [[1.0], [np.nan] * 3, [1.0] * 30 + [9.0, 1.0]])
def test_scalars_alone_give_a_figure_that_says_what_to_record(loss):
    run = Run("log", series={"scalar": {"loss": Series(np.arange(len(loss)), np.array(loss))}})
    scene = draw(run)
    assert "Recorder" in words(scene.items) and scene.facts["step"] == 30 * (len(loss) > 30)
    for part in ("flow", "layer", "credit"):
        with pytest.raises(StepError) as error:
            draw(run, f"dgmtracker_{part}")
        assert "ecord" in error.value.hint


def test_a_newer_window_is_left_out(gallery):
    run = gallery["vae"]
    newer = tuple(replace(each, facts={"window": 99}) for each in run.incidents)
    scene = draw(replace(run, incidents=newer))
    assert "credit" not in scene.facts and "watch=[100]" in words(scene.items)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 5000}, "no step 5,000"),
        ({"layer": "encoder.logvar"}, "no layer"),
        ({"neuron": 4}, "no neuron 4"),
        ({"sample": 99}, "not kept"),
        ({"series": "gradients"}, "names nothing"),
        ({"series": "activation * weight"}, "different dimensions"),
        ({"series": "gradient *"}, "gradient"),
        ({"aggregate": ["colour"]}, "no dimension"),
    ],
)
def test_bad_options_are_located(gallery, options, message):
    with pytest.raises(StepError, match=message) as error:
        draw(gallery["vae"], **options)
    assert next(iter(options)) in error.value.option


def test_a_click_on_a_card_opens_its_layer(visit, tmp_path):
    netfig.compile(Path(__file__).parents[2] / "specs/dgmtracker-vae.nfig").save(tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert "encoder.log_variance" in page.text_content(".series")
    page.click('.glyph[data-layer="decoder.dense"]')
    assert "decoder.dense" in page.text_content(".series")
