"""Each row of a log is used, or is counted in a warning that says why not and what to set.

Every value that is written is a number of its own, so it can be followed into the run.
"""

import itertools
import json
import random
import re

import pandas as pd
import pytest
import torch
from safetensors.torch import save_file
from support import run_operator
from training.event_logs import purge, scalar, write_events

SEEDS = range(30)


def counted(ctx):
    found = [
        (re.search(r": ([\d,]+) [a-z ]+?( of .*)? (is|are) left out: \w", w.message), w) for w in ctx.warnings
    ]
    assert all(warning.hint for match, warning in found if match)
    return sum(int(match[1].replace(",", "")) for match, _ in found if match)


def check(folder, path, written, **options):
    run, ctx = run_operator("run", folder, path=path, **options)
    used = [value for each in run.scalars.values() for value in each.values.tolist()]
    assert len(set(used)) == len(used) and set(used) <= set(written)
    assert len(used) + counted(ctx) == len(written), [each.message for each in ctx.warnings]
    for each in run.scalars.values():
        assert (each.steps[1:] > each.steps[:-1]).all()
    return run


def history(rng):
    """The steps of a run that may be resumed or started again, and may log a step twice."""
    steps, gap = [], rng.choice([1, 1, 10])
    for _ in range(rng.choice([1, 1, 2, 3])):
        start = rng.choice([0, rng.choice(steps)]) if steps else 0
        for step in range(start, start + gap * rng.randint(3, 9), gap):
            steps += [step] * (2 if rng.random() < 0.05 else 1)
    return steps


def records(rng):
    """Rows in one of the many shapes that logs have, and the values in them."""
    numbers, rows = (n + 0.5 for n in itertools.count(1000)), []
    group = rng.choice([None, None, "fold", "method", "flavour"])
    split, long = rng.choice([None, "phase", "x"]), rng.random() < 0.3
    clock = rng.choice(["step", "epoch", "both", "none", "fraction", "batches"])
    labels = [None] if not group else ["a", "b"] if group in ("method", "flavour") else [0, 1, 2]
    for label in labels:
        for step in history(rng):
            when = {
                "both": {"epoch": step // 4, "step": step % 4},
                "none": {},
                "fraction": {"epoch": step / 4},
                "batches": {"epoch": step // 4},
            }.get(clock, {clock: step})
            for word in ["train", "val"] if split else [None]:
                row = when | ({group: label} if group else {}) | ({split: word} if split else {})
                if rng.random() < 0.03:
                    row |= dict.fromkeys(when)
                cells = {
                    name: next(numbers) for name in ("loss", "f1") if name == "loss" or rng.random() < 0.7
                }
                rows += [row | {"metric": n, "value": v} for n, v in cells.items()] if long else [row | cells]
    if rng.random() < 0.15:
        rng.shuffle(rows)
    return rows, [row[name] for row in rows for name in ("loss", "f1", "value") if name in row]


@pytest.mark.parametrize("form", ["csv", "jsonl", "json", "parquet", "state", "headers", "parts"])
def test_tables(tmp_path, form):
    for seed in SEEDS:
        rng = random.Random(f"{form}{seed}")
        rows, written = records(rng)
        frame, path = pd.DataFrame(rows), f"log.{form}"
        halves = [pd.DataFrame(rows[: len(rows) // 2]), pd.DataFrame(rows[len(rows) // 2 :]).iloc[:, ::-1]]
        if form == "parquet":
            frame.to_parquet(tmp_path / path)
        elif form in ("json", "jsonl"):
            frame.to_json(tmp_path / path, orient="records", lines=form == "jsonl")
        elif form == "state":
            (tmp_path / (path := "trainer_state.json")).write_text(json.dumps({"log_history": rows}))
        elif form == "parts":
            for name, half in zip(path := ["one.csv", "two.csv"], halves):
                half.to_csv(tmp_path / name, index=False)
        else:
            parts = halves if form == "headers" else [frame]
            (tmp_path / path).write_text("".join(part.to_csv(index=False) for part in parts))
        check(tmp_path, path, written, restarts=rng.choice([None, None, "join", "apart"]))


def test_event_files(tmp_path):
    for seed in SEEDS:
        rng, numbers, written = random.Random(seed), itertools.count(1000), []
        tags = rng.choice([["loss", "val/f1"], ["epoch_loss", "batch_loss"]])
        for folder in rng.choice([["."], ["train", "validation"]]):
            for file in range(rng.randint(1, 3)):
                steps = [0] * 5 if rng.random() < 0.15 else history(rng)
                events = [purge(steps[0] + 2)] if rng.random() < 0.3 else []
                for step, tag in itertools.product(steps, tags):
                    if rng.random() < 0.8:
                        written.append(next(numbers))
                        events.append(scalar(tag, written[-1], step, tensor=seed % 2))
                write_events(tmp_path / str(seed) / folder, file, events)
        check(tmp_path, str(seed), written, restarts=rng.choice([None, None, "join", "apart"]))


def test_predictions(tmp_path):
    for seed in SEEDS:
        rng, rows = random.Random(seed), []
        for step, sample in itertools.product(history(rng), "abcd"):
            label = None if rng.random() < 0.05 else f"c{ord(sample) % 2}"
            step = None if rng.random() < 0.05 else step
            guess = None if rng.random() < 0.05 else f"c{len(rows)}"
            rows.append({"step": step, "id": sample, "label": label, "predicted": guess})
        if rng.random() < 0.2:
            rng.shuffle(rows)
        pd.DataFrame(rows).to_csv(tmp_path / "p.csv", index=False)
        run, ctx = run_operator("run", tmp_path, path="p.csv")
        assert (run.validation.predicted >= 0).sum() + counted(ctx) == len(rows)


def test_checkpoints(tmp_path):
    kinds = [
        torch.float32,
        torch.bfloat16,
        torch.float8_e4m3fn,
        torch.float8_e5m2,
        torch.int8,
        torch.complex64,
    ]
    for seed in range(8):
        rng, folder = random.Random(seed), (tmp_path / str(seed))
        folder.mkdir()
        own = [torch.float32, *rng.choices(kinds, k=6)]
        state = {f"fc{at}.weight": torch.ones(3, 2).to(kind) for at, kind in enumerate(own)}
        models = rng.choice([["net"], ["net", "ema"]])
        for model, step in itertools.product(models, (1, 2)):
            save, suffix = (save_file, "safetensors") if seed % 2 else (torch.save, "pt")
            save(state, folder / f"{model}_step{step}.{suffix}")
        run, ctx = run_operator("run", folder, path=".")
        assert len(run.layers) == len(models) * sum(kind.is_floating_point for kind in own)
        assert len(run.layers) + counted(ctx) == len(models) * len(own)
