"""A linear problem with equalities alone as QICS's arrays, and the way back."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.model.cones.run import Run
from bench_qsdp.model.conic import ConicProblem, ConicSolution

_KEPT, _WORTH_KEEPING = 2, 1e-3


class QicsModel:
    """min cᵀx with Ax = b and h − Gx in the cone.

    Without free variables x is X, as in QICS's own reader of SDPA files. With them x is y, and
    they become equalities: either way QICS factors a matrix with a row per constraint.
    """

    def __init__(self, problem: ConicProblem) -> None:
        import qics

        cone = problem.cone
        runs = [run for run in cone.runs if run.kind is not Kind.FREE]
        cones = [each for run in runs for each in _cones(run, qics.cones)]
        self._free = cone.is_free()
        self.dualised = bool(self._free.any())
        A, c, b = problem.A.matrix, problem.c, problem.b[:, None]
        self._layout = None
        self._best: list[tuple[float, Array]] = []
        if self.dualised or Kind.HERMITIAN in cone.kinds:
            self._layout = sp.vstack([_layout(run, cone.size) for run in runs], format="csr")
            A, c = A @ self._layout.T, self._layout @ c
        if self.dualised:
            equalities = _matrix(problem.A.matrix[:, self._free].T), problem.c[self._free, None]
            self.model = qics.Model(-b, *equalities, _matrix(A.T), c[:, None], cones)
        else:
            self.model = qics.Model(c[:, None], _matrix(A), b, cones=cones)

    def solver(self, **settings: Any) -> Any:
        import qics

        solver = qics.Solver(self.model, **settings)
        # A block that no constraint touches makes QICS fail, unless its zeros are dense.
        views = self.model.G_T_views if self.model.use_G else self.model.A_invG_views
        views[:] = [view.toarray() if view.size == 0 else view for view in views]
        step = solver.step_and_check

        def remembering_step() -> Any:
            self._remember(solver)
            return step()

        solver.step_and_check = remembering_step
        return solver

    def point(self, found: dict[str, Any]) -> ConicSolution:
        # QICS divides its slack by the scale that it should multiply it by.
        slack = found["s_opt"].vec * self.model.h_scale**2
        return self._point(found["x_opt"], found["y_opt"], found["z_opt"].vec, slack)

    def best_points(self, solver: Any) -> Iterator[ConicSolution]:
        """After a failure QICS means to return its best iterate, but returns the last."""
        best, model = solver.point_best, self.model
        for _, entries in self._best if solver.exit_status != "solved" else ():
            best.vec[:] = entries
            x, y = best.x / model.c_scale / best.tau, best.y / model.b_scale / best.tau
            z, s = best.z.vec / model.h_scale, best.s.vec * model.h_scale
            yield self._point(x, y, z / best.tau, s / best.tau)

    def _remember(self, solver: Any) -> None:
        """Its measure is not ours, so the runner-up may be the one that passes."""
        error = max(solver.x_feas, solver.y_feas, solver.z_feas, solver.gap)
        if error < _WORTH_KEEPING:
            self._best.append((error, solver.point.vec.copy()))
            self._best = sorted(self._best, key=lambda pair: pair[0])[:_KEPT]

    def _point(self, *parts: Array) -> ConicSolution:
        x, y, multiplier, slack = (part.ravel() for part in parts)
        if self._layout is not None:
            slack, multiplier = self._layout.T @ slack, self._layout.T @ multiplier
        if not self.dualised:
            return ConicSolution(slack, -y, multiplier)
        multiplier[self._free] = y
        return ConicSolution(multiplier, x, slack)


def _matrix(array: Any) -> sp.csr_matrix:
    """With the narrowest indices that fit, so that QICS's kernels see one type."""
    rows = sp.csr_array(array)
    return sp.csr_matrix((rows.data, rows.indices, rows.indptr), rows.shape)


def _cones(run: Run, cones: Any) -> list[Any]:
    order = run.shape[-1]
    if run.kind is Kind.NONNEGATIVE:
        return [cones.NonNegOrthant(order)]
    if run.kind is Kind.SECOND_ORDER:
        return [cones.SecondOrder(order - 1) for _ in range(run.shape[0])]
    count = math.prod(run.shape[:-2])
    return [cones.PosSemidefinite(order, run.kind is Kind.HERMITIAN) for _ in range(count)]


def _layout(run: Run, size: int) -> sp.csr_array:
    """The isometry to QICS's entries, where a complex one is a real and an imaginary part."""
    position = np.arange(run.span.start, run.span.stop)
    if run.kind is not Kind.HERMITIAN:
        return sp.eye_array(len(position), size, k=run.span.start, format="csr")
    transposed = position.reshape(run.shape).mT.ravel()
    columns = np.column_stack([position, transposed] * 2).ravel()
    values = np.tile([0.5, 0.5, 0.5, -0.5], len(position))
    rows = np.arange(len(columns)) // 2
    return sp.csr_array((values, (rows, columns)), (2 * len(position), size))
