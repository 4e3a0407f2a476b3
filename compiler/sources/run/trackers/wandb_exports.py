"""The two CSV files that W&B's pages export: the lines of a chart, and the table of runs."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ....data.metrics import role_of
from ....data.runs import State
from ....data.table import Table
from ....operator import Context, StepError
from ..ledger import Ledger
from ..options import LogOptions
from ..scalars import Log, Metric
from ..timeline import settled
from .tracked import Tracked, column_metric, numbers_of, warn_of_unused
from .wandb import unit_of

_BOUND = re.compile(r"(.* - .*)__M(IN|AX)(_\d+)?")
"""The table reader numbers a name that comes again, as those of two runs with one name do."""
_STATES: dict[Any, State] = {
    "finished": "finished",
    **dict.fromkeys(("running", "pending", "preempting"), "running"),
    **dict.fromkeys(("failed", "crashed", "killed", "preempted"), "failed"),
}
_FACTS = {"ID": "id", "Group": "group", "Job Type": "job_type", "Tags": "tags", "Sweep": "sweep"}
_FACTS |= {"User": "user", "Notes": "notes", "Hostname": "hostname", "Description": "description"}
_TIMES = ("Created", "Runtime", "Updated", "End Time")


def is_chart(table: Table) -> bool:
    lines = [name for name in table.columns if " - " in name]
    plain = len(lines) == len(table.columns) - 1 and table.find("Step") is not None
    return 0 < len(lines) < len(table.columns) and (plain or any(map(_BOUND.fullmatch, lines)))


def is_runs_table(table: Table) -> bool:
    own = sum(table.find(name) is not None for name in ("State", "Sweep", "Tags", "Notes", "User", *_TIMES))
    # A script's own log may have such columns too, in small letters and beside its steps.
    if "Name" not in table.columns and (table.find("step") or table.find("epoch")):
        return False
    return table.find("Name") is not None and (own >= 2 or table.find("_wandb") is not None)


def read_chart(ctx: Context, given: str, table: Table, options: LogOptions) -> list[Tracked]:
    """After the column across, each line has one called "run - metric", and two for its range."""
    warn_of_unused(ctx, options, "W&B's exports")
    others = [name for name in table.columns if " - " not in name]
    numeric = [name for name in others if table.kind(name) == "number"]
    axis = table.find("Step") or (numeric or others)[0]
    ledger, seen, steps = Ledger(given), Counter[str](), numbers_of(table.columns[axis])
    for name in (name for name in numeric if name != axis):
        count = sum(cell is not None for cell in table.columns[name])
        ledger.leave(count, "their column names no run", 'call it as in "run - metric"', name)
    bounds = filter(None, map(_BOUND.fullmatch, table.columns))
    lows = {bound[1] + (bound[3] or ""): bound for bound in bounds if bound[2] == "IN"}
    runs: dict[tuple[str, int], dict[str, Metric]] = defaultdict(dict)
    for name in (name for name in table.columns if name not in others and not _BOUND.fullmatch(name)):
        written = lows[name][1] if name in lows else name
        run, _, metric = written.rpartition(" - ")
        seen[written] += 1
        if metric == "_step":
            continue
        line = column_metric(table, name, steps, None, ledger, f"their rows have no {axis}", metric)
        if name in lows:
            lowest = numbers_of(table.columns[lows[name][0]])[line.order]
            ranged = ~np.isclose(lowest, line.values, rtol=1e-6, atol=0) & np.isfinite(lowest + line.values)
            what = "are W&B's averages over several runs or steps, and each line counts as one run"
            ledger.note(int(ranged.sum()), what, "export the chart with no grouping or smoothing", metric)
        # The rows are a chart's, so their order tells nothing of restarts.
        runs[run, seen[written]][metric] = replace(line, order=None).take(
            np.argsort(line.steps, kind="stable")
        )
    if not any(len(line) for lines in runs.values() for line in lines.values()):
        raise StepError(f"'{given}' has no numbers to draw", option="path")
    unit = "time" if axis.lower().startswith("relative time") else unit_of(axis)
    found = [
        Tracked(settled(Log(metrics, unit, config={"name": name}), options, ledger), name)
        for (name, _), metrics in runs.items()
    ]
    ledger.report(ctx.warn)
    return found


def read_runs_table(ctx: Context, given: str, table: Table, options: LogOptions) -> list[Tracked]:
    """A row for each run. Nothing in the file says which columns are settings and which are results."""
    warn_of_unused(ctx, options, "W&B's exports")
    own = {column: name for name in ("Name", "State", *_TIMES, *_FACTS) if (column := table.find(name))}
    results = _results(table, [name for name in table.columns if name not in own and name[:1] != "_"])
    numbers = {name: numbers_of(table.columns[name]).tolist() for name in results}
    found, ledger = [], Ledger(given)
    for index, row in enumerate(table.rows()):
        facts = {name: row.pop(column) for column, name in own.items()}
        name = f"row {index + 1}" if facts["Name"] is None else str(facts["Name"])
        config = {"name": name} | {
            key: facts[each] for each, key in _FACTS.items() if facts.get(each) not in (None, "-")
        }
        config |= {key: cell for key, cell in row.items() if key not in results and key[:1] != "_"}
        summary = {}
        for key in results:
            if isinstance(row[key], str) and np.isnan(numbers[key][index]) and row[key].lower() != "nan":
                ledger.leave(row[key] != "-", "they are not numbers", "mend the cells", key)
            elif row[key] is not None:
                summary[key] = numbers[key][index]
        state = _STATES.get(str(facts.get("State")).lower(), "unknown")
        duration = facts["Runtime"] if isinstance(facts.get("Runtime"), int | float) else None
        log = Log({}, config=config, summary=summary)
        found.append(Tracked([log], name, state, _seconds(facts.get("Created")), duration))
    ledger.report(ctx.warn)
    return found


def _results(table: Table, names: Sequence[str]) -> list[str]:
    """Columns of numbers with a result's name or a slash. W&B puts the results last, so after the first of
    them a column of fractions that never repeat is one too."""
    found: list[str] = []
    for name in names:
        cells = [cell for cell in table.columns[name] if cell is not None]
        numbers = numbers_of(cells)
        numbers = numbers[np.isfinite(numbers)]
        if (
            2 * len(numbers) <= len(cells) - sum(cell != cell for cell in cells)
            or table.kind(name) == "boolean"
        ):
            continue
        measured = bool(found) and (numbers % 1).any() and len(set(numbers.tolist())) == len(numbers) > 2
        if role_of(name) or "/" in name or measured:
            found.append(name)
    return found


def _seconds(cell: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError):
        time = datetime.fromisoformat(cell)
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    return None
