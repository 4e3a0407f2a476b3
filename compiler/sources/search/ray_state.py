"""Ray Tune's experiment file. It is read as plain JSON: the pickles within it stay text."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from ...data.search import State
from ...operator import Context, StepError
from ..table.reader import read_json
from .options import SearchOptions

PATTERN = "experiment_state-*.json"
_ENDS: dict[str, State] = {"TERMINATED": "complete", "ERROR": "failed"}


@dataclass(frozen=True)
class SavedTrial:
    id: str
    state: State
    folder: str
    stop: dict[str, Any]
    """The values of metrics at which it is meant to end."""
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Experiment:
    trials: list[SavedTrial]
    metric: str | None


def read_experiment(ctx: Context, options: SearchOptions, folder: str) -> Experiment | None:
    """From the newest file, as Ray does. A resumed experiment has several."""
    name = max((file.name for file in ctx.path(folder).glob(PATTERN)), default=None)
    if name is None:
        return None
    try:
        saved = read_json(ctx, f"{folder}/{name}", options)
        entries = saved["trial_data"] if "trial_data" in saved else saved["checkpoints"]
        metric = (saved.get("runner_data") or {}).get("_metric")
        return Experiment(list(map(_trial, entries)), metric if isinstance(metric, str) else None)
    except StepError as problem:
        cause = problem.message
    except (KeyError, TypeError, AttributeError, IndexError, ValueError):
        cause = f"'{folder}/{name}' is no experiment file as netfig knows them"
    ctx.warn(f"{cause}; the trials' states are told from their folders", option="path")
    return None


def _trial(entry: Any) -> SavedTrial:
    """Ray has written a trial as a record, as its JSON, and as a pair of that and its progress."""
    entry = entry[0] if isinstance(entry, list) else entry
    saved = json.loads(entry) if isinstance(entry, str) else entry
    folder = str(saved.get("relative_logdir") or saved.get("logdir") or "")
    return SavedTrial(
        str(saved["trial_id"]),
        _ENDS.get(saved["status"], "running"),
        folder.replace("\\", "/").rstrip("/").rpartition("/")[2],
        dict(saved.get("stopping_criterion") or {}),
        {
            name.replace("/", "."): cell
            for name, cell in (saved.get("evaluated_params") or {}).items()
            if not isinstance(cell, dict)
        },
    )
