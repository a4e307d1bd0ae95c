"""The functions at the top of the package. Each is collective, and issues its notes as `MpiGraphsWarning`s."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Unpack, cast

from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.result import Result
from mpi_graphs.hardware.platform import PlatformSource
from mpi_graphs.library.calls import call
from mpi_graphs.library.keywords import SharedKeywords


class _Default(int):
    """A default that can be told from the same value, given."""


class _DefaultSwitch(_Default):
    def __repr__(self) -> str:
        return repr(bool(self))


_FALSE, _ONE = cast(bool, _DefaultSwitch(False)), _Default(1)


def pagerank(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    damping: float | Sequence[float] = 0.85,
    tolerance: float | None = None,
    iterations: int | None = None,
    max_iterations: int | None = None,
    weighted: bool = _FALSE,
    personalize: Any = None,
    start: Any = None,
    dangling: str = "spread",
    dangling_to: Any = None,
    precision: int | None = None,
    method: str | None = None,
    weight_scale: float | None = None,
    updates: str | None = None,
    checkpoint: CheckpointSource = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Compute the PageRank of every vertex.

    A repeated edge counts each time, and weights count only with `weighted`.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    damping : float or list
        The chance of following a link. The method "stream" takes a list, and gives a column for each.
    tolerance : float, optional
        Stop once a power step changes the scores by no more than this, in L1 norm. By default 1e-9, or as near to that
        as 32-bit arithmetic gets.
    iterations : int, optional
        Instead, do exactly this many power steps.
    max_iterations : int, optional
        Raise `ConvergenceError` after this many passes over the edges. By default enough for any graph.
    weighted : bool
        Follow edges in proportion to their weights. Unless it is given, unused weights get a note.
    personalize : labels, mapping, path or array, optional
        Where the random walk restarts; by default anywhere. It is a list or a set of labels, which weigh the same; a
        dictionary, a pandas Series or an earlier `Result`, with each label's weight; a file with a label and an
        optional weight on each line; or a NumPy array of floats or booleans in order of label. A string that names a
        file is that file. A Series of integers gives weights, with a note; for ids, give its `tolist()`. The method
        "stream" takes a list of all these.
    start : as `personalize`, optional
        The scores to begin with; by default equal ones. Needs "gauss-seidel" or "power".
    dangling : {"spread", "drop"}
        Whether the score of a vertex with no out-edge restarts too, so that the scores sum to 1, or is lost.
    dangling_to : as `personalize`, optional
        Where that score goes instead. Needs "gauss-seidel" or "power".
    precision : {64, 32}, optional
        The bits of each score. By default 64 on native.
    method : str, optional
        On native the default is "gauss-seidel"; but "power" with `iterations`, with a damping of 1, and for a
        checkpoint that it saved. `mpi-graphs pagerank --help` lists each machine's.
    weight_scale : float, optional
        Multiply the weights by this and round them, for a machine that needs whole ones.
    updates : {"exact", "racy"}, optional
        For the method "stream": "racy" lets ranks add to shared memory without locks.
    checkpoint : path or Checkpoint, optional
        Save here at intervals, and resume from here. For "gauss-seidel", "power" and "stream".
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The column `pagerank`, and the facts `iterations`, `residual` and `arithmetic`.

    Examples
    --------
    >>> pagerank([("a", "b"), ("b", "a")]).to_dict()
    {'a': 0.5, 'b': 0.5}
    """
    return _call("pagerank", **locals())


