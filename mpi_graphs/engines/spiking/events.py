"""One rank's neurons, advanced from one landing spike to the next.

Time goes in *ticks*: a step, and within it a wave. Synapses of delay 1 land in the next wave of the same step. A heap
holds each travelling spike once, under the tick at which it reaches its next synapses' ends.
"""

from typing import NamedTuple

import numpy as np

from mpi_graphs.kernels import jit

NEVER = 2**62
_PARAMETERS, _VARIABLES = ("threshold", "refractory", "leak"), ("charge", "charged_at", "fired_at", "pending")
NEURON = np.dtype([(name, "i8") for name in (*_PARAMETERS, *_VARIABLES)])
SPIKE = np.dtype([(name, "i8") for name in ("step", "wave", "id")])
#: The synapses from `synapse` up to `stop` are yet to be reached. A stimulus has its neuron's row there, and stop -1.
TRAVEL = np.dtype([(name, "i8") for name in ("step", "wave", "synapse", "stop")])
TRAVELLING, SPIKES, LANDED, STEP, ACTIVE_STEPS, ACCUMULATES, LEARNS = range(7)
_INPUT, _STIMULUS = 1, 2


class State(NamedTuple):
    neurons: np.ndarray
    #: The synapses into this rank's neurons, by source.
    offsets: np.ndarray
    targets: np.ndarray
    delays: np.ndarray
    weights: np.ndarray
    first_id: int
    learning: int
    counts: np.ndarray
    #: The neurons with input in this wave, and the synapses that landed in this step.
    touched: np.ndarray
    landed: np.ndarray
    heap: np.ndarray
    spikes: np.ndarray
    #: The steps in which anything has landed on this rank.
    active_steps: np.ndarray

    @classmethod
    def at_rest(
        cls,
        neurons: np.ndarray,
        offsets: np.ndarray,
        targets: np.ndarray,
        delays: np.ndarray,
        weights: np.ndarray,
        first_id: int,
        learning: int,
    ) -> "State":
        neurons = neurons.copy()
        neurons["fired_at"], neurons["charged_at"] = -NEVER, -1
        counts = np.zeros(7, np.int64)
        counts[STEP] = -1
        touched, landed = np.empty(len(neurons), np.int64), np.empty(len(targets), np.int64)
        growing = np.empty(0, TRAVEL), np.empty(0, SPIKE), np.empty(0, np.int64)
        return cls(neurons, offsets, targets, delays, weights, first_id, learning, counts, touched, landed, *growing)

    def with_room(self, travellers: int) -> "State":
        """Return a state with room for that many more travelling spikes, and for a wave in which all neurons fire."""

        def grown(array: np.ndarray, used: int, more: int) -> np.ndarray:
            if used + more <= len(array):
                return array
            larger = np.empty(2 * (used + more), array.dtype)
            larger[:used] = array[:used]
            return larger

        heap = grown(self.heap, self.counts[TRAVELLING], travellers + len(self.neurons))
        spikes = grown(self.spikes, self.counts[SPIKES], len(self.neurons))
        active_steps = grown(self.active_steps, self.counts[ACTIVE_STEPS], 1)
        return self._replace(heap=heap, spikes=spikes, active_steps=active_steps)

    def next_tick(self) -> tuple[int, int]:
        return self.heap[0].item()[:2] if self.counts[TRAVELLING] else (NEVER, 0)


@jit.lean_kernel
def stimulate(state: State, stimuli: np.ndarray) -> None:
    for i in range(len(stimuli)):
        _push(state, stimuli[i, 1], 0, stimuli[i, 0] - state.first_id, -1)


@jit.lean_kernel
def hear(state: State, spikes: np.ndarray) -> None:
    """Launch the spikes of other ranks' neurons along their synapses into this rank."""
    for i in range(len(spikes)):
        if not 0 <= spikes[i]["id"] - state.first_id < len(state.neurons):
            _launch(state, spikes[i]["id"], spikes[i]["step"], spikes[i]["wave"])


@jit.lean_kernel
def advance(state: State, limit_step: int, limit_wave: int) -> bool:
    """Run all ticks before the limit. Return false if the state needs more room first."""
    heap, counts = state.heap, state.counts
    while counts[TRAVELLING] and _is_before(heap[0]["step"], heap[0]["wave"], limit_step, limit_wave):
        if min(len(heap) - counts[TRAVELLING], len(state.spikes) - counts[SPIKES]) < len(state.neurons):
            return False
        if counts[ACTIVE_STEPS] == len(state.active_steps):
            return False
        step, wave, touched = heap[0]["step"], heap[0]["wave"], 0
        if step != counts[STEP]:
            _learn(state)
            counts[STEP] = state.active_steps[counts[ACTIVE_STEPS]] = step
            counts[ACTIVE_STEPS] += 1
        while counts[TRAVELLING] and heap[0]["step"] == step and heap[0]["wave"] == wave:
            touched = _land(state, step, touched)
        for row in state.touched[:touched]:
            _fire_if_due(state, row, step, wave)
    return True


