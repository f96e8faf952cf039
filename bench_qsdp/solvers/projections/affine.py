"""The step of a splitting method that handles the objective and the equalities together."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, Operator
from bench_qsdp.linalg.sparse.gram import gram_solver
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.quadratic import Hadamard, LeastSquares
from bench_qsdp.model.squares import Sandwich, weights_and_rows

Factorise = Callable[[sp.csr_array], Operator]


def needs_entrywise_quadratic(problem: ConicProblem) -> str | None:
    if problem.Q is None or isinstance(problem.Q, Hadamard):
        return None
    return "it takes a quadratic term only if that acts entry by entry"


class AffineProx:
    """V ↦ argmin ½⟨X, QX⟩ + ⟨C, X⟩ + ‖X − V‖²/(2σ) subject to AX = b, for QX = W∘X + L*LX.

    With D = 1/(1 + σW) and R = [A; L], the minimiser is D∘(V − σC + R*η), and η solves a system
    with RDR* + diag(0, I/σ).
    """

    def __init__(
        self, problem: ConicProblem, sigma: float, factorise: Factorise = gram_solver
    ) -> None:
        self._problem, self._factorise = problem, factorise
        self.rows, self._weights = problem.A, None
        if isinstance(problem.Q, Hadamard):
            self._weights = problem.Q.weights
        elif isinstance(problem.Q, LeastSquares):
            self._weights, squared = weights_and_rows(problem.Q, problem.cone)
            self.rows = LinearMap(sp.vstack([problem.A.matrix, squared], format="csr"))
        self._target = np.pad(problem.b, (0, self.rows.count - problem.m))
        self.shrink: Array | None = None  # D
        self._single_shrink: Array | None = None
        self._touched_shrink: Array | None = None
        self._follows_penalty = self._weights is not None or self.rows.count > problem.m
        # Where the rows touch most entries, picking those out costs more than it saves.
        whole = 2 * len(self.rows.support) > problem.cone.size
        self._support = slice(None) if whole else self.rows.support
        self._matrix = self.rows.matrix if whole else self.rows.compact
        self._transposed = self._matrix.T if whole else self.rows.compact_transposed
        if not self._follows_penalty:
            self.solve = self._factorise(self.rows.compact)
        self.set_penalty(sigma)

    def set_penalty(self, sigma: float) -> None:
        self.sigma = sigma
        self._shift = sigma * self._problem.c
        if not self._follows_penalty:
            return
        matrix = self.rows.compact
        if self._weights is not None:
            self.shrink = 1 / (1 + sigma * self._weights)
            self._single_shrink = self.shrink.astype(np.float32)
            self._touched_shrink = self.shrink[self._support]
            matrix = sp.csr_array(matrix @ sp.diags_array(np.sqrt(self.shrink[self.rows.support])))
        if squares := self.rows.count - self._problem.m:
            own = sp.eye_array(self.rows.count, squares, k=-self._problem.m) / np.sqrt(sigma)
            matrix = sp.hstack([matrix, own], format="csr")
        self.solve = self._factorise(matrix)

    def __call__(self, v: Array) -> Array:
        """Overwrite V with the minimiser, and return the multiplier y."""
        v -= self._shift
        return self._project(v, self._target)[: self._problem.m] / self.sigma

    def apply_linear_part(self, change: Array) -> None:
        """Overwrite a change of V with the change of the minimiser."""
        self._project(change, 0.0)

    def move_by(self, force: Array | None) -> Array:
        """How far a force would move X if there were no rows."""
        if force is None:
            return np.zeros(self._problem.cone.size)
        return self.sigma * (force if self.shrink is None else force * self.shrink)

    def resistance(self, push: Array) -> tuple[Array, Array]:
        """The part of such a move that the rows take back, and the change of y."""
        shrink = self._single_shrink if push.dtype == np.float32 else self.shrink
        moved = push.copy() if shrink is None else push / shrink
        step = self._project(moved, 0.0)
        return np.subtract(push, moved, out=moved), step[: self._problem.m] / self.sigma

    def _project(self, v: Array, target: Array | float) -> Array:
        if self.shrink is not None:
            v *= self._single_shrink if v.dtype == np.float32 else self.shrink
        touched = v[self._support].astype(float, copy=False)
        step = self.solve(target - self._matrix @ touched)
        move = self._transposed @ step
        if self._touched_shrink is not None:
            move *= self._touched_shrink
        move += touched
        v[self._support] = move
        return step


class SandwichProx(AffineProx):
    """The same for a Q = L*L of low rank, by Woodbury's formula.

    With P the projection onto AX = b and H its linear part, the minimiser is P(V − σC − L*ξ), where
    (I/σ + LHL*)ξ = LP(V − σC). One eigendecomposition of LHL* serves every σ.
    """

    def __init__(
        self, problem: ConicProblem, sigma: float, factorise: Factorise = gram_solver
    ) -> None:
        assert isinstance(problem.Q, Sandwich)
        super().__init__(problem, sigma, factorise)
        Q = problem.Q
        single = Sandwich(Q.left.astype(np.float32), Q.right.astype(np.float32), Q.size)
        self._sandwiches = {np.dtype(float): Q, np.dtype(np.float32): single}
        core = np.eye(Q.rank)
        for row in core:
            column = Q.root_adjoint(row)
            super()._project(column, 0.0)
            row[:] = Q.root(column)
        values, self._vectors = np.linalg.eigh(core)
        self._values = np.maximum(values, 0)

    def _project(self, v: Array, target: Array | float) -> Array:
        Q, step = self._sandwiches[v.dtype], super()._project(v, target)
        force = self._vectors @ (Q.root(v) @ self._vectors / (self._values + 1 / self.sigma))
        pull = Q.root_adjoint(force.astype(v.dtype))
        step -= super()._project(pull, 0.0)
        v -= pull
        return step


def affine_prox(problem: ConicProblem, sigma: float, factorise: Factorise) -> AffineProx:
    kind = SandwichProx if isinstance(problem.Q, Sandwich) else AffineProx
    return kind(problem, sigma, factorise)
