"""All the harm that came to a run's losses, for the rules that look for its cause."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from ...data.run import Run
from .course import EXPLOSION, Course, Harm, courses


@dataclass(frozen=True, eq=False)
class Harms:
    run: Run

    @cached_property
    def courses(self) -> list[Course]:
        return courses(self.run)

    @cached_property
    def every(self) -> list[Harm]:
        """The earliest first."""
        found = [harm for each in self.courses for harm in each.harms]
        parts = [each for each in self.courses if each.part and each.falls]
        # One term of a sum may stay level or rise while the sum falls.
        slips = [e for e in found if e.course in parts and e.kind in ("diverging", "not-learning")]
        if 2 * len(slips) <= len(parts):
            found = [each for each in found if each not in slips or each.value > EXPLOSION * each.usual > 0]
        return sorted(found, key=lambda each: each.step)

    @cached_property
    def lasting(self) -> list[Harm]:
        return [each for each in self.every if each.lasting]

    @property
    def contested(self) -> bool:
        """No loss has to fall, so none can show that the run fails to learn."""
        return bool(self.courses) and not any(each.falls for each in self.courses)

    def first(self, *kinds: str) -> Harm | None:
        return next((each for each in self.every if each.kind in kinds), None)

    def between(self, first: float, last: float = math.inf) -> list[Harm]:
        return [each for each in self.every if first <= each.step <= last]

    def broken_before(self, step: float) -> bool:
        """What is measured of a run that has already diverged says nothing of the cause."""
        return any(each.step < step and each.kind in ("diverging", "non-finite") for each in self.lasting)
