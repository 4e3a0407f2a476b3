"""The other logs, and the ways that trials get their architectures."""

import json

import pytest
from search.logs import epoch_rows, read, write_rows

from netfig.compiler.data.search import EPOCH, TIME, VALUE
from netfig.compiler.operator import StepError


def save(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(value if isinstance(value, str) else json.dumps(value))


def tuner_trial(key, score, step, status="COMPLETED", **values):
    metrics = {
        name: {"direction": way, "observations": [{"value": [value], "step": step}]}
        for name, way, value in (("accuracy", "max", 0.5), ("val_mae", "min", score))
        if score is not None
    }
    space = [{"class_name": "Float", "config": {"name": "lr", "sampling": "log"}}]
    hyperparameters = {
        "space": space,
        "values": {k.replace("tuner_", "tuner/"): v for k, v in values.items()},
    }
    return {
        "trial_id": key,
        "hyperparameters": hyperparameters,
        "metrics": {"metrics": metrics},
        "score": score,
        "status": status,
    }


def test_keras_tuner(tmp_path):
    trials = [
        tuner_trial("0", 3.0, 1, lr=0.1, tuner_epochs=2, tuner_initial_epoch=0),
        tuner_trial("1", None, 0, "FAILED", lr=9.0, units=8),
        tuner_trial("2", 2.0, 1, lr=0.1, tuner_epochs=6, tuner_initial_epoch=2, tuner_trial_id="0"),
    ]
    for trial in trials:
        save(tmp_path / f"runs/project/trial_{trial['trial_id']}/trial.json", trial)
    save(tmp_path / "runs/project/trial_3/trial.json", '{"trial_id": "3", "hyper')
    starts = {"0": "2024-01-01T10:00:00", "1": "2024-01-01T10:01:00", "2": "2024-01-01T10:03:00"}
    save(tmp_path / "runs/project/oracle.json", {"display": {"trial_start": starts}})
    search, (warning,) = read(tmp_path, "runs")
    assert "trial_3" in warning and "left out" in warning
    assert (search.format, search.objective, search.maximize) == ("keras-tuner", "val_mae", False)
    first, failed, promoted = search.trials
    assert (first.start, first.end, failed.state, failed.value) == (0, 60, "failed", None)
    assert search.table().columns["units"] == [None, 8, None]
    assert promoted.curve[:, [EPOCH, VALUE]].tolist() == [[2, 3], [4, 2]] and promoted.epochs == 6


def ray_rows(key, losses, start, done=False):
    return [
        {
            "trial_id": key,
            "training_iteration": epoch,
            "val_loss": loss,
            "pid": 7,
            "timestamp": start + 10 * epoch,
            "time_total_s": 10.0 * epoch,
            "done": done and epoch == len(losses),
        }
        for epoch, loss in enumerate(losses, 1)
    ]


def test_ray_tune(tmp_path):
    lines = [{**row, "config": {"optimizer": {"lr": 0.1}}} for row in ray_rows("a", [3, 1, 2], 1000)]
    save(tmp_path / "a/result.json", "\n".join(map(json.dumps, lines)))
    for name in "bc":
        save(tmp_path / name / "params.json", {"optimizer": {"lr": 0.5}})
    write_rows(tmp_path / "b/progress.csv", ray_rows("b", [5], 1030, done=True))
    save(tmp_path / "c/result.json", "")
    save(tmp_path / "c/error.txt", "Traceback")
    search, warnings = read(tmp_path, ".")
    assert (search.format, search.objective, search.metrics, warnings) == (
        "ray",
        "val_loss",
        ("val_loss",),
        [],
    )
    found = [(t.id, t.state, t.value, t.parameters["optimizer.lr"], t.end) for t in search.trials]
    assert found == [
        ("a", "complete", 1, 0.1, 30),
        ("b", "pruned", 5, 0.5, 40),
        ("c", "failed", None, 0.5, None),
    ]
    assert read(tmp_path, ".", result="last")[0].trials[0].value == 2
    save(tmp_path / "other/x/params.json", {})
    with pytest.raises(StepError, match="holds 2 searches"):
        read(tmp_path, ".")


def test_remap(tmp_path):
    layers = [
        {"type": "Conv2D", "strides": "1", "kernel_size": 5, "filters": 16},
        {"type": "MaxPool", "pool_size": 3},
        {"type": "Activation", "activation": "relu"},
        {"type": "Dense", "units": 10},
    ]
    count = 16 * 26 + (16 * 11 * 11 + 1) * 10
    events = [
        ({"model": {"NNModel": {"_layers": layers}}}, []),
        ({"parameters": count}, []),
        ({"val_acc": 0.8, "val_accs": 0.8, "loss": 2}, ["0", 1]),
        ({"val_acc": "0.7", "loss": "1"}, ["0", "2"]),
        ({"forward_time": 500, "backward_time": 30, "final_val_acc": 70}, ["0", 10]),
        ({"val_acc": 0.75}, ["0", 1]),
    ]
    rows = [
        {"timestamp": f"2019-03-28T10:0{i}:00", "values": values, "uid": "m", "etime": ["m", *when]}
        for i, (values, when) in enumerate(events)
    ]
    save(tmp_path / "log.json", rows)
    search, warnings = read(tmp_path, "log.json")
    (trial,) = search.trials
    assert (search.format, search.objective, trial.value, trial.epochs, warnings) == (
        "remap",
        "val_acc",
        0.8,
        3,
        [],
    )
    assert trial.curve[:, TIME].tolist() == [120, 180, 300] and trial.attrs["forward_time"] == 0.0005
    assert search.network(trial).params == trial.params == count


def test_metaqnn_and_impossible_accuracies(tmp_path):
    nets = [
        "[C(64,3,1), P(3,2), D(1,2), FC(32), SM(10)]",
        "[NIN(8), GAP(10), SM(10)]",
        "[SM(10)]",
        "[C(8), SM(10)]",
    ]
    write_rows(
        tmp_path / "db.csv",
        [{"net": net, "accuracy_best_val": acc} for net, acc in zip(nets, [0.9, 0.5, 86, 0.1])],
    )
    search, (impossible, unknown) = read(tmp_path, "db.csv")
    assert "above 1 in 1 trial" in impossible and "trial 2 has 86" in impossible
    assert "trial 3 has no architecture" in unknown
    assert [trial.value for trial in search.trials] == [0.9, 0.5, None, 0.1]
    assert search.trials[0].params == 64 * 28 + (64 * 16 * 16 + 1) * 32 + 330, "Caffe's pools round up"
    assert search.trials[1].params == 32 + 72 + 90 + 110
    kept, warnings = read(tmp_path, "db.csv", impossible="keep", input="1x28x28")
    assert kept.trials[2].value == 86 and kept.trials[2].params == 7850 and "cannot be right" in warnings[0]


def test_percentages_are_possible(tmp_path):
    write_rows(tmp_path / "log.csv", [{"accuracy": each, "lr": 1} for each in (0.9, 55, 91.5)])
    assert read(tmp_path, "log.csv")[1] == []


def test_a_table_of_epochs_in_any_order(tmp_path):
    rows = epoch_rows(6)
    write_rows(tmp_path / "log.csv", sorted(rows, key=lambda row: row["epoch"]))
    search, warnings = read(tmp_path, "log.csv")
    assert (list(search.parameters), search.metrics, warnings) == (["lr"], ("val_acc", "loss"), [])
    for trial in search.trials:
        own = [row for row in rows if row["trial"] == trial.id]
        assert trial.curve[:, VALUE].tolist() == [row["val_acc"] for row in own]
        assert (trial.state, trial.value) == (own[0]["state"], max(row["val_acc"] for row in own))
        assert trial.params is None, "the input's size is not known"


def test_a_table_with_a_mapping(tmp_path):
    save(
        tmp_path / "log.csv",
        "Lauf;Güte;Ende;Dauer;Stand;Tiefe\n"
        "x;0,5;25.03.2024 10:00;0:10:00;OK;2\ny;;25.03.2024 11:00;0:01:00;crashed;\n",
    )
    with pytest.raises(StepError, match="does not tell what was optimised") as caught:
        read(tmp_path, "log.csv")
    assert "Güte" in caught.value.hint
    columns = {"trial": "Lauf", "end": "Ende", "duration": "Dauer", "state": "Stand"}
    search, _ = read(tmp_path, "log.csv", columns=columns, objective="Güte", direction="minimize")
    found = [(t.id, t.state, t.value, t.start, t.end, t.parameters) for t in search.trials]
    assert found == [("x", "complete", 0.5, 0, 600, {"Tiefe": 2}), ("y", "failed", None, 4140, 4200, {})]
    with pytest.raises(StepError, match="no column 'Laufe'") as caught:
        read(tmp_path, "log.csv", columns={"trial": "Laufe"})
    assert caught.value.option == ("columns", "trial")


def test_records_that_hold_their_curves(tmp_path):
    save(
        tmp_path / "log.json",
        [{"config": {"lr": 0.1}, "val_loss": [3, 2, 2.5]}, {"config": {"lr": 1}, "val_loss": [9]}],
    )
    search, _ = read(tmp_path, "log.json")
    assert [(t.value, t.epochs, t.parameters) for t in search.trials] == [
        (2, 3, {"lr": 0.1}),
        (9, 1, {"lr": 1}),
    ]


SPEC = """
param classes = 10
param width = 1
param wide = 2 * width
block Mlp(depth, act: relu) = input(4) -> (dense(trial["units_${i}"]) -> act for i in range(depth))
  -> dense(classes)
network Net = input(4) -> dense(wide)
source a = search("log.csv", network: Mlp)
source b = search("log.csv", network: Net)
source c = search("log.csv", network: "input(4) -> dense(widht)")
analysis small = a | derive({gain: "accuracy / log(params)"}) | filter("params < 100") | sort("-gain")
"""


def test_a_network_of_the_spec_is_built_for_each_trial(project, cli):
    save(
        project / "log.csv",
        "accuracy,depth,units_0,units_1,width,act\n0.5,1,3,,5,tanh\n0.9,2,8,6,7,\n0.7,1,2,,5,\n",
    )

    def inspected(name, *more):
        result = cli("inspect", "spec.nfig", name, *more)
        assert (result.status, result.err) == (0, "")
        return json.loads(result.out)

    def counts(*words):
        return [trial["params"] for trial in inspected(*words)["trials"]]

    save(project / "spec.nfig", SPEC)
    assert counts("a") == [15 + 40, 40 + 54 + 70, 10 + 30]
    assert [each["layers"][2]["attrs"]["function"] for each in inspected("a")["architectures"]] == [
        "tanh",
        "relu",
        "relu",
    ]
    assert counts("b") == [50, 70, 50] and len(inspected("b")["architectures"]) == 2
    assert counts("small") == counts("small") == [40, 55], "it stays a search, also in the cache"
    assert counts("a", "--set", "classes=2") == [15 + 8, 40 + 54 + 14, 10 + 6]
    save(project / "spec.nfig", SPEC.replace("dense(wide)", "dense(wide, bias: false)"))
    assert counts("b") == [40, 56, 40]
    result = cli("inspect", "spec.nfig", "c")
    assert result.status == 1 and "spec.nfig:10:" in result.err and "for trial 0" in result.err


def test_inspect_prints_curves(project, cli):
    write_rows(project / "log.csv", epoch_rows(2))
    save(project / "spec.yaml", "sources:\n  s: {type: search, path: log.csv}\n")
    for _ in ("read", "cached"):
        found = json.loads(cli("inspect", "spec.yaml", "s").out)
        assert [len(trial["curve"]) for trial in found["trials"]] == [8, 8]
        assert found["curve_columns"] == ["epoch", "time", "val_acc", "loss"]


def test_a_spreadsheet_of_trials(tmp_path):
    text = "Run,Val Accuracy,Loss,Timestamp\na,０．５,2,1700000000000\nb,0.75,1,1700000060000\n"
    (tmp_path / "log.csv").write_text(text + "Total,1.25,3,\n", encoding="utf-8")
    search, (warning,) = read(tmp_path, "log.csv")
    assert [(t.id, t.value, t.end) for t in search.trials] == [("a", 0.5, 0), ("b", 0.75, 60)]
    assert "'Total' sums up the others" in warning
    (tmp_path / "log.csv").write_text(text + "c,about 0.8,1,\nd,0.1,1,\ne,0.2,1,\n", encoding="utf-8")
    with pytest.raises(StepError, match=r"'about 0\.8' in the column 'Val Accuracy'"):
        read(tmp_path, "log.csv")


def test_keras_tuner_says_that_executions_are_averaged(tmp_path):
    trial = tuner_trial("0", 3.0, 0, lr=0.1)
    trial["metrics"]["metrics"]["val_mae"]["observations"][0]["value"] = [2.0, 4.0]
    save(tmp_path / "project/trial_0/trial.json", trial)
    search, _ = read(tmp_path, "project")
    assert search.trials[0].curve[0, VALUE] == 3 and "means over a trial's executions" in " ".join(
        search.notes
    )
