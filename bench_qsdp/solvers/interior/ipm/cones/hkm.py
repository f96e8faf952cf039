"""Large real blocks with the HKM direction, which needs no eigenvectors and keeps ΔS sparse:

ΔX + sym(X·ΔS·S⁻¹) = correction − X.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from bench_qsdp.kernels.dense.symmetry import symmetrise
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.solvers.interior.ipm.cones.matrices import Matrices
from bench_qsdp.solvers.interior.ipm.cones.part import Diagonal, require_interior
from bench_qsdp.solvers.interior.ipm.cones.sparse_slack import SlackPattern
from bench_qsdp.solvers.interior.ipm.cones.spectra import extremes

_SMALLEST_HALVED = 64
_BRACKET, _STEEPEST = 1.005, -1e30


class _Hkm(Matrices):
    def __init__(self, X: Array, S: Array) -> None:
        self.G, self.x, self.s, self.degree = Diagonal(), X, S, len(X)
        self._primal_factor = _cholesky(X, clean=False)


class DenseSlack(_Hkm):
    """S⁻¹ multiplies as a dense matrix, even if ΔS has a `pattern`."""

    def __init__(self, X: Array, S: Array, pattern: SlackPattern | None) -> None:
        super().__init__(X, S)
        self._pattern, self._dual_factor = pattern, _cholesky(S, clean=True)
        self._last: tuple[Array, Array] | None = None

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        root = _inverse(self._dual_factor)
        return self.x, root.T @ root

    def weighted(self, z: Array) -> Array:
        return symmetrise(self.x @ self._over_slack(z))

    def response(self, ds: Array) -> Array:
        self._last = ds, self._over_slack(ds)
        return symmetrise(self.x @ self._last[1])

    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        last, self._last = self._last, None
        quotient = last[1] if last and np.may_share_memory(last[0], ds) else self._over_slack(ds)
        return np.asarray(mu * self.sides[1] - symmetrise(dx @ quotient))

    def descents(self, dx: Array, ds: Array, known: Array, is_predictor: bool) -> Array:
        least = extremes(dx, self._primal_factor)[0], extremes(ds, self._dual_factor)[0]
        return np.asarray(np.minimum(known, least))

    def _over_slack(self, z: Array) -> Array:
        return np.asarray((self._pattern.matrix(z) if self._pattern else z) @ self.sides[1])


class SparseSlack(_Hkm):
    """The Cholesky factor of X is then the only work of order n³."""

    def __init__(self, X: Array, S: Array, pattern: SlackPattern) -> None:
        self._pattern, self._stored = pattern, pattern.stored(S)
        self._values = self._stored.copy()
        pivots = pattern.pivots(self._values)
        require_interior(pivots is not None)
        self._pivots = np.asarray(pivots)
        super().__init__(X, S)

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        identity = np.eye(len(self.x))
        return self.x, self._divided(identity, identity)

    def weighted(self, z: Array) -> Array:
        return self._divided(z, self.x)

    def response(self, ds: Array) -> Array:
        return self._divided(ds, self.x)

    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        return np.asarray(mu * self.sides[1] - self._divided(ds, dx))

    def descents(self, dx: Array, ds: Array, known: Array, is_predictor: bool) -> Array:
        change = self._pattern.stored(ds)

        def is_below(value: float) -> bool:
            return self._pattern.pivots(change - value * self._stored) is not None

        high = low = float(known[1])
        while low > _STEEPEST and not is_below(low):
            high, low = low, 2 * low
        while low < _BRACKET * high:
            middle = (low + high) / 2
            low, high = (middle, high) if is_below(middle) else (low, middle)
        return np.array([min(known[0], extremes(dx, self._primal_factor)[0]), low])

    def _divided(self, z: Array, B: Array) -> Array:
        return symmetrise(self._pattern.divided(self._values, self._pivots, z, B))


def hkm_part(X: Array, S: Array, pattern: SlackPattern | None) -> Matrices:
    if pattern and pattern.fill < np.inf:
        return SparseSlack(X, S, pattern)
    return DenseSlack(X, S, pattern)


def _cholesky(matrix: Array, clean: bool) -> Array:
    factor, failed = lapack.dpotrf(matrix.T, lower=1, clean=clean)
    require_interior(not failed)
    return np.asarray(factor)


def _inverse(L: Array) -> Array:
    """By halves, since LAPACK's own routine runs at a fraction of the speed of products."""
    if len(L) <= _SMALLEST_HALVED:
        return np.asarray(lapack.dtrtri(L, lower=1)[0])
    half, inverse = len(L) // 2, np.zeros_like(L)
    top = inverse[:half, :half] = _inverse(L[:half, :half])
    bottom = inverse[half:, half:] = _inverse(L[half:, half:])
    corner = blas.dtrmm(-1.0, top, L[half:, :half], side=1, lower=1)
    inverse[half:, :half] = blas.dtrmm(1.0, bottom, corner, lower=1, overwrite_b=1)
    return inverse
