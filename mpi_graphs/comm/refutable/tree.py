"""The rules on a tree of managers, which is our design: the paper's machines form a star.

Tokens go up, and each manager joins its own to those of its reporters. The master's signal comes down in one unlock.
The enabling unlock also brings the next token, and so needs no acknowledgement.
"""

from mpi_graphs.comm.refutable.rules import DETECT, ENABLE, Machine, Master, Reply, Signal, joined


class Node:
    """A machine, with what its reporters have sent it in this round."""

    def __init__(self) -> None:
        self.machine = Machine(holds_token=True)
        self._reports: list[Reply] = []

    def on_report(self, report: Reply) -> None:
        self._reports.append(report)

    def report(self, vote: bool) -> Reply:
        """Return the joined token for its manager. The machine must be passive, and have heard all its reporters."""
        reports, self._reports = self._reports, []
        return joined([self.machine.on_passive(vote) or Reply(), *reports])

    def on_unlock(self, signal: Signal) -> None:
        self.machine.on_signal(signal)
        if signal.phase == ENABLE:
            self.machine.on_signal(Signal(DETECT))


class Root:
    """The master. To it the whole tree is one machine."""

    def __init__(self) -> None:
        self.master = Master(machines=1)

    def unlock_for(self, report: Reply) -> Signal:
        self.master.on_reply(report)
        signal = self.master.signal
        if signal.phase == ENABLE:
            self.master.on_reply(Reply())
        return signal
