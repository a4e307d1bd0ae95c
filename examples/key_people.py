"""Who holds a social network together, and which groups does it have?

    mpirun -n 2 python examples/key_people.py [network.txt]

A few seconds, also for the 12,008 authors of SNAP's ca-HepPh. Without a file it takes the characters who meet in Hugo's
Les Misérables, as NetworkX ships them.
"""

import sys

import networkx as nx

import mpi_graphs

SHOWN = 5
#: Of a larger network, betweenness is estimated from a sample of this many.
MOST_SOURCES = 20_000


def main(source: str | None = None) -> None:
    everyone = mpi_graphs.load_graph(source or nx.les_miserables_graph(), undirected=True, simple=True, weights=False)
    network = mpi_graphs.components(everyone, largest=True).subgraph
    brokers = mpi_graphs.betweenness(network, sources=MOST_SOURCES, normalized=True, edges=True)
    closure = mpi_graphs.clustering(network)
    # One label may flood a dense network in the end, so more iterations are not always better.
    tries = [mpi_graphs.communities(network, iterations=count) for count in (2, 3, 5, 10, 20)]
    groups = max(tries, key=lambda each: each.facts["modularity"])

    lines = [f"{network.vertex_count:,} of {everyone.vertex_count:,} people are in the largest component."]
    lines.append(f"They form {closure.facts['triangles']:,} triangles, and {groups.facts['count']:,} groups.")
    lines.append(f"The groups' modularity is {groups.facts['modularity']:.3f}.")
    lines += [f"  Group {group} has {size:,} members." for group, size in groups.top(SHOWN)]
    lines.append("Most shortest paths pass through:")
    for person, share in brokers.top(SHOWN):
        lines.append(f"  {person}: {share:.1%} of them; clustering {closure[person]:.2f}; in group {groups[person]}")
    tie = brokers.facts["top_edges"][0]
    lines.append(f"The busiest tie joins {tie['source']} and {tie['target']}.")
    if network.comm.is_root:  # every rank makes the calls above, and one prints
        print(*lines, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
