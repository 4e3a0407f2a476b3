"""What every reader of a search gives: its trials as the log has them, with nothing decided yet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal
from unicodedata import normalize

from ...data.search import State
from ..table.dates import read_dates
from ..table.dialect import Unclear

_STATES: dict[State, str] = {
    "complete": "complete completed finished done success succeeded successful terminated ok",
    "pruned": "pruned stopped early_stopped early_stop halted cut dropped",
    "failed": "fail failed failure error errored crashed invalid killed diverged",
    "running": "running waiting pending idle paused queued scheduled",
}
STATE_OF = {word: state for state, words in _STATES.items() for word in words.split()}


@dataclass
class Record:
    """One trial. Times are in seconds, from any origin that all records share."""

    id: int | str
    state: State = "complete"
    results: dict[str, Any] = field(default_factory=dict)
    """Its final metrics, where the log has more than their curves."""
    parameters: dict[str, Any] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    params: int | None = None
    epochs: float | None = None
    start: float | None = None
    end: float | None = None
    steps: Sequence[Any] = ()
    """The epoch of each point of its curves."""
    times: Sequence[Any] | None = None
    curves: dict[str, Sequence[Any]] = field(default_factory=dict)
    """By metric, with None for a gap."""
    layers: Any = None
    """A list of layers, or a text that names them."""
    constraints: dict[str, Any] = field(default_factory=dict)
    """It is feasible if none of these is above 0."""


@dataclass
class Log:
    records: list[Record]
    name: str = ""
    objective: str | None = None
    """Where the log says which metric that is."""
    maximize: dict[str, bool] = field(default_factory=dict)
    """By metric, where the log says so."""
    declared: dict[str, dict[str, Any]] = field(default_factory=dict)
    """As `Search.parameters`."""
    inputs: Sequence[list[int]] = ()
    """The shapes that its networks' input usually has, likeliest first."""
    objectives: Sequence[str] = ()
    """Where the log says that there are several."""
    result: Literal["best", "last"] = "best"
    """The epoch that the tuner judges a trial by."""
    seeded: bool = False
    """Whether records that share an id are runs of one trial."""
    notes: list[str] = field(default_factory=list)

    def metrics(self) -> list[str]:
        names = (name for record in self.records for name in (*record.results, *record.curves))
        return list(dict.fromkeys(names))


def is_number(cell: Any) -> bool:
    return type(cell) in (int, float)


def number(cell: Any) -> float | None:
    """Some logs write their numbers as text."""
    if is_number(cell):
        return cell
    try:
        return float(normalize("NFKC", cell)) if isinstance(cell, str) else None
    except ValueError:
        return None


def moment(cell: Any) -> float | None:
    """A date or a number of seconds, as seconds. A date with no zone is taken as UTC."""
    if not isinstance(cell, str):
        if not is_number(cell) or not abs(cell) < 1e15:
            return None
        return cell / 1000 if cell > 1e11 else cell  # Milliseconds since 1970.
    try:
        found = datetime.fromisoformat(cell)
    except ValueError:
        try:
            dates = read_dates([cell.strip()], None)
        except Unclear:
            return None
        if not dates:
            return None
        found = datetime.fromisoformat(dates[cell.strip()])
    return (found if found.tzinfo else found.replace(tzinfo=UTC)).timestamp()
