"""The order in which forms are looked for, and the warnings about a network as a whole."""

from __future__ import annotations

from dataclasses import replace

from ....data.graphs import reachable
from ....data.network import Network
from ....operator import Context
from .attention import describe_attention
from .flow import Flow
from .indices import find_own_indices
from .maps import find_channel_pools, find_gated_maps, find_regroupings, find_space_to_depth, find_subsampling
from .messages import find_message_passing
from .mixtures import active_parameters, find_routers
from .positions import find_fourier_features, find_patches, find_position_tables, find_rope
from .scans import find_scans
from .steps import (
    find_dot_products,
    find_gates,
    find_modulation,
    find_parts,
    find_picks,
    find_sampling,
    find_shares,
    find_sines,
    find_stop_gradients,
    find_subsets,
)
from .weights import find_adapters, find_ties

# A layer belongs to the first form that claims it, so the larger and surer forms come first.
_FINDERS = (
    find_own_indices,
    find_ties,
    find_adapters,
    find_routers,
    find_rope,
    describe_attention,
    find_message_passing,
    find_scans,
    find_sampling,
    find_modulation,
    find_gates,
    find_position_tables,
    find_fourier_features,
    find_patches,
    find_space_to_depth,
    find_gated_maps,
    find_channel_pools,
    find_sines,
    find_stop_gradients,
    find_picks,
    find_subsets,
    find_shares,
    find_subsampling,
    find_parts,
    find_dot_products,
    find_regroupings,
)


def recognised(network: Network) -> Network:
    """A network whose hidden layers are decided already stays as it is."""
    if network.recognised or network.hidden is not None:
        return network
    flow = Flow(network)
    for find in _FINDERS:
        find(flow)
    network = replace(network, layers=flow.result(), recognised=True)
    return replace(network, active=network.active or active_parameters(network))


def finished(ctx: Context, network: Network) -> Network:
    """What every source does last."""
    for warning in faults(network):
        ctx.warn(warning, hint="if that is not meant, the model has a fault")
    return recognised(network)


def faults(network: Network) -> list[str]:
    return [*network.warnings, *_loose_ends(network)]


def _loose_ends(network: Network) -> list[str]:
    """Outputs that depend on no input, and branches that reach no output."""
    inputs = {layer.id for layer in network.layers if layer.kind == "input"}
    outputs = [layer for layer in network.layers if layer.kind == "output"]
    if not inputs or not outputs:
        return []
    fed = set(inputs)
    for layer in network.layers:
        if not fed.isdisjoint(layer.inputs):
            fed.add(layer.id)
    found = [
        f"the output '{layer.attrs.get('name', layer.id)}' depends on no input"
        for layer in outputs
        if layer.id not in fed
    ]
    live = set(reachable([layer.id for layer in outputs], lambda key: network.by_id[key].inputs))
    read = {source for layer in network.layers for source in layer.inputs}
    loose = fed - inputs - live - read
    ends = [layer.id for layer in network.layers if layer.id in loose]
    if ends:
        more = f", and so do {len(ends) - 1} more" if ends[1:] else ""
        found.append(f"a branch reaches no output: it ends at '{ends[0]}'{more}")
    return found