def sssp(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    source: Any = None,
    sources: Any = None,
    nearest: bool = False,
    cutoff: float | None = None,
    reverse: bool = False,
    mode: str = "auto",
    unweighted: bool = False,
    predecessors: bool = False,
    targets: Any = (),
    receivers: str | PathLike[str] | None = None,
    path_edges: bool = False,
    weight_scale: float | None = None,
    model: str | PathLike[str] | None = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Find the distance from one vertex, or from the nearest of several, to every vertex.

    Of repeated edges the lightest counts, and zero is a weight.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    source : label, optional
        By default the vertex with the most out-edges.
    sources : labels or Path, optional
        Instead, several labels, or a file of them.
    nearest : bool
        Add the column `nearest`: the source that each distance is from, and of several the lowest label. It is masked
        where there is no path, which `to_array` cannot show. `facts["nearest"]` has the 20 that are nearest to most.
    cutoff : float, optional
        A vertex that is farther than this counts as unreached.
    reverse : bool
        Find the paths *to* the source.
    mode : {"auto", "sync", "async"}
        The last two run the vertex program. "auto" is the fastest method on native, async on SpiNNaker, and the
        advisor's choice on POETS.
    unweighted : bool
        Ignore the weights, and count edges.
    predecessors : bool
        Add the column `predecessor`, or with `reverse` `successor`.
    targets : labels, optional
        Put a shortest path to each into `facts["paths"]`; with `reverse`, from each.
    receivers : path, optional
        A file of more targets: on each line a label, or a grid's point `i j k`.
    path_edges : bool
        Keep the edges of all shortest paths as the result's `subgraph`. The memristive chip always does.
    weight_scale : float, optional
        Multiply the weights by this and round them, for a machine that needs whole ones.
    model : path, optional
        On POETS: the file from `advise --fit` that chooses the mode.
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The column `distance`, in the weights' own unit, which is `inf` where there is no path. The facts include
        `reached`, `max_distance` and `mean_distance`.

    Examples
    --------
    >>> sssp([("a", "b", 2), ("b", "c", 0.5), ("d", "a", 1)], source="a").to_dict()
    {'a': 0.0, 'b': 2.0, 'c': 2.5, 'd': inf}
    """
    return _call("sssp", **locals())


def components(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    strong: bool = False,
    largest: bool = False,
    method: str | None = None,
    mode: str | None = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Find each vertex's weak or strong component.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    strong : bool
        Join only vertices that all reach each other. That runs on native. Without it, directions do not count.
    largest : bool
        Keep the largest component, with its weights, as the result's `subgraph`. Of several, that of the lowest label.
    method : str, optional
        `mpi-graphs components --help` lists each machine's.
    mode : {"sync", "async"}, optional
        For the vertex program. By default sync.
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The columns `component`, the smallest label in the vertex's component, and `size`. The facts are `count`,
        `largest`, and `sizes`: how many components have each size, from the largest down.

    Examples
    --------
    >>> components([("b", "a"), ("c", "d"), ("e", "d")]).to_dict()
    {'a': 'a', 'b': 'a', 'c': 'c', 'd': 'c', 'e': 'c'}
    >>> components([("b", "a"), ("c", "d"), ("e", "d")], largest=True).subgraph.labels.tolist()
    ['c', 'd', 'e']
    """
    return _call("components", **locals())


def apsp(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    sources: int | str | PathLike[str] | Iterable[Any] | None = None,
    targets: Any = None,
    unweighted: bool = False,
    centrality: str | None = None,
    matrix: bool | str | PathLike[str] | None = None,
    announce: Callable[[str], None] | None = None,
    knockouts: str | PathLike[str] | Iterable[Any] | None = None,
    rank_by: str = "mean_distance",
    checkpoint: CheckpointSource = None,
    mode: str | None = None,
    scaling: str | None = None,
    width: int | None = None,
    clones: int | None = None,
    weight_scale: float | None = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Find the eccentricities, the mean distance and the diameter, from the shortest paths between all pairs.

    Unreachable pairs are left out of every statistic.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    sources : int, path or labels, optional
        Start paths only at a seeded sample of this many vertices, at those that a file lists, or at these labels.
    targets : path or labels, optional
        End paths only at these. Every figure, an eccentricity too, is then of the pairs from a source to a target.
    unweighted : bool
        Ignore the weights, and count edges.
    centrality : {"closeness", "harmonic"}, optional
        Make this the main column, and add `reached_by`: the number of other sources with a path to each vertex. Both
        follow the paths *to* a vertex, as in NetworkX.
    matrix : bool or path, optional
        Keep the distances themselves as the result's `matrix`: the sources by the targets, both in the order asked,
        with `inf` where there is no path. A `.csv`, `.tsv`, `.parquet`, `.npy` or `.h5` file gets them too. But without
        `targets`, an `.h5` file alone gets them, in order of label and a block at a time, so they need not fit memory.
    announce : function, optional
        Called with a message that gives the matrix's size, before that is made.
    knockouts : lists of labels, or path, optional
        Instead, remove each of these sets in turn, and rank them in `facts["knockouts"]`. A file has one set a line.
    rank_by : {"mean_distance", "diameter", "connected_pairs"}
        The measure of harm that orders the knockouts.
    checkpoint : path or Checkpoint, optional
        On native: save here at intervals, and resume from here.
    mode : {"auto", "sync", "async"}, optional
        On POETS. By default sync.
    scaling : {"combined", "time", "data", "cloning"}, optional
        On POETS: cover all sources by repeated runs, longer messages, copies of the graph, or by default all three.
    width, clones : int, optional
        On POETS: the sources that each copy of the graph follows, and the number of copies.
    weight_scale : float, optional
        Multiply the weights by this and round them, for a machine that needs whole ones.
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The column `eccentricity`, and the facts `mean_distance`, `diameter`, `connected_pairs` and `histogram`.

    Examples
    --------
    >>> facts = apsp("ring:vertices=5").facts
    >>> facts["mean_distance"], facts["diameter"]
    (1.5, 2.0)
    >>> apsp("ring:vertices=5", sources=[3, 0], targets=[0, 1, 4], matrix=True).matrix.tolist()
    [[2.0, 2.0, 1.0], [0.0, 1.0, 1.0]]
    """
    return _call("apsp", **locals())


def neighborhood(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    source: Any = None,
    radius: int | None = _ONE,
    distance: float | None = None,
    unweighted: bool = False,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Extract the vertices around a vertex, and the edges among them.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    source : label, optional
        By default the vertex with the most out-edges.
    radius : int
        Take the vertices within this many out-edges. Weights do not count, and are kept.
    distance : float, optional
        Instead, take those with a path no longer than this, by the weights.
    unweighted : bool
        Leave the weights out.
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        One row for each vertex in the neighbourhood: its `hops`, or its `distance` if that option was given. The
        `subgraph` has their edges.

    Examples
    --------
    >>> neighborhood("ring:vertices=9", source=0).to_dict()
    {0: 0, 1: 1, 8: 1}
    """
    return _call("neighborhood", **locals())


def betweenness(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    sources: int | str | PathLike[str] | Iterable[Any] | None = None,
    seed: int = 0,
    edges: bool = False,
    normalized: bool = False,
    endpoints: bool = False,
    unweighted: bool = False,
    checkpoint: CheckpointSource = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Find each vertex's betweenness: its share of the shortest paths between two others, summed over all pairs.

    An undirected graph has each pair once. Weights are lengths, and must be above 0. Loops do not count, and repeated
    edges count once, at the lightest weight.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        It runs on native.
    sources : int, path or labels, optional
        A number estimates the whole sum from a sample of that many sources, and adds the column `error`. Labels, or a
        file of them, give the exact sum over the paths that start there.
    seed : int
        Chooses the sample.
    edges : bool
        Find the edges' betweenness too: the result's `subgraph` has it as weights. `facts["top_edges"]` has the top.
    normalized : bool
        Divide by the number of pairs, as NetworkX does by default.
    endpoints : bool
        Count a path for its two ends too.
    unweighted : bool
        Ignore the weights, and count edges.
    checkpoint : path or Checkpoint, optional
        Save here at intervals, and resume from here.
    **shared
        `ranks`, `threads`, `verify` and `progress`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The column `betweenness` and, from a sample, its standard `error`. The facts are `sources`, `sampled` and, from
        a sample, `error_of_highest`.

    Examples
    --------
    >>> betweenness([("a", "b"), ("b", "c"), ("b", "d")], undirected=True).to_dict()
    {'a': 0.0, 'b': 3.0, 'c': 0.0, 'd': 0.0}
    """
    return _call("betweenness", **locals())


def clustering(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    definition: str = "graphalytics",
    method: str | None = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Count each vertex's triangles, and find its clustering coefficient: the share of its neighbours' possible edges.

    Loops, repeats and weights do not count. A vertex with fewer than two neighbours has 0.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    definition : {"graphalytics", "fagiolo", "out-neighbors"}
        Who the neighbours are in a directed graph: each vertex with an edge to or from this one; the same, but twice if
        it has both, as in NetworkX's `clustering`; or each with an edge from it, as in NetworkX's `transitivity`. The
        vertex program has only the first.
    method : {"ordered", "vertex"}, optional
        The last is the vertex program, which the machines run.
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The columns `clustering` and `triangles`, for which directions do not count. The facts are all `triangles`, the
        `mean` coefficient, and the `transitivity`: the share of the possible edges over all vertices together.

    Examples
    --------
    >>> clustering([(1, 2), (2, 3), (3, 1), (3, 4)], undirected=True).facts
    {'triangles': 1, 'mean': 0.5833333333333334, 'transitivity': 0.6}
    """
    return _call("clustering", **locals())


def communities(
    graph: Any,
    platform: PlatformSource = "native",
    *,
    iterations: int = 10,
    method: str | None = None,
    **shared: Unpack[SharedKeywords],
) -> Result:
    """Find communities by label propagation, as the Graphalytics benchmark defines it, and their modularity.

    Each vertex begins with its own label. In each iteration all at once take the commonest among their neighbours', and
    of several the lowest. A neighbour with edges both ways has two votes; loops, repeats and weights have none.

    Parameters
    ----------
    graph : Graph or source
        Anything that `load_graph` takes.
    platform : str, path or Platform
        The machine whose costs are modelled: a built-in name or a platform file.
    iterations : int
        Stop after this many, or once one changes no label. Some labels may swap for ever.
    method : {"label-propagation", "vertex"}, optional
        The last is the vertex program, which the machines run.
    **shared
        `ranks`, `verify` and `progress`; the machine's `overrides`, `workers`, `rings`, `cores`, `wire`, `pin`,
        `boxes` and `mapping`; and the keywords of `load_graph`.

    Returns
    -------
    Result
        The columns `community` and `size`. The facts are `count`, `largest`, `iterations`, the labels that the last one
        `changed`, and the `modularity`, in which every edge counts as 1: loops and repeats too.

    Examples
    --------
    >>> communities([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4)], undirected=True).to_dict()
    {1: 1, 2: 1, 3: 1, 4: 4, 5: 4, 6: 4}
    """
    return _call("communities", **locals())


def _call(problem: str, graph: Any, platform: PlatformSource, shared: Mapping[str, Any], **own: Any) -> Result:
    given = {name: value for name, value in own.items() if not isinstance(value, _Default)}
    return call(problem, graph, platform, {**given, **shared})
