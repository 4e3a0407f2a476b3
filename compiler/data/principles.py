"""Design principles, each with the evidence for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from .table import Table

HOLDS = ("holds", "holds among the best", "holds on average")
"""The verdicts of principles that go into the filter."""


@dataclass(frozen=True)
class Principle:
    """The claim that architectures for which `query` is true are better than the rest."""

    name: str
    query: str
    verdict: str
    """One of HOLDS, or: contradicted, negligible, no evidence, does not apply."""
    among: str | None = None
    """It is a claim only about the architectures for which this is true."""
    count: int = 0
    support: float | None = None
    """The share of architectures that follow it."""
    support_in_best: float | None = None
    enrichment: float | None = None
    """`support_in_best` over `support`."""
    median_with: float | None = None
    median_without: float | None = None
    effect: float | None = None
    """Cliff's delta: how much likelier one that follows it is to beat one that does not than to lose."""
    log10_p_effect: float | None = None
    """Two-sided and corrected, like `log10_p_best`. The values themselves are often too small for a float."""
    log10_p_best: float | None = None

    @property
    def condition(self) -> str:
        """True of every architecture that does not break it."""
        return f"not ({self.among}) or ({self.query})" if self.among else self.query


@dataclass(frozen=True)
class Principles:
    principles: tuple[Principle, ...]
    score: str
    best: float
    """The share of architectures that count as the best."""
    architectures: int
    tests: int
    """How many the significances are corrected for."""
    mined: bool
    alpha: float
    filter: str
    """An expression for the architectures that follow the principles which hold."""
    kept: int
    kept_of_best: float
    best_count: int = 0
    """How many count as the best, with all that tie."""
    least_effect: float = 0.0

    def table(self) -> Table:
        return Table.from_rows(map(asdict, self.principles))

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "principles": [asdict(each) for each in self.principles]}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Principles:
        plain = {field.name: data[field.name] for field in fields(cls) if field.name in data}
        return cls(**{**plain, "principles": tuple(Principle(**each) for each in data["principles"])})
