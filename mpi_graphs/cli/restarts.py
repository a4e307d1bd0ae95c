"""The options of jobs that can be stopped and resumed."""

import argparse
from pathlib import Path

from mpi_graphs.algorithms.checkpoint import Checkpoint, stop_request
from mpi_graphs.cli.options import Group
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError


def add_checkpoint(parser: argparse.ArgumentParser) -> Group:
    group = parser.add_argument_group("restarts")
    purpose = "save here at intervals, and resume from here; SIGUSR1 or SIGTERM saves and stops"
    group.add_argument("--checkpoint", type=Path, metavar="FILE", help=purpose)
    group.add_argument(
        "--checkpoint-every", type=float, metavar="SECONDS", help="the time between saves (default: 600)"
    )
    return group


def checkpoint_of(arguments: argparse.Namespace, session: Session) -> Checkpoint | None:
    """Return the checkpoint that was asked for, if any. From here on, a signal asks the job to save."""
    path, every = arguments.checkpoint, arguments.checkpoint_every
    if path is None:
        if every is not None:
            raise InputError("--checkpoint-every needs --checkpoint")
        return None
    for name in ("output", "plot", "trace"):
        if (other := getattr(arguments, name, None)) and other.resolve() == path.resolve():
            raise InputError(f"--checkpoint and --{name} name the same file")
    session.ask_to_stop = stop_request.set
    return Checkpoint(path) if every is None else Checkpoint(path, every)
