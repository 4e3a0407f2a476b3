"""From a Log to a Search: the objective and its direction, each trial's result, and one clock."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.metrics import higher_is_better, role_of
from ...data.numerals import counted
from ...data.search import EPOCH, TIME, VALUE, Search, Trial
from ...operator import Context, StepError
from .architectures import Architectures
from .log import Log, Record, number
from .objective import choose_direction, choose_objectives, possible_range
from .options import SearchOptions
from .seeds import averaged

MAX_METRICS = 8
"""That keep their curves. The others keep their value at the trial's result."""

_CLASS = re.compile(r"<(?:class '|function )(?:[\w<>]+\.)*(\w+)(?:'| at 0x\w+)>")


def assemble(ctx: Context, options: SearchOptions, log: Log) -> Search:
    if not log.records:
        raise StepError(f"'{options.path}' holds no trials", option="path")
    objective, *others = choose_objectives(ctx, options, log)
    curved = dict.fromkeys(name for record in log.records for name in record.curves)
    names = sorted({objective: None, **curved}, key=lambda n: (n != objective, role_of(n) != "result"))
    for record in log.records:
        record.parameters = {name: _plain(value) for name, value in record.parameters.items()}
    first = min((step for r in log.records for step in r.steps[:1] if step is not None), default=1)
    curves = [_curve(record, names, shift=first == 0) for record in log.records]
    notes = _check(ctx, options, log, curves, objective)
    networks = Architectures(ctx, options, log)
    origin = _origin(log.records)

    def trials(maximize: bool) -> list[Trial]:
        pick = (
            None if (options.result or log.result) == "last" else np.nanargmax if maximize else np.nanargmin
        )
        return [
            replace(
                _trial(record, curve, names, pick, origin),
                architecture=index,
                params=networks.params(index) if record.params is None else record.params,
            )
            for record, curve, index in zip(log.records, curves, networks.index)
        ]

    maximize = choose_direction(ctx, options, log, objective, _final(log.records, curves, objective))
    found = trials(maximize)
    objectives = {objective: maximize} if others else {}
    for name in others:
        values = [replace(trial, value=number(trial.attrs.get(name))) for trial in found]
        objectives[name] = choose_direction(ctx, options, log, name, values, first=False)
    if log.seeded:
        found, said = averaged(found, objective)
        notes += said
    if all(trial.start is not None for trial in found):
        found.sort(key=lambda trial: trial.start or 0)
    found = [replace(trial, place=place) for place, trial in enumerate(found)]
    used = dict.fromkeys(name for trial in found for name in trial.parameters)
    parameters = {name: _declared(log.declared.get(name, {})) for name in used}
    metrics = tuple(names[:MAX_METRICS]) if curved else ()
    notes += networks.notes
    return Search(
        tuple(found),
        objective,
        maximize,
        log.name,
        "",
        parameters,
        metrics,
        tuple(networks.networks),
        (),
        (*log.notes, *notes),
        objectives,
    )


def _plain(value: Any) -> Any:
    """A choice between classes is logged as <class 'torch.nn.ReLU'>."""
    if isinstance(value, str) and value.startswith("<") and (found := _CLASS.fullmatch(value)):
        return found[1]
    return str(value) if isinstance(value, list | dict) else value


def _declared(declared: dict[str, Any]) -> dict[str, Any]:
    return (
        {**declared, "choices": list(map(_plain, declared["choices"]))} if "choices" in declared else declared
    )


