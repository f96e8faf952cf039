"""Outer products in the Schur matrix: added to it, or kept apart in product form."""

from bench_qsdp.kernels import kernel
from bench_qsdp.kernels.sparse.panels import Panels, column_offset, place
from bench_qsdp.kernels.types import Floats, Floats2D, Ints, Numbers, Out


@kernel(number="fd")
def add_outer_products(
    p: Panels, values: Out[Numbers], starts: Ints, rows: Ints, entries: Floats, weights: Floats
) -> None:
    for k in range(len(weights)):
        if weights[k] != 0:
            for a in range(starts[k], starts[k + 1]):
                s, column = p.owner[rows[a]], values[column_offset(p, rows[a]) :]
                multiple = weights[k] * entries[a]
                for b in range(a, starts[k + 1]):
                    column[place(p, s, rows[b])] += multiple * entries[b]


@kernel
def divide(left: Floats2D, right: Floats2D, x: Out[Floats], backwards: bool) -> None:
    """By each unit triangular matrix with the entries leftᵢ·rightⱼ, lower or else upper."""
    count, n = left.shape
    for step in range(count):
        k, total = count - 1 - step if backwards else step, 0.0
        for index in range(n):
            i = n - 1 - index if backwards else index
            x[i] -= left[k, i] * total
            total += right[k, i] * x[i]
