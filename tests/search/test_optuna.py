"""Optuna writes a study in each of its formats, and netfig must read what Optuna reads."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from search.logs import read

from netfig.compiler.analyses.search.clock import clock_of
from netfig.compiler.analyses.search.progress import best_so_far
from netfig.compiler.data.search import EPOCH, VALUE
from netfig.compiler.operator import StepError

optuna = pytest.importorskip("optuna")
pytestmark = pytest.mark.filterwarnings("ignore")
STATES = {
    "COMPLETE": "complete",
    "PRUNED": "pruned",
    "FAIL": "failed",
    "RUNNING": "running",
    "WAITING": "running",
}


def objective(trial):
    rate = trial.suggest_float("lr", 1e-4, 1, log=True)
    widths = [trial.suggest_int(f"units_{i}", 4, 64, step=4) for i in range(trial.suggest_int("depth", 1, 3))]
    trial.suggest_categorical("activation", ["relu", "tanh", 0.5])
    trial.set_user_attr("host", f"node{trial.number % 2}")
    if trial.number == 3:
        raise MemoryError
    for step in range(4):
        value = math.log(sum(widths) * rate) - 1 / (1 + step)
        trial.report({(5, 1): math.nan, (6, 1): -math.inf}.get((trial.number, step), value), step)
        if step and trial.number % 4 == 0 < trial.number:
            raise optuna.TrialPruned
    return value


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("optuna 100%?")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    journal = optuna.storages.JournalStorage(
        optuna.storages.journal.JournalFileBackend(str(folder / "journal"))
    )
    optuna.create_study(storage=journal, study_name="gone").optimize(objective, 1)
    optuna.delete_study(study_name="gone", storage=journal)
    sampler = optuna.samplers.RandomSampler(0)
    study = optuna.create_study(storage=journal, study_name="main", direction="maximize", sampler=sampler)
    study.enqueue_trial({"depth": 2})
    study.optimize(objective, 14, catch=[MemoryError])
    study.ask().suggest_float("lr", 1e-4, 1, log=True)
    study.enqueue_trial({"depth": 1})
    plain = tmp_path_factory.mktemp("database") / "study.db"
    database = optuna.storages.RDBStorage(f"sqlite:///{plain}")
    optuna.copy_study(from_study_name="main", from_storage=journal, to_storage=database)
    optuna.copy_study(from_study_name="main", from_storage=journal, to_storage=journal, to_study_name="copy")
    for storage in (journal, database):
        two = optuna.create_study(storage=storage, study_name="two", directions=["minimize", "maximize"])
        two.set_metric_names(["size", "quality"])
        two.optimize(lambda trial: (trial.number, math.inf if trial.number == 1 else trial.number / 4), 3)
    (folder / "study.db").write_bytes(plain.read_bytes())
    study.trials_dataframe().to_csv(folder / "trials.csv")
    return folder, study


@pytest.mark.parametrize(
    ("path", "options", "format"),
    [
        ("study.db", {"study": "main"}, "optuna"),
        ("sqlite:///study.db", {"study": "main"}, "optuna"),
        ("journal", {"study": "main"}, "optuna-journal"),
        ("journal", {"study": "copy"}, "optuna-journal"),
        ("trials.csv", {"direction": "maximize"}, "optuna-csv"),
    ],
)
def test_we_read_what_optuna_reads(written, path, options, format):
    folder, study = written
    search, warnings = read(folder, path, **options)
    assert (search.format, search.maximize, warnings) == (format, True, [])
    assert len(search) == len(study.trials) == 16
    origin = study.trials[0].datetime_start
    for ours, theirs in zip(search.trials, study.trials):
        assert (ours.id, ours.state) == (theirs.number, STATES[theirs.state.name])
        assert ours.value == pytest.approx(theirs.value)
        assert ours.attrs.get("host") == theirs.user_attrs.get("host")
        if theirs.datetime_complete:
            assert ours.end == pytest.approx((theirs.datetime_complete - origin).total_seconds(), abs=1e-5)
        if format == "optuna-csv":
            assert {k: str(v) for k, v in ours.parameters.items()} == {
                k: str(v) for k, v in theirs.params.items()
            }
            continue
        assert ours.parameters == theirs.params
        points = [] if ours.curve is None else ours.curve[:, [EPOCH, VALUE]].tolist()
        np.testing.assert_equal(
            points, [[step + 1, value] for step, value in theirs.intermediate_values.items()]
        )
    records = best_so_far(search, clock_of(search))
    assert search.trials[records.trials[-1]].id == study.best_trial.number
    assert format == "optuna-csv" or search.parameters["lr"] == {"log": True}


@pytest.mark.parametrize("path", ["study.db", "journal"])
def test_several_studies_and_objectives(written, path):
    folder, _ = written
    assert "this is the largest, 'main'" in read(folder, path)[1][0]
    search, _ = read(folder, path, study="two")
    assert (search.objective, search.maximize) == ("size", False)
    search, _ = read(folder, path, study="two", objective="quality")
    assert search.maximize and [trial.value for trial in search.trials] == [0, math.inf, 0.5]
    assert search.table().columns["size"] == [0, 1, 2]
    with pytest.raises(StepError, match="no study 'too'"):
        read(folder, path, study="too")


def test_a_csv_does_not_tell_the_direction(written):
    assert "does not say which way" in read(written[0], "trials.csv")[1][0]


def test_the_database_is_only_read_also_while_it_is_written(written, tmp_path):
    file = tmp_path / "study.db"
    file.write_bytes((written[0] / "study.db").read_bytes())
    with closing(sqlite3.connect(file)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("UPDATE trials SET state = 'FAIL' WHERE number = 1")
        writer.commit()
        assert read(tmp_path, "study.db", study="main")[0].trials[1].state == "failed"
    before = file.read_bytes()
    assert len(read(tmp_path, "study.db", study="main")[0]) == 16
    assert list(tmp_path.iterdir()) == [file] and file.read_bytes() == before


def test_databases_that_cannot_be_read(written, tmp_path):
    whole = (written[0] / "study.db").read_bytes()
    (tmp_path / "cut.db").write_bytes(whole[:5000])
    (tmp_path / "new.db").write_bytes(whole)
    for name, statement in {
        "new.db": "UPDATE version_info SET schema_version = 13",
        "own.db": "CREATE TABLE t (a)",
    }.items():
        with closing(sqlite3.connect(tmp_path / name)) as connection, connection:
            connection.execute(statement)
    for name, words in {"cut.db": "is cut short", "new.db": "newer", "own.db": "not Optuna's"}.items():
        with pytest.raises(StepError, match=words):
            read(tmp_path, name)
