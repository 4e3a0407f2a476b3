"""Stable-Baselines3, Ultralytics, W&B's exports and files of settings, and the rule that no row is lost."""

import io
import json
import random
import re
import sqlite3
import struct
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runs_source.logs import log, points, read, write
from support import run_operator

from netfig.compiler.operator import StepError


def monitor(start, *episodes):
    rows = "".join(",".join(map(str, episode)) + "\n" for episode in episodes)
    return f'#{{"t_start": {start}, "env_id": "Pole-v1"}}\nr,l,t\n{rows}'


def test_monitors_of_several_environments_are_merged_by_time(tmp_path):
    chance, frames = random.Random(0), []
    for env in range(3):
        ends = np.cumsum([chance.random() for _ in range(20)]).round(6)
        episodes = [(chance.randint(-9, 9), chance.randint(1, 50), end) for end in ends]
        write(tmp_path, {f"ppo/{env}.monitor.csv": monitor(1.7e9 + env, *episodes)})
        frames.append(pd.DataFrame(episodes, columns=list("rlt")).eval(f"t = t + {env}"))
    write(tmp_path, {"ppo/eval/monitor.csv": monitor(1.7e9, (1, 2, 3), (4, 5, 6))})
    found, warnings = read(tmp_path, "{method}")
    (run,), theirs = found.runs, pd.concat(frames).sort_values("t")
    assert points(run, found.metric("r")) == list(zip(theirs.l.cumsum(), theirs.r))
    assert run.curves["length"].times == pytest.approx(theirs.t.to_numpy(), rel=1e-6)
    assert (
        run.config == {"env_id": "Pole-v1"}
        and len(warnings) == 1
        and "2 episodes are left out" in warnings[0]
    )


def test_named_monitors_are_runs_and_a_resumed_one_goes_on(tmp_path):
    resumed = monitor(1.7e9, (1, 10, 5), (2, 10, 9), (3, 10, 1))
    write(tmp_path, {"logs/seed0.monitor.csv": resumed, "logs/seed1.monitor.csv": monitor(1.7e9, (7, 4, 1))})
    first, second = read(tmp_path, "logs")[0].runs
    assert points(first, "reward") == [(10, 1), (20, 2), (30, 3)] and points(second, "reward") == [(4, 7)]
    assert first.curves["reward"].times.tolist() == [5, 9, 10]


def test_progress_and_evaluations_join_the_monitor(tmp_path):
    progress = (
        "rollout/ep_rew_mean,time/total_timesteps,time/time_elapsed,train/loss\n5,100,2,\n6,200,4,0.5\n"
    )
    zoo = "!!python/object/apply:collections.OrderedDict\n- - - gamma\n    - 0.98\n  - - lr\n    - 1e-3\n"
    write(
        tmp_path,
        {"a/monitor.csv": monitor(1, (1, 5, 1)), "a/progress.csv": progress, "a/Pole/config.yml": zoo},
    )
    np.savez(tmp_path / "a/evaluations.npz", timesteps=[100, 200], results=[[1, 2], [3, 6]])
    found, warnings = read(tmp_path, "*")
    (run,) = found.runs
    assert points(run, "eval/mean_reward") == [(100, 1.5), (200, 4.5)] and points(run, "train/loss") == [
        (200, 0.5)
    ]
    assert run.curves["train/loss"].times.tolist() == [4] and not warnings
    assert run.config == {"gamma": 0.98, "lr": 0.001, "env_id": "Pole-v1"}
    assert set(run_operator("run", tmp_path, path="a")[0].scalars) == set(found.metrics)
    np.savez(tmp_path / "evaluations.npz", timesteps=[1], results=np.array([{}]))
    with pytest.raises(StepError, match="pickled"):
        read(tmp_path, "evaluations.npz")


def test_ultralytics_old_and_new(tmp_path):
    old = (
        "   epoch,  train/box_loss,  metrics/mAP50(B)\n       1,     1.5,    0.2\n       2,     1.2,    0.4\n"
    )
    new = "epoch,time,train/box_loss,metrics/mAP50(B)\n1,30,1.4,0.3\n2,61,1.1,0.5\n3,29,1.0,0.6\n"
    write(
        tmp_path, {"old/results.csv": old, "old/args.yaml": "epochs: 2\n", "old/events.out.tfevents.1.a": ""}
    )
    write(tmp_path, {"new/results.csv": new, "new/args.yaml": "epochs: 9\ntime: null\n"})
    found, warnings = read(tmp_path, "{model}")
    assert found.unit == "epoch" and found.metrics == ("train/box_loss", "metrics/mAP50(B)") and not warnings
    assert [(run.state, run.last("metrics/mAP50(B)")) for run in found.runs] == [
        ("unknown", 0.6),
        ("finished", 0.4),
    ]
    assert found.runs[0].curves["train/box_loss"].times.tolist() == [30, 61, 90]


