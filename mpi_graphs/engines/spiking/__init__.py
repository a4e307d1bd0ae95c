"""A network of leaky integrate-and-fire neurons, spread over the ranks. It skips steps in which no spike lands.

Charges, thresholds and weights are whole numbers, so no order of addition changes a result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpi_graphs import progress
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.engines.spiking import events
from mpi_graphs.errors import InputError
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import jit

MAX_STEPS = 2**61
_STEPS_PER_SYNAPSE = 6


class Activity(NamedTuple):
    """What one run did, on this rank."""

    #: Every spike of an own neuron, in order of time.
    spike_steps: np.ndarray
    spike_ids: np.ndarray
    #: For each own neuron, or -1.
    first_spikes: np.ndarray
    #: For each own edge of the graph, after learning.
    weights: np.ndarray
    counters: dict[str, float]


class Network:
    """A spiking network in which each vertex is a neuron and each edge a synapse. A parameter is one number, or an
    array over this rank's vertices or edges. Creating it and running it are collective.

    A synapse's `delay` counts the step in which it is fired and the one in which it lands: 2 reaches the next step, and
    1 the same step. A neuron fires when input leaves its charge at `threshold` or more. It then loses its charge, and
    ignores input until `refractory` steps later, at least 1. Between steps the charge moves towards 0 by `leak`.

    One-step STDP: a synapse gains `learning` if its spike lands in a step in which its target fires, and else loses as
    much if the target fired in the step before.

    >>> from mpi_graphs import load_graph
    >>> Network(load_graph([(0, 1), (1, 2)]), delay=4).run(steps=10**9, stimuli=[(0, 0)]).first_spikes.tolist()
    [0, 3, 6]
    """

    def __init__(
        self,
        graph: Graph,
        *,
        threshold: ArrayLike = 1,
        refractory: ArrayLike = 1,
        leak: ArrayLike = 0,
        delay: ArrayLike = 2,
        weight: ArrayLike = 1,
        learning: int = 1,
    ) -> None:
        self._graph = graph
        self._learning = int(learning)
        self.stopwatch = Stopwatch()
        comm = graph.comm
        jit.expect(_STEPS_PER_SYNAPSE * graph.edge_count // comm.size)
        with self.stopwatch("build"):
            with comm.together():
                self._neurons = np.zeros(graph.own_count, events.NEURON)
                self._neurons["threshold"] = _whole("threshold", threshold, graph.own_count)
                self._neurons["refractory"] = _whole("refractory", refractory, graph.own_count, least=1)
                self._neurons["leak"] = _whole("leak", leak, graph.own_count, least=0)
                delays = _whole("delay", delay, len(graph.targets), least=1)
                weights = _whole("weight", weight, len(graph.targets))
            self._place_synapses(delays, weights)

    def _place_synapses(self, delays: np.ndarray, weights: np.ndarray) -> None:
        """Send each synapse to its target's rank, where it lies among those of the same source, in order of delay."""
        graph, comm = self._graph, self._graph.comm
        owners = (np.searchsorted(graph.bounds, graph.targets, side="right") - 1).astype(np.min_scalar_type(comm.size))
        #: How far the ranks can run before they have to hear of each other's spikes.
        self._look_ahead = comm.min(int(delays[owners != comm.rank].min(initial=MAX_STEPS))) - 1
        by_delay = [delays, graph.sources()] if len(delays) and delays.min() < delays.max() else []
        self._order = np.lexsort([*by_delay, owners])
        self._route = comm.route(np.bincount(owners, minlength=comm.size))
        sources, targets = (self._route.send(ends[self._order]) for ends in (graph.sources(), graph.targets))
        self._offsets = offsets_for(np.bincount(sources, minlength=graph.vertex_count))
        self._targets = targets - targets.dtype.type(graph.first_id)
        self._delays, self._weights = (self._route.send(each[self._order]) for each in (delays, weights))

    def run(self, steps: int, stimuli: ArrayLike) -> Activity:
        """Run steps 0 to `steps` - 1, from rest and the first weights. `stimuli` are rows of (id, step) that make that
        neuron fire; it is enough that its owner lists each."""
        own = self._own_stimuli(steps, np.array(stimuli, np.int64).reshape(-1, 2))
        synapses = (self._offsets, self._targets, self._delays, self._weights.copy())
        state = events.State.at_rest(self._neurons, *synapses, self._graph.first_id, self._learning)
        state = state.with_room(len(own))
        with self.stopwatch("solve"):
            events.stimulate(state, own)
            state = self._advance(state, steps)
            events.learn(state)
        return self._activity(state, steps)

    def _own_stimuli(self, steps: int, stimuli: np.ndarray) -> np.ndarray:
        graph, ids = self._graph, stimuli[:, 0]
        is_wrong = (stimuli < 0).any() or (ids >= graph.vertex_count).any()
        if not 0 <= steps <= MAX_STEPS or graph.comm.any(is_wrong):
            raise InputError("a run has up to 2^61 steps, and a stimulus is a vertex's id and a step from 0 on")
        return stimuli[(ids >= graph.first_id) & (ids < graph.first_id + graph.own_count)]

    def _advance(self, state: events.State, steps: int) -> events.State:
        """Run in rounds: each rank goes as far as no other's spike can reach it, and then all trade new spikes."""
        comm, told = self._graph.comm, 0
        with progress.track("spikes") as advance:
            while True:
                step, wave = min(comm.allgather(state.next_tick()))
                if step >= steps:
                    return state
                # With a synapse between ranks that takes no time, a round is one wave.
                limit = (min(step + self._look_ahead, steps), 0) if self._look_ahead else (step, wave + 1)
                while not events.advance(state, *limit):
                    state = state.with_room(0)
                fired = int(state.counts[events.SPIKES])
                fresh = comm.allgatherv(state.spikes[told:fired])
                told = fired
                state = state.with_room(len(fresh))
                events.hear(state, fresh)
                jit.expect(_STEPS_PER_SYNAPSE * len(fresh))
                advance(len(fresh))

    def _activity(self, state: events.State, steps: int) -> Activity:
        graph, spikes = self._graph, state.spikes[: state.counts[events.SPIKES]]
        weights = np.empty_like(self._order)
        weights[self._order] = self._route.reply(state.weights)
        first = np.full(graph.own_count, -1)
        rows, firsts = np.unique(spikes["id"] - graph.first_id, return_index=True)
        first[rows] = spikes["step"][firsts]
        active_steps = graph.comm.allgatherv(state.active_steps[: state.counts[events.ACTIVE_STEPS]])
        counters = {
            "steps": steps,
            "active_steps": len(np.unique(active_steps)),
            "neuron_accumulates": int(state.counts[events.ACCUMULATES]),
            "neuron_fires": len(spikes),
            "neuron_idles": float(graph.own_count * steps),  # these can pass 2^63
            "synapse_accumulates": int(graph.out_degrees()[spikes["id"] - graph.first_id].sum()),
            "synapse_learns": int(state.counts[events.LEARNS]),
            "synapse_idles": float(len(self._targets) * steps),
            "network_loads": 1,
            "network_reads": 1,
        }
        return Activity(spikes["step"].copy(), spikes["id"].copy(), first, weights, counters)


def _whole(name: str, values: ArrayLike, count: int, least: int | None = None) -> np.ndarray:
    values = np.asarray(values)
    low = -MAX_STEPS if least is None else least
    is_numeric = values.shape in ((), (count,)) and values.dtype.kind in "biuf"
    if not is_numeric or not ((values >= low) & (values <= MAX_STEPS) & (values == values // 1)).all():
        limit = "" if least is None else f" from {least} on"
        raise InputError(f"{name} must be a whole number{limit}, or {count} of them on this rank")
    return np.broadcast_to(values.astype(np.int64), count)
