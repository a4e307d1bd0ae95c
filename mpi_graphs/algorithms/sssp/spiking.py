"""Shortest paths as a wave of spikes (Schuman et al. 2019, section 2.1).

A synapse of delay length + 1 lands `length` steps after it is fired, so a spike's time is a distance. No neuron
fires twice. A synapse that lands as its neuron fires is potentiated, and lies on a shortest path.
"""

import numpy as np

from mpi_graphs.algorithms.run import EdgeRun
from mpi_graphs.algorithms.spiking_costs import costs
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.engines.spiking import Network
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import Message

_MOST_STEPS = 2**53  # so that every spike time is a float


def run(instance: SsspInstance, platform: Platform) -> EdgeRun:
    graph, lengths = instance.graph, _whole_lengths(instance, platform)
    alpha = graph.comm.sum(int((lengths + 1).sum())) + 1  # Equation 1
    network = Network(graph, threshold=0, refractory=alpha, delay=lengths + 1, weight=1)
    activity = network.run(alpha, stimuli=[(source, 0) for source in instance.sources.tolist()])
    distances = np.where(activity.first_spikes < 0, np.inf, activity.first_spikes)
    ledger, context = costs(graph, platform, [activity])
    facts, on_paths = {"mode": "spiking"}, activity.weights > 1
    return EdgeRun({"distance": distances}, facts, network.stopwatch, ledger, context=context, chosen_edges=on_paths)


def _whole_lengths(instance: SsspInstance, platform: Platform) -> np.ndarray:
    graph, weights, way_out = (
        instance.graph,
        instance.weights,
        Message("with {weight_scale}, or use {platform='native'}"),
    )
    if weights is None:
        return np.ones(len(graph.targets), np.int64)
    with graph.comm.together():
        if len(odd := weights[weights != np.round(weights)]):
            raise InputError(
                f"lengths on {platform.name} are whole steps, and one is {odd[0]}; multiply and round them " + way_out
            )
    if graph.comm.sum(weights.sum(dtype=float)) + graph.edge_count >= _MOST_STEPS:
        raise InputError(Message("the lengths add up to more than 2^53 steps; scale them down {}", way_out))
    return weights.astype(np.int64)
