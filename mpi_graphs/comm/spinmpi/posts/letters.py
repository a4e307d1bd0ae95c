"""What passes between the cores, and between a core and the timekeeper. Times are virtual picoseconds."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

#: The kinds of letter, beside the tokens, whose kind is their level: chip, ring or board.
CHUNK, UNLOCK = "chunk", "unlock"


class Letter(NamedTuple):
    kind: str
    sender: int
    #: None for all the other cores.
    receiver: int | None
    #: When it leaves; for a chunk, when its SYN does.
    sent: int
    content: Any
    #: A chunk's bytes on the board, and the time in which its sender puts them out.
    size: int = 0
    duration: int = 0


class Request(NamedTuple):
    """Send the letter, if any. Then resume the core once it has a signal from each of `awaited`, or else a chunk."""

    clock: int
    letter: Letter | None = None
    awaited: Sequence[int] = ()
    heeds_chunks: bool = True


class Answer(NamedTuple):
    time: int
    #: The chunks that have landed by then or, if there are none, the awaited signals.
    letters: list[Letter]
    #: If the core offered a chunk: when the receiver's ACK left.
    acknowledged: int = 0


#: Part of a core's program: it yields requests, gets their answers, and returns a T.
Steps = Generator[Request, Answer, T]