@jit.lean_kernel
def learn(state: State) -> None:
    _learn(state)


@jit.helper
def _land(state: State, step: int, touched: int) -> int:
    """Deliver the first spike in the heap to the ends of all its synapses of one delay."""
    synapse, stop = state.heap[0]["synapse"], state.heap[0]["stop"]
    _pop(state)
    if stop < 0:
        return _touch(state, synapse, step, _STIMULUS, 0, touched)
    delay = state.delays[synapse]
    while synapse < stop and state.delays[synapse] == delay:
        touched = _touch(state, state.targets[synapse], step, _INPUT, state.weights[synapse], touched)
        state.landed[state.counts[LANDED]] = synapse
        state.counts[LANDED] += 1
        synapse += 1
    if synapse < stop:
        _push(state, step + state.delays[synapse] - delay, 0, synapse, stop)
    return touched


@jit.helper
def _touch(state: State, row: int, step: int, kind: int, charge: int, touched: int) -> int:
    neuron = state.neurons[row]
    if step < neuron["fired_at"] + neuron["refractory"]:
        return touched
    if kind == _INPUT and neuron["charged_at"] < step:
        _leak_until(neuron, step)
        state.counts[ACCUMULATES] += 1
    if not neuron["pending"]:
        state.touched[touched] = row
        touched += 1
    neuron["charge"] += charge
    neuron["pending"] |= kind
    return touched


@jit.helper
def _leak_until(neuron: np.void, step: int) -> None:
    size, elapsed = abs(neuron["charge"]), step - neuron["charged_at"]
    if neuron["leak"]:
        size = size - neuron["leak"] * elapsed if elapsed <= size // neuron["leak"] else 0
    neuron["charge"] = size if neuron["charge"] > 0 else -size
    neuron["charged_at"] = step


@jit.helper
def _fire_if_due(state: State, row: int, step: int, wave: int) -> None:
    neuron = state.neurons[row]
    if neuron["pending"] & _STIMULUS or neuron["charge"] >= neuron["threshold"]:
        neuron["charge"], neuron["fired_at"] = 0, step
        spike = state.spikes[state.counts[SPIKES]]
        spike["step"], spike["wave"], spike["id"] = step, wave, state.first_id + row
        state.counts[SPIKES] += 1
        _launch(state, state.first_id + row, step, wave)
    neuron["pending"] = 0


@jit.helper
def _launch(state: State, source: int, step: int, wave: int) -> None:
    first, stop = state.offsets[source], state.offsets[source + 1]
    if first < stop:
        delay = state.delays[first]
        landing_wave = wave + 1 if delay == 1 else 0
        _push(state, step + delay - 1, landing_wave, first, stop)


@jit.helper
def _learn(state: State) -> None:
    """Apply STDP, at the end of a step, to the synapses whose spikes landed in it."""
    learners = state.counts[LANDED] if state.learning else 0
    for synapse in state.landed[:learners]:
        since_firing = state.counts[STEP] - state.neurons[state.targets[synapse]]["fired_at"]
        if since_firing <= 1:
            state.weights[synapse] += -state.learning if since_firing else state.learning
            state.counts[LEARNS] += 1
    state.counts[LANDED] = 0


@jit.helper
def _is_before(step: int, wave: int, other_step: int, other_wave: int) -> bool:
    return (step < other_step) | ((step == other_step) & (wave < other_wave))


@jit.helper
def _lands_before(travel: np.void, other: np.void) -> bool:
    return _is_before(travel["step"], travel["wave"], other["step"], other["wave"])


@jit.helper
def _push(state: State, step: int, wave: int, synapse: int, stop: int) -> None:
    heap, hole = state.heap, state.counts[TRAVELLING]
    state.counts[TRAVELLING] += 1
    while hole and _is_before(step, wave, heap[(hole - 1) // 2]["step"], heap[(hole - 1) // 2]["wave"]):
        heap[hole] = heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    entry = heap[hole]
    entry["step"], entry["wave"], entry["synapse"], entry["stop"] = step, wave, synapse, stop


@jit.helper
def _pop(state: State) -> None:
    state.counts[TRAVELLING] -= 1
    heap, last, hole = state.heap, state.counts[TRAVELLING], 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += int(_lands_before(heap[child + 1], heap[child]))
        if not _lands_before(heap[child], heap[last]):
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = heap[last]