def _floats(cells: Sequence[Any]) -> NDArray[np.float64]:
    try:
        return np.array(cells, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return np.array([number(str(cell)) for cell in cells], dtype=float)


def _curve(record: Record, names: list[str], shift: bool) -> NDArray[np.float64] | None:
    """With `shift`, the log counts epochs from 0."""
    if not record.curves or not len(record.steps):
        return None
    curve = np.full((len(record.steps), VALUE + len(names)), np.nan)
    curve[:, EPOCH] = _floats(record.steps) + shift
    if record.times is not None:
        curve[:, TIME] = _floats(record.times)
    for column, name in enumerate(names, VALUE):
        cells = record.curves.get(name, ())
        curve[: len(cells), column] = _floats(cells)
    # A NaN in the log is a finding, and an empty cell is not.
    own = record.curves.get(names[0], ())
    if lost := sum(
        own[row] is not None for row in np.flatnonzero(np.isnan(curve[: len(own), VALUE])).tolist()
    ):
        record.attrs["nan_epochs"] = lost
    curve = curve[np.isfinite(curve[:, EPOCH])]
    return curve[np.argsort(curve[:, EPOCH], kind="stable")] if len(curve) else None


def _final(records: list[Record], curves: list[Any], objective: str) -> list[Trial]:
    """Enough of each trial to tell which way the search was going."""
    return [
        Trial(r.id, r.state, number(r.results.get(objective, None if c is None else float(c[-1, VALUE]))))
        for r, c in zip(records, curves)
    ]


def _check(ctx: Context, options: SearchOptions, log: Log, curves: list[Any], name: str) -> list[str]:
    """Warns of impossible values, and takes them out."""
    records = log.records
    results = _floats([number(record.results.get(name)) for record in records])
    every = np.concatenate([results, *(curve[:, VALUE] for curve in curves if curve is not None)])
    every = every[np.isfinite(every)]
    low, high = possible_range(name, every)
    wrong = every[(every < low) | (every > high + 1e-6)]
    # A tuner that only maximises, as scikit-learn's do, negates an error.
    if not len(wrong) or (log.maximize.get(name) and not higher_is_better(name) and (every <= 0).all()):
        return []
    # Where most are out of range, the metric is not what its name suggests: it may be negated.
    keep = options.impossible == "keep" or len(wrong) * 2 > len(every)
    hit = []
    for record, result, curve in zip(records, results, curves):
        values = np.append(result, [] if curve is None else curve[:, VALUE])
        bad = np.isfinite(values) & ((values < low) | (values > high + 1e-6))
        if bad.any():
            hit.append(record)
        if bad[0] and not keep:
            record.attrs["logged_value"], record.results[name] = record.results[name], None
        if curve is not None and not keep:
            curve[bad[1:], VALUE] = np.nan
    side = f"above {high:g}" if wrong[0] > high else f"below {low:g}"
    count = counted(len(hit), "trial")
    message = f"{name} is {side} in {count}, which cannot be right: trial {hit[0].id} has {wrong[0]:g}"
    if keep:
        ctx.warn(message, option="path")
        return [f"{name} is {side} in {count}."]
    ctx.warn(
        f"{message}; such values are left out", option="path", hint="mend the log, or set `impossible: keep`"
    )
    return [f"Left out: {name} {side} in {count}."]


def _origin(records: list[Record]) -> float:
    firsts = (time for r in records for time in (r.start, r.end, *(r.times or ())[:1]) if time is not None)
    return min((time for time in firsts if math.isfinite(time)), default=0.0)


def _trial(
    record: Record, curve: NDArray[np.float64] | None, names: list[str], pick: Any, origin: float
) -> Trial:
    objective, attrs, epochs = names[0], dict(record.attrs), record.epochs
    value = number(record.results.get(objective))
    if curve is not None:
        finite = np.flatnonzero(np.isfinite(curve[:, VALUE]))
        row = -1 if not len(finite) else finite[-1] if pick is None else finite[pick(curve[finite, VALUE])]
        if objective not in record.results and (
            len(finite) or np.isinf(curve[row, VALUE]) or "nan_epochs" in attrs
        ):
            value = float(curve[row, VALUE])
        for column, name in enumerate(names[1:], VALUE + 1):
            if name in record.curves:
                seen = np.flatnonzero(~np.isnan(curve[:, column]))
                at = row if row in seen or not len(seen) else seen[-1]
                attrs[name] = float(curve[at, column]) if len(seen) else None
        epochs = max(epochs or 0, float(curve[-1, EPOCH]))
        curve = curve[:, : VALUE + MAX_METRICS].copy()
        curve[:, TIME] -= origin
    attrs |= {name: cell for name, cell in record.results.items() if name != objective}
    start, end = (
        None if time is None or not math.isfinite(time) else round(time - origin, 6)
        for time in (record.start, record.end)
    )
    if epochs is not None:
        epochs = None if not math.isfinite(epochs) else int(epochs) if epochs == int(epochs) else epochs
    attrs |= {f"constraint_{name}": cell for name, cell in record.constraints.items()}
    feasible = all(cell <= 0 for cell in record.constraints.values())
    return Trial(
        record.id,
        record.state,
        value,
        record.parameters,
        attrs,
        None,
        epochs,
        start,
        end,
        curve,
        feasible=feasible,
    )
