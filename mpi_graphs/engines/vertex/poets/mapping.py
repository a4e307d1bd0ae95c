"""Which hardware thread hosts each device (Rafiev et al. 2022, section 3.2)."""

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.engines.vertex.poets.hubs import Devices
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.messages.message import option
from mpi_graphs.messages.suggestions import not_among

MAPPINGS = ("direct", "metis")


def map_to_threads(comm: Communicator, devices: Devices, count: int, cluster: Cluster, mapping: str) -> np.ndarray:
    """The thread of each of the `count` devices, on all ranks."""
    if mapping not in MAPPINGS:
        raise InputError(not_among(option("mapping"), mapping, MAPPINGS))
    if mapping == "direct":
        per_thread = max(-(-count // cluster.threads), 1)
        return np.arange(count, dtype=np.int32) // per_thread
    from mpi_graphs.engines.vertex.metis import threads_by_metis

    ends = comm.gatherv(np.column_stack([devices.sources, devices.targets]))
    return comm.bcast(lambda: threads_by_metis(ends, count, cluster))
