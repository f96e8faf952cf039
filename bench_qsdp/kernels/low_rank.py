"""The loops over rows of the factor in `oblique`, in single or double precision."""

import numpy as np

from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.types import Floats, Indices, Indices2D, Ints, Numbers, Numbers2D, Out


@kernel(number="fd")
def sweep(
    starts: Indices, neighbours: Indices2D, weights: Numbers2D, R: Out[Numbers2D], momenta: Numbers,
    pull: Out[Numbers],
) -> None:  # fmt: skip
    """Move each unit row in turn past its best place, once for each momentum.

    A row's neighbours and weights come in fours, padded with zeros. `pull` is a row of zeros.
    """
    n, width = R.shape
    zero, one = R.dtype.type(0), R.dtype.type(1)
    for momentum in momenta:
        for i in range(n):
            for p in range(starts[i], starts[i + 1]):
                a, b, c, d = neighbours[p, 0], neighbours[p, 1], neighbours[p, 2], neighbours[p, 3]
                u, v, w, x = weights[p, 0], weights[p, 1], weights[p, 2], weights[p, 3]
                for t in range(width):
                    pull[t] += u * R[a, t] + v * R[b, t] + w * R[c, t] + x * R[d, t]
            square, cross, own = zero, zero, zero
            for t in range(width):
                square += pull[t] * pull[t]
                cross += pull[t] * R[i, t]
                own += R[i, t] * R[i, t]
            if square > 0:
                step = (one + momentum) / np.sqrt(square)
                length = step * step * square + momentum * ((step + step) * cross + momentum * own)
                shrink = -one / np.sqrt(length)
                for t in range(width):
                    R[i, t] = shrink * (step * pull[t] + momentum * R[i, t])
                    pull[t] = zero


@kernel(number="fd")
def add_product(
    starts: Indices, columns: Indices, values: Numbers, V: Numbers2D, out: Out[Numbers2D]
) -> None:
    """Add a sparse matrix times V."""
    for i in range(len(V)):
        for p in range(starts[i], starts[i + 1]):
            j, value = columns[p], values[p]
            for t in range(V.shape[1]):
                out[i, t] += value * V[j, t]


@kernel(number="fd")
def add_products(
    starts: Indices, columns: Indices, first: Numbers, U: Numbers2D, second: Numbers, V: Numbers2D,
    out: Out[Numbers2D],
) -> None:  # fmt: skip
    """Add first·U + second·V, for two sparse matrices of one pattern."""
    for i in range(len(V)):
        for p in range(starts[i], starts[i + 1]):
            j, u, v = columns[p], first[p], second[p]
            for t in range(V.shape[1]):
                out[i, t] += u * U[j, t] + v * V[j, t]


@kernel(number="fd")
def symmetric_entries(
    rows: Indices, columns: Indices, U: Numbers2D, V: Numbers2D, out: Out[Numbers]
) -> None:
    """Some entries of UVᵀ + VUᵀ."""
    for p in range(len(rows)):
        i, j, total = rows[p], columns[p], U.dtype.type(0)
        for t in range(U.shape[1]):
            total += U[i, t] * V[j, t] + V[i, t] * U[j, t]
        out[p] = total


@kernel(number="fd")
def remove_normals(
    group: Ints, weight: Floats, scales: Floats, inverse_metric: Floats, R: Numbers2D,
    V: Out[Numbers2D], shares: Out[Floats],
) -> float:  # fmt: skip
    """Take from V the spheres' normals, so that M⁻¹V is tangent. Return ⟨V, M⁻¹V⟩.

    `shares` has a zero for each sphere.
    """
    square = 0.0
    for i in range(len(R)):
        total = R.dtype.type(0)
        for t in range(R.shape[1]):
            total += R[i, t] * V[i, t]
        shares[group[i]] += weight[i] * inverse_metric[i] * total
    for i in range(len(R)):
        share = R.dtype.type(shares[group[i]] * scales[group[i]] * weight[i])
        total = R.dtype.type(0)
        for t in range(R.shape[1]):
            V[i, t] -= share * R[i, t]
            total += V[i, t] * V[i, t]
        square += inverse_metric[i] * total
    return square


@kernel(number="fd")
def redirect(
    direction: Out[Numbers2D], share: float, inverse_metric: Floats, residual: Numbers2D
) -> None:
    """direction ← share·direction − M⁻¹·residual."""
    kept = direction.dtype.type(share)
    for i in range(len(direction)):
        scale = direction.dtype.type(inverse_metric[i])
        for t in range(direction.shape[1]):
            direction[i, t] = kept * direction[i, t] - scale * residual[i, t]


@kernel(number="fd")
def advance(
    move: Out[Numbers2D], direction: Numbers2D, residual: Out[Numbers2D], image: Numbers2D,
    length: float,
) -> None:  # fmt: skip
    """Add a multiple of the direction to the move, and of its image to the residual."""
    step = move.dtype.type(length)
    for i in range(len(move)):
        for t in range(move.shape[1]):
            move[i, t] += step * direction[i, t]
        for t in range(move.shape[1]):
            residual[i, t] += step * image[i, t]


@kernel(number="fd")
def add_offset(
    image: Out[Numbers2D], offset: float, groups: Ints, V: Numbers2D, sums: Out[Floats]
) -> None:
    """Add V's image under diagonal blocks of the orders `groups`, filled with the offset."""
    width, first = V.shape[1], 0
    for order in groups:
        for t in range(width):
            sums[t] = 0.0
        for i in range(np.uint32(first), np.uint32(first + order)):
            for t in range(width):
                sums[t] += V[i, t]
        for i in range(np.uint32(first), np.uint32(first + order)):
            for t in range(width):
                image[i, t] += V.dtype.type(offset * sums[t])
        first += order
