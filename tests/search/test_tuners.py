"""Ray Tune's experiment file and NNI's database, laid out as those programs write them."""

import json
import pickle
import sqlite3
from contextlib import closing

import pytest
from search.logs import read
from search.test_sources import ray_rows, save
from support import run_operator

from netfig.compiler.operator import StepError


def best(search):
    return [trial.id for trial in run_operator("pareto", ".", search)[0].trials]


def ray_experiment(folder, layout="pairs"):
    recovered = [*ray_rows("b", [9, 0.1], 0), *ray_rows("b", [9, 4, 3], 30)[1:]]
    trials = {
        "a": ("TERMINATED", ray_rows("a", [3, 0.5, 2.5], 0)),
        "b": ("TERMINATED", recovered),
        "c": ("RUNNING", ray_rows("c", [0.2], 0)),
        "d": ("ERROR", ray_rows("d", [0.3], 0)),
        "e": ("TERMINATED", ray_rows("e", [7], 0, done=True)),
        "f": ("RUNNING", ray_rows("f", [5, 4, 2], 0, done=True)),
        "g": ("TERMINATED", [{**row, "accuracy": 0.99} for row in ray_rows("g", [6], 0, done=True)]),
        "h": ("PENDING", None),
    }
    entries = []
    for key, (status, rows) in trials.items():
        if rows:
            lines = ({"accuracy": 0.5, **row, "config": {"lr": 0.1}} for row in rows)
            save(folder / f"train_{key}/result.json", "\n".join(map(json.dumps, lines)))
        saved = {
            "trial_id": key,
            "status": status,
            "relative_logdir": rows and f"train_{key}",
            "stopping_criterion": {"accuracy": 0.98},
            "evaluated_params": {"lr": 0.1},
            "storage": {"_type": "CLOUDPICKLE_FALLBACK", "value": pickle.dumps(None).hex()},
        }
        entries.append(
            {"pairs": [json.dumps(saved), "{}"], "texts": json.dumps(saved), "records": saved}[layout]
        )
    for key in "bd":
        save(folder / f"train_{key}/error.txt", "Failure # 1")
    key = "trial_data" if layout == "pairs" else "checkpoints"
    save(folder / "experiment_state-2024-01-01_09-00-00.json", {key: []})
    runner = {"_metric": "val_loss", "_stop_time": float("-inf")}
    save(folder / "experiment_state-2024-01-02_09-00-00.json", {key: entries, "runner_data": runner})


@pytest.mark.parametrize("layout", ["pairs", "texts", "records"])
def test_rays_states_and_metric_come_from_its_newest_experiment_file(tmp_path, layout):
    ray_experiment(tmp_path, layout)
    search, warnings = read(tmp_path, ".")
    assert (search.objective, search.notes, warnings) == ("val_loss", (), [])
    assert {trial.id: trial.state for trial in search.trials} == {
        **dict.fromkeys("abfg", "complete"),
        **{"c": "running", "d": "failed", "e": "pruned", "h": "running"},
    }
    assert search.trials[1].curve[:, 2].tolist() == [9, 4, 3], "what was lost in the failure is void"
    assert best(search) == ["f"] and best(read(tmp_path, ".", result="best")[0]) == ["a"]


def test_an_experiment_file_that_is_being_written(tmp_path):
    ray_experiment(tmp_path)
    save(tmp_path / "experiment_state-2024-01-03_09-00-00.json", '{"trial_data": [["{')
    search, warnings = read(tmp_path, ".", objective="val_loss")
    assert "told from their folders" in warnings[0] and "may pass for complete" in search.notes[0]


def nni_experiment(folder):
    (folder / "db").mkdir()
    space = {"lr": {"_type": "loguniform", "_value": [1e-4, 1]}}
    settings = {
        "experimentName": "digits",
        "searchSpace": space,
        "tuner": {"classArgs": {"optimize_mode": "minimize"}},
    }
    trials = {
        "AbC": ({"lr": 0.1, "head": {"_name": "mlp", "units": 8}}, [3, 1, 2], 2, "SUCCEEDED"),
        "dEf": ({"lr": 0.2, "head": {"_name": "linear"}}, [], {"default": 1.5, "size": 7}, "SUCCEEDED"),
        "gHi": ({"lr": 0.3}, [0.1], None, "EARLY_STOPPED"),
        "jKl": ({"lr": 0.4}, [float("nan")], None, "FAILED"),
        "mNo": ({"lr": 0.5}, [0.2], None, None),
    }
    with closing(sqlite3.connect(folder / "db/nni.sqlite")) as connection, connection:
        run = connection.execute
        run("CREATE TABLE TrialJobEvent (timestamp, trialJobId, event, data)")
        run("CREATE TABLE MetricData (timestamp, trialJobId, type, sequence, data)")
        run("CREATE TABLE ExperimentProfile (params, revision)")
        run("INSERT INTO ExperimentProfile VALUES ('{}', 0), (?, 1)", [json.dumps(settings)])
        run("INSERT INTO TrialJobEvent VALUES (0, '', 'IMPORT_DATA', '[]')")
        for place, (key, (parameters, curve, final, end)) in enumerate(trials.items()):
            start = 1_700_000_000_000 + 10_000 * place
            chosen = json.dumps({"parameter_id": place, "parameters": parameters, "parameter_index": 0})
            for event in [
                (start - 500, "WAITING", chosen),
                (start, "RUNNING", None),
                (start + 5000, end, None),
            ]:
                if event[1]:
                    run("INSERT INTO TrialJobEvent VALUES (?, ?, ?, ?)", [event[0], key, *event[1:]])
            for kind, values in (("PERIODICAL", curve), ("FINAL", [final] if final else [])):
                for step, value in enumerate(values):
                    cells = [start + 1000 * (step + 1), key, kind, step, json.dumps(json.dumps(value))]
                    run("INSERT INTO MetricData VALUES (?, ?, ?, ?, ?)", cells)


@pytest.mark.parametrize("path", [".", "db", "db/nni.sqlite"])
def test_nni(tmp_path, path):
    nni_experiment(tmp_path)
    search, warnings = read(tmp_path, path)
    assert (search.format, search.name, search.maximize, warnings) == ("nni", "digits", False, [])
    found = search.table().columns
    assert found["state"] == ["complete", "complete", "pruned", "failed", "running"]
    assert (found["value"][:3], found["size"][1], found["end"][:2]) == ([2, 1.5, 0.1], 7, [5, 15])
    assert (found["head"][:2], found["head.units"][:2]) == (["mlp", "linear"], [8, None])
    assert search.trials[0].curve[:, :3].tolist() == [[1, 1, 3], [2, 2, 1], [3, 3, 2]]
    assert best(search) == ["dEf"] and search.parameters["lr"] == {"log": True}


def test_a_report_that_is_no_json(tmp_path):
    nni_experiment(tmp_path)
    with closing(sqlite3.connect(tmp_path / "db/nni.sqlite")) as connection, connection:
        connection.execute("UPDATE MetricData SET data = '{'")
    with pytest.raises(StepError, match="cannot be read as NNI's database"):
        read(tmp_path, ".")