def chart(axis, lines, rows):
    names = [axis, *(f"{line}{end}" for line in lines for end in ("", "__MIN", "__MAX"))]
    rows = [[step, *(cell for cell in cells for _ in range(3))] for step, *cells in rows]
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in [names, *rows])


def test_a_chart_export_keeps_runs_of_one_name_apart(tmp_path):
    lines = ["a - b - _step", "a - b - val/acc", "same - val/acc", "same - val/acc"]
    write(tmp_path, {"e.csv": chart("epoch", lines, [(0, 7, 0.1, 0.2, 0.3), (1, 8, 0.4, "", "NaN")])})
    found, warnings = read(tmp_path, "e.csv")
    assert [run.name for run in found.runs] == ["a - b", "same (1)", "same (2)"] and not warnings
    assert found.unit == "epoch" and found.settings.columns["name"] == ["a - b", "same", "same"]
    np.testing.assert_array_equal(found.table().columns["val/acc"], [0.1, 0.4, 0.2, 0.3, np.nan])
    write(tmp_path, {"e.csv": "Step,Group: g - loss,Group: g - loss__MIN,Group: g - loss__MAX\n0,2,1,3\n"})
    assert "averages over several runs" in read(tmp_path, "e.csv")[1][0]
    write(tmp_path, {"e.csv": "a - loss__MIN,note,a - loss,Step\n2,x,2,5\n"})
    found, warnings = read(tmp_path, "e.csv", columns={"group": "note"})
    assert points(found.runs[0], "loss") == [(5, 2)] and "has no effect" in warnings[0]


def test_a_runs_table_export_has_settings_and_final_values(tmp_path):
    rows = [
        "a,finished,-,2025-01-01T00:00:00.000Z,60,0.1,2,0.9",
        "b,crashed,-,2025-01-01T01:00:00.000Z,5,0.01,2,",
    ]
    write(
        tmp_path, {"e.csv": "\n".join(["Name,State,Notes,Created,Runtime,lr,loss_weight,val_acc", *rows, ""])}
    )
    a, b = read(tmp_path, "e.csv")[0].runs
    assert (a.config, a.summary) == ({"name": "a", "lr": 0.1, "loss_weight": 2}, {"val_acc": 0.9})
    assert (a.state, a.duration, b.state, b.summary, b.start - a.start) == (
        "finished",
        60,
        "failed",
        {},
        3600,
    )


def test_settings_come_from_the_run_and_from_folders_that_only_it_is_in(tmp_path):
    lightning = "base: &b {width: 8}\nhead: {<<: *b, act: !!python/name:torch.nn.ReLU ''}\n"
    lightning += "size: !!python/tuple [3, 4]\n"
    write(tmp_path, {"o/config.json": '{"seed": 99}', "o/1/.hydra/config.yaml": "opt: {lr: 1e-3}\nv: '1'\n"})
    write(tmp_path, {"o/1/csv/version_0/metrics.csv": log(1, 2), "o/1/csv/version_0/hparams.yaml": lightning})
    write(
        tmp_path,
        {"o/2/metrics.csv": log(3, 4), "o/2/config.toml": "[opt]\nlr = 0.5\n", "o/2/args.yaml": "a: [1"},
    )
    write(tmp_path, {"o/2/mine.json": '{"k": 1}'})
    found, warnings = read(tmp_path, "o/{job}/", config="mine.json")
    first, second = (run.config for run in found.runs)
    assert first == {
        "opt.lr": 0.001,
        "v": "1",
        "base.width": 8,
        "head.width": 8,
        "head.act": "ReLU",
        "size": "[3, 4]",
    }
    assert (
        second == {"opt.lr": 0.5, "k": 1}
        and len(warnings) == 1
        and "args.yaml' cannot be read at line" in warnings[0]
    )


def _mlflow(rows):
    lines = "".join(f"{at} {value} {step}\n" for at, (step, value) in enumerate(rows))
    return {"r/meta.yaml": "run_id: r\nstatus: 3\n", "r/metrics/m": lines}, "r", "m"


def _progress(rows):
    return {"r/progress.csv": "time/total_timesteps,m\n" + "".join(f"{s},{v}\n" for s, v in rows)}, "r", "m"


def _monitor(rows):
    return (
        {"r/monitor.csv": monitor(1, *((v, s and 1 + s % 7, at) for at, (s, v) in enumerate(rows)))},
        "r",
        "reward",
    )


def _chart(rows):
    return {"e.csv": chart("Step", ["a - m"], rows)}, "e.csv", "m"


def _evaluations(rows):
    rows = [(step or 0, at + 0.5) for at, (step, _) in enumerate(rows)]
    np.savez(file := io.BytesIO(), timesteps=[s for s, _ in rows], results=[[v, v] for _, v in rows])
    return {"r/evaluations.npz": file.getvalue()}, "r", "eval/mean_reward"


