"""A ModelProto to a Network: the whole way, for files and for models in memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...data.network import Network
from ...operator import StepError
from .feeds import feed, true_inputs
from .files import Store
from .fusion import fuse
from .graph import Graph
from .layers import to_network
from .queries import trace_queries
from .walker import walk
from .weights import Parameters

Warn = Callable[[str, str], None]
"""Takes a message and a hint."""


def read(model: Any, inputs: Any, name: str, store: Store, warn: Warn) -> Network:
    declared = true_inputs(model.graph)
    graph = walk(model, *feed(declared, inputs), store)
    if (
        graph.shape_errors
        and inputs is not None
        and not walk(model, *feed(declared, None), store).shape_errors
    ):
        raise StepError(
            f"the model does not run on this input: {graph.shape_errors[0]}",
            option="input",
            hint="give the sizes that it was made for, or leave the option out",
        )
    if not any(tensor.traced for tensor in graph.outputs.values()):
        cause = "no output of the model depends on an input" if graph.outputs else "the model has no outputs"
        raise StepError(f"there is nothing to draw: {cause}", option="path", hint="export the model again")
    trace_queries(graph, Parameters(graph, store))
    graph.keep_live()
    _report(graph, store, warn)
    parameters = Parameters(graph, store)
    fuse(graph, parameters)
    return to_network(graph, parameters, name)


def _report(graph: Graph, store: Store, warn: Warn) -> None:
    if graph.shape_errors:
        more = f" (and {len(graph.shape_errors) - 1} more)" if len(graph.shape_errors) > 1 else ""
        warn(f"{graph.shape_errors[0]}{more}", "the sizes after it are unknown; check that the model runs")
    if graph.lacks_constants and store.missing:
        warn(
            f"the data file '{min(store.missing)}' cannot be read, and holds constants as well as weights",
            "put it beside the model; without it, some sizes and layers are not recognised",
        )
