"""Forno et al. 2021, section 4: Figures 4 to 8, all under the constants of `spin5`."""

from mpi_graphs.studies.papers import Figures, Findings, Setting
from mpi_graphs.studies.papers.forno2021 import against_snn, contexts, library_counts, measured

_EXPERIMENTS = (
    against_snn.small_graph,
    against_snn.larger_graph,
    against_snn.scaling,
    contexts.buffer_steps,
    contexts.large_graph,
)
_NOTES = [
    "The paper does not say which steps its times cover, so each claim is judged for step B alone (the iterations), "
    "and for A and B (with the set-up). Neither has the host's loading.",
    "Graphs are random, with 10 edges a vertex. SNN-PR runs at the shortest time step that loses and delays nothing.",
    "The model was built with these claims in view. Slices of ceil(V / workers) were chosen for Figure 7's sake.",
    "The paper's figures hold measured times, which we could not obtain. Only what its text says is judged.",
]


def reproduce(setting: Setting) -> Findings:
    figures: Figures = {}
    of_counts = setting.comm.bcast(lambda: list(library_counts.claims(setting.data)))
    claims = [claim for experiment in _EXPERIMENTS for claim in experiment(setting, figures)]
    rows = measured.rows(setting)
    return Findings([*claims, *measured.claims(rows), *of_counts], figures, _NOTES, rows)
