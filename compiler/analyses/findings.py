"""All that is found in a run: the findings of its training, and of its failures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pydantic import Field

from ..data.run import Run
from ..data.table import Table
from ..operator import Context, Options
from .training.tables import validation_of

if TYPE_CHECKING:
    from .training.findings import Finding


def find(run: Run, *, remarks: bool = False) -> list[Finding]:
    """The grave ones first. `remarks` adds what sound runs have too, such as a few dead filters."""
    import numpy as np

    from .failures.findings import failures
    from .training.findings import always_wrong, overfitting

    # The values of a run that has blown up overflow.
    with np.errstate(all="ignore"):
        found = failures(run)
        found += always_wrong(run, broken=any(each.grave for each in found))
        if not any(each.kind in ("diverging", "not-learning") for each in found):
            found += overfitting(run)
    found = [each for each in found if remarks or not each.remark]
    return sorted(found, key=lambda each: (each.remark, not each.grave))


class FindingsOptions(Options):
    itemise: bool = Field(
        False,
        description="A row for each layer that is meant, and for each dead filter and each sample that is "
        "always wrong, also where these are too few to be a finding.",
    )


def findings(ctx: Context, options: FindingsOptions, run: Run) -> Table:
    """What went wrong in a run: a loss that diverges or does not fall, a NaN, and their causes."""
    from .training.classes import taken_for
    from .training.filters import deaths

    rows: list[dict[str, Any]] = []
    for each in find(run, remarks=options.itemise):
        row = {
            "kind": each.kind,
            "grave": each.grave,
            "step": each.step,
            "title": each.title,
            "text": each.text,
        }
        items: list[dict[str, Any]] = [{"layer": layer} for layer in each.layers]
        if each.kind == "dead-filters":
            items = [
                {"layer": layer, "filter": index, "step": step}
                for layer, died in deaths(run).items()
                for index, step in enumerate(died.tolist())
                if step >= 0
            ]
        for sample in each.samples if options.itemise else ():
            known = validation_of(run)
            label, taken = (known.classes[i] for i in (known.labels[sample], *taken_for(known, [sample])))
            items.append({"sample": known.sample_name(sample), "label": label, "taken_for": taken})
        rows += [row | item for item in items] if options.itemise and items else [row]
    names = ["kind", "grave", "step", "title", "text"]
    names += ["layer", "filter", "sample", "label", "taken_for"] if options.itemise else []
    return Table({name: [row.get(name) for row in rows] for name in names})
