"""The runs of layers that go with better or worse results."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from ...data.network import Layer, Network
from ...data.search import EPOCH, VALUE, Search, Trial
from ...data.table import Table
from ...operator import Context, Options, StepError

Token = tuple[str, str]
"""A layer's kind and function."""

_PLUMBING = ("reshape", "output")


class PatternSettings(Options):
    longest: int = Field(
        default=3, ge=1, le=6, description="The most layers in a pattern. The input counts as one."
    )
    support: int = Field(
        default=5,
        ge=2,
        description="The fewest architectures that must have a pattern, and that must lack it.",
    )
    epoch: int | None = Field(
        default=None,
        ge=1,
        description="Compare trials by their best up to this epoch, and leave out those that ended earlier. "
        "That is fairer where trials were pruned. By default their results are compared.",
    )
    correction: Literal["holm", "bh"] = Field(
        default="holm",
        description="Of p-values, for the number of patterns tested. `holm` bounds the chance of any false "
        "finding, and `bh` the share of false ones.",
    )


@dataclass(frozen=True)
class Pattern:
    tokens: tuple[Token, ...]
    example: tuple[Layer, ...]
    members: frozenset[int]
    """The architectures that have it."""
    median: float
    others: float
    effect: float
    """Cliff's delta: how much more often one that has it beats one that lacks it than the reverse."""
    p: float
    corrected: float

    @property
    def name(self) -> str:
        return " → ".join(map(_word, self.tokens))


def _word(token: Token) -> str:
    kind, function = token
    return (
        function
        if kind in ("activation", "recurrent", "custom") and function
        else f"{function} {kind}".strip()
    )


def token_of(layer: Layer) -> Token:
    if layer.kind == "custom":
        return layer.kind, layer.op
    return layer.kind, "global" if layer.attrs.get("global") else str(layer.attrs.get("function") or "")


def runs(network: Network, longest: int) -> dict[tuple[Token, ...], tuple[Layer, ...]]:
    """Every path of layers that read each other, so branches and skips are followed too."""
    ending: dict[str, dict[tuple[Token, ...], tuple[Layer, ...]]] = {}
    found: dict[tuple[Token, ...], tuple[Layer, ...]] = {}
    for layer in network.layers:
        before = {run: path for source in layer.inputs for run, path in ending[source].items()}
        if layer.kind not in _PLUMBING:
            token = token_of(layer)
            longer = {(*run, token): (*path, layer) for run, path in before.items() if len(run) < longest}
            before = {(token,): (layer,), **longer}
            found.update(before)
        ending[layer.id] = before
    return found


def _result(trial: Trial, epoch: int | None, maximize: bool) -> float | None:
    if epoch is None or not trial.scored:
        return trial.value if trial.scored else None
    if trial.curve is None or trial.curve[-1, EPOCH] < epoch:
        return None
    values = trial.curve[trial.curve[:, EPOCH] <= epoch, VALUE].tolist()
    return (max if maximize else min)(filter(math.isfinite, values), default=None)


def find_patterns(search: Search, settings: PatternSettings) -> list[Pattern]:
    """The most significant first. An architecture counts once, with the median of its trials' results."""
    from statistics import median

    import numpy as np

    from .ranks import against_the_rest, corrected, midranks

    seen: dict[int, list[float]] = {}
    for trial in search.trials:
        value = _result(trial, settings.epoch, search.maximize)
        if trial.architecture is not None and value is not None:
            seen.setdefault(trial.architecture, []).append(value)
    keys, values = list(seen), np.array([median(each) for each in seen.values()], dtype=float)
    holders: dict[tuple[Token, ...], list[int]] = {}
    examples: dict[tuple[Token, ...], tuple[Layer, ...]] = {}
    for row, key in enumerate(keys):
        for run, path in runs(search.architectures[key], settings.longest).items():
            holders.setdefault(run, []).append(row)
            examples.setdefault(run, path)
    # Patterns that split the architectures alike are one hypothesis, under the shortest name.
    tested: dict[tuple[int, ...], tuple[Token, ...]] = {}
    for run in sorted(holders, key=lambda run: (len(run), sum(kind == "activation" for kind, _ in run), run)):
        if settings.support <= len(holders[run]) <= len(keys) - settings.support:
            others = tuple(np.delete(np.arange(len(keys)), holders[run]).tolist())
            if others not in tested:
                tested.setdefault(tuple(holders[run]), run)
    ranks = midranks(values if search.maximize else -values)
    tests = [against_the_rest(ranks, list(rows)) for rows in tested]
    adjusted = corrected(np.array([p for _, p in tests], dtype=float), settings.correction).tolist()
    found = [
        Pattern(
            run,
            examples[run],
            frozenset(keys[row] for row in rows),
            float(np.median(values[list(rows)])),
            float(np.median(np.delete(values, rows))),
            effect,
            p,
            p_corrected,
        )
        for (rows, run), (effect, p), p_corrected in zip(tested.items(), tests, adjusted)
    ]
    return sorted(found, key=lambda each: (each.p, -abs(each.effect)))


def needs_architectures(search: Search) -> None:
    if not search.architectures:
        hint = "give the search a `network` to build for each trial, or a column with its layers"
        raise StepError("this search's architectures are not known", hint=hint)


def layer_patterns(ctx: Context, options: PatternSettings, search: Search) -> Table:
    """A row for each run of layers: how architectures with it did against those without, by rank."""
    needs_architectures(search)
    found = find_patterns(search, options)
    if not found:
        message = f"no run of layers is in {options.support} architectures and missing from as many"
        ctx.warn(message, option="support")
    return Table(
        {
            "pattern": [each.name for each in found],
            "length": [len(each.tokens) for each in found],
            "architectures": [len(each.members) for each in found],
            "median": [each.median for each in found],
            "median_without": [each.others for each in found],
            "effect": [each.effect for each in found],
            "p": [each.p for each in found],
            "p_corrected": [each.corrected for each in found],
        }
    )
