"""Sparse Cholesky factors as the metric of the trust regions.

A factor of C or of S serves every column of R alike, as in SE-Sync. It knows nothing of the tangent
spaces, which hurts where long translations tie the rotations together. A factor of the Hessian in
tangent coordinates does, at several times the cost. It takes over once that cost has been spent.
"""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.linalg.arrays import Array, Operator, inner
from bench_qsdp.linalg.sparse.cholesky import Elimination, Ldl
from bench_qsdp.solvers.own.oblique.metric import Metric
from bench_qsdp.solvers.own.oblique.staircase.groups import Groups
from bench_qsdp.solvers.own.oblique.staircase.start import convex_cost, first_shift

# In operations of a matrix product: an entry of a product or a solve, an entry of a new factor,
# and an entry of S that is put into tangent coordinates.
_READ, _STORED, _TRANSFORMED = 40, 100, 300
_AT_ONCE = 20  # a tangent factor that costs fewer products is the first one
_FEWEST_PRODUCTS, _MOST_PRODUCTS = 10, 200  # of one step
_MOST_FILL = 5e7
_HELD, _ROUNDING = 1e-2, 1e-13  # shares of the diagonal that are added: at a few rows, and at all


class FactorMetric(Metric):
    """Solves with a factor, projects the result on the tangent space, and settles the free rows."""

    forcing, reach = 0.03, 5.0

    def __init__(self, groups: Groups, solve: Operator, R: Array) -> None:
        super().__init__(groups.form, R, np.ones(len(R)), 0.0)
        self._rows, self._free, self._solve = groups.free, groups.eliminated, solve

    def reduce(self, residual: Array) -> tuple[Array, float]:
        self._remove_normals(residual)
        residual[self._rows] = 0
        reduced = self._solve(residual)
        self._remove_normals(reduced)
        return self._free.settle(reduced), inner(residual, reduced)

    def moved(self, move: Array) -> Array:
        return self._free.settle(super().moved(move))


class Preconditioner:
    """Holds the present factor. `spent` counts the Hessian products since that was made."""

    def __init__(self, groups: Groups) -> None:
        self._groups, self.spent = groups, 0
        self.cost = convex_cost(groups, groups.form.cost.sparse + groups.eliminated.pins)
        self._shift = first_shift(groups, self.cost)
        self._solve: Operator | None = None
        self._tangent: dict[int, Elimination] = {}  # for the present width alone

    def use(self, factor: Ldl, shift: float) -> None:
        """That of S + shift·P."""
        self._solve, self._shift, self.spent = factor.solve, shift, 0

    def release(self) -> None:
        """Frees the factor's memory."""
        self._solve = None

    def metric(self, R: Array) -> FactorMetric:
        if self._solve is None:
            self._solve = self._groups.definite(self.cost, self._shift)[1].solve
        return FactorMetric(self._groups, self._solve, R)

    def patience(self, width: int) -> int:
        """The products after which a step should end, so that the factor can be renewed."""
        return int(np.clip(self._price(width), _FEWEST_PRODUCTS, _MOST_PRODUCTS))

    def is_due(self, width: int) -> bool:
        return self._price(width) <= (_AT_ONCE if self._solve is None else self.spent)

    def renew(self, R: Array, S: sp.csr_array) -> None:
        """With the Hessian, or else with C on the tangent space, as Gauss and Newton would."""
        groups, identity = self._groups, sp.eye_array(R.shape[1])
        basis, elimination = groups.tangent_basis(R), self._elimination(R.shape[1])
        transposed = sp.csr_array(basis.T)
        shifts = self._shift * groups.bound + _HELD * groups.held(R) * self.cost.diagonal()
        matrices = [self.cost] if self._solve is None else [S, self.cost]
        self._solve, self.spent = None, 0
        for matrix in matrices:
            form = basis @ (sp.kron(matrix + sp.diags_array(shifts), identity, "csr") @ transposed)
            if factor := elimination.definite(form, _ROUNDING * np.abs(form.diagonal())):
                self._solve = _in_basis(factor, basis, transposed)
                return

    def _price(self, width: int) -> float:
        """Of a tangent factor, in Hessian products."""
        if width < self._groups.least_width:
            return np.inf
        tangent, entries = self._elimination(width), self.cost.nnz
        flops = tangent.flops + _STORED * tangent.fill + _TRANSFORMED * width * entries
        return flops / (_READ * width * (self._groups.elimination.fill + entries))

    def _elimination(self, width: int) -> Elimination:
        if width not in self._tangent:
            groups = self._groups
            labels, order = groups.tangent_labels(width), groups.elimination.group_order
            self._tangent = {width: Elimination(groups.graph, _MOST_FILL, labels, order)}
        return self._tangent[width]


def _in_basis(factor: Ldl, basis: sp.csr_array, transposed: sp.csr_array) -> Operator:
    return lambda D: (transposed @ factor.solve(basis @ D.ravel())).reshape(D.shape)
