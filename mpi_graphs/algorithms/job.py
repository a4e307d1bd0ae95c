"""The record of a job: all that is needed to run it again, and to tell what has changed since."""

import hashlib
import inspect
import json
import linecache
import platform
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi_graphs import __version__
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.formats.stored.plain_data import encoded
from mpi_graphs.graph.distributed import Graph

_PACKAGES = ("numpy", "numba", "mpi4py", "pymetis")


def job_record(
    call: str, problem: Problem, graph: Graph, options: Mapping[str, Any], uses_weights: bool = True
) -> dict[str, Any]:
    """Describe a "run" or a study as JSON. Collective."""
    stored = {}
    for name, value in options.items():
        if name not in problem.options or problem.options[name].role != "local":
            with suppress(TypeError):
                stored[name] = encoded(value)
    described = graph_record(graph, uses_weights) if graph.vertex_count or problem.needs_graph else None
    return graph.comm.bcast(
        lambda: {
            "call": call,
            "problem": problem.name,
            "program": program_record(problem),
            "options": stored,
            "lacks": [name for name in options if name not in stored],
            "files": {str(path.absolute()): file_digest(path) for path in _files_among(problem, options)},
            "graph": described,
            "versions": versions(),
        }
    )


def outputs_of(problem: Problem) -> list[str]:
    """Return the options that name a file to write."""
    return [name for name, each in problem.options.items() if each.role == "output"]


def graph_record(graph: Graph, uses_weights: bool) -> dict[str, Any]:
    """Say where a graph came from, and give its fingerprint. Collective."""
    from mpi_graphs.graph.fingerprint import graph_fingerprint

    source, reading = graph.origin or (None, {})
    return {
        "source": source,
        "reading": encoded(reading),
        "vertices": graph.vertex_count,
        "edges": graph.edge_count,
        "has_weights": graph.weights is not None,
        "uses_weights": uses_weights,
        "fingerprint": graph_fingerprint(graph, graph.weights if uses_weights else None),
    }


def program_record(problem: Problem) -> dict[str, Any] | None:
    """Return the text and the digest of a user's files: the program's own, and those that it calls or imports."""
    from mpi_graphs.kernels.code_digest import functions_in

    program = problem.program
    if program is None:
        return None
    if isinstance(program, str | Path):
        texts = {str(program): Path(program).read_text(errors="replace")}
    else:
        members = [getattr(program, name) for name in dir(program) if not name.startswith("__")]
        entries = [each for each in (program, getattr(program, "func", None), *members) if inspect.isfunction(each)]
        files = {each.__code__.co_filename for each in entries}
        files |= {each.__code__.co_filename for each in functions_in(*entries) if _is_users(each)}
        if (module := inspect.getmodule(program)) and _is_users(program):
            files |= {*filter(None, [getattr(module, "__file__", None)])}
        texts = {name: _text_of(name) for name in sorted(files)}
    for name, text in list(texts.items()):
        texts |= {str(path): _text_of(str(path)) for path in _imported_from_beside(Path(name), text)}
    digest = hashlib.sha256(
        "\0".join([problem.name.rpartition("/")[2], *sorted(texts.values())]).encode(errors="replace")
    )
    return {"digest": digest.hexdigest(), "source": texts}


def _text_of(file: str) -> str:
    """Return a file's text as it is now, or that of a notebook's cell."""
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


def _imported_from_beside(file: Path, text: str) -> list[Path]:
    names = re.findall(r"^\s*(?:from|import) +(\w+)", text, re.MULTILINE)
    return [path for name in names if (path := file.parent / f"{name}.py").is_file()]


def digest_of_value(value: Any) -> str | None:
    """Return the digest of numbers, text, arrays and containers of those; None for anything else."""
    with suppress(TypeError, ValueError, AttributeError):
        return hashlib.sha256(json.dumps(value, default=lambda each: each.tolist()).encode()).hexdigest()
    return None


def files_of_program(problem: Problem) -> list[str]:
    return list((program_record(problem) or {"source": {}})["source"])


def _is_users(item: Any) -> bool:
    file = getattr(getattr(item, "__code__", None), "co_filename", "")
    is_ours = (getattr(item, "__module__", None) or "").startswith("mpi_graphs.")
    return not is_ours and not file.startswith(sysconfig.get_path("purelib"))


def _files_among(problem: Problem, options: Mapping[str, Any]) -> Iterator[Path]:
    for name, declared in problem.options.items():
        value = options.get(name) if declared.role in ("vertices", "input") else None
        yield from (each for each in (value if isinstance(value, list) else [value]) if isinstance(each, Path))


def file_digest(path: Path) -> str | None:
    """Return the digest of a regular file, if it can be read."""
    with suppress(OSError):
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    return None


def versions() -> dict[str, str]:
    """Return the versions of all that can change an answer or a cost."""
    from importlib import metadata

    found = {"mpi_graphs": __version__, "Python": platform.python_version()}
    if mpi := sys.modules.get("mpi4py.MPI"):  # a process by itself may not have started it
        vendor, numbers = mpi.get_vendor()
        found["MPI"] = f"{vendor} {'.'.join(map(str, numbers))}"
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
