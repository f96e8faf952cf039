"""Nuclear-norm least squares: (3.15) and (4.24) of the nuclear norm thesis."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.linear import LinearMap
from bench_qsdp.model.problem import Problem, Solution


@dataclass(frozen=True, eq=False)
class NuclearProblem(Problem):
    """min ½‖A X − b‖² + ρ‖X‖_* + ⟨C, X⟩ subject to B X = d and B_ineq X ≥ d_ineq.

    The maps act on X flattened row by row. With `psd`, X is symmetric and positive semidefinite,
    so that its nuclear norm is its trace; C and the rows of the maps are then symmetric too.
    """

    shape: tuple[int, int]
    A: LinearMap
    b: Array
    rho: float
    _: KW_ONLY
    B: LinearMap | None = None
    d: Array | None = None
    B_ineq: LinearMap | None = None
    d_ineq: Array | None = None
    C: Array | None = None
    psd: bool = False

    def __post_init__(self) -> None:
        if len(self.shape) != 2 or min(self.shape) < 1:
            raise InputError(f"the shape must be two positive numbers, not {self.shape}")
        object.__setattr__(self, "shape", (int(self.shape[0]), int(self.shape[1])))
        for name in ("b", "d", "d_ineq", "C"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        for operator, side in (("B", "d"), ("B_ineq", "d_ineq")):
            if (getattr(self, operator) is None) != (getattr(self, side) is None):
                raise InputError(f"{operator} and {side} must be given together")

    @property
    def n(self) -> int:
        """The longer side of X."""
        return max(self.shape)

    @property
    def m(self) -> int:
        """The equalities of (3.16): one for each observation, and those of B."""
        return self.A.count + (0 if self.B is None else self.B.count)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def stacked(self) -> tuple[LinearMap, Array]:
        """Â and b̂ of (3.52): observations, then equalities, then from row `m` on inequalities."""
        maps = [part.matrix for part in (self.A, self.B, self.B_ineq) if part is not None]
        sides = [part for part in (self.b, self.d, self.d_ineq) if part is not None]
        if len(maps) == 1:
            return self.A, self.b
        return LinearMap(sp.vstack(maps, format="csr")), np.concatenate(sides)


@dataclass(frozen=True, eq=False)
class NuclearSolution(Solution):
    """The matrix X, and the multipliers y = (ζ; ξ) in the order of `NuclearProblem.stacked`."""

    X: Array
    y: Array


def entry_map(shape: tuple[int, int], position: Array) -> LinearMap:
    """The map that reads a general matrix at these flat positions."""
    count, size = len(position), shape[0] * shape[1]
    index = np.int32 if max(count, size) < 2**31 else np.int64
    parts = (np.ones(count), np.asarray(position, dtype=index), np.arange(count + 1, dtype=index))
    return LinearMap(sp.csr_array(parts, shape=(count, size)))


def product_map(
    shape: tuple[int, int], *, left: Array | None = None, right: Array | None = None
) -> LinearMap:
    """X ↦ Xᵀ·left or X ↦ X·right, for a vector on that side of a general matrix."""
    factors = [
        sp.eye_array(side) if vector is None else sp.csr_array(vector[None])
        for side, vector in zip(shape, (left, right), strict=True)
    ]
    return LinearMap(sp.kron(*factors, format="csr"))
