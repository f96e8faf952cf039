"""What work costs, in floating-point operations of a float64 matrix product of the same duration.

Choices between algorithms rest on these estimates and never on a clock, so that runs reproduce.
"""

import math
from collections.abc import Mapping

from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.cones.run import Run
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.svec import dimension
from bench_qsdp.solvers.interior.ipm.cones import PARTS

CALL = 2e5  # a few array calls from Python
STREAMED = 25  # a multiply-add of a sparse with a dense matrix, or an entry of a pass over memory
SCATTERED = 250  # a multiply-add of two sparse matrices, or an indexed update

_CALLS_PER_ITERATION = 220
_DENSE_SLACK, _SPARSE_SLACK, _PER_FILL = (150, 3000, 17), (250, 5500, 1), 45
# Hermitian cliques stay small, and share the calls of their stack. Real ones gain from growing
# to the orders of the HKM direction, which the price of a whole run leads them to.
_PER_CLIQUE = {Kind.SEMIDEFINITE: 100 * CALL, Kind.HERMITIAN: CALL}
_PER_FRONT_ENTRY = 300
_ROUGH_PER_ORDER = 30  # between the two directions


def product_flops(cone: Cone) -> float:
    """One matrix product in every block."""
    return sum(_run_product_flops(run) for run in cone.runs)


def _run_product_flops(run: Run) -> float:
    n = run.shape[-1] if run.kind.is_matrix else 0
    each = 2.0 * (n + STREAMED) * (4 if run.kind is Kind.HERMITIAN else 1)
    return CALL + (run.span.stop - run.span.start) * each


def path_flops(cone: Cone, hkm: Mapping[int, float] | None = None) -> float:
    """An iteration's work on the blocks, with the HKM direction in the runs listed.

    Each of those comes with the fill of its slack's factor, which is infinite where that is dense.
    """
    total = _CALLS_PER_ITERATION * CALL
    for index, run in enumerate(cone.runs):
        calls, per_entry, per_order = PARTS[run.kind].work
        if hkm and index in hkm:
            calls, per_entry, per_order = _DENSE_SLACK
            if hkm[index] < math.inf:
                calls, per_entry, per_order = _SPARSE_SLACK
                total += _PER_FILL * hkm[index] * run.shape[-1]
        size = run.span.stop - run.span.start
        total += calls * CALL + size * (per_entry + per_order * run.shape[-1])
    return total


def cholesky_flops(order: float) -> float:
    return order**3 / 3


def rough_iteration_flops(n: int, m: float) -> float:
    """Without an analysis: for one block, with a dense Schur matrix that is factored in float32."""
    return cholesky_flops(m) / 2 + _ROUGH_PER_ORDER * n**3


def clique_flops(kind: Kind, order: int, met: float, passed_on: float) -> float:
    """A clique's share of an iteration: its own algebra, and its front of the Schur matrix."""
    _, per_entry, per_order = PARTS[kind].work
    front = _PER_FRONT_ENTRY * met**2 + cholesky_flops(met) - cholesky_flops(passed_on)
    return _PER_CLIQUE[kind] + order**2 * (per_entry + per_order * order) + front


def operator_flops(problem: ConicProblem) -> float:
    """One step of conjugate gradients with y ↦ A(W(A*y)W)."""
    return 2 * product_flops(problem.cone) + 4.0 * STREAMED * problem.A.matrix.nnz + 5 * CALL


def krylov_steps(order: int) -> int:
    """The most steps for one system. Rounding keeps Krylov methods from ending after `order`."""
    return min(10 * order + 10, 5000)


def dense_hessian_flops(problem: ConicProblem) -> float:
    """Forming and factoring the whole system (3.5a)."""
    order = dimension(problem.cone) + problem.m
    return 6 * order * product_flops(problem.cone) + cholesky_flops(order)


def orthogonal_flops(problem: ConicProblem) -> float:
    """Forming Â* and its pivoted QR factorisation."""
    return problem.m * (3 * product_flops(problem.cone) + 10 * problem.m * dimension(problem.cone))
