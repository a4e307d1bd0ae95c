"""A stored job, made ready to run again. No source that it holds is executed, and no file that it names is written."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.algorithms.job import file_digest, graph_record, outputs_of, program_record, versions
from mpi_graphs.algorithms.problem import Problem, problem_named
from mpi_graphs.algorithms.programs import ProblemSource, problem_of
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph, names_a_generator
from mpi_graphs.formats.options import RESHAPING
from mpi_graphs.formats.stored.plain_data import decoded
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message, worded

LACKS_ITS_JOB = (
    "it lacks its job: the options, the graph's fingerprint and the packages' versions, which files hold from version "
    "0.3.0 on, unless the result was pickled first"
)


class StoredJob(NamedTuple):
    #: "run", or the name of a study's function.
    call: str
    problem: Problem
    graph: Graph
    options: dict[str, Any]
    #: What is not as it was, in words.
    changes: list[str]


def restore(
    path: Path,
    record: Mapping[str, Any] | None,
    comm: Communicator,
    graph: Graph | Any = None,
    program: ProblemSource | None = None,
    supplied: Mapping[str, Any] = {},
) -> StoredJob:
    """Find the problem and the graph of the job in a file. Refuses another graph. Collective."""
    if not record:
        raise InputError(f"{path}: {LACKS_ITS_JOB}")
    with _reading(path):
        with comm.together():
            problem = _problem(path, record, program)
        if missing := [name for name in record["lacks"] if name not in supplied]:
            raise InputError(f"{path}: it could not store `{missing[0]}`; give that to `rerun` in the library")
        if extra := supplied.keys() - {*record["lacks"]}:
            raise InputError(f"{path}: `{min(extra)}` is not among the options that it lacks")
        unsafe = {"problem", "graph", "checkpoint", "gather", *outputs_of(problem)}
        options = {name: each for name, each in decoded(record["options"]).items() if name not in unsafe}
        loaded = _graph(path, record["graph"], comm, graph, options.get("method") == "stream")
        changes = comm.bcast(lambda: list(_changes(record, problem)))
        return StoredJob(record["call"], problem, loaded, options | dict(supplied), changes)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{path}: the record of its job is damaged: {error!r}") from None


def _problem(path: Path, record: Mapping[str, Any], program: ProblemSource | None) -> Problem:
    name = record["problem"]
    if not record["program"]:
        if program is not None:
            raise InputError(Message("{}: it ran {}, so {program} does not apply", str(path), name))
        return problem_named(name)
    if program is None:
        spelled = name if name.endswith(".py") else f"FILE.py:{name}"
        how = worded(f"--program {spelled}", "`program=`")
        raise InputError(f"{path}: it ran {name}, and source that a file holds is never executed; name it with " + how)
    if (problem := problem_of(program)).program is None:
        raise InputError(Message("{}: it ran {}, and {program} names {}", str(path), name, problem.name))
    return problem


def _graph(path: Path, stored: Mapping[str, Any] | None, comm: Communicator, given: Any, is_streamed: bool) -> Graph:
    has_none = not isinstance(given, Graph) and comm.bcast(lambda: given is None)
    if stored is None:
        if not has_none:
            raise InputError(Message("{}: its job had no graph, so {graph} does not apply", str(path)))
        return Graph.empty(comm)
    source, reading = stored["source"], decoded(stored["reading"])
    if has_none and not comm.bcast(lambda: source and (Path(source).exists() or names_a_generator(source))):
        where = f"is no longer at {source}" if source else "came from no file"
        raise InputError(Message("{}: its graph {}; give it with {graph}", str(path), where))
    if not has_none and comm.bcast(lambda: _suffixes(given) != _suffixes(source)):  # they were for another format
        reading = {name: each for name, each in reading.items() if name in RESHAPING}
    source = source if has_none else given
    if isinstance(source, Graph):
        graph = source
    elif is_streamed:
        from mpi_graphs.engines.stream import stream_or_load

        graph = stream_or_load(source, comm, **{"weights": True} | reading)
    else:
        graph = load_graph(source, comm, **reading)
    if not stored["has_weights"] and graph.weights is not None and not graph.is_streamed:
        graph = load_graph(graph, weights=False)
    found = graph_record(graph, stored["uses_weights"])
    if found["fingerprint"] != stored["fingerprint"]:
        raise InputError(f"{graph.name} is not the graph of {path}: {_difference(found, stored)}")
    return graph


def _suffixes(source: Any) -> list[str] | None:
    return Path(source).suffixes[-1:] if isinstance(source, str | PathLike) else None


def _difference(found: Mapping[str, Any], stored: Mapping[str, Any]) -> str:
    sizes = ["{vertices:,} vertices and {edges:,} edges".format(**each) for each in (found, stored)]
    if sizes[0] != sizes[1]:
        return f"it has {sizes[0]}, and that had {sizes[1]}"
    has_same_labels = found["fingerprint"]["labels"] == stored["fingerprint"]["labels"]
    return "its edges or their weights differ" if has_same_labels else "its labels differ"


def _changes(record: Mapping[str, Any], problem: Problem) -> Iterator[str]:
    if (program := program_record(problem)) and program["digest"] != record["program"]["digest"]:
        before, after = (each["digest"][:12] for each in (record["program"], program))
        yield f"the program's source: its digest was {before}, and is {after}"
    for name, digest in record["files"].items():
        if file_digest(Path(name)) != digest:
            yield f"the file {name}"
    now = versions()
    for name, version in record["versions"].items():
        if now.get(name, version if name == "MPI" else None) != version:
            yield f"{name}: it was {version}, and is {now.get(name, 'not installed')}"
