"""Runs for the tests of `curves` and `results`."""

import numpy as np
import pandas as pd
from support import run_operator

from netfig.compiler.data.runs import Curve, LoggedRun, Runs
from netfig.compiler.data.table import Table
from netfig.renderers.scene import Layered, texts_in


def logged(method, seed, steps, values, state="unknown", metric="loss", **more):
    steps = np.asarray(steps)
    curves = {name: Curve(steps, np.asarray(own, float)) for name, own in {metric: values, **more}.items()}
    return LoggedRun(f"{method}/{seed}", {"method": method, "seed": seed}, state=state, curves=curves)


def runs_of(*runs):
    return Runs(tuple(runs))


def frame(methods=("a", "b", "c"), seeds=5, steps=30, tasks=("one",)):
    chance = np.random.default_rng(0)
    rows = [
        (task, method, seed, 10 * step, 2 / (1 + step) + 0.2 * at + chance.random() / 5, chance.random())
        for task in tasks
        for at, method in enumerate(methods)
        for seed in range(seeds)
        for step in range(steps)
    ]
    return pd.DataFrame(rows, columns=["task", "method", "seed", "step", "val/loss", "val/acc"])


def table(data):
    return Table({name: data[name].tolist() for name in data})


def view(name, data, *metrics, **options):
    """The picture, and the warnings."""
    data = table(data) if isinstance(data, pd.DataFrame) else data
    picture, ctx = run_operator(name, ".", data, metrics=list(metrics), **options)
    return picture, [warning.message for warning in ctx.warnings]


def words(picture):
    scene = picture.scene() if hasattr(picture, "scene") else picture
    return " ".join(text.text for text in texts_in(scene.items))


def groups(items, role):
    for item in items:
        if isinstance(item, Layered):
            yield from [item] if item.role == role else groups(item.items, role)


def points(chart, *marks):
    """The rows of the Vega-Lite data, each once."""
    rows = pd.DataFrame(chart.spec["data"]["values"])
    return rows[rows["mark"].isin(marks or ("line", "partial"))].drop_duplicates(["plot", "method", "x"])
