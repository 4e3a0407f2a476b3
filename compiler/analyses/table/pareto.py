"""The rows that no other row beats in every objective."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from ...data.search import Search
from ...data.table import Selectable, Tabular, selectable
from ...operator import Context, Options, StepError
from .columns import Names, known
from .expression import Rows


class ParetoOptions(Options):
    maximize: Names = Field([], description="Columns or expressions where more is better.")
    minimize: Names = Field([], description="Columns or expressions where less is better.")
    by: Names = Field([], description="Find a front for each of these groups.")
    flag: str | None = Field(None, description="Keep all rows, and mark the front in a column of this name.")


def pareto(ctx: Context, options: ParetoOptions, data: Tabular) -> Selectable:
    """The Pareto front, in the table's order. Equal rows all stay; one with an empty objective never does.

    A search's objectives are by default its own, and only trials that its tuner could choose count.
    """
    table = data.table()
    rows = Rows(ctx, table, options.by)
    costs = [rows.numbers(text, ("minimize", i)) for i, text in enumerate(options.minimize)]
    for i, text in enumerate(options.maximize):
        costs.append([cell and -cell for cell in rows.numbers(text, ("maximize", i))])
    points = list(zip(*costs))
    if isinstance(data, Search) and costs:
        points = [point if eligible else (None,) for point, eligible in zip(points, data.eligible())]
    elif isinstance(data, Search):
        points = costs_of(data)
    elif not costs:
        hint = "as in pareto(maximize: accuracy, minimize: params)"
        raise StepError("pareto needs something to `maximize` or `minimize`", hint=hint)
    kept = {group[index] for group in rows.groups for index in front([points[row] for row in group])}
    if options.flag is None:
        return selectable(data).take(sorted(kept))
    return selectable(data).with_columns({options.flag: [row in kept for row in range(len(table))]})


def costs_of(search: Search) -> list[tuple[Any, ...]]:
    """Each trial's results as costs, by the search's objectives. Empty for one that cannot be the best."""
    columns = [
        [cell and -cell for cell in search.results_of(name)] if maximize else search.results_of(name)
        for name, maximize in (search.objectives or {search.objective: search.maximize}).items()
    ]
    return [point if contends else (None,) for point, contends in zip(zip(*columns), search.contenders())]


def front(costs: Sequence[tuple[Any, ...]]) -> list[int]:
    """The indices of the points that no other is below or level with everywhere, and below somewhere."""
    # In this order, a point can only be beaten by one before it.
    points = sorted({point for point in costs if all(map(known, point))})
    best: list[tuple[Any, ...]] = []
    if points and len(points[0]) <= 2:
        for point in points:
            if not best or point[-1] < best[-1][-1]:
                best.append(point)
    elif points:
        import numpy as np

        values, left = np.array(points, dtype=float), np.arange(len(points))
        while len(left):
            best.append(points[left[0]])
            alive = (values < values[0]).any(axis=1)
            values, left = values[alive], left[alive]
    chosen = set(best)
    return [index for index, point in enumerate(costs) if point in chosen]
