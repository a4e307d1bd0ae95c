"""Ranking sets of vertices by what their removal does to a network (Rafiev et al. 2022, section 2.1)."""

import itertools
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.apsp.searches import Searches
from mpi_graphs.algorithms.apsp.tally import merged
from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.planner import Plan, run_on
from mpi_graphs.algorithms.problem import problem_named
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Presentation, Run
from mpi_graphs.algorithms.sharing import shared_map, whole_rows
from mpi_graphs.algorithms.sources import Sources, source_ids
from mpi_graphs.algorithms.sssp.instance import checked_lengths
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import InputError
from mpi_graphs.formats.side.vertex_sets import VertexSet, read_vertex_sets
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.fingerprint import digest
from mpi_graphs.hardware.platform import NATIVE
from mpi_graphs.kernels import jit

#: For each figure, the sign of a change for the worse.
HARM = {"mean_distance": 1, "diameter": 1, "connected_pairs": -1}


@collective
def knockouts(
    graph: Graph,
    sets: str | PathLike[str] | Sequence[Sequence[Any]],
    *,
    rank_by: str = "mean_distance",
    sources: Sources = None,
    unweighted: bool = False,
    checkpoint: CheckpointSource = None,
    threads: int | None = None,
) -> Result:
    """Rank sets of vertices by what their removal does to the mean distance, the diameter and the connected pairs.

    It is `apsp` with `knockouts=sets`, whose other parameters it shares. Collective.

    Parameters
    ----------
    graph : Graph
    sets : list or path
        Lists of labels, or a file with one set a line. A label alone is a set of one.

    Returns
    -------
    Result
        `facts["knockouts"]` has a row for each set, the most harmful first, with its number (in a file, its line) and
        its changes against the whole graph, whose figures are in `facts`.

    Examples
    --------
    >>> from mpi_graphs import load_graph
    >>> knockouts(load_graph("ring:vertices=6"), [[0, 3], [0]]).facts["knockouts"][0]["diameter"]
    4.0
    """
    if sets is None:
        raise InputError("`sets` takes lists of labels, or a file")
    options = {"rank_by": rank_by, "sources": sources, "unweighted": unweighted, "checkpoint": checkpoint}
    return run_on(graph, problem_named("apsp"), NATIVE, knockouts=sets, threads=threads, **options)


def solve_knockouts(graph: Graph, plan: Plan) -> Answer:
    """Search the graph once without each set. The ranks and their threads share the sets."""
    comm, sets, checkpoint, rank_by = graph.comm, plan["knockouts"], plan["checkpoint"], plan["rank_by"]
    stopwatch = Stopwatch()
    weights = checked_lengths(graph, plan.weights(graph))
    if isinstance(sets, str | PathLike):
        numbered, notes = read_vertex_sets(graph, Path(sets))
    else:
        sets = graph.as_label_lists(list(sets))
        ids = iter(graph.require(list(itertools.chain(*sets)), "the knockout").tolist())
        numbered = [VertexSet(n, list(each), list(itertools.islice(ids, len(each)))) for n, each in enumerate(sets, 1)]
        notes = []
    listed, more_notes = source_ids(graph, plan["sources"])
    starts = np.unique(listed)
    removals, saver = [[], *(ids for _, _, ids in numbered)], None
    if checkpoint is not None:
        options = {"sources": [digest(starts)], "vertex sets": [digest(ids) for ids in removals]}
        saver = Saver(checkpoint, graph, describe_job("knockouts", graph, weights, options))
    with stopwatch("build"):
        search = Searches(whole_rows(graph, weights), keeps_rows=False)
        jit.expect(steps := search.steps(len(starts)) * len(removals) // comm.size)
        searches = search.for_threads(comm, len(removals), steps)

    def without(search: Searches, removed: list[int]) -> dict[str, Any]:
        gone = np.array(removed, np.int64)
        return merged([search(batch, gone)[0] for batch in search.batches(np.setdiff1d(starts, gone))]).facts()

    with stopwatch("solve"):
        whole, *figures = shared_map(comm, [partial(without, each) for each in searches], removals, "knockouts", saver)
    more_notes += saver.notes if saver else []
    rows = [
        {"set": number, "vertices": " ".join(map(str, labels)), **each, **_changes(each, whole)}
        for (number, labels, _), each in zip(numbered, figures, strict=True)
    ]
    order = [rank_by, *HARM]
    rows.sort(key=lambda row: [-np.inf if row[name] is None else -HARM[name] * row[name] for name in order])
    run = Run({}, {**whole, "sources": len(starts), "knockouts": rows}, stopwatch, notes=notes + more_notes)
    settings = {"weighted": weights is not None, "rank_by": rank_by}
    return Answer(run, settings, Presentation(table=rows))


def _changes(figures: dict[str, Any], whole: dict[str, Any]) -> dict[str, Any]:
    return {f"{name}_change": None if figures[name] is None else figures[name] - whole[name] for name in HARM}
