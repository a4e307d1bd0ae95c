"""The host's side of SNN-PR: it loads the neurons, runs the timer, routes the packets and keeps the accounts."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.pagerank.instance import PageRankInstance
from mpi_graphs.algorithms.pagerank.rounding import SPIKING
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import slice_sizes
from mpi_graphs.algorithms.pagerank.spinnaker.snn_pr import BUFFERS, ONE, PACKET, Limits, NeuronCore
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import CapacityError, ConvergenceError, InputError
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.partition import route_run
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import PS_PER_NS, PS_PER_S, Work
from mpi_graphs.hardware.spinnaker.limits import multicast_load, working_seconds
from mpi_graphs.hardware.spinnaker.memory import DTCM, SDRAM
from mpi_graphs.hardware.spinnaker.multicast import trees
from mpi_graphs.hardware.spinnaker.replay import Replay
from mpi_graphs.hardware.spinnaker.traffic import traffic_tables
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message, option

_SYNAPSE_BYTES, _NEURON_BYTES = 4, 4 * (2 + BUFFERS)
#: Compute and send one neuron's rank.
_NEURON = Work(alu=12, branches=2, multiplies=1, divides=1, accesses={"neurons": 6})


class Simulated(NamedTuple):
    #: The cores that this rank hosted.
    cores: list[NeuronCore]
    ledger: Ledger
    residual: float


def run(
    instance: PageRankInstance,
    platform: Platform,
    workers: int | None = None,
    rings: int | None = None,
    cores: int | None = None,
) -> Run:
    graph, host = instance.graph, instance.graph.comm
    context, stopwatch = Context(platform, workers or host.size, rings, cores), Stopwatch()
    with stopwatch("solve"):
        simulated, notes = simulate_problem(instance, platform, context, host)
    ranks = np.concatenate([np.empty(0), *(core.ranks / ONE for core in simulated.cores)])
    first = min((core.first for core in simulated.cores), default=0)
    values = route_run(host, graph.bounds, first, len(ranks)).send(ranks)
    if instance.spreads():
        values /= host.sum(values.sum()) or 1
    facts = {"iterations": instance.settings.most_iterations, "residual": simulated.residual, "arithmetic": SPIKING}
    return Run({"pagerank": values}, facts, stopwatch, simulated.ledger, context=context.describe(), notes=notes)


def simulate_problem(
    instance: PageRankInstance, platform: Platform, context: Context, host: Communicator
) -> tuple[Simulated, list[str]]:
    """Simulate SNN-PR on an instance. Return the outcome, and notes for the user. Collective over the graph's ranks."""
    graph, settings, notes = instance.graph, instance.settings, []
    check_size(graph.vertex_count, platform, context)
    if instance.spreads():
        if settings.iterations:
            raise InputError(
                Message("SNN-PR cannot share out the score of dead ends; give {dangling='drop'}, or no {iterations}")
            )
        notes.append(
            "SNN-PR loses the score of dead ends; the result was scaled to sum to 1, which converges to the same"
        )
    if not settings.iterations:
        notes.append(
            f"SNN-PR cannot test for convergence, so it ran the {settings.most_iterations} iterations that suffice"
        )
    edges = graph.comm.allgatherv(np.column_stack([graph.sources(), graph.targets]))
    done = simulate(host, platform, context, edges, graph.vertex_count, settings.damping, settings.most_iterations)
    lost, given_up = (done.ledger.totals[name] for name in ("packets_lost", "iterations_given_up"))
    if lost or given_up:
        notes.append(
            f"the scores are wrong: {lost:,} packets were lost, and cores gave up {given_up:,} iterations; "
            "lengthen the time step with " + option("overrides", {"snn_time_step_ms": "..."})
        )
    elif (
        not settings.iterations and (settings.tolerance or settings.max_iterations) and done.residual > settings.target
    ):
        raise ConvergenceError(settings.most_iterations, done.residual, settings.target)
    packets, seconds = done.ledger.totals["data_packets"], working_seconds(done.ledger)
    return done, [*notes, *multicast_load(platform, packets, len(context.cores_on), seconds).notes]


def check_size(vertex_count: int, platform: Platform, context: Context) -> None:
    most = platform["snn_neurons_per_core"]
    if vertex_count > most * context.size:
        raise CapacityError(
            f"SNN-PR holds {most} vertices a core, so {vertex_count:,} need {-(-vertex_count // most):,} ranks, not "
            f"{context.size}; " + Message("give {workers}, or use {platform='native'}")
        )