def _database(rows):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "CREATE TABLE experiments(experiment_id, name); CREATE TABLE runs(run_uuid, start_time);"
            "CREATE TABLE params(run_uuid, key, value); CREATE TABLE tags(run_uuid, key, value);"
            "CREATE TABLE metrics(run_uuid, key, timestamp, value, step); INSERT INTO runs VALUES('r', 0)"
        )
        cells = [(at, at + 0.5, None if step == "" else step) for at, (step, _) in enumerate(rows)]
        database.executemany("INSERT INTO metrics VALUES('r', 'm', ?, ?, ?)", cells)
        database.commit()
        return {"mlflow.db": database.serialize()}, "mlflow.db", "m"


def _wandb(rows):
    messages = pytest.importorskip("wandb.proto.wandb_internal_pb2")
    records = [messages.Record(metric={"glob_name": "*", "step_metric": "step"})]
    for row in rows:
        items = [{"key": k, "value_json": json.dumps(v)} for k, v in zip(("step", "m"), row) if v != ""]
        records.append(messages.Record(history={"item": items}))
    bodies = [b"\1" + record.SerializeToString() for record in records]
    framed = b"".join(struct.pack("<IH", zlib.crc32(body), len(body) - 1) + body for body in bodies)
    return {"r.wandb": b":W&B\xe1\xbe\0" + framed}, "r.wandb", "m"


def _ultralytics(rows):
    text = "epoch,metrics/m\n" + "".join(f"{step},{value}\n" for step, value in rows)
    return {"r/results.csv": text, "r/args.yaml": "epochs: 3"}, "r", "metrics/m"


@pytest.mark.parametrize(
    "writer", [_mlflow, _database, _wandb, _ultralytics, _progress, _monitor, _chart, _evaluations]
)
def test_each_row_is_used_or_counted_in_a_warning(tmp_path, writer):
    counted = 0
    for seed in range(25):
        chance, rows, step = random.Random(seed), [], 0
        for at in range(40):
            step = chance.choices([step + 5, step, chance.randint(0, step)], [20, 2, 1])[0]
            rows.append(
                ("" if chance.random() < 0.03 else step, "oops" if chance.random() < 0.03 else at + 0.5)
            )
        rows = [
            (step or 5, value) if writer is _mlflow and step == "" else (step, value) for step, value in rows
        ]
        files, path, metric = writer(rows)
        write(root := tmp_path / str(seed), files)
        found, warnings = read(root, path)
        curve = found.runs[0].curves[metric]
        told = [re.search(r"(\d+) values? of ([\w/, ]+) (is|are) left out", message) for message in warnings]
        left = sum(int(each[1]) // len(each[2].split(", ")) for each in told if each)
        assert len(curve) + left == len(rows), (seed, warnings)
        assert (np.diff(curve.steps) > 0).all() and set(curve.values) <= {at + 0.5 for at in range(40)}
        counted += left
    assert counted > 25


def test_one_warning_counts_what_many_runs_leave_out(tmp_path):
    write(tmp_path, {f"s{seed}.csv": "step,loss\n0,1\n1,2\n2,3\n1,4\n2,5\n" for seed in range(6)})
    (warning,) = read(tmp_path, "s{seed}.csv")[1]
    assert warning.startswith("6 logs") and "12 values of loss are left out" in warning


def test_a_folder_of_plain_files_has_a_run_in_each(tmp_path):
    write(tmp_path, {"a/history.csv": log(1, 2), "a/other.csv": log(3, 4), "b/x/h.json": '{"loss": [5, 6]}'})
    write(tmp_path, {"c/x/predictions.csv": "epoch,label,predicted\n1,a,a\n1,b,a\n2,a,a\n2,b,b\n"})
    assert [run.last("loss") for run in read(tmp_path, "a")[0].runs] == [2, 4]
    assert read(tmp_path, "b/{name}")[0].runs[0].last("loss") == 6
    assert points(read(tmp_path, "c/{name}")[0].runs[0], "accuracy") == [(1, 0.5), (2, 1)]


def test_a_recorded_run_gives_its_scalars():
    pytest.importorskip("pyarrow")
    data = Path(__file__).parents[2] / "specs/data"
    (run,), one = read(data, "digits-too-{how}")[0].runs, run_operator("run", data, path="digits-too-fast")[0]
    assert run.fields == {"how": "fast"} and set(run.curves) == set(one.scalars)
    np.testing.assert_array_equal(run.curves["loss"].values, one.scalars["loss"].values)


def test_a_plain_log_is_not_taken_for_a_runs_table(tmp_path):
    write(tmp_path, {"e.csv": "name,state,runtime,step,loss\na,ok,1,1,5\na,ok,2,2,4\n"})
    assert [points(run, "loss") for run in read(tmp_path, "e.csv")[0].runs] == [[(1, 5), (2, 4)]]
