"""Real and Hermitian semidefinite blocks, alone or stacked, under the Nesterov-Todd scaling."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from bench_qsdp.kernels.dense.jacobi import singular_pairs, suits_rotations
from bench_qsdp.linalg.arrays import Array, symmetric_part
from bench_qsdp.linalg.projections.hermitian import packed, unpacked
from bench_qsdp.linalg.spectra.eigen import eigh
from bench_qsdp.model.blocks import Kind
from bench_qsdp.solvers.interior.ipm.cones.part import Part, pull, require_interior
from bench_qsdp.solvers.interior.ipm.cones.spectra import LANCZOS_ORDER, extremes, least_below

_PRECISE, _ROUGH = 1e-7, 1e-2  # cosines that end the rotations


class Congruence:
    """Z ↦ FZFᴴ. A complex F acts on Hermitian matrices as they are stored."""

    def __init__(self, F: Array) -> None:
        self.F, self.Fh = F, F.conj().mT
        if F.ndim == 3:  # products of stacks are much slower with a transposed factor
            self.Fh = np.ascontiguousarray(self.Fh)

    def __call__(self, z: Array) -> Array:
        return _between(self.F, z, self.Fh)

    def adjoint(self, z: Array) -> Array:
        return _between(self.Fh, z, self.F)


class Matrices(Part):
    """`weighted` is Z ↦ the Hermitian part of UZV, for (U, V) = `sides`."""

    @property
    def sides(self) -> tuple[Array, Array]:
        raise NotImplementedError

    def weighted_diagonal(self) -> Array:
        U, V = self.sides
        u, v = (np.diagonal(side, axis1=-2, axis2=-1).real for side in self.sides)
        return symmetric_part(u[..., :, None] * v[..., None, :] + (U * V.conj()).real)


class Semidefinite(Matrices):
    """G⁻¹XG⁻ᴴ = GᴴSG = Λ is diagonal, and W = GGᴴ has WSW = X."""

    kind, work, _is_complex = Kind.SEMIDEFINITE, (90, 8000, 36), False
    G: Congruence

    def __init__(self, X: Array, S: Array) -> None:
        G, self._values = _factor(self._opened(X), self._opened(S))
        self.G = Congruence(G)
        self.degree, self.least = self._values.size, float(self._values.min())
        self.x = self.s = np.zeros(X.shape)
        _diagonal(self.x)[...] = self._values

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        W = self.G.F @ self.G.Fh
        return W, W

    def weighted(self, z: Array) -> Array:
        return _between(self.sides[0], z, self.sides[0])

    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        excess = self._stored(self._opened(dx) @ self._opened(ds))
        _diagonal(excess)[...] -= mu
        excess /= self._means
        return np.negative(excess, out=excess)

    def recentring(self, x: Array, s: Array, centre: float) -> Array:
        product = self._opened(x) @ self._opened(s)
        product = product + product.conj().mT
        if suits_rotations(product):  # the shift makes singular values of the eigenvalues
            shift = np.sqrt(np.einsum("kij,kij->k", product, product))[:, None] + centre
            _diagonal(product)[...] += shift
            values, vectors = singular_pairs(product, _ROUGH)
            values -= shift
        else:
            values, vectors = np.linalg.eigh(product)
        change = (vectors * pull(values / 2, centre)[..., None, :]) @ vectors.conj().mT
        return np.asarray(self._stored(change) / self._means)

    def descents(self, dx: Array, ds: Array, known: Array, is_predictor: bool) -> Array:
        if dx.shape[-1] < LANCZOS_ORDER:
            pairs = zip((dx, ds), known, strict=True)
            return np.array([least_below(self._relative(d), bound) for d, bound in pairs])
        least, greatest = extremes(self._relative(ds))
        # The predictor's dx is −Λ − ds, so one spectrum serves both.
        primal = -1 - greatest if is_predictor else extremes(self._relative(dx))[0]
        return np.asarray(np.minimum(known, [primal, least]))

    def _relative(self, d: Array) -> Array:
        """A real symmetric matrix with the eigenvalues of Λ⁻¹d."""
        d = d * self._inverse_roots
        if not self._is_complex:
            return d
        real = symmetric_part(d)
        return np.block([[real, real - d], [d - real, real]])

    def _opened(self, z: Array) -> Array:
        return unpacked(z) if self._is_complex else z

    def _stored(self, matrix: Array) -> Array:
        """Its Hermitian part."""
        return packed(matrix + matrix.conj().mT) / 2 if self._is_complex else symmetric_part(matrix)

    @cached_property
    def _means(self) -> Array:
        halves = self._values / 2
        return np.asarray(halves[..., :, None] + halves[..., None, :])

    @cached_property
    def _inverse_roots(self) -> Array:
        roots = self._values**-0.5
        return np.asarray(roots[..., :, None] * roots[..., None, :])


class Hermitian(Semidefinite):
    kind, work, _is_complex = Kind.HERMITIAN, (150, 20_000, 140), True


def _between(left: Array, z: Array, right: Array) -> Array:
    if left.dtype.kind == "c":
        return packed(left @ unpacked(z) @ right)
    return np.asarray(left @ z @ right)


def _diagonal(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def _factor(X: Array, S: Array) -> tuple[Array, Array]:
    """G = LVΛ^(−1/2) and Λ, from X = LLᴴ and LᴴSL = VΛ²Vᴴ."""
    if suits_rotations(X):
        L = np.linalg.cholesky(X)
        values, V = singular_pairs(np.linalg.cholesky(S, upper=True) @ L, _PRECISE)
        squares, G = values * values, L @ V
    elif X.ndim == 3 or X.dtype.kind == "c":
        L = np.linalg.cholesky(X)
        squares, V = np.linalg.eigh(Congruence(L).Fh @ S @ L)
        G = L @ V
    else:
        L, failed = lapack.dpotrf(X.T, lower=1)
        require_interior(not failed)
        squares, V = eigh(lapack.dsygst(S.T, L, itype=2, lower=1)[0].T)
        G = blas.dtrmm(1.0, L, V, lower=1, overwrite_b=1)
    require_interior(squares.min() > 0)
    G *= squares[..., None, :] ** -0.25
    return G, np.sqrt(squares)
