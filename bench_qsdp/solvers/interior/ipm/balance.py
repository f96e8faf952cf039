"""New units for variables whose data differ by many orders of magnitude.

The directions do not depend on units, but the first point and the norms of the residuals do.
"""

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.rows import coordinates

_TOLERATED_SPREAD = 1e5  # of the factors by which entries of X would change
_ROUNDING = 1e-15  # of its row: an entry that a cancellation has left says nothing about units
_SWEEPS, _SAMPLE = 12, 30_000


def balancing_diagonal(p: ConicProblem) -> Array | None:
    """The d of X = Diag(d)·X̃·Diag(d) that evens out the logarithms of A, if they need it."""
    A, cone = p.A.matrix, p.cone
    sizes = np.abs(A.data)
    at = np.flatnonzero(sizes > _ROUNDING * np.repeat(p.A.row_norms, np.diff(A.indptr)))
    if not len(at) or sizes[at].max() < _TOLERATED_SPREAD * sizes[at].min():
        return None
    sample = max(_SAMPLE, 10 * (p.m + cone.order))
    if len(at) > sample:
        at = np.sort(np.random.default_rng(0).choice(at, sample, replace=False))
    logs, row = np.log(sizes[at]), np.searchsorted(A.indptr, at, side="right") - 1
    line = cone.leading_rows
    i, j = (line[side] for side in coordinates(cone, A.indices[at]))
    d = np.zeros(cone.order)
    for _ in range(_SWEEPS):
        current = logs + d[i] + d[j]
        current -= _means(row, current, p.m)[row]
        d -= _means(i, current, cone.order) / 2
    return np.exp(d[line]) if 2 * np.ptp(d) > np.log(_TOLERATED_SPREAD) else None


def _means(group: Array, values: Array, count: int) -> Array:
    return np.asarray(np.bincount(group, values, count) / np.bincount(group, None, count).clip(1))
