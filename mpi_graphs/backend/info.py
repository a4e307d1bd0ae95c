"""What NetworkX is told of the backend."""

import os
from typing import Any

NAME = "mpi_graphs"
#: Under each of this package's modules, the functions of NetworkX that it has.
FUNCTIONS = {
    "ranking": ["pagerank"],
    "paths": [
        "dijkstra_path",
        "dijkstra_path_length",
        "multi_source_dijkstra",
        "multi_source_dijkstra_path",
        "multi_source_dijkstra_path_length",
        "single_source_dijkstra",
        "single_source_dijkstra_path",
        "single_source_dijkstra_path_length",
    ],
    "hops": [
        "ancestors",
        "descendants",
        "ego_graph",
        "single_source_shortest_path",
        "single_source_shortest_path_length",
        "single_target_shortest_path",
        "single_target_shortest_path_length",
    ],
    "components": [
        "connected_components",
        "is_connected",
        "is_strongly_connected",
        "is_weakly_connected",
        "node_connected_component",
        "number_connected_components",
        "number_strongly_connected_components",
        "number_weakly_connected_components",
        "strongly_connected_components",
        "weakly_connected_components",
    ],
    "betweenness": ["betweenness_centrality", "edge_betweenness_centrality"],
    "clustering": ["average_clustering", "clustering", "transitivity", "triangles"],
    "communities": ["label_propagation_communities", "modularity"],
    "all_pairs": [
        "all_pairs_bellman_ford_path_length",
        "all_pairs_dijkstra_path_length",
        "all_pairs_shortest_path_length",
        "average_shortest_path_length",
        "center",
        "closeness_centrality",
        "diameter",
        "eccentricity",
        "harmonic_centrality",
        "periphery",
        "radius",
    ],
}
MODULE_OF = {function: module for module, functions in FUNCTIONS.items() for function in functions}


def get_info() -> dict[str, Any]:
    return {
        "backend_name": NAME,
        "project": NAME,
        "package": NAME,
        "short_summary": "Compiled graph algorithms on MPI ranks, with the cost of a run on many-core machines.",
        "functions": {name: {} for name in MODULE_OF},
        "default_config": {
            "ranks": _ranks(os.environ.get("MPI_GRAPHS_RANKS", "")),
            "platform": os.environ.get("MPI_GRAPHS_PLATFORM") or "native",
            "options": {},
            "log": os.environ.get("MPI_GRAPHS_LOG") or None,
            "check_weights": os.environ.get("MPI_GRAPHS_CHECK_WEIGHTS", "").lower() not in ("0", "false", "no", "off"),
        },
    }


def _ranks(text: str) -> int | str | None:
    """Parse a count of ranks. A bad one is left for the first run to refuse, since importing NetworkX must not fail."""
    return int(text) if text.isdecimal() else text or None
