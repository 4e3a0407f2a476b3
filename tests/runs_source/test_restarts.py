"""Several folders that are one run, and several runs that are one trial."""

import pytest
from runs_source.logs import log, points, read, write
from support import run_operator
from training.event_logs import scalar, write_events


def part(steps, value):
    return "step,loss\n" + "".join(f"{step},{value}\n" for step in steps)


def versions(root, *parts, **options):
    for at, (steps, rate) in enumerate(parts):
        folder = f"seed0/lightning_logs/version_{at}"
        write(root, {f"{folder}/metrics.csv": part(steps, at), f"{folder}/hparams.yaml": f"lr: {rate}"})
    return read(root, "seed{seed}", **options)


def test_a_resumed_run_takes_over_from_its_first_part(tmp_path):
    parts = ([9, 19, 29, 39], 1), ([39, 49], 1), ([59], 1)
    found, (warning,) = versions(tmp_path, *parts)
    assert [points(run, "loss") for run in found.runs] == [
        [(9, 0), (19, 0), (29, 0), (39, 1), (49, 1), (59, 2)]
    ]
    assert "1 value of loss is left out" in warning
    assert not versions(tmp_path, *parts, restarts="last")[1]
    assert len(versions(tmp_path, *parts, restarts="apart")[0]) == 3


@pytest.mark.parametrize("later", [([9, 19], 1), ([19, 39], 1), ([39, 49], 2), ([99, 109], 1)])
def test_a_rerun_or_other_settings_are_another_run(tmp_path, later):
    found, (warning,) = versions(tmp_path, ([9, 19, 29], 1), later)
    assert len(found) == 2 and "1 folder with several runs" in warning


def test_a_part_that_may_resume_several_runs_joins_none(tmp_path):
    found, warnings = versions(tmp_path, ([9, 19], 1), ([9, 19], 1), ([29, 39], 1))
    assert len(found) == 3 and "may resume any of 2 runs" in warnings[0]


@pytest.mark.parametrize("path", ["multirun", "multirun/{job}", "multirun/*/csv"])
def test_a_hydra_job_with_two_loggers_and_a_restart_is_one_run_with_its_settings(tmp_path, path):
    for job in range(2):
        write(tmp_path, {f"multirun/{job}/.hydra/config.yaml": f"model: {{depth: {job}}}"})
        for at, steps in enumerate([[0, 1, 2], [3, 4]][: job + 1]):
            write(tmp_path, {f"multirun/{job}/csv/version_{at}/metrics.csv": part(steps, at)})
            events = [scalar("loss", at, step) for step in steps]
            write_events(tmp_path / f"multirun/{job}/tensorboard/version_{at}", 0, events)
    found, warnings = read(tmp_path, path)
    assert [(run.config["model.depth"], len(run.steps)) for run in found.runs] == [(0, 3), (1, 5)]
    assert not warnings


def test_a_lucky_seed_is_not_the_best_trial(tmp_path):
    losses = {"a/0": 1, "a/1": 9, "b/0": 3, "b/1": 4}
    write(tmp_path, {f"{name}.csv": log(10, loss) for name, loss in losses.items()})
    runs = read(tmp_path, "{method}/{seed}.csv")[0]
    trials = run_operator("as_search", tmp_path, runs)[0].trials
    assert [(t.parameters, t.value) for t in trials] == [({"method": "a"}, 5), ({"method": "b"}, 3.5)]
    assert len(run_operator("as_search", tmp_path, runs, parameters=["method", "seed"])[0].trials) == 4


def test_a_test_after_training_is_no_further_epoch(tmp_path):
    rows = [(9, 0, "loss"), (19, 1, "loss"), (20, 2, "test_acc")]
    events = [
        scalar(tag, value, step)
        for step, epoch, name in rows
        for tag, value in ((name, 0.5), ("epoch", epoch))
    ]
    write_events(tmp_path / "a", 0, events)
    (trial,) = run_operator("as_search", tmp_path, read(tmp_path, "{name}")[0], objective="loss")[0].trials
    assert trial.epochs == 2
