"""The `runs` source."""

from __future__ import annotations

from ...data.runs import Runs
from ...operator import Context
from .options import RunsOptions


def runs(ctx: Context, options: RunsOptions) -> Runs:
    """Many training runs, found by a pattern whose fields become columns beside each run's own settings."""
    from .assembly import assemble
    from .finding import find_places
    from .reading import read_place

    places, forms, name = find_places(ctx, options)
    items = [
        {
            "path": place.path,
            "parts": [[part.kind, part.paths] for part in place.parts],
            "configs": place.configs,
        }
        for place in places
    ]
    outcomes = ctx.each(read_place, items, options.for_reading(), label="reading runs")
    return assemble(ctx, options, list(zip(places, outcomes)), forms, options.name or name)
