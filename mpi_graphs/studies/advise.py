"""Sync or async? The models of Rafiev et al. 2022, Table 4, beside one that is fitted to a platform's own runs."""

from os import PathLike
from typing import Any

from mpi_graphs.algorithms.sssp.features import Features, measure
from mpi_graphs.algorithms.sssp.instance import path_weights, source_id
from mpi_graphs.algorithms.sssp.time_model import MODES, load_model
from mpi_graphs.comm.plain import collective
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.studies.inputs import graph_to_study

#: Table 4, by (weighted, mode): the coefficient of each product of x1 = vertices / 2^20, x2 = c, x3 = D, x4 = Dw / D.
TABLE_4 = {
    (False, "sync"): {"": -1.0641e-1, "1": 2.8554e-1, "3": -3.8612e-3, "13": 1.2842e-3, "34": 3.3268e-3},
    (False, "async"): {
        "": 3.8145e-2,
        "1": -3.1503e-2,
        "12": -1.0566e-2,
        "4": -5.8989e-2,
        "14": 2.0707e-1,
        "24": 1.9132e-3,
    },
    (True, "sync"): {
        "": -5.6585e-1,
        "1": 8.6366e-1,
        "12": 2.4097e-2,
        "13": 1.0416e-3,
        "23": 1.1998e-3,
        "34": -3.9211e-3,
    },
    (True, "async"): {"": -4.1262e-1, "1": 9.4450e-1, "2": -2.7867e-2, "12": 4.1067e-1, "23": 4.2625e-4, "14": -1.8203},
}
NO_MODEL, MODEL_ERROR = "no model", "model error"


def papers_prediction(features: Features, has_binary_weights: bool) -> tuple[dict[str, float] | None, str]:
    """Table 4's seconds for each mode, and what Table 5 would say."""
    if has_binary_weights:
        return None, NO_MODEL
    x = {"1": features.vertices / 2**20, "2": features.fanout, "3": features.diameter, "4": features.reconvergence}
    seconds = {
        mode: sum(
            weight * x.get(term[:1], 1) * x.get(term[1:], 1)
            for term, weight in TABLE_4[features.weighted, mode].items()
        )
        for mode in MODES
    }
    return seconds, MODEL_ERROR if min(seconds.values()) < 0 else min(MODES, key=seconds.__getitem__)


@collective
def advise(
    graph: Graph | Any,
    *,
    source: Any = None,
    unweighted: bool = False,
    boxes: int | None = None,
    model: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Recommend sync or async for shortest paths on POETS.

    Collective.

    Parameters
    ----------
    graph : Graph or source
        A `Graph`, or any source that needs no reading options.
    source, unweighted, boxes : optional
        As `sssp` takes them.
    model : path, optional
        A file from `advise --fit`, for another platform.

    Returns
    -------
    dict
        The `mode` and the `reason`; the graph's `features`; and what our `fit` and the `paper`'s formula predict.

    Examples
    --------
    >>> from mpi_graphs import load_graph
    >>> advise(load_graph("grid2d:side=40"))["mode"]
    'async'
    """
    graph = graph_to_study(graph, "sssp", {"source": source, "unweighted": unweighted, "boxes": boxes})
    comm, weights = graph.comm, path_weights(graph, unweighted)
    fitted, poets = comm.bcast(lambda: (load_model(model), load_platform("poets")))
    features, boxes = measure(graph, weights, source_id(graph, source)), Cluster(poets, boxes).boxes
    seconds, mode = fitted.seconds(features, boxes), fitted.choose(features, boxes)
    steps = features.diameter * (features.reconvergence if features.weighted else 1)
    cause = {
        "async": f"sync would pay {steps:,.0f} times for a barrier and a pass over all vertices",
        "sync": f"sync needs only {steps:,.0f} steps, and async would send many distances that are later beaten",
    }
    reason = f"{max(seconds.values()) / seconds[mode]:.3g} times faster by the fit: {cause[mode]}"

    is_split = weights is None and features.largest_fanout > poets["most_edges_per_vertex"]
    is_binary = is_split or (weights is not None and not comm.any(((weights != 0) & (weights != 1)).any()))
    theirs, verdict = papers_prediction(features, is_binary)
    doubts = {
        f"its weights are all 0 or 1{', once hubs are split' if is_split else ''}": verdict == NO_MODEL,
        "it predicts a negative time": verdict == MODEL_ERROR,
        "the size is out of its range of 2^18 to 2^20 vertices": not 2**18 <= features.vertices <= 2**20,
    }
    problems = [text for text, holds in doubts.items() if holds]
    return {
        "mode": mode,
        "reason": reason,
        "features": features._asdict(),
        "fit": {
            "platform": fitted.platform,
            "boxes": boxes,
            "seconds": seconds,
            "out_of_range": fitted.out_of_range(features, boxes),
        },
        "paper": {"mode": None if problems else verdict, "seconds": theirs, "does_not_apply": problems},
    }
