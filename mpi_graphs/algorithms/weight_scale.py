"""Whole weights, for a machine that holds no others."""

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.messages.message import Message, option

#: Binary floats make 0.1 times 30 miss 3 by less than this share.
_MERE_ROUNDING = 1e-12
_ALLOWED_SHARE = 1e-3


def scaled_weights(
    comm: Communicator, weights: np.ndarray | None, scale: float | None
) -> tuple[np.ndarray | None, list[str]]:
    """Return the weights multiplied and rounded, and a note if that changes the graph. Collective."""
    if scale is None:
        return weights, []
    if weights is None:
        return None, [Message("{weight_scale} changes nothing, because this run has no weights")]
    with np.errstate(over="ignore"):
        scaled = np.rint(weights * float(scale))
    if comm.any(not np.isfinite(scaled).all()):
        raise InputError(option("weight_scale", scale) + " makes a weight infinite")
    changes = np.abs(scaled / scale - weights)
    moved = comm.max(float(changes[changes > _MERE_ROUNDING * weights].max(initial=0)))
    if not moved:
        return scaled, []
    zeroed = comm.sum(np.count_nonzero((scaled == 0) & (weights > 0)))
    note = Message("{weight_scale} rounded the weights, by up to {:.3g} each", moved)
    return scaled, [Message("{}; {:,} became 0", note, zeroed) if zeroed else note]


def distance_unit(weights: np.ndarray | None, scale: float | None) -> float:
    """What a distance over the scaled weights is divided by."""
    return 1 if weights is None or scale is None else scale


def verify_rounding(comm: Communicator, values: np.ndarray, exact: np.ndarray) -> str:
    """Check that an answer for the rounded weights is near the `exact` one, for the user's own. Collective."""
    is_reached = np.isfinite(exact)
    ours, theirs = values[is_reached], exact[is_reached]
    error, size = comm.sum([np.abs(ours - theirs).sum(dtype=float), theirs.sum(dtype=float)]).tolist()
    share = error / size if size else error
    finding = f"rounding the weights moved the answer by {share:.2g} of its sum, where {_ALLOWED_SHARE:g} is allowed"
    if not share <= _ALLOWED_SHARE:
        raise VerificationError(Message("verification failed: {}; raise {weight_scale}", finding))
    return finding
