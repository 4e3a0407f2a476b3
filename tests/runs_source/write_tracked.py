"""Has MLflow and wandb write runs into a folder, offline, and prints what MLflow reads back."""

import json
import math
import os
import socket
import sys
from pathlib import Path

ROOT, T = Path(sys.argv[1]), 1_700_000_000_000
os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_ALLOW_FILE_STORE": "true"}
os.environ |= {"WANDB_MODE": "offline", "WANDB_ERROR_REPORTING": "false", "WANDB_SILENT": "true"}
os.environ |= {f"WANDB_{part}_DIR": str(ROOT / ".home") for part in ("CONFIG", "CACHE", "DATA")}


def stay_here(event, arguments):
    """wandb talks to a process of its own, on this machine."""
    if event == "socket.connect" and arguments[0].family != socket.AF_UNIX:
        assert arguments[1][0] in ("localhost", "127.0.0.1", "::1"), arguments[1]


def with_mlflow(address):
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

    client, found = MlflowClient(address), {}
    experiment = client.create_experiment("digits", artifact_location=(ROOT / ".artifacts").as_uri())
    for number, status in enumerate(["FINISHED", "FAILED", "RUNNING", "KILLED", "deleted"]):
        name = f"{'adam' if number % 2 else 'sgd'}-seed{number}"
        run = client.create_run(experiment, T + 1000 * (number + 1), {"data": "v2"}, name).info.run_id
        losses = [1 / (step + number + 1) for step in range(5)] + [math.nan, math.inf, -math.inf]
        metrics = [
            Metric("val/loss", loss, T + 10_000 + 1000 * at, 10 * at) for at, loss in enumerate(losses)
        ]
        metrics += [Metric("epoch", at // 2, T + 10_000 + 1000 * at, 10 * at) for at in range(len(losses))]
        metrics.append(Metric("test acc", 0.9 + number / 100, T + 20_000, 0))
        client.log_batch(run, metrics, [Param("opt/lr", "1e-05"), Param("tied", "True"), Param("id", "007")])
        history = client.get_metric_history(run, "val/loss")
        found[name] = sorted((each.step, each.value) for each in history)
        if status == "deleted":
            client.delete_run(run)
        elif status != "RUNNING":
            client.set_terminated(run, status, T + 60_000)
    return found


def with_wandb():
    import wandb

    quiet = wandb.Settings(x_disable_stats=True, x_disable_meta=True, console="off", disable_git=True)
    config = {"lr": 0.1, "model": {"depth": 2}, "long": "x" * 70_000}
    run = wandb.init(dir=ROOT, name="adam-seed0", group="adam", config=config, settings=quiet)
    run.define_metric("loss", summary="min")
    for step in range(300):
        run.log(
            {"loss": 1 / (step + 1), "n": step - 5, "val": {"acc": math.nan if step == 7 else step / 300}}
        )
    run.log({"weights": wandb.Histogram([1, 2, 3]), "note": "text", "loss": math.inf}, step=500)
    run.config.update({"late": True})
    run.summary["test/acc"] = 0.75
    run.finish()

    run = wandb.init(dir=ROOT, name="sgd-seed1", settings=quiet)
    run.define_metric("*", step_metric="trainer/global_step", step_sync=True)
    for epoch in range(3):
        run.log({"loss": 3.0 - epoch, "trainer/global_step": 50 * epoch + 49, "epoch": epoch})
        run.log({"val.acc": epoch / 4, "trainer/global_step": 50 * epoch + 49, "epoch": epoch})
    run.finish(exit_code=1)

    for part, steps in enumerate([range(4), range(2, 6)]):
        (folder := ROOT / f"resumed/{part}").mkdir(parents=True)
        run = wandb.init(dir=folder, id="again", settings=quiet)
        for step in steps:
            run.log({"loss": 10 * part + step}, step=step)
        run.finish(exit_code=1 - part)


sys.addaudithook(stay_here)
with_wandb()
print(
    json.dumps(
        {
            "mlruns": with_mlflow((ROOT / "mlruns").as_uri()),
            "mlflow.db": with_mlflow(f"sqlite:///{ROOT}/mlflow.db"),
        }
    )
)
