"""Nonnegative and free variables."""

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind
from bench_qsdp.solvers.interior.ipm.cones.part import Diagonal, Part, pull, require_interior


class Scalars(Part):
    def __init__(self, weights: Array) -> None:
        self.weights, self.G = weights, Diagonal(np.sqrt(weights))

    def weighted(self, z: Array) -> Array:
        image: Array = self.weights * z
        return image

    def weighted_diagonal(self) -> Array:
        return self.weights

    def outer_products(self) -> tuple[Array, Array, Array]:
        return self.weights, np.zeros(0), np.zeros(0)


class Orthant(Scalars):
    kind, work = Kind.NONNEGATIVE, (20, 1500, 0)

    def __init__(self, X: Array, S: Array) -> None:
        require_interior(X.min() > 0 and S.min() > 0)
        super().__init__(X / S)
        self.x = self.s = np.sqrt(X * S)
        self.degree, self.least = len(X), float(self.x.min())

    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        quotient: Array = (mu - dx * ds) / self.x
        return quotient

    def recentring(self, x: Array, s: Array, centre: float) -> Array:
        quotient: Array = pull(x * s, centre) / self.x
        return quotient

    def descents(self, dx: Array, ds: Array, known: Array, is_predictor: bool) -> Array:
        return np.asarray(np.minimum(known, [(dx / self.x).min(), (ds / self.x).min()]))


class Free(Scalars):
    """S stays zero. The dual equation gets the proximal term ΔX/weights, which vanishes with μ
    and keeps the Schur matrix definite even where the columns of A are dependent.
    """

    kind, work, degree = Kind.FREE, (10, 1000, 0), 0

    def __init__(self, weights: Array) -> None:
        super().__init__(weights)
        self.x = self.s = np.zeros(len(weights))

    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        """Centring the proximal term on the predictor refines the solve at no cost."""
        return dx
