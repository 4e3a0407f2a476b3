"""`dgmtracker` and its parts. The modules that draw need NumPy, so they load when a view runs."""

from __future__ import annotations

from ....renderers.scene import Scene
from ...data.run import Run
from ...operator import Context
from ...operator.style import FigureOptions, as_options
from .options import CreditOptions, DGMTrackerOptions, FlowOptions, LayerOptions, LossOptions


def _draw(part: str, ctx: Context, options: FigureOptions, run: Run) -> Scene:
    import numpy as np

    from .figures import Figure

    # Values that overflow or are not numbers are what these figures are about.
    with np.errstate(all="ignore"):
        scene: Scene = getattr(Figure(ctx, as_options(DGMTrackerOptions, options), run), part)()
    return scene


def dgmtracker(ctx: Context, options: DGMTrackerOptions, run: Run) -> Scene:
    """Why training failed: the loss, the layers around a step, a layer's series, and a neuron's credit."""
    return _draw("overview", ctx, options, run)


def dgmtracker_loss(ctx: Context, options: LossOptions, run: Run) -> Scene:
    """The losses of a whole run, beside the steps around its first anomaly."""
    return _draw("loss", ctx, options, run)


def dgmtracker_flow(ctx: Context, options: FlowOptions, run: Run) -> Scene:
    """The graph of a run's layers, each with a chart of its outputs, gradients or weights around one step."""
    return _draw("flow", ctx, options, run)


def dgmtracker_layer(ctx: Context, options: LayerOptions, run: Run) -> Scene:
    """A line for each output or weight of one layer, thinned so that the outliers stay."""
    return _draw("layer", ctx, options, run)


def dgmtracker_credit(ctx: Context, options: CreditOptions, run: Run) -> Scene:
    """What made one neuron's output, traced back to the input, and what in the next layer bears on it."""
    return _draw("credit", ctx, options, run)
