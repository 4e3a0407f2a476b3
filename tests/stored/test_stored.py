"""A sample of each stored format. The samples are never made again: a new version adds one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run_operator

import netfig
from netfig.compiler.analyses.failures import moment
from netfig.compiler.analyses.findings import find
from netfig.compiler.data import corpus, ranking
from netfig.compiler.sources.network import frozen
from netfig.compiler.sources.neurons import saved
from netfig.frontends.preview import shelf
from netfig.grammar import spec
from netfig.record import Store
from netfig.recorder.format import files as run_files
from netfig.renderers.scene import texts_in

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("name", "latest"),
    [
        ("spec", spec.VERSION),
        ("network", frozen.VERSION),
        ("run", run_files.VERSION),
        ("neurons", saved.VERSION),
        ("ranking", ranking.VERSION),
        ("draft", shelf.FORMAT),
    ],
)
def test_every_version_has_a_sample(name, latest):
    assert [version for version in range(1, latest + 1) if not any(HERE.glob(f"{name}-{version}[.-]*"))] == []


def test_so_has_every_version_of_a_format_inside_another():
    corpora = {json.loads(path.read_bytes())["corpus"]["version"] for path in HERE.glob("ranking-*")}
    incidents = [each for path in HERE.glob("run-*") for each in Store(path).load().incidents]
    assert corpora == set(range(1, corpus.VERSION + 1))
    assert {each.facts["window"] for each in incidents} == set(range(1, moment.VERSION + 1))


def test_a_network_of_version_2_keeps_its_facts():
    words = netfig.draw(str(HERE / "network-2.json"), view="diagram").svg
    for fact in ("2 KV", "causal", "window 8", "top 2 of 4", "frozen", "8,788 trainable", "7,316 active"):
        assert fact in words


@pytest.mark.parametrize(("version", "score"), [(1, 0.0972), (2, 0.0970)])
def test_a_ranking_opens_with_its_correction(version, score):
    """Six posts, in which #sun is corrected to 9. The sample has arrays as lists."""

    def array(data):
        return np.array(data["array"], data["dtype"]) if "array" in data else data

    data = json.loads((HERE / f"ranking-{version}.json").read_bytes(), object_hook=array)
    opened = ranking.Ranking.from_json(data)
    (item,) = opened.corpus.find("#sun")
    assert [each["item"] for each in opened.corrections] == [item] and opened.alpha_kept == (version == 2)
    assert (opened.ranks[item], opened.scores[item]) == (9, pytest.approx(score, abs=5e-5))
    assert len(opened.table()) == 13


def test_a_draft_of_version_1_is_still_offered(tmp_path, monkeypatch):
    monkeypatch.setenv("NETFIG_DRAFTS", str(tmp_path))
    drafts = shelf.Shelf(tmp_path / "net.nfig")
    drafts.folder.mkdir()
    shutil.copy(HERE / "draft-1.json", drafts.folder / f"{'0' * 20}.draft.json")
    (kept,) = drafts.texts()
    assert kept.text.endswith("# unsaved\n") and (kept.base, kept.aside) == ("0123456789abcdef", False)


def test_specs_of_version_1_build():
    figure = netfig.compile(HERE / "spec-1.nfig")
    assert figure.views == ["main", "strips", "changes"] and figure["main"].facts["params"] == 77_146
    figure = netfig.compile(HERE / "spec-1.yaml")
    assert (
        figure.views == ["main", "training", "incident", "matrix"] and figure["main"].facts["params"] == 602
    )
    assert "eight" in figure["training"].svg and "critic" in figure["incident"].svg


def test_runs_of_version_1_open_whole():
    store = Store(HERE / "run-1-validation")
    run, loss = store.load(), store.series("scalar", "loss")
    assert (len(run.layers), run.networks[""].params, len(run.series["filter.change"])) == (11, 18_946, 11)
    assert len(loss.steps) == 900 and loss.values[0] == pytest.approx(2.3162038)
    assert store.class_samples("three")["predicted"].shape == (61, 51)

    store = Store(HERE / "run-1-incident")
    assert [incident.step for incident in store.load().incidents] == [77]
    assert store.snapshot(76) and store.batch(77)["generator/0/0"].shape == (16, 4)


def test_a_run_with_the_checks_of_its_loop_opens_whole():
    run = Store(HERE / "run-1-checks").load()
    assert {"input", "output", "backward", "carried", "update.first"} <= set(run.series)
    assert (run.layers[0].type, run.layers[0].rate) == ("Linear", "lr")
    assert run.incidents[0].series["window.input"]["/0/0"].values[5, 2] == 255


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("spec-1.yaml", "netfig: 1", "netfig: 2"),
        ("network-1.json", '"netfig_network": 1', '"netfig_network": 3'),
        ("run-1-incident/run.json", '"version":1', '"version":2'),
    ],
)
def test_a_file_from_a_newer_version_says_so(name, old, new, tmp_path):
    shutil.copytree(HERE, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((HERE / name).read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(netfig.NetfigError, match="newer"):
        netfig.compile(tmp_path / "spec-1.yaml", view="incident" if "run" in name else "main")


def test_the_kinds_that_version_1_gained_later_open_too():
    """A small classifier that never clears its gradients, and whose batch at step 24 is not scaled."""
    folder = HERE / "run-1-audit"
    run = Store(folder).load()
    assert all(run.of(kind) for kind in ("input", "output", "backward", "carried", "update.first"))
    assert [(layer.label, layer.rate) for layer in run.layers] == [("0 (Linear)", "lr"), ("2 (Linear)", "lr")]
    assert {"stale-gradients", "unusual-batch"} <= {finding.kind for finding in find(run)}
    rows = pd.read_parquet(folder / "incident-000000024.parquet").set_index(["kind", "name"]).sort_index()
    output, response = (
        rows.loc[[(kind, "0/0")], "floats"].iloc[0] for kind in ("credit.output", "credit.response")
    )
    assert response.tolist() == output.clip(min=0).tolist() and output.min() < 0
    assert "credit" in "".join(texts_of(folder)).lower()


def texts_of(folder):
    run = run_operator("run", folder, path=".")[0]
    return [text.text for text in texts_in(run_operator("dgmtracker", folder, run)[0].items)]


def test_the_manual_lists_every_stored_kind():
    pages = "methods/recorder", "methods/dgmtracker"
    manual = "".join((HERE.parents[1] / "docs" / f"{page}.md").read_text("utf-8") for page in pages)
    files = [path for path in HERE.glob("run-*/*.parquet") if path.name != "samples.parquet"]
    for kind in {kind for path in files for kind in pd.read_parquet(path, columns=["kind"])["kind"]}:
        family, _, member = kind.partition(".")
        assert f"`{kind}`" in manual or (f"| `{family}." in manual and f".{member}`" in manual), kind
