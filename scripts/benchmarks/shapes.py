"""The shapes of graph on which speed is judged."""

import math

from benchmarks.harness import SHUFFLED, Bench


def shapes(bench: Bench) -> dict[str, str]:
    vertices = 2**bench.scale
    return {
        "web-like": f"web:vertices={vertices // 2},weights=1-255",
        "road-like": f"road:side={math.isqrt(vertices // 2)}",
        "Kronecker": f"kronecker:scale={bench.scale},degree=16,weights=1-255",
        "uniform": f"random:vertices={vertices},edges={16 * vertices},weights=1-255",
    }


def shuffled_shapes(bench: Bench) -> dict[str, str]:
    """The two shapes whose labels have locality, without it."""
    return {f"shuffled {shape}": shapes(bench)[shape] + SHUFFLED for shape in ("web-like", "road-like")}