def simulate(
    host: Communicator,
    platform: Platform,
    context: Context,
    edges: np.ndarray,
    vertex_count: int,
    damping: float,
    iterations: int,
) -> Simulated:
    """Run SNN-PR. The ranks of `host` share the context's cores."""
    board = _Board(platform, context, edges, vertex_count)
    ranks = range(*host.share(context.size))
    cores = [board.load(rank, damping) for rank in ranks]
    limits = [board.limits(rank) for rank in ranks]
    fired, received, synapses = (np.zeros(context.size, np.int64) for _ in range(3))
    is_due, ticks = [True] * len(cores), 0
    jit.expect(len(cores) * vertex_count * iterations)
    with progress.track("time steps", iterations) as advance:
        while host.any(any(core.iteration < iterations for core in cores)):
            now, ticks = ticks * board.time_step, ticks + 1
            firing = [index for index, due in enumerate(is_due) if due]
            fired[[ranks[index] for index in firing]] += 1
            own_packets = [cores[index].fire(now, limits[index]) for index in firing]
            packets = host.allgatherv(np.concatenate([np.empty(0, PACKET), *own_packets]))
            packets = packets[np.argsort(packets["time"], kind="stable")]
            senders = board.owner[packets["source"]]
            for index, (rank, core) in enumerate(zip(ranks, cores, strict=True)):
                arriving = packets[board.is_routed[senders, rank]]
                synapses[rank] += core.receive(arriving, now + board.time_step, limits[index])
                received[rank] += len(arriving)
                is_due[index] = (
                    core.iteration < iterations and core.tick(limits[index].patience) and core.iteration < iterations
                )
            advance(1)
    lost, given_up = (
        host.allgatherv(np.array([getattr(core, name) for core in cores], np.int64)) for name in ("lost", "given_up")
    )
    ledger = board.ledger(ticks, host.sum(fired), host.sum(received) - lost, host.sum(synapses))
    for name, column in {"packets_lost": lost, "iterations_given_up": given_up}.items():
        ledger.counters[name], ledger.totals[name] = column, int(column.sum())
    ledger.counters["steps"], ledger.totals["steps"] = np.full(context.size, ticks), ticks
    return Simulated(cores, ledger, host.sum(sum(core.change for core in cores)) / ONE)


class _Board:
    """SNN-PR's board. All of a core's packets take one route, to every core that any of its vertices links into."""

    def __init__(self, platform: Platform, context: Context, edges: np.ndarray, vertex_count: int) -> None:
        self._platform = platform
        self._replay = Replay(platform, context)
        self._sizes = slice_sizes(vertex_count, context.size)
        self.owner = np.repeat(np.arange(context.size), self._sizes)
        self._out_degrees = np.bincount(edges[:, 0], minlength=vertex_count)
        self.time_step = round(platform["snn_time_step_ms"] * 1e-3 * PS_PER_S)
        self.is_routed = np.zeros((context.size, context.size), np.bool_)
        self.is_routed[self.owner[edges[:, 0]], self.owner[edges[:, 1]]] = True
        self._edges = edges[np.lexsort((edges[:, 0], self.owner[edges[:, 1]]))]
        self._edge_starts = offsets_for(np.bincount(self.owner[edges[:, 1]], minlength=context.size))
        arrays = zip(
            (_NEURON_BYTES * self._sizes).tolist(), (_SYNAPSE_BYTES * np.diff(self._edge_starts)).tolist(), strict=True
        )
        self._replay.place([{"neurons": a, "synapses": b} for a, b in arrays], {"neurons": DTCM, "synapses": SDRAM})
        self._neuron = self._replay.price([_NEURON] * context.size)
        self._fetch, self._synapse = (
            round(platform[f"snn_{part}_ns"] * PS_PER_NS) for part in ("row_fetch", "synapse")
        )
        self._senders = np.bincount(self.owner[self._out_degrees > 0], minlength=context.size)

    def load(self, rank: int, damping: float) -> NeuronCore:
        first = int(self._sizes[:rank].sum())
        synapses = self._edges[slice(*self._edge_starts[rank : rank + 2])]
        return NeuronCore(
            first, self._out_degrees[first : first + self._sizes[rank]], synapses, len(self.owner), damping
        )

    def limits(self, rank: int) -> Limits:
        """Return a core's limits. Handling packets comes before sending, so we take a core to send at the pace of its
        busiest receiver. All its packets must leave within the step, however."""
        platform, per_packet = self._platform, self._replay.costs.timing.packet_cpu + self._fetch
        busy = self._senders @ self.is_routed * per_packet + np.diff(self._edge_starts) * self._synapse
        sending = min(int(busy[self.is_routed[rank]].max(initial=0)), self.time_step)
        queue, patience = platform["snn_queue_packets"], platform["snn_timeout_steps"]
        return Limits(self.time_step, sending, per_packet, self._synapse, queue, patience)

    def ledger(self, ticks: int, fired: np.ndarray, handled: np.ndarray, synapses: np.ndarray) -> Ledger:
        replay, tally, workers = self._replay, self._replay.board.tally, len(self._sizes)
        with replay.stage("load"):
            replay.load_from_host(_SYNAPSE_BYTES * len(self._edges) + _NEURON_BYTES * len(self.owner))
        end = replay.board.clock + ticks * self.time_step
        sent = fired * self._senders
        senders, receivers = np.nonzero(self.is_routed)
        laid = trees(replay.context, np.arange(workers), senders, receivers)
        hops: Any = sent * laid.hops
        replay.compute(self._neuron * fired * self._sizes)
        replay.spend("compute", synapses * self._synapse)
        replay.spend("memory", handled * self._fetch)
        replay.spend("communication", (sent + handled) * replay.costs.timing.packet_cpu)
        np.maximum(replay.board.clock, end, out=replay.board.clock)
        for name, counts in {"data_packets": sent, "packets_received": handled, "hops": hops}.items():
            tally[name] += counts
        tally["payload_router_passes"] += hops + sent

        ledger, pairs = replay.ledger(), np.column_stack([senders, receivers, sent[senders]])
        seconds, loading = float(ledger.clock_seconds.max()), float(ledger.seconds["load"][0])
        ledger.activity = traffic_tables(self._platform, pairs, laid.loads(sent), seconds)
        # The timer sets the pace, whatever the cores do.
        causes = {"cause": np.array(["loading", "time steps"]), "seconds": np.array([loading, seconds - loading])}
        ledger.activity["critical_path"] = causes
        return ledger
