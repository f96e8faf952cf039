"""The preconditioner on the tangent space: a weight for each row, and the null vectors' penalty."""

import numpy as np
import scipy.sparse as sp

from bench_qsdp.kernels import low_rank
from bench_qsdp.linalg.arrays import Array, inner, norm
from bench_qsdp.solvers.own.oblique.form import Form

_CORRECTIONS = 4


class Metric:
    """M + τVVᵀ at the point R, where M = Diag(1/inverse). Woodbury's formula inverts it."""

    forcing = 0.3  # the share of the gradient that conjugate gradients leave
    reach = np.inf  # the longest step, in lengths of the preconditioned gradient

    def __init__(self, form: Form, R: Array, inverse: Array, tau: float) -> None:
        self._form, self._R, self.inverse, self._tau = form, R, inverse, tau
        self._scales = form.spheres.normal_scales(R, inverse)
        self._weighted = inverse[:, None] * form.null.vectors
        if self._weighted.size:
            self._capacitance = np.linalg.pinv(self._null_gram(), 1e-15, hermitian=True)

    def reduce(self, residual: Array) -> tuple[Array, float]:
        """Take the normal part from a residual r, in place. Return u and ⟨r, M⁻¹u⟩, where M⁻¹u is
        the preconditioned residual.
        """
        square = self._remove_normals(residual)
        if not self._weighted.size:
            return residual, square
        reduced = residual - self._null_force(self._weighted.T @ residual)
        return reduced, inner(residual, self.inverse[:, None] * reduced)

    def moved(self, move: Array) -> Array:
        """The retraction of R + move, corrected so that the manifold's bend leaves VᵀR alone."""
        form, V = self._form, self._form.null.vectors
        R = self._R + move
        target = V.T @ R
        form.retract(R)
        for _ in range(_CORRECTIONS if V.size else 0):
            excess = V.T @ R - target
            if norm(excess) <= 1e-3 * norm(target):
                break
            force = Metric(form, R, self.inverse, self._tau)._null_force(excess)
            R = form.retract(R - self.inverse[:, None] * force)
        return R

    def _remove_normals(self, residual: Array) -> float:
        spheres = self._form.spheres
        self._form.frames.project(self._R, residual)
        parts = (spheres.group, spheres.weight, self._scales, self.inverse)
        return float(
            low_rank.remove_normals(*parts, self._R, residual, np.zeros(len(self._scales)))
        )

    def _null_force(self, image: Array) -> Array:
        weights = (self._capacitance @ image.ravel()).reshape(image.shape)
        force: Array = self._form.null.vectors @ weights
        self._remove_normals(force)
        return force

    def _null_gram(self) -> Array:
        """I/τ + VᵀM⁻¹V, with M⁻¹ confined to the spheres' tangent space."""
        spheres, R = self._form.spheres, self._R
        n, width = R.shape
        members = sp.csc_array((spheres.weight, spheres.group, np.arange(n + 1)))
        normals = members @ (self._weighted[:, :, None] * R[:, None, :]).reshape(n, -1)
        gram = np.kron(self._form.null.vectors.T @ self._weighted, np.eye(width))
        gram -= normals.T @ (self._scales[: len(normals), None] * normals)
        return gram + np.eye(len(gram)) / self._tau
