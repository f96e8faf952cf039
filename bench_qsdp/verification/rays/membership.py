"""Whether a computed point lies in a cone, judged against the terms that were summed to give it.

No scaling of the constraints or of the variables changes such a judgement.
"""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.assessment import worst
from bench_qsdp.model.cone import Cone, join
from bench_qsdp.model.rows import coordinates


def shortfall(cone: Cone, x: Array, terms: Array, *, dual: bool) -> float:
    """By what share of `terms` the entries of x must change to reach the cone, or its dual.

    It is negative if x is inside by more than rounding wherever it has any terms.
    """
    return worst([-1.0, *(run.shortfall(run.view(x), run.view(terms), dual) for run in cone.runs)])


def envelope(cone: Cone, x: Array) -> Array:
    """How large each entry can be in a point of the cone that has the same diagonal as x."""
    return join(run.envelope(np.abs(run.view(x))) for run in cone.runs)


def typical_sizes(cone: Cone, matrix: sp.csr_array, sides: Array) -> tuple[Array, Array]:
    """The sizes that the equations `matrix` X = `sides` suggest for X's entries and for each row.

    As in Curtis and Reid's scaling, they make all terms of a row alike, by least squares in the
    logarithms. So they follow any change of units.
    """
    entries, n = sp.coo_array(matrix), cone.order
    real, anchored = entries.data != 0, np.flatnonzero(sides)
    count, ones = int(real.sum()), np.ones(len(anchored))
    unknowns = np.concatenate([*coordinates(cone, entries.col[real]), n + entries.row[real]])
    weights = np.concatenate([np.repeat([-1.0, -1.0, 1.0], count), ones])
    equations = np.concatenate([np.tile(np.arange(count), 3), count + np.arange(len(ones))])
    shape = (count + len(ones), n + len(sides))
    system = sp.csr_array((weights, (equations, np.append(unknowns, n + anchored))), shape=shape)
    lengths = np.maximum(scipy.sparse.linalg.norm(system, axis=0), 1)
    logarithms = np.log(np.abs(np.append(entries.data[real], sides[anchored])))
    system.data /= lengths[system.indices]
    fit = scipy.sparse.linalg.lsqr(system, logarithms, atol=1e-9, btol=1e-9, iter_lim=300)[0]
    sizes = np.exp(np.clip(fit / lengths, -300, 300))
    diagonal = np.zeros(cone.size)
    diagonal[cone.diagonal] = np.square(sizes[:n])
    return np.maximum(envelope(cone, diagonal), diagonal), sizes[n:]
