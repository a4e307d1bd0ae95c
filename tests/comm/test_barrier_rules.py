"""Safra's rules under schedules that delay and reorder every message."""

import random

import pytest

from mpi_graphs.comm.refutable import tree
from mpi_graphs.comm.refutable.rules import DETECT, IDLE, REFUTED, RELEASE, UNANIMOUS, Machine, Master
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.context import Context

EPOCHS = 3
#: One chip; one ring; chips of two cores; and three rings, so that every level has a manager of its own.
CONTEXTS = [Context(load_platform("spin5"), *each) for each in ((1, 0), (3, 0), (4, 1), (6, 1), (6, 2))]


class Violation(Exception):
    pass


class ColourBlind(Machine):
    def on_receive(self, messages=1):
        self.balance -= messages


class WithoutThirdPhase(Machine):
    def on_signal(self, signal):
        reply = super().on_signal(signal)
        self.may_send = True
        return reply


class World:
    """Each rank sends some messages in each epoch, answers some of those it gets, and idles with a vote."""

    def __init__(self, seed, machine_type, ranks=None):
        self.random = draw = random.Random(seed)
        self.ranks = range(ranks or draw.randint(1, 5))
        self.machines, self.master = [machine_type() for _ in self.ranks], Master(len(self.ranks))
        self.votes = [[draw.random() < 0.8 for _ in self.ranks] for _ in range(EPOCHS)]
        self.epoch, self.to_send = [0 for _ in self.ranks], [draw.randint(0, 2) for _ in self.ranks]
        self.answers_left = 12
        self.in_flight = [("signal", rank, self.master.signal) for rank in self.ranks]
        # Some kinds of event, at some ranks, are a hundred times slower than others.
        kinds = ("signal", "reply", "data", "send", "idle")
        self.speed = {(kind, rank): 10 ** draw.uniform(-2, 0) for kind in kinds for rank in self.ranks}

    def run(self):
        for _ in range(20_000):
            if min(self.epoch) == EPOCHS:
                return
            events = self.in_flight + [event for rank in self.ranks if (event := self.own_move(rank))]
            event = self.random.choices(events, [self.speed[event[:2]] for event in events])[0]
            if event in self.in_flight:
                self.in_flight.remove(event)
            getattr(self, event[0])(*event[1:])
        raise Violation("never released")

    def own_move(self, rank):
        machine = self.machines[rank]
        if self.epoch[rank] == EPOCHS:
            return None
        if self.to_send[rank]:
            return ("send", rank, None) if machine.may_send else None
        return ("idle", rank, None) if machine.holds_token else None

    def send(self, rank, _):
        self.to_send[rank] -= 1
        self.machines[rank].on_send()
        self.in_flight.append(("data", self.random.choice(self.ranks), self.epoch[rank]))

    def data(self, rank, epoch):
        if epoch != self.epoch[rank]:
            raise Violation("a message refuted a finished barrier")
        self.machines[rank].on_receive()
        self.to_send[rank] += self.random.randint(0, 2) * (self.answers_left > 0)
        self.answers_left -= 1

    def idle(self, rank, _):
        self.in_flight.append(("reply", rank, self.machines[rank].on_passive(self.votes[self.epoch[rank]][rank])))

    def reply(self, rank, reply):
        if signal := self.master.on_reply(reply):
            self.in_flight += [("signal", each, signal) for each in self.ranks]

    def signal(self, rank, signal):
        if (reply := self.machines[rank].on_signal(signal)) is not None:
            self.in_flight.append(("reply", rank, reply))
        self.check_release(rank)

    def check_release(self, rank):
        machine, epoch = self.machines[rank], self.epoch[rank]
        if machine.outcome == REFUTED:
            return
        is_busy = any(self.to_send[each] and self.epoch[each] == epoch for each in self.ranks)
        if is_busy or any(event[0] == "data" and event[2] == epoch for event in self.in_flight):
            raise Violation("released early")
        assert machine.outcome == (UNANIMOUS if all(self.votes[epoch]) else IDLE)
        machine.outcome, self.epoch[rank] = REFUTED, epoch + 1
        self.to_send[rank] = self.random.randint(0, 2) * (epoch + 1 < EPOCHS)


class TreeWorld(World):
    """The same on the board: tokens climb through chip, ring and board managers, and an unlock comes back."""

    def __init__(self, seed, machine_type):
        context = CONTEXTS[seed % len(CONTEXTS)]
        super().__init__(seed, machine_type, context.size)
        for machine in self.machines:
            vars(machine).update(vars(tree.Node()))
        self.in_flight, self.is_without_third_phase = [], machine_type is WithoutThirdPhase
        self.managers = [step and step[1] for step in context.reports_to]
        #: The reports that each has yet to hear in this round; -1 once it has made its own.
        self.unheard = [self.managers.count(rank) for rank in self.ranks]

    def own_move(self, rank):
        may_send = self.machines[rank].may_send
        if self.to_send[rank] and may_send:
            return ("send", rank, None)
        has_ended = self.epoch[rank] == EPOCHS and may_send
        return ("idle", rank, None) if self.unheard[rank] == 0 and not has_ended else None

    def idle(self, rank, _):
        report = tree.report(self.machines[rank], self.votes[min(self.epoch[rank], EPOCHS - 1)][rank])
        self.unheard[rank] = -1
        if rank:
            self.in_flight.append(("reply", self.managers[rank], report))
        else:
            signal = tree.unlock_for(self.machines[0], report)
            self.master.releases += signal.phase == RELEASE
            self.master.refutations += signal.phase == DETECT
            self.in_flight += [("signal", each, signal) for each in self.ranks[1:]]
            self.signal(0, signal)

    def reply(self, rank, report):
        if self.unheard[rank] < 0:  # it is still to get this round's unlock
            self.in_flight.append(("reply", rank, report))
            return
        tree.on_report(self.machines[rank], report)
        self.unheard[rank] -= 1

    def signal(self, rank, signal):
        tree.on_unlock(self.machines[rank], signal)
        if self.is_without_third_phase and rank:
            self.machines[rank].may_send = True
        self.unheard[rank] = self.managers.count(rank)
        self.check_release(rank)


def run_schedules(world_type, machine_type):
    for seed in range(3000):
        world_type(seed, machine_type).run()


@pytest.mark.parametrize(("world_type", "count"), [(World, 3000), (TreeWorld, 1000)])
def test_it_never_releases_early_and_always_in_the_end(world_type, count):
    worlds = [world_type(seed, Machine) for seed in range(count)]
    for world in worlds:
        world.run()
    assert all(world.master.releases == EPOCHS for world in worlds)
    assert sum(world.master.refutations for world in worlds) > len(worlds)


@pytest.mark.parametrize(("broken", "fault"), [(ColourBlind, "early"), (WithoutThirdPhase, "refuted a finished")])
@pytest.mark.parametrize("world_type", [World, TreeWorld])
def test_the_schedules_catch_a_missing_rule(world_type, broken, fault):
    with pytest.raises(Violation, match=fault):
        run_schedules(world_type, broken)
