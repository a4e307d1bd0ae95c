"""Generated graphs, named as in `kronecker:scale=20,degree=16`. None depends on the number of ranks."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.graph.edges import Column, EdgeList, index_type, narrowed
from mpi_graphs.graph.footprint import GraphSize, require_graph
from mpi_graphs.graph.generators import irregular, lifelike, regular
from mpi_graphs.graph.generators.recipe import Recipe, Stream, require
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.messages.suggestions import did_you_mean

GENERATORS: dict[str, Callable[..., Recipe]] = {
    "random": irregular.random,
    "kronecker": irregular.kronecker,
    "grid2d": regular.grid2d,
    "grid3d": regular.grid3d,
    "normal": irregular.normal,
    "scale-free": irregular.scale_free,
    "tree": regular.tree,
    "ring": regular.ring,
    "web": lifelike.web,
    "road": lifelike.road,
    "geometric": lifelike.geometric,
}
EDGES_PER_BATCH = 1 << 16


def is_generator(source: str) -> bool:
    return source.partition(":")[0] in GENERATORS


def generate(comm: Communicator, spec: str, with_weights: bool = True) -> EdgeList:
    recipe, stream, weight_range = recipe_of(spec)
    is_weighted = with_weights and bool(weight_range or recipe.lengths)
    directed_edges = recipe.edge_count * (1 + recipe.undirected)
    require_graph(
        comm, GraphSize(recipe.vertex_count, directed_edges, 4 * is_weighted, undirected=recipe.undirected), spec
    )
    start, stop = comm.share(recipe.edge_count)
    jit.expect((stop - start) * max(recipe.steps_per_edge, 1))
    columns = [Column() for _ in range(3 if is_weighted else 2)]

    def make(first: int) -> list[np.ndarray]:
        indices = np.arange(first, min(first + EDGES_PER_BATCH, stop))
        batch = list(recipe.ends(indices))
        if is_weighted and weight_range:
            low, high = weight_range
            batch.append(low + stream.branch("weights").below(high - low + 1, indices))
        elif is_weighted and recipe.lengths:
            batch.append(recipe.lengths(*batch))
        return list(map(narrowed, batch))

    with comm.together(), progress.track("generating edges", stop - start) as advance:
        vertices = np.arange(*comm.share(recipe.vertex_count), dtype=index_type(recipe.vertex_count))
        for column in columns:
            column.reserve(stop - start)
        for batch in parallel.stream(make, range(start, stop, EDGES_PER_BATCH), parallel.threads_for(stop - start)):
            for column, values in zip(columns, batch, strict=True):
                column.extend(values)
            advance(len(batch[0]))
    weights = columns[2].array() if is_weighted else None
    return EdgeList(columns[0].array(), columns[1].array(), weights, vertices=vertices, undirected=recipe.undirected)


def recipe_of(spec: str) -> tuple[Recipe, Stream, tuple[int, int] | None]:
    """Parse a generator's spec into its recipe, random numbers and range of weights. Nothing is generated yet."""
    try:
        return _parse(spec)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None


def _parse(spec: str) -> tuple[Recipe, Stream, tuple[int, int] | None]:
    name, _, rest = spec.partition(":")
    _, *parameters = inspect.signature(GENERATORS[name]).parameters.values()
    known = [*(parameter.name for parameter in parameters), "seed", "weights"]
    given: dict[str, str] = {}
    for setting in filter(None, rest.split(",")):
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in known:
            raise InputError(f"unknown parameter {key!r}; {name} takes {', '.join(known)}{did_you_mean(key, known)}")
        require(key not in given, f"{key} is given twice")
        given[key] = value

    arguments = {}
    for parameter in parameters:
        if parameter.name in given:
            arguments[parameter.name] = _number(parameter.name, given[parameter.name], parameter.annotation)
        else:
            require(parameter.default is not parameter.empty, f"{name} needs {parameter.name}=...")
    stream = Stream(_number("seed", given.get("seed", "0"), int))
    weights = _weight_range(given["weights"]) if "weights" in given else None
    return GENERATORS[name](stream, **arguments), stream, weights


def _number(key: str, text: str, kind: type) -> Any:
    try:
        return kind(text)
    except ValueError:
        raise InputError(f"{key} must be a {'whole ' if kind is int else ''}number, not {text!r}") from None


def _weight_range(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", text)
    low, high = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
    require(low <= high, f"weights must be a range of whole numbers such as 10-1000, not {text!r}")
    return low, high
