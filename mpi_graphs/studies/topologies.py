"""The topologies of Rafiev et al. 2022, Table 1, and both modes' runs on them."""

import math
from typing import Any, NamedTuple

from mpi_graphs.algorithms import Result, sssp
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import PlatformSource

WEIGHTS = "weights=10-1000"


class Topology(NamedTuple):
    name: str
    generator: str
    #: Table 1: the mean fan-out, D at 2^20 vertices, and Dw / D.
    fanout: int
    diameter: float
    reconvergence: float

    def spec(self, vertices: float, more: str = "") -> str:
        sides = {"square": round(vertices ** (1 / 2)), "cube": round(vertices ** (1 / 3))}
        return ",".join(filter(None, [self.generator.format(vertices=round(vertices), **sides), WEIGHTS, more]))

    def source(self, vertices: float) -> int:
        """Return the source, as in the authors' runs: a grid's centre, and otherwise vertex 0."""
        axes = {"grid2d": 2, "grid3d": 3}.get(self.generator.partition(":")[0], 0)
        side = round(vertices ** (1 / max(axes, 1)))
        return sum(side // 2 * side**axis for axis in range(axes))


_SIZE = 2**20
TOPOLOGIES = (
    Topology("normal 8", "normal:vertices={vertices},degree=8", 16, _SIZE**0.136, 4.33),
    Topology("normal 16", "normal:vertices={vertices},degree=16", 32, _SIZE**0.164, 3.58),
    Topology(
        "scale-free 8", "scale-free:vertices={vertices},degree=8,growth=rafiev", 16, 0.533 * math.log(_SIZE), 2.05
    ),
    Topology(
        "scale-free 16", "scale-free:vertices={vertices},degree=16,growth=rafiev", 32, 0.481 * math.log(_SIZE), 2.14
    ),
    Topology("2D grid 4", "grid2d:side={square},neighbors=4", 4, _SIZE ** (1 / 2), 1.06),
    Topology("2D grid 8", "grid2d:side={square},neighbors=8", 8, _SIZE ** (1 / 2), 1.73),
    Topology("3D grid 6", "grid3d:side={cube},neighbors=6", 6, _SIZE ** (1 / 3), 1.22),
    Topology("3D grid 26", "grid3d:side={cube},neighbors=26", 26, _SIZE ** (1 / 3), 2.51),
)
TREE = Topology("binary tree", "tree:vertices={vertices}", 3, 20, 1)
RING = Topology("ring", "ring:vertices={vertices}", 2, _SIZE / 2, 1)


def seconds_of(result: Result) -> float:
    """Return a run's seconds: modelled, or on native measured."""
    summary = result.summary
    return summary["modelled"]["seconds"] if summary["modelled"] else summary["measured"]["solve_seconds"]


def both_modes(graph: Graph, platform: PlatformSource, source: int = 0, **options: Any) -> tuple[float, float]:
    """The seconds of sync and of async."""
    sync, storm = (seconds_of(sssp(graph, platform, source=source, mode=mode, **options)) for mode in ("sync", "async"))
    return sync, storm
