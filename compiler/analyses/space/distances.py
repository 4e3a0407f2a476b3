"""The `distances` analysis."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from ...data.space import Space
from ...data.table import Table
from ...operator import Context, Options, StepError

MAX_PAIRS = 5_000_000
_SOURCES_AT_ONCE = 256


class DistancesOptions(Options):
    positional = ("sources", "targets")

    sources: str | None = Field(
        None, description="A condition on the architectures to measure from. By default all."
    )
    targets: str | None = Field(None, description="The same, for those to measure to.")


def distances(ctx: Context, options: DistancesOptions, space: Space) -> Table:
    """Edit distances between architectures, as a table of `source`, `target` and `distance`."""
    import numpy as np

    from .expression import Queries
    from .metric import metric_of

    queries = Queries(ctx, space)
    sources, targets = (np.flatnonzero(queries.mask(getattr(options, n), n)) for n in ("sources", "targets"))
    if len(sources) * len(targets) > MAX_PAIRS:
        message = f"these are {len(sources) * len(targets):,} pairs, over {MAX_PAIRS:,} (MAX_PAIRS)"
        raise StepError(message, hint='choose some, as in distances(sources: "row() <= 10")')
    if not len(sources) or not len(targets):
        name = "targets" if len(sources) else "sources"
        raise StepError(f"no architecture has {getattr(options, name)}", option=name)
    blocks = [sources[at : at + _SOURCES_AT_ONCE] for at in range(0, len(sources), _SOURCES_AT_ONCE)]
    found = np.concatenate(ctx.spread(_block, blocks, label="distances", shared=[targets, metric_of(space)]))
    ids = space.attributes.columns[space.id] if space.id else range(1, len(space) + 1)
    columns = {
        "source": [ids[row] for row in sources.tolist() for _ in range(len(targets))],
        "target": [ids[row] for row in targets.tolist()] * len(sources),
        "distance": found.ravel().tolist(),
    }
    return Table({}).with_columns(columns)


def _block(sources: Any, targets: Any, metric: Any) -> Any:
    return (metric.between(sources, targets) * metric.unit).round(3)
