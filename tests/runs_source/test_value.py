"""Runs as a table, and as a search."""

import json
import random
from pathlib import Path

import pandas as pd
import pytest
from runs_source.logs import log, read, write
from support import run_operator

from netfig.compiler.data.runs import Runs


@pytest.fixture
def logged(tmp_path):
    """Runs of unequal length with gaps, and the same in pandas."""
    chance, frames = random.Random(0), []
    for method in "ab":
        for seed in range(3):
            steps = range(chance.randint(4, 9))
            accuracies = [chance.random() if step % 2 else None for step in steps]
            frame = pd.DataFrame({"step": steps, "loss": [chance.random() for _ in steps], "acc": accuracies})
            write(tmp_path, {f"{method}{seed}.csv": frame.to_csv(index=False)})
            write(tmp_path, {f"{method}{seed}.json": json.dumps({"width": 8 * seed})})
            frames.append(frame.assign(method=method, seed=seed, width=8 * seed))
    return read(tmp_path, "{method}{seed}.csv")[0], pd.concat(frames, ignore_index=True)


STEPS = {
    "settings": (
        "filter",
        {"where": "width > 0 and method == 'b'"},
        lambda f: f.query("width > 0 and method == 'b'"),
    ),
    "steps": ("filter", {"where": "loss < 0.7"}, lambda f: f.query("loss < 0.7")),
    "summary": ("filter", {"where": "seed >= mean(seed)"}, lambda f: f[f.seed >= f.seed.mean()]),
    "metric": ("derive", {"columns": {"error": "1 - acc"}}, lambda f: f.assign(error=1 - f.acc)),
    "field": ("derive", {"columns": {"half": "width / 2"}}, lambda f: f.assign(half=f.width / 2)),
    "label": ("derive", {"columns": {"late": "step > 2"}}, lambda f: f.assign(late=f.step > 2)),
    "sort": ("sort", {"by": "loss"}, lambda f: f.sort_values("loss")),
}


def test_any_chain_of_analyses_gives_what_pandas_does(logged):
    for seed in range(20):
        found, frame = logged
        for name in random.Random(seed).sample(list(STEPS), 4):
            operator, options, theirs = STEPS[name]
            found, frame = run_operator(operator, ".", found, **options)[0], theirs(frame)
            found = Runs.from_json(found.to_json())
        ours = pd.DataFrame(dict(found.table().columns)).reindex(columns=frame.columns)
        numbers = [name for name in frame.columns if name != "method"]
        assert list(ours.method) == list(frame.method)
        pd.testing.assert_frame_equal(
            ours[numbers].astype(float), frame[numbers].astype(float).reset_index(drop=True)
        )


def test_a_condition_on_settings_makes_no_row_for_each_step(logged, monkeypatch):
    monkeypatch.setattr("netfig.compiler.data.runs.compact", None)
    found = run_operator("derive", ".", logged[0], columns={"big": "width > 0"})[0]
    found = run_operator("filter", ".", found, where="big and method == 'a'")[0]
    assert [run.name for run in found.runs] == ["a1", "a2"] and len(found.unfiltered) == 6


def test_a_field_and_a_metric_of_one_name_both_stay(tmp_path):
    write(tmp_path, {"lr0.1.csv": "step,loss,lr\n0,1,0.05\n1,2,0.02\n"})
    columns = read(tmp_path, "lr{lr}.csv")[0].table().columns
    assert (columns["lr"], columns["metric.lr"]) == ([0.1, 0.1], [0.05, 0.02])


def test_as_a_search_steps_never_pass_for_epochs(tmp_path):
    rows = "step,epoch,val_acc\n50,0,0.{0}\n100,0,0.{0}5\n150,1,0.9{0}\n200,1,0.8\n".format
    write(tmp_path, {f"w{n}.csv": rows(n) for n in (1, 2)} | {f"s{n}.csv": log(3, n, 4) for n in (1, 2)})
    search = run_operator("as_search", ".", read(tmp_path, "w{width}.csv")[0])[0]
    assert [(t.value, t.epochs, t.parameters) for t in search.trials] == [
        (0.91, 2, {"width": 1}),
        (0.92, 2, {"width": 2}),
    ]
    assert search.trials[0].curve[:, 0].tolist() == [0.5, 1, 1.5, 2]
    search = run_operator("as_search", ".", read(tmp_path, "s{width}.csv")[0])[0]
    assert [(t.value, t.epochs, t.curve) for t in search.trials] == [(1, None, None), (2, None, None)]


def test_views_of_searches_and_of_tables_take_runs(project, cli):
    write(project, {f"w{n}.csv": f"epoch,val_acc\n1,0.{n}\n2,0.{n + 1}5\n" for n in range(1, 6)})
    Path("a.nfig").write_text(
        'source logs = runs("w{width}.csv")\nview search = logs | filter("width < 5") | mast()\n'
        "view lines = logs | chart(line, {x: epoch, y: val_acc, color: run})\n"
    )
    done = cli("build", "a.nfig", "--format", "vl.json")
    assert done.status == 0, done.err
    drawn = Path("a.search.vl.json").read_text()
    assert (
        "0.55" in drawn
        and '"w4"' in drawn
        and '"w5"' not in drawn
        and '"w5"' in Path("a.lines.vl.json").read_text()
    )
