"""The Nesterov-Todd scaling of Section 4, and the eigenvalues of XZ, block by block."""

import numpy as np

from bench_qsdp.linalg.arrays import Array, Operator, symmetric_part
from bench_qsdp.model.cone import Cone, join


def stacks(cone: Cone, x: Array) -> list[Array]:
    """A flat point as stacks of matrices. A nonnegative number is a matrix of order 1."""
    orders = [run.shape[-1] if run.kind.is_matrix else 1 for run in cone.runs]
    return [x[run.span].reshape(-1, n, n) for run, n in zip(cone.runs, orders, strict=True)]


def product_eigenvalues(cone: Cone, X: Array, Z: Array) -> Array:
    """Of XZ. Raises `LinAlgError` unless X ≻ 0."""
    factors = map(np.linalg.cholesky, stacks(cone, X))
    pairs = zip(factors, stacks(cone, Z), strict=True)
    return join(np.linalg.eigvalsh(L.mT @ z @ L) for L, z in pairs)


class Scaling:
    """W = GGᵀ with WZW = X, (4.1), where G = U·Diag(√w) holds W's eigenvectors.

    So G⁻¹ is the paper's P followed by a rotation, and X̂ = G⁻¹XG⁻ᵀ = GᵀZG = Ẑ, (4.4).
    """

    def __init__(self, cone: Cone, X: Array, Z: Array) -> None:
        self._cone = cone
        self._G, self._U, self._rotations, weights, spectra = [], [], [], [], []
        for x, z in zip(stacks(cone, X), stacks(cone, Z), strict=True):
            L = np.linalg.cholesky(x)
            _, spectrum, turn = np.linalg.svd(np.linalg.cholesky(z).mT @ L)  # Λ of (4.5)
            U, roots, rotation = np.linalg.svd(L @ turn.mT / np.sqrt(spectrum)[:, None])
            self._G.append(U * roots[:, None])
            self._U.append(U)
            self._rotations.append(rotation)
            weights.append(np.square(roots[:, None] * roots[..., None]))
            spectra.append(spectrum)
        self._spectra, self.weights = spectra, join(weights)  # wᵢwⱼ
        self.largest = max(spectrum.max() for spectrum in spectra)

    def unscaled(self, dx: Array) -> Array:
        """ΔX from ΔX̂."""
        return self._congruent(self._G, dx)

    def scaled(self, dZ: Array) -> Array:
        """ΔẐ from ΔZ."""
        return self._congruent([G.mT for G in self._G], dZ)

    def product(self, u: Array, v: Array) -> Array:
        """H_P(UV), from Û and V̂."""
        pairs = zip(stacks(self._cone, u), stacks(self._cone, v), strict=True)
        return join(symmetric_part(first @ second) for first, second in pairs)

    def with_spectrum(self, function: Operator) -> Array:
        """That function of X̂."""
        pairs = zip(self._rotations, self._spectra, strict=True)
        return join(R * function(spectrum)[:, None] @ R.mT for R, spectrum in pairs)

    def rotated_diagonal(self, diagonal: Array, back: bool = False) -> Array:
        """Nearly the diagonal of the operator D∘X in W's eigenvectors, or `back` from there."""
        return self._congruent([np.square(U if back else U.mT) for U in self._U], diagonal)

    def _congruent(self, factors: list[Array], x: Array) -> Array:
        pairs = zip(factors, stacks(self._cone, x), strict=True)
        return join(symmetric_part(F @ block @ F.mT) for F, block in pairs)
