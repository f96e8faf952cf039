"""One run: the tables that the kernels work in, and the iterates that come of them."""

import numpy as np

from bench_qsdp.kernels.compact import layout as at
from bench_qsdp.kernels.compact import progress
from bench_qsdp.kernels.compact.lengths import LANCZOS_ROWS
from bench_qsdp.kernels.compact.path import advance, start
from bench_qsdp.linalg.arrays import Array, norm
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.completion import completed, dual_slack
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicSolution
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.solvers.base import Iterate, Iterates, Request
from bench_qsdp.transforms.base import Transform

_CODES = {Kind.NONNEGATIVE: at.NONNEGATIVE, Kind.FREE: at.FREE, Kind.SECOND_ORDER: at.SECOND_ORDER}
_ORTHOGONAL_WORK = 1e7  # the most m²·size
_CENTRING_STEPS = 8
_SETTLED = 100  # a centring step of so many residuals is the last
_MOVE, _LEAST_MOVE = 0.5, 1e-5  # of a start into the cone, for its residual and for its size
_REASONS = {
    progress.STALLED: "the iterates make no more progress",
    progress.RAY: "the iterates diverge",
    progress.SINGULAR: "the Newton system is not positive definite",
    progress.BLOCKED: "no step stays in the interior of the cone",
}
# The weights of the gap and of the objective's other errors, and whether tiny data set the units.
_MEASURES = {"strict": (1.0, 1.0, True), "dimacs": (2.0, 2.0, False)}
_OTHER_MEASURES = (0.5, 0.0, False)


class Run:
    """The form has equations only, over semidefinite, nonnegative and free blocks, and a Q only
    on the last.
    """

    def __init__(self, form: Transform, request: Request) -> None:
        self._form, problem = form, form.problem
        cone, m = problem.cone, problem.m
        orders, kinds = described(cone)
        count = sum(1 if block.psd else block.order for block in cone.blocks)
        blocks, owner = np.zeros((at.BLOCK_ROWS, count + 1), int), np.empty(cone.size, int)
        at.list_blocks(orders, kinds, blocks, owner)

        starts, positions, data = csr_arrays(problem.A)
        self._ranking = ranking = (starts[:-1] - starts[1:]).argsort(kind="stable")  # dense first
        size, norms = starts[-1], np.empty(m)
        entries, values = np.empty((at.ENTRY_ROWS, size), np.uint32), np.empty(size)
        at.list_entries(starts, positions, data, ranking, owner, blocks, entries, values, norms)

        self._flat = flat = np.zeros((at.FLAT_ROWS, cone.size))
        self._short = short = np.zeros((at.SHORT_ROWS, m))
        self._state = state = np.zeros(at.STATE_SIZE)
        flat[at.C], short[at.B] = problem.c, problem.b[ranking]
        if problem.Q is not None:
            flat[at.CURVATURE] = problem.Q.diagonal()
        weights = _MEASURES.get(request.measure, _OTHER_MEASURES)
        state[: at.CONSTANT + 1] = (request.tolerance, *weights, problem.constant)
        start(blocks, norms, flat, short, state)
        if isinstance(request.start, ConicSolution) and (near := form.transformed(request.start)):
            self._start_near(completed(problem, near))
        M, lanczos = np.empty(m * m), np.empty((LANCZOS_ROWS, 2 * cone.order))
        basis = np.empty(m * cone.size if m * m * cone.size <= _ORTHOGONAL_WORK else 0)
        self._tables = (blocks, entries, values, flat, short, M, basis, lanczos, state)

    def iterates(self, stride: int, limit: int, aim: float) -> Iterates:
        """The best point so far, after every `stride` iterations and when it is good enough.

        If `aim` is below the tolerance, a point that meets the tolerance is centred and improved.
        """
        state, iteration = self._state, 0
        while iteration < limit:
            status = advance(min(iteration + stride, limit), *self._tables)
            if status == progress.GOING and max(state[at.ESTIMATE], aim) < state[at.TOLERANCE]:
                self._centre()
                state[at.TOLERANCE] = aim
                if state[at.ESTIMATE] > aim:
                    status = advance(limit, *self._tables)
            iteration = int(state[at.ITERATION])
            if iteration > 0:
                estimate, objective = float(state[at.ESTIMATE]), float(state[at.OBJECTIVE])
                yield Iterate(iteration, estimate, self._solution, objective=objective)
            if status != progress.GOING:
                return _REASONS[status]
        return f"it reached its limit of {limit} iterations"

    def _start_near(self, point: ConicSolution) -> None:
        """Inside the cone by about as much as the point misses the new equations."""
        problem, flat = self._form.problem, self._flat
        assert point.y is not None and point.S is not None
        gradient = problem.value_and_gradient(point.X)[1]
        primal = norm(problem.A(point.X) - problem.b) / (norm(problem.b) or 1)
        dual = norm(dual_slack(problem, gradient, point.y, None, None) - point.S) / (
            norm(gradient) or 1
        )
        share = max(_MOVE * max(primal, dual), _LEAST_MOVE)
        if share < 1 and point.X.any() and point.S.any():
            identity = problem.cone.identity()
            for row, part in ((at.X, point.X), (at.S, point.S)):
                inside = problem.cone.project(part)
                flat[row] = inside + share * norm(part) / norm(identity) * identity
            flat[at.S, problem.cone.is_free()] = 0
            self._short[at.Y] = point.y[self._ranking]

    def _centre(self) -> None:
        """On the central path X is within O(μ) of the solution, and beside it only within O(√μ)."""
        state, flat = self._state, self._flat
        state[at.CENTRING] = state[at.MU]
        for _ in range(_CENTRING_STEPS):
            best = state[at.ESTIMATE]
            state[at.ESTIMATE] = allowed = 2 * best
            advance(int(state[at.ITERATION]) + 1, *self._tables)
            if state[at.ESTIMATE] == allowed:  # rounding has spoilt the step
                state[at.ESTIMATE] = best
                break
            pairs = ((at.DX, at.X), (at.DS, at.S))
            if all(norm(flat[d]) <= _SETTLED * best * norm(flat[x]) for d, x in pairs):
                break
        state[at.CENTRING] = 0

    def _solution(self) -> ConicSolution:
        y = np.empty(len(self._ranking))
        y[self._ranking] = self._short[at.BEST_Y]
        X, S = self._flat[at.BEST_X].copy(), self._flat[at.BEST_S].copy()
        return self._form.restored(ConicSolution(X, y, S))


def described(cone: Cone) -> tuple[Array, Array]:
    """The orders and kinds of its blocks."""
    kinds = [at.MATRIX if block.psd else _CODES[block.kind] for block in cone.blocks]
    return np.array([block.order for block in cone.blocks], int), np.array(kinds)


def csr_arrays(A: LinearMap) -> tuple[Array, Array, Array]:
    return A.matrix.indptr.astype(int), A.matrix.indices.astype(int), A.matrix.data
