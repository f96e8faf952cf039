"""A quick test that no single constraint forces a face, which spares `auto` its sieve."""

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.linalg.machine.fortran import kernel
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.solvers.interior.compact import layout as at

_SLACK = 1.001  # far more than the sieve allows for rounding


def has_semidefinite_row(problem: ConicProblem) -> bool:
    """Whether some row may lie in the dual cone, with a right-hand side that is not positive."""
    orders, kinds = at.described(problem.cone)
    offsets, work = np.array(problem.cone.offsets), np.zeros(problem.cone.size)
    for A, b, either in ((problem.A, problem.b, True), (problem.A_ineq, problem.b_ineq, False)):
        if A is not None and b is not None:
            rows = at.csr_arrays(A)
            if _finds_row(*rows, b.copy(), either, orders, kinds, offsets, work):
                return True
    return False


@kernel
def _finds_row(
    starts: Array, positions: Array, data: Array, b: Array, either_sign: bool, orders: Array,
    kinds: Array, offsets: Array, work: Array,
) -> bool:  # fmt: skip
    """By the minors of order 1 and 2. Only an inequality's negative can force a face."""
    for row in range(len(b)):
        for e in range(starts[row], starts[row + 1]):
            work[positions[e]] = data[e]
        plus, minus, k = either_sign and b[row] <= 0, b[row] >= 0, 0
        for e in range(starts[row], starts[row + 1]):
            while positions[e] >= offsets[k + 1]:
                k += 1
            value, first, n = data[e], offsets[k], orders[k]
            left = right = value
            if kinds[k] == at.MATRIX:
                i, j = divmod(positions[e] - first, n)
                left, right = work[first + i * (n + 1)], work[first + j * (n + 1)]
            elif kinds[k] == at.SECOND_ORDER:
                left = right = work[first]
            elif kinds[k] == at.FREE:
                left = 0.0
            fits = value * value <= _SLACK * left * right
            plus, minus = plus and fits and left >= 0, minus and fits and left <= 0
            if not (plus or minus):
                break
        if plus or minus:
            return True
        for e in range(starts[row], starts[row + 1]):
            work[positions[e]] = 0.0
    return False
