"""Safra's rules under schedules that delay and reorder every message."""

import random

import pytest

from mpi_graphs.comm.refutable.rules import IDLE, REFUTED, UNANIMOUS, Machine, Master

EPOCHS = 3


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

    def __init__(self, seed, machine_type):
        self.random = draw = random.Random(seed)
        self.ranks = range(draw.randint(1, 5))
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
        machine, epoch = self.machines[rank], self.epoch[rank]
        if (reply := machine.on_signal(signal)) is not None:
            self.in_flight.append(("reply", rank, reply))
        if machine.outcome == REFUTED:
            return
        is_busy = any(self.to_send[each] and self.epoch[each] == epoch for each in self.ranks)
        if is_busy or any(event[0] == "data" and event[2] == epoch for event in self.in_flight):
            raise Violation("released early")
        assert machine.outcome == (UNANIMOUS if all(self.votes[epoch]) else IDLE)
        machine.outcome, self.epoch[rank] = REFUTED, epoch + 1
        self.to_send[rank] = self.random.randint(0, 2) * (epoch + 1 < EPOCHS)


def run_schedules(machine_type):
    for seed in range(3000):
        World(seed, machine_type).run()


def test_it_never_releases_early_and_always_in_the_end():
    worlds = [World(seed, Machine) for seed in range(3000)]
    for world in worlds:
        world.run()
    assert all(world.master.releases == EPOCHS for world in worlds)
    assert sum(world.master.refutations for world in worlds) > len(worlds)


@pytest.mark.parametrize(("broken", "fault"), [(ColourBlind, "early"), (WithoutThirdPhase, "refuted a finished")])
def test_the_schedules_catch_a_missing_rule(broken, fault):
    with pytest.raises(Violation, match=fault):
        run_schedules(broken)
