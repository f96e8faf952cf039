"""Structure that the equality constraints imply, found by looking at them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.linalg.sparse.gram import gram_solver
from bench_qsdp.model.conic import ConicProblem

_CONSISTENT = 1e-9  # the relative residual up to which an equation holds
_LEAST_MARGIN = 1e-8  # an interior point's least eigenvalue, as a share of its largest
_SEARCH_STAGES, _SEARCH_STEPS = 4, 30


class RowSpace:
    """Least-squares problems with the constraint map, whose rows may be dependent."""

    def __init__(self, problem: ConicProblem) -> None:
        self._A = problem.A
        self._solve = gram_solver(problem.A.compact) if problem.A.matrix.nnz else np.zeros_like

    def project(self, x: Array, target: Array | float = 0.0) -> Array:
        """Move X in place to the nearest point with AX = target; return y with X + A*y there."""
        y = self._solve(target - self._A(x))
        self._A.add_adjoint(x, y)
        return y


@dataclass(frozen=True)
class FixedTrace:
    """A*combination = I, so every feasible X has the trace ⟨b, combination⟩."""

    value: float
    combination: Array


def row_count(problem: ConicProblem) -> int:
    """Equalities and inequalities together."""
    return problem.m + (0 if problem.A_ineq is None else problem.A_ineq.count)


def fit_to_identity(problem: ConicProblem) -> tuple[Array, Array]:
    """The v whose A*v is nearest to I, and I − A*v at `A.support`."""
    A = problem.A
    on_diagonal, solve = np.isin(A.support, problem.cone.diagonal), gram_solver(A.compact)
    combination, residual = np.zeros(A.count), on_diagonal.astype(float)
    for _ in range(3):  # iterative refinement
        combination += solve(A.compact @ residual)
        residual = on_diagonal - A.compact_transposed @ combination
    return combination, residual


def fixed_trace(problem: ConicProblem) -> FixedTrace | None:
    reached = np.count_nonzero(np.isin(problem.A.support, problem.cone.diagonal))
    if len(problem.cone.unit) < problem.n or reached < problem.n:
        return None
    combination, residual = fit_to_identity(problem)
    if norm(residual) > _CONSISTENT * np.sqrt(problem.n):
        return None
    return FixedTrace(inner(problem.b, combination), combination)


def is_strictly_feasible(problem: ConicProblem, x: Array) -> bool:
    if not norm(problem.A(x) - problem.b) <= _CONSISTENT * (1 + norm(problem.b)):
        return False
    spectrum = problem.cone.eigenvalues(x)
    return bool(spectrum.min() > _LEAST_MARGIN * spectrum.max())


def strictly_feasible_point(problem: ConicProblem, most_steps: int | None = None) -> Array | None:
    """A flat X ≻ 0 with AX = b, or None if a short search finds none."""
    guesses = itertools.islice(_interior_guesses(problem), most_steps)
    return next((point for point in guesses if is_strictly_feasible(problem, point)), None)


def _interior_guesses(problem: ConicProblem) -> Iterator[Array]:
    """Solutions of AX = b.

    The first is the solution nearest to a multiple of I: I/n for theta, I for max-cut.
    Then reflections (Douglas–Rachford) seek one in X ⪰ margin·I, for ever smaller margins.
    """
    cone, rows = problem.cone, RowSpace(problem)
    point, identity = np.zeros(cone.size), cone.identity()
    rows.project(point, problem.b)
    free = identity.copy()
    rows.project(free)
    fixed = norm(identity - free) ** 2
    size = inner(point, identity) / fixed if fixed > _CONSISTENT else 0.0
    if size <= _CONSISTENT * norm(point):
        size = norm(point) or 1.0
    point += size * free
    reflected = point.copy()
    for stage in range(_SEARCH_STAGES):
        margin = identity * (size / 2 / 10**stage)
        for _ in range(_SEARCH_STEPS):
            rows.project(point, problem.b)
            yield point
            reflected += margin + cone.project(2 * point - reflected - margin) - point
            point = reflected.copy()
            rows.project(point, problem.b)
