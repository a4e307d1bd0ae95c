"""The options that several problems share."""

import ast
from contextlib import suppress
from typing import Any

from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option


def _literal(text: str) -> Any:
    """Return the number, boolean or list that a text spells, or else the text."""
    for spelled in (text, text.capitalize()):
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(spelled)
    return float(text) if text.lower().lstrip("-") == "inf" else text


#: The way out of weights that cannot serve as lengths.
COUNT_HOPS = Message("give {unweighted=True} to count hops instead")

WEIGHTED = Option("switch", "use the weights of the edges")
UNWEIGHTED = Option("switch", "ignore the weights, and count edges")
GIVEN = Option(
    "assignments",
    "a value for a vertex program's Given, or a keyword of an MPI function; may be repeated",
    "NAME=VALUE",
    from_text=lambda typed: {name: _literal(text) for name, text in typed.items()},
)
STRICT = Option("switch", "refuse the MPI calls that SpinMPI lacks, rather than build them from those that it has")
WEIGHT_SCALE = Option("positive", "multiply the weights by S and round them, for a machine that needs whole ones", "S")
SOURCE = Option("any", "the vertex to start from (default: the one with the most out-edges)", "LABEL", role="vertex")
MODE = Option(
    "choice",
    "whether vertices send in steps with a barrier after each (sync), or whenever they have news (async)",
    choices=("sync", "async"),
)
#: The command makes it from `--checkpoint` and `--checkpoint-every`.
CHECKPOINT = Option("any", "save here at intervals, and resume from here", role="output", has_flag=False)
#: The command prints what it is told as a note.
ANNOUNCE = Option("any", "a function that is told what a long job is about to do", role="local", has_flag=False)
