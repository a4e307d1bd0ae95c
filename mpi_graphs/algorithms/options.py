"""The options that several problems share."""

from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option

#: The way out of weights that cannot serve as lengths.
COUNT_HOPS = Message("give {unweighted=True} to count hops instead")

WEIGHTED = Option("switch", "use the weights of the edges")
UNWEIGHTED = Option("switch", "ignore the weights, and count edges")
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
