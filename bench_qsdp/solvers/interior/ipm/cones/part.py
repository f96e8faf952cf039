"""What the method asks of one run of the cone at an interior point (X, S)."""

from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

import numpy as np

from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.blocks import Kind

_CENTRED = (0.3, 3.0)  # eigenvalues of XS, as multiples of their mean, that a corrector leaves


class Map(Protocol):
    """A linear map on the entries of one run."""

    def __call__(self, z: Array) -> Array: ...

    def adjoint(self, z: Array) -> Array: ...


class Diagonal:
    """Multiplication entry by entry. Without factors it is the identity."""

    def __init__(self, factors: Array | None = None) -> None:
        self.factors = factors

    def __call__(self, z: Array) -> Array:
        return z if self.factors is None else self.factors * z

    adjoint = __call__


class Part(ABC):
    """With x = G⁻¹X and s = G*S, the linearised XS = μI is dx + response(ds) = correction − x.

    Constructors raise `LinAlgError` unless X and S are in the interior.
    """

    kind: ClassVar[Kind]
    # Of an iteration: calls, flops for an entry, and further ones for each unit of the order.
    work: ClassVar[tuple[int, int, int]]
    G: Map
    x: Array
    s: Array
    degree: int  # ⟨X, S⟩/μ on the central path
    least: float = np.inf  # the least eigenvalue of x, where x = s

    def response(self, ds: Array) -> Array:
        return ds

    @abstractmethod
    def weighted(self, z: Array) -> Array:
        """G·response·G*, by which ΔX answers to −ΔS."""

    @abstractmethod
    def weighted_diagonal(self) -> Array:
        """About the diagonal of `weighted`."""

    def outer_products(self) -> tuple[Array, Array, Array]:
        """For vectors, d, w and t with `weighted` = Diag(d) + Σ t(wwᵀ − e₀e₀ᵀ) over its cones."""
        return np.zeros(0), np.zeros(0), np.zeros(0)

    def damped(self, weights: Array) -> Map:
        """For vectors, about the inverse of I + G*·Diag(weights)·G."""
        return Diagonal(1 / (1 + weights * self.weighted_diagonal()))

    @abstractmethod
    def correction(self, dx: Array, ds: Array, mu: float) -> Array:
        """The one that aims at μ and makes up for the predictor's second-order term."""

    def recentring(self, x: Array, s: Array, centre: float) -> Array:
        """The correction that pulls the outliers of a trial's product towards the centre."""
        return np.zeros_like(x)

    def descents(self, dx: Array, ds: Array, known: Array, is_predictor: bool) -> Array:
        """`known`, lowered to the least eigenvalues of x⁻¹dx and s⁻¹ds."""
        return known


def pull(values: Array, centre: float) -> Array:
    """What moves eigenvalues into an interval around the centre, large ones damped."""
    low, high = (multiple * centre for multiple in _CENTRED)
    change: Array = np.maximum(np.clip(values, low, high) - values, -high)
    return change


def require_interior(holds: bool | np.bool_) -> None:
    if not holds:
        raise np.linalg.LinAlgError("the point is not in the interior of the cone")
