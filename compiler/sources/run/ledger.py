"""The rule of every reader of logs: a row is used, or is counted in a warning that says why not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from ...data.numerals import counted

MOST_NAMES = 4


@dataclass
class Ledger:
    """What was left out of one file or folder. `report` gives one warning for each reason."""

    origin: str
    noun: str = "value"
    """What is counted."""
    _left: dict[tuple[str, str], Counter[str]] = field(default_factory=dict)
    _noted: dict[tuple[str, str, str], Counter[str]] = field(default_factory=dict)

    def leave(self, count: int, why: str, hint: str, name: str = "") -> None:
        """`why` goes on from "3 values of loss are left out: ". `hint` says what to set."""
        if count:
            self._left.setdefault((why, hint), Counter())[name] += int(count)

    def note(self, count: int, what: str, hint: str, name: str = "", *, noun: str = "") -> None:
        """For what is used, but by a guess. `what` goes on from "3 values of loss "."""
        if count:
            self._noted.setdefault((what, hint, noun), Counter())[name] += int(count)

    def report(self, warn: Callable[..., None]) -> None:
        """`warn` is a Context's."""
        for (why, hint), counts in self._left.items():
            verb = "is" if counts.total() == 1 else "are"
            warn(f"{self._subject(counts)} {verb} left out: {why}", option="path", hint=hint)
        for (what, hint, noun), counts in self._noted.items():
            warn(f"{self._subject(counts, noun)} {what}", option="path", hint=hint)
        self._left.clear()
        self._noted.clear()

    def _subject(self, counts: Counter[str], noun: str = "") -> str:
        names = [name for name in counts if name]
        more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
        whose = f" of {', '.join(names[:MOST_NAMES])}{more}" if names else ""
        return f"'{self.origin}': {counted(counts.total(), noun or self.noun)}{whose}"
