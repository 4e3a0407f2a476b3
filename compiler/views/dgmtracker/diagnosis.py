"""What a figure looks at. Where the spec does not say, it follows the findings as an expert would."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....grammar.diagnostics import suggest
from ...analyses.failures import causes
from ...analyses.failures.flow import fed_by
from ...analyses.failures.moment import FAILURES, VERSION, Moment, span_of, windows
from ...analyses.failures.spikes import losses
from ...analyses.findings import find
from ...analyses.training import findings, hierarchy
from ...analyses.training.findings import Finding
from ...data.run import TENSORS, Run, RunLayer, Series
from ...operator import Context, StepError
from ..training.names import matching
from .options import DGMTrackerOptions

AGAINST = "change * gradient"

LEADS = ("unusual-sample", "starved-gradients", "uphill-updates")
"""The causes that lie in one layer, which the figure then opens."""


@dataclass(eq=False)
class Diagnosis:
    ctx: Context
    options: DGMTrackerOptions
    run: Run
    facts: dict[str, Any] = field(default_factory=dict)
    """What the parts have drawn, for programs."""

    def __post_init__(self) -> None:
        if any(each.facts.get("window", 0) > VERSION for each in self.run.incidents):
            self.ctx.warn(
                "a newer netfig saved this run's windows, so they are left out", hint="upgrade netfig"
            )

    @cached_property
    def findings(self) -> list[Finding]:
        return find(self.run)

    @cached_property
    def curves(self) -> dict[str, Series]:
        scalars = self.run.scalars
        if self.options.scalars:
            return {
                name: scalars[name] for name in matching(self.options.scalars, scalars, "scalars", "scalar")
            }
        return losses(self.run) or dict(list(scalars.items())[:1])

    @cached_property
    def step(self) -> int:
        (first, last), saved = self.run.span, windows(self.run)
        if (step := self.options.step) is not None:
            if not first <= step <= last:
                hint = f"it goes from {first:,} to {last:,}"
                raise StepError(f"the run has no {self.run.unit} {step:,}", option="step", hint=hint)
            return step
        dated = [each for each in self.findings if each.step is not None]
        # The recorder also saves leaps that hindsight shows to be noise.
        failed = [each.step for each in saved if each.facts["reason"] in FAILURES]
        steps: list[Any] = [at for each in dated for at in failed if abs(at - (each.step or 0)) <= 1]
        steps += [each.step for each in dated[:1] if each.kind == "uphill-updates"]
        steps += [each.step for each in saved if each.facts["reason"] not in FAILURES]
        steps += failed if dated else []
        steps += [each.step for each in dated if each.kind in ("spike", "diverging")]
        steps += [each.step for each in dated if each.grave]
        # A run that ends in the middle of an epoch has not reached the next.
        return int([*steps, *failed, self.run.reach[1]][0])

    @cached_property
    def near(self) -> Moment:
        return Moment.at(self.run, self.step, self.options.reach)

    @cached_property
    def moment(self) -> Moment:
        """What the layers are drawn over."""
        if self.options.over == "run":
            return Moment.at(self.run, self.step, self.options.reach, dumps=True)
        return self.near

    @cached_property
    def tree(self) -> hierarchy.Node:
        return hierarchy.tree(self.run, self.run.layers)

    @cached_property
    def outlier(self) -> causes.Outlier | None:
        return causes.outlier(self.run, self.near.incident) if self.near.incident else None

    @cached_property
    def lead(self) -> Finding | None:
        """The cause that belongs to this step."""
        first, last = span_of(self.near.incident) if self.near.incident else self.near.span
        failed = self.near.incident and self.near.incident.facts["reason"] in FAILURES
        for each in self.findings:
            if each.kind == "starved-gradients" and not failed:
                return each
            if each.kind in LEADS and first <= (each.step or 0) <= last:
                return each
        return None

    def led_by(self, *kinds: str) -> bool:
        return self.lead is not None and self.lead.kind in kinds

    @cached_property
    def flow(self) -> str:
        there = [kind for kind in reversed(TENSORS) if self.moment.has(kind)]
        if self.options.of and self.options.of not in there:
            hint = f"it has: {', '.join(there)}" if there else "record them with netfig.record.Recorder"
            raise StepError(f"the run has no {self.options.of}s near this step", option="of", hint=hint)
        wanted = "gradient" if self.led_by("starved-gradients", "uphill-updates") else "activation"
        return self.options.of or (wanted if wanted in there or not there else there[0])

    @cached_property
    def layer(self) -> RunLayer:
        known = self.run.layer_by_name
        if (name := self.options.layer) is not None:
            if name not in known:
                raise StepError(
                    f"no layer is called '{name}'", option="layer", hint=suggest(name, known, "layers")
                )
            return known[name]
        if self.lead is None:
            return self._most_moved()
        blamed, incident = known[self.lead.layers[0]], self.moment.incident
        judge = (
            fed_by(incident, self.run, blamed.model)
            if incident and self.led_by("starved-gradients")
            else None
        )
        return known[judge] if judge else blamed

    @property
    def blamed(self) -> set[str]:
        return set(self.lead.layers) if self.lead else set()

    def _most_moved(self) -> RunLayer:
        """The first layer to move nearly as much as any at this step, since later ones only pass it on."""
        moves = []
        for layer in self.tree.layers:
            found, move = self.moment.outline(self.flow, [layer]), 0.0
            if found and (at := min(int(found.steps.searchsorted(self.step)), len(found) - 1)):
                sizes = found.values[:, 3].clip(min=1e-30)
                move = 1e3 if found.values[at, 4] else abs(np.log(sizes[at] / np.median(sizes[:at])))
            moves.append(np.nan_to_num(move))
        return next(layer for layer, move in zip(self.tree.layers, moves) if move >= 0.7 * max(moves))

    def series(self, known: list[str]) -> list[str]:
        if given := self.options.series:
            return [given] if isinstance(given, str) else given
        if self.led_by("uphill-updates") and self.moment.incident and {"gradient", "change"} <= set(known):
            return ["gradient", "change", AGAINST]
        wanted = "activation" if self.led_by("starved-gradients") and self.moment.incident else self.flow
        return [wanted] if wanted in known else known[:1]

    def missing(self) -> list[Finding]:
        run, found, setup = self.run, [], "netfig.record.Recorder(folder, model, optimizer)"
        if not self.curves:
            found.append(("The loss", "Call recorder.step(loss) after each update."))
        if not run.layers:
            found.append(("Each layer's outputs, gradients and weights", f"Train with {setup}."))
        if not self.near.incident:
            text = "The recorder saves them when the loss spikes or is not finite."
            if run.unit == "step":
                text += f" To have them here too, record with watch=[{self.step}]."
            if saved := windows(run):
                text += f" Or set `step` to {findings.listed([f'{e.step}' for e in saved], 3, 'steps')}."
            found.append(("Every step, the batch, and each neuron's credit", text))
        elif not self.near.incident.facts["passes"]:
            text = "They need a model of at most 100M weights whose forward pass the recorder can see: not "
            found.append(
                ("Outputs and credit", text + "scripted, and not called only inside a compiled function.")
            )
        return [Finding("missing", title, text) for title, text in found]
