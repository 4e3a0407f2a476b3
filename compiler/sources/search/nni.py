"""An NNI experiment, from its database db/nni.sqlite. NNI itself is not needed."""

from __future__ import annotations

import json
from typing import Any

from ...data.search import State
from ..table.records import flat
from .log import Log, Record, number

FILES = ("db/nni.sqlite", "nni.sqlite")
TABLES = frozenset({"TrialJobEvent", "MetricData", "ExperimentProfile"})

# NNI cancels the trials that still run when an experiment is stopped.
_ENDS: dict[str, State] = {
    "SUCCEEDED": "complete",
    "EARLY_STOPPED": "pruned",
    "FAILED": "failed",
    "SYS_CANCELED": "failed",
    "USER_CANCELED": "running",
}


def read_nni(connection: Any) -> Log:
    records = _replayed(connection)
    reports: dict[str, dict[int, tuple[float, dict[str, Any]]]] = {}
    query = "SELECT timestamp, trialJobId, type, sequence, data FROM MetricData ORDER BY rowid"
    for stamp, key, kind, step, data in connection.execute(query):
        if key not in records:
            continue
        if kind == "PERIODICAL":
            if not isinstance(step, int):
                raise ValueError(f"a report of the trial {key} has no whole number as its sequence")
            reports.setdefault(key, {})[step] = stamp / 1000, _metrics(data)
        elif kind == "FINAL" and not records[key].results:
            records[key].results = _metrics(data)
    for key, record in records.items():
        if record.state == "complete":
            record.results.setdefault("value", None)
        own = reports.get(key, {})
        record.steps = sorted(own)
        record.times = [own[step][0] for step in record.steps]
        for name in dict.fromkeys(name for _, values in own.values() for name in values):
            record.curves[name] = [own[step][1].get(name) for step in record.steps]
    log = Log(list(records.values()), objective="value")
    for (text,) in connection.execute("SELECT params FROM ExperimentProfile ORDER BY revision DESC LIMIT 1"):
        _add_settings(log, json.loads(text))
    return log


def _replayed(connection: Any) -> dict[str, Record]:
    """A trial's state is that of its last event."""
    records: dict[str, Record] = {}
    query = "SELECT timestamp, trialJobId, event, data FROM TrialJobEvent ORDER BY rowid"
    for stamp, key, event, data in connection.execute(query):
        if not key:  # Imported results and queued settings belong to no trial.
            continue
        record, time = (
            records.setdefault(key, Record(key, "running")),
            None if stamp is None else stamp / 1000,
        )
        if event == "RUNNING" or record.start is None:
            record.start = time
        if event != "ADD_HYPERPARAMETER":
            record.state = _ENDS.get(event, "running")
            record.end = time if event in _ENDS else None
        if data and data.strip() and not record.parameters:
            chosen = json.loads(data).get("parameters")
            # A nested choice has its own name under `_name`, and parameters that apply only to it.
            cells = flat(chosen) if isinstance(chosen, dict) else {}
            record.parameters = {name.removesuffix("._name"): cell for name, cell in cells.items()}
    return records


def _metrics(text: str) -> dict[str, Any]:
    """The trial writes its report as JSON, and the manager writes that text as JSON again."""
    value = json.loads(text)
    if isinstance(value, str) and number(value) is None:
        value = json.loads(value)
    cells = flat(value) if isinstance(value, dict) else {"default": value}
    numbers = {name: found for name, cell in cells.items() if (found := number(cell)) is not None}
    if "default" in numbers:
        numbers["value"] = numbers.pop("default")
    return numbers


def _add_settings(log: Log, settings: dict[str, Any]) -> None:
    log.name = str(settings.get("experimentName") or "")
    for part in ("assessor", "advisor", "tuner"):
        mode = ((settings.get(part) or {}).get("classArgs") or {}).get("optimize_mode")
        if mode in ("maximize", "minimize"):
            log.maximize["value"] = mode == "maximize"
    space = settings.get("searchSpace") or {}
    space = json.loads(space) if isinstance(space, str) else space
    for name, domain in space.items() if isinstance(space, dict) else ():
        if isinstance(domain, dict) and "log" in str(domain.get("_type")):
            log.declared[name] = {"log": True}
