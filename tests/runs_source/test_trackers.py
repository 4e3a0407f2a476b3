"""Against the files that MLflow and wandb themselves write."""

import json
import math
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from runs_source.logs import points, read, snapshot
from support import run_operator

from netfig.compiler.operator import StepError


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    if not (find_spec("mlflow") and find_spec("wandb")):
        pytest.skip("needs mlflow-skinny and wandb")
    root = tmp_path_factory.mktemp("tracked")
    command = [sys.executable, "-P", Path(__file__).with_name("write_tracked.py"), root]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return root, json.loads(done.stdout.splitlines()[-1])


@pytest.mark.parametrize("store", ["mlruns", "mlflow.db"])
def test_mlflow_reads_as_mlflow_has_it(written, store):
    root, histories = written
    before = snapshot(root)
    found, warnings = read(root, store, names="{method}-seed{seed}")
    assert snapshot(root) == before
    assert warnings == ["1 deleted run left out: 'sgd-seed4'"]
    assert [run.state for run in found.runs] == ["finished", "failed", "running", "failed"]
    assert found.settings.columns["method"] == ["sgd", "adam"] * 2
    for seed, run in enumerate(found.runs):
        # From its database, MLflow gives the largest number back in place of infinity.
        theirs = [(s, v * math.inf if abs(v) > 1e308 else v) for s, v in histories[store][run.name]]
        np.testing.assert_array_equal(points(run, "val/loss"), theirs)
        assert run.fields["seed"] == seed and run.summary == {"test acc": 0.9 + seed / 100}
        assert run.curves["val/loss"].epochs.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
        assert run.curves["val/loss"].times[0] == 9 - seed
        assert {
            "opt/lr": 1e-5,
            "tied": True,
            "id": "007",
            "experiment": "digits",
            "tags.data": "v2",
        }.items() <= run.config.items()
    assert [
        (len(runs), said) for runs, said in (read(root, store, deleted=way) for way in (True, False))
    ] == [(5, []), (4, [])]


def test_a_database_that_is_being_written_is_read_whole_and_not_touched(written, tmp_path):
    shutil.copy(written[0] / "mlflow.db", tmp_path)
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        with writer:
            writer.execute("UPDATE metrics SET value = 7 WHERE key = 'test acc'")
        # As a crash or a copy leaves it: SQLite would make the -shm file, and move the log into the database.
        (tmp_path / "left").mkdir()
        for name in ("mlflow.db", "mlflow.db-wal"):
            shutil.copy(tmp_path / name, tmp_path / "left")
        before = snapshot(tmp_path)
        for path in ("mlflow.db", "left/mlflow.db"):
            assert {run.last("test acc") for run in read(tmp_path, path)[0].runs} == {7}
        assert snapshot(tmp_path) == before
    before = snapshot(tmp_path)
    assert len(read(tmp_path, "mlflow.db")[0]) == 4 and snapshot(tmp_path) == before


def test_wandb_reads_as_it_was_logged(written):
    found, warnings = read(written[0], "wandb", names="{method}-seed{seed}")
    first, second = sorted(found.runs, key=lambda run: run.name)
    assert not warnings and (first.state, second.state) == ("finished", "failed")
    assert points(first, "loss") == [*((step, 1 / (step + 1)) for step in range(300)), (500, math.inf)]
    assert points(first, "n") == [(step, step - 5) for step in range(300)]
    assert np.isnan(first.curves["val.acc"].values).nonzero()[0].tolist() == [7]
    assert set(first.curves) == {"loss", "n", "val.acc"} and first.summary == {"test/acc": 0.75}
    assert {
        "lr": 0.1,
        "model.depth": 2,
        "late": True,
        "group": "adam",
        "long": "x" * 70_000,
    }.items() <= first.config.items()
    assert points(second, "val.acc") == [(49, 0), (99, 0.25), (149, 0.5)]
    assert second.curves["loss"].epochs.tolist() == [0, 1, 2]
    by_row = read(written[0], "wandb/*/", columns={"step": "_step"}, names="sgd*")[0]
    assert by_row.runs[0].curves["loss"].steps.tolist() == [0, 2, 4]


def test_a_resumed_wandb_run_is_one_run(written):
    found, warnings = read(written[0], "resumed")
    (run,) = found.runs
    assert points(run, "loss") == list(enumerate([0, 1, 12, 13, 14, 15])) and run.state == "finished"
    assert len(warnings) == 1 and "2 values of loss are left out" in warnings[0]


def test_a_cut_or_damaged_wandb_file_loses_no_row_in_silence(written, tmp_path):
    data = max((path.read_bytes() for path in written[0].glob("wandb/offline*/*.wandb")), key=len)
    chance, whole = random.Random(0), {step: 1 / (step + 1) for step in range(300)} | {500: math.inf}
    silent = []
    for turn in range(16):
        at = chance.randrange(8, len(data) - 200)
        (tmp_path / "a.wandb").write_bytes(
            data[:at] if turn % 2 else data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
        )
        found, warnings = read(tmp_path, "a.wandb")
        (run,) = found.runs
        kept = dict(points(run, "loss")) if run.curves else {}
        assert kept.items() <= whole.items()
        assert run.state == "running" if turn % 2 else warnings
        silent += [] if warnings else [at]
    # One cut in 200 falls between two records, which leaves a sound file of a run that goes on.
    assert len(silent) <= 2


def test_run_takes_one_run_of_a_tracker(written):
    root = written[0]
    for store in ("mlruns", "mlflow.db"):
        one, _ = run_operator("run", root, path=store, name="adam-seed1")
        assert one.scalars["val/loss"].values[:2].tolist() == [1 / 2, 1 / 3]
        with pytest.raises(StepError, match="holds 4 runs"):
            run_operator("run", root, path=store)
    assert run_operator("run", root, path="wandb/latest-run")[0].scalars["loss"].steps.tolist() == [
        49,
        99,
        149,
    ]


def test_none_of_the_libraries_is_loaded(written):
    script = (
        "import sys; from runs_source.logs import read; "
        "assert len(read(sys.argv[1], ['mlruns', 'mlflow.db', 'wandb'])[0]) == 10; "
        "print(*{'mlflow', 'wandb', 'google', 'sqlalchemy', 'tensorboard', 'pandas'} & set(sys.modules))"
    )
    script = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r}); {script}"
    done = subprocess.run([sys.executable, "-c", script, written[0]], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("\n", "")
